//! All that is held of one issue, payment, redemption or swap, from whichever chats.
//!
//! Each entry is merged in by a rule that does not depend on order, and that counts a repetition
//! once. So any device may write an entry again that it cannot tell was written.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::account::{AccountId, Sums};
use super::entry::{Ask, Basis, Cause, Verdict};
use super::proof::{Proven, Stub};
use crate::id::{AgentId, BlockId, DealKey};
use crate::time::Timestamp;
use crate::view::{Cursor, DealState};

/// An entry's author is always one of these two, so nobody else can touch the deal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct DealId {
    pub(crate) key: DealKey,
    pub(crate) issuer: AgentId,
    /// Who asks the issuer. Of an issue, it is the issuer.
    pub(crate) payer: AgentId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Transfer {
    pub(crate) to: AgentId,
    pub(crate) amount: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Deal {
    /// The place and the date of its earliest entry.
    pub(super) began: Option<(Cursor, Timestamp)>,
    pub(super) note: String,
    pub(crate) cause: Option<Cause>,

    // Between the payer and the issuer.
    /// Its block and its amount.
    pub(crate) offer: Option<(BlockId, u64)>,
    pub(crate) is_called_off: bool,
    pub(crate) ask: Option<Ask>,
    /// Until there is a verdict.
    pub(crate) basis: Option<Basis>,
    /// The one that counts.
    pub(crate) verdict: Option<Verdict>,
    pub(super) verdicts: u32,
    verdicts_differ: bool,
    /// It is kept beside a grant, as proof.
    pub(super) refusal: Option<Stub>,
    /// A turn in which another deal was granted too.
    pub(super) shared_turn: Option<u64>,

    // With the payee.
    /// What the payer has said that they are paying.
    pub(crate) advice: Option<Transfer>,
    pub(crate) credit: Option<Transfer>,
    pub(super) refund: Option<Transfer>,
    pub(super) word: Option<Proven>,
}

/// An entry that a deal lacks, and that is ours to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Obligation {
    /// The grant that an earlier keeper wrote with a credit, and that was lost.
    Confirm,
    Judge,
    Credit,
    /// The request for a payment that we have promised.
    Request,
    Refund,
    /// A word to the payee.
    Tell,
}

impl Obligation {
    /// What is owed already goes before what is only asked.
    pub(crate) const ALL: [Self; 6] =
        [Self::Confirm, Self::Credit, Self::Request, Self::Refund, Self::Judge, Self::Tell];

    /// The others are for any device of ours.
    pub(crate) fn is_the_keepers(self) -> bool {
        !matches!(self, Self::Request | Self::Tell)
    }
}

impl DealId {
    pub(crate) fn of_issue(issuer: AgentId, block: BlockId) -> Self {
        Self { key: DealKey::from_bytes(*block.as_bytes()), issuer, payer: issuer }
    }

    /// The payer's.
    pub(super) fn account(self) -> AccountId {
        AccountId { issuer: self.issuer, holder: self.payer }
    }

    /// The payment in `coin` by which this redemption is met.
    pub(crate) fn payout(self, coin: AgentId) -> Self {
        let ask = Ask::Pay { to: self.payer, amount: 0, cause: Cause::Redemption(self.key) };
        Self { key: ask.key(coin, self.issuer), issuer: coin, payer: self.issuer }
    }
}

/// Keeps the greater, which is the same whichever came first.
pub(super) fn merge<T: Ord + Default>(held: &mut T, new: T) {
    *held = std::mem::take(held).max(new);
}

impl Deal {
    pub(super) fn add_request(&mut self, ask: Ask, basis: Basis) {
        if let Ask::Pay { cause, .. } = ask {
            self.cause = Some(cause);
        }
        merge(&mut self.ask, Some(ask));
        let held = self.basis.take().unwrap_or_default();
        self.basis = self.verdict.is_none().then(|| held.or_fresher(basis));
    }

    /// Of verdicts that differ, the one that costs the issuer most counts: a grant, and of
    /// redemptions the one that takes the fewest coins back.
    pub(super) fn add_verdict(&mut self, key: DealKey, new: Verdict) {
        merge(&mut self.refusal, new.ruling.is_err().then(|| new.stub(key)));
        let gist = |it: &Verdict| (it.ask.clone(), it.ruling.clone().ok());
        let rank = |it: &Verdict| (it.ruling.is_ok(), Reverse(it.debit()), it.clone());
        self.verdicts_differ |= self.verdict.as_ref().is_some_and(|old| gist(old) != gist(&new));
        self.verdict = self.verdict.take().into_iter().chain([new]).max_by_key(rank);
        (self.verdicts, self.basis) = (self.verdicts.saturating_add(1), None);
    }

