//! Resolving what the user has typed (an id, an id prefix or a name) to a person, a chat or a
//! message.
//!
//! Other people choose their own names and those of their groups, and can change them at any time.
//! So a name selects something only if nothing else has that name or has ever had it.

use std::collections::BTreeSet;

use crate::format::error::{Error, Thing};
use crate::format::id::{AgentId, Prefix};
use crate::format::limits;
use crate::format::text::{fold, fold_spelling};
use crate::lace::store::StoreResult;
use crate::state::social::told_apart;

/// The most candidates that an error about an ambiguous name lists.
const MOST_LISTED: usize = 10;

/// An id, an id prefix or a name, as the user typed it.
pub(crate) struct Given<'a> {
    pub(crate) text: &'a str,
    /// The text as an id prefix, if it is acceptable as one.
    pub(crate) prefix: Option<Prefix>,
    /// Whether the text was given to a command that writes.
    pub(crate) writes: bool,
    folded: String,
}

/// How a candidate matches the typed text, from the strongest match to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    /// A nickname. The user chose it, so nobody else can claim it.
    Nickname,
    /// A whole id or a long prefix. It beats a name, since anyone can set their name to an id.
    LongId,
    Name,
    FormerName,
    /// A short id prefix. It loses to a name, since names such as "ada" and "dad" are valid hex.
    ShortId,
}

#[derive(Clone, Copy)]
pub(crate) struct Match<T> {
    pub(crate) thing: T,
    pub(crate) fit: Fit,
    /// How distant the candidate is from the user socially. A distant candidate never makes a
    /// closer one ambiguous, or any stranger could make a friend's name unusable by copying it.
    pub(crate) distance: u8,
}

impl<'a> Given<'a> {
    /// A command that `writes` does not accept a short id prefix, since a mistyped name could be
    /// one.
    pub(crate) fn new(text: &'a str, writes: bool) -> Self {
        let text = text.trim();
        let prefix = Prefix::parse(text).filter(|_| !writes || Prefix::is_long(text));
        Self { text, prefix, writes, folded: fold_spelling(text) }
    }

    pub(crate) fn is_long_id(&self) -> bool {
        Prefix::is_long(self.text)
    }

    pub(crate) fn fit_of_id(&self, id: &[u8; 32]) -> Option<Fit> {
        let fit = if self.is_long_id() { Fit::LongId } else { Fit::ShortId };
        self.prefix.filter(|prefix| prefix.matches(id)).map(|_| fit)
    }

    /// The text as a folded name, or `None` if it is a whole id, which is never treated as a name.
    pub(crate) fn name(&self) -> Option<&str> {
        self.text.parse::<AgentId>().is_err().then_some(&*self.folded)
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.name() == Some(&fold_spelling(name))
    }

    /// Whether `name` contains every word of the text, ignoring accents and punctuation.
    pub(crate) fn is_part_of(&self, name: &str) -> bool {
        let words = |text: &str| -> BTreeSet<String> {
            let folded = fold(text);
            let words = folded.split(|c: char| !c.is_alphanumeric());
            words.filter(|word| !word.is_empty()).map(Into::into).collect()
        };
        let given = words(self.text);
        !given.is_empty() && given.is_subset(&words(name))
    }

    /// The folded names that the text may be giving for `agent`: the text itself and, if it ends in
    /// the suffix that tells `agent` apart from namesakes, the part before that suffix.
    pub(crate) fn names_for(&self, agent: AgentId) -> impl Iterator<Item = &str> {
        let in_label = self.name().and_then(|it| it.strip_suffix(&told_apart(agent, "")));
        self.name().into_iter().chain(in_label)
    }

    /// Whether the text refers to `agent` by `name`, with or without their distinguishing suffix.
    pub(crate) fn calls(&self, agent: AgentId, name: &str) -> bool {
        let name = fold_spelling(name);
        self.names_for(agent).any(|given| given == name)
    }

    /// The single item among `matches`, which were found by id. If there are none or several, the
    /// error names the `kind` of thing sought.
    pub(crate) fn only<T>(
        &self,
        matches: impl IntoIterator<Item = T>,
        kind: Thing,
    ) -> Result<T, Error> {
        let mut matches = matches.into_iter().peekable();
        if matches.peek().is_none() && self.prefix.is_none() && Prefix::parse(self.text).is_some() {
            return Err(Error::ShortId { kind, given: self.text.into(), least: limits::ID_DIGITS });
        }
        crate::format::error::only(matches, kind, self.text)
    }

    /// The single item among the [`best`] matches. If there are several, the error lists them,
    /// using `describe` for each.
    pub(crate) fn choose<T: Copy + Ord>(
        &self,
        best: &[Match<T>],
        kind: Thing,
        describe: impl Fn(T) -> StoreResult<String>,
    ) -> Result<T, Error> {
        if best.len() < 2 {
            return self.only(best.iter().map(|it| it.thing), kind);
        }
        let line = |it: &Match<T>| {
            let remark = if it.fit == Fit::FormerName { ", called so before" } else { "" };
            Ok(describe(it.thing)? + remark)
        };
        let mut matches =
            best.iter().take(MOST_LISTED).map(line).collect::<StoreResult<Vec<_>>>()?;
        matches.extend(
            (best.len() > MOST_LISTED).then(|| format!("and {} more", best.len() - MOST_LISTED)),
        );
        Err(Error::Several { kind, given: self.text.into(), matches })
    }
}

/// The strongest of `matches`, without duplicates. A match on a former name can make a name
/// ambiguous, but never selects anything by itself.
pub(crate) fn best<T: Copy + Ord>(mut matches: Vec<Match<T>>) -> Vec<Match<T>> {
    matches.sort_by_key(|it| (it.thing, it.fit, it.distance));
    matches.dedup_by_key(|it| it.thing);
    if matches.iter().filter(|it| matches!(it.fit, Fit::Name | Fit::FormerName)).count() == 1 {
        matches.retain(|it| it.fit != Fit::FormerName);
    }
    matches.sort_by_key(|it| (it.fit, it.distance));
    let Some(&Match { fit, distance, .. }) = matches.first() else { return matches };
    matches.retain(|it| match (fit, it.fit) {
        (Fit::FormerName, Fit::FormerName) => true,
        (Fit::Name, Fit::FormerName) => it.distance <= distance,
        _ => (it.fit, it.distance) == (fit, distance),
    });
    matches
}
