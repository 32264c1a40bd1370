//! Public groups, as the paper builds them: the founder keeps a roster, members respond, and the
//! founder echoes their messages. Everything is on public chains, so any follower of the founder
//! reads along, and members need not follow each other.

use serde::{Deserialize, Serialize};

use super::echo::unwrap;
use super::{hiding, name, profile, renaming};
use crate::format::block::Block;
use crate::format::body::public::{Body, GroupOrigin, PublicRosterOp};
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId, ChainId, Position, SpaceId, abbreviate};
use crate::format::time::Timestamp;
use crate::format::view::{Delivery, Happening, Role};
use crate::lace::store::{PackedIndex, StoreResult, Table, Tag, Txn};
use crate::lace::{self, Held, Slot};
use crate::state::amend::Amended;
use crate::state::message::Payload;
use crate::state::private::Standing;
use crate::state::{Context, chat, group_names, history};

const GROUPS: Table<SpaceId, PublicGroup> = Table::new(Tag::PublicGroups);
/// Each person's seat, as the founder's latest roster change about them left it.
const SEATS: Table<(SpaceId, AgentId), Seat> = Table::new(Tag::Seats);
/// The passes that their holders have given up, whether or not the founder has heard.
const QUITS: Table<(AgentId, BlockId), ()> = Table::new(Tag::Quits);
/// The id of a message, and the slot of each block that brought it.
const SIGHTINGS: PackedIndex<2> = PackedIndex::new(Tag::GroupSightings);

/// The slots of messages in groups that we founded, by the pass that each names, while this device
/// has not seen the block that gave the pass.
const UNSEATED: Table<(BlockId, [u8; 8]), ()> = Table::new(Tag::Unseated);

/// Of two versions of a name or a seat, the later wins.
type Version = (Timestamp, BlockId);

#[derive(Serialize, Deserialize)]
pub(crate) struct PublicGroup {
    pub(crate) origin: GroupOrigin,
    pub(crate) name: String,
    named: Version,
}

#[derive(Serialize, Deserialize)]
struct Seat {
    version: Version,
    /// How the person lost their seat, or `None` if they still hold it.
    vacated: Option<Exit>,
}

#[derive(Serialize, Deserialize)]
enum Exit {
    Removed,
    Left,
}

impl PublicGroup {
    pub(crate) fn load(txn: &Txn<'_>, space: SpaceId) -> StoreResult<Option<Self>> {
        Ok(GROUPS.get(txn, &space)?.map(|group| Self { name: name::visible(group.name), ..group }))
    }

    pub(crate) fn founder(&self) -> AgentId {
        self.origin.founder
    }

    pub(crate) fn standing(&self, txn: &Txn<'_>, agent: AgentId) -> StoreResult<Standing> {
        Ok(match SEATS.get(txn, &(self.origin.id(), agent))? {
            _ if agent == self.founder() => Standing::In(Role::Founder),
            None => Standing::Outside,
            Some(Seat { vacated: Some(Exit::Removed), .. }) => Standing::Removed,
            _ if pass(txn, self.origin, agent)?.is_some() => Standing::In(Role::Member),
            _ => Standing::Left,
        })
    }

    pub(crate) fn members(&self, txn: &Txn<'_>) -> StoreResult<Vec<(AgentId, Role)>> {
        let mut members = vec![(self.founder(), Role::Founder)];
        for entry in SEATS.scan(txn, self.origin.id()) {
            let ((_, agent), _) = entry?;
            members.extend(pass(txn, self.origin, agent)?.map(|_| (agent, Role::Member)));
        }
        Ok(members)
    }

    /// When the founder last removed anyone who is still out.
    pub(crate) fn last_removal(&self, txn: &Txn<'_>) -> StoreResult<Option<Timestamp>> {
        let seats = SEATS.scan(txn, self.origin.id()).collect::<StoreResult<Vec<_>>>()?.into_iter();
        let removed = seats.filter(|(_, seat)| matches!(seat.vacated, Some(Exit::Removed)));
        Ok(removed.map(|(_, seat)| seat.version.0).max())
    }

    /// When the founder last changed `agent`'s seat or, if `agent` is `None`, the group's name.
    pub(crate) fn last_changed(
        &self,
        txn: &Txn<'_>,
        agent: Option<AgentId>,
    ) -> StoreResult<Timestamp> {
        let Some(agent) = agent else { return Ok(self.named.0) };
        Ok(SEATS.get(txn, &(self.origin.id(), agent))?.map(|s| s.version.0).unwrap_or_default())
    }
}

