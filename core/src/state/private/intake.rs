//! Handing each block and key of a private space to the module that gives it its meaning.
//!
//! A block may arrive before something that it depends on: a roster change before those that it
//! follows, a key before its roster changes, or content before its key. The block then waits in the
//! store, so that what is shown depends on which blocks are held and never on their order.

use std::collections::VecDeque;

use super::content::{self, Opening};
use super::roster::{self, Consequences, Roster, Taken};
use super::{details, erasures, joined, keys, profiles, receipts, vouches};
use crate::format::block::{Block, RawBlock};
use crate::format::body::private::{Body, Content, Key, RosterChange, RosterOp};
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId, Index, SpaceId};
use crate::format::version::Format;
use crate::format::wire::WrappedKey;
use crate::lace::store::{StoreResult, Table, Tag};
use crate::lace::{self, Held, Slot};
use crate::state::amend::{Amended, deletion};
use crate::state::invite::{issued, request};
use crate::state::lock_out::roots::{self, Basis};
use crate::state::lock_out::{cuts, gate};
use crate::state::social::profile;
use crate::state::{Context, Effect, chat, coins, lock_out, message};

/// Blocks that wait for a roster change or a key, by the id of what they wait for. The slot is
/// big-endian, so that the blocks of one chain stay in order.
const AWAITED: Table<(SpaceId, BlockId, [u8; 8]), ()> = Table::new(Tag::Awaited);

/// Something that has changed in a space, and that the engine may have to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SpaceChange {
    /// A roster change about this person was recorded, or a verdict on one has changed.
    Concerned(AgentId),
    /// A roster change was recorded ahead of its chain.
    Loose,
    /// A key was announced that is ours to have, and that a member has to send.
    KeyLacking(BlockId),
    /// A key was announced that is not ours to have.
    KeyWithheld(BlockId),
    KeyGained(BlockId),
    /// The group's details or settings may have changed.
    Described,
}

/// Applies the blocks and keys that have arrived in one space, and then any blocks that were
/// waiting for them.
pub(crate) struct Intake<'c, 'a> {
    cx: &'c mut Context<'a>,
    space: SpaceId,
    effects: Vec<SpaceChange>,
    /// Newly available roster changes and keys, which other blocks may be waiting for.
    available: VecDeque<BlockId>,
}

impl<'c, 'a> Intake<'c, 'a> {
    pub(crate) fn new(cx: &'c mut Context<'a>, space: SpaceId) -> Self {
        Self { cx, space, effects: Vec::new(), available: VecDeque::new() }
    }

    /// Applies a block that has just been stored, or whose body has.
    pub(crate) fn block(&mut self, held: &Held) -> StoreResult<()> {
        let (space, header) = (self.space, held.block.header());
        if gate::is_withheld(&self.cx.txn, held)? {
            return self.withheld(held);
        } else if (header.format, header.index) == (Format::V1, Index::FIRST) {
            self.take_joining(held.block.author(), None);
        }
        erasures::review_at_cut(self.cx, space, held)?;
        let awaited = match Body::of(&held.block) {
            None => return erasures::settle(self.cx, space, held.clone()),
            Some((_, Body::RosterChange(change))) => {
                let awaited = self.take_roster_change(&held.block, &change)?;
                if awaited.is_none() {
                    chat::file_notice(self.cx, space, held)?;
                }
                awaited
            }
            Some((_, Body::Key(key))) if key.scheme != keys::SCHEME => {
                return chat::file_notice(self.cx, space, held);
            }
            Some((_, Body::Key(key))) => self.take_key(&held.block, &key)?,
            Some((_, Body::Sealed { .. })) => self.take_sealed(held)?,
            Some((_, Body::Erasure(_) | Body::Forwarded(_))) => erasures::take(self.cx, held)?,
            Some((_, Body::Cut(cut))) => cuts::take(self.cx, &held.block, &cut).map(|()| None)?,
            Some((_, Body::Joined(by))) => {
                self.take_joining(held.block.author(), Some(by));
                None
            }
            Some((_, Body::Vouch(vouch))) => {
                match roster::closure(&self.cx.txn, space, &vouch.after)? {
                    Ok(known) => {
                        vouches::take(&mut self.cx.txn, space, held, (&vouch, known))?;
                        self.cx.changes.note(Subject::People);
                        None
                    }
                    Err(roster_change) => Some(roster_change),
                }
            }
        };
        self.wait(held, awaited);
        Ok(())
    }

