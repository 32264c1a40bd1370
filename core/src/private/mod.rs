//! Private spaces: groups and direct chats, each a blocklace that only its members hold.
//!
//! A block here may come before what gives it meaning: an act before those it follows, a key before
//! its acts, content before its key. It then waits in the store, so that what is shown depends on
//! which blocks are held and never on their order.

mod audience;
mod body;
pub(crate) mod carry;
pub(crate) mod content;
pub(crate) mod direct;
pub(crate) mod keys;
pub(crate) mod roster;

use std::collections::VecDeque;

pub(crate) use self::audience::Members;
pub(crate) use self::body::{Body, Content, Deed};
use self::roster::Taken;
pub(crate) use self::roster::{Roster, Standing};
use crate::amend::{Amended, deletion};
use crate::block::{Block, Strict};
use crate::context::Context;
use crate::id::{AgentId, BlockId, SpaceId};
use crate::invite::{ledger, request};
use crate::lace::{self, Held, Slot};
use crate::social::profile;
use crate::store::{Stored, Table, Tag};
use crate::{chat, coins, message};

/// Blocks that wait for an act or a key. The slot is big-endian, to keep a chain's in order.
const AWAITED: Table<(SpaceId, BlockId, [u8; 8]), ()> = Table::new(Tag::Awaited);

/// Something that has changed in a space, and that the engine may have to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    /// An act about this person was taken.
    Concerned(AgentId),
    /// An act was taken ahead of its chain.
    Loose,
    /// A key was announced that is not wrapped for us.
    KeyLacking(BlockId),
    KeyGained(BlockId),
    /// A name for the group could be read.
    Named,
}

/// Gives things that have arrived in one space their effect, and then whatever waited for them.
pub(crate) struct Intake<'c, 'a> {
    cx: &'c mut Context<'a>,
    space: SpaceId,
    effects: Vec<Effect>,
    /// Acts and keys that others may be waiting for.
    available: VecDeque<BlockId>,
}

impl<'c, 'a> Intake<'c, 'a> {
    pub(crate) fn new(cx: &'c mut Context<'a>, space: SpaceId) -> Self {
        Self { cx, space, effects: Vec::new(), available: VecDeque::new() }
    }

    /// Takes a block whose body has come to be held.
    pub(crate) fn block(&mut self, held: &Held) -> Stored<()> {
        let Some((space, body)) = Body::of(&held.block) else { return Ok(()) };
        let awaited = match body {
            Body::Act { after, deed } => {
                let awaited = self.take_act(&held.block, &after, &deed)?;
                if awaited.is_none() {
                    chat::file_notice(self.cx, space, held)?;
                }
                awaited
            }
            Body::Key(key) => match roster::closure(&self.cx.txn, space, &key.after)? {
                Ok(past) => {
                    match keys::take(self.cx, space, &held.block, &key, past)? {
                        true => self.gained(held.block.id()),
                        false => self.effects.push(Effect::KeyLacking(held.block.id())),
                    }
                    None
                }
                Err(act) => Some(act),
            },
            Body::Sealed { key, sealed } => (!self.take_sealed(held, key, &sealed)?).then_some(key),
        };
        if let Some(id) = awaited {
            AWAITED.put(&mut self.cx.txn, &(space, id, held.slot.to_word().to_be_bytes()), &());
        }
        Ok(())
    }

    /// Takes an act that `sender` has brought ahead of its chain. Other blocks are ignored. Says
    /// whether it was new.
    ///
    /// Whatever put someone out follows all that they honestly did. So a further act of theirs is
    /// backdated, or from another device, and is left for a member to bring.
    pub(crate) fn act(&mut self, block: &Block, sender: AgentId) -> Stored<bool> {
        let Some((space, Body::Act { after, deed })) = Body::of(block) else { return Ok(false) };
        let is_suspect = match Roster::load(&self.cx.txn, self.space)? {
            Some(roster) if sender != self.cx.me => {
                !roster.is_member(block.author())? && !roster.is_member(sender)?
            }
            _ => false,
        };
        let known = self.available.len();
        if space == self.space && !is_suspect {
            self.take_act(block, &after, &deed)?;
        }
        let is_new = self.available.len() > known;
        self.effects.extend(is_new.then_some(Effect::Loose));
        Ok(is_new)
    }

