//! Getting files from whoever shares their message. Failing that, [`errands`](super::errands) ask a friend.
//!
//! A file's id is the right to it: a private one is sealed, and only its message has the key.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::step::Step;
use super::{Action, Download};
use crate::files::ledger::{self, Source, State};
use crate::id::{AgentId, FileId, Space, Topic};
use crate::link::LinkId;
use crate::social::regard;
use crate::store::Stored;
use crate::sync::Audience;
use crate::wire::FileFrame;
use crate::{Error, error, limits};

/// How long those who were asked have to offer a file, before a friend is asked to fetch it.
const ROUND: Duration = Duration::from_secs(2);

impl Step<'_> {
    /// Wants a file that a person has asked for, and that the driver does not have.
    pub(super) fn fetch(&mut self, id: FileId) -> Result<(), Error> {
        let source = error::only(ledger::source(&self.cx.txn, id)?, "attachment", &id.to_string())?;
        if ledger::pending(&self.cx.txn, id)?.is_none() {
            ledger::set_state(&mut self.cx, id, &State::Partial(0))?;
        }
        self.cx.changes.messages = true;
        Ok(ledger::want(&mut self.cx, id, source)?)
    }

    /// Brings the ledger into line with the disk, after a repair or a person has changed either.
    /// A picture that has gone is fetched again, and a larger file when it is asked for.
    pub(super) fn take_stock(&mut self, mut held: BTreeSet<FileId>) -> Stored<()> {
        for id in ledger::all_whole(&self.cx.txn)? {
            if !held.remove(&id) {
                ledger::set_state(&mut self.cx, id, &State::Partial(0))?;
                let is_picture = |source: &Source| source.bytes <= limits::THUMBNAIL_BYTES as u64;
                let source = ledger::source(&self.cx.txn, id)?.filter(is_picture);
                source.map_or(Ok(()), |source| ledger::want(&mut self.cx, id, source))?;
            }
        }
        for id in held {
            if ledger::is_needed(&self.cx.txn, id)? {
                self.has_files([id])?;
            }
        }
        Ok(())
    }

    pub(super) fn file_frame(
        &mut self,
        link: LinkId,
        peer: AgentId,
        frame: FileFrame,
    ) -> Stored<()> {
        match frame {
            FileFrame::Wants(ids) => {
                self.engine.transfers.wanted_by(link, ids.iter().copied());
                self.offer_files(link, Some(&ids))
            }
            FileFrame::Offers(_) | FileFrame::Errand(_) if self.shuns(peer)? => Ok(()),
            FileFrame::Offers(ids) => {
                self.engine.transfers.offered(&mut self.cx, (link, peer), ids)?;
                self.engine.transfers.download(&mut self.cx)
            }
            FileFrame::Has(ids) => ids.into_iter().try_for_each(|id| {
                self.engine.transfers.satisfied(link, id);
                if peer == self.cx.me { Ok(()) } else { ledger::end_want(&mut self.cx, id, peer) }
            }),
            FileFrame::Errand(errand) => self.run_errand(peer, errand),
        }
    }

    pub(super) fn downloaded(&mut self, id: FileId, news: Download) -> Stored<()> {
        let is_needed = ledger::is_needed(&self.cx.txn, id)?;
        match news {
            Download::Progress(_) if !is_needed => return Ok(()),
            Download::Progress(bytes) => {
                return ledger::set_state(&mut self.cx, id, &State::Partial(bytes));
            }
            _ if !is_needed => {
                self.engine.transfers.done(&mut self.cx, id);
                self.cx.actions.push(Action::Discard(id));
            }
            Download::Whole => {
                self.engine.transfers.done(&mut self.cx, id);
                self.has_files([id])?;
            }
            Download::Unsaved(cause) => {
                self.engine.transfers.failed(id, true);
                ledger::set_state(&mut self.cx, id, &State::Failed(cause))?;
            }
            Download::Interrupted | Download::Refused => {
                self.engine.transfers.failed(id, news == Download::Interrupted);
                self.review_files();
            }
        }
        self.engine.transfers.download(&mut self.cx)
    }

    /// The driver has these files, whole.
    pub(super) fn has_files(&mut self, ids: impl IntoIterator<Item = FileId>) -> Stored<()> {
        for id in ids {
            ledger::set_state(&mut self.cx, id, &State::Whole)?;
            for link in self.engine.transfers.waiting() {
                self.offer_files(link, Some(&[id]))?;
            }
        }
        Ok(())
    }

    /// There is a new link, which may have what is wanted, or want what is kept for it.
    pub(super) fn resume_files(&mut self) -> Stored<()> {
        let wanted = self.renew_wants()?;
        self.cx.wanted.extend(wanted);
        Ok(())
    }

    /// Something has changed in who may have files, or may be asked for them.
    pub(super) fn review_files(&mut self) {
        self.engine.transfers.next_round.get_or_insert(self.cx.after(ROUND));
    }

    /// Asks for the files that have come to be wanted in this step, and in a round, for all.
    pub(super) fn seek_files(&mut self) -> Stored<()> {
        let now = self.cx.now.uptime;
        let is_round = self.engine.transfers.next_round.take_if(|at| *at <= now).is_some();
        let mut ids = std::mem::take(&mut self.cx.wanted);
        if !ids.is_empty() {
            self.review_files();
        }
        if is_round {
            ids.extend(self.renew_wants()?);
            for link in self.engine.transfers.waiting() {
                self.offer_files(link, None)?;
            }
        }
        if ids.is_empty() {
            return Ok(());
        }

        let (mut by_topic, mut overdue) = (BTreeMap::<Topic, Vec<FileId>>::new(), Vec::new());
        for id in ids {
            let Some(want) = ledger::pending(&self.cx.txn, id)? else { continue };
            for topic in ledger::topics(&self.cx.txn, id)?.into_iter().chain([want.source.via]) {
                by_topic.entry(topic).or_default().push(id);
            }
            overdue.extend((is_round && want.hops > 0).then_some((id, want)));
        }
        let had_asked: Vec<_> =
            overdue.iter().map(|(id, _)| self.engine.transfers.is_asked(*id)).collect();
        for (link, peer) in self.engine.links.established().collect::<Vec<_>>() {
            let mut theirs = Vec::new();
            for (topic, ids) in &by_topic {
                if self.shares(peer, *topic)? {
                    theirs.extend(ids);
                }
            }
            self.engine.transfers.ask(&mut self.cx, link, theirs);
        }
        for ((id, want), had_asked) in overdue.into_iter().zip(had_asked) {
            match !had_asked && self.engine.transfers.is_asked(id) {
                true => self.review_files(),
                false => self.beg(id, want)?,
            }
        }
        self.engine.transfers.download(&mut self.cx)
    }

    /// Drops the wants that have had their time, and returns the files of the others.
    fn renew_wants(&mut self) -> Stored<Vec<FileId>> {
        let mut ids = Vec::new();
        for ((id, agent), want) in ledger::wants(&self.cx.txn)? {
            if want.until <= self.cx.now.wall {
                ledger::end_want(&mut self.cx, id, agent)?;
                continue;
            }
            ids.push(id);
            if let Some((link, _)) =
                self.engine.links.established_with(agent).filter(|_| agent != self.cx.me)
            {
                self.engine.transfers.wanted_by(link, [id]);
            }
        }
        ids.dedup();
        Ok(ids)
    }

    pub(super) fn shares(&self, peer: AgentId, topic: Topic) -> Stored<bool> {
        Ok(self.audience().access(&self.cx.txn, peer, topic)?.receive && !self.is_stranger(peer)?)
    }

    pub(super) fn offer_files(&mut self, link: LinkId, among: Option<&[FileId]>) -> Stored<()> {
        let Some(peer) = self.engine.links.get(link).map(|link| link.agent) else { return Ok(()) };
        if self.shuns(peer)? {
            return Ok(());
        }
        let mut held = Vec::new();
        for id in self.engine.transfers.wants_among(link, among) {
            if ledger::is_whole(&self.cx.txn, id)? && self.may_own_up_to(id, peer)? {
                held.push(id);
            }
        }
        self.engine.transfers.offer(&mut self.cx, link, held);
        Ok(())
    }

    fn shuns(&self, peer: AgentId) -> Stored<bool> {
        Ok(self.is_stranger(peer)? || regard::is_blocked(&self.cx.txn, peer)?)
    }

    /// Having someone else's private file shows that we are in its chat, which a carrier who knows
    /// its id must not find out by asking.
    fn may_own_up_to(&self, id: FileId, peer: AgentId) -> Stored<bool> {
        let topics = ledger::topics(&self.cx.txn, id)?;
        let mut may = topics.is_empty();
        for topic in topics {
            may = may
                || topic.space == Space::Public
                || topic.author == self.cx.me
                || self.shares(peer, topic)?;
        }
        Ok(may)
    }
}
