//! What the keeper of a ledger answers, and what a payer passes on.

use super::books::Books;
use super::deal::{Deal, DealId};
use super::entry::{Ask, Entry, Ruling, Tally, Verdict};
use crate::id::AgentId;
use crate::social::follow;
use crate::store::Stored;
use crate::view::Refusal;

impl Books<'_> {
    /// The verdict on `ask`, which is the request in `deal`.
    pub(crate) fn judge(self, id: DealId, deal: &Deal, ask: &Ask) -> Stored<Verdict> {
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

    /// The grant of `ask` that an earlier keeper gave. If the coins have been spent since, it claims
    /// the turn in which they were, so that both payees come to hear of it.
    pub(crate) fn confirm(self, id: DealId, ask: Ask) -> Stored<Verdict> {
        let account = self.account(id.issuer, id.payer)?;
        let (tally, is_spent) = (account.tally(), ask.amount() > account.balance());
        let tally = Tally { turn: tally.turn.saturating_sub(is_spent.into()), ..tally };
        Ok(Verdict::sign(self.identity, id.payer, ask, Ok(Vec::new()), tally))
    }

    /// As many of each `wanted` coin in turn as we can spare, until they make up `amount`.
    fn pay_out(self, id: DealId, amount: u64, wanted: &[AgentId]) -> Stored<Ruling> {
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

    /// Two grants in one turn do no harm while there were coins for both.
    pub(super) fn is_disputed(self, id: DealId, deal: &Deal) -> Stored<bool> {
        Ok(deal.is_contradicted()
            || deal.shared_turn.is_some() && self.account(id.issuer, id.payer)?.is_overdrawn())
    }

    /// What the payee of a payment of ours should be told.
    pub(crate) fn word(self, id: DealId, deal: &Deal) -> Stored<Option<Entry>> {
        let grant = deal.verdict.as_ref().filter(|_| deal.is_granted()).map(|it| it.stub(id.key));
        let (stub, rival) = match (deal.refusal, deal.shared_turn) {
            (None, Some(turn)) if self.is_disputed(id, deal)? => self.debits(id, turn)?,
            (refusal, _) => (refusal, grant),
        };
        Ok(stub.map(|stub| Entry::Word { coin: id.issuer, stub, rival }))
    }
}
