//! What a node says by itself: as the keeper of a ledger, as a holder, and as a payer.

use super::books::Books;
use super::deal::{Deal, DealId, Obligation, Transfer};
use super::entry::{Ask, Basis, Cause, Entry, Ruling, Tally, Verdict};
use crate::id::AgentId;
use crate::lace::Chain;
use crate::private::direct;
use crate::social::follow;
use crate::store::Stored;
use crate::view::Refusal;

impl Books<'_> {
    /// What `obligation` calls for, unless it has turned out to be needless.
    pub(crate) fn entry_for(
        self,
        obligation: Obligation,
        id: DealId,
        deal: &Deal,
    ) -> Stored<Option<Entry>> {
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

    /// What we have seen of `issuer`.
    pub(crate) fn basis(self, issuer: AgentId) -> Stored<Basis> {
        let me = self.identity.id();
        let chains = Chain::all_of(self.txn, direct::topic(issuer, me))?;
        let heads = chains.iter().flat_map(|it| it.heads().map(|head| (it.id().device, head)));
        Ok(Basis { term: self.account(issuer, me)?.term, heads: heads.collect() })
    }

    /// The verdict on `ask`, which is the request in `deal`.
    fn judge(self, id: DealId, deal: &Deal, ask: &Ask) -> Stored<Verdict> {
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
    fn confirm(self, id: DealId, ask: Ask) -> Stored<Verdict> {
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
    fn word(self, id: DealId, deal: &Deal) -> Stored<Option<Entry>> {
        let grant = deal.verdict.as_ref().filter(|_| deal.is_granted()).map(|it| it.stub(id.key));
        let (stub, rival) = match (deal.refusal, deal.shared_turn) {
            (None, Some(turn)) if self.is_disputed(id, deal)? => self.debits(id, turn)?,
            (refusal, _) => (refusal, grant),
        };
        Ok(stub.map(|stub| Entry::Word { coin: id.issuer, stub, rival }))
    }
}
