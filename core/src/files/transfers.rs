//! Who has been asked for which files, who offers them, and which are on their way. All of it ends
//! with the link.

use std::collections::{BTreeMap, BTreeSet};

use super::ledger;
use crate::context::Context;
use crate::engine::Action;
use crate::id::{AgentId, FileId};
use crate::limits;
use crate::link::LinkId;
use crate::store::Stored;
use crate::time::Uptime;
use crate::wire::{Channel, FileFrame, Frame};

/// A person brings one file of up to this size and one larger at a time, so that no photo waits for a film.
const SMALL_BYTES: u64 = 8 << 20;
const MOST_DOWNLOADS: usize = 8;

#[derive(Default)]
pub(crate) struct Transfers {
    peers: BTreeMap<LinkId, Peer>,
    /// The link that each file is coming on, and its lane: who sends it, and whether it is large.
    downloads: BTreeMap<FileId, (LinkId, (Option<AgentId>, bool))>,
    /// When to go through all that is wanted again.
    pub(crate) next_round: Option<Uptime>,
}

#[derive(Default)]
struct Peer {
    asked: BTreeSet<FileId>,
    /// What they have been asked to fetch for us.
    begged: BTreeSet<FileId>,
    offers: BTreeSet<FileId>,
    /// Who they are, once they have offered anything.
    offerer: Option<AgentId>,
    /// What they have asked for and have not been offered.
    wants: BTreeSet<FileId>,
}

fn add_within_limit(set: &mut BTreeSet<FileId>, ids: impl IntoIterator<Item = FileId>) {
    let room = limits::FILES_ASKED.saturating_sub(set.len());
    set.extend(ids.into_iter().take(room));
}

fn tell(cx: &mut Context<'_>, link: LinkId, frame: fn(Vec<FileId>) -> FileFrame, ids: Vec<FileId>) {
    if !ids.is_empty() {
        cx.send(link, Channel::Control, Frame::File(frame(ids)));
    }
}

impl Transfers {
    /// Asks `link` for those of `ids` that it has not been asked for.
    pub(crate) fn ask(&mut self, cx: &mut Context<'_>, link: LinkId, mut ids: Vec<FileId>) {
        let asked = &mut self.peers.entry(link).or_default().asked;
        ids.retain(|id| asked.len() < limits::FILES_ASKED && asked.insert(*id));
        tell(cx, link, FileFrame::Wants, ids);
    }

    pub(crate) fn is_asked(&self, id: FileId) -> bool {
        self.peers.values().any(|peer| peer.asked.contains(&id))
    }

    pub(crate) fn is_offered(&self, id: FileId) -> bool {
        self.peers.values().any(|peer| peer.offers.contains(&id))
    }

    /// The links that have been asked to fetch `id` for us.
    pub(crate) fn helpers(&self, id: FileId) -> Vec<LinkId> {
        self.peers
            .iter()
            .filter(|(_, peer)| peer.begged.contains(&id))
            .map(|(link, _)| *link)
            .collect()
    }

    pub(crate) fn begged(&mut self, link: LinkId, id: FileId) {
        self.peers.entry(link).or_default().begged.insert(id);
    }

    pub(crate) fn wanted_by(&mut self, link: LinkId, ids: impl IntoIterator<Item = FileId>) {
        add_within_limit(&mut self.peers.entry(link).or_default().wants, ids);
    }

    /// The links that wait for any file.
    pub(crate) fn waiting(&self) -> Vec<LinkId> {
        self.peers
            .iter()
            .filter(|(_, peer)| !peer.wants.is_empty())
            .map(|(link, _)| *link)
            .collect()
    }

    /// What `link` waits for: of `among`, or else of all.
    pub(crate) fn wants_among(&self, link: LinkId, among: Option<&[FileId]>) -> Vec<FileId> {
        let Some(Peer { wants, .. }) = self.peers.get(&link) else { return Vec::new() };
        match among {
            Some(among) => among.iter().copied().filter(|id| wants.contains(id)).collect(),
            None => wants.iter().copied().collect(),
        }
    }

    pub(crate) fn offer(&mut self, cx: &mut Context<'_>, link: LinkId, ids: Vec<FileId>) {
        ids.iter().for_each(|id| self.satisfied(link, *id));
        cx.actions.extend((!ids.is_empty()).then_some(Action::ShareFiles { link }));
        tell(cx, link, FileFrame::Offers, ids);
    }

    /// An offer may come before the message that needs it, so it is kept unless the file is here.
    pub(crate) fn offered(
        &mut self,
        cx: &mut Context<'_>,
        (link, agent): (LinkId, AgentId),
        ids: Vec<FileId>,
    ) -> Stored<()> {
        let (peer, mut held) = (self.peers.entry(link).or_default(), Vec::new());
        peer.offerer = Some(agent);
        for id in ids {
            if ledger::is_whole(&cx.txn, id)? {
                held.push(id);
            } else if peer.asked.contains(&id) {
                peer.offers.insert(id);
            } else {
                add_within_limit(&mut peer.offers, [id]);
            }
        }
        tell(cx, link, FileFrame::Has, held);
        Ok(())
    }

    pub(crate) fn satisfied(&mut self, link: LinkId, id: FileId) {
        self.peers.entry(link).or_default().wants.remove(&id);
    }

    /// Starts whatever is wanted and offered and has room, the smallest first.
    pub(crate) fn download(&mut self, cx: &mut Context<'_>) -> Stored<()> {
        let mut ready = Vec::new();
        for (link, peer) in &self.peers {
            for id in peer.offers.iter().filter(|id| !self.downloads.contains_key(id)) {
                ready.extend(
                    ledger::pending(&cx.txn, *id)?.map(|want| (want.source.bytes, *id, *link)),
                );
            }
        }
        ready.sort_unstable();
        for (most, file, link) in ready {
            let lane = (self.peers[&link].offerer, most > SMALL_BYTES);
            if self.downloads.len() < MOST_DOWNLOADS
                && !self.downloads.contains_key(&file)
                && self.downloads.values().all(|(_, taken)| *taken != lane)
            {
                self.downloads.insert(file, (link, lane));
                cx.actions.push(Action::Download { link, file, most });
            }
        }
        Ok(())
    }

    /// A download has failed. With `may_retry`, its link is asked again in the next round.
    pub(crate) fn failed(&mut self, id: FileId, may_retry: bool) {
        let link = self.downloads.remove(&id).map(|(link, _)| link);
        if let Some(peer) = link.and_then(|link| self.peers.get_mut(&link)) {
            peer.offers.remove(&id);
            match may_retry {
                true => _ = (peer.asked.remove(&id), peer.begged.remove(&id)),
                false => _ = peer.asked.insert(id),
            }
        }
    }

    /// `id` has come, or is wanted no more. Those who knew that we wanted it are told.
    pub(crate) fn done(&mut self, cx: &mut Context<'_>, id: FileId) {
        self.downloads.remove(&id);
        for (link, peer) in &mut self.peers {
            if peer.asked.remove(&id) | peer.begged.remove(&id) | peer.offers.remove(&id) {
                tell(cx, *link, FileFrame::Has, vec![id]);
            }
        }
    }

    /// Its downloads stay until the driver has said that they ended, so that no file has two writers.
    pub(crate) fn forget(&mut self, link: LinkId) -> bool {
        self.peers.remove(&link).is_some()
    }
}
