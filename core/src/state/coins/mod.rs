//! Grassroots currencies: everyone issues their own coins, and holds only their friends'.
//!
//! An issuer's ledger is the entries in their direct chats. Entries are merged into
//! [deals](deal), and deals are summed into [accounts](account), so every figure is a function of
//! the blocks held. One device of the issuer's, the keeper, gives the verdicts.

mod account;
pub(crate) mod bookkeeping;
mod books;
mod deal;
pub(crate) mod dealing;
mod ruling;
#[cfg(test)]
mod tests;
mod wallet;

use self::account::AccountId;
pub(crate) use self::books::{Books, begin_term};
pub(crate) use self::deal::{Deal, DealId, Obligation};
use self::deal::{Transfer, merge};
use crate::format::block::Block;
use crate::format::body::coins::{Ask, Cause, Entry, Term, Verdict};
use crate::format::changes::Subject;
use crate::format::id::AgentId;
use crate::lace::Held;
use crate::lace::store::StoreResult;
use crate::state::Context;
use crate::state::private::direct;

/// Applies a coin entry that `held` addresses to `reader`, and returns whether the entry is shown
/// as a line in their chat.
pub(crate) fn take(
    cx: &mut Context<'_>,
    held: &Held,
    reader: AgentId,
    entry: Entry,
) -> StoreResult<bool> {
    let (author, chain) = (held.block.author(), held.block.header().chain);
    if chain.topic != direct::topic(author, reader)
        || author == reader
        || !entry.is_sound(author, reader)
    {
        return Ok(false);
    }
    cx.changes.note(Subject::Coins);
    cx.effects.books_to_review.insert(if author == cx.me { reader } else { author });
    let is_line = is_line(&entry);
    match (deal_of(&held.block, reader, &entry), entry) {
        (Some(id), entry) => add_to_deal(cx, held, id, reader, entry)?,
        (None, Entry::Takeover(number)) => {
            let term = Term { number, device: chain.device };
            let account = AccountId { issuer: author, holder: reader };
            books::change_account(cx, account, |it| merge(&mut it.term, Some(term)))?;
            if author == cx.me {
                begin_term(&mut cx.txn, term)?;
            }
        }
        (None, Entry::Witness(basis)) => {
            books::change_account(cx, AccountId { issuer: reader, holder: author }, |it| {
                it.witness = std::mem::take(&mut it.witness).or_fresher(basis);
            })?;
        }
        (None, _) => {}
    }
    Ok(is_line)
}

/// Whether an entry is shown in the chat: it records something that one of the two people did,
/// rather than automatic bookkeeping.
fn is_line(entry: &Entry) -> bool {
    match entry {
        Entry::Request { ask: Ask::Pay { cause, .. }, .. } => matches!(cause, Cause::Nonce(_)),
        Entry::Request { ask, .. } => matches!(ask, Ask::Redeem { .. }),
        other => matches!(other, Entry::Issue { .. } | Entry::Offer { .. } | Entry::Advice { .. }),
    }
}

/// The deal that an entry to `reader` in this block is part of.
fn deal_of(block: &Block, reader: AgentId, entry: &Entry) -> Option<DealId> {
    let author = block.author();
    let payment = |amount, cause| Ask::Pay { to: reader, amount, cause };
    let of = |ask: &Ask, issuer, payer| DealId { key: ask.key(issuer, payer), issuer, payer };
    Some(match *entry {
        Entry::Takeover(_) | Entry::Witness(_) => return None,
        Entry::Issue { .. } => DealId::of_issue(author, block.id()),
        Entry::Offer { .. } => of(&Ask::Swap { offer: block.id() }, author, reader),
        Entry::Withdrawal(key) => DealId { key, issuer: author, payer: reader },
        Entry::Verdict(ref verdict) => of(&verdict.ask, author, reader),
        Entry::Credit { payer, cause, amount } => of(&payment(amount, cause), author, payer),
        Entry::Request { ref ask, .. } => of(ask, reader, author),
        Entry::Decline(key) => DealId { key, issuer: reader, payer: author },
        Entry::Advice { coin, amount, .. } => {
            of(&payment(amount, Cause::Advice(block.id())), coin, author)
        }
        Entry::Refund { coin, stub, .. } | Entry::Word { coin, stub, .. } => {
            DealId { key: stub.key, issuer: coin, payer: author }
        }
    })
}

