//! Spreading address blocks, to their author's friends and to the members of groups that the author
//! has joined. Someone who only follows the author, or whom the author has blocked, is sent none.
//!
//! Two peers compare the editions that they hold when they link, or become friends or fellow
//! members. After that they pass on each change.

use std::collections::{BTreeMap, BTreeSet};

use crate::format::changes::Subject;
use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{self, AddressBlock, Edition, Frame};
use crate::lace::store::StoreResult;
use crate::peers::dialling::{self, Dialling};
use crate::peers::links::{Links, Sender};
use crate::peers::relations::{self, AddressAccess};
use crate::state::contacts::address_blocks;
use crate::state::social::follow;
use crate::state::{Context, devices, lock_out};

/// The number of editions that fit in one frame.
const MOST_EDITIONS: usize = 7000;

#[derive(Default)]
pub(crate) struct AddressGossip {
    /// Address blocks of people whom we do not know yet, kept in case a roster change makes them
    /// fellow members.
    unplaced: BTreeMap<AgentId, AddressBlock>,
    due: Due,
}

/// The address frames to send when this step ends.
#[derive(Default)]
struct Due {
    /// The links on which to list our editions, each with whether to ask for the peer's list too.
    comparisons: BTreeMap<LinkId, bool>,
    /// Pairs of a recipient and the agent whose blocks to send. With no recipient, the blocks go to
    /// every peer who may have them.
    offers: BTreeSet<(Option<AgentId>, AgentId)>,
    /// Pairs of a link and an agent whose block came on it in this step, so that it is not sent
    /// back.
    heard: BTreeSet<(LinkId, AgentId)>,
}

impl AddressGossip {
    /// Queues a list of our editions for `link`. If `asks` is set, the peer answers with its own
    /// list.
    pub(crate) fn compare(&mut self, link: LinkId, asks: bool) {
        *self.due.comparisons.entry(link).or_default() |= asks;
    }

    /// Queues `agent`'s address blocks for every peer who may have them.
    pub(crate) fn offer(&mut self, agent: AgentId) {
        self.due.offers.insert((None, agent));
    }

    /// Queues `agent`'s address blocks for `to` alone, who may have just become entitled to them.
    pub(crate) fn offer_to(&mut self, links: &Links, agent: AgentId, to: AgentId) {
        if links.established_with(to).is_some() {
            self.due.offers.insert((Some(to), agent));
        }
    }

    /// Sends a peer the address blocks that their list lacks, or has in an older edition.
    pub(crate) fn on_editions(
        &mut self,
        cx: &mut Context<'_>,
        Sender { link, agent: peer, .. }: Sender,
        theirs: &[Edition],
        asks: bool,
    ) -> StoreResult<()> {
        if asks {
            self.compare(link, false);
        }
        let theirs: BTreeMap<_, _> =
            theirs.iter().map(|e| ((e.agent, e.device), e.counter)).collect();
        let mut blocks = AddressAccess::new(&cx.txn, cx.me, peer)?.blocks()?;
        blocks.retain(|block| {
            let edition = block.edition;
            theirs.get(&(edition.agent, edition.device)) < Some(&edition.counter)
        });
        send_blocks(cx, link, blocks);
        Ok(())
    }

    pub(crate) fn on_blocks(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        dialling: &mut Dialling,
        Sender { link, agent: peer, .. }: Sender,
        blocks: Vec<AddressBlock>,
    ) -> StoreResult<()> {
        if relations::is_stranger(cx, peer)? {
            return Ok(());
        }
        for block in blocks {
            let agent = block.edition.agent;
            self.due.heard.insert((link, agent));
            if follow::follows(&cx.txn, cx.me, agent)?
                || !relations::groups_with(cx, agent)?.is_empty()
            {
                // A working link with the author would have brought this block first, so any link
                // with them at another address is probed.
                if self.keep(cx, dialling, &block)? && agent != peer {
                    links.probe_all_with(cx, agent, &block.addresses);
                }
                continue;
            }
            // The block may have arrived before the roster change that makes its author a member.
            if self.unplaced.len() >= limits::UNPLACED_ADDRESSES {
                self.unplaced.pop_first();
            }
            self.unplaced.insert(agent, block);
        }
        Ok(())
    }

    /// Stores any address block of `agent`'s that arrived before the roster change that names them.
    pub(crate) fn adopt(
        &mut self,
        cx: &mut Context<'_>,
        dialling: &mut Dialling,
        agent: AgentId,
    ) -> StoreResult<()> {
        let block = self.unplaced.remove(&agent);
        block.map_or(Ok(()), |block| self.keep(cx, dialling, &block).map(drop))
    }

    /// Stores an address block if it is the latest for its device. Returns whether it was stored
    /// and belongs to someone other than us.
    pub(crate) fn keep(
        &mut self,
        cx: &mut Context<'_>,
        dialling: &mut Dialling,
        block: &AddressBlock,
    ) -> StoreResult<bool> {
        let agent = block.edition.agent;
        if !lock_out::accepts(cx, agent, block.succession())?
            || !address_blocks::keep(&mut cx.txn, block)?
        {
            return Ok(false);
        }
        self.offer(agent);
        if agent == cx.me {
            match block.edition {
                Edition { device, .. } if device == cx.device => devices::copy_sighted(cx)?,
                Edition { device, counter, .. } => {
                    devices::sighted(cx, device, Timestamp::from_millis(counter))?
                }
            }
            // We do not answer with a new block of our own. If this one is from another copy of
            // this device, the two copies would answer each other for ever.
            dialling.dialer.try_now(cx.now.uptime, agent);
            cx.changes.note(Subject::Network);
            return Ok(false);
        }
        dialling::note_addresses(cx, agent, &block.addresses)?;
        dialling.dialer.try_now(cx.now.uptime, agent);
        cx.changes.note(Subject::Network);
        dialling.retry_in_groups(cx, agent).map(|()| true)
    }

    /// Sends the lists and address blocks that were queued in this step.
    pub(crate) fn send(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        let Due { comparisons, offers, heard } = std::mem::take(&mut self.due);
        let mut offered = Vec::new();
        for (to, agent) in offers {
            let blocks = address_blocks::of(&cx.txn, agent)?;
            offered.extend((!blocks.is_empty()).then_some((to, agent, blocks)));
        }
        if offered.is_empty() && comparisons.is_empty() {
            return Ok(());
        }
        for (link, peer) in links.established() {
            let is_for_them = |(to, agent, _): &&(Option<AgentId>, AgentId, _)| {
                to.is_none_or(|to| to == peer) && !heard.contains(&(link, *agent))
            };
            if !comparisons.contains_key(&link) && !offered.iter().any(|offer| is_for_them(&offer))
            {
                continue;
            }
            let (access, mut blocks) = (AddressAccess::new(&cx.txn, cx.me, peer)?, Vec::new());
            for (_, agent, theirs) in offered.iter().filter(is_for_them) {
                if access.may_locate(*agent)? {
                    blocks.extend(theirs.iter().cloned());
                }
            }
            if let Some(&asks) = comparisons.get(&link).filter(|_| !access.is_denied_all()) {
                let editions = access.blocks()?.into_iter().map(|block| block.edition);
                let editions = editions.take(MOST_EDITIONS).collect();
                cx.tell(link, Frame::Editions { editions, asks });
            }
            send_blocks(cx, link, blocks);
        }
        Ok(())
    }
}

fn send_blocks(cx: &mut Context<'_>, link: LinkId, blocks: Vec<AddressBlock>) {
    for blocks in wire::pages(blocks, AddressBlock::size) {
        cx.tell(link, Frame::Addresses(blocks));
    }
}
