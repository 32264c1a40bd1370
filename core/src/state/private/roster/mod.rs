//! Who is in a private group: a function of the roster changes that are held, in whatever order
//! they came.
//!
//! Each roster change names the latest roster changes that its author held, and is recorded only
//! after them. This file stores the changes, and [`verdicts`] decides which of them count. From
//! those, [`standing`] says who is a member, [`policy`] how the group is set up, and [`footing`]
//! whose blocks are shown. [`exchange`] sends the changes to peers who cannot yet get them through
//! ordinary sync.

mod clock;
mod exchange;
mod footing;
mod policy;
mod record;
mod standing;
#[cfg(test)]
mod tests;
mod verdicts;

use std::rc::Rc;

use serde::{Deserialize, Serialize};

pub(crate) use self::clock::Clock;
use self::clock::Dot;
pub(crate) use self::record::{Consequences, Taken, take};
pub(crate) use self::standing::{Admission, Standing};
use self::verdicts::{History, Term};
use crate::format::block::{Block, RawBlock};
use crate::format::body::private::{Body, Cut};
use crate::format::id::{AgentId, BlockId, ChainId, Position, Space, SpaceId, Topic};
use crate::format::limits;
use crate::format::succession::Generation;
use crate::format::time::Timestamp;
use crate::format::view::Role;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{Chain, sync};

const GROUPS: Table<SpaceId, Group> = Table::new(Tag::Groups);
const STAMPS: Table<(SpaceId, BlockId), Stamp> = Table::new(Tag::Stamps);
/// The roster changes in the order in which they were recorded, under a big-endian number.
const LOG: Table<(SpaceId, [u8; 8]), (Dot, RawBlock)> = Table::new(Tag::RosterChangeLog);
/// Each person who has ever been named.
const ABOUT: Table<(SpaceId, AgentId), About> = Table::new(Tag::About);
/// The role that follows from each entry of [`ABOUT`]. It is asked for far more often than the rest.
const ROLES: Table<(SpaceId, AgentId), Option<Role>> = Table::new(Tag::Roles);
/// The roster changes that concern the group as a whole.
const POLICIES: Table<SpaceId, Vec<Entry>> = Table::new(Tag::Policies);
/// The cut that each change to "only admins write" has for each member.
const RESTRICTED_CUTS: Table<(SpaceId, BlockId, AgentId), Cut> = Table::new(Tag::RestrictedCuts);

#[derive(Default, Serialize, Deserialize)]
struct Group {
    all: Clock,
    heads: Vec<BlockId>,
    /// The roster changes that a key has to follow to be sealed with.
    rotations: Clock,
    /// Those of them that made someone a member.
    admissions: Clock,
    /// The removals that have counted.
    removals: Clock,
    leavings: Clock,
    /// The changes that are in format 1, and follow only such. Anyone can still sign one in it.
    in_format_1: Clock,
    members: usize,
    /// Roster changes from later versions that this version cannot read and may not skip.
    unknown: Vec<(BlockId, Stamp)>,
}

/// A roster change's author, and its position in the causal order of the group's changes.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Stamp {
    by: AgentId,
    /// Which of their working keys signed it.
    generation: Generation,
    dot: Dot,
    past: Clock,
}

/// What the roster says of one person.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct About {
    entries: Vec<Entry>,
    /// The times that they have been the founder or an admin.
    terms: Vec<Term>,
}

/// A roster change that concerns one person, or the whole group.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    id: BlockId,
    stamp: Stamp,
    kind: Kind,
    /// The verdict on it. A change that arrives later can alter that, either way.
    counts: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum Kind {
    Found,
    Add {
        /// The time of their signed consent, if they gave it.
        consent: Option<Timestamp>,
        in_format_1: bool,
    },
    Promote,
    Dismiss(Cut),
    Remove(Cut),
    Leave {
        last: Cut,
        time: Timestamp,
        place: (ChainId, Position),
    },
    /// A transfer, as it concerns the founder who makes it.
    HandsOver(AgentId),
    /// A transfer, as it concerns the new founder.
    Inherits,
    OnlyAdmins(bool),
    SharesHistory(bool),
    Witness,
}

impl Stamp {
    fn follows(&self, other: &Entry) -> bool {
        self.past.contains(other.stamp.dot)
    }

    fn is_concurrent_with(&self, other: &Self) -> bool {
        self.dot != other.dot && !self.past.contains(other.dot) && !other.past.contains(self.dot)
    }