fn add_to_deal(
    cx: &mut Context<'_>,
    held: &Held,
    id: DealId,
    reader: AgentId,
    entry: Entry,
) -> StoreResult<()> {
    let is_verdict = matches!(entry, Entry::Verdict(_));
    if let Entry::Verdict(verdict) = &entry {
        propagate_verdict(cx, held, id, verdict)?;
    }
    let to_reader = |amount| Some(Transfer { to: reader, amount });
    change(cx, held, id, |deal| match entry {
        Entry::Takeover(_) | Entry::Witness(_) => {}
        Entry::Issue { amount, note } => (deal.credit, deal.note) = (to_reader(amount), note),
        Entry::Offer { amount, note } => {
            (deal.offer, deal.note) = (Some((held.block.id(), amount)), note)
        }
        Entry::Withdrawal(_) | Entry::Decline(_) => deal.is_called_off = true,
        Entry::Verdict(verdict) => deal.add_verdict(id.key, verdict),
        Entry::Credit { amount, cause, .. } => {
            merge(&mut deal.credit, to_reader(amount));
            merge(&mut deal.cause, Some(cause));
        }
        Entry::Refund { amount, stub, .. } => {
            merge(&mut deal.refund, to_reader(amount));
            merge(&mut deal.word, stub.proves(None));
        }
        Entry::Request { ask, note, basis } => {
            if matches!(ask, Ask::Pay { .. }) {
                merge(&mut deal.note, note);
            }
            deal.add_request(ask, basis);
        }
        Entry::Advice { amount, note, .. } => {
            merge(&mut deal.advice, to_reader(amount));
            merge(&mut deal.cause, Some(Cause::Advice(held.block.id())));
            merge(&mut deal.note, note);
        }
        Entry::Word { coin, .. } if coin == reader => deal.is_issuer_told = true,
        Entry::Word { stub, rival, .. } => merge(&mut deal.word, stub.proves(rival.as_ref())),
    })?;
    // Any verdict may reveal that earlier grants overdrew our account, in which case their payees
    // have to be told.
    if is_verdict && id.payer == cx.me && Books::of(cx).account(id.issuer, cx.me)?.is_overdrawn() {
        let partners = Books::of(cx).partners()?;
        cx.effects.books_to_review.extend(partners);
    }
    Ok(())
}

/// Applies a verdict's effects outside its own deal: on the account, on deals that claim the same
/// turn, and on payouts. They apply even if another verdict on the deal is the one that counts.
fn propagate_verdict(
    cx: &mut Context<'_>,
    held: &Held,
    id: DealId,
    verdict: &Verdict,
) -> StoreResult<()> {
    if verdict.debit() == 0 {
        return Ok(());
    }
    let turn = verdict.tally.turn;
    books::change_account(cx, id.account(), |it| it.note_debit(verdict.tally))?;
    books::note_turn(&mut cx.txn, id, turn, verdict.signature)?;
    if let (_, Some(rival)) = Books::of(cx).debits(id, turn)? {
        for key in [id.key, rival.key] {
            books::change_deal(cx, DealId { key, ..id }, |it| {
                merge(&mut it.shared_turn, Some(turn))
            })?;
        }
    }
    for &(coin, amount) in verdict.payouts() {
        change(cx, held, id.payout(coin), |payout| {
            merge(&mut payout.advice, Some(Transfer { to: id.payer, amount }));
            merge(&mut payout.cause, Some(Cause::Redemption(id.key)));
        })?;
    }
    Ok(())
}

/// Applies `change` to a deal, and dates the deal from `held` if that is its earliest entry.
fn change(
    cx: &mut Context<'_>,
    held: &Held,
    id: DealId,
    change: impl FnOnce(&mut Deal),
) -> StoreResult<()> {
    let began = (held.arrival.cursor(), held.arrival.date);
    books::change_deal(cx, id, |deal| {
        deal.began = Some(deal.began.map_or(began, |earlier| earlier.min(began)));
        change(deal);
    })
}