    /// Takes from a block that does not count only what others' blocks may depend on: a roster change's
    /// place in the order, or a key that someone has sealed with.
    fn withheld(&mut self, held: &Held) -> StoreResult<()> {
        let awaited = match Body::of(&held.block) {
            Some((_, Body::RosterChange(change))) => {
                self.take_roster_change(&held.block, &change)?
            }
            Some((_, Body::Key(key))) if key.scheme == keys::SCHEME => {
                self.take_key(&held.block, &key)?
            }
            _ => None,
        };
        self.wait(held, awaited);
        Ok(())
    }

    fn wait(&mut self, held: &Held, awaited: Option<BlockId>) {
        if let Some(id) = awaited {
            AWAITED.put(
                &mut self.cx.txn,
                &(self.space, id, held.slot.to_word().to_be_bytes()),
                &(),
            );
        }
    }

    /// Applies a roster change that `sender` has sent ahead of its chain, and returns whether it
    /// was new. Any other kind of block is ignored.
    ///
    /// A change is also ignored if neither its author nor `sender` is a member. A removal or a
    /// leaving follows everything that its subject honestly did, so a further change by them is
    /// backdated or from another device. It is recorded only once a member sends it.
    pub(crate) fn roster_change(&mut self, block: &Block, sender: AgentId) -> StoreResult<bool> {
        let Some((space, Body::RosterChange(change))) = Body::of(block) else {
            return Ok(false);
        };
        let is_suspect = match Roster::load(&self.cx.txn, self.space)? {
            Some(roster) if sender != self.cx.me => {
                !roster.is_member(block.author())? && !roster.is_member(sender)?
            }
            _ => false,
        };
        let known = self.available.len();
        if space == self.space && !is_suspect {
            self.take_roster_change(block, &change)?;
        }
        let is_new = self.available.len() > known;
        self.effects.extend(is_new.then_some(SpaceChange::Loose));
        Ok(is_new)
    }

