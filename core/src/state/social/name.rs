//! Names: keeping them to one plain line, and telling apart two people who share one.

use std::collections::BTreeSet;

use crate::format::error::Error;
use crate::format::id::AgentId;
use crate::format::limits;
use crate::format::text::{fold_case, fold_spelling, is_blank};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// What someone is called until their name is known.
pub(super) const UNKNOWN: &str = "Someone";

/// Everyone who has a profile here, under their folded name and their folded nickname. The value
/// says whether that name is the one displayed.
const NAMES: Table<(String, AgentId), bool> = Table::new(Tag::Names);

#[rustfmt::skip]
const COLOURS: [&str; 32] = [
    "amber", "azure", "black", "blue", "brass", "bronze", "brown", "cherry", "copper", "coral", "cream",
    "crimson", "golden", "green", "grey", "hazel", "indigo", "ivory", "jade", "lemon", "lilac", "mint",
    "olive", "orange", "pearl", "pink", "plum", "ruby", "silver", "teal", "violet", "white",
];
#[rustfmt::skip]
const THINGS: [&str; 32] = [
    "acorn", "anchor", "badger", "bell", "birch", "boat", "brook", "cedar", "cloud", "comet", "crane",
    "drum", "falcon", "fern", "finch", "flute", "harbour", "heron", "kite", "lantern", "maple", "meadow",
    "moon", "otter", "owl", "pebble", "robin", "sail", "star", "swan", "tulip", "willow",
];

/// Cleans up a name that somebody else chose, so that it is safe to display.
pub(crate) fn tidy(name: &str) -> String {
    visible(as_stored(name))
}

/// A name in the form that the tables of profiles and public groups store. A check of the store
/// computes this form again and compares, so it must stay stable.
pub(super) fn as_stored(name: &str) -> String {
    let name: String = one_line(name).chars().take(limits::NAME_CHARS).collect();
    if key(&name).is_empty() { UNKNOWN.into() } else { name }
}

/// A stored name, or [`UNKNOWN`] if it would display as blank.
pub(super) fn visible(name: String) -> String {
    if is_blank(&name) { UNKNOWN.into() } else { name }
}

/// `name` as it would be saved, if it can be someone's name.
pub fn check_name(name: &str) -> Result<String, Error> {
    let name = one_line(name);
    if name.chars().count() > limits::NAME_CHARS {
        return Err(Error::Limit { what: "a name", limit: limits::NAME_CHARS, unit: "characters" });
    }
    if is_blank(&name) { Err(Error::Empty("name")) } else { Ok(name) }
}

/// Collapses whitespace, and drops control characters and the bidirectional controls that could
/// reverse the text around a name.
fn one_line(name: &str) -> String {
    let is_plain = |c: &char| {
        !c.is_control() && !matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let words =
        name.split_whitespace().map(|word| word.chars().filter(is_plain).collect::<String>());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The key under which a name is indexed.
fn key(name: &str) -> String {
    fold_case(name).trim().into()
}

/// The keys to look under for `name` and for names that a reader would mistake for it.
fn keys(name: &str) -> BTreeSet<String> {
    BTreeSet::from([key(name), key(&fold_spelling(name))])
}

/// Replaces `agent`'s `old` names with the `new` ones in the index. The first new name is the one
/// that is displayed.
pub(super) fn rename<'n>(
    txn: &mut Txn<'_>,
    agent: AgentId,
    old: impl Iterator<Item = &'n str>,
    new: impl Iterator<Item = &'n str>,
) {
    old.for_each(|name| NAMES.remove(txn, &(key(name), agent)));
    let new: Vec<_> = new.map(key).collect();
    new.iter().for_each(|name| NAMES.put(txn, &(name.clone(), agent), &(*name == new[0])));
}

pub(super) fn all<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = StoreResult<(String, AgentId)>> {
    NAMES.scan(txn, ()).map(|entry| entry.map(|(key, _)| key))
}

/// `name`, with two words drawn from the agent's key if it could be taken for someone else's.
pub(crate) fn label(txn: &Txn<'_>, agent: AgentId, name: &str) -> StoreResult<String> {
    let mut is_shared = name == UNKNOWN;
    for key in keys(name) {
        for entry in NAMES.scan(txn, key).filter(|entry| !matches!(entry, Ok((_, false)))).take(2) {
            is_shared |= entry?.0.1 != agent;
        }
    }
    Ok(if is_shared { told_apart(agent, name) } else { name.to_owned() })
}

/// `name` with a suffix of two words derived from `agent`'s key, such as "Ann (jade otter)".
pub(crate) fn told_apart(agent: AgentId, name: &str) -> String {
    let [colour, thing, ..] = agent.as_bytes().map(usize::from);
    format!("{name} ({} {})", COLOURS[colour % COLOURS.len()], THINGS[thing % THINGS.len()])
}

/// The known people who have the name `given`, which may include a suffix from [`told_apart`]. The
/// result may include others too.
pub(super) fn people_named(txn: &Txn<'_>, given: &str) -> StoreResult<Vec<AgentId>> {
    let names = given.rsplit_once(" (").map(|(name, _)| name).into_iter().chain([given]);
    let entries = names.flat_map(keys).flat_map(|key| NAMES.scan(txn, key));
    entries.map(|entry| entry.map(|((_, agent), _)| agent)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_plain_line() {
        assert_eq!(tidy("  Ann\n\tLee \u{1b}\u{202e}"), "Ann Lee");
        assert_eq!(tidy("\u{200b} \u{7}"), UNKNOWN);
        assert_eq!(tidy("👩\u{200d}🚀 مریم"), "👩\u{200d}🚀 مریم");
    }

    #[test]
    fn names_that_look_alike_fold_alike() {
        assert_eq!(key("Zoe\u{308}"), key("ＺＯ\u{200b}Ë"));
    }

    #[test]
    fn a_name_that_shows_as_nothing_is_none() {
        let blanks = ["\u{3164}", "\u{2800}", "\u{ffa0}", "\u{115f}\u{1160}", "\u{34f}"];
        for blank in blanks.into_iter().chain([
            "\u{180e} \u{17b4}",
            "\u{fe0e}\u{e0041}",
            "\u{13441}\u{16fe4}",
        ]) {
            assert_eq!(check_name(blank).unwrap_err().code().as_str(), "empty", "{blank:?}");
            assert_eq!(tidy(blank), UNKNOWN);
        }
    }
}
