//! Cordiality: "send to your friends blocks you know and think they need".
//!
//! An author pushes a new block at once, and so does a relay to the peers who named it their
//! source. Every other relay holds back, and by the time it would push, the peer has usually
//! disclosed the block. Whoever pushes goes on doing so until the block is disclosed.

use std::time::Duration;

use super::{Growth, Origin, Sync, Timer};
use crate::format::id::{ChainId, Index};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::wire::{Channel, Frame, Parcel};
use crate::lace::context::Context;
use crate::lace::store::StoreResult;
use crate::lace::{Chain, Record, Slot, signatures};

/// The least time that a relay holds back. It is longer than the peer waits before fetching,
/// because a fetch is cheaper: the peer asks one friend, whereas all of its friends would push.
const HOLD_BACK: Duration = Duration::from_secs(3);

/// The new blocks of one chain that one peer has not disclosed.
pub(super) struct Outgoing {
    /// The index of the first such block. Anything that the peer lacks before it is a backlog.
    first: u64,
    tip: Slot,
    /// The index of the first block that has not been sent.
    unsent: u64,
    held_back: bool,
    retries: u32,
    /// The round trip being measured: the chain length that would acknowledge a block which was
    /// sent only once, and when that block was sent.
    timing: Option<(u64, Uptime)>,
}

impl Sync {
    /// Decides, for each peer, whether and when to push what `chain` has gained.
    pub(super) fn offer(
        &mut self,
        cx: &mut Context<'_>,
        chain: ChainId,
        growth: Growth,
    ) -> StoreResult<()> {
        let Growth { tip, origin, .. } = growth;
        let first = u64::from(growth.first.0);

        let mut links = Vec::new();
        for (link, peer) in &mut self.peers {
            if !peer.takes(chain.topic) || peer.length(chain) >= tip.index.length() {
                continue;
            }
            // If there is no room to record what the peer holds, no disclosure could end the
            // pushing.
            let Some(is_source) = peer.belief_mut(chain).map(|belief| belief.we_are_source) else {
                continue;
            };
            let in_step = peer.length(chain) >= first || peer.outgoing.contains_key(&chain);
            let held_back = match origin {
                Origin::Written => false,
                _ if is_source && in_step => false,
                Origin::Pushed(_) if in_step => true,
                // The peer fetches a backlog itself, from whichever peer it chooses.
                _ => continue,
            };
            let fresh = Outgoing { first, tip, unsent: first, held_back, retries: 0, timing: None };
            let outgoing = peer.outgoing.entry(chain).or_insert(fresh);
            outgoing.tip = tip;
            outgoing.held_back &= held_back;
            links.push(*link);
        }
        links.into_iter().try_for_each(|link| self.push(cx, link, chain))
    }

