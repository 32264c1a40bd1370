//! Mentions: an `@` and a name, which may have spaces in it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};
use unicode_normalization::char::is_combining_mark;

use super::{fold_spelling, is_unspaced};
use crate::format::id::{AgentId, Prefix};
use crate::format::limits;

pub(crate) const SIGNS: [char; 2] = ['@', '＠'];
/// The most characters in a label: a name, and the suffix that distinguishes it from the same name
/// of someone else's.
const LONGEST_LABEL: usize = limits::NAME_CHARS + 20;

/// The range of bytes in a text that mentions `agent`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct Mention {
    #[n(0)]
    pub(crate) start: u32,
    #[n(1)]
    pub(crate) end: u32,
    #[n(2)]
    pub(crate) agent: AgentId,
}

impl Mention {
    /// The mention's range in `text`, or `None` if the author gave a range that is invalid or does
    /// not begin with an `@`.
    pub(super) fn place_in(self, text: &str) -> Option<Range<usize>> {
        let at = self.start as usize..self.end as usize;
        text.get(at.clone()).filter(|typed| typed.starts_with(SIGNS)).map(|_| at)
    }
}

/// The people who can be mentioned, indexed by every name that they go by.
#[derive(Default)]
pub(crate) struct Directory {
    names: BTreeMap<String, BTreeSet<AgentId>>,
    first_names: BTreeMap<String, BTreeSet<AgentId>>,
}

impl Directory {
    pub(crate) fn add(&mut self, agent: AgentId, name: &str) {
        let name = fold_spelling(name);
        let first = name.split(' ').next().unwrap_or_default();
        self.first_names.entry(first.into()).or_default().insert(agent);
        self.names.entry(name).or_default().insert(agent);
    }

    /// The one person whom `typed` can mean: by name, by first name or by the start of their id.
    pub(crate) fn find(&self, typed: &str) -> Option<AgentId> {
        let only =
            |agents: &BTreeSet<AgentId>| agents.first().copied().filter(|_| agents.len() == 1);
        if let Some(prefix) = Prefix::parse(typed).filter(|_| Prefix::is_long(typed)) {
            let everyone = self.names.values().flatten().copied();
            let known = only(&everyone.filter(|agent| prefix.matches(agent.as_bytes())).collect());
            return known.or(typed.parse().ok());
        }
        // Folding trims, but a mention neither begins nor ends in a space.
        let typed = Some(typed).filter(|it| it.trim() == *it).map(fold_spelling)?;
        self.names.get(&typed).or(self.first_names.get(&typed)).and_then(only)
    }

    /// The mentions in `text`. The longest name wins, and one that fits two people mentions nobody.
    pub(crate) fn mentions_in(&self, text: &str) -> Vec<Mention> {
        let mention = |(start, sign): (usize, &str)| {
            let rest = &text[start + sign.len()..];
            let ends = rest.char_indices().skip(1).take(LONGEST_LABEL);
            let ends = ends.filter(|(end, _)| !word_goes_on(&rest[*end..]));
            let whole = Some(rest.len()).filter(|_| rest.chars().nth(LONGEST_LABEL).is_none());
            let ends: Vec<_> = ends.map(|(end, _)| end).chain(whole).collect();
            let (end, agent) =
                ends.into_iter().rev().find_map(|end| Some((end, self.find(&rest[..end])?)))?;
            let end = start + sign.len() + end;
            let is_address = begins_a_host(&text[end..]) || text[end..].starts_with("://");
            (!is_address).then_some(Mention { start: start as u32, end: end as u32, agent })
        };
        let (mut mentions, mut tried) = (Vec::<Mention>::new(), 0);
        for (at, sign) in text.match_indices(SIGNS) {
            let since_last = mentions.last().and_then(|last| text.get(last.end as usize..at));
            if matches!(since_last, Some("/" | "&")) || may_precede_a_mention(&text[..at]) {
                mentions.extend(mention((at, sign)));
                tried += 1;
            }
            if tried == limits::MENTIONS {
                break;
            }
        }
        mentions
    }
}

