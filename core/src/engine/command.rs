//! What a person can ask the engine to do.
//!
//! Each command checks everything before it writes anything, because a write also changes what
//! the engine holds in memory.

use std::time::Duration;

use super::step::Step;
use super::{Dealing, GroupChange, Regard};
use crate::bundle::{BundleCursor, BundlePart};
use crate::files::Enclosure;
use crate::id::{AgentId, BlockId, DealKey, DeviceId, FileId, InviteId, SpaceId};
use crate::invite::{Code, request};
use crate::lace::quota;
use crate::social::profile::{self, ProfileChange};
use crate::store::Bytes;
use crate::sync::Review;
use crate::text::Composition;
use crate::view::{Cursor, DraftOf};
use crate::{Address, Error, Settings, chat, drafts, notes, notifications, social};

/// A change that a person asks for. Asking for what already holds succeeds, and writes nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Command {
    /// Change one's profile.
    SetProfile(ProfileChange),
    /// Change one of the [`Settings`].
    Configure {
        /// Its name.
        key: String,
        /// Its new value.
        value: String,
    },
    /// Say what this computer is called in the list of one's devices.
    NameDevice(String),
    /// Stop listing and dialling a computer that is no longer used. That does not lock it out.
    ForgetDevice(DeviceId),
    /// Check every link, try everyone who is not linked, and ask the router again, now.
    Reconnect,
    /// Write each of these as a post, in order.
    Post(Vec<Composition>),
    /// Respond to a message that is held, in the place where it was written.
    Respond {
        /// The message.
        parent: BlockId,
        /// The response.
        message: Composition,
    },
    /// Keep a message that is still being written. An empty one drops it. It may be beyond the
    /// limits of one that can be sent.
    SaveDraft {
        /// What it is going to be.
        of: DraftOf,
        /// The message so far.
        message: Composition,
        /// The message in its chat that it quotes.
        quote: Option<BlockId>,
    },
    /// Send a message to where its draft was meant for, and drop that draft in the same batch.
    SendDraft {
        /// What it is.
        of: DraftOf,
        /// The message.
        message: Composition,
        /// The message in its chat that it quotes.
        quote: Option<BlockId>,
    },
    /// Repost a message that is held.
    Echo(BlockId),
    /// Take one's repost of a message back.
    UndoEcho(BlockId),
    /// Give a message of one's own this text.
    Edit(BlockId, String),
    /// Delete a message of one's own, for everyone.
    Delete(BlockId),
    /// React to a message with this emoji in place of any other, or without one, cease to.
    React(BlockId, Option<String>),
    /// Fetch a file that the driver lacks, however large.
    Fetch(FileId),
    /// The driver has these files whole, and no others.
    Stocktake(Vec<FileId>),
    /// Change how one regards someone.
    Regard(AgentId, Regard),
    /// Stop a chat's notifications, or let them come again.
    MuteChat(SpaceId, bool),
    /// Mark the notifications up to the one with this `seq` as seen.
    MarkNotified(u64),
    /// Follow someone, which grants their friend request if they made one.
    Follow(AgentId),
    /// Stop following someone.
    Unfollow(AgentId),
    /// Make an invite.
    Invite {
        /// How many people it admits.
        uses: u32,
        /// How long it works.
        lifetime: Duration,
        /// The addresses of this computer's interfaces.
        addresses: Vec<Address>,
    },
    /// Withdraw an invite.
    Revoke(InviteId),
    /// Accept an invite or a reply code.
    Accept {
        /// Text that holds the code.
        text: String,
        /// The addresses of this computer's interfaces, for the reply code.
        addresses: Vec<Address>,
    },
    /// Grant someone's request to join this group, or without one, to be friends.
    Approve(AgentId, Option<SpaceId>),
    /// Turn such a request down, and any that the same person makes later with the same invite.
    Decline(AgentId, Option<SpaceId>),
    /// Make a group.
    CreateGroup {
        /// What it is called.
        name: String,
        /// Whether one's followers can read it.
        public: bool,
    },
    /// Change a group.
    ChangeGroup(SpaceId, GroupChange),
    /// Make an invite to a group.
    InviteToGroup {
        /// The group.
        group: SpaceId,
        /// How many people it admits, if there is a limit.
        uses: Option<u32>,
        /// How long it works.
        lifetime: Duration,
        /// Whether an admin has to let each of them in.
        approve: bool,
        /// The addresses of this computer's interfaces.
        addresses: Vec<Address>,
    },
    /// Write in a group or a direct chat.
    Send {
        /// The chat.
        chat: SpaceId,
        /// A message there to quote.
        parent: Option<BlockId>,
        /// The message.
        message: Composition,
    },
    /// Make the part of a bundle for someone that starts here, or else its first.
    ExportBundle(AgentId, Option<BundleCursor>),
    /// Take in one part of a bundle. They have to come in order.
    ImportBundle(Bytes),
    /// Mark the lines at these places in a chat as read, or without a list, all of them.
    MarkRead(SpaceId, Option<Vec<Cursor>>),
    /// Do something with coins.
    Deal(Dealing),
    /// Make this device the one that answers for one's own coins.
    TakeLedgerOver,
}

