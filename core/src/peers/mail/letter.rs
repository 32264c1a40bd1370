//! Writing a letter of what a friend lacks, and opening one.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::format::block::{Block, RawBlock};
use crate::format::id::{AgentId, ChainId, DeviceId, Position, Space, SpaceId, Topic};
use crate::format::wire::{Envelope, Label, Letter, Perishable, Section};
use crate::format::{codec, limits};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::sync::Audience;
use crate::lace::{self, Chain, Slot, known};
use crate::peers::files::FileToCarry;
use crate::peers::{lock_outs, marks};
use crate::state::Context;
use crate::state::files::{self, Holder};
use crate::state::private::{Members, Roster, expiry, keys, late_deletes, profiles};
use crate::state::social::follow;

/// The last serial that was opened from each device.
const OPENED: Table<(AgentId, DeviceId), u64> = Table::new(Tag::Opened);
/// Upper bounds on the encoded sizes of a chain's id, of one of its heads, and of a wrapped key.
const CHAIN_BYTES: usize = 88;
const HEAD_BYTES: usize = 40;
const KEY_BYTES: usize = 120;
/// The most envelopes that are sent before any is acknowledged.
const WINDOW: usize = 32;

/// Whether we owe `to` a letter about `space`: they lack some of it, and no member who is their
/// friend already holds all that we wrote there.
pub(super) fn is_owed(
    txn: &Txn<'_>,
    me: AgentId,
    to: AgentId,
    space: SpaceId,
) -> StoreResult<bool> {
    let (chains, friends) =
        (chains(txn, me, to, space)?, crate::state::private::correspondents(txn, me, space)?);
    for &friend in &friends {
        let mut holds_all = follow::are_friends(txn, friend, to)?;
        for chain in chains.iter().filter(|chain| friend == to || chain.id().topic.author == me) {
            holds_all = holds_all && known::lacking(txn, (me, friend), chain)?.next().is_none();
        }
        if holds_all {
            return Ok(false);
        }
    }
    Ok(friends.contains(&to))
}

/// The chains of `space` that `to` may have from us, our own first.
fn chains(txn: &Txn<'_>, me: AgentId, to: AgentId, space: SpaceId) -> StoreResult<Vec<Chain>> {
    let (members, mut chains) = (Members { me }, Vec::new());
    let mut authors =
        Roster::load(txn, space)?.map_or(Ok(vec![me, to]), |roster| roster.named())?;
    authors.sort_by_key(|author| *author != me);
    for topic in authors.into_iter().map(|author| Topic { space: Space::Private(space), author }) {
        if members.access(txn, to, topic)?.send {
            chains.extend(Chain::all_of(txn, topic)?);
        }
    }
    Ok(chains)
}

/// The spaces that a letter is about.
pub(super) struct Spaces {
    /// Those whose blocks the friend is owed.
    pub(super) owed: BTreeSet<SpaceId>,
    /// Those, and the ones for which the friend is owed only a receipt.
    pub(super) all: BTreeSet<SpaceId>,
}

/// What the letters of a series have said so far, so that the next can leave it out.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Covered {
    /// The spaces that have had a whole section. For one that was owed, the value is how many
    /// roster changes it then had.
    spaces: BTreeMap<SpaceId, Option<u64>>,
    /// The last block that was written of each branch.
    heads: BTreeMap<ChainId, Vec<Position>>,
    /// The serial of the last mark that was written for each space.
    marks: BTreeMap<SpaceId, u64>,
    /// Whether a letter has said what we held when the friend locked a computer out.
    has_holdings: bool,
}

impl Covered {
    pub(super) fn tips_of(&self, author: AgentId) -> Vec<(ChainId, Position)> {
        let theirs = self.heads.iter().filter(|(chain, _)| chain.topic.author == author);
        theirs.flat_map(|(chain, heads)| heads.iter().map(|head| (*chain, *head))).collect()
    }
}