/// `agent`'s pass: the id of the block that made them a member, while they are one. Their messages
/// name the pass, so what they write after a removal stays hidden even if they are added again.
pub(crate) fn pass(
    txn: &Txn<'_>,
    group: GroupOrigin,
    agent: AgentId,
) -> StoreResult<Option<BlockId>> {
    let seat = SEATS.get(txn, &(group.id(), agent))?.filter(|seat| seat.vacated.is_none());
    let Some(Seat { version: (_, pass), .. }) = seat else { return Ok(None) };
    Ok((!QUITS.contains(txn, &(agent, pass))?).then_some(pass))
}

/// Whether the founder's latest roster change about `agent` is the one that gave them `pass`.
pub(crate) fn is_current_pass(
    txn: &Txn<'_>,
    group: GroupOrigin,
    agent: AgentId,
    pass: BlockId,
) -> StoreResult<bool> {
    let seat = SEATS.get(txn, &(group.id(), agent))?;
    Ok(seat.is_some_and(|seat| seat.vacated.is_none() && seat.version.1 == pass))
}

/// Work that a public group's block requires of us, unless another device of ours has already done
/// it.
#[derive(Serialize, Deserialize)]
pub(crate) enum Duty {
    /// We are the founder, and must echo this message.
    Echo(ChainId, Position),
    /// We are the founder, and must record that this member has given up this pass.
    NoteLeaving(GroupOrigin, AgentId, BlockId),
    /// Our own seat has changed.
    Seated(GroupOrigin),
}

/// The message at `position`, if its group's founder has yet to echo it.
pub(crate) fn unechoed(
    txn: &Txn<'_>,
    chain: ChainId,
    position: Position,
) -> StoreResult<Option<Block>> {
    let Some(Held { block: message, .. }) = lace::find(txn, chain, position)? else {
        return Ok(None);
    };
    let Some(Body::Say { group, pass: Some(pass), .. }) = Body::of(&message) else {
        return Ok(None);
    };
    let is_owed = is_current_pass(txn, group, message.author(), pass)?
        && !carriers(txn, message.id())?.contains(&group.founder)
        && !hiding::is_hidden(txn, &message)?;
    Ok(is_owed.then_some(message))
}

pub(crate) fn apply(cx: &mut Context<'_>, held: &Held) -> StoreResult<Vec<Duty>> {
    let (block, author) = (&held.block, held.block.author());
    history::keep_whole(cx, author)?;
    let duty = match Body::of(block) {
        Some(Body::Roster { nonce, change }) => {
            let seated = change_roster(cx, GroupOrigin { founder: author, nonce }, held, change)?;
            return Ok(seated.into_iter().chain(file_unseated(cx, block.id())?).collect());
        }
        Some(Body::Quit { group, pass }) => {
            QUITS.put(&mut cx.txn, &(author, pass), &());
            cx.changes.note(Subject::People);
            (group.founder == cx.me).then_some(Duty::NoteLeaving(group, author, pass))
        }
        _ => unwrap(block).map_or(Ok(None), |original| file(cx, held, &original))?,
    };
    Ok(Vec::from_iter(duty))
}

/// Indexes the messages that arrived before their `pass`, which another device of ours gave.
fn file_unseated(cx: &mut Context<'_>, pass: BlockId) -> StoreResult<Vec<Duty>> {
    let mut duties = Vec::new();
    for (key, ()) in UNSEATED.scan(&cx.txn, pass).collect::<StoreResult<Vec<_>>>()? {
        UNSEATED.remove(&mut cx.txn, &key);
        let mut held = lace::load(&cx.txn, Slot::from_word(u64::from_be_bytes(key.1)))?;
        lace::arrive_again(&mut cx.txn, &mut held, cx.now.wall)?;
        duties.extend(file(cx, &held, &held.block)?);
    }
    Ok(duties)
}

fn change_roster(
    cx: &mut Context<'_>,
    group: GroupOrigin,
    held: &Held,
    change: PublicRosterOp,
) -> StoreResult<Option<Duty>> {
    let (space, version) = (group.id(), (held.block.header().time, held.block.id()));
    chat::file_notice(cx, space, held)?;
    cx.changes.note(Subject::People);
    let (who, vacated) = match change {
        PublicRosterOp::Found { name } | PublicRosterOp::Rename { name } => {
            renaming::note(&mut cx.txn, space.as_bytes(), &name);
            group_names::note(cx, space, &name::tidy(&name));
            if GROUPS.get(&cx.txn, &space)?.is_none_or(|known| known.named < version) {
                let name = name::as_stored(&name);
                GROUPS.put(
                    &mut cx.txn,
                    &space,
                    &PublicGroup { origin: group, name, named: version },
                );
            }
            return Ok(None);
        }
        PublicRosterOp::Add { who, profile, .. } => {
            profile::take(cx, who, profile, held.block.header().chain.topic)?;
            (who, None)
        }
        PublicRosterOp::Remove { who } => (who, Some(Exit::Removed)),
        PublicRosterOp::Left { who } => (who, Some(Exit::Left)),
    };
    if who != group.founder
        && SEATS.get(&cx.txn, &(space, who))?.is_none_or(|s| s.version < version)
    {
        SEATS.put(&mut cx.txn, &(space, who), &Seat { version, vacated });
    }
    Ok((who == cx.me).then_some(Duty::Seated(group)))
}