    /// This roster change, and all that it follows.
    fn closure(&self) -> Clock {
        let mut closure = self.past.clone();
        closure.add(self.dot);
        closure
    }
}

/// A read-only view of one group's roster.
pub(crate) struct Roster<'t> {
    txn: &'t Txn<'t>,
    space: SpaceId,
    group: Group,
}

/// Derives a group's id. The id commits to the founder, so nobody else can found the same group.
pub(crate) fn group_id(founder: AgentId, nonce: [u8; 16]) -> SpaceId {
    let material = [&founder.as_bytes()[..], &nonce].concat();
    SpaceId::from_bytes(blake3::derive_key("cordial v1 private group id", &material))
}

/// The groups of which any roster change is held.
pub(crate) fn all<'t>(txn: &'t Txn<'t>) -> StoreResult<Vec<Roster<'t>>> {
    let roster = |(space, group)| Roster { txn, space, group };
    GROUPS.scan(txn, ()).map(|entry| entry.map(roster)).collect()
}

/// The roster changes `heads` and all that they follow. If one of `heads` is not held, the inner
/// error is its id.
pub(crate) fn closure(
    txn: &Txn<'_>,
    space: SpaceId,
    heads: &[BlockId],
) -> StoreResult<Result<Clock, BlockId>> {
    let mut closure = Clock::default();
    for &id in heads {
        let Some(stamp) = STAMPS.get(txn, &(space, id))? else { return Ok(Err(id)) };
        closure.join(&stamp.closure());
    }
    Ok(Ok(closure))
}

/// Recovers a roster change, and the id of its group, from an entry of a damaged store's log.
pub(crate) fn salvage((key, value): (&[u8], &[u8])) -> Option<(SpaceId, Block)> {
    let (_, change): (Dot, RawBlock) = crate::format::codec::decode(value)?;
    crate::format::codec::decode(&key[1..]).zip(change.verify(&crate::format::block::Strict).ok())
}

impl<'t> Roster<'t> {
    pub(crate) fn load(txn: &'t Txn<'t>, space: SpaceId) -> StoreResult<Option<Self>> {
        Ok(GROUPS.get(txn, &space)?.map(|group| Self { txn, space, group }))
    }

    pub(crate) fn space(&self) -> SpaceId {
        self.space
    }

    /// How many members there are.
    pub(crate) fn size(&self) -> usize {
        self.group.members
    }

    /// How many roster changes are held.
    pub(crate) fn change_count(&self) -> u64 {
        self.group.all.len()
    }

    /// The latest roster changes, which a new roster change or key should name.
    pub(crate) fn heads(&self) -> StoreResult<Vec<BlockId>> {
        if self.group.heads.len() <= limits::ROSTER_CHANGE_HEADS {
            return Ok(self.group.heads.clone());
        }
        // Any member can make any number of changes of an unknown kind, which have no effect. They
        // must not crowd out a removal.
        self.latest(|stamp, block| {
            let is_known =
                matches!(Body::of(block), Some((_, Body::RosterChange(it))) if it.op.is_some());
            Ok(is_known || self.had_authority(stamp)?)
        })
    }

    /// What a dismissal or removal of `admin` has to name, so as to void the changes of theirs that
    /// this version can neither read nor skip. It is `None` if there are none.
    pub(crate) fn heads_overruling(&self, admin: AgentId) -> StoreResult<Option<Vec<BlockId>>> {
        let mut unknown = Vec::new();
        for (_, stamp) in self.group.unknown.iter().filter(|(_, stamp)| stamp.by == admin) {
            unknown.extend(self.had_authority(stamp)?.then_some(stamp.dot));
        }
        let follows_none = |stamp: &Stamp, _: &Block| {
            let closure = stamp.closure();
            Ok(!unknown.iter().any(|&dot| closure.contains(dot)))
        };
        (!unknown.is_empty()).then(|| self.latest(follows_none)).transpose()
    }

    /// Of the roster changes that are `wanted`, those that no other follows, newest first.
    fn latest(
        &self,
        wanted: impl Fn(&Stamp, &Block) -> StoreResult<bool>,
    ) -> StoreResult<Vec<BlockId>> {
        let (mut latest, mut covered) = (Vec::new(), Clock::default());
        for number in (0..self.group.all.len()).rev() {
            let (dot, raw) = self.logged(number)?;
            if covered.contains(dot) || latest.len() == limits::ROSTER_CHANGE_HEADS {
                continue;
            }
            let block = Block::from_store(raw)?;
            let stamp = STAMPS.get(self.txn, &(self.space, block.id()))?;
            let stamp = stamp.ok_or_else(|| Tag::Stamps.damaged())?;
            if wanted(&stamp, &block)? {
                latest.push(block.id());
                covered.join(&stamp.closure());
            }
        }
        Ok(latest)
    }