/// Writes a letter to `to`, of what has not been `covered` yet. A whole section lists the heads
/// that we hold in its space. The spaces that are owed get as many of the blocks that `to` lacks as
/// fit.
pub(super) fn write(
    cx: &mut Context<'_>,
    to: AgentId,
    spaces: &Spaces,
    covered: &mut Covered,
) -> StoreResult<Letter> {
    let (mut letter, mut room) = (Letter::default(), Room(limits::ENVELOPE_BYTES));
    if !std::mem::replace(&mut covered.has_holdings, true) {
        let holdings = lock_outs::holdings(cx, to)?;
        let fits = room.reserve(holdings.iter().map(|holding| holding.cut.size()).sum());
        letter.holdings = Some(holdings).filter(|holdings| fits && !holdings.is_empty());
    }
    let mut rest = Vec::new();
    for &space in &spaces.all {
        let changes = Roster::load(&cx.txn, space)?.map_or(0, |roster| roster.change_count());
        let owed = spaces.owed.contains(&space).then_some(changes);
        let is_whole = covered.spaces.get(&space).is_none_or(|before| *before < owed);
        let (mut chains, mut holds) = (chains(&cx.txn, cx.me, to, space)?, None);
        if is_whole {
            covered.spaces.insert(space, owed);
            chains.retain(|chain| room.reserve(CHAIN_BYTES + HEAD_BYTES * chain.heads().count()));
            holds =
                Some(chains.iter().map(|chain| (chain.id(), chain.heads().collect())).collect());
        }
        rest.extend(owed.map(|_| (letter.sections.len(), chains)));
        let mut section = Section { holds, ..Section::new(space) };
        if let Some((mark, true)) = marks::own(cx, space, to)?
            && covered.marks.get(&space) != Some(&mark.label.serial)
            && room.reserve(mark.size())
        {
            covered.marks.insert(space, mark.label.serial);
            section.mark = Some(mark);
        }
        if is_whole && owed.is_some() {
            let mut deletes = late_deletes::owed(cx, space)?;
            deletes.retain(|delete| room.reserve(delete.size()));
            section.deletes = Some(deletes).filter(|deletes| !deletes.is_empty());
        }
        letter.sections.push(section);
    }

    // Spaces with fewer chains get room first, so a direct chat comes before a group's history.
    rest.sort_by_key(|(_, chains)| chains.len());
    for (at, chains) in rest {
        let section = &mut letter.sections[at];
        if section.holds.is_some() {
            add_roster(section, cx, to, &mut room)?;
        }
        for chain in &chains {
            let written = covered.heads.get(&chain.id()).cloned().unwrap_or_default();
            for slot in known::lacking_beyond(&cx.txn, (cx.me, to), chain, written)? {
                let block = lace::load(&cx.txn, slot)?.block;
                if !room.reserve(
                    block.raw().size() + block.lifetime().map_or(0, |_| Perishable::OVERHEAD),
                ) {
                    break;
                }
                known::advance(covered.heads.entry(chain.id()).or_default(), &block);
                let block = if block.lifetime().is_some() { block.without_body() } else { block };
                section.blocks.push(block.raw().clone());
            }
        }
    }
    letter.sections.retain(|it| it.holds.is_some() || it.mark.is_some() || !it.blocks.is_empty());
    Ok(letter)
}

/// A hash of a letter's content. It leaves out the bytes of wrapped keys, which differ each time
/// that they are wrapped, and marks, which a later letter of the series can bring.
pub(super) fn fingerprint(letter: &Letter) -> [u8; 32] {
    let summary = |section: &Section| {
        let blocks = section.roster_changes.iter().chain(&section.blocks);
        let ids: Vec<_> =
            blocks.chain(section.deletes.iter().flatten()).map(RawBlock::id).collect();
        codec::encode(&(&section.holds, ids, section.keys.len()))
    };
    blake3::hash(&letter.sections.iter().flat_map(summary).collect::<Vec<_>>()).into()
}

/// What goes with the envelope of a letter.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Enclosures {
    /// The files of our own messages in it.
    pub(super) files: Vec<FileToCarry>,
    /// Its disappearing messages, and the bytes that their bodies take.
    pub(super) perishables: Vec<Slot>,
    pub(super) bytes: usize,
}

