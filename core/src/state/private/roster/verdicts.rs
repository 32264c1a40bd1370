//! Which roster changes count: a pure function of those that are held.
//!
//! A change counts if its author made it within a [`Term`] as the founder or an admin. Authority
//! runs one way, so that no two changes can void each other:
//!
//! 1. The founders' terms depend only on what founders did.
//! 2. An admin's term is ended only by a founder, by an admin whose own term began before it, or by
//!    themselves. So terms can be settled in the order in which they began.
//! 3. Everything else depends on the terms, and affects none.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{About, Clock, Dot, Entry, Kind, Stamp};
use crate::format::id::AgentId;

/// Every roster change that concerns someone, or the group as a whole.
#[derive(Clone)]
pub(super) struct History {
    pub(super) people: BTreeMap<AgentId, About>,
    pub(super) policies: Vec<Entry>,
}

/// A time for which someone was the founder or an admin.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Term {
    start: Stamp,
    pub(super) is_founders: bool,
    ends: Vec<End>,
}

/// A roster change that ends a term.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct End {
    dot: Dot,
    /// The holder's changes keep their authority only if they are among these.
    spares: Clock,
}

impl End {
    fn at(change: &Entry) -> Self {
        Self { dot: change.stamp.dot, spares: change.stamp.closure() }
    }
}

impl Term {
    pub(super) fn lasts(&self) -> bool {
        self.ends.is_empty()
    }

    /// Whether the holder made the change `stamp` within this term.
    pub(super) fn covers(&self, stamp: &Stamp) -> bool {
        stamp.past.contains(self.start.dot)
            && self.ends.iter().all(|end| end.spares.contains(stamp.dot))
    }

    /// Whether the holder of this term may end the `other`.
    pub(super) fn outranks(&self, other: &Self) -> bool {
        !other.is_founders && (self.is_founders || other.start.past.contains(self.start.dot))
    }

    /// Whether `change` ends this term, or comes before it or after its end.
    fn yields_to(&self, change: &Entry) -> bool {
        let known = change.stamp.closure();
        self.start.follows(change) || self.ends.iter().any(|end| known.contains(end.dot))
    }
}

impl History {
    /// The history as it was for someone who held only the changes `past`.
    pub(super) fn at(&self, past: &Clock) -> Self {
        let mut then = self.clone();
        let lists = then.people.values_mut().map(|about| &mut about.entries);
        for entries in lists.chain([&mut then.policies]) {
            entries.retain(|entry| past.contains(entry.stamp.dot));
        }
        then.judge();
        then
    }

    /// Works out every term and every verdict anew.
    pub(super) fn judge(&mut self) {
        self.people.values_mut().for_each(|about| about.terms.clear());
        self.settle_founders();
        self.settle_admins();

        let of_people = self.people.values().flat_map(|about| {
            let consents = consents(&about.entries);
            Vec::from_iter(
                about.entries.iter().map(|change| self.counts_by(change, about, &consents)),
            )
        });
        let of_group = self.policies.iter().map(|change| self.had_authority(&change.stamp));
        let verdicts: Vec<_> = of_people.chain(of_group).collect();
        let entries = self.people.values_mut().flat_map(|about| &mut about.entries);
        for (entry, counts) in entries.chain(&mut self.policies).zip(verdicts) {
            entry.counts = counts;
        }
    }

    /// Follows the group from each founder to the next.
    fn settle_founders(&mut self) {
        let founding = self.entries().find(|(_, change)| change.kind == Kind::Found);
        let mut next = founding.map(|(founder, change)| (founder, change.stamp.clone()));
        while let Some((founder, start)) = next {
            let theirs = || self.people[&founder].entries.iter();
            let leavings = theirs().filter(|it| it.kind.is_leave() && !start.follows(it));
            let ends = leavings.map(End::at).collect();
            let mut term = Term { start, is_founders: true, ends };

            let transfers: Vec<_> = theirs()
                .filter_map(|change| match change.kind {
                    Kind::HandsOver(heir) => Some((change, heir)),
                    _ => None,
                })
                .filter(|(change, heir)| {
                    term.covers(&change.stamp) && is_consented(change, &self.people[heir].entries)
                })
                .collect();
            let first = transfers
                .iter()
                .filter(|(change, _)| transfers.iter().all(|(it, _)| !change.stamp.follows(it)))
                .min_by_key(|(change, _)| change.id);
            term.ends.extend(first.map(|(change, _)| End::at(change)));
            next = first.map(|(change, heir)| (*heir, change.stamp.clone()));
            self.people.entry(founder).or_default().terms.push(term);
        }
    }

    fn settle_admins(&mut self) {
        let begins_a_term = |it: &Entry| matches!(it.kind, Kind::Promote | Kind::HandsOver(_));
        let starts = self.entries().filter(|(_, change)| begins_a_term(change));
        let mut starts: Vec<_> = starts.map(|(admin, change)| (admin, change.clone())).collect();
        starts.sort_by_key(|(_, change)| (change.stamp.past.len(), change.id));
        for (admin, start) in starts {
            let about = &self.people[&admin];
            if self.counts(&start, about) {
                let mut term = Term { start: start.stamp, is_founders: false, ends: Vec::new() };
                term.ends = self.ends_of(&term, about);
                self.people.entry(admin).or_default().terms.push(term);
            }
        }
    }

