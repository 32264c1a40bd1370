//! Who is in a private group: a function of the acts that are held, in whatever order they came.
//!
//! Each act names the latest acts that its author held, and is taken only after them. This file
//! keeps the acts; [`rules`] says which of them count, and [`exchange`] hands them to someone who
//! cannot yet get them by dissemination.

mod clock;
mod exchange;
mod rules;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::clock::Clock;
use self::clock::Dot;
pub(crate) use self::rules::Standing;
use super::body::{Cut, Deed};
use crate::block::{Block, RawBlock};
use crate::id::{AgentId, BlockId, ChainId, Position, Space, SpaceId, Topic};
use crate::lace::Chain;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::{limits, sync};

const GROUPS: Table<SpaceId, Group> = Table::new(Tag::Groups);
const STAMPS: Table<(SpaceId, BlockId), Stamp> = Table::new(Tag::Stamps);
/// The acts in the order that they were taken, under a big-endian number.
const LOG: Table<(SpaceId, [u8; 8]), (Dot, RawBlock)> = Table::new(Tag::ActLog);
/// The acts that concern each person who has ever been named.
const ABOUT: Table<(SpaceId, AgentId), Vec<Entry>> = Table::new(Tag::About);

#[derive(Serialize, Deserialize)]
struct Group {
    founder: AgentId,
    /// The founder's leavings. What they do after one, they do as anyone else.
    abdications: Vec<Dot>,
    all: Clock,
    heads: Vec<BlockId>,
    /// The acts that call for a new key.
    rotations: Clock,
    members: usize,
}

/// An act's place among the others.
#[derive(Clone, Serialize, Deserialize)]
struct Stamp {
    by: AgentId,
    dot: Dot,
    past: Clock,
}

/// An act that concerns one person.
#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    id: BlockId,
    stamp: Stamp,
    kind: Kind,
}

#[derive(Clone, Serialize, Deserialize)]
enum Kind {
    Found,
    /// With the time of the person's consent, if they gave it.
    Add(Option<Timestamp>),
    Promote,
    Dismiss(Cut),
    Remove(Cut),
    Leave {
        last: Cut,
        time: Timestamp,
        place: (ChainId, Position),
    },
}

impl Stamp {
    fn follows(&self, other: &Entry) -> bool {
        self.past.contains(other.stamp.dot)
    }

    /// This act, and all that it follows.
    fn closure(&self) -> Clock {
        let mut closure = self.past.clone();
        closure.add(self.dot);
        closure
    }
}

/// What became of an act.
pub(crate) enum Taken {
    /// It `counts` unless an act that has yet to come voids it. One that does not, never will.
    New { subject: Option<AgentId>, counts: bool },
    /// It follows this act, which is not held.
    Early(BlockId),
    /// It is held already, or its author cannot have believed that they may do it.
    Ignored,
}

/// One group's acts, to ask questions of.
pub(crate) struct Roster<'t> {
    txn: &'t Txn<'t>,
    space: SpaceId,
    group: Group,
}

/// A group's id commits to its founder, so nobody else can found it.
pub(crate) fn group_id(founder: AgentId, nonce: [u8; 16]) -> SpaceId {
    let material = [&founder.as_bytes()[..], &nonce].concat();
    SpaceId::from_bytes(blake3::derive_key("cordial v1 private group id", &material))
}

/// The groups of which any act is held.
pub(crate) fn all<'t>(txn: &'t Txn<'t>) -> Stored<Vec<Roster<'t>>> {
    let roster = |(space, group)| Roster { txn, space, group };
    GROUPS.scan(txn, ()).map(|entry| entry.map(roster)).collect()
}

/// The acts `heads` and all that they follow, or else one of them that is not held.
pub(crate) fn closure(
    txn: &Txn<'_>,
    space: SpaceId,
    heads: &[BlockId],
) -> Stored<Result<Clock, BlockId>> {
    let mut closure = Clock::default();
    for &id in heads {
        let Some(stamp) = STAMPS.get(txn, &(space, id))? else { return Ok(Err(id)) };
        closure.join(&stamp.closure());
    }
    Ok(Ok(closure))
}

/// The act that an `entry` of a damaged store's log is, and its group.
pub(crate) fn salvage((key, value): (&[u8], &[u8])) -> Option<(SpaceId, Block)> {
    let (_, act): (Dot, RawBlock) = crate::codec::decode(value)?;
    crate::codec::decode(&key[1..]).zip(act.verify(&crate::block::Strict).ok())
}

