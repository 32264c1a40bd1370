//! Spreading address blocks, to their author's friends and to the members of groups that the
//! author has written in. A mere follower is sent none.
//!
//! Two peers compare what they hold when they link or become closer, and pass on each change.

use std::collections::{BTreeMap, BTreeSet};

use super::step::Step;
use crate::id::AgentId;
use crate::lace::Chain;
use crate::link::{self, LinkId, whereabouts};
use crate::private::{Roster, roster};
use crate::social::follow;
use crate::store::{Stored, Txn};
use crate::wire::{AddressBlock, Channel, Edition, Frame};
use crate::{Address, Settings, limits};

/// As many of the largest blocks, and of editions, as fit a frame.
const BLOCKS_PER_FRAME: usize = 128;
const MOST_EDITIONS: usize = 7000;

/// What a step has to say about addresses when it ends.
#[derive(Default)]
pub(super) struct Gossip {
    /// The links on which to list what we hold, and whether to ask for their list too.
    comparisons: BTreeMap<LinkId, bool>,
    /// Whose blocks to send, and to whom, if not to everyone who may have them.
    offers: BTreeSet<(Option<AgentId>, AgentId)>,
    /// Who has just sent us whose.
    heard: BTreeSet<(LinkId, AgentId)>,
}

/// Decides whose addresses one peer may have.
pub(super) struct Confidant<'t> {
    txn: &'t Txn<'t>,
    me: AgentId,
    peer: AgentId,
    is_friend: bool,
    groups: Vec<Roster<'t>>,
}

impl<'t> Confidant<'t> {
    pub(super) fn new(txn: &'t Txn<'t>, me: AgentId, peer: AgentId) -> Stored<Self> {
        let mut groups = Vec::new();
        for roster in roster::all(txn)? {
            if roster.has_both(me, peer)? {
                groups.push(roster);
            }
        }
        Ok(Self { txn, me, peer, is_friend: follow::are_friends(txn, me, peer)?, groups })
    }

    fn is_nobody(&self) -> bool {
        !self.is_friend && self.groups.is_empty()
    }

