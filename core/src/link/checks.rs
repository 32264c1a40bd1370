//! Finding out whether the addresses that should be open really are. A friend elsewhere dials them
//! from a port that we have never sent to, so the router has no reason of its own to let that in.

use std::collections::BTreeSet;

use super::LinkId;
use crate::Address;
use crate::view::DialOutcome;

/// Friends who are asked before an address counts as closed for good.
const TESTERS: usize = 3;

#[derive(Default)]
pub(crate) struct Checks {
    /// The addresses in question, and whether each was reached.
    verdicts: Vec<(Address, Option<bool>)>,
    asked: BTreeSet<LinkId>,
    /// A peer does one test for us at a time, so none is asked while an answer is due.
    awaited: Option<LinkId>,
}

impl Checks {
    /// Forgets every verdict.
    pub(crate) fn restart(&mut self) {
        *self = Self { awaited: self.awaited, ..Self::default() };
    }

    /// These are the addresses that should be open now.
    pub(crate) fn concern(&mut self, addresses: Vec<Address>) {
        if !self.verdicts.iter().map(|(address, _)| address).eq(&addresses) {
            let verdicts = addresses.into_iter().map(|at| (at.clone(), self.reached(&at)));
            self.verdicts = verdicts.collect();
            self.asked.clear();
        }
    }

    pub(crate) fn reached(&self, address: &Address) -> Option<bool> {
        self.verdicts.iter().find(|(known, _)| known == address)?.1
    }

    /// Whether there is something to ask, and `link` could be asked it.
    pub(crate) fn would_ask(&self, link: LinkId) -> bool {
        self.awaited.is_none()
            && self.asked.len() < TESTERS
            && !self.asked.contains(&link)
            && self.unproven().next().is_some()
    }

    /// The addresses for `link` to try.
    pub(crate) fn ask(&mut self, link: LinkId) -> Vec<Address> {
        self.asked.insert(link);
        self.awaited = Some(link);
        self.unproven().cloned().collect()
    }

    /// Takes in what `link` found, and says whether that was still of interest.
    pub(crate) fn answered(&mut self, link: LinkId, outcomes: &[(Address, DialOutcome)]) -> bool {
        if self.awaited.take_if(|awaited| *awaited == link).is_none() || !self.asked.contains(&link)
        {
            return false;
        }
        for (address, reached) in &mut self.verdicts {
            match outcomes.iter().find(|(tried, _)| tried == address) {
                Some((_, DialOutcome::Answered | DialOutcome::Incompatible)) => {
                    *reached = Some(true)
                }
                Some((_, DialOutcome::Silent | DialOutcome::UnknownHost)) => {
                    reached.get_or_insert(false);
                }
                // That a friend has no IPv6 says nothing about ours.
                Some((_, DialOutcome::NoRoute)) | None => {}
            }
        }
        true
    }

    pub(crate) fn forget(&mut self, link: LinkId) {
        if self.awaited.take_if(|awaited| *awaited == link).is_some() {
            self.asked.remove(&link);
        }
    }

    fn unproven(&self) -> impl Iterator<Item = &Address> {
        self.verdicts.iter().filter(|(_, reached)| *reached != Some(true)).map(|(at, _)| at)
    }
}
