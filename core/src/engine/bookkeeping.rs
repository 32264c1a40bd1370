//! The entries on coins that a node writes by itself: verdicts, and all that follows from them.
//!
//! A device that has taken a ledger over, or has been rolled back, lacks some of what was written.
//! So nothing is written in a chat while a peer has more of it, and the keeper rules for a holder
//! only once it holds all that they had seen of the issuer.

use std::collections::BTreeMap;
use std::time::Duration;

use super::step::Step;
use crate::coins::{self, Ask, Books, DealId, Entry, Obligation, Term};
use crate::id::{AgentId, BlockId, DealKey, Topic};
use crate::lace::Chain;
use crate::private::{Content, direct};
use crate::social::follow;
use crate::store::Stored;
use crate::time::Timers;

/// How soon to look again at a chat of which blocks are missing, at first and in the end.
const RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(60);
/// Obligations of one kind in one chat that a step does.
const AT_ONCE: usize = 64;

/// When to look again at the chat with each friend, and how long the last pause was.
#[derive(Default)]
pub(super) struct Bookkeeping {
    pub(super) timers: Timers<AgentId>,
    pauses: BTreeMap<AgentId, Duration>,
}

/// Whether an obligation can be done.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Readiness {
    Ready,
    /// It takes blocks that may come without any entry among them.
    Soon,
    /// It takes an entry, which will bring us back here.
    Later,
}

