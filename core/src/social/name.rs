//! Names: keeping them to one plain line, and telling apart two people who share one.

use std::collections::BTreeSet;

use crate::id::{AgentId, Prefix};
use crate::store::{Stored, Table, Tag, Txn};
use crate::text::fold_case;
use crate::{Error, limits};

/// What someone is called until their name is known.
pub(super) const UNKNOWN: &str = "Someone";

/// Everyone who has a profile here, under each folded name of theirs, and whether it is the one shown.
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

/// A name that somebody else chose, made fit to show.
pub(crate) fn tidy(name: &str) -> String {
    let name: String = one_line(name).chars().take(limits::NAME_CHARS).collect();
    if fold(&name).is_empty() { UNKNOWN.into() } else { name }
}

/// `name` as it would be saved, if it can be someone's name.
pub fn check_name(name: &str) -> Result<String, Error> {
    let name = one_line(name);
    if name.chars().count() > limits::NAME_CHARS {
        return Err(Error::Limit { what: "a name", limit: limits::NAME_CHARS, unit: "characters" });
    }
    if fold(&name).is_empty() { Err(Error::Empty("name")) } else { Ok(name) }
}

/// Drops control characters and those that would turn the text around a name backwards.
fn one_line(name: &str) -> String {
    let is_plain = |c: &char| {
        !c.is_control() && !matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let words =
        name.split_whitespace().map(|word| word.chars().filter(is_plain).collect::<String>());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The form in which two names that a reader would take for one are equal.
fn fold(name: &str) -> String {
    fold_case(name).trim().into()
}

/// Of the `new` names, the first is the one that is shown.
pub(super) fn rename<'n>(
    txn: &mut Txn<'_>,
    agent: AgentId,
    old: impl Iterator<Item = &'n str>,
    new: impl Iterator<Item = &'n str>,
) {
    old.for_each(|name| NAMES.remove(txn, &(fold(name), agent)));
    let new: Vec<_> = new.map(fold).collect();
    new.iter().for_each(|name| NAMES.put(txn, &(name.clone(), agent), &(*name == new[0])));
}

pub(super) fn all<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = Stored<(String, AgentId)>> {
    NAMES.scan(txn, ()).map(|entry| entry.map(|(key, _)| key))
}

/// `name`, with two words drawn from the agent's key if it could be taken for someone else's.
pub(crate) fn label(txn: &Txn<'_>, agent: AgentId, name: &str) -> Stored<String> {
    let mut is_shared = name == UNKNOWN;
    for entry in
        NAMES.scan(txn, fold(name)).filter(|entry| !matches!(entry, Ok((_, false)))).take(2)
    {
        is_shared |= entry?.0.1 != agent;
    }
    Ok(if is_shared { told_apart(agent, name) } else { name.to_owned() })
}

pub(crate) fn told_apart(agent: AgentId, name: &str) -> String {
    let [colour, thing, ..] = agent.as_bytes().map(usize::from);
    format!("{name} ({} {})", COLOURS[colour % COLOURS.len()], THINGS[thing % THINGS.len()])
}

/// The people here who have the name in `given`, which may be a label.
pub(super) fn bearers(txn: &Txn<'_>, given: &str) -> Stored<Vec<(AgentId, String)>> {
    let given = fold(given);
    let names = given.rsplit_once(" (").map(|(name, _)| name).into_iter().chain([&*given]);
    let entries = names.flat_map(|name| NAMES.scan(txn, name));
    entries.map(|entry| entry.map(|((name, agent), _)| (agent, name))).collect()
}

/// Whether `given` is the name or the label of `agent`, whose name is `name`.
pub(crate) fn is_called(agent: AgentId, name: &str, given: &str) -> bool {
    is_name(name, given) || told_apart(agent, &fold(name)) == fold(given)
}

/// Whether `given` is `name`. A whole id never is.
pub(crate) fn is_name(name: &str, given: &str) -> bool {
    given.parse::<AgentId>().is_err() && fold(name) == fold(given)
}

/// Those of `people` whose name or label is `given`, or else whose id begins with it. Names come
/// first unless it is long, since "Ada" and "Dad" are hex.
pub(crate) fn matching<'a>(
    people: impl Iterator<Item = (AgentId, &'a str)> + Clone,
    given: &str,
) -> BTreeSet<AgentId> {
    let prefix = Prefix::parse(given);
    let is_named = |(agent, name): &(AgentId, &str)| is_called(*agent, name, given);
    let named: BTreeSet<_> = people.clone().filter(is_named).map(|(agent, _)| agent).collect();
    let has_prefix = |agent: &AgentId| prefix.is_some_and(|p| p.matches(agent.as_bytes()));
    let by_id: BTreeSet<_> = people.map(|(agent, _)| agent).filter(has_prefix).collect();
    if named.is_empty() || Prefix::is_long(given) && !by_id.is_empty() { by_id } else { named }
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
        assert_eq!(fold("Zoe\u{308}"), fold("ＺＯ\u{200b}Ë"));
    }
}