    pub(super) fn may_locate(&self, agent: AgentId) -> Stored<bool> {
        let are_friends = |other| follow::are_friends(self.txn, agent, other);
        if self.is_friend
            && are_friends(self.peer)?
            && are_friends(self.me)?
            && whereabouts::are_friends_known(self.txn, agent)?
        {
            return Ok(true);
        }
        for roster in &self.groups {
            if roster.is_member(agent)? && !Chain::all_of(self.txn, roster.topic(agent))?.is_empty()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// All the blocks that they may have.
    fn blocks(&self) -> Stored<Vec<AddressBlock>> {
        let mut allowed = Vec::new();
        for entry in whereabouts::all(self.txn).take_while(|_| !self.is_nobody()) {
            let (agent, blocks) = entry?;
            if self.may_locate(agent)? {
                allowed.extend(blocks);
            }
        }
        Ok(allowed)
    }
}

impl Step<'_> {
    /// Writes a new address block, if this device is on the network and anything in it has changed.
    pub(super) fn announce(&mut self) -> Stored<()> {
        let situation = &mut self.engine.situation;
        situation.weigh(&mut self.cx.txn)?;
        let Some(interfaces) = &situation.interfaces else { return Ok(()) };
        let own = situation.addresses(&self.cx.txn, interfaces)?;
        let direct = own.iter().filter(|(address, source)| link::is_direct(address, *source));
        situation.checks.concern(direct.map(|(address, _)| address.clone()).collect());

        let addresses = own.into_iter().map(|(address, _)| address).collect();
        let always_on = Settings::load(&self.cx.txn)?.always_on;
        if let Some(block) =
            whereabouts::announce(&self.cx, self.engine.device, addresses, always_on)?
        {
            whereabouts::keep(&mut self.cx.txn, &block)?;
            self.offer_address(self.cx.me, None);
        }
        self.ask_for_test()
    }

    pub(super) fn own_addresses(&self, interfaces: &[Address]) -> Stored<Vec<Address>> {
        let own = self.engine.situation.addresses(&self.cx.txn, interfaces)?;
        Ok(own.into_iter().map(|(address, _)| address).collect())
    }

    pub(super) fn compare_addresses(&mut self, link: LinkId, asks: bool) {
        *self.gossip.comparisons.entry(link).or_default() |= asks;
    }

    /// `to`, or anyone, may have just become someone who may locate `agent`.
    pub(super) fn offer_address(&mut self, agent: AgentId, to: Option<AgentId>) {
        if to.is_none_or(|to| self.engine.links.established_with(to).is_some()) {
            self.gossip.offers.insert((to, agent));
        }
    }

    /// Sends a peer the blocks that are missing from their list.
    pub(super) fn compared(
        &mut self,
        link: LinkId,
        peer: AgentId,
        theirs: &[Edition],
    ) -> Stored<()> {
        let theirs: BTreeMap<_, _> =
            theirs.iter().map(|e| ((e.agent, e.device), e.counter)).collect();
        let mut blocks = Confidant::new(&self.cx.txn, self.cx.me, peer)?.blocks()?;
        blocks.retain(|AddressBlock { edition, .. }| {
            theirs.get(&(edition.agent, edition.device)) < Some(&edition.counter)
        });
        self.send_addresses(link, &blocks);
        Ok(())
    }

    pub(super) fn located(
        &mut self,
        link: LinkId,
        peer: AgentId,
        blocks: Vec<AddressBlock>,
    ) -> Stored<()> {
        if self.is_stranger(peer)? {
            return Ok(());
        }
        for block in blocks {
            let agent = block.edition.agent;
            self.gossip.heard.insert((link, agent));
            if follow::follows(&self.cx.txn, self.cx.me, agent)?
                || !self.groups_with(agent)?.is_empty()
            {
                // Had the link with its author been in order, it would have come by that first.
                if self.keep_address(&block)? && agent != peer {
                    self.doubt_links_with(agent, &block.location.addresses);
                }
                continue;
            }
            // It may have overtaken the act that makes its author a member.
            if self.engine.unplaced.len() >= limits::UNPLACED_ADDRESSES {
                self.engine.unplaced.pop_first();
            }
            self.engine.unplaced.insert(agent, block);
        }
        Ok(())
    }

    /// An act has named `agent`, whose address may have come before it.
    pub(super) fn adopt_address(&mut self, agent: AgentId) -> Stored<()> {
        let block = self.engine.unplaced.remove(&agent);
        block.map_or(Ok(()), |block| self.keep_address(&block).map(drop))
    }

    /// Says whether the block is news of someone else.
    pub(super) fn keep_address(&mut self, block: &AddressBlock) -> Stored<bool> {
        let agent = block.edition.agent;
        if !whereabouts::keep(&mut self.cx.txn, block)? {
            return Ok(false);
        }
        self.offer_address(agent, None);
        if agent == self.cx.me {
            // Another copy of this device must not be answered, or the two would never stop.
            self.engine.dialer.try_now(self.cx.now.uptime, agent);
            self.cx.changes.people = true;
            return Ok(false);
        }
        self.locate(agent, &block.location.addresses)?;
        self.engine.dialer.try_now(self.cx.now.uptime, agent);
        self.cx.changes.people = true;
        self.stir_groups_with(agent).map(|()| true)
    }

    pub(super) fn gossip(&mut self) -> Stored<()> {
        let Gossip { comparisons, offers, heard } = std::mem::take(&mut self.gossip);
        let mut offered = Vec::new();
        for (to, agent) in offers {
            let blocks = whereabouts::of(&self.cx.txn, agent)?;
            offered.extend((!blocks.is_empty()).then_some((to, agent, blocks)));
        }
        if offered.is_empty() && comparisons.is_empty() {
            return Ok(());
        }
        for (link, peer) in self.engine.links.established().collect::<Vec<_>>() {
            let is_for_them = |(to, agent, _): &&(Option<AgentId>, AgentId, _)| {
                to.is_none_or(|to| to == peer) && !heard.contains(&(link, *agent))
            };
            if !comparisons.contains_key(&link) && !offered.iter().any(|offer| is_for_them(&offer))
            {
                continue;
            }
            let (confidant, mut blocks) =
                (Confidant::new(&self.cx.txn, self.cx.me, peer)?, Vec::new());
            for (_, agent, theirs) in offered.iter().filter(is_for_them) {
                if confidant.may_locate(*agent)? {
                    blocks.extend(theirs.iter().cloned());
                }
            }
            if let Some(&asks) = comparisons.get(&link).filter(|_| !confidant.is_nobody()) {
                let editions = confidant.blocks()?.into_iter().map(|block| block.edition);
                let editions = editions.take(MOST_EDITIONS).collect();
                self.cx.send(link, Channel::Control, Frame::Editions { editions, asks });
            }
            self.send_addresses(link, &blocks);
        }
        Ok(())
    }

    fn send_addresses(&mut self, link: LinkId, blocks: &[AddressBlock]) {
        for blocks in blocks.chunks(BLOCKS_PER_FRAME) {
            self.cx.send(link, Channel::Control, Frame::Addresses(blocks.to_vec()));
        }
    }
}
