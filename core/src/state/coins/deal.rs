//! A deal: everything that is held of one issue, payment, redemption or swap, from all chats.
//!
//! Entries are merged by rules that do not depend on order, and that count a repeated entry once.
//! So a device may safely write an entry again if it cannot tell whether it was written.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::account::{AccountId, Sums};
use crate::format::body::coins::{Ask, Basis, Cause, Verdict};
use crate::format::body::stub::{Proven, Stub};
use crate::format::id::{AgentId, BlockId, DealKey};
use crate::format::time::Timestamp;
use crate::format::view::{Cursor, DealState};

/// Identifies a deal. The author of an entry is always the issuer or the payer of the deal that it
/// goes into, so nobody else can affect the deal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct DealId {
    pub(crate) key: DealKey,
    pub(crate) issuer: AgentId,
    /// The person who makes the request to the issuer. For an issue, this is the issuer.
    pub(crate) payer: AgentId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Transfer {
    pub(crate) to: AgentId,
    pub(crate) amount: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Deal {
    /// The place and the date of the deal's earliest entry.
    pub(super) began: Option<(Cursor, Timestamp)>,
    pub(super) note: String,
    pub(crate) cause: Option<Cause>,

    // Between the payer and the issuer.
    /// The id of a swap offer's block, and the amount offered.
    pub(crate) offer: Option<(BlockId, u64)>,
    pub(crate) is_called_off: bool,
    pub(crate) ask: Option<Ask>,
    /// What the payer had seen of the issuer when they asked. It is kept only until there is a
    /// verdict.
    pub(crate) basis: Option<Basis>,
    /// The verdict that counts, if there are several.
    pub(crate) verdict: Option<Verdict>,
    pub(super) verdicts: u32,
    verdicts_differ: bool,
    /// The stub of a refusal. It is kept even if a grant overrides it, as proof of the conflict.
    pub(super) refusal: Option<Stub>,
    /// A turn that both this deal's grant and another deal's claim. A turn is a debit's number
    /// within its account.
    pub(super) shared_turn: Option<u64>,
    /// Whether the payer has shown the issuer the two grants that share a turn, as they do after
    /// showing the payee. A later verdict may cover the overdraft, and all three must still agree
    /// that the deal is disputed.
    pub(super) is_issuer_told: bool,

    // Between the payee and the other two.
    /// What the payer has said that they are paying.
    pub(crate) advice: Option<Transfer>,
    pub(crate) credit: Option<Transfer>,
    pub(super) refund: Option<Transfer>,
    /// What the payer has proved to the payee with the issuer's stubs: a refusal or a conflict.
    pub(super) word: Option<Proven>,
}

/// An entry that a deal lacks, and that is ours to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Obligation {
    /// A replacement for a grant that an earlier keeper wrote and that was lost, though its credit
    /// survived.
    Confirm,
    /// The verdict on a request.
    Judge,
    /// The credit to the payee of a granted payment.
    Credit,
    /// The request for a payment that we have promised.
    Request,
    /// The refund, in our own coins, of a payout that was refused.
    Refund,
    /// An [`Entry::Word`](crate::format::body::coins::Entry::Word), which proves a refusal or a
    /// conflict to the payee, or a conflict to the issuer.
    Tell,
}

impl Obligation {
    /// Every obligation, in the order of handling: what is already owed comes before new requests
    /// are judged.
    pub(crate) const ALL: [Self; 6] =
        [Self::Confirm, Self::Credit, Self::Request, Self::Refund, Self::Judge, Self::Tell];

    /// Whether only the keeper may write this entry. Any device of ours may write the others.
    pub(crate) fn is_the_keepers(self) -> bool {
        !matches!(self, Self::Request | Self::Tell)
    }
}

impl DealId {
    pub(crate) fn of_issue(issuer: AgentId, block: BlockId) -> Self {
        Self { key: DealKey::from_bytes(*block.as_bytes()), issuer, payer: issuer }
    }

    /// The payer's account with the issuer.
    pub(super) fn account(self) -> AccountId {
        AccountId { issuer: self.issuer, holder: self.payer }
    }

    /// The payment in `coin` by which this redemption is met.
    pub(crate) fn payout(self, coin: AgentId) -> Self {
        let ask = Ask::Pay { to: self.payer, amount: 0, cause: Cause::Redemption(self.key) };
        Self { key: ask.key(coin, self.issuer), issuer: coin, payer: self.issuer }
    }
}

/// Keeps the greater of the two values, so that the result does not depend on which came first.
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

    /// Merges in a verdict. If verdicts differ, the one that costs the issuer most counts: a grant
    /// beats a refusal, and of two grants of a redemption, the one that takes fewer coins back
    /// wins.
    pub(super) fn add_verdict(&mut self, key: DealKey, new: Verdict) {
        merge(&mut self.refusal, new.ruling.is_err().then(|| new.stub(key)));
        let outcome = |it: &Verdict| (it.ask.clone(), it.ruling.clone().ok());
        let rank = |it: &Verdict| (it.ruling.is_ok(), Reverse(it.debit()), it.clone());
        self.verdicts_differ |=
            self.verdict.as_ref().is_some_and(|old| outcome(old) != outcome(&new));
        self.verdict = self.verdict.take().into_iter().chain([new]).max_by_key(rank);
        (self.verdicts, self.basis) = (self.verdicts.saturating_add(1), None);
    }

    pub(crate) fn is_granted(&self) -> bool {
        self.verdict.as_ref().is_some_and(|verdict| verdict.ruling.is_ok())
    }

    /// Whether the issuer has given conflicting answers on this deal, or granted a larger payout
    /// than was asked.
    pub(super) fn is_contradicted(&self) -> bool {
        let answers = self.ask.as_ref().zip(self.verdict.as_ref());
        self.verdicts_differ
            || self.is_issuer_told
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

    /// Who began the deal.
    pub(super) fn author(&self, id: DealId) -> AgentId {
        if self.offer.is_some() { id.issuer } else { id.payer }
    }

    /// Whether enough of the deal's entries are held to show it.
    pub(super) fn is_known(&self) -> bool {
        let is_payment = |ask: &Ask| !matches!(ask, Ask::Swap { .. });
        self.offer.is_some()
            || self.ask.iter().chain(self.verdict.iter().map(|it| &it.ask)).any(is_payment)
            || self.advice.or(self.credit).is_some()
    }

    /// What the deal adds to each account.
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
            // The payer owes their half of a swap only given the offer, their own acceptance and
            // the grant. So neither side can put the other in debt alone.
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

    /// The entry that `me` has to write next, and the friend in whose chat it goes. An entry that
    /// moves coins always follows from an entry of our own, and never from someone else's alone.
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
        let must_tell = match self.word {
            Some(Proven::Disputed) => {
                let is_owed = self.shared_turn.is_some() && !self.is_issuer_told;
                return is_owed.then_some((id.issuer, Obligation::Tell));
            }
            _ if self.is_granted() && self.refusal.is_some() || self.shared_turn.is_some() => true,
            word => is_refused && self.advice.is_some() && word.is_none(),
        };
        (must_tell && to != id.issuer).then_some((to, Obligation::Tell))
    }
}
