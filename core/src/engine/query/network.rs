//! Reading how we can be reached, and why someone else cannot.

use super::Query;
use crate::format::address::{Address, Scope};
use crate::format::error::StoreError;
use crate::format::id::AgentId;
use crate::format::view::{
    Absence, Attempt, CatchUp, Cause, DialOutcome, Network, OwnAddress, Party, Reachability,
};
use crate::lace::store::StoreResult;
use crate::state::social::profile;

impl Query<'_> {
    /// This device's addresses, and how it learnt each of them.
    pub fn network(&self) -> Result<Network, StoreError> {
        let situation = &self.engine.paths.situation;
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

    /// The progress of catching up with friends, or `None` if that is not under way.
    pub fn catch_up(&self) -> Result<Option<CatchUp>, StoreError> {
        self.engine.replication.sync.catch_up(&self.txn)
    }

    /// From how far away this device can be dialled now.
    pub fn reachability(&self) -> Result<Reachability, StoreError> {
        let interfaces = self.engine.paths.situation.interfaces.as_deref();
        interfaces.map_or(Ok(Reachability::Offline), |interfaces| self.reachability_at(interfaces))
    }

    /// From how far away an invite code would work, if it were made with these `interfaces`.
    pub fn reachability_at(&self, interfaces: &[Address]) -> Result<Reachability, StoreError> {
        let situation = &self.engine.paths.situation;
        Ok(situation.reachability(&situation.addresses(&self.txn, interfaces)?))
    }

    /// Whether `agent` answered our last dial in a version that we do not speak.
    pub(super) fn is_incompatible(&self, agent: AgentId) -> bool {
        let tried = self.engine.dialling.dialer.failure(agent);
        tried.iter().any(|(_, outcome)| *outcome == DialOutcome::Incompatible)
    }

    /// Why `agent`, whom we follow, is not linked. Returns `None` while this node is off the
    /// network.
    pub(super) fn absence(&self, agent: AgentId) -> StoreResult<Option<Absence>> {
        if self.engine.paths.situation.interfaces.is_none() {
            return Ok(None);
        }
        let (seen_by, unseen_by) =
            (self.links_that_say(agent, true)?, self.links_that_say(agent, false)?);
        let tried = self.engine.dialling.dialer.failure(agent);
        let routed = || tried.iter().filter(|(_, outcome)| *outcome <= DialOutcome::Silent);
        let cause = if self.is_incompatible(agent) {
            Cause::Incompatible
        } else if self.engine.dialling.dialer.addresses(&self.txn, agent)?.is_empty() {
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
        let (engine, tried) = (self.engine, tried.iter().map(attempt).collect());
        let carriers =
            engine.mail.outbox.offers.willing_carriers(&self.txn, &engine.links, self.me, agent)?;
        Ok(Some(Absence { cause, tried, seen_by, unseen_by, carriers: self.parties(carriers)? }))
    }

    fn links_that_say(&self, agent: AgentId, is_there: bool) -> StoreResult<Vec<Party>> {
        let links = self.engine.dialling.meetings.links_that_say(agent, is_there);
        self.parties(links.filter_map(|link| self.engine.links.get(link)).map(|link| link.agent))
    }

    fn parties(&self, peers: impl IntoIterator<Item = AgentId>) -> StoreResult<Vec<Party>> {
        let party = |peer| profile::party(&self.txn, self.me, peer);
        let mut parties = peers.into_iter().map(party).collect::<StoreResult<Vec<_>>>()?;
        parties.sort_by_cached_key(|party| (party.label.clone(), party.id));
        parties.dedup();
        Ok(parties)
    }
}
