//! Getting files: from whoever shares their message, or else by way of a friend.
//!
//! A file's id is the right to it: a private one is sealed, and only its message has the key.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::step::Step;
use super::{Action, Download};
use crate::files::ledger::{self, Holder, Source, State, Want};
use crate::id::{AgentId, FileId, Space, Topic};
use crate::lace::Chain;
use crate::link::{LinkId, whereabouts};
use crate::private::{direct, roster};
use crate::social::{follow, regard};
use crate::store::Stored;
use crate::sync::Audience;
use crate::wire::{Channel, Errand, FileFrame, Frame};
use crate::{Error, error, known, limits};

/// How long those who were asked have to offer a file, before a friend is asked to fetch it.
const ROUND: Duration = Duration::from_secs(2);
/// Friends who are asked to fetch one file.
const HELPERS: usize = 2;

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
                theirs.extend(ids.iter().take(if self.shares(peer, *topic)? {
                    usize::MAX
                } else {
                    0
                }));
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

    fn shares(&self, peer: AgentId, topic: Topic) -> Stored<bool> {
        Ok(self.audience().access(&self.cx.txn, peer, topic)?.receive && !self.is_stranger(peer)?)
    }

    fn offer_files(&mut self, link: LinkId, among: Option<&[FileId]>) -> Stored<()> {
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

    /// Asks those who hold the message, or are friends of its sender too, to fetch a file for us.
    fn beg(&mut self, file: FileId, Want { source, hops, .. }: Want) -> Stored<()> {
        let (txn, me, from) = (&self.cx.txn, self.cx.me, source.via.author);
        let helpers = self.engine.transfers.helpers(file);
        if helpers.len() >= HELPERS || self.engine.transfers.is_offered(file) {
            return Ok(());
        }
        let mut candidates = Vec::new();
        for (link, peer) in
            self.engine.links.established().filter(|(link, _)| !helpers.contains(link))
        {
            let shares = self.shares(peer, source.via)?;
            if shares
                || follow::are_friends(txn, me, peer)? && follow::are_friends(txn, peer, from)?
            {
                candidates.push((
                    peer != from,
                    !whereabouts::is_always_on(txn, peer)?,
                    !shares,
                    link,
                ));
            }
        }
        candidates.sort_unstable();
        for (.., link) in candidates.into_iter().take(HELPERS - helpers.len()) {
            self.engine.transfers.begged(link, file);
            self.send_errand(
                link,
                Errand { file, bytes: source.bytes, from, to: me, hops: hops - 1 },
            );
        }
        Ok(())
    }

    /// A carrier holds our envelope for `to`, and is asked to hold the small files that go with it.
    pub(super) fn entrust_files(&mut self, carrier: LinkId, to: AgentId) -> Stored<()> {
        let (txn, me, mut files) = (&self.cx.txn, self.cx.me, Vec::new());
        let mut spaces = vec![direct::id(me, to)];
        for roster in roster::all(txn)?.iter().filter(|roster| roster.size() <= limits::SMALL_GROUP)
        {
            spaces.extend(roster.has_both(me, to)?.then(|| roster.space()));
        }
        for space in spaces {
            for chain in Chain::all_of(txn, Topic { space: Space::Private(space), author: me })? {
                for slot in known::lacking(txn, (me, to), &chain)?.take(limits::FILES_ASKED) {
                    files.extend(ledger::claimed_by(txn, Holder::Block(slot))?);
                }
            }
        }
        for (file, bytes) in
            files.into_iter().filter(|(_, bytes)| *bytes <= limits::ENTRUSTED_BYTES as u64)
        {
            self.send_errand(carrier, Errand { file, bytes, from: me, to, hops: 0 });
        }
        Ok(())
    }

    fn send_errand(&mut self, link: LinkId, errand: Errand) {
        self.cx.send(link, Channel::Control, Frame::File(FileFrame::Errand(errand)));
    }

    fn run_errand(
        &mut self,
        peer: AgentId,
        Errand { file, bytes, from, to, hops }: Errand,
    ) -> Stored<()> {
        let (txn, me) = (&self.cx.txn, self.cx.me);
        let (source, hops) = match ledger::source(txn, file)? {
            _ if to == me => return Ok(()),
            Some(source) if peer == to => (source, hops),
            _ if from != me
                && [from, to].contains(&peer)
                && follow::are_friends(txn, me, from)?
                && follow::are_friends(txn, me, to)? =>
            {
                // Only `from` shares this with us, so nobody else hears of the file.
                let via = direct::topic(from, me);
                (Source { bytes, via }, 0)
            }
            _ => return Ok(()),
        };
        // Each counts for something, so that their number is bounded too.
        let cost = |source: Source| source.bytes.max(limits::THUMBNAIL_BYTES as u64 / 4);
        let (mut theirs, mut all) = (cost(source), cost(source));
        for ((id, agent), want) in ledger::wants(txn)? {
            let cost = if agent == me || (id, agent) == (file, to) { 0 } else { cost(want.source) };
            (theirs, all) =
                (theirs.saturating_add(cost * u64::from(agent == to)), all.saturating_add(cost));
        }
        if theirs <= limits::ERRAND_BYTES_PER_FRIEND as u64 && all <= limits::ERRAND_BYTES as u64 {
            let until = self.cx.now.wall + ledger::PATIENCE;
            ledger::want_for(&mut self.cx, file, to, Want { source, until, hops });
            if let Some((link, _)) = self.engine.links.established_with(to) {
                self.engine.transfers.wanted_by(link, [file]);
                self.offer_files(link, Some(&[file]))?;
            }
        }
        Ok(())
    }
}
