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
use crate::format::body::extra::{Poll, Warning};
use crate::format::body::message::MessageContent;
use crate::format::compression::Compressed;
use crate::format::id::{AgentId, BlockId, DeviceId, Space, SpaceId};
use crate::format::seal::Secret;
use crate::format::view::{Cursor, Message, Page, Showing};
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
const QUOTATION_MARKS: [char; 9] = ['"', '“', '”', '„', '«', '»', '「', '」', '＂'];
const CONTEXT: &[u8] = b"search sheet";

/// Each segment's version, which increases whenever a body in that segment is erased.
const VERSIONS: Table<u64, u32> = Table::new(Tag::SegmentVersions);

/// The terms of a search.
#[derive(Clone, Debug)]
pub struct Terms {
    /// The folded words, longest first. A message must contain them all.
    words: Vec<String>,
    /// The folded phrases that a message must contain, each with its words in their order.
    phrases: Vec<String>,
    /// If set, a message must have this hashtag and be in the home feed.
    tag: Option<String>,
    author: Option<AgentId>,
    chat: Option<SpaceId>,
}

impl Terms {
    /// A search for every word of `text`, anywhere in a message or in the names and descriptions of
    /// its files. Words between quotation marks have to stand together.
    pub fn words(text: &str) -> Self {
        // Persian writers separate the parts of a word with a non-joiner, a space or nothing.
        let text = text.replace('\u{200c}', " ");
        let parts: Vec<_> = text.split(QUOTATION_MARKS).map(text::fold_phrase).collect();
        let mut words: Vec<String> =
            parts.iter().flat_map(|part| part.split_whitespace()).map(Into::into).collect();
        words.sort_by_key(|word| usize::MAX - word.len());
        // What follows a mark that is never closed is no phrase.
        let phrases =
            parts.chunks_exact(2).take((parts.len() - 1) / 2).map(|it| it[1].clone()).collect();
        Self { words, phrases, tag: None, author: None, chat: None }
    }

    /// Narrows the search to what `author` wrote and to the messages of `chat`, where those are given.
    #[must_use]
    pub fn within(self, author: Option<AgentId>, chat: Option<SpaceId>) -> Self {
        Self { author, chat, ..self }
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
        let text = text::fold_phrase(text);
        self.words.iter().chain(&self.phrases).all(|word| text.contains(word))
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
    /// One of these [`rows`] for each text: its end offset, its rank, its slot and its [`origin`].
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

/// A few bits each of a message's author and of its chat, by which a scan passes over other people's.
fn origin(author: Option<AgentId>, chat: Option<SpaceId>) -> u64 {
    let bits = |id: &[u8; 32]| u64::from(u16::from_be_bytes([id[0], id[1]]));
    chat.map_or(0, |it| bits(it.as_bytes())) << u16::BITS
        | author.map_or(0, |it| bits(it.as_bytes()))
}

/// All the words of a message: its text, its warning, its poll's options, and its files' names and descriptions.
pub(super) fn words_of(message: &Message) -> String {
    let options = message.poll.iter().flat_map(|poll| &poll.options).map(|it| &it.text);
    let files = message.attachments.iter().flat_map(|file| [&file.name, &file.alt]);
    joined([&message.text].into_iter().chain(&message.warning).chain(options).chain(files))
}

/// The same, of a message as it is stored.
fn words_in(content: &MessageContent) -> String {
    let warning = content.extra().map(|Warning(warning)| warning);
    let options = content.extra::<Poll>().unwrap_or_default().options;
    let files = content.attachments.iter().flat_map(|file| [&file.name, &file.alt]);
    joined([&content.text].into_iter().chain(&warning).chain(&options).chain(files))
}

fn joined<'t>(parts: impl Iterator<Item = &'t String>) -> String {
    parts.map(String::as_str).collect::<Vec<_>>().join(" ")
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
                let (block, content, edited) = match self.utterance(&held)? {
                    Some((block, Payload::Message(content))) => (block, content, None),
                    Some((block, Payload::Amendment(id, Amendment::Edit(content)))) => {
                        (block, content, Some(id))
                    }
                    _ => continue,
                };
                let chat = match (block.header().chain.topic.space, edited) {
                    (Space::Private(chat), _) => Some(chat),
                    (_, Some(id)) => self.chat_of(id)?,
                    _ => social::group::origin_of(&block).map(|group| group.id()),
                };
                let (texts, rows) = &mut halves
                    [usize::from(held.block.header().chain.topic.space != Space::Public)];
                let folded = text::fold(&words_in(&content));
                texts.extend(folded.bytes().take(FOLDED_BYTES));
                texts.push(b'\n');
                let rank = held.arrival.rank.as_millis();
                rows.push([texts.len() as u64, rank, slot, origin(Some(block.author()), chat)]);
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
                page.places.push(hit);
            }
        }
        let mut placed = Vec::from_iter(page.messages.drain(..).zip(page.places.drain(..)));
        placed.sort_by_key(|(message, _)| std::cmp::Reverse((message.time, message.seq)));
        (page.messages, page.places) = placed.into_iter().unzip();
        Ok(())
    }

    fn matches_terms(&self, message: &Message, terms: &Terms) -> StoreResult<bool> {
        let is_elsewhere = terms.author.is_some_and(|author| author != message.author)
            || terms.chat.is_some_and(|chat| Some(chat) != message.space.id);
        Ok(match &terms.tag {
            _ if is_elsewhere => false,
            None => terms.are_in(&words_of(message)),
            Some(tag) => {
                let (me, home) = (self.identity.id(), (None, Showing::ALL));
                message.tags.iter().any(|typed| text::fold_spelling(typed) == *tag)
                    && social::feed::place_of(self.txn, me, message.id, home)?.is_some()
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
        let (rows, end) = (rows::decode(rows, |_| true)?, |row: &[u64; 4]| row[0] as usize);
        let finders: Vec<_> = self.terms.words.iter().map(Finder::new).collect();
        let Some((longest, others)) = finders.split_first() else { return Some(()) };
        let Terms { author, chat, .. } = self.terms;
        let mask = origin(
            author.map(|_| AgentId::from_bytes([0xff; 32])),
            chat.map(|_| SpaceId::from_bytes([0xff; 32])),
        );
        let mut start = 0;
        while let Some(offset) = longest.find(texts.get(start..)?) {
            let at = rows.partition_point(|row| end(row) <= start + offset);
            let row = rows.get(at).filter(|row| end(row) > start)?;
            let text =
                texts.get(at.checked_sub(1).map_or(0, |before| end(&rows[before]))..end(row))?;
            let hit = Cursor(row[1], row[2]);
            if hit <= self.from
                && row[3] & mask == origin(author, chat)
                && others.iter().all(|word| word.find(text).is_some())
            {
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
    fn words_in_quotation_marks_have_to_stand_together() {
        for sought in ["\"plum tart\" warm", "warm “Plum  tart”", "«plum tart»"] {
            assert!(Terms::words(sought).are_in("A warm plum\ntart"), "{sought}");
            assert!(!Terms::words(sought).are_in("A warm tart of plum"), "{sought}");
        }
        assert!(Terms::words("12\" tart plum").are_in("plum tart, 12 inches"));
    }

    #[test]
    fn a_persian_word_is_found_however_its_parts_are_joined() {
        for written in ["می\u{200c}خواهم", "می خواهم", "میخواهم"] {
            assert!(Terms::words("می\u{200c}خواهم").are_in(written), "{written}");
        }
    }
}