/// Adds a message to its group's chat, under the first block that carries it. A message that
/// arrives directly before its author's pass is known is skipped, since the founder's echo will
/// bring it.
fn file(cx: &mut Context<'_>, carrier: &Held, original: &Block) -> StoreResult<Option<Duty>> {
    let Some(Body::Say { group, pass: shown, content, .. }) = Body::of(original) else {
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
        cx.changes.note(Subject::Messages);
        return Ok(None);
    }
    let is_ours = group.founder == cx.me || pass(&cx.txn, group, cx.me)?.is_some();
    chat::file_message(cx, group.id(), carrier, original, &content, is_ours)?;
    if group.founder != cx.me || by == cx.me {
        return Ok(None);
    }
    Ok(Some(Duty::Echo(original.header().chain, original.position())))
}

/// The group that `message` is in, if any.
pub(crate) fn origin_of(message: &Block) -> Option<GroupOrigin> {
    if let Body::Say { group, .. } = Body::of(message)? { Some(group) } else { None }
}

/// Whether an amendment of `message` counts. In a group, the founder must have written or echoed
/// it, or its author must be a member. Elsewhere it always counts.
pub(crate) fn admits(txn: &Txn<'_>, message: &Block, amended: &Amended) -> StoreResult<bool> {
    let Some(group) = origin_of(message) else { return Ok(true) };
    Ok(amended.carrier.block.author() == group.founder
        || pass(txn, group, amended.block.author())?.is_some())
}

/// The delivery state of our own `message`, given the state `first_hand` of its block. Members get
/// a message only through the founder, so it is not delivered until the founder has echoed it,
/// whoever else holds it.
pub(crate) fn delivery(
    txn: &Txn<'_>,
    message: &Block,
    first_hand: Delivery,
) -> StoreResult<Delivery> {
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
fn carriers(txn: &Txn<'_>, id: BlockId) -> StoreResult<Vec<AgentId>> {
    let mut authors = Vec::new();
    for [_, slot] in SIGHTINGS.rows_under(txn, abbreviate(id.as_bytes()))? {
        let carrier = lace::load(txn, Slot::from_word(slot))?.block;
        authors.extend(
            unwrap(&carrier).filter(|original| original.id() == id).map(|_| carrier.author()),
        );
    }
    Ok(authors)
}

/// Reads an indexed block of a public group. Returns the group, the original block and what it
/// says, or `None` if it does not count.
pub(crate) fn read(
    txn: &Txn<'_>,
    carrier: &Block,
) -> StoreResult<Option<(SpaceId, Block, Payload)>> {
    let Some(original) = unwrap(carrier) else { return Ok(None) };
    let (group, said) = match Body::of(&original) {
        Some(Body::Roster { nonce, change }) => {
            let said = match change {
                PublicRosterOp::Found { .. } => Payload::Notice(Happening::Founded, None),
                PublicRosterOp::Rename { name } => {
                    Payload::Notice(Happening::Named { name: name::tidy(&name) }, None)
                }
                PublicRosterOp::Add { who, invited: true, .. } => {
                    Payload::Notice(Happening::Joined, Some(who))
                }
                PublicRosterOp::Add { who, .. } => Payload::Notice(Happening::Added, Some(who)),
                PublicRosterOp::Remove { who } => Payload::Notice(Happening::Removed, Some(who)),
                PublicRosterOp::Left { who } => Payload::Notice(Happening::Left, Some(who)),
            };
            (GroupOrigin { founder: original.author(), nonce }, said)
        }
        Some(Body::Say { group, pass: shown, content, .. }) => {
            let counts = carrier.author() == group.founder
                || pass(txn, group, original.author())? == shown
                || carriers(txn, original.id())?.contains(&group.founder);
            if !counts || hiding::is_hidden(txn, &original)? {
                return Ok(None);
            }
            (group, Payload::Message(content))
        }
        _ => return Ok(None),
    };
    Ok(Some((group.id(), original, said)))
}
