//! The views of deals and accounts that the wallet shows.

use super::account::{Account, AccountId};
use super::books::Books;
use super::deal::{Deal, DealId, Transfer};
use crate::format::block::Block;
use crate::format::body::coins::{Ask, Cause, Entry, Verdict};
use crate::format::body::stub::Proven;
use crate::format::id::{AgentId, DeviceId};
use crate::format::view::{
    self, Balance, Cursor, DealKind, DealState, Deals, Ledger, Party, Share, Wallet,
};
use crate::lace::Corrections;
use crate::lace::store::StoreResult;
use crate::state::social::{contact_settings, follow, profile};

/// The most open deals of one person's that a query reads. A friend can create any number.
const MOST_OPEN: usize = 200;

impl Books<'_> {
    pub(crate) fn wallet(self, device: DeviceId) -> StoreResult<Wallet> {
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
        Ok(Wallet { held, owed, waiting: waiting.collect::<StoreResult<_>>()?, ledger })
    }

    /// How many deals need the user's attention: offers, and requests that this device cannot
    /// answer because it is not the keeper.
    pub(crate) fn unanswered(self, device: DeviceId) -> StoreResult<usize> {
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
    pub(crate) fn deals(self, from: Option<Cursor>, limit: usize) -> StoreResult<Deals> {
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

    /// The current view of the deal that `entry`, addressed to `reader` in `block`, began.
    pub(crate) fn line(
        self,
        block: &Block,
        reader: AgentId,
        entry: &Entry,
    ) -> StoreResult<Option<view::Deal>> {
        super::deal_of(block, reader, entry).map_or(Ok(None), |id| self.view(id))
    }

    fn ledger(self, device: DeviceId) -> StoreResult<Ledger> {
        let is_owed = |(id, it): &(AccountId, Account)| {
            id.issuer == self.identity.id() && it.projected_balance() > 0
        };
        Ok(match self.keeper()? {
            // We owe coins but know of no keeper: the takeover entry may have been lost, or have
            // yet to come back from a friend.
            None if self.accounts()?.iter().any(is_owed) => Ledger::Elsewhere,
            None => Ledger::Unused,
            Some(term) if term.device == device => Ledger::Here,
            Some(_) => Ledger::Elsewhere,
        })
    }

    /// The open deals, except those that a blocked person began.
    pub(crate) fn waiting(self) -> StoreResult<Vec<DealId>> {
        let mut waiting = Vec::new();
        for (author, id) in self.open(MOST_OPEN)? {
            waiting.extend((!contact_settings::is_blocked(self.txn, author)?).then_some(id));
        }
        Ok(waiting)
    }

    fn balance(
        self,
        AccountId { issuer, holder }: AccountId,
        account: &Account,
    ) -> StoreResult<Balance> {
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

    fn party(self, id: AgentId) -> StoreResult<Party> {
        profile::party(self.txn, self.identity.id(), id)
    }

    /// How far a payout fell short of the amount that its redemption's verdict promised.
    fn shortfall(self, id: DealId, deal: &Deal, payee: AgentId) -> StoreResult<u64> {
        let paid = deal.verdict.as_ref().filter(|_| deal.is_granted()).map(Verdict::debit);
        let brought = paid.or(deal.credit.or(deal.refund).map(|transfer| transfer.amount));
        let (Some(Cause::Redemption(key)), Some(brought)) = (deal.cause, brought) else {
            return Ok(0);
        };
        let redemption = self.deal(DealId { key, issuer: id.payer, payer: payee })?;
        Ok(redemption.verdict.map_or(0, |it| it.payout_in(id.issuer)).saturating_sub(brought))
    }

    fn view(self, id: DealId) -> StoreResult<Option<view::Deal>> {
        let deal = self.deal(id)?;
        let Some(((Cursor(_, seq), time), (kind, from, Transfer { to, amount }))) =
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
        // The request needs a friendship between the payer and the issuer, and the answer needs one
        // between the issuer and us.
        let is_cut_off = |party| follow::are_friends(self.txn, id.issuer, party).map(|it| !it);
        let me = self.identity.id();
        Ok(Some(view::Deal {
            frozen: waits_for.is_some() && (is_cut_off(id.payer)? || is_cut_off(me)?),
            unasked: id.payer == me && verdict.is_some() && deal.ask.is_none(),
            id: id.key,
            time: Corrections::load(self.txn)?.apply(seq, time),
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

/// The request that the verdict answers or, without a verdict, the request that is waiting.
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