    /// Takes account of what `link` is now believed to hold of `chain`.
    pub(super) fn acknowledged(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chain: ChainId,
    ) -> StoreResult<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let length = peer.length(chain);
        let Some(outgoing) =
            peer.outgoing.get_mut(&chain).filter(|outgoing| outgoing.first < length)
        else {
            return Ok(());
        };
        if let Some((_, sent)) = outgoing.timing.take_if(|(timed, _)| *timed <= length) {
            peer.round_trip.sample(cx.now.uptime.since(sent));
        }
        (outgoing.first, outgoing.retries) = (length, 0);
        self.timers.cancel(Timer::Push(link, chain));
        self.push(cx, link, chain)
    }

    /// Handles the push timer, which has expired without a disclosure, by sending the blocks that
    /// were held back or are unacknowledged.
    pub(super) fn push_again(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chain: ChainId,
    ) -> StoreResult<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let length = peer.length(chain);
        let Some(outgoing) =
            peer.outgoing.get_mut(&chain).filter(|outgoing| outgoing.first <= length)
        else {
            // They are still behind these blocks, and will fetch them with the rest.
            self.stop_pushing(link, chain);
            return Ok(());
        };
        outgoing.retries += u32::from(!outgoing.held_back);
        (outgoing.unsent, outgoing.held_back, outgoing.timing) = (outgoing.first, false, None);
        self.push(cx, link, chain)
    }

    /// Sends what was held back from a peer who has just made us their source. The last source no
    /// longer pushes it.
    pub(super) fn stop_holding_back(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chain: ChainId,
    ) -> StoreResult<()> {
        let outgoing = self.peers.get(&link).and_then(|peer| peer.outgoing.get(&chain));
        match outgoing.is_some_and(|outgoing| outgoing.held_back) {
            true => self.push_again(cx, link, chain),
            false => Ok(()),
        }
    }

    /// Notes that `chain` has gone to `link` on a stream, as far as `last`.
    pub(super) fn served(&mut self, link: LinkId, chain: ChainId, last: Slot) {
        let outgoing = self.peers.get(&link).and_then(|peer| peer.outgoing.get(&chain));
        if outgoing.is_some_and(|outgoing| outgoing.tip == last) {
            self.stop_pushing(link, chain);
        }
    }

    fn stop_pushing(&mut self, link: LinkId, chain: ChainId) {
        self.timers.cancel(Timer::Push(link, chain));
        self.peers.get_mut(&link).and_then(|peer| peer.outgoing.remove(&chain));
    }

    /// Sends the unsent blocks, unless they are held back or exceed the push window. Sets the timer
    /// unless they exceed the window.
    fn push(&mut self, cx: &mut Context<'_>, link: LinkId, chain: ChainId) -> StoreResult<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let taken = peer.takes(chain.topic);
        let unfinished =
            |outgoing: &&mut Outgoing| taken && outgoing.first < outgoing.tip.index.length();
        let Some(outgoing) = peer.outgoing.get_mut(&chain).filter(unfinished) else {
            self.stop_pushing(link, chain);
            return Ok(());
        };
        let end = outgoing.tip.index.length();
        if end - outgoing.first > limits::PUSH_WINDOW as u64 {
            return Ok(());
        }
        if outgoing.held_back {
            self.timers.no_later_than(Timer::Push(link, chain), cx.after_about(HOLD_BACK));
            return Ok(());
        }

        let held = Chain::load(&cx.txn, chain)?;
        let corrections = crate::lace::Corrections::load(&cx.txn)?;
        let indexes =
            (outgoing.unsent.max(outgoing.first)..end).filter_map(|index| index.try_into().ok());
        let mut parcels = Vec::new();
        for slot in indexes.filter_map(|index| held.ancestor_at(outgoing.tip, Index(index))) {
            let record = Record::load(&cx.txn, slot)?;
            if signatures::may_leave_alone(&cx.txn, slot, &record)? {
                parcels.push(record.into_parcel(cx.now.wall, &corrections));
            }
        }
        if outgoing.retries > 0 && outgoing.unsent <= outgoing.first {
            // Blocks that went on streams cannot have been lost, so only datagrams are sent again.
            parcels.retain(|parcel| parcel.block.size() <= limits::DATAGRAM_BYTES);
        } else if outgoing.retries == 0 && !parcels.is_empty() {
            outgoing.timing.get_or_insert((end, cx.now.uptime));
        }
        outgoing.unsent = end;
        send_packed(cx, link, parcels);
        let timeout = peer.round_trip.timeout(outgoing.retries);
        self.timers.no_later_than(Timer::Push(link, chain), cx.after(timeout));
        Ok(())
    }
}

/// Packs as many blocks into each datagram as fit. A block that is too large goes on a stream.
fn send_packed(cx: &mut Context<'_>, link: LinkId, parcels: Vec<Parcel>) {
    let (mut datagram, mut bytes) = (Vec::new(), 0);
    for parcel in parcels {
        let size = parcel.block.size();
        if size > limits::DATAGRAM_BYTES {
            cx.send(link, Channel::Stream, Frame::Blocks(vec![parcel]));
            continue;
        }
        if bytes + size > limits::DATAGRAM_BYTES {
            cx.send(link, Channel::Datagram, Frame::Blocks(std::mem::take(&mut datagram)));
            bytes = 0;
        }
        datagram.push(parcel);
        bytes += size;
    }
    if !datagram.is_empty() {
        cx.send(link, Channel::Datagram, Frame::Blocks(datagram));
    }
}
