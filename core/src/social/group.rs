//! Public groups, as the paper builds them: the founder keeps a roster, members respond, and the
//! founder echoes their messages. Everything is on public chains, so any follower of the founder
//! reads along, and members need not follow each other.

use serde::{Deserialize, Serialize};

use super::body::{Body, Charter, RosterChange};
use super::echo::unwrap;
use super::{name, profile};
use crate::amend::Amended;
use crate::block::Block;
use crate::chat;
use crate::context::Context;
use crate::id::{AgentId, BlockId, ChainId, Position, SpaceId, abbreviate};
use crate::lace::{self, Chain, Held, Slot};
use crate::message::Said;
use crate::private::Standing;
use crate::store::{PackedIndex, Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view::{Delivery, Happening, Role};

const GROUPS: Table<SpaceId, PublicGroup> = Table::new(Tag::PublicGroups);
/// The founder's latest word on each person.
const SEATS: Table<(SpaceId, AgentId), Seat> = Table::new(Tag::Seats);
/// The passes that their holders have given up, whether or not the founder has heard.
const QUITS: Table<(AgentId, BlockId), ()> = Table::new(Tag::Quits);
/// The id of a message, and the slot of each block that brought it.
const SIGHTINGS: PackedIndex<2> = PackedIndex::new(Tag::GroupSightings);

/// Messages in our own groups, by a pass that this device has not seen given, and their slot.
const UNSEATED: Table<(BlockId, [u8; 8]), ()> = Table::new(Tag::Unseated);

/// Of two versions of a name or a seat, the later wins.
type Version = (Timestamp, BlockId);

#[derive(Serialize, Deserialize)]
pub(crate) struct PublicGroup {
    pub(crate) charter: Charter,
    pub(crate) name: String,
    named: Version,
}

#[derive(Serialize, Deserialize)]
struct Seat {
    version: Version,
    /// How it came to be empty, if it is.
    vacated: Option<Exit>,
}

#[derive(Serialize, Deserialize)]
enum Exit {
    Removed,
    Left,
}

impl PublicGroup {
    pub(crate) fn load(txn: &Txn<'_>, space: SpaceId) -> Stored<Option<Self>> {
        GROUPS.get(txn, &space)
    }

    pub(crate) fn founder(&self) -> AgentId {
        self.charter.founder
    }

    pub(crate) fn standing(&self, txn: &Txn<'_>, agent: AgentId) -> Stored<Standing> {
        Ok(match SEATS.get(txn, &(self.charter.id(), agent))? {
            _ if agent == self.founder() => Standing::In(Role::Founder),
            None => Standing::Outside,
            Some(Seat { vacated: Some(Exit::Removed), .. }) => Standing::Removed,
            _ if pass(txn, self.charter, agent)?.is_some() => Standing::In(Role::Member),
            _ => Standing::Left,
        })
    }

    pub(crate) fn members(&self, txn: &Txn<'_>) -> Stored<Vec<(AgentId, Role)>> {
        let mut members = vec![(self.founder(), Role::Founder)];
        for entry in SEATS.scan(txn, self.charter.id()) {
            let ((_, agent), _) = entry?;
            members.extend(pass(txn, self.charter, agent)?.map(|_| (agent, Role::Member)));
        }
        Ok(members)
    }

    /// When the founder last changed `agent`'s seat, or without an agent, the name.
    pub(crate) fn last_changed(&self, txn: &Txn<'_>, agent: Option<AgentId>) -> Stored<Timestamp> {
        let Some(agent) = agent else { return Ok(self.named.0) };
        Ok(SEATS.get(txn, &(self.charter.id(), agent))?.map(|s| s.version.0).unwrap_or_default())
    }
}

/// The block that made `agent` a member, while they are one. Their messages name it, so what they
/// write after a removal stays out even if they are added again.
pub(crate) fn pass(txn: &Txn<'_>, group: Charter, agent: AgentId) -> Stored<Option<BlockId>> {
    let seat = SEATS.get(txn, &(group.id(), agent))?.filter(|seat| seat.vacated.is_none());
    let Some(Seat { version: (_, pass), .. }) = seat else { return Ok(None) };
    Ok((!QUITS.contains(txn, &(agent, pass))?).then_some(pass))
}

/// Whether the founder's last word on `agent` is to give them `pass`.
pub(crate) fn stands(txn: &Txn<'_>, group: Charter, agent: AgentId, pass: BlockId) -> Stored<bool> {
    let seat = SEATS.get(txn, &(group.id(), agent))?;
    Ok(seat.is_some_and(|seat| seat.vacated.is_none() && seat.version.1 == pass))
}

/// What a group's block calls for, unless another device of ours turns out to have seen to it.
#[derive(Serialize, Deserialize)]
pub(crate) enum Duty {
    /// We are the founder, and pass this message on.
    Echo(ChainId, Position),
    /// We are the founder, and this member has given up this pass.
    NoteLeaving(Charter, AgentId, BlockId),
    /// Our own seat has changed.
    Seated(Charter),
}

/// The message at `position`, if its group's founder has yet to echo it.
pub(crate) fn unechoed(txn: &Txn<'_>, chain: ChainId, position: Position) -> Stored<Option<Block>> {
    let Some(slot) = Chain::load(txn, chain)?.locate(txn, position)? else { return Ok(None) };
    let message = lace::load(txn, slot)?.block;
    let Some(Body::Say { group, pass: Some(pass), .. }) = Body::of(&message) else {
        return Ok(None);
    };
    let is_owed = stands(txn, group, message.author(), pass)?
        && !carriers(txn, message.id())?.contains(&group.founder);
    Ok(is_owed.then_some(message))
}

pub(crate) fn apply(cx: &mut Context<'_>, held: &Held) -> Stored<Vec<Duty>> {
    let (block, author) = (&held.block, held.block.author());
    let duty = match Body::of(block) {
        Some(Body::Roster { nonce, change }) => {
            let seated = change_roster(cx, Charter { founder: author, nonce }, held, change)?;
            return Ok(seated.into_iter().chain(file_unseated(cx, block.id())?).collect());
        }
        Some(Body::Quit { group, pass }) => {
            QUITS.put(&mut cx.txn, &(author, pass), &());
            cx.changes |= crate::Changes::ALL;
            (group.founder == cx.me).then_some(Duty::NoteLeaving(group, author, pass))
        }
        _ => unwrap(block).map_or(Ok(None), |original| file(cx, held, &original))?,
    };
    Ok(Vec::from_iter(duty))
}

/// Files the messages that came before `pass`, which another device of ours has given.
fn file_unseated(cx: &mut Context<'_>, pass: BlockId) -> Stored<Vec<Duty>> {
    let mut duties = Vec::new();
    for (key, ()) in UNSEATED.scan(&cx.txn, pass).collect::<Stored<Vec<_>>>()? {
        UNSEATED.remove(&mut cx.txn, &key);
        let mut held = lace::load(&cx.txn, Slot::from_word(u64::from_be_bytes(key.1)))?;
        lace::arrive_again(&mut cx.txn, &mut held, cx.now.wall)?;
        duties.extend(file(cx, &held, &held.block)?);
    }
    Ok(duties)
}

fn change_roster(
    cx: &mut Context<'_>,
    group: Charter,
    held: &Held,
    change: RosterChange,
) -> Stored<Option<Duty>> {
    let (space, version) = (group.id(), (held.block.header().time, held.block.id()));
    chat::file_notice(cx, space, held)?;
    cx.changes.people = true;
    let (who, vacated) = match change {
        RosterChange::Found { name } | RosterChange::Rename { name } => {
            if GROUPS.get(&cx.txn, &space)?.is_none_or(|known| known.named < version) {
                let name = name::tidy(&name);
                GROUPS.put(
                    &mut cx.txn,
                    &space,
                    &PublicGroup { charter: group, name, named: version },
                );
            }
            return Ok(None);
        }
        RosterChange::Add { who, profile, .. } => {
            profile::take(cx, who, profile, held.block.header().chain.topic)?;
            (who, None)
        }
        RosterChange::Remove { who } => (who, Some(Exit::Removed)),
        RosterChange::Left { who } => (who, Some(Exit::Left)),
    };
    if who != group.founder
        && SEATS.get(&cx.txn, &(space, who))?.is_none_or(|s| s.version < version)
    {
        SEATS.put(&mut cx.txn, &(space, who), &Seat { version, vacated });
    }
    Ok((who == cx.me).then_some(Duty::Seated(group)))
}

/// Files a message by the first block that shows it. One that comes first-hand before its author's
/// pass is known is left for the founder's echo to bring.
fn file(cx: &mut Context<'_>, carrier: &Held, original: &Block) -> Stored<Option<Duty>> {
    let Some(Body::Say { group, pass: shown, parent, words, .. }) = Body::of(original) else {
        return Ok(None);
    };
    let (id, by) = (original.id(), carrier.block.author());
    let is_first_hand = carrier.block.id() == id;
    let is_seated = is_first_hand && shown.is_some() && pass(&cx.txn, group, by)? == shown;
    if by != group.founder && !is_seated {
        if let Some(pass) = shown.filter(|_| is_first_hand && group.founder == cx.me)
            && !QUITS.contains(&cx.txn, &(by, pass))?
        {
            UNSEATED.put(&mut cx.txn, &(pass, carrier.slot.to_word().to_be_bytes()), &());
        }
        return Ok(None);
    }
    let is_new = carriers(&cx.txn, id)?.is_empty();
    SIGHTINGS.insert(&mut cx.txn, [abbreviate(id.as_bytes()), carrier.slot.to_word()])?;
    if !is_new {
        cx.changes.messages = true;
        return Ok(None);
    }
    let is_ours = group.founder == cx.me || pass(&cx.txn, group, cx.me)?.is_some();
    chat::file_message(cx, group.id(), carrier, original, (parent, &words), is_ours)?;
    if group.founder != cx.me || by == cx.me {
        return Ok(None);
    }
    Ok(Some(Duty::Echo(original.header().chain, original.position())))
}

/// The group that `message` is in, if any.
pub(crate) fn charter_of(message: &Block) -> Option<Charter> {
    if let Body::Say { group, .. } = Body::of(message)? { Some(group) } else { None }
}

/// Whether an amendment of `message` counts: in a group, by the rule for a message there.
pub(crate) fn admits(txn: &Txn<'_>, message: &Block, amended: &Amended) -> Stored<bool> {
    let Some(group) = charter_of(message) else { return Ok(true) };
    Ok(amended.carrier.block.author() == group.founder
        || pass(txn, group, amended.block.author())?.is_some())
}

/// How far our own `message` has got, which `first_hand` says of its block. Whoever else holds it,
/// the members get it only by the founder.
pub(crate) fn delivery(txn: &Txn<'_>, message: &Block, first_hand: Delivery) -> Stored<Delivery> {
    Ok(match Body::of(message) {
        Some(Body::Say { group, .. }) if group.founder != message.author() => match first_hand {
            _ if carriers(txn, message.id())?.contains(&group.founder) => Delivery::Delivered,
            Delivery::Queued => Delivery::Queued,
            _ => Delivery::Carried,
        },
        _ => first_hand,
    })
}

/// The authors of the blocks that brought the message `id`.
fn carriers(txn: &Txn<'_>, id: BlockId) -> Stored<Vec<AgentId>> {
    let mut authors = Vec::new();
    for [_, slot] in SIGHTINGS.rows_under(txn, abbreviate(id.as_bytes()))? {
        let carrier = lace::load(txn, Slot::from_word(slot))?.block;
        authors.extend(
            unwrap(&carrier).filter(|original| original.id() == id).map(|_| carrier.author()),
        );
    }
    Ok(authors)
}

/// The group that a filed block is in, the block that it brings, and what that says, if it counts.
pub(crate) fn read(txn: &Txn<'_>, carrier: &Block) -> Stored<Option<(SpaceId, Block, Said)>> {
    let Some(original) = unwrap(carrier) else { return Ok(None) };
    let (group, said) = match Body::of(&original) {
        Some(Body::Roster { nonce, change }) => {
            let said = match change {
                RosterChange::Found { .. } => Said::Notice(Happening::Founded, None),
                RosterChange::Rename { name } => {
                    Said::Notice(Happening::Named { name: name::tidy(&name) }, None)
                }
                RosterChange::Add { who, invited: true, .. } => {
                    Said::Notice(Happening::Joined, Some(who))
                }
                RosterChange::Add { who, .. } => Said::Notice(Happening::Added, Some(who)),
                RosterChange::Remove { who } => Said::Notice(Happening::Removed, Some(who)),
                RosterChange::Left { who } => Said::Notice(Happening::Left, Some(who)),
            };
            (Charter { founder: original.author(), nonce }, said)
        }
        Some(Body::Say { group, pass: shown, parent, words, .. }) => {
            let counts = carrier.author() == group.founder
                || pass(txn, group, original.author())? == shown
                || carriers(txn, original.id())?.contains(&group.founder);
            if !counts {
                return Ok(None);
            }
            (group, Said::Message { parent, words })
        }
        _ => return Ok(None),
    };
    Ok(Some((group.id(), original, said)))
}
