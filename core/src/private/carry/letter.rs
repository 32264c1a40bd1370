//! What an envelope holds. The order of the fields is the format.

use std::collections::BTreeSet;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::block::{Block, RawBlock};
use crate::context::Context;
use crate::id::{AgentId, BlockId, ChainId, DeviceId, Position, Space, SpaceId, Topic};
use crate::lace::{self, Chain};
use crate::private::{Members, Roster, keys};
use crate::social::follow;
use crate::store::{Stored, Table, Tag, Txn};
use crate::sync::Audience;
use crate::wire::{Envelope, Label};
use crate::{codec, known, limits, seal};

/// The last serial that was opened from each device.
const OPENED: Table<(AgentId, DeviceId), u64> = Table::new(Tag::Opened);
/// No less than what a chain's heads or a wrapped key take up.
const ENTRY_BYTES: usize = 120 + 40 * (limits::BRANCHES - 1);
const KEY_BYTES: usize = 120;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Letter {
    pub(crate) sheets: Vec<Sheet>,
}

/// A letter's part on one space.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sheet {
    pub(crate) space: SpaceId,
    /// All that the sender holds there: the receipt.
    holds: Vec<(ChainId, Vec<Position>)>,
    /// Acts, each after those it follows. They say whose blocks belong in the space.
    pub(crate) acts: Vec<RawBlock>,
    pub(crate) blocks: Vec<RawBlock>,
    pub(crate) keys: Vec<(BlockId, Bytes)>,
}

impl Sheet {
    /// Takes note of the receipt.
    pub(crate) fn believe(&self, cx: &mut Context<'_>, sender: AgentId) -> Stored<()> {
        known::replace(cx, sender, Space::Private(self.space), &self.holds)
    }
}

/// Whether `to` lacks something of `space`, and no other member would bring them what we wrote.
pub(super) fn is_owed(txn: &Txn<'_>, me: AgentId, to: AgentId, space: SpaceId) -> Stored<bool> {
    let (chains, friends) = (chains(txn, me, to, space)?, super::correspondents(txn, me, space)?);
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
fn chains(txn: &Txn<'_>, me: AgentId, to: AgentId, space: SpaceId) -> Stored<Vec<Chain>> {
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

impl Letter {
    /// Writes what we hold of `spaces`, with the blocks that `to` lacks of those that are `owed`,
    /// as far as they fit.
    pub(super) fn write(
        cx: &mut Context<'_>,
        to: AgentId,
        spaces: &BTreeSet<SpaceId>,
        owed: &BTreeSet<SpaceId>,
    ) -> Stored<Self> {
        let (mut letter, mut room) = (Self::default(), Room(limits::ENVELOPE_BYTES));
        let mut rest = Vec::new();
        for &space in spaces {
            let mut chains = chains(&cx.txn, cx.me, to, space)?;
            chains.retain(|_| room.takes(ENTRY_BYTES));
            let holds = chains.iter().map(|chain| (chain.id(), chain.heads().collect())).collect();
            rest.extend(owed.contains(&space).then_some((letter.sheets.len(), chains)));
            letter.sheets.push(Sheet {
                space,
                holds,
                acts: Vec::new(),
                blocks: Vec::new(),
                keys: Vec::new(),
            });
        }

        // A direct chat comes before the history of a group.
        rest.sort_by_key(|(_, chains)| chains.len());
        for (at, chains) in rest {
            let sheet = &mut letter.sheets[at];
            sheet.add_roster(cx, to, &mut room)?;
            for chain in &chains {
                for slot in known::lacking(&cx.txn, (cx.me, to), chain)? {
                    let block = lace::load(&cx.txn, slot)?.block;
                    if !room.takes(block.raw().size()) {
                        break;
                    }
                    sheet.blocks.push(block.raw().clone());
                }
            }
        }
        Ok(letter)
    }

    /// The same for two letters that say the same, though their keys are wrapped afresh.
    pub(super) fn fingerprint(&self) -> [u8; 32] {
        let gist = |sheet: &Sheet| {
            let ids: Vec<_> = sheet.acts.iter().chain(&sheet.blocks).map(RawBlock::id).collect();
            codec::encode(&(&sheet.holds, ids, sheet.keys.len()))
        };
        blake3::hash(&self.sheets.iter().flat_map(gist).collect::<Vec<_>>()).into()
    }

    /// The last of `me`'s blocks on each chain that this carries.
    pub(super) fn own_tips(&self, me: AgentId) -> Stored<Vec<(ChainId, Position)>> {
        let mut tips: Vec<(ChainId, Position)> = Vec::new();
        for raw in self.sheets.iter().flat_map(|sheet| &sheet.blocks) {
            let block = Block::from_store(raw.clone())?;
            tips.retain(|(_, tip)| Some(*tip) != block.predecessor());
            tips.extend((block.author() == me).then(|| (block.header().chain, block.position())));
        }
        Ok(tips)
    }

    pub(super) fn seal(&self, cx: &mut Context<'_>, label: Label) -> Option<Envelope> {
        let sealed = seal::seal_to(cx.rng, label.to, &context(label), &codec::encode(self))?;
        Some(Envelope::sign(&cx.identity, label, sealed))
    }

    /// Opens an envelope to us, unless it or a later one has been opened before.
    pub(crate) fn open(cx: &mut Context<'_>, envelope: &Envelope) -> Stored<Option<Self>> {
        let Label { from, device, serial, .. } = envelope.label;
        if OPENED.get(&cx.txn, &(from, device))? >= Some(serial) {
            return Ok(None);
        }
        OPENED.put(&mut cx.txn, &(from, device), &serial);
        let plain = seal::open_as(&cx.identity, &context(envelope.label), &envelope.sealed);
        Ok(plain.and_then(|plain| codec::decode(&plain)))
    }
}

impl Sheet {
    /// Adds the acts and keys that someone new to a group needs before its blocks mean anything.
    fn add_roster(&mut self, cx: &mut Context<'_>, to: AgentId, room: &mut Room) -> Stored<()> {
        let Some(roster) = Roster::load(&cx.txn, self.space)? else { return Ok(()) };
        for act in roster.acts_for(to, &[])? {
            let block = Block::from_store(act.clone())?;
            if !known::reaches(&cx.txn, to, block.header().chain, block.position())? {
                self.acts.extend(room.takes(act.size()).then_some(act));
            }
        }
        if !roster.has_both(cx.me, to)? {
            return Ok(());
        }
        let mut ids = keys::announced(&cx.txn, self.space)?;
        ids.retain(|_| room.takes(KEY_BYTES));
        self.keys = keys::wrap_for(cx, self.space, ids, to)?;
        Ok(())
    }
}

/// The bytes that an envelope has left.
struct Room(usize);

impl Room {
    fn takes(&mut self, bytes: usize) -> bool {
        self.0.checked_sub(bytes).map(|left| self.0 = left).is_some()
    }
}

fn context(label: Label) -> Vec<u8> {
    codec::encode(&("cordial v1 letter", label))
}