impl Step<'_> {
    /// Has every chat with coins in it looked at before the step ends.
    pub(super) fn review_books(&mut self) -> Stored<()> {
        let partners = Books::of(&self.cx).partners()?;
        self.cx.changes.messages |= !partners.is_empty();
        self.cx.dealings.extend(partners);
        Ok(())
    }

    pub(super) fn keep_books(&mut self) -> Stored<()> {
        let mut partners = std::mem::take(&mut self.cx.dealings);
        partners.iter().for_each(|partner| _ = self.engine.bookkeeping.pauses.remove(partner));
        while let Some(partner) = self.engine.bookkeeping.timers.pop_due(self.cx.now.uptime) {
            partners.insert(partner);
        }
        for partner in partners {
            let last = self.engine.bookkeeping.pauses.remove(&partner).unwrap_or_default();
            let pause = match self.attend_to(partner)? {
                Readiness::Ready => Duration::ZERO,
                Readiness::Soon => (2 * last).clamp(RETRY, LONGEST_RETRY),
                Readiness::Later => continue,
            };
            self.engine.bookkeeping.pauses.insert(partner, pause);
            self.engine.bookkeeping.timers.set(partner, self.cx.after(pause));
        }
        Ok(())
    }

    /// Writes what is due in the chat with `partner`, and says when more can be.
    fn attend_to(&mut self, partner: AgentId) -> Stored<Readiness> {
        let me = self.cx.me;
        if !follow::has_ever_followed(&self.cx.txn, me, partner)? || self.is_behind_with(partner)? {
            return Ok(Readiness::Soon);
        }
        let theirs = Books::of(&self.cx).account(partner, me)?;
        if theirs.witness.term < theirs.term {
            self.enter(partner, Entry::Witness(Books::of(&self.cx).basis(partner)?))?;
        }
        let (is_keeper, mut rest) = (self.own_term()?.is_some(), Readiness::Later);
        if is_keeper && Books::of(&self.cx).has_account(me, partner)? {
            self.open_account(partner)?;
        }
        for obligation in Obligation::ALL
            .into_iter()
            .filter(|obligation| is_keeper || !obligation.is_the_keepers())
        {
            // A word may never come to be needed, and must not stand in the way of others.
            let most = if obligation == Obligation::Tell { usize::MAX } else { AT_ONCE };
            let ids = Books::of(&self.cx).obligations(partner, obligation, most)?;
            if !ids.is_empty() && matches!(obligation, Obligation::Credit | Obligation::Refund) {
                self.open_account(partner)?;
            }
            let has_more = ids.len() == most;
            for id in ids {
                let readiness = self.readiness(partner, obligation, id)?;
                if readiness != Readiness::Ready || self.carry_out(id)? && has_more {
                    rest = rest.min(readiness);
                }
            }
        }
        Ok(rest)
    }

    fn readiness(&self, partner: AgentId, obligation: Obligation, id: DealId) -> Stored<Readiness> {
        let (books, me, term) = (Books::of(&self.cx), self.cx.me, self.own_term()?);
        let deal = books.deal(id)?;
        let basis = match (obligation, deal.basis) {
            (Obligation::Tell, _) => return Ok(Readiness::Ready),
            (Obligation::Request, _) if books.has_account(partner, me)? => {
                return Ok(Readiness::Ready);
            }
            (Obligation::Request, _) => return Ok(Readiness::Later),
            // A request from before the takeover goes by the holder's answer to that.
            (_, Some(basis)) if id.payer == partner && basis.term >= term => basis,
            _ => books.account(me, partner)?.witness,
        };
        if basis.term != term {
            return Ok(Readiness::Later);
        }
        let own = direct::topic(me, partner);
        let mut lacks = false;
        for (device, head) in basis.heads {
            lacks |= Chain::load(books.txn, own.on(device))?.locate(books.txn, head)?.is_none();
        }
        // A verdict is final, so it also waits for what is on its way from the others concerned.
        let others = match deal.ask.filter(|_| obligation == Obligation::Judge) {
            Some(Ask::Pay { to, .. }) => vec![to],
            Some(Ask::Redeem { wanted, .. }) => wanted,
            _ => Vec::new(),
        };
        for other in others {
            lacks |= self.is_behind_with(other)?
                || !follow::are_friends(books.txn, me, other)?
                    && self.is_behind([me, other].map(Topic::public))?;
        }
        Ok(if lacks { Readiness::Soon } else { Readiness::Ready })
    }

    /// Writes the entry that a deal lacks, if any, and says whether it did. What follows from a
    /// verdict is written with it, so that a debit and its credit are durable together.
    fn carry_out(&mut self, id: DealId) -> Stored<bool> {
        let deal = Books::of(&self.cx).deal(id)?;
        let Some((partner, obligation)) = deal.obligation(id, self.cx.me) else { return Ok(false) };
        let Some(entry) = Books::of(&self.cx).entry_for(obligation, id, &deal)? else {
            return Ok(false);
        };
        let sequels: Vec<_> = match &entry {
            Entry::Verdict(it) => {
                it.payouts().iter().map(|it| id.payout(it.0)).chain([id]).collect()
            }
            _ => Vec::new(),
        };
        if obligation == Obligation::Credit {
            self.open_account(partner)?;
        }
        self.enter(partner, entry)?;
        for sequel in sequels {
            let next = Books::of(&self.cx).deal(sequel)?.obligation(sequel, self.cx.me);
            if matches!(next, Some((_, Obligation::Credit | Obligation::Request))) {
                self.carry_out(sequel)?;
            }
        }
        Ok(true)
    }

    /// The present term of our ledger, if this device is its keeper.
    pub(super) fn own_term(&self) -> Stored<Option<Term>> {
        Ok(Books::of(&self.cx).keeper()?.filter(|term| term.device == self.engine.device))
    }

    /// Tells `holder` that this device keeps our ledger, if it does and they have not been told.
    /// The first device to issue anything keeps it.
    pub(super) fn open_account(&mut self, holder: AgentId) -> Stored<()> {
        if Books::of(&self.cx).keeper()?.is_none() {
            let first = Term { number: Term::FIRST, device: self.engine.device };
            coins::begin_term(&mut self.cx.txn, first)?;
        }
        if let Some(term) = self.own_term()?
            && Books::of(&self.cx).account(self.cx.me, holder)?.term < Some(term)
        {
            self.enter(holder, Entry::Takeover(term.number))?;
        }
        Ok(())
    }

    pub(super) fn request(&mut self, issuer: AgentId, ask: Ask, note: String) -> Stored<DealKey> {
        let key = ask.key(issuer, self.cx.me);
        let basis = Books::of(&self.cx).basis(issuer)?;
        self.enter(issuer, Entry::Request { ask, note, basis }).map(|_| key)
    }

    pub(super) fn enter(&mut self, reader: AgentId, entry: Entry) -> Stored<BlockId> {
        self.say(direct::id(self.cx.me, reader), &Content::Coins(reader, entry.into()))
    }

    /// Only they and our own devices can claim to have more of our chat, so nobody else can stall it.
    fn is_behind_with(&self, partner: AgentId) -> Stored<bool> {
        self.is_behind(direct::topics(self.cx.me, partner))
    }

    fn is_behind(&self, topics: [Topic; 2]) -> Stored<bool> {
        let [one, other] = topics.map(|topic| self.engine.sync.is_behind(&self.cx.txn, topic));
        Ok(one? || other?)
    }
}
