//! Deciding when a node writes its automatic coin entries: verdicts, and all that follows from
//! them.
//!
//! A device that has taken a ledger over, or has been rolled back, lacks some earlier entries. So
//! nothing is written in a chat while a peer has more of that chat, and the keeper gives a holder
//! verdicts only once it has every block of the issuer's that the holder has seen.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::format::body::coins::{Ask, Entry, Term};
use crate::format::body::private::Content;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId, DealKey, Topic};
use crate::format::time::{Timers, Uptime};
use crate::lace::Chain;
use crate::lace::store::StoreResult;
use crate::lace::sync::Sync;
use crate::state::coins::{self, Books, DealId, Obligation};
use crate::state::private::direct;
use crate::state::social::follow;
use crate::state::{Context, write};

/// The first and the longest delay before retrying a chat whose blocks are missing.
const RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(60);
/// The most obligations of one kind that a step fulfils in one chat.
const AT_ONCE: usize = 64;

/// When to look again at the chat with each friend, and how long the last pause was.
#[derive(Default)]
pub(crate) struct Bookkeeping {
    timers: Timers<AgentId>,
    pauses: BTreeMap<AgentId, Duration>,
}

/// Whether an obligation can be fulfilled yet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Readiness {
    Ready,
    /// It waits for blocks that may contain no coin entry, and so would trigger no review. A timer
    /// retries it.
    Soon,
    /// It waits for a coin entry, whose arrival will trigger a review.
    Later,
}

impl Bookkeeping {
    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.timers.next()
    }

    /// Writes the entries that are due. `sync` tells whether a peer has blocks that we lack.
    pub(crate) fn run(&mut self, cx: &mut Context<'_>, sync: &Sync) -> StoreResult<()> {
        let mut partners = std::mem::take(&mut cx.effects.books_to_review);
        partners.iter().for_each(|partner| _ = self.pauses.remove(partner));
        while let Some(partner) = self.timers.pop_due(cx.now.uptime) {
            partners.insert(partner);
        }
        for partner in partners {
            let last = self.pauses.remove(&partner).unwrap_or_default();
            let pause = match write_due_entries(cx, sync, partner)? {
                Readiness::Ready => Duration::ZERO,
                Readiness::Soon => (2 * last).clamp(RETRY, LONGEST_RETRY),
                Readiness::Later => continue,
            };
            self.pauses.insert(partner, pause);
            self.timers.set(partner, cx.after(pause));
        }
        Ok(())
    }
}

/// Queues every chat that involves coins for review before the step ends.
pub(crate) fn review_books(cx: &mut Context<'_>) -> StoreResult<()> {
    let partners = Books::of(cx).partners()?;
    cx.changes.note_if(!partners.is_empty(), Subject::Coins);
    cx.effects.books_to_review.extend(partners);
    Ok(())
}

/// Writes the entries that are due in the chat with `partner`, and returns how soon to look again.
fn write_due_entries(
    cx: &mut Context<'_>,
    sync: &Sync,
    partner: AgentId,
) -> StoreResult<Readiness> {
    let me = cx.me;
    if !follow::has_ever_followed(&cx.txn, me, partner)? || is_behind_with(cx, sync, partner)? {
        return Ok(Readiness::Soon);
    }
    let theirs = Books::of(cx).account(partner, me)?;
    if theirs.witness.term < theirs.term {
        write_entry(cx, partner, Entry::Witness(Books::of(cx).basis(partner)?))?;
    }
    let (is_keeper, mut rest) = (own_term(cx)?.is_some(), Readiness::Later);
    if is_keeper && Books::of(cx).has_account(me, partner)? {
        open_account(cx, partner)?;
    }
    for obligation in
        Obligation::ALL.into_iter().filter(|obligation| is_keeper || !obligation.is_the_keepers())
    {
        // A `Tell` may never become necessary, and so can stay listed for good. All are read, so
        // that those do not hold up the ones behind them.
        let most = if obligation == Obligation::Tell { usize::MAX } else { AT_ONCE };
        let ids = Books::of(cx).obligations(partner, obligation, most)?;
        if !ids.is_empty() && matches!(obligation, Obligation::Credit | Obligation::Refund) {
            open_account(cx, partner)?;
        }
        let has_more = ids.len() == most;
        for id in ids {
            let readiness = readiness(cx, sync, partner, obligation, id)?;
            if readiness != Readiness::Ready || carry_out(cx, id)? && has_more {
                rest = rest.min(readiness);
            }
        }
    }
    Ok(rest)
}

