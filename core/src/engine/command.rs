//! What a person can ask the engine to do.
//!
//! Each command checks everything before it writes anything, because a write also changes what
//! the engine holds in memory.

use std::time::Duration;

use super::GroupChange;
use super::step::Step;
use crate::bundle::{BundleCursor, BundlePart};
use crate::id::{AgentId, BlockId, InviteId, SpaceId};
use crate::invite::{Code, request};
use crate::social::echo::{self, Repost};
use crate::social::{Body, profile};
use crate::store::Bytes;
use crate::view::{Cursor, DraftOf};
use crate::{Address, Error, Settings, chat, drafts};

/// A change that a person asks for. Asking for what already holds succeeds, and writes nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Command {
    /// Change one's name, one's description or both.
    SetProfile {
        /// The new name.
        name: Option<String>,
        /// The new description.
        about: Option<String>,
    },
    /// Change one of the [`Settings`].
    Configure {
        /// Its name.
        key: String,
        /// Its new value.
        value: String,
    },
    /// Check every link, try everyone who is not linked, and ask the router again, now.
    Reconnect,
    /// Write a post for each text, in order.
    Post(Vec<String>),
    /// Respond to a message that is held, in the place where it was written.
    Respond {
        /// The message.
        parent: BlockId,
        /// The response.
        text: String,
    },
    /// Keep text that is still being typed. Empty text drops it.
    SaveDraft {
        /// What it is going to be.
        of: DraftOf,
        /// The text so far.
        text: String,
        /// The message in its chat that it quotes.
        quote: Option<BlockId>,
    },
    /// Repost a message that is held.
    Echo(BlockId),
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
        text: String,
    },
    /// Make the part of a bundle for someone that starts here, or else its first.
    ExportBundle(AgentId, Option<BundleCursor>),
    /// Take in one part of a bundle. They have to come in order.
    ImportBundle(Bytes),
    /// Mark the lines at these places in a chat as read, or without a list, all of them.
    MarkRead(SpaceId, Option<Vec<Cursor>>),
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
            Command::Post(texts) => return self.post(None, texts),
            Command::Respond { parent, text } => {
                if let Some(chat) = self.reader().chat_of(parent)? {
                    return self.execute(Command::Send { chat, parent: Some(parent), text });
                }
                return self
                    .post(Some(self.reader().resolve_message(&parent.to_string())?), vec![text]);
            }
            Command::Send { chat, parent, text } => {
                return Ok(Outcome::Written(vec![self.send(chat, parent, text)?]));
            }
            Command::SaveDraft { of, text, quote } => {
                drafts::save(&mut self.cx, of, &text, quote);
                return Ok(Outcome::Done);
            }
            Command::MarkRead(chat, places) => {
                self.cx.changes.messages |= chat::mark_read(&mut self.cx.txn, chat, places)?;
                return Ok(Outcome::Done);
            }
            Command::ExportBundle(to, from) => {
                return Ok(Outcome::Exported(self.export(to, from)?));
            }
            Command::ImportBundle(part) => return Ok(Outcome::Imported(self.import(&part)?)),
            Command::Echo(id) => return Ok(Outcome::Written(vec![self.repost(id)?])),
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
            Command::SetProfile { name, about } => {
                if let Some((body, time)) =
                    profile::change(&self.cx.txn, me, name.as_deref(), about.as_deref(), now)?
                {
                    self.write(&body, time)?;
                    self.present_everywhere()?;
                }
            }
            Command::Configure { key, value } => {
                Settings::set(&mut self.cx.txn, &key, &value)?;
                self.explore()?;
            }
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

    fn repost(&mut self, id: BlockId) -> Result<BlockId, Error> {
        if self.reader().chat_of(id)?.is_some() {
            let why = "a message in a group or a direct chat cannot be reposted";
            return Err(Error::NotAllowed(why.into()));
        }
        match echo::repost(&self.cx.txn, self.cx.rng, self.cx.me, id)? {
            Repost::Done(echo) => Ok(echo),
            Repost::Write(body) => Ok(self.write(&body, self.cx.now.wall)?),
        }
    }

    fn post(&mut self, parent: Option<BlockId>, texts: Vec<String>) -> Result<Outcome, Error> {
        let bodies = texts.into_iter().map(|text| Body::message(self.cx.rng, parent, text));
        let bodies: Vec<_> = bodies.collect::<Result<_, _>>()?;
        let ids = bodies.iter().map(|body| self.write(body, self.cx.now.wall));
        Ok(Outcome::Written(ids.collect::<Result<_, _>>()?))
    }
}
