//! Testing whether our public addresses can really be reached. A friend on another network dials
//! them from a port that we have never sent to, so our router cannot mistake the packets for
//! replies.

use std::collections::BTreeSet;

use crate::format::address::Address;
use crate::format::io::LinkId;
use crate::format::view::DialOutcome;

/// How many friends are asked before we stop testing an address that nobody has reached.
const TESTERS: usize = 3;

#[derive(Default)]
pub(crate) struct Checks {
    /// The addresses under test, each with whether it was reached, once that is known.
    verdicts: Vec<(Address, Option<bool>)>,
    asked: BTreeSet<LinkId>,
    /// The link whose answer is outstanding. A peer runs one test for us at a time, so nobody is
    /// asked until it has answered.
    awaited: Option<LinkId>,
}

impl Checks {
    /// Forgets every verdict.
    pub(crate) fn restart(&mut self) {
        *self = Self { awaited: self.awaited, ..Self::default() };
    }

    /// Sets the addresses to test. Verdicts on those that were already being tested are kept.
    pub(crate) fn set_addresses(&mut self, addresses: Vec<Address>) {
        if !self.verdicts.iter().map(|(address, _)| address).eq(&addresses) {
            let verdicts = addresses.into_iter().map(|at| (at.clone(), self.reached(&at)));
            self.verdicts = verdicts.collect();
            self.asked.clear();
        }
    }

    pub(crate) fn reached(&self, address: &Address) -> Option<bool> {
        self.verdicts.iter().find(|(known, _)| known == address)?.1
    }

    /// Whether an address still needs testing, and `link` may be asked to test it now.
    pub(crate) fn would_ask(&self, link: LinkId) -> bool {
        self.awaited.is_none()
            && self.asked.len() < TESTERS
            && !self.asked.contains(&link)
            && self.unproven().next().is_some()
    }

    /// Records that `link` is being asked, and returns the addresses for it to try.
    pub(crate) fn ask(&mut self, link: LinkId) -> Vec<Address> {
        self.asked.insert(link);
        self.awaited = Some(link);
        self.unproven().cloned().collect()
    }

    /// Records the outcomes of the test on `link`. Returns false if they were unasked for or are
    /// out of date.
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
                // The tester has no route, as when it lacks IPv6. That says nothing about our
                // address.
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