fn readiness(
    cx: &Context<'_>,
    sync: &Sync,
    partner: AgentId,
    obligation: Obligation,
    id: DealId,
) -> StoreResult<Readiness> {
    let (books, me, term) = (Books::of(cx), cx.me, own_term(cx)?);
    let deal = books.deal(id)?;
    let basis = match (obligation, deal.basis) {
        (Obligation::Tell, _) => return Ok(Readiness::Ready),
        (Obligation::Request, _) if books.has_account(partner, me)? => {
            return Ok(Readiness::Ready);
        }
        (Obligation::Request, _) => return Ok(Readiness::Later),
        // A request from before the takeover is checked against the witness with which the holder
        // answered the takeover.
        (_, Some(basis)) if id.payer == partner && basis.term >= term => basis,
        _ => books.account(me, partner)?.witness,
    };
    if basis.term != term {
        return Ok(Readiness::Later);
    }
    let own = direct::topic(me, partner);
    let mut lacks = false;
    for (device, head) in basis.heads {
        lacks |= !Chain::load(books.txn, own.on(device))?.holds_through(books.txn, head)?;
    }
    // A verdict is final, so it also waits for blocks on their way from the payee, or from the
    // issuers of the coins wanted.
    let others = match deal.ask.filter(|_| obligation == Obligation::Judge) {
        Some(Ask::Pay { to, .. }) => vec![to],
        Some(Ask::Redeem { wanted, .. }) => wanted,
        _ => Vec::new(),
    };
    for other in others {
        lacks |= is_behind_with(cx, sync, other)?
            || !follow::are_friends(books.txn, me, other)?
                && is_behind(cx, sync, [me, other].map(Topic::public))?;
    }
    Ok(if lacks { Readiness::Soon } else { Readiness::Ready })
}

/// Writes the entry that a deal lacks, if any, and says whether it did. What follows from a
/// verdict is written with it, so that a debit and its credit are durable together.
fn carry_out(cx: &mut Context<'_>, id: DealId) -> StoreResult<bool> {
    let deal = Books::of(cx).deal(id)?;
    let Some((partner, obligation)) = deal.obligation(id, cx.me) else { return Ok(false) };
    let Some(entry) = Books::of(cx).entry_for(obligation, id, &deal)? else {
        return Ok(false);
    };
    let follow_ups: Vec<_> = match &entry {
        Entry::Verdict(it) => it.payouts().iter().map(|it| id.payout(it.0)).chain([id]).collect(),
        _ => Vec::new(),
    };
    if obligation == Obligation::Credit {
        open_account(cx, partner)?;
    }
    write_entry(cx, partner, entry)?;
    for follow_up in follow_ups {
        let next = Books::of(cx).deal(follow_up)?.obligation(follow_up, cx.me);
        if matches!(next, Some((_, Obligation::Credit | Obligation::Request))) {
            carry_out(cx, follow_up)?;
        }
    }
    Ok(true)
}

/// The present term of our ledger, if this device is its keeper.
pub(crate) fn own_term(cx: &Context<'_>) -> StoreResult<Option<Term>> {
    Ok(Books::of(cx).keeper()?.filter(|term| term.device == cx.device))
}

/// Tells `holder` that this device keeps our ledger, if it does and they have not been told.
/// The first device to issue anything keeps it.
pub(crate) fn open_account(cx: &mut Context<'_>, holder: AgentId) -> StoreResult<()> {
    if Books::of(cx).keeper()?.is_none() {
        let first = Term { number: Term::FIRST, device: cx.device };
        coins::begin_term(&mut cx.txn, first)?;
    }
    if let Some(term) = own_term(cx)?
        && Books::of(cx).account(cx.me, holder)?.term < Some(term)
    {
        write_entry(cx, holder, Entry::Takeover(term.number))?;
    }
    Ok(())
}

pub(crate) fn request(
    cx: &mut Context<'_>,
    issuer: AgentId,
    ask: Ask,
    note: String,
) -> StoreResult<DealKey> {
    let key = ask.key(issuer, cx.me);
    let basis = Books::of(cx).basis(issuer)?;
    write_entry(cx, issuer, Entry::Request { ask, note, basis }).map(|_| key)
}

/// Writes a coin entry in our direct chat with `reader`.
pub(crate) fn write_entry(
    cx: &mut Context<'_>,
    reader: AgentId,
    entry: Entry,
) -> StoreResult<BlockId> {
    write::sealed(cx, direct::id(cx.me, reader), &Content::Coins(reader, entry.into()))
}

/// Whether a peer has blocks of our chat with `partner` that we lack. Only `partner` and our own
/// devices can claim so, so nobody else can stall the chat.
fn is_behind_with(cx: &Context<'_>, sync: &Sync, partner: AgentId) -> StoreResult<bool> {
    is_behind(cx, sync, direct::topics(cx.me, partner))
}

fn is_behind(cx: &Context<'_>, sync: &Sync, [one, other]: [Topic; 2]) -> StoreResult<bool> {
    Ok(sync.is_behind(&cx.txn, one)? || sync.is_behind(&cx.txn, other)?)
}