/// What a command did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// There is nothing to add.
    Done,
    /// These are the blocks that were asked for.
    Written(Vec<BlockId>),
    /// An invite was made.
    Invited {
        /// What it is listed as.
        id: InviteId,
        /// What to send.
        code: Code,
    },
    /// This is the part of a bundle that was asked for.
    Exported(BundlePart),
    /// Part of a bundle had so many new blocks.
    Imported(u64),
    /// This deal was begun, or answered.
    Dealt(DealKey),
    /// This group was made.
    Created(SpaceId),
    /// A code was accepted.
    Accepted {
        /// Its maker.
        agent: AgentId,
        /// What to send them if they cannot be reached. It names the code's group, if it had one.
        reply: Code,
    },
}

impl Step<'_> {
    pub(super) fn execute(&mut self, command: Command) -> Result<Outcome, Error> {
        let (me, now) = (self.cx.me, self.cx.now.wall);
        match command {
            Command::Post(posts) => return self.post(None, posts).map(Outcome::Written),
            Command::Respond { parent, message } => {
                return self.respond(parent, message).map(Outcome::Written);
            }
            Command::SendDraft { of, message, quote } => {
                return self.send_draft(of, message, quote).map(Outcome::Written);
            }
            Command::Send { chat, parent, message } => {
                return self.send(chat, parent, message).map(written);
            }
            Command::Deal(dealing) => return self.deal(dealing).map(Outcome::Dealt),
            Command::Echo(id) => return self.repost(id).map(written),
            Command::UndoEcho(id) => return Ok(written(self.undo_repost(id)?.unwrap_or(id))),
            Command::Edit(id, text) => return self.edit(id, text).map(written),
            Command::Delete(id) => return self.delete(id).map(written),
            Command::React(id, emoji) => return self.react(id, emoji.as_deref()).map(written),
            Command::Fetch(file) => return self.fetch(file).map(|()| Outcome::Done),
            Command::SaveDraft { of, message, quote } => {
                if drafts::save(&mut self.cx, of, &message, quote)? {
                    self.has_files(
                        message.attachments.iter().flat_map(Enclosure::files).map(|it| it.id),
                    )?;
                }
                return Ok(Outcome::Done);
            }
            Command::MuteChat(chat, is_muted) => {
                notes::CHAT_MUTED.set(&mut self.cx, &chat, &is_muted)?;
                self.cx.changes.messages = true;
            }
            Command::MarkNotified(seq) => {
                notifications::mark_read(&mut self.cx, seq)?;
                return Ok(Outcome::Done);
            }
            Command::MarkRead(chat, places) => {
                chat::mark_read(&mut self.cx, chat, places)?;
                return Ok(Outcome::Done);
            }
            Command::ExportBundle(to, from) => {
                return Ok(Outcome::Exported(self.export(to, from)?));
            }
            Command::ImportBundle(part) => return Ok(Outcome::Imported(self.import(&part)?)),
            Command::CreateGroup { name, public } => {
                return Ok(Outcome::Created(self.create_group(&name, public)?));
            }
            Command::InviteToGroup { group, uses, lifetime, approve, addresses } => {
                return self.invite_to(group, (uses, lifetime, approve), addresses);
            }
            Command::Invite { uses, lifetime, addresses } => {
                return self.invite(uses, lifetime, addresses);
            }
            Command::Accept { text, addresses } => return self.accept(&text, addresses),
            Command::Regard(agent, change) => self.regard(agent, change)?,
            Command::SetProfile(change) => {
                if let Some((body, time)) = profile::change(&self.cx.txn, me, &change, now)? {
                    self.has_files(change.picture.map(|picture| picture.id))?;
                    self.write(&body, time)?;
                    self.present_everywhere()?;
                }
            }
            Command::Configure { key, value } => self.configure(&key, &value)?,
            Command::NameDevice(name) => {
                let name = social::tidy_name(&name);
                notes::DEVICE_NAME.set(&mut self.cx, &self.engine.device, &name)?;
            }
            Command::ForgetDevice(device) => self.forget_device(device)?,
            Command::Stocktake(files) => self.take_stock(files.into_iter().collect())?,
            Command::TakeLedgerOver => self.take_ledger_over()?,
            Command::Reconnect => self.reconnect()?,
            Command::ChangeGroup(group, change) => self.change_group(group, change)?,
            Command::Approve(agent, Some(group)) => self.approve(group, agent)?,
            Command::Follow(agent) | Command::Approve(agent, None) => {
                self.set_following(agent, true)?
            }
            Command::Unfollow(agent) => self.set_following(agent, false)?,
            Command::Revoke(invite) => self.revoke(invite)?,
            Command::Decline(agent, group) => request::decline(&mut self.cx.txn, agent, group)?,
        }
        self.cx.changes.people = true;
        Ok(Outcome::Done)
    }

    fn configure(&mut self, key: &str, value: &str) -> Result<(), Error> {
        Settings::set(&mut self.cx.txn, key, value)?;
        let settings = Settings::load(&self.cx.txn)?;
        if key == Settings::ECHO_RESPONSES {
            notes::ECHO_RESPONSES.set(&mut self.cx, &(), &Some(settings.echo_responses))?;
        }
        if std::mem::replace(&mut self.engine.quota, settings.author_quota) != settings.author_quota
        {
            quota::reconsider(&mut self.cx.txn, self.cx.me, settings.author_quota)?;
            self.reviews.insert(Review { peer: None, topic: None });
        }
        Ok(self.explore()?)
    }
}

fn written(id: BlockId) -> Outcome {
    Outcome::Written(vec![id])
}