/// Takes an act, whether it came on its chain or by itself.
pub(crate) fn take(
    txn: &mut Txn<'_>,
    space: SpaceId,
    block: &Block,
    after: &[BlockId],
    deed: &Deed,
) -> Stored<Taken> {
    let (id, by) = (block.id(), block.author());
    let founds = matches!(deed, Deed::Found { nonce } if group_id(by, *nonce) == space);
    let is_rooted =
        if let Deed::Found { .. } = deed { founds && after.is_empty() } else { !after.is_empty() };
    if !is_rooted || STAMPS.contains(txn, &(space, id))? {
        return Ok(Taken::Ignored);
    }
    let past = match closure(txn, space, after)? {
        Ok(past) => past,
        Err(missing) => return Ok(Taken::Early(missing)),
    };
    let group = GROUPS.get(txn, &space)?.unwrap_or_else(|| Group {
        founder: by,
        abdications: Vec::new(),
        all: Clock::default(),
        heads: Default::default(),
        rotations: Clock::default(),
        members: 0,
    });

    let stamp = Stamp { by, dot: group.all.next(&past), past };
    let concern = concern(space, block, deed);
    let entry = concern.map(|(who, kind)| (who, Entry { id, stamp: stamp.clone(), kind }));
    let roster = Roster { txn, space, group };
    let counts = match &entry {
        Some((who, entry)) => roster.counts(*who, entry, &roster.about(*who)?)?,
        None => roster.had_authority(&stamp)?,
    };
    if !roster.is_plausible(&stamp, deed)? {
        return Ok(Taken::Ignored);
    }
    let subject = entry.as_ref().map(|(who, _)| *who);
    let was_member = subject.map(|who| roster.is_member(who)).transpose()? == Some(true);

    let mut group = roster.group;
    LOG.put(txn, &(space, group.all.len().to_be_bytes()), &(stamp.dot, block.raw().clone()));
    STAMPS.put(txn, &(space, id), &stamp);
    if let Some((who, entry)) = entry {
        ABOUT.update(txn, &(space, who), |about| about.push(entry))?;
    }
    group.all.add(stamp.dot);
    group.heads.retain(|head| !after.contains(head));
    group.heads.push(id);
    if by == group.founder && matches!(deed, Deed::Leave { .. }) {
        group.abdications.push(stamp.dot);
    }

    // Newcomers are given the old keys, so a new one would keep nothing from them.
    let only_admits = matches!(deed, Deed::Found { .. } | Deed::Add { .. });
    let mut roster = Roster { txn, space, group };
    match subject {
        Some(who) if only_admits => {
            roster.group.members += usize::from(!was_member && roster.is_member(who)?);
        }
        Some(_) if counts => {
            roster.group.rotations.add(stamp.dot);
            roster.group.members = roster.members()?.len();
        }
        _ => {}
    }
    let group = roster.group;
    GROUPS.put(txn, &space, &group);
    Ok(Taken::New { subject, counts })
}

/// Whom a deed concerns, and how.
fn concern(space: SpaceId, block: &Block, deed: &Deed) -> Option<(AgentId, Kind)> {
    let header = block.header();
    Some(match deed.clone() {
        Deed::Found { .. } => (block.author(), Kind::Found),
        Deed::Add { who, consent, .. } => (
            who,
            Kind::Add(consent.filter(|given| given.is_by(who, space)).map(|given| given.time)),
        ),
        Deed::Promote { who } => (who, Kind::Promote),
        Deed::Dismiss { who, last } => (who, Kind::Dismiss(last)),
        Deed::Remove { who, last } => (who, Kind::Remove(last)),
        Deed::Leave { last } => {
            let place = (header.chain, block.position());
            (block.author(), Kind::Leave { last, time: header.time, place })
        }
        Deed::Invite { .. } | Deed::Revoke { .. } => return None,
    })
}

impl<'t> Roster<'t> {
    pub(crate) fn load(txn: &'t Txn<'t>, space: SpaceId) -> Stored<Option<Self>> {
        Ok(GROUPS.get(txn, &space)?.map(|group| Self { txn, space, group }))
    }

    pub(crate) fn space(&self) -> SpaceId {
        self.space
    }

    /// How many members there are.
    pub(crate) fn size(&self) -> usize {
        self.group.members
    }

    /// The acts for a new act or key to name.
    pub(crate) fn heads(&self) -> Vec<BlockId> {
        self.group.heads.iter().copied().take(limits::ACT_HEADS).collect()
    }

    /// Whether a key that was made after the acts `past` is still fit to seal with.
    pub(crate) fn is_current(&self, past: &Clock) -> bool {
        past.covers(&self.group.rotations)
    }

    /// Everyone whom an act has ever concerned. Their chains are the space.
    pub(crate) fn named(&self) -> Stored<Vec<AgentId>> {
        ABOUT.scan(self.txn, self.space).map(|entry| Ok(entry?.0.1)).collect()
    }

    pub(crate) fn names(&self, agent: AgentId) -> Stored<bool> {
        ABOUT.contains(self.txn, &(self.space, agent))
    }

    /// All that is held of `agent`'s blocks here, for an act that ends their part.
    pub(crate) fn cut(&self, agent: AgentId) -> Stored<Cut> {
        let chains = Chain::all_of(self.txn, self.topic(agent))?;
        let heads = chains.iter().flat_map(|c| c.heads().map(|head| (c.id().device, head)));
        Ok(heads.take(limits::CHAINS).collect())
    }

    /// The cut for our own leaving. It also lists what has been delivered, which then counts even
    /// if the rest never is.
    pub(crate) fn own_cut(&self, me: AgentId) -> Stored<Cut> {
        let mut cut = self.cut(me)?;
        for chain in Chain::all_of(self.txn, self.topic(me))?.iter().take(limits::CHAINS) {
            let delivered = sync::delivered_heads(self.txn, chain.id())?;
            cut.extend(delivered.into_iter().map(|head| (chain.id().device, head)));
        }
        cut.sort_unstable();
        cut.dedup();
        Ok(cut)
    }

    pub(crate) fn topic(&self, author: AgentId) -> Topic {
        Topic { space: Space::Private(self.space), author }
    }

    fn about(&self, agent: AgentId) -> Stored<Vec<Entry>> {
        ABOUT.get_or_default(self.txn, &(self.space, agent))
    }
}
