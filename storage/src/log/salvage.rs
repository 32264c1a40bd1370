//! Reading all the entries that a damaged log still has.
//!
//! sled stores a page as a *node*, which it rewrites in full now and then, followed by *links*,
//! each of which sets or removes one key. If a page's newest node is lost, an older one may
//! survive.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::ops::Bound::{Excluded, Included, Unbounded};

use cordial_core::store::{Batch, Store};

use super::blob::Blob;
use super::message::{self, Piece, byte, field, number};
use super::{Log, SEGMENT, SEGMENT_BYTES};
use crate::Error;

/// A node or a link.
struct Part {
    /// Its position in the log, which gives the order of writing.
    time: u64,
    offset: u64,
    length: usize,
    is_in_blob: bool,
}

#[derive(Default)]
struct History {
    /// For each page, its latest node and then its links.
    pages: HashMap<u64, Vec<Part>>,
    /// The log positions at which something is missing, in order.
    gaps: Vec<u64>,
}

/// A node that holds entries.
struct Leaf {
    /// The leaf's keys are at least `low`, and are below `high` unless that is empty.
    low: Vec<u8>,
    high: Vec<u8>,
    /// The prefix that all its keys share, which sled leaves out when it writes them.
    prefix: Vec<u8>,
    entries: Batch,
}

impl Log {
    pub(crate) fn salvage(&self, into: &mut dyn Store) -> Result<(), Error> {
        let failed = &Error::reading(&self.store);
        let History { pages, gaps } = self.history().map_err(failed)?;
        let mut pages = Vec::from_iter(pages.into_values());
        pages.sort_unstable_by_key(|parts| std::cmp::Reverse(parts[0].time));
        let mut newer = BTreeMap::new();
        for parts in pages {
            let node = self.content(&parts[0]).map_err(failed)?;
            let Some(mut leaf) = Leaf::parse(&node) else { continue };
            let high = if leaf.high.is_empty() { Unbounded } else { Excluded(&leaf.high) };
            // A newer page that starts within this one's range was split off it. A split changes
            // the prefix of later links, so the links after a gap that may hide one are not
            // applied.
            let split = newer.range::<Vec<u8>, _>((Included(&leaf.low), high)).next();
            let split = split.map(|(low, ())| Vec::clone(low));
            let first_gap = gaps.iter().find(|gap| split.is_some() && **gap > parts[0].time);
            for link in
                parts[1..].iter().take_while(|link| first_gap.is_none_or(|at| link.time < *at))
            {
                leaf.apply(&self.content(link).map_err(failed)?);
            }
            let is_its_own = |key: &Vec<u8>| split.as_ref().is_none_or(|split| key < split);
            leaf.entries.retain(|key, value| value.is_some() && is_its_own(key));
            into.apply(leaf.entries)?;
            newer.insert(leaf.low, ());
        }
        Ok(())
    }

    fn history(&self) -> io::Result<History> {
        let (mut history, mut next) = (History::default(), 0);
        for segment in self.all_segments()? {
            let (bytes, start) =
                (self.read(segment.offset, SEGMENT_BYTES)?, segment.number * SEGMENT);
            history.gaps.extend((segment.number > next).then_some(next * SEGMENT));
            next = segment.number + 1;
            for piece in message::pieces(&bytes, segment.number..=segment.number) {
                let message::Message { kind, page, body, .. } = match piece {
                    Piece::Message(message) => message,
                    Piece::Gap(at) => {
                        history.gaps.push(start + at as u64);
                        continue;
                    }
                };
                let part = Part {
                    time: start + body.start as u64,
                    offset: segment.offset + body.start as u64,
                    length: body.len(),
                    is_in_blob: message::is_in_blob(kind),
                };
                match kind {
                    message::NODE | message::NODE_IN_BLOB => {
                        _ = history.pages.insert(page, vec![part])
                    }
                    message::LINK | message::LINK_IN_BLOB => {
                        history.pages.entry(page).and_modify(|parts| parts.push(part));
                    }
                    message::FREE => _ = history.pages.remove(&page),
                    _ => {}
                }
            }
        }
        Ok(history)
    }

    /// Reads the bytes of a node or a link. They are empty if its blob file is damaged or missing.
    fn content(&self, part: &Part) -> io::Result<Vec<u8>> {
        let body = self.read(part.offset, part.length)?;
        if !part.is_in_blob {
            return Ok(body);
        }
        Ok(if let Blob::Whole(content) = Blob::read(&self.store, &body) {
            content
        } else {
            Vec::new()
        })
    }
}

impl Leaf {
    fn parse(mut node: &[u8]) -> Option<Self> {
        let input = &mut node;
        let (_next, _merging_child, _merging) = (number(input)?, number(input)?, byte(input)?);
        let (shared, low, high) = (byte(input)?, field(input)?, field(input)?);
        let (prefix, is_leaf, count) =
            (low.get(..shared.into())?, byte(input)? == 0, number(input)?);
        let keys: Vec<_> = (0..count).map(|_| field(input)).collect::<Option<_>>()?;
        let entry = |key| Some(([prefix, key].concat(), Some(field(input)?.to_vec())));
        let entries = keys.into_iter().map(entry).collect::<Option<_>>()?;
        let leaf = Self { low: low.into(), high: high.into(), prefix: prefix.into(), entries };
        (is_leaf && (high.is_empty() || low < high)).then_some(leaf)
    }

    fn apply(&mut self, mut link: &[u8]) {
        let (kind, key) = (byte(&mut link), field(&mut link));
        if let (Some(0 | 1), Some(key)) = (kind, key) {
            // A link that removes a key has no value.
            self.entries.insert([&self.prefix, key].concat(), field(&mut link).map(Vec::from));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use cordial_core::store::MemoryStore;
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Folder;

    fn entries(store: &dyn Store) -> BTreeMap<Vec<u8>, Vec<u8>> {
        store.range_from(&[0]).map(Result::unwrap).map(|(k, v)| (k.into(), v.into())).collect()
    }

    #[test]
    fn reads_what_sled_reads_and_after_damage_nothing_that_was_never_written() {
        let (dir, mut rng) = (tempfile::tempdir().unwrap(), StdRng::seed_from_u64(1));
        let mut store = Folder::try_lock(dir.path()).unwrap().unwrap().open_store().unwrap();
        for round in 0..300 {
            let mut entry = |_| {
                let key = [&b"key"[..], &rng.random_range(0..4000_u16).to_be_bytes()].concat();
                let value =
                    key.repeat(if round == 290 { 30_000 } else { rng.random_range(1..200) });
                (key, rng.random_bool(0.8).then_some(value))
            };
            store.apply((0..20).map(&mut entry).collect()).unwrap();
        }
        store.flush().unwrap();
        let (whole, path) = (entries(&store), dir.path().join("store"));
        drop(store);
        let salvaged = || {
            let mut salvaged = MemoryStore::default();
            Log::open(&path).unwrap().salvage(&mut salvaged).unwrap();
            entries(&salvaged)
        };
        assert!(salvaged() == whole && !Log::open(&path).unwrap().is_damaged(1).unwrap());

        let mut log = fs::read(path.join("db")).unwrap();
        for at in (0..log.len() - 4096).step_by(SEGMENT_BYTES / 4) {
            log[at..at + 4096].fill(0);
        }
        fs::write(path.join("db"), log).unwrap();
        let rest = salvaged();
        assert!(rest.len() > whole.len() * 9 / 10, "{} of {}", rest.len(), whole.len());
        assert!(rest.iter().all(|(key, value)| key.len() == 5 && value.starts_with(key)));
    }
}
