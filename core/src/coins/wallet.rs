//! The books as a person reads them.

use super::account::{Account, AccountId};
use super::books::Books;
use super::deal::{Deal, DealId, Transfer};
use super::entry::{Ask, Cause, Entry, Verdict};
use super::proof::Proven;
use crate::block::Block;
use crate::id::{AgentId, DeviceId};
use crate::social::{follow, profile, regard};
use crate::store::Stored;
use crate::view::{
    self, Balance, Cursor, DealKind, DealState, Deals, Ledger, Party, Share, Wallet,
};

/// One person's open deals that a reading looks at. A friend can make any number.
const MOST_OPEN: usize = 200;

impl Books<'_> {
    pub(crate) fn wallet(self, device: DeviceId) -> Stored<Wallet> {
        let (me, mut held, mut owed) = (self.identity.id(), Vec::new(), Vec::new());
        let ledger = self.ledger(device)?;
        for (id, account) in self.accounts()? {
            if account.balance() > 0 || account.is_disputed() {
                if id.issuer == me { &mut owed } else { &mut held }
                    .push(self.balance(id, &account)?);
            }
        }
        for list in [&mut held, &mut owed] {
            list.sort_by_cached_key(|balance| balance.label.to_lowercase());
        }
        let waiting = self.waiting()?.into_iter().filter_map(|id| self.view(id).transpose());
        Ok(Wallet { held, owed, waiting: waiting.collect::<Stored<_>>()?, ledger })
    }

    /// How many deals wait for the person: offers, and requests that this device cannot answer.
    pub(crate) fn unanswered(self, device: DeviceId) -> Stored<usize> {
        let (me, waiting) = (self.identity.id(), self.waiting()?);
        let is_elsewhere = !waiting.is_empty() && self.ledger(device)? == Ledger::Elsewhere;
        let mut count = 0;
        for id in waiting {
            count += usize::from(match self.deal(id)?.state() {
                DealState::Offered => id.payer == me,
                _ => id.issuer == me && is_elsewhere,
            });
        }
        Ok(count)
    }

    /// About `limit` deals, the newest first. Those that began with one entry stay on one page.
    pub(crate) fn deals(self, from: Option<Cursor>, limit: usize) -> Stored<Deals> {
        let (mut page, mut last) = (Deals::default(), None);
        for entry in self.history(from) {
            let (place, id) = entry?;
            if last.replace(place) != Some(place) && page.deals.len() >= limit {
                page.next = Some(place);
                break;
            }
            page.deals.extend(self.view(id)?);
        }
        Ok(page)
    }

    /// The deal, as it now stands, that an entry to `reader` in this block began.
    pub(crate) fn line(
        self,
        block: &Block,
        reader: AgentId,
        entry: &Entry,
    ) -> Stored<Option<view::Deal>> {
        super::deal_of(block, reader, entry).map_or(Ok(None), |id| self.view(id))
    }

    fn ledger(self, device: DeviceId) -> Stored<Ledger> {
        let is_owed =
            |(id, it): &(AccountId, Account)| id.issuer == self.identity.id() && it.prospect() > 0;
        Ok(match self.keeper()? {
            // The takeover that went with them may have been lost, or have yet to come back.
            None if self.accounts()?.iter().any(is_owed) => Ledger::Elsewhere,
            None => Ledger::Unused,
            Some(term) if term.device == device => Ledger::Here,
            Some(_) => Ledger::Elsewhere,
        })
    }

    /// The open deals, but for those that someone who is blocked began.
    pub(crate) fn waiting(self) -> Stored<Vec<DealId>> {
        let mut waiting = Vec::new();
        for (author, id) in self.open(MOST_OPEN)? {
            waiting.extend((!regard::is_blocked(self.txn, author)?).then_some(id));
        }
        Ok(waiting)
    }

    fn balance(
        self,
        AccountId { issuer, holder }: AccountId,
        account: &Account,
    ) -> Stored<Balance> {
        let other = if issuer == self.identity.id() { holder } else { issuer };
        let profile = profile::get(self.txn, other)?;
        Ok(Balance {
            coin: issuer,
            holder,
            name: profile.shown_name().into(),
            label: profile::label(self.txn, other)?,
            picture: profile.shown_picture(self.txn)?,
            amount: account.balance(),
            reserved: account.reserved(),
            frozen: !follow::are_friends(self.txn, issuer, holder)?,
            disputed: account.is_disputed(),
        })
    }

    fn party(self, id: AgentId) -> Stored<Party> {
        profile::party(self.txn, self.identity.id(), id)
    }

    /// How much less a payout has brought than its redemption took.
    fn shortfall(self, id: DealId, deal: &Deal, payee: AgentId) -> Stored<u64> {
        let paid = deal.verdict.as_ref().filter(|_| deal.is_granted()).map(Verdict::debit);
        let brought = paid.or(deal.credit.or(deal.refund).map(|transfer| transfer.amount));
        let (Some(Cause::Redemption(key)), Some(brought)) = (deal.cause, brought) else {
            return Ok(0);
        };
        let redemption = self.deal(DealId { key, issuer: id.payer, payer: payee })?;
        Ok(redemption.verdict.map_or(0, |it| it.payout_in(id.issuer)).saturating_sub(brought))
    }

    fn view(self, id: DealId) -> Stored<Option<view::Deal>> {
        let deal = self.deal(id)?;
        let Some(((_, time), (kind, from, Transfer { to, amount }))) =
            deal.began.zip(outline(id, &deal))
        else {
            return Ok(None);
        };
        let (state, verdict) = (deal.state(), deal.verdict.as_ref());
        let mut wanted = Vec::new();
        if let Some(Ask::Redeem { wanted: coins, .. }) = asked(&deal) {
            for &coin in coins {
                let amount = verdict.map_or(0, |verdict| verdict.payout_in(coin));
                wanted.push(Share { coin: self.party(coin)?, amount });
            }
        }
        let refusal = match (verdict, deal.word) {
            (Some(verdict), _) => verdict.ruling.as_ref().err().copied(),
            (None, Some(Proven::Refused(refusal))) => Some(refusal),
            _ => None,
        };
        let waits_for = match state {
            DealState::Offered => Some(self.party(id.payer)?),
            DealState::Waiting => Some(self.party(id.issuer)?),
            _ => None,
        };
        // The issuer's answer to us, and the request for it, each take a friendship.
        let is_cut_off = |party| follow::are_friends(self.txn, id.issuer, party).map(|it| !it);
        let me = self.identity.id();
        Ok(Some(view::Deal {
            frozen: waits_for.is_some() && (is_cut_off(id.payer)? || is_cut_off(me)?),
            unasked: id.payer == me && verdict.is_some() && deal.ask.is_none(),
            id: id.key,
            time,
            kind,
            from: self.party(from)?,
            to: self.party(to)?,
            coin: self.party(id.issuer)?,
            amount,
            wanted,
            shortfall: self.shortfall(id, &deal, to)?,
            state,
            waits_for,
            refusal: refusal.filter(|_| state == DealState::Refused),
            verdicts: deal.verdicts,
            disputed: self.is_disputed(id, &deal)?,
            note: deal.note,
        }))
    }
}

/// What the issuer has ruled on, or else what they are asked.
fn asked(deal: &Deal) -> Option<&Ask> {
    deal.verdict.as_ref().map(|verdict| &verdict.ask).or(deal.ask.as_ref())
}

/// What kind of deal it is, who began it, and for whom.
fn outline(id: DealId, deal: &Deal) -> Option<(DealKind, AgentId, Transfer)> {
    let payment = match deal.cause {
        _ if id.payer == id.issuer => DealKind::Issue,
        Some(Cause::Redemption(_)) => DealKind::Payout,
        _ => DealKind::Payment,
    };
    Some(match (deal.offer, asked(deal)) {
        (Some((_, amount)), _) => (DealKind::Swap, id.issuer, Transfer { to: id.payer, amount }),
        (_, Some(&Ask::Pay { to, amount, .. })) => (payment, id.payer, Transfer { to, amount }),
        (_, Some(&Ask::Redeem { amount, .. })) => {
            (DealKind::Redemption, id.payer, Transfer { to: id.issuer, amount })
        }
        _ => (payment, id.payer, deal.credit.or(deal.advice)?),
    })
}
