//! Searching messages for any part of any word.
//!
//! There is no index of words, so scripts without spaces need no dictionary, and catching up costs
//! nothing. A **segment** holds the [folded](text::fold) texts that arrived in one range of seqs,
//! end to end. Its public half is compressed, and its private half is sealed. The driver stores
//! full segments and scans them outside the engine. A hit is only a hint, which the engine checks
//! against the current state of the message.

use std::collections::BTreeSet;
use std::fmt;

use memchr::memmem::Finder;
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::format::body::amendment::Amendment;
use crate::format::compression::Compressed;
use crate::format::id::{BlockId, DeviceId, Space};
use crate::format::seal::Secret;
use crate::format::view::{Cursor, Message, Page};
use crate::format::{codec, text};
use crate::lace::store::{StoreResult, Table, Tag, Txn, rows};
use crate::lace::{self, Slot};
use crate::state::chat::Reader;
use crate::state::message::Payload;
use crate::state::{amend, index, social};

const ARRIVALS_PER_SEGMENT: u64 = 1024;
/// The most folded bytes that are kept of one message. Folding makes Korean text three times as
/// long, which fits. One Arabic ligature grows elevenfold, so a limit is needed.
const FOLDED_BYTES: usize = 3 * crate::format::limits::TEXT_BYTES;
/// More than the texts of a segment and their rows can take.
const HALF_BYTES: usize = ARRIVALS_PER_SEGMENT as usize * (FOLDED_BYTES + 64);
const CONTEXT: &[u8] = b"search sheet";

/// Each segment's version, which increases whenever a body in that segment is erased.
const VERSIONS: Table<u64, u32> = Table::new(Tag::SegmentVersions);

/// The terms of a search.
#[derive(Clone, Debug)]
pub struct Terms {
    /// The folded words, longest first. A message must contain them all.
    words: Vec<String>,
    /// If set, a message must have this hashtag and be in the home feed.
    tag: Option<String>,
}

impl Terms {
    /// A search for every word of `text`, anywhere in a message or in the names and descriptions of
    /// its files.
    pub fn words(text: &str) -> Self {
        // Persian writers separate the parts of a word with a non-joiner, a space or nothing.
        let text = text.replace('\u{200c}', " ");
        let mut words: Vec<String> = text::fold(&text).split_whitespace().map(Into::into).collect();
        words.sort_by_key(|word| usize::MAX - word.len());
        Self { words, tag: None }
    }

    /// A search of the home feed for this hashtag, which may be given with or without its `#`.
    pub fn tag(tag: &str) -> Self {
        let tag = tag.trim().trim_start_matches(['#', '＃']);
        Self { tag: Some(text::fold_spelling(tag)), ..Self::words(&format!("#{tag}")) }
    }

    /// Whether there is nothing to look for.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Whether `text` has every word.
    pub fn are_in(&self, text: &str) -> bool {
        let text = text::fold(text);
        self.words.iter().all(|word| text.contains(word))
    }
}

/// Identifies a segment. The text form of a full segment's name changes whenever its content would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SegmentName {
    device: DeviceId,
    number: u64,
    version: u32,
    is_full: bool,
}

impl SegmentName {
    /// Whether the segment takes no more arrivals, and so is worth storing.
    pub fn is_full(&self) -> bool {
        self.is_full
    }
}

impl fmt::Display for SegmentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}.{}", self.device, self.number, self.version, text::FOLDING_VERSION)
    }
}

#[derive(Serialize, Deserialize)]
struct Segment<'a> {
    latest_rank: u64,
    public: Compressed,
    #[serde(with = "serde_bytes")]
    sealed: &'a [u8],
}

#[derive(Serialize, Deserialize)]
struct Half<'a> {
    /// The folded texts, end to end. Each ends in a line break, which no search term contains.
    #[serde(with = "serde_bytes")]
    texts: &'a [u8],
    /// One of these [`rows`] for each text: its end offset, its rank and its slot.
    #[serde(with = "serde_bytes")]
    rows: &'a [u8],
}

/// The names of all segments, newest first.
pub(crate) fn segments(txn: &Txn<'_>, device: DeviceId) -> StoreResult<Vec<SegmentName>> {
    let last = lace::last_seq(txn)? / ARRIVALS_PER_SEGMENT;
    let name = |number| {
        Ok(SegmentName {
            device,
            number,
            version: VERSIONS.get_or_default(txn, &number)?,
            is_full: number < last,
        })
    };
    (0..=last).rev().map(name).collect()
}

/// Marks as stale the segment that holds `seq`, because the body with that seq has been erased.
pub(crate) fn outdate(txn: &mut Txn<'_>, seq: u64) -> StoreResult<()> {
    VERSIONS
        .update(txn, &(seq / ARRIVALS_PER_SEGMENT), |version| *version = version.wrapping_add(1))
}

/// Marks every segment as stale.
pub(crate) fn outdate_all(txn: &mut Txn<'_>) -> StoreResult<()> {
    (0..=lace::last_seq(txn)?)
        .step_by(ARRIVALS_PER_SEGMENT as usize)
        .try_for_each(|seq| outdate(txn, seq))
}

fn searchable<'t>(text: &'t str, files: impl Iterator<Item = [&'t str; 2]>) -> String {
    [text].into_iter().chain(files.flatten()).collect::<Vec<_>>().join(" ")
}

