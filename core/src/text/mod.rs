//! What people write, and what a reader sees in it: links, hashtags and mentions.
//!
//! Links and tags are found anew at each reading. Whom a mention means depends on whom its author
//! knew, so that travels with the text.

mod emoji;
mod fold;
mod links;
pub(crate) mod mentions;
mod tags;

use serde::{Deserialize, Serialize};

pub(crate) use self::emoji::{canonical as canonical_emoji, check as check_emoji, is_reaction};
pub(crate) use self::fold::{fold, fold_case, is_invisible};
use self::mentions::Mention;
use crate::files::Enclosure;
use crate::view::{Mark, Target};
use crate::{Error, limits};

/// A message that is about to be written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Composition {
    /// What it says. It may be empty if there are attachments.
    pub text: String,
    /// The files that go with it, which the driver already holds.
    #[serde(default)]
    pub attachments: Vec<Enclosure>,
}

impl Composition {
    /// `text` with these files.
    pub fn new(text: impl Into<String>, attachments: Vec<Enclosure>) -> Self {
        Self { text: text.into(), attachments }
    }

    /// Whether it can be a message.
    pub fn check(&self) -> Result<(), Error> {
        match check_text(&self.text) {
            Err(Error::Empty(_)) if !self.attachments.is_empty() => {}
            other => other?,
        }
        Enclosure::check_count(self.attachments.len())?;
        self.attachments.iter().try_for_each(Enclosure::check)
    }
}

impl From<String> for Composition {
    fn from(text: String) -> Self {
        Self::new(text, Vec::new())
    }
}

impl From<&str> for Composition {
    fn from(text: &str) -> Self {
        Self::new(text, Vec::new())
    }
}

/// What a message says, in any space. The order of the fields is the format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Words {
    pub(crate) text: String,
    pub(crate) mentions: Vec<Mention>,
    pub(crate) attachments: Vec<Enclosure>,
}

impl Words {
    pub(crate) fn is_within_limits(&self) -> bool {
        self.text.len() <= limits::TEXT_BYTES
            && self.mentions.len() <= limits::MENTIONS
            && self.attachments.len() <= limits::ATTACHMENTS
            && self.attachments.iter().all(|enclosure| enclosure.check().is_ok())
    }

    /// The parts of the text that lead somewhere, in order. A link wins over whatever is inside it.
    pub(crate) fn marks(&self) -> Vec<Mark> {
        let text = &*self.text;
        let links = links::find(text).into_iter().map(|(at, url)| (at, Target::Link(url)));
        let mentions = self
            .mentions
            .iter()
            .filter_map(|mention| Some((mention.place_in(text)?, Target::Mention(mention.agent))));
        let tags = tags::find(text).map(|(at, tag)| (at, Target::Tag(tag.into())));

        let mut marks: Vec<Mark> = Vec::new();
        for (at, target) in links.chain(mentions).chain(tags) {
            let next = marks.partition_point(|mark| mark.end <= at.start);
            if marks.get(next).is_none_or(|next| at.end <= next.start) {
                marks.insert(next, Mark { start: at.start, end: at.end, target });
            }
        }
        marks
    }
}

/// Whether `text` can be the text of a message.
pub fn check_text(text: &str) -> Result<(), Error> {
    if text.len() > limits::TEXT_BYTES {
        return Err(Error::Limit {
            what: "a message",
            limit: limits::TEXT_BYTES,
            unit: "bytes (32 KiB)",
        });
    }
    if text.chars().all(|c| c.is_whitespace() || is_invisible(c)) {
        return Err(Error::Empty("message"));
    }
    Ok(())
}

/// Whether `c` is of a script that puts no space between a word and what follows it.
fn is_unspaced(c: char) -> bool {
    matches!(c,
        '\u{e00}'..='\u{109f}' // Thai, Lao, Tibetan and Burmese
        | '\u{1780}'..='\u{17ff}' // Khmer
        | '\u{3005}'..='\u{9fff}' | '\u{ff66}'..='\u{ff9f}' | '\u{20000}'..='\u{323af}' // kana and Han
        | '\u{ac00}'..='\u{d7af}' // Hangul, whose particles follow a name directly
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::id::AgentId;

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn marks_are_in_order_and_on_whole_letters_whatever_the_author_claims(
            text in "([#＃@a-c1é日・ ./:]|https?://|\\.com|\\PC){0,40}",
            claims in prop::collection::vec((0..60u32, 0..60u32), 0..4),
        ) {
            let agent = AgentId::from_bytes([1; 32]);
            let mentions = claims.into_iter().map(|(start, end)| Mention { start, end, agent }).collect();
            let words = Words { text, mentions, attachments: Vec::new() };
            let mut end = 0;
            for mark in words.marks() {
                prop_assert!(end <= mark.start && mark.start < mark.end);
                prop_assert!(words.text.get(mark.start..mark.end).is_some());
                end = mark.end;
            }
        }
    }
}
