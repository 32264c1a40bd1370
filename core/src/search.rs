//! Searching messages for any part of any word.
//!
//! There is no index of words, so scripts without spaces need no dictionary, and catching up costs
//! nothing. A **sheet** holds the [folded](text::fold) texts that arrived under one run of numbers,
//! end to end, and is scanned at the speed of memory. Its private half is sealed. The driver keeps
//! full sheets and scans them, beside the engine. A hit is only a hint, which the engine checks
//! against the message as it now stands.

use std::collections::BTreeSet;
use std::fmt;

use memchr::memmem::Finder;
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::amend::{self, Amendment};
use crate::chat::{self, Reader};
use crate::id::{BlockId, DeviceId, Space};
use crate::lace::{self, Slot};
use crate::message::Said;
use crate::seal::Secret;
use crate::store::{Stored, Table, Tag, Txn};
use crate::view::{Cursor, Message, Page};
use crate::{codec, social, text};

const ARRIVALS_PER_SHEET: u64 = 1024;
/// Folding makes Korean three times as long, but one Arabic ligature eleven times.
const FOLDED_BYTES: usize = 3 * crate::limits::TEXT_BYTES;
const CONTEXT: &[u8] = b"search sheet";

/// It rises when a body on the sheet is erased.
const VERSIONS: Table<u64, u32> = Table::new(Tag::SheetVersions);

/// What is looked for.
#[derive(Clone, Debug)]
pub struct Terms {
    /// Folded, and the longest first. A message must have them all.
    words: Vec<String>,
    /// A tag that it must have, while it is in the home feed.
    tag: Option<String>,
}

impl Terms {
    /// Each word of `text`, anywhere in a message or in the names of its files.
    pub fn words(text: &str) -> Self {
        let mut words: Vec<String> = text::fold(text).split_whitespace().map(Into::into).collect();
        words.sort_by_key(|word| usize::MAX - word.len());
        Self { words, tag: None }
    }

    /// Messages of the home feed with this hashtag, which may be given with its sign.
    pub fn tag(tag: &str) -> Self {
        let tag = tag.trim().trim_start_matches(['#', '＃']);
        Self { tag: Some(text::fold_case(tag)), ..Self::words(&format!("#{tag}")) }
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

/// Which sheet this is. Its text form changes whenever its content would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SheetName {
    device: DeviceId,
    number: u64,
    version: u32,
    is_full: bool,
}

impl SheetName {
    /// Whether it takes no more arrivals, and so is worth keeping.
    pub fn is_full(&self) -> bool {
        self.is_full
    }
}

impl fmt::Display for SheetName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}-{}", self.device, self.number, self.version)
    }
}

#[derive(Serialize, Deserialize)]
struct Sheet<'a> {
    latest_rank: u64,
    #[serde(with = "serde_bytes")]
    public: &'a [u8],
    #[serde(with = "serde_bytes")]
    sealed: &'a [u8],
}

#[derive(Serialize, Deserialize)]
struct Half<'a> {
    /// Each ends in a line break, which no term holds.
    #[serde(with = "serde_bytes")]
    texts: &'a [u8],
    /// For each text, where it ends, its rank and its slot, as little-endian words.
    #[serde(with = "serde_bytes")]
    rows: &'a [u8],
}

/// The newest first.
pub(crate) fn sheets(txn: &Txn<'_>, device: DeviceId) -> Stored<Vec<SheetName>> {
    let last = lace::last_seq(txn)? / ARRIVALS_PER_SHEET;
    let name = |number| {
        Ok(SheetName {
            device,
            number,
            version: VERSIONS.get_or_default(txn, &number)?,
            is_full: number < last,
        })
    };
    (0..=last).rev().map(name).collect()
}

/// A body that arrived under `seq` has been erased.
pub(crate) fn outdate(txn: &mut Txn<'_>, seq: u64) -> Stored<()> {
    VERSIONS.update(txn, &(seq / ARRIVALS_PER_SHEET), |version| *version = version.wrapping_add(1))
}

fn searchable<'t>(text: &'t str, files: impl Iterator<Item = [&'t str; 2]>) -> String {
    [text].into_iter().chain(files.flatten()).collect::<Vec<_>>().join(" ")
}