impl Reader<'_> {
    pub(crate) fn segment(
        &self,
        rng: &mut dyn CryptoRng,
        name: SegmentName,
    ) -> StoreResult<Vec<u8>> {
        let (txn, first) = (self.txn, name.number * ARRIVALS_PER_SEGMENT);
        let among = [index::arrivals_among, amend::edits_among];
        let mut halves = [(); 2].map(|()| (Zeroizing::new(Vec::<u8>::new()), Vec::new()));
        let mut latest_rank = 0;
        for among in among {
            for [_, slot] in among(txn, first..=first + ARRIVALS_PER_SEGMENT - 1)? {
                let held = lace::load(txn, Slot::from_word(slot))?;
                // The text of an edited message is in the segment of its edit.
                if held.block.is_blank() {
                    continue;
                }
                let Some((
                    _,
                    Payload::Message(content) | Payload::Amendment(_, Amendment::Edit(content)),
                )) = self.utterance(&held)?
                else {
                    continue;
                };
                let (texts, rows) = &mut halves
                    [usize::from(held.block.header().chain.topic.space != Space::Public)];
                let files = content.attachments.iter().map(|file| [&*file.name, &file.alt]);
                let folded = text::fold(&searchable(&content.text, files));
                texts.extend(folded.bytes().take(FOLDED_BYTES));
                texts.push(b'\n');
                let rank = held.arrival.rank.as_millis();
                rows.push([texts.len() as u64, rank, slot]);
                latest_rank = latest_rank.max(rank);
            }
        }
        let [public, private] = halves.map(|(texts, rows)| {
            Zeroizing::new(codec::encode(&Half { texts: &texts, rows: &rows::encode(rows) }))
        });
        let sealed = Secret::for_disk(self.identity).seal(rng, CONTEXT, &private);
        Ok(codec::encode(&Segment {
            latest_rank,
            public: Compressed::of(&public),
            sealed: &sealed,
        }))
    }

    /// Checks `hits` against the current messages, and adds the real matches to `page` until it has
    /// `limit` messages. Sets the cursor for the next page.
    pub(crate) fn confirm(&self, hits: Hits, limit: usize, page: &mut Page) -> StoreResult<()> {
        let Hits { terms, found, .. } = hits;
        page.next = None;
        for (at, hit @ Cursor(_, slot)) in found.iter().copied().rev().enumerate() {
            if page.messages.len() >= limit || at + 1 == Hits::MOST {
                page.next = Some(hit);
                break;
            }
            let id: BlockId = match self.utterance(&lace::load(self.txn, Slot::from_word(slot))?)? {
                Some((_, Payload::Amendment(target, _))) => target,
                Some((original, _)) => original.id(),
                None => continue,
            };
            if page.messages.iter().all(|known| known.id != id)
                && let Some(message) = self.view_any(id)?
                && self.matches_terms(&message, &terms)?
            {
                page.start.get_or_insert(hit);
                page.messages.push(message);
            }
        }
        page.messages.sort_by_key(|message| std::cmp::Reverse((message.time, message.seq)));
        Ok(())
    }

    fn matches_terms(&self, message: &Message, terms: &Terms) -> StoreResult<bool> {
        let files = message.attachments.iter().map(|file| [&*file.name, &file.alt]);
        Ok(match &terms.tag {
            None => terms.are_in(&searchable(&message.text, files)),
            Some(tag) => {
                message.tags.iter().any(|typed| text::fold_spelling(typed) == *tag)
                    && social::feed::contains(self.txn, self.identity.id(), message.id)?
            }
        })
    }
}

/// The newest candidate matches in the segments scanned so far.
pub struct Hits {
    secret: Secret,
    terms: Terms,
    from: Cursor,
    found: BTreeSet<Cursor>,
}

impl Hits {
    /// The most hits that are kept: few enough that checking them does not hold the engine up.
    const MOST: usize = 256;

    pub(crate) fn new(secret: Secret, terms: Terms, from: Option<Cursor>) -> Self {
        Self {
            secret,
            terms,
            from: from.unwrap_or(Cursor(u64::MAX, u64::MAX)),
            found: BTreeSet::new(),
        }
    }

    /// Scans a segment, and returns `false` if it turns out to be damaged. Scanning the newest
    /// segments first is quickest, since older ones can then be skipped.
    #[must_use]
    pub fn scan(&mut self, segment: &[u8]) -> bool {
        let Some(Segment { latest_rank, public, sealed }) = codec::decode(segment) else {
            return false;
        };
        if self.found.len() == Self::MOST
            && self.found.first() > Some(&Cursor(latest_rank, u64::MAX))
        {
            return true;
        }
        let halves = public.expand(HALF_BYTES).zip(self.secret.open(CONTEXT, sealed));
        halves
            .and_then(|(public, private)| self.scan_half(&public).and(self.scan_half(&private)))
            .is_some()
    }

    fn scan_half(&mut self, half: &[u8]) -> Option<()> {
        let Half { texts, rows } = codec::decode(half)?;
        let (rows, end) = (rows::decode(rows, |_| true)?, |row: &[u64; 3]| row[0] as usize);
        let finders: Vec<_> = self.terms.words.iter().map(Finder::new).collect();
        let Some((longest, others)) = finders.split_first() else { return Some(()) };
        let mut start = 0;
        while let Some(offset) = longest.find(texts.get(start..)?) {
            let at = rows.partition_point(|row| end(row) <= start + offset);
            let row = rows.get(at).filter(|row| end(row) > start)?;
            let text =
                texts.get(at.checked_sub(1).map_or(0, |before| end(&rows[before]))..end(row))?;
            let hit = Cursor(row[1], row[2]);
            if hit <= self.from && others.iter().all(|word| word.find(text).is_some()) {
                self.found.insert(hit);
                if self.found.len() > Self::MOST {
                    self.found.pop_first();
                }
            }
            start = end(row);
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_persian_word_is_found_however_its_parts_are_joined() {
        for written in ["می\u{200c}خواهم", "می خواهم", "میخواهم"] {
            assert!(Terms::words("می\u{200c}خواهم").are_in(written), "{written}");
        }
    }
}