    pub(crate) fn is_granted(&self) -> bool {
        self.verdict.as_ref().is_some_and(|verdict| verdict.ruling.is_ok())
    }

    /// Whether the issuer has said two things of it, or granted a larger payout than was asked.
    pub(super) fn is_contradicted(&self) -> bool {
        let answers = self.ask.as_ref().zip(self.verdict.as_ref());
        self.verdicts_differ
            || answers.is_some_and(|(ask, verdict)| verdict.debit() > ask.amount())
            || self.credit.is_some() && self.word.is_some()
    }

    pub(crate) fn state(&self) -> DealState {
        let was_refused = matches!(self.word, Some(Proven::Refused(_)));
        match (&self.ask, &self.verdict) {
            (None, _) if self.offer.is_some() && self.is_called_off => DealState::CalledOff,
            (None, _) if self.offer.is_some() => DealState::Offered,
            _ if self.is_granted() || self.credit.is_some() => DealState::Done,
            (_, Some(_)) => DealState::Refused,
            _ if was_refused => DealState::Refused,
            _ => DealState::Waiting,
        }
    }

    /// Who began it.
    pub(super) fn author(&self, id: DealId) -> AgentId {
        if self.offer.is_some() { id.issuer } else { id.payer }
    }

    /// Whether there is enough of it to show.
    pub(super) fn is_known(&self) -> bool {
        let is_payment = |ask: &Ask| !matches!(ask, Ask::Swap { .. });
        self.offer.is_some()
            || self.ask.iter().chain(self.verdict.iter().map(|it| &it.ask)).any(is_payment)
            || self.advice.or(self.credit).is_some()
    }

    /// What it adds to each account.
    pub(super) fn postings(&self, DealId { issuer, payer, .. }: DealId) -> Vec<(AccountId, Sums)> {
        let credit = |amount: u64| Sums { credited: amount.into(), ..Sums::default() };
        let disputes = u64::from(self.is_contradicted());
        let (payers, mut postings) = (AccountId { issuer, holder: payer }, Vec::new());
        match (&self.ask, &self.verdict) {
            (_, Some(verdict)) => {
                let (debited, debits) = (verdict.debit().into(), u64::from(verdict.debit() > 0));
                postings.push((payers, Sums { debited, debits, disputes, ..Sums::default() }));
            }
            (Some(ask), None) => {
                postings.push((payers, Sums { reserved: ask.amount().into(), ..Sums::default() }));
            }
            (None, None) => {}
        }
        if let Some((_, amount)) = self.offer {
            let half = match self.state() {
                DealState::Done => credit(amount),
                DealState::Offered | DealState::Waiting => {
                    Sums { promised: amount.into(), ..Sums::default() }
                }
                _ => Sums::default(),
            };
            postings.push((payers, half));
            // It takes the offer, the acceptance and the grant, so neither can put the other in debt.
            postings.extend(
                self.ask.is_some().then_some((AccountId { issuer: payer, holder: issuer }, half)),
            );
        }
        if let Some(Transfer { to, amount }) = self.credit {
            postings.push((AccountId { issuer, holder: to }, Sums { disputes, ..credit(amount) }));
        }
        if let Some(Transfer { to, amount }) = self.refund {
            postings.push((AccountId { issuer: payer, holder: to }, credit(amount)));
        }
        postings
    }

    /// What `me` has to write next, and in the chat with whom. Whatever moves coins follows from an
    /// entry of our own, and never from another's alone.
    pub(crate) fn obligation(&self, id: DealId, me: AgentId) -> Option<(AgentId, Obligation)> {
        if id.issuer == me && id.payer != me {
            return match self.verdict.as_ref().filter(|_| self.is_granted()).map(|it| &it.ask) {
                Some(&Ask::Pay { to, .. }) if to != me && self.credit.is_none() => {
                    Some((to, Obligation::Credit))
                }
                Some(_) => None,
                None if self.credit.is_some() => Some((id.payer, Obligation::Confirm)),
                None => self.basis.is_some().then_some((id.payer, Obligation::Judge)),
            };
        } else if id.issuer == me || id.payer != me {
            return None;
        }
        let Some(Ask::Pay { to, cause, .. }) = self.ask else {
            return self.advice.map(|_| (id.issuer, Obligation::Request));
        };
        let is_refused = self.verdict.is_some() && !self.is_granted();
        if matches!(cause, Cause::Redemption(_)) && is_refused {
            return self.refund.is_none().then_some((to, Obligation::Refund));
        }
        let has_news = match self.word {
            Some(Proven::Disputed) => false,
            _ if self.is_granted() && self.refusal.is_some() || self.shared_turn.is_some() => true,
            word => is_refused && self.advice.is_some() && word.is_none(),
        };
        (has_news && to != id.issuer).then_some((to, Obligation::Tell))
    }
}
