//! What a person can ask the engine to do.
//!
//! Each command checks everything before it writes anything, because a write also changes what
//! the engine holds in memory.

use std::time::Duration;

use super::step::Step;
use crate::id::{AgentId, BlockId, InviteId};
use crate::invite::{Code, ledger, request};
use crate::social::echo::{self, Repost};
use crate::social::{self, Body, profile};
use crate::{Address, Error, Settings, drafts};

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
    /// Write a post for each text, in order.
    Post(Vec<String>),
    /// Respond to a message that is held.
    Respond {
        /// The message.
        parent: BlockId,
        /// The response.
        text: String,
    },
    /// Keep text that is still being typed. Empty text drops it.
    SaveDraft {
        /// The message that it will respond to, if any.
        parent: Option<BlockId>,
        /// The text so far.
        text: String,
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
        /// Where this node may be reached.
        addresses: Vec<Address>,
    },
    /// Withdraw an invite.
    Revoke(InviteId),
    /// Accept an invite or a reply code.
    Accept {
        /// Text that holds the code.
        text: String,
        /// Where this node may be reached, for the reply code.
        addresses: Vec<Address>,
    },
    /// Turn down a friend request, and any that the same person makes later.
    Decline(AgentId),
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
    /// A code was accepted, and its maker is followed.
    Accepted {
        /// Its maker.
        agent: AgentId,
        /// What to send them if they cannot be reached.
        reply: Code,
    },
}

impl Step<'_> {
    pub(super) fn execute(&mut self, command: Command) -> Result<Outcome, Error> {
        let (me, now) = (self.cx.me, self.cx.now.wall);
        match command {
            Command::Post(texts) => return self.post(None, texts),
            Command::Respond { parent, text } => {
                let parent = social::resolve_message(&self.cx.txn, &parent.to_string())?;
                return self.post(Some(parent), vec![text]);
            }
            Command::SaveDraft { parent, text } => {
                drafts::save(&mut self.cx.txn, parent, &text);
                return Ok(Outcome::Done);
            }
            Command::Echo(id) => {
                return Ok(Outcome::Written(vec![match echo::repost(
                    &self.cx.txn,
                    self.cx.rng,
                    me,
                    id,
                )? {
                    Repost::Done(echo) => echo,
                    Repost::Write(body) => self.write(&body, now)?,
                }]));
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
                }
            }
            Command::Configure { key, value } => Settings::set(&mut self.cx.txn, &key, &value)?,
            Command::Follow(agent) => self.set_following(agent, true)?,
            Command::Unfollow(agent) => self.set_following(agent, false)?,
            Command::Revoke(invite) => ledger::revoke(&mut self.cx.txn, invite)?,
            Command::Decline(agent) => request::decline(&mut self.cx.txn, agent),
        }
        self.cx.changes.people = true;
        Ok(Outcome::Done)
    }

    fn post(&mut self, parent: Option<BlockId>, texts: Vec<String>) -> Result<Outcome, Error> {
        let bodies = texts.into_iter().map(|text| Body::message(self.cx.rng, parent, text));
        let bodies: Vec<_> = bodies.collect::<Result<_, _>>()?;
        let ids = bodies.iter().map(|body| self.write(body, self.cx.now.wall));
        Ok(Outcome::Written(ids.collect::<Result<_, _>>()?))
    }
}
