//! An ordered set that packs hundreds of rows into each entry of the store.
//!
//! The store's cost is per entry, so an index cannot afford an entry for each message. Rows are
//! kept in a trie on their hex digits, in which every node is a buffer: a row is appended to the
//! root, and a node that fills up hands all of its rows down to its children. So even rows with
//! random keys move in bulk. A row is always in some node on the path that its digits spell, so a
//! scan gathers rows on its way down.
//!
//! Above the root is the *front*, a small buffer that hands all of its rows to the root. It is all that
//! most messages rewrite.
//!
//! Rows are never removed. They are hints, which a reader checks against what they point to.

use std::ops::{ControlFlow, RangeInclusive};

use super::{StoreResult, Tag, Txn, rows};

/// The size past which a node hands its rows down.
const NODE_BYTES: usize = 4096;
/// The same for the front.
const FRONT_BYTES: usize = 160;
/// A node is a bitmap of the children that exist. If it has rows, its last row follows in full, so that
/// another can be appended without reading the rest. Then come all its [`rows`], in the order they came.
const BITMAP_BYTES: usize = 2;
/// A node's key is [`Tag::IndexNodes`], the index's tag, and then the digits that lead to the node, one
/// to a byte. The front's key is the index's tag alone.
const ROOT_KEY_BYTES: usize = 2;
const DIGITS_PER_WORD: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    Ascending,
    Descending,
}

/// A set of rows of `N` words, ordered by the first word, then the second, and so on.
pub(crate) struct PackedIndex<const N: usize>(Tag);

struct Node<const N: usize> {
    children: u16,
    rows: Vec<[u64; N]>,
}

/// What stays the same throughout one scan.
struct Scan<'a, const N: usize, F> {
    txn: &'a Txn<'a>,
    range: RangeInclusive<[u64; N]>,
    order: Order,
    visit: F,
}

impl<const N: usize> PackedIndex<N> {
    pub(crate) const fn new(tag: Tag) -> Self {
        Self(tag)
    }

    pub(crate) fn insert(&self, txn: &mut Txn<'_>, row: [u64; N]) -> StoreResult<()> {
        let front = txn.edit(self.front())?;
        extend(front, &[row]).ok_or_else(|| self.0.damaged())?;
        if front.len() <= FRONT_BYTES {
            return Ok(());
        }
        let Node { rows, .. } = self.load(txn, &self.front(), |_| true)?;
        txn.put(self.front(), vec![0; BITMAP_BYTES]);
        self.append(txn, self.root(), &rows)
    }

    fn front(&self) -> Vec<u8> {
        vec![self.0 as u8]
    }

    fn root(&self) -> Vec<u8> {
        vec![Tag::IndexNodes as u8, self.0 as u8]
    }

    /// Visits the rows in `range`, each once, until `visit` breaks.
    pub(crate) fn scan(
        &self,
        txn: &Txn<'_>,
        range: RangeInclusive<[u64; N]>,
        order: Order,
        visit: impl FnMut([u64; N]) -> StoreResult<ControlFlow<()>>,
    ) -> StoreResult<()> {
        let front = self.load(txn, &self.front(), |row| range.contains(row))?;
        self.descend(&mut Scan { txn, range, order, visit }, &self.root(), front.rows).map(drop)
    }

    /// The rows whose first word is `word`, in order.
    pub(crate) fn rows_under(&self, txn: &Txn<'_>, word: u64) -> StoreResult<Vec<[u64; N]>> {
        let mut found = self.load(txn, &self.front(), |row| row[0] == word)?.rows;
        let mut key = self.root();
        for child in (0..DIGITS_PER_WORD).map(|depth| digit(&[word], depth)) {
            let Node { children, rows } = self.load(txn, &key, |row| row[0] == word)?;
            found.extend(rows);
            if children & 1 << child == 0 {
                found.sort_unstable();
                found.dedup();
                return Ok(found);
            }
            key.push(child);
        }
        // So many rows have this first word that the trie branches on their second word.
        self.rows(txn, Self::first_word(word..=word))
    }