    /// Whether a key that was made after the roster changes `past` is still fit to seal with.
    pub(crate) fn is_current(&self, past: &Clock) -> bool {
        past.covers(&self.group.rotations)
    }

    /// How many roster changes a key follows at least, if it [is current](Self::is_current).
    pub(crate) fn least_current_reach(&self) -> u64 {
        self.group.rotations.len()
    }

    /// Whether everyone who is a member now can have a key that was made after the changes `past`.
    pub(crate) fn reaches_everyone(&self, past: &Clock) -> bool {
        past.covers(&self.group.admissions)
    }

    /// Everyone whom a roster change has ever concerned. The space consists of their chains.
    pub(crate) fn named(&self) -> StoreResult<Vec<AgentId>> {
        ROLES.scan(self.txn, self.space).map(|entry| Ok(entry?.0.1)).collect()
    }

    /// The recorded changes that `agent` has signed.
    pub(crate) fn changes_by(&self, agent: AgentId) -> StoreResult<Vec<Block>> {
        let all = LOG.scan(self.txn, self.space).map(|entry| Block::from_store(entry?.1.1));
        all.filter(|change| change.as_ref().map_or(true, |change| change.author() == agent))
            .collect()
    }

    /// Whether any roster change has ever concerned `agent`.
    pub(crate) fn names(&self, agent: AgentId) -> StoreResult<bool> {
        ROLES.contains(self.txn, &(self.space, agent))
    }

    /// Whether an admin whom `me` outranks has made a change that nobody above them has built on.
    /// They could still void it, by leaving from an old copy of their folder.
    pub(crate) fn awaits_witness(&self, me: AgentId) -> StoreResult<bool> {
        Ok(self.history()?.awaits_witness(me))
    }

    /// Whether `block` is a roster change that is new to us, and whose author is out.
    pub(crate) fn is_from_outside(&self, block: &Block) -> StoreResult<bool> {
        Ok(!self.is_member(block.author())?
            && !STAMPS.contains(self.txn, &(self.space, block.id()))?)
    }

    /// The heads of `agent`'s chains in this group, as the cut for a change that removes or
    /// dismisses them.
    pub(crate) fn cut(&self, agent: AgentId) -> StoreResult<Cut> {
        let chains = Chain::all_of(self.txn, self.topic(agent))?;
        let heads = chains.iter().flat_map(|c| c.tips().rev().map(|head| (c.id().device, head)));
        Ok(heads.take(limits::CUT_HEADS).collect())
    }

    /// The cut for our own leaving. It also lists the last blocks known to be delivered, so that
    /// those count even if our later blocks never reach anyone.
    pub(crate) fn own_cut(&self, me: AgentId) -> StoreResult<Cut> {
        let mut cut = self.cut(me)?;
        for chain in Chain::all_of(self.txn, self.topic(me))? {
            let delivered = sync::delivered_heads(self.txn, chain.id())?;
            cut.extend(delivered.into_iter().map(|head| (chain.id().device, head)));
        }
        cut.truncate(limits::CUT_HEADS);
        cut.sort_unstable();
        cut.dedup();
        Ok(cut)
    }

    pub(crate) fn topic(&self, author: AgentId) -> Topic {
        Topic { space: Space::Private(self.space), author }
    }

    fn about(&self, agent: AgentId) -> StoreResult<Rc<About>> {
        ABOUT.shared(self.txn, &(self.space, agent))
    }

    fn logged(&self, number: u64) -> StoreResult<(Dot, RawBlock)> {
        let logged = LOG.get(self.txn, &(self.space, number.to_be_bytes()))?;
        logged.ok_or_else(|| Tag::RosterChangeLog.damaged())
    }

    fn policies(&self) -> StoreResult<Vec<Entry>> {
        POLICIES.get_or_default(self.txn, &self.space)
    }

    fn history(&self) -> StoreResult<History> {
        let people = ABOUT.scan(self.txn, self.space).map(|it| it.map(|((_, who), it)| (who, it)));
        Ok(History { people: people.collect::<StoreResult<_>>()?, policies: self.policies()? })
    }
}
