//! Passing a file between two who are not linked, by way of a friend of both.

use super::step::Step;
use crate::files::ledger::{self, Holder, Source, Want};
use crate::id::{AgentId, FileId, Space, Topic};
use crate::lace::Chain;
use crate::link::{LinkId, whereabouts};
use crate::private::{direct, roster};
use crate::social::follow;
use crate::store::Stored;
use crate::wire::{Channel, Errand, FileFrame, Frame};
use crate::{known, limits};

/// Friends who are asked to fetch one file.
const HELPERS: usize = 2;

impl Step<'_> {
    /// Asks those who hold the message, or are friends of its sender too, to fetch a file for us.
    pub(super) fn beg(&mut self, file: FileId, Want { source, hops, .. }: Want) -> Stored<()> {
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

    pub(super) fn run_errand(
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