    /// The rows in `range`.
    pub(crate) fn rows(
        &self,
        txn: &Txn<'_>,
        range: RangeInclusive<[u64; N]>,
    ) -> StoreResult<Vec<[u64; N]>> {
        let mut rows = Vec::new();
        self.scan(txn, range, Order::Ascending, |row| {
            rows.push(row);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(rows)
    }

    /// The highest row.
    pub(crate) fn last(&self, txn: &Txn<'_>) -> StoreResult<Option<[u64; N]>> {
        let mut last = None;
        self.scan(txn, Self::first_word(0..=u64::MAX), Order::Descending, |row| {
            last = Some(row);
            Ok(ControlFlow::Break(()))
        })?;
        Ok(last)
    }

    /// The range of the rows whose first word is in `words`.
    pub(crate) fn first_word(words: RangeInclusive<u64>) -> RangeInclusive<[u64; N]> {
        let (mut lowest, mut highest) = ([u64::MIN; N], [u64::MAX; N]);
        (lowest[0], highest[0]) = words.into_inner();
        lowest..=highest
    }

    /// Adds rows to the node under `key`.
    fn append(&self, txn: &mut Txn<'_>, key: Vec<u8>, new: &[[u64; N]]) -> StoreResult<()> {
        // Each word takes at least a byte.
        if txn.get(&key)?.map_or(0, |bytes| bytes.len()) + N * new.len() > NODE_BYTES {
            return self.hand_down(txn, key, new);
        }
        let node = txn.edit(key.clone())?;
        extend(node, new).ok_or_else(|| self.0.damaged())?;
        if node.len() > NODE_BYTES { self.hand_down(txn, key, &[]) } else { Ok(()) }
    }

    fn hand_down(&self, txn: &mut Txn<'_>, key: Vec<u8>, new: &[[u64; N]]) -> StoreResult<()> {
        let depth = key.len() - ROOT_KEY_BYTES;
        let Node { children: known, mut rows } = self.load(txn, &key, |_| true)?;
        let (was_empty, mut children) = (rows.is_empty(), known);
        rows.extend_from_slice(new);
        if depth == N * DIGITS_PER_WORD {
            // No digit is left, so these are all copies of one row.
            txn.remove(key.clone());
            return self.append(txn, key, &rows[..1]);
        }
        rows.sort_unstable();
        rows.dedup();
        for share in rows.chunk_by(|a, b| digit(a, depth) == digit(b, depth)) {
            let child = digit(&share[0], depth);
            children |= 1 << child;
            self.append(txn, [&key[..], &[child]].concat(), share)?;
        }
        // Rows with a long common prefix pass through many nodes without changing them. Those nodes
        // are not written again.
        if !was_empty || children != known {
            txn.put(key, children.to_be_bytes().to_vec());
        }
        Ok(())
    }

    fn descend<F: FnMut([u64; N]) -> StoreResult<ControlFlow<()>>>(
        &self,
        scan: &mut Scan<'_, N, F>,
        key: &[u8],
        from_above: Vec<[u64; N]>,
    ) -> StoreResult<ControlFlow<()>> {
        let Node { children, mut rows } =
            self.load(scan.txn, key, |row| scan.range.contains(row))?;
        rows.extend(from_above);
        if children == 0 {
            return scan.emit(rows);
        }

        let path = &key[ROOT_KEY_BYTES..];
        for step in 0..16 {
            let child = if scan.order == Order::Ascending { step } else { 15 - step };
            if !scan.reaches(path, child) {
                continue;
            }
            let share =
                rows.iter().filter(|row| digit(row, path.len()) == child).copied().collect();
            let flow = if children & 1 << child == 0 {
                scan.emit(share)?
            } else {
                self.descend(scan, &[key, &[child]].concat(), share)?
            };
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Loads the node under `key`, with only the rows for which `keep` is true.
    fn load(
        &self,
        txn: &Txn<'_>,
        key: &[u8],
        keep: impl Fn(&[u64; N]) -> bool,
    ) -> StoreResult<Node<N>> {
        let Some(bytes) = txn.get(key)? else { return Ok(Node { children: 0, rows: Vec::new() }) };
        let (bitmap, rows) = bytes.split_first_chunk().ok_or_else(|| self.0.damaged())?;
        let rows = rows.get(size_of::<[u64; N]>()..).unwrap_or_default();
        let rows = rows::decode(rows, keep).ok_or_else(|| self.0.damaged())?;
        Ok(Node { children: u16::from_be_bytes(*bitmap), rows })
    }
}

impl<const N: usize, F: FnMut([u64; N]) -> StoreResult<ControlFlow<()>>> Scan<'_, N, F> {
    /// Whether a row in the range could begin with the digits of `path` and then `child`.
    fn reaches(&self, path: &[u8], child: u8) -> bool {
        let ours = || path.iter().copied().chain([child]);
        let start_of = |row| (0..=path.len()).map(move |depth| digit(row, depth));
        ours().ge(start_of(self.range.start())) && ours().le(start_of(self.range.end()))
    }

    fn emit(&mut self, mut rows: Vec<[u64; N]>) -> StoreResult<ControlFlow<()>> {
        rows.sort_unstable();
        rows.dedup();
        if self.order == Order::Descending {
            rows.reverse();
        }
        for row in rows {
            if (self.visit)(row)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// Appends rows to the bytes of a node, which are empty if it is new. Returns `None` if they are damaged.
fn extend<const N: usize>(node: &mut Vec<u8>, new: &[[u64; N]]) -> Option<()> {
    let place = BITMAP_BYTES..BITMAP_BYTES + size_of::<[u64; N]>();
    if node.len() <= BITMAP_BYTES {
        node.resize(place.end, 0);
    }
    let (words, _) = node.get(place.clone())?.as_chunks();
    let mut last = std::array::from_fn(|at| u64::from_be_bytes(words[at]));
    for row in new {
        rows::push(node, &last, row);
        last = *row;
    }
    node[place].copy_from_slice(last.map(u64::to_be_bytes).as_flattened());
    Some(())
}

fn digit<const N: usize>(row: &[u64; N], depth: usize) -> u8 {
    let shift = 60 - 4 * (depth % DIGITS_PER_WORD);
    row.get(depth / DIGITS_PER_WORD).map_or(0, |word| (word >> shift & 0xf) as u8)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::lace::store::MemoryStore;

    const INDEX: PackedIndex<2> = PackedIndex::new(Tag::ById);

    /// Random words, counters, and one value over and over.
    fn row() -> impl Strategy<Value = [u64; 2]> {
        prop::array::uniform2(prop_oneof![any::<u64>(), 0..2000u64, Just(7)])
    }

    fn scan(txn: &Txn<'_>, range: RangeInclusive<[u64; 2]>, order: Order) -> Vec<[u64; 2]> {
        let mut rows = Vec::new();
        let visit = |row| {
            rows.push(row);
            Ok(ControlFlow::Continue(()))
        };
        INDEX.scan(txn, range, order, visit).unwrap();
        rows
    }

    proptest! {
        #![proptest_config(crate::testing::cases(24))]

        #[test]
        fn scans_like_an_ordered_set(rows in prop::collection::vec(row(), 0..4000), a in row(), b in row()) {
            let store = MemoryStore::default();
            let mut txn = Txn::new(&store);
            rows.iter().for_each(|&row| INDEX.insert(&mut txn, row).unwrap());

            let range = a.min(b)..=a.max(b);
            let model = BTreeSet::from_iter(rows);
            let mut expected: Vec<_> = model.range(range.clone()).copied().collect();
            prop_assert_eq!(&scan(&txn, range.clone(), Order::Ascending), &expected);
            expected.reverse();
            prop_assert_eq!(&scan(&txn, range, Order::Descending), &expected);
            for word in [a[0], 7].into_iter().chain(model.iter().step_by(97).map(|row| row[0])) {
                let under: Vec<_> = model.iter().filter(|row| row[0] == word).copied().collect();
                prop_assert_eq!(INDEX.rows_under(&txn, word).unwrap(), under);
            }
        }
    }

    #[test]
    fn rows_with_random_keys_share_entries() {
        let store = MemoryStore::default();
        let mut txn = Txn::new(&store);
        for n in 0..30_000u64 {
            INDEX.insert(&mut txn, [n.wrapping_mul(0x9e37_79b9_7f4a_7c15), n]).unwrap();
        }
        let batch = txn.into_batch();
        assert!(batch.len() < 300, "{} entries", batch.len());
        assert!(batch.values().flatten().all(|node| node.len() <= NODE_BYTES));
    }
}
