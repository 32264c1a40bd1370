//! Mentions: an `@` and a name, which may have spaces in it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use unicode_normalization::char::is_combining_mark;

use super::{fold_case, is_unspaced};
use crate::id::{AgentId, Prefix};
use crate::limits;

pub(crate) const SIGNS: [char; 2] = ['@', '＠'];
/// A name, and the words that tell it apart.
const LONGEST_LABEL: usize = limits::NAME_CHARS + 20;

/// The bytes of a text that stand for someone.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Mention {
    pub(super) start: u32,
    pub(super) end: u32,
    pub(crate) agent: AgentId,
}

impl Mention {
    /// Its place, if its author has not made that up.
    pub(super) fn place_in(self, text: &str) -> Option<Range<usize>> {
        let at = self.start as usize..self.end as usize;
        text.get(at.clone()).filter(|typed| typed.starts_with(SIGNS)).map(|_| at)
    }
}

/// The people who can be mentioned, by all that they may be called.
#[derive(Default)]
pub(crate) struct Directory {
    names: BTreeMap<String, BTreeSet<AgentId>>,
    first_names: BTreeMap<String, BTreeSet<AgentId>>,
}

impl Directory {
    pub(crate) fn add(&mut self, agent: AgentId, name: &str) {
        let name = fold_case(name);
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
        let typed = fold_case(typed);
        self.names.get(&typed).or(self.first_names.get(&typed)).and_then(only)
    }

    /// The mentions in `text`. The longest name wins, and one that fits two people mentions nobody.
    pub(crate) fn mentions_in(&self, text: &str) -> Vec<Mention> {
        let continues_a_word = |c: char| c.is_alphanumeric() && !is_unspaced(c) || c == '_';
        let mention = |(start, sign): (usize, &str)| {
            let rest = &text[start + sign.len()..];
            let ends = rest.char_indices().skip(1).take(LONGEST_LABEL);
            let ends =
                ends.filter(|(_, next)| !continues_a_word(*next) && !is_combining_mark(*next));
            let whole = Some(rest.len()).filter(|_| rest.chars().nth(LONGEST_LABEL).is_none());
            let ends: Vec<_> = ends.map(|(end, _)| end).chain(whole).collect();
            let (end, agent) =
                ends.into_iter().rev().find_map(|end| Some((end, self.find(&rest[..end])?)))?;
            Some(Mention { start: start as u32, end: (start + sign.len() + end) as u32, agent })
        };
        // After a letter it is part of a mail address, and after a slash, of a web address.
        let begins_a_word =
            |(at, _): &(usize, _)| !text[..*at].ends_with(|c| continues_a_word(c) || c == '/');
        text.match_indices(SIGNS)
            .filter(begins_a_word)
            .take(limits::MENTIONS)
            .filter_map(mention)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mentioned(text: &str) -> Vec<(&str, u8)> {
        let mut directory = Directory::default();
        for (n, name) in (1..).zip(["Ann", "Ann Lee", "Zoë Ray", "太郎", "Bob One", "Bob Two"]) {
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
        assert_eq!(mentioned("@Bob @Anna me@ann.org example.org/@ann @ @"), []);
    }
}