pub(super) fn enclosures(cx: &Context<'_>, letter: &Letter) -> StoreResult<Enclosures> {
    let mut all = Enclosures::default();
    for raw in letter.sections.iter().flat_map(|section| &section.blocks) {
        let block = Block::from_store(raw.clone())?;
        let slot = Chain::load(&cx.txn, block.header().chain)?.locate(&cx.txn, block.position())?;
        let Some(held) = slot.map(|slot| lace::load(&cx.txn, slot)).transpose()? else { continue };
        let until = expiry::deadline(&cx.txn, &held)?;
        if let Some(body) = held.block.body().filter(|_| until.is_some()) {
            all.perishables.push(held.slot);
            all.bytes += body.len() + Perishable::OVERHEAD;
        }
        if block.author() == cx.me {
            let claimed = files::claimed_by(&cx.txn, Holder::Block(held.slot))?;
            all.files.extend(claimed.into_iter().map(|(file, bytes)| FileToCarry {
                file,
                bytes,
                until,
            }));
        }
    }
    Ok(all)
}

/// The first of `envelopes`, and as many more as may be on their way on one link at a time. Each comes
/// with its `size`.
pub(super) fn window<T>(
    envelopes: impl Iterator<Item = StoreResult<T>>,
    size: fn(&T) -> usize,
) -> StoreResult<Vec<T>> {
    let (mut window, mut room) = (Vec::new(), Room(limits::ENVELOPE_BYTES));
    for envelope in envelopes.take(WINDOW) {
        let envelope = envelope?;
        let fits = room.reserve(size(&envelope));
        window.extend((fits || window.is_empty()).then_some(envelope));
        if !fits {
            break;
        }
    }
    Ok(window)
}

/// Opens an envelope addressed to us, and returns with its letter whether it is the latest from its
/// device. An earlier one may still bring something, but what it says its sender holds is out of date.
pub(super) fn open(
    cx: &mut Context<'_>,
    envelope: &Envelope,
) -> StoreResult<Option<(Letter, bool)>> {
    let Label { from, device, serial, .. } = envelope.label;
    // One that does not open may be a mark, which anyone in a group could pass off as a letter.
    let Some(letter) = envelope.open(&cx.identity) else { return Ok(None) };
    // A sender whose clock was ahead, and whose folder is then put back, goes on with lower serials. So
    // one that is in the future is remembered only as the present.
    let now = cx.now.wall.as_millis();
    let is_latest = OPENED.get(&cx.txn, &(from, device))?.filter(|it| *it <= now) < Some(serial);
    if is_latest {
        OPENED.put(&mut cx.txn, &(from, device), &serial.min(now));
    }
    Ok(Some((letter, is_latest)))
}

/// Adds the roster changes, profiles and keys that someone new to a group needs before its blocks mean
/// anything.
fn add_roster(
    section: &mut Section,
    cx: &mut Context<'_>,
    to: AgentId,
    room: &mut Room,
) -> StoreResult<()> {
    let Some(roster) = Roster::load(&cx.txn, section.space)? else { return Ok(()) };
    for change in roster.changes_for(to, &[])? {
        let block = Block::from_store(change.clone())?;
        if !known::reaches(&cx.txn, to, block.header().chain, block.position())? {
            section.roster_changes.extend(room.reserve(change.size()).then_some(change));
        }
    }
    if !roster.has_both(cx.me, to)? {
        return Ok(());
    }
    if !section.roster_changes.is_empty() {
        let mut profiles = profiles::of(&cx.txn, &roster, roster.named()?)?;
        profiles.retain(|profile| room.reserve(profile.size()));
        section.profiles = Some(profiles);
    }
    let mut ids = keys::to_send(cx, &roster, to)?;
    ids.retain(|_| room.reserve(KEY_BYTES));
    section.keys = keys::wrap_for(cx, section.space, ids, to)?;
    Ok(())
}

/// The bytes that an envelope has left.
struct Room(usize);

impl Room {
    /// Reserves `bytes` if they fit, and returns whether they did.
    fn reserve(&mut self, bytes: usize) -> bool {
        self.0.checked_sub(bytes).map(|left| self.0 = left).is_some()
    }
}