    /// The changes that end an admin's `term`.
    fn ends_of(&self, term: &Term, about: &About) -> Vec<End> {
        let later = about.entries.iter().filter(|it| !term.start.closure().contains(it.stamp.dot));
        let (leavings, others): (Vec<_>, Vec<_>) = later.partition(|it| it.kind.is_leave());
        let ends_it = |change: &&Entry| match change.kind {
            Kind::HandsOver(_) => self.counts(change, about),
            Kind::Dismiss(_) | Kind::Remove(_) => {
                self.terms_covering(&change.stamp).any(|theirs| {
                    // A promotion wins over an admin's concurrent removal. Otherwise an admin could
                    // remove a rival by pretending not to have seen the promotion.
                    theirs.outranks(term)
                        && (theirs.is_founders || change.stamp.past.contains(term.start.dot))
                })
            }
            _ => false,
        };
        let others: Vec<_> = others.into_iter().filter(ends_it).collect();

        // A leaving voids the leaver's concurrent changes, so that they cannot backdate any. But it
        // spares what someone above them had built on before hearing of it, so that they cannot
        // undo their old changes by backdating the leaving.
        let end_by_leaving = |leaving: &Entry| {
            let mut end = End::at(leaving);
            for witness in self.by_those_above(term).filter(|it| !it.stamp.follows(leaving)) {
                end.spares.join(&witness.stamp.past);
            }
            end
        };
        leavings
            .into_iter()
            .map(end_by_leaving)
            .chain(others.iter().map(|it| End::at(it)))
            .collect()
    }

    /// The changes that were made within a term that outranks `term`.
    fn by_those_above<'h>(&'h self, term: &'h Term) -> impl Iterator<Item = &'h Entry> {
        self.changes().filter(|it| self.terms_covering(&it.stamp).any(|its| its.outranks(term)))
    }

    pub(super) fn awaits_witness(&self, me: AgentId) -> bool {
        let lasting =
            |about: &About| Vec::from_iter(about.terms.iter().filter(|it| it.lasts()).cloned());
        let ours = self.people.get(&me).map(lasting).unwrap_or_default();
        self.people.iter().filter(|(admin, _)| **admin != me).any(|(admin, about)| {
            lasting(about).iter().filter(|term| ours.iter().any(|it| it.outranks(term))).any(
                |term| {
                    let mut witnessed = Clock::default();
                    self.by_those_above(term).for_each(|it| witnessed.join(&it.stamp.past));
                    let mut theirs = self.changes().filter(|it| it.stamp.by == *admin && it.counts);
                    theirs.any(|it| it.kind != Kind::Witness && !witnessed.contains(it.stamp.dot))
                },
            )
        })
    }

    /// Whether `change` counts, given the terms. `about` is the person whom it concerns.
    fn counts(&self, change: &Entry, about: &About) -> bool {
        self.counts_by(change, about, &about.entries)
    }

    /// Like [`Self::counts`], with their [`consents`] at hand.
    fn counts_by(&self, change: &Entry, about: &About, consents: &[Entry]) -> bool {
        let made_founder = |heir: &About| {
            heir.terms.iter().any(|it| it.is_founders && it.start.dot == change.stamp.dot)
        };
        match change.kind {
            Kind::Found | Kind::Leave { .. } => true,
            Kind::HandsOver(heir) => made_founder(&self.people[&heir]),
            Kind::Inherits => made_founder(about),
            _ if !self.had_authority(&change.stamp) => false,
            Kind::Dismiss(_) | Kind::Remove(_) => about.terms.iter().all(|it| it.yields_to(change)),
            _ => is_consented(change, consents),
        }
    }

    fn had_authority(&self, stamp: &Stamp) -> bool {
        self.terms_covering(stamp).next().is_some()
    }

    fn terms_covering(&self, stamp: &Stamp) -> impl Iterator<Item = &Term> {
        let terms = self.people.get(&stamp.by).into_iter().flat_map(|about| &about.terms);
        terms.filter(move |term| term.covers(stamp))
    }

    fn changes(&self) -> impl Iterator<Item = &Entry> {
        self.entries().map(|(_, change)| change).chain(&self.policies)
    }

    fn entries(&self) -> impl Iterator<Item = (AgentId, &Entry)> {
        self.people.iter().flat_map(|(who, about)| about.entries.iter().map(|it| (*who, it)))
    }
}

/// Those of someone's `entries` that [`is_consented`] looks at: their leavings, and their consents to rejoin.
fn consents(entries: &[Entry]) -> Vec<Entry> {
    let matters =
        |it: &&Entry| matches!(it.kind, Kind::Leave { .. } | Kind::Add { consent: Some(_), .. });
    entries.iter().filter(matters).cloned().collect()
}

/// Whether the subject of `change` had consented to rejoin after each time they left, judging only
/// by `change` and the changes that it follows. `about` holds the changes about them.
pub(super) fn is_consented(change: &Entry, about: &[Entry]) -> bool {
    let known = || about.iter().filter(|other| change.stamp.follows(other)).chain([change]);
    known().all(|leave| has_consented(leave, known()))
}

/// If `change` is a leaving, whether one of the `known` changes carries a later consent to rejoin.
/// It is true for any other kind of change.
pub(super) fn has_consented<'e>(
    change: &Entry,
    known: impl IntoIterator<Item = &'e Entry>,
) -> bool {
    let Kind::Leave { time: left, .. } = change.kind else { return true };
    known
        .into_iter()
        .any(|add| matches!(add.kind, Kind::Add { consent: Some(at), .. } if at > left))
}