fn continues_a_word(c: char) -> bool {
    c.is_alphanumeric() && !is_unspaced(c) || c == '_'
}

/// Whether `rest` continues the word before it. An underscore at the end of a word does not, since
/// it closes emphasis.
fn word_goes_on(rest: &str) -> bool {
    let rest = rest.strip_prefix('_').unwrap_or(rest);
    rest.starts_with(|c| continues_a_word(c) || is_combining_mark(c))
}

/// Whether an `@` after `text` can begin a mention. After a letter it is part of a mail address,
/// after a slash it is part of a web address, and after other symbols it is part of a masked swear
/// word. The letters "RT" are an exception, since they are a customary prefix of reposts.
pub fn may_precede_a_mention(text: &str) -> bool {
    let before_rt = ["RT", "rt"].iter().find_map(|rt| text.strip_suffix(rt));
    let is_sign = |c| SIGNS.contains(&c) || "/!#$%&*".contains(c);
    match text.trim_end_matches(['*', '_']) {
        // Asterisks and underscores that open *bold* or _italic_ text.
        before if before.len() < text.len() => {
            before.chars().next_back().is_none_or(char::is_whitespace)
        }
        _ => !before_rt.unwrap_or(text).ends_with(|c| continues_a_word(c) || is_sign(c)),
    }
}

/// Whether `text` makes the name before it an address on another network, as in `@ada@example.org`.
fn begins_a_host(text: &str) -> bool {
    text.strip_prefix(SIGNS).is_some_and(|host| host.starts_with(char::is_alphanumeric))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mentioned(text: &str) -> Vec<(&str, u8)> {
        let mut directory = Directory::default();
        for (n, name) in
            (1..).zip(["Ann", "Ann Lee", "Zoë Ray", "太郎", "Bob One", "Bob Two", "O'Neil", "علی"])
        {
            directory.add(AgentId::from_bytes([n; 32]), name);
        }
        let mentions = directory.mentions_in(text).into_iter();
        mentions.map(|it| (&text[it.place_in(text).unwrap()], it.agent.as_bytes()[0])).collect()
    }

    #[test]
    fn the_longest_name_that_fits_one_person_is_meant() {
        assert_eq!(mentioned("@ann lee and @Ann Leeds"), [("@ann lee", 2), ("@Ann", 1)]);
        assert_eq!(mentioned("(@ZOE\u{308}), @Bob Two's"), [("@ZOE\u{308}", 3), ("@Bob Two", 6)]);
        assert_eq!(mentioned("ねえ＠太郎さん @04040404"), [("＠太郎", 4), ("@04040404", 4)]);
        assert_eq!(mentioned("@Ann/@Zoë&@太郎"), [("@Ann", 1), ("@Zoë", 3), ("@太郎", 4)]);
        assert_eq!(mentioned("@Bob @Anna me@ann.org example.org/@ann @ @"), []);
    }

    #[test]
    fn a_name_is_the_same_from_any_keyboard() {
        assert_eq!(mentioned("thanks @O’Neil and @علي"), [("@O’Neil", 7), ("@علي", 8)]);
    }

    #[test]
    fn a_sign_that_is_part_of_something_else_mentions_nobody() {
        for text in [
            "what the f!@Ann",
            "$#*@Ann",
            "write to @Ann@example.org",
            "ART@Ann",
            "@ Ann",
            "my_@Ann",
            "@Ann_x",
        ] {
            assert_eq!(mentioned(text), [], "{text}");
        }
        for text in [
            "RT@Ann plums",
            "so rt@Ann",
            "RT:@Ann",
            ".@Ann",
            "*@Ann*",
            "**@Ann**",
            "_@Ann_",
            "Hi! @Ann !",
        ] {
            assert_eq!(mentioned(text), [("@Ann", 1)], "{text}");
        }
    }
}