    /// Stores a key that a member has wrapped for us.
    pub(crate) fn key(&mut self, key: &WrappedKey) -> StoreResult<()> {
        if keys::unwrap(self.cx, self.space, key)? {
            self.gained(key.id);
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> StoreResult<Vec<SpaceChange>> {
        while let Some(id) = self.available.pop_front() {
            let waiting = AWAITED.scan(&self.cx.txn, (self.space, id));
            for (key, ()) in waiting.collect::<StoreResult<Vec<_>>>()? {
                AWAITED.remove(&mut self.cx.txn, &key);
                let mut held =
                    lace::load(&self.cx.txn, Slot::from_word(u64::from_be_bytes(key.2)))?;
                // A line arrives when it can be read. Anything else keeps its turn, so that a
                // rebuild meets it before the lines that needed it.
                let is_line = matches!(
                    Body::of(&held.block),
                    Some((_, Body::Sealed { .. } | Body::RosterChange(_)))
                );
                if is_line && !self.cx.effects.is_replay {
                    lace::arrive_again(&mut self.cx.txn, &mut held, self.cx.now.wall)?;
                }
                self.block(&held)?;
            }
        }
        if self.effects.contains(&SpaceChange::Described) && !self.cx.effects.is_replay {
            details::claim_picture(self.cx, self.space)?;
        }
        Ok(self.effects)
    }

    fn gained(&mut self, key: BlockId) {
        self.effects.push(SpaceChange::KeyGained(key));
        self.available.push_back(key);
    }

    fn take_joining(&mut self, agent: AgentId, by: Option<BlockId>) {
        joined::note(&mut self.cx.txn, self.space, agent, by);
        self.cx.effects.queue.push_back(Effect::Joined(self.space, agent));
        self.cx.changes.note(Subject::People);
    }

    /// Applies a key block, and returns the roster change or the earlier key that it has to wait for.
    fn take_key(&mut self, block: &Block, key: &Key) -> StoreResult<Option<BlockId>> {
        let past = match roster::closure(&self.cx.txn, self.space, &key.after)? {
            Ok(past) => past,
            Err(roster_change) => return Ok(Some(roster_change)),
        };
        match keys::take(self.cx, self.space, block, key, past)? {
            keys::Taken::Gained => {
                self.gained(block.id());
                return Ok(None);
            }
            keys::Taken::Lacking => self.effects.push(SpaceChange::KeyLacking(block.id())),
            keys::Taken::Withheld => self.effects.push(SpaceChange::KeyWithheld(block.id())),
        }
        Ok(key.derivation.map(|derivation| derivation.from))
    }

    /// Applies a roster change, or returns the id of a missing roster change that it has to wait
    /// for.
    fn take_roster_change(
        &mut self,
        block: &Block,
        change: &RosterChange,
    ) -> StoreResult<Option<BlockId>> {
        let (space, by) = (self.space, block.author());
        match &change.op {
            // A cut needs no earlier change to make sense, and those may need it.
            Some(RosterOp::Cut { cut }) => cuts::take(self.cx, block, cut)?,
            _ => _ = lock_out::accepts(self.cx, by, block.succession())?,
        }
        let void = RosterChange { after: change.after.clone(), op: None, skippable: true };
        let is_void = !gate::counts(&self.cx.txn, block)?;
        if !is_void {
            gate::review_change(self.cx, block.id())?;
        }
        let change = if is_void { &void } else { change };
        let Consequences { counts, concerned, obstacles } =
            match roster::take(&mut self.cx.txn, space, block, change)? {
                Taken::New(consequences) => consequences,
                Taken::Early(missing) => return Ok(Some(missing)),
                Taken::Ignored => return Ok(None),
            };
        match change.op {
            None if is_void => gate::note_void_change(&mut self.cx.txn, block.id()),
            Some(RosterOp::Found { root: Some(root), .. }) => {
                roots::learn(self.cx, by, root, Basis::Told)?
            }
            Some(RosterOp::Add { who, root: Some(root), .. }) if counts => {
                roots::learn(self.cx, who, root, Basis::ByAdmin)?
            }
            _ => {}
        }
        let txn = &mut self.cx.txn;
        match change.op {
            Some(RosterOp::Invite { id, terms }) => {
                issued::record(txn, Some(space), id, terms, Some((by, block.id())))?;
            }
            Some(RosterOp::Revoke { id }) if counts => issued::revoke(txn, Some(space), id)?,
            Some(RosterOp::Add { who, invite, .. }) if counts => {
                request::forget(txn, who, Some(space));
                invite.inspect(|&id| issued::spend(txn, Some(space), id, who));
            }
            _ => {}
        }
        for (who, despite) in obstacles.into_iter().filter(|_| !self.cx.effects.is_replay) {
            vouches::note_shown(txn, (space, who, despite))?;
        }
        for agent in concerned {
            erasures::review(self.cx, space, agent)?;
            gate::release(self.cx, agent)?;
            self.effects.push(SpaceChange::Concerned(agent));
        }
        self.cx.changes.note(Subject::People);
        self.available.push_back(block.id());
        self.effects.push(SpaceChange::Described);
        Ok(None)
    }

    /// Opens and applies sealed content, or returns the key that it has to wait for.
    fn take_sealed(&mut self, held: &Held) -> StoreResult<Option<BlockId>> {
        let (cx, space, topic) = (&mut *self.cx, self.space, held.block.header().chain.topic);
        let (content, known) = match content::open(&cx.txn, &cx.identity, &held.block)? {
            Opening::Opened(content, known) => (content, known),
            Opening::Meaningless => return Ok(None),
            Opening::Locked(key) => {
                if held.block.header().deletable {
                    receipts::doubt(cx, held);
                }
                return Ok(Some(key));
            }
        };
        match content {
            Content::Message(message) => {
                chat::file_message(cx, space, held, &held.block, &message, true)?;
                receipts::note_arrival(cx, space, held)?;
                cx.effects.queue.push_back(Effect::Said(space, topic.author));
            }
            Content::Amendment(target, amendment) => {
                let (carrier, block, is_edit) =
                    (held.clone(), held.block.clone(), amendment.is_edit());
                if message::take_amendment(cx, &Amended { carrier, block, target, amendment })?
                    && is_edit
                {
                    erasures::edited(cx, topic, target)?;
                }
            }
            // A delete counts even if its author is out of the group. Erasing is permanent, so it
            // cannot depend on a roster that may still change.
            Content::Delete(drops) => deletion::apply(cx, topic, &drops, held.slot)?,
            Content::Title(_) | Content::Detail(_) => {
                chat::file_notice(cx, space, held)?;
                details::take(cx, space, held, (content, &known));
                self.effects.push(SpaceChange::Described);
            }
            Content::Welcome(repeated, profile) => {
                details::take(cx, space, held, (Content::Welcome(repeated, None), &known));
                self.effects.push(SpaceChange::Described);
                profile.map_or(Ok(()), |profile| self.take_profile(*profile))?;
            }
            Content::Profile(profile) => self.take_profile(*profile)?,
            Content::Coins(reader, entry) => {
                if coins::take(cx, held, reader, *entry)? {
                    chat::file_unread_notice(cx, space, held)?;
                }
            }
        }
        Ok(None)
    }

    fn take_profile(&mut self, profile: RawBlock) -> StoreResult<()> {
        let own = profile::get(&self.cx.txn, self.cx.me)?.into_block();
        if own.as_ref() == Some(&profile) {
            profiles::SHARED.put(&mut self.cx.txn, &self.space, &profile.id());
        }
        profiles::take_raw(self.cx, self.space, profile)
    }
}