    /// Takes a key that a member has wrapped for us.
    pub(crate) fn key(&mut self, id: BlockId, wrapped: &[u8]) -> Stored<()> {
        if keys::unwrap(self.cx, self.space, id, wrapped)? {
            self.gained(id);
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Stored<Vec<Effect>> {
        while let Some(id) = self.available.pop_front() {
            let waiting = AWAITED.scan(&self.cx.txn, (self.space, id));
            for (key, ()) in waiting.collect::<Stored<Vec<_>>>()? {
                AWAITED.remove(&mut self.cx.txn, &key);
                let mut held =
                    lace::load(&self.cx.txn, Slot::from_word(u64::from_be_bytes(key.2)))?;
                lace::arrive_again(&mut self.cx.txn, &mut held, self.cx.now.wall)?;
                self.block(&held)?;
            }
        }
        Ok(self.effects)
    }

    fn gained(&mut self, key: BlockId) {
        self.effects.push(Effect::KeyGained(key));
        self.available.push_back(key);
    }

    /// Returns the act that this one has to wait for, if any.
    fn take_act(
        &mut self,
        block: &Block,
        after: &[BlockId],
        deed: &Deed,
    ) -> Stored<Option<BlockId>> {
        let (space, by, txn) = (self.space, block.author(), &mut self.cx.txn);
        let (subject, counts) = match roster::take(txn, space, block, after, deed)? {
            Taken::New { subject, counts } => (subject, counts),
            Taken::Early(missing) => return Ok(Some(missing)),
            Taken::Ignored => return Ok(None),
        };
        match *deed {
            Deed::Invite { id, terms } if counts => {
                ledger::record(txn, Some(space), id, terms, Some((by, block.id())))?;
            }
            Deed::Revoke { id } if counts => ledger::revoke(txn, Some(space), id)?,
            Deed::Add { who, invite, .. } if counts => {
                request::forget(txn, who, Some(space));
                invite.inspect(|&id| ledger::spend(txn, Some(space), id, who));
            }
            _ => {}
        }
        self.cx.changes |= crate::Changes::ALL;
        self.available.push_back(block.id());
        self.effects.extend(subject.map(Effect::Concerned));
        Ok(None)
    }

    /// Says whether the key was there.
    fn take_sealed(&mut self, held: &Held, key: BlockId, sealed: &[u8]) -> Stored<bool> {
        let (cx, space, topic) = (&mut *self.cx, self.space, held.block.header().chain.topic);
        let Some(key) = keys::get(&cx.txn, &cx.identity, space, key)? else { return Ok(false) };
        match content::open(&key, &held.block, sealed) {
            Some(Content::Message { parent, words }) => {
                chat::file_message(cx, space, held, &held.block, (parent, &words), true)?;
            }
            Some(Content::Amendment(target, amendment)) => {
                let (carrier, block) = (held.clone(), held.block.clone());
                message::take_amendment(cx, &Amended { carrier, block, target, amendment })?;
            }
            // It counts even from someone who is out: erasing cannot wait for what the roster becomes.
            Some(Content::Delete(drops)) => deletion::apply(cx, topic, &drops, held.slot)?,
            Some(Content::Title(_)) => {
                content::note_title(&mut cx.txn, space, held, &key.past);
                chat::file_notice(cx, space, held)?;
                cx.changes.people = true;
                self.effects.push(Effect::Named);
            }
            Some(Content::Profile(profile)) => {
                if let Ok(profile) = profile.verify(&Strict)
                    && let Some(roster) = Roster::load(&cx.txn, space)?
                    && roster.names(profile.author())?
                {
                    profile::apply(cx, &profile, topic)?;
                }
            }
            Some(Content::Coins(reader, entry)) => {
                let is_line = coins::take(cx, held, reader, *entry)?;
                if is_line {
                    chat::file_news(cx, space, held)?;
                }
            }
            None => {}
        }
        Ok(true)
    }
}