impl Reader<'_> {
    pub(crate) fn sheet(&self, rng: &mut dyn CryptoRng, name: SheetName) -> Stored<Vec<u8>> {
        let (txn, first) = (self.txn, name.number * ARRIVALS_PER_SHEET);
        let among = [social::arrivals_among, chat::arrivals_among, amend::edits_among];
        let mut halves: [(Zeroizing<Vec<u8>>, Vec<u8>); 2] = Default::default();
        let mut latest_rank = 0;
        for among in among {
            for [_, slot] in among(txn, first..=first + ARRIVALS_PER_SHEET - 1)? {
                let held = lace::load(txn, Slot::from_word(slot))?;
                let Some((
                    _,
                    Said::Message { words, .. } | Said::Amendment(_, Amendment::Edit(words)),
                )) = self.utterance(&held)?
                else {
                    continue;
                };
                let (texts, rows) = &mut halves
                    [usize::from(held.block.header().chain.topic.space != Space::Public)];
                let files = words.attachments.iter().map(|file| [&*file.name, &file.alt]);
                let folded = text::fold(&searchable(&words.text, files));
                texts.extend(folded.bytes().take(FOLDED_BYTES));
                texts.push(b'\n');
                let rank = held.arrival.rank.as_millis();
                rows.extend([texts.len() as u64, rank, slot].map(u64::to_le_bytes).as_flattened());
                latest_rank = latest_rank.max(rank);
            }
        }
        let [public, private] = halves.map(|(texts, rows)| {
            Zeroizing::new(codec::encode(&Half { texts: &texts, rows: &rows }))
        });
        let sealed = Secret::for_disk(self.identity).seal(rng, CONTEXT, &private);
        Ok(codec::encode(&Sheet { latest_rank, public: &public, sealed: &sealed }))
    }

    /// Adds those of the `hits` that are right to `page`, until it has `limit`, and sets where it goes on.
    pub(crate) fn confirm(&self, hits: Hits, limit: usize, page: &mut Page) -> Stored<()> {
        let Hits { terms, found, .. } = hits;
        page.next = None;
        for (at, hit @ Cursor(_, slot)) in found.iter().copied().rev().enumerate() {
            if page.messages.len() >= limit || at + 1 == Hits::MOST {
                page.next = Some(hit);
                break;
            }
            let id: BlockId = match self.utterance(&lace::load(self.txn, Slot::from_word(slot))?)? {
                Some((_, Said::Amendment(target, _))) => target,
                Some((original, _)) => original.id(),
                None => continue,
            };
            if page.messages.iter().all(|known| known.id != id)
                && let Some(message) = self.view_any(id)?
                && self.fits(&message, &terms)?
            {
                page.start.get_or_insert(hit);
                page.messages.push(message);
            }
        }
        page.messages.sort_by_key(|message| std::cmp::Reverse((message.time, message.seq)));
        Ok(())
    }

    fn fits(&self, message: &Message, terms: &Terms) -> Stored<bool> {
        let files = message.attachments.iter().map(|file| [&*file.name, &file.alt]);
        Ok(match &terms.tag {
            None => terms.are_in(&searchable(&message.text, files)),
            Some(tag) => {
                message.tags.iter().any(|typed| text::fold_case(typed) == *tag)
                    && social::feed::contains(self.txn, self.identity.id(), message.id)?
            }
        })
    }
}

/// The latest places that may have what is looked for, as far as sheets have been scanned.
pub struct Hits {
    secret: Secret,
    terms: Terms,
    from: Cursor,
    found: BTreeSet<Cursor>,
}

impl Hits {
    /// Few enough that checking them does not hold the engine up.
    const MOST: usize = 256;

    pub(crate) fn new(secret: Secret, terms: Terms, from: Option<Cursor>) -> Self {
        Self {
            secret,
            terms,
            from: from.unwrap_or(Cursor(u64::MAX, u64::MAX)),
            found: BTreeSet::new(),
        }
    }

    /// Scans a sheet, and says whether it was whole. It is quickest with the newest first.
    #[must_use]
    pub fn scan(&mut self, sheet: &[u8]) -> bool {
        let Some(Sheet { latest_rank, public, sealed }) = codec::decode(sheet) else {
            return false;
        };
        if self.found.len() == Self::MOST
            && self.found.first() > Some(&Cursor(latest_rank, u64::MAX))
        {
            return true;
        }
        let private = self.secret.open(CONTEXT, sealed);
        private.is_some_and(|private| {
            [public, &private].into_iter().all(|half| self.scan_half(half).is_some())
        })
    }

    fn scan_half(&mut self, half: &[u8]) -> Option<()> {
        let Half { texts, rows } = codec::decode(half)?;
        let (rows, _) = rows.as_chunks::<8>().0.as_chunks::<3>();
        let end = |row: &[[u8; 8]; 3]| u64::from_le_bytes(row[0]) as usize;
        let finders: Vec<_> = self.terms.words.iter().map(Finder::new).collect();
        let Some((longest, others)) = finders.split_first() else { return Some(()) };
        let mut start = 0;
        while let Some(offset) = longest.find(texts.get(start..)?) {
            let at = rows.partition_point(|row| end(row) <= start + offset);
            let row = rows.get(at).filter(|row| end(row) > start)?;
            let text =
                texts.get(at.checked_sub(1).map_or(0, |before| end(&rows[before]))..end(row))?;
            let hit = Cursor(u64::from_le_bytes(row[1]), u64::from_le_bytes(row[2]));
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
