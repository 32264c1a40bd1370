//! Passing a file between two people who are not linked, by way of a friend of both.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Files;
use crate::format::id::{AgentId, FileId};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{FileFrame, Frame, RelayRequest};
use crate::lace::store::StoreResult;
use crate::peers::links::Links;
use crate::state::Context;
use crate::state::contacts::address_blocks;
use crate::state::files::{self, Source, Want};
use crate::state::private::direct;
use crate::state::social::follow;

/// The most friends who are asked to relay one file.
const RELAYS_PER_FILE: usize = 2;

impl Files {
    /// Sends relay requests for a file, to peers who share its message or are friends of both us
    /// and its sender.
    pub(super) fn ask_for_relay(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        file: FileId,
        Want { source, hops, .. }: Want,
    ) -> StoreResult<()> {
        let (txn, me, from) = (&cx.txn, cx.me, source.via.author);
        let relays = self.transfers.relays(file);
        if relays.len() >= RELAYS_PER_FILE || self.transfers.is_offered(file) {
            return Ok(());
        }
        let left = files::kept_until(txn, file)?.map(|until| until.since(cx.now.wall).as_secs());
        let mut candidates = Vec::new();
        for (link, peer) in links.established().filter(|(link, _)| !relays.contains(link)) {
            let shares = super::shares(cx, peer, source.via)?;
            if shares
                || follow::are_friends(txn, me, peer)? && follow::are_friends(txn, peer, from)?
            {
                candidates.push((
                    peer != from,
                    !address_blocks::is_always_on(txn, peer)?,
                    !shares,
                    link,
                ));
            }
        }
        candidates.sort_unstable();
        for (.., link) in candidates.into_iter().take(RELAYS_PER_FILE - relays.len()) {
            self.transfers.record_relay_request(link, file);
            send_request(
                cx,
                link,
                RelayRequest { file, bytes: source.bytes, from, to: me, hops: hops - 1, left },
            );
        }
        Ok(())
    }

    /// Accepts a request to fetch and keep a file for a friend, if the quotas allow.
    pub(super) fn on_relay_request(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        peer: AgentId,
        RelayRequest { file, bytes, from, to, hops, left }: RelayRequest,
    ) -> StoreResult<()> {
        let (txn, me) = (&cx.txn, cx.me);
        let (source, hops) = match files::source(txn, file)? {
            _ if to == me => return Ok(()),
            Some(source) if peer == to => (source, hops),
            _ if from != me
                && [from, to].contains(&peer)
                && follow::are_friends(txn, me, from)?
                && follow::are_friends(txn, me, to)? =>
            {
                // Only `from` shares this topic with us, so nobody else is asked for the file.
                let via = direct::topic(from, me);
                (Source { bytes, via }, 0)
            }
            _ => return Ok(()),
        };
        // Each file has a minimum cost, so that the byte quotas also bound their number.
        let cost = |source: Source| source.bytes.max(limits::THUMBNAIL_BYTES as u64 / 4);
        let (mut theirs, mut all) = (cost(source), cost(source));
        for ((id, agent), want) in files::wants(txn)? {
            let cost = if agent == me || (id, agent) == (file, to) { 0 } else { cost(want.source) };
            (theirs, all) =
                (theirs.saturating_add(cost * u64::from(agent == to)), all.saturating_add(cost));
        }
        if theirs <= limits::RELAYED_BYTES_PER_FRIEND as u64 && all <= limits::RELAYED_BYTES as u64
        {
            let until = cx.now.wall
                + left.map_or(Duration::MAX, Duration::from_secs).min(files::WANT_LIFETIME);
            files::want_for(cx, file, to, Want { source, until, hops });
            if let Some((link, _)) = links.established_with(to) {
                self.transfers.wanted_by(link, [file]);
                self.offer(cx, links, link, Some(&[file]))?;
            }
        }
        Ok(())
    }
}

/// A file of a message of ours that is in an envelope.
#[derive(Serialize, Deserialize)]
pub(crate) struct FileToCarry {
    pub(crate) file: FileId,
    pub(crate) bytes: u64,
    /// When the message disappears, if it does.
    pub(crate) until: Option<Timestamp>,
}

/// Asks a carrier who holds an envelope of ours for `to` to hold the small ones of its `files` too.
pub(crate) fn ask_to_carry_files(
    cx: &mut Context<'_>,
    carrier: LinkId,
    to: AgentId,
    files: Vec<FileToCarry>,
) {
    for FileToCarry { file, bytes, until } in files {
        let left = until.map(|until| until.since(cx.now.wall).as_secs());
        if bytes <= limits::CARRIED_FILE_BYTES as u64 && left != Some(0) {
            send_request(cx, carrier, RelayRequest { file, bytes, from: cx.me, to, hops: 0, left });
        }
    }
}

fn send_request(cx: &mut Context<'_>, link: LinkId, relay_request: RelayRequest) {
    cx.tell(link, Frame::File(FileFrame::RelayRequest(relay_request)));
}
