//! Composing the coin entries that a node writes by itself: as the keeper of a ledger, as a holder,
//! and as a payer.

use super::books::Books;
use super::deal::{Deal, DealId, Obligation, Transfer};
use crate::format::body::coins::{Ask, Basis, Cause, Entry, Ruling, Tally, Verdict};
use crate::format::id::AgentId;
use crate::format::view::Refusal;
use crate::lace::Chain;
use crate::lace::store::StoreResult;
use crate::state::private::direct;
use crate::state::social::follow;

impl Books<'_> {
    /// The entry that fulfils `obligation`, or `None` if it turns out not to be needed.
    pub(crate) fn entry_for(
        self,
        obligation: Obligation,
        id: DealId,
        deal: &Deal,
    ) -> StoreResult<Option<Entry>> {
        let coin = id.issuer;
        let payment = |transfer: Option<Transfer>| {
            transfer.zip(deal.cause).map(|(Transfer { to, amount }, cause)| Ask::Pay {
                to,
                amount,
                cause,
            })
        };
        let granted = deal.verdict.as_ref().map(|verdict| &verdict.ask);
        Ok(Some(match obligation {
            Obligation::Confirm if let Some(ask) = payment(deal.credit) => {
                Entry::Verdict(self.confirm(id, ask)?)
            }
            Obligation::Judge if let Some(ask) = &deal.ask => {
                Entry::Verdict(self.judge(id, deal, ask)?)
            }
            Obligation::Credit if let Some(&Ask::Pay { amount, cause, .. }) = granted => {
                Entry::Credit { payer: id.payer, cause, amount }
            }
            Obligation::Request if let Some(ask) = payment(deal.advice) => {
                Entry::Request { ask, note: String::new(), basis: self.basis(coin)? }
            }
            Obligation::Refund
                if let (Some(ask), Some(Cause::Redemption(redemption)), Some(stub)) =
                    (&deal.ask, deal.cause, deal.refusal) =>
            {
                Entry::Refund { redemption, coin, amount: ask.amount(), stub }
            }
            Obligation::Tell if let Some(word) = self.word(id, deal)? => word,
            _ => return Ok(None),
        }))
    }

    /// What we have seen of `issuer` in our chat: their latest term, and the heads of their chains.
    pub(crate) fn basis(self, issuer: AgentId) -> StoreResult<Basis> {
        let me = self.identity.id();
        let chains = Chain::all_of(self.txn, direct::topic(issuer, me))?;
        let heads =
            chains.iter().flat_map(|it| it.heads().rev().map(|head| (it.id().device, head)));
        let heads = heads.take(crate::format::limits::BASIS_HEADS);
        Ok(Basis { term: self.account(issuer, me)?.term, heads: heads.collect() })
    }

    /// The verdict on `ask`, which is the request in `deal`.
    fn judge(self, id: DealId, deal: &Deal, ask: &Ask) -> StoreResult<Verdict> {
        let account = self.account(id.issuer, id.payer)?;
        let ruling = match *ask {
            Ask::Swap { .. } if deal.offer.is_none() || deal.is_called_off => {
                Err(Refusal::CalledOff)
            }
            _ if ask.amount() > account.balance() => Err(Refusal::TooFewCoins),
            Ask::Pay { to, .. } if !follow::are_friends(self.txn, id.issuer, to)? => {
                Err(Refusal::NoFriend)
            }
            Ask::Redeem { amount, ref wanted, .. } => self.pay_out(id, amount, wanted)?,
            Ask::Pay { .. } | Ask::Swap { .. } => Ok(Vec::new()),
        };
        Ok(Verdict::sign(self.identity, id.payer, ask.clone(), ruling, account.tally()))
    }

    /// Recreates the lost grant of `ask` that an earlier keeper gave. If the coins have since been
    /// spent again, the grant claims the latest debit's turn, so that both payees learn of the
    /// conflict.
    fn confirm(self, id: DealId, ask: Ask) -> StoreResult<Verdict> {
        let account = self.account(id.issuer, id.payer)?;
        let (tally, is_spent) = (account.tally(), ask.amount() > account.balance());
        let tally = Tally { turn: tally.turn.saturating_sub(is_spent.into()), ..tally };
        Ok(Verdict::sign(self.identity, id.payer, ask, Ok(Vec::new()), tally))
    }

    /// Chooses a redemption's payouts: as many of each `wanted` coin as we can spare, in order of
    /// preference, until they add up to `amount`.
    fn pay_out(self, id: DealId, amount: u64, wanted: &[AgentId]) -> StoreResult<Ruling> {
        let (mut left, mut payouts) = (amount, Vec::new());
        let mut take = |most: u64| {
            let part = left.min(most);
            left -= part;
            part
        };
        // What an earlier keeper has paid out, in a verdict that was lost, counts first.
        let mut paid = Vec::new();
        for &coin in wanted {
            paid.push(self.deal(id.payout(coin))?.ask.map(|ask| take(ask.amount())));
        }
        for (&coin, paid) in wanted.iter().zip(paid) {
            let can_pay = follow::are_friends(self.txn, coin, id.issuer)?
                && follow::are_friends(self.txn, coin, id.payer)?;
            let spare = if can_pay { self.account(coin, id.issuer)?.available() } else { 0 };
            let part = paid.unwrap_or_else(|| take(spare));
            payouts.extend((part > 0).then_some((coin, part)));
        }
        Ok(if payouts.is_empty() { Err(Refusal::NoneHeld) } else { Ok(payouts) })
    }

    /// Whether a deal is disputed. Two grants in one turn are not a dispute as long as the account
    /// had enough coins for both.
    pub(super) fn is_disputed(self, id: DealId, deal: &Deal) -> StoreResult<bool> {
        Ok(deal.is_contradicted()
            || deal.shared_turn.is_some() && self.account(id.issuer, id.payer)?.is_overdrawn())
    }

    /// The entry that proves a refusal or a conflict to the payee of a payment of ours, and perhaps
    /// afterwards to its issuer.
    fn word(self, id: DealId, deal: &Deal) -> StoreResult<Option<Entry>> {
        let grant = deal.verdict.as_ref().filter(|_| deal.is_granted()).map(|it| it.stub(id.key));
        let (stub, rival) = match (deal.refusal, deal.shared_turn) {
            (None, Some(turn)) if deal.word.is_some() || self.is_disputed(id, deal)? => {
                self.debits(id, turn)?
            }
            (refusal, _) => (refusal, grant),
        };
        Ok(stub.map(|stub| Entry::Word { coin: id.issuer, stub, rival }))
    }
}
