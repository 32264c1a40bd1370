//! Which held blocks have a signature that is not known to be right.
//!
//! A block of a long page is its author's, since a signed block names it by hash. But no hash covers its own
//! signature, which a relay could have spoilt. So it is *unchecked* until the driver has found time for it.
//! One that turns out to be *spoilt* is still shown, and is fetched again. Neither kind leaves this node
//! without a later block to prove it.

use super::{BlockSet, Chain, Held, Record, Slot, missing_key};
use crate::format::block::{Block, Checked, Claims, Strict};
use crate::format::id::{AgentId, ChainId, Position};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Consecutive unchecked slots, by the last of them: the first, and who sent them, if that is known.
const UNCHECKED: Table<[u8; 8], (u64, Option<AgentId>)> = Table::new(Tag::Unchecked);
const SPOILT: BlockSet = Table::new(Tag::Spoilt);
/// How many blocks are unchecked or spoilt.
const UNVERIFIED: Table<(), u64> = Table::new(Tag::Unverified);

/// The most slots that share an entry, and so are checked together.
const MOST_TOGETHER: u64 = 512;

/// Notes that the blocks in these slots, which are in order, are unchecked.
pub(super) fn postpone(
    txn: &mut Txn<'_>,
    slots: impl IntoIterator<Item = Slot>,
    sender: Option<AgentId>,
) -> StoreResult<()> {
    let words: Vec<_> = slots.into_iter().map(Slot::to_word).collect();
    for words in words.chunk_by(|one, next| one + 1 == *next) {
        let (mut first, last) = (words[0], words[words.len() - 1]);
        let before = first.wrapping_sub(1).to_be_bytes();
        if let Some((earlier, by)) = UNCHECKED.get(txn, &before)?
            && by == sender
            && last - earlier < MOST_TOGETHER
        {
            UNCHECKED.remove(txn, &before);
            first = earlier;
        }
        UNCHECKED.put(txn, &last.to_be_bytes(), &(first, sender));
        UNVERIFIED.update(txn, &(), |count| *count += words.len() as u64)?;
    }
    Ok(())
}

/// How many blocks have a signature that is not known to be right.
pub(crate) fn unverified(txn: &Txn<'_>) -> StoreResult<u64> {
    UNVERIFIED.get_or_default(txn, &())
}

/// Whether `block`, which is held at `slot`, is unchecked or spoilt.
pub(crate) fn is_in_doubt(txn: &Txn<'_>, slot: Slot, block: &Block) -> StoreResult<bool> {
    if unverified(txn)? == 0 {
        return Ok(false);
    }
    let next = UNCHECKED.scan_to_end(txn, slot.to_word().to_be_bytes()).next().transpose()?;
    Ok(next.is_some_and(|(_, (first, _))| first <= slot.to_word()) || is_spoilt(txn, block)?)
}

/// Whether the block of `record` has the right signature. If that is in doubt, it is checked now.
pub(crate) fn may_leave_alone(txn: &Txn<'_>, slot: Slot, record: &Record) -> StoreResult<bool> {
    if unverified(txn)? == 0 {
        return Ok(true);
    }
    let block = Block::from_store(record.raw.clone())?;
    Ok(!is_in_doubt(txn, slot, &block)? || block.is_signed(&Strict))
}

/// Whether `block` is what a floor of `chain` lacks, and the block on that floor is proof enough of it.
pub(crate) fn rests_on_a_floor(txn: &Txn<'_>, chain: &Chain, block: &Block) -> StoreResult<bool> {
    let above = chain.above(block.position());
    above.map_or(Ok(false), |slot| Ok(block.can_rest_on(&super::load(txn, slot)?.block)))
}

fn is_spoilt(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    SPOILT.contains(txn, &missing_key(block.header().chain, block.position()))
}

/// Up to `most` of the spoilt blocks of `chain`, in order, starting past `after`.
pub(crate) fn spoilt(
    txn: &Txn<'_>,
    chain: ChainId,
    after: Option<Position>,
    most: usize,
) -> StoreResult<Vec<Position>> {
    super::listed(txn, &SPOILT, chain, after, most)
}

/// The next signatures to check, with the last of their slots. Those that are `under_way` are left out.
pub(crate) fn next_claims(
    txn: &Txn<'_>,
    under_way: impl Fn(u64) -> bool,
) -> StoreResult<Option<(u64, Claims)>> {
    for entry in UNCHECKED.scan(txn, ()) {
        let (last, (first, _)) = entry?;
        let last = u64::from_be_bytes(last);
        if !under_way(last) {
            let blocks =
                (first..=last).map(|word| Ok(super::load(txn, Slot::from_word(word))?.block));
            return Ok(Some((
                last,
                Claims::of((first, last), &blocks.collect::<StoreResult<Vec<_>>>()?),
            )));
        }
    }
    Ok(None)
}

/// Records what a check has found. If it found any wrong signature, returns their chain and who sent them.
pub(crate) fn record(
    txn: &mut Txn<'_>,
    Checked { first, last, spoilt }: Checked,
) -> StoreResult<Option<(Chain, Option<AgentId>)>> {
    let key = last.to_be_bytes();
    let Some((_, sender)) = UNCHECKED.get(txn, &key)?.filter(|it| it.0 == first) else {
        return Ok(None);
    };
    UNCHECKED.remove(txn, &key);
    let mut wrong = Vec::new();
    for word in (first..=last).filter(|_| !spoilt.is_empty()) {
        let Held { block, .. } = super::load(txn, Slot::from_word(word))?;
        wrong
            .extend(spoilt.contains(&block.id()).then(|| (block.header().chain, block.position())));
    }
    let cleared = last - first + 1 - wrong.len() as u64;
    UNVERIFIED.update(txn, &(), |count| *count = count.saturating_sub(cleared))?;
    let Some(&(chain, _)) = wrong.first() else { return Ok(None) };
    wrong.iter().for_each(|&(chain, position)| SPOILT.put(txn, &missing_key(chain, position), &()));
    let mut chain = Chain::load(txn, chain)?;
    chain.gaps.opened = chain.gaps.opened.saturating_add(wrong.len() as u32);
    chain.save(txn);
    Ok(Some((chain, sender)))
}

/// Gives the block at `slot` the signature of its `copy`, if its own is spoilt and that one is right.
/// Returns whether it did.
pub(super) fn mend(
    txn: &mut Txn<'_>,
    chain: &mut Chain,
    slot: Slot,
    copy: &Block,
) -> StoreResult<bool> {
    if !is_spoilt(txn, copy)? || !copy.is_signed(&Strict) {
        return Ok(false);
    }
    SPOILT.remove(txn, &missing_key(chain.id(), copy.position()));
    UNVERIFIED.update(txn, &(), |count| *count = count.saturating_sub(1))?;
    chain.gaps.closed = chain.gaps.closed.saturating_add(1);
    chain.save(txn);
    let mut record = Record::load(txn, slot)?;
    record.raw.signature = copy.raw().signature;
    record.replace(txn, slot).map(|()| true)
}
