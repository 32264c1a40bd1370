//! Reading how we can be reached, and why someone else cannot.

use super::Query;
use crate::Address;
use crate::address::Scope;
use crate::id::AgentId;
use crate::social::profile;
use crate::store::{StoreError, Stored};
use crate::view::{
    Absence, Attempt, CatchUp, Cause, DialOutcome, Network, OwnAddress, Party, Reachability,
};

impl Query<'_> {
    /// Where this device is on the network, and how it knows.
    pub fn network(&self) -> Result<Network, StoreError> {
        let situation = &self.engine.situation;
        let Some(interfaces) = &situation.interfaces else { return Ok(Network::default()) };
        let own = |(address, source): (Address, _)| OwnAddress {
            address: address.to_string(),
            source,
            reached: situation.checks.reached(&address),
        };
        Ok(Network {
            addresses: situation.addresses(&self.txn, interfaces)?.into_iter().map(own).collect(),
            mapping: situation.mapping,
            stun: situation.stun,
            discovery: situation.discovery,
        })
    }

    /// How far catching up has got, while it goes on.
    pub fn catch_up(&self) -> Result<Option<CatchUp>, StoreError> {
        self.engine.sync.catch_up(&self.txn)
    }

    /// From how far away this device can be dialled now.
    pub fn reachability(&self) -> Result<Reachability, StoreError> {
        let interfaces = self.engine.situation.interfaces.as_deref();
        interfaces.map_or(Ok(Reachability::Offline), |interfaces| self.reachability_at(interfaces))
    }

    /// From how far away a code works that is made while the interfaces have these addresses.
    pub fn reachability_at(&self, interfaces: &[Address]) -> Result<Reachability, StoreError> {
        let situation = &self.engine.situation;
        Ok(situation.reachability(&situation.addresses(&self.txn, interfaces)?))
    }

    /// Why `agent`, whom we follow, is not linked. A node that is not on the network has no idea.
    pub(super) fn absence(&self, agent: AgentId) -> Stored<Option<Absence>> {
        if self.engine.situation.interfaces.is_none() {
            return Ok(None);
        }
        let (seen_by, unseen_by) = (self.witnesses(agent, true)?, self.witnesses(agent, false)?);
        let tried = self.engine.dialer.failure(agent);
        let routed = || tried.iter().filter(|(_, outcome)| *outcome <= DialOutcome::Silent);
        let cause = if routed().any(|(_, outcome)| *outcome == DialOutcome::Incompatible) {
            Cause::Incompatible
        } else if self.engine.dialer.addresses(&self.txn, agent)?.is_empty() {
            Cause::NoAddress
        } else if tried.is_empty() {
            Cause::Trying
        } else if !seen_by.is_empty() {
            Cause::Blocked
        } else if !unseen_by.is_empty() {
            Cause::Away
        } else if routed().next().is_none() {
            Cause::NoRoute
        } else if tried.iter().all(|(address, _)| address.scope() != Scope::Internet) {
            Cause::LocalOnly
        } else {
            Cause::Silent
        };
        let attempt =
            |(at, outcome): &(Address, _)| Attempt { address: at.to_string(), outcome: *outcome };
        Ok(Some(Absence { cause, tried: tried.iter().map(attempt).collect(), seen_by, unseen_by }))
    }

    fn witnesses(&self, agent: AgentId, is_there: bool) -> Stored<Vec<Party>> {
        let links = self.engine.meetings.witnesses(agent, is_there);
        let peers = links.filter_map(|link| self.engine.links.get(link)).map(|link| link.agent);
        let party = |peer| profile::party(&self.txn, self.me, peer);
        let mut parties = peers.map(party).collect::<Stored<Vec<_>>>()?;
        parties.sort_by_cached_key(|party| (party.label.clone(), party.id));
        parties.dedup();
        Ok(parties)
    }
}
