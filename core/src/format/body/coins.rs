//! The entries of a coin ledger, which two friends write in their direct chat.
//!
//! `docs/coins.md` explains the terms. The *reader* of an entry is the other person in the chat.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::stub::{Stub, VerdictOutcome};
use crate::format::id::{AgentId, BlockId, DealKey, DeviceId, Position};
use crate::format::identity::Identity;
use crate::format::view::Refusal;
use crate::format::wire::Signature;
use crate::format::{cbor, codec, limits};

#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Entry {
    // From the issuer.
    /// The author's device becomes the keeper of their ledger, for the term with this number.
    #[n(0)]
    Takeover(#[n(0)] u64),
    /// Gives the reader `amount` new coins of the author's.
    #[n(1)]
    Issue {
        #[n(0)]
        amount: u64,
        #[n(1)]
        note: String,
    },
    /// Offers to swap `amount` of the author's coins for as many of the reader's.
    #[n(2)]
    Offer {
        #[n(0)]
        amount: u64,
        #[n(1)]
        note: String,
    },
    /// Withdraws the author's offer.
    #[n(3)]
    Withdrawal(#[n(0)] DealKey),
    #[n(4)]
    Verdict(#[n(0)] Verdict),
    /// Credits the reader with a payment from `payer` that the author has granted.
    #[n(5)]
    Credit {
        #[n(0)]
        payer: AgentId,
        #[n(1)]
        cause: Cause,
        #[n(2)]
        amount: u64,
    },
    /// Gives the reader back the author's own coins, because the issuer of `coin` has refused a
    /// payout of the reader's redemption.
    #[n(6)]
    Refund {
        #[n(0)]
        redemption: DealKey,
        #[n(1)]
        coin: AgentId,
        #[n(2)]
        amount: u64,
        /// The stub of that refusal.
        #[n(3)]
        stub: Stub,
    },

    // To the issuer.
    #[n(7)]
    Request {
        #[n(0)]
        ask: Ask,
        #[n(1)]
        note: String,
        #[n(2)]
        basis: Basis,
    },
    /// The answer to a takeover: the blocks that the new keeper must hold before it rules on the
    /// author's requests.
    #[n(8)]
    Witness(#[n(0)] Basis),
    /// Declines the reader's offer.
    #[n(9)]
    Decline(#[n(0)] DealKey),

    // From the payer to the payee, about a third person's coins. An advice announces a payment,
    // which counts only once the issuer has granted it.
    #[n(10)]
    Advice {
        #[n(0)]
        coin: AgentId,
        #[n(1)]
        amount: u64,
        #[n(2)]
        note: String,
    },
    /// Proves that the issuer has refused the payment or, with a `rival`, has given conflicting
    /// verdicts. If the conflict is two grants in the same turn, the issuer is sent the proof too.
    #[n(11)]
    Word {
        #[n(0)]
        coin: AgentId,
        #[n(1)]
        stub: Stub,
        #[cbor(n(2), with = "cbor::optional")]
        rival: Option<Stub>,
    },
}

/// The period in which one device is the keeper of a ledger. The highest term is the current one.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
pub(crate) struct Term {
    #[n(0)]
    pub(crate) number: u64,
    #[n(1)]
    pub(crate) device: DeviceId,
}

impl Term {
    /// The number of the term that a device begins by itself, on being the first to issue coins. A
    /// takeover that the person asks for always beats it.
    pub(crate) const FIRST: u64 = 1;
}

/// What a holder has seen of the issuer in their chat: the latest term, and the heads of the
/// issuer's chains.
#[derive(
    Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
pub(crate) struct Basis {
    #[n(0)]
    pub(crate) term: Option<Term>,
    #[n(1)]
    pub(crate) heads: Vec<(DeviceId, Position)>,
}

/// What a request asks the issuer to do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Ask {
    #[n(0)]
    Pay {
        #[n(0)]
        to: AgentId,
        #[n(1)]
        amount: u64,
        #[n(2)]
        cause: Cause,
    },
    /// `wanted` lists the coins to be paid out in, the most preferred first.
    #[n(1)]
    Redeem {
        #[n(0)]
        amount: u64,
        #[n(1)]
        wanted: Vec<AgentId>,
        #[cbor(n(2), with = "minicbor::bytes")]
        nonce: [u8; 16],
    },
    /// Accepts the offer in the block `offer`.
    #[n(2)]
    Swap {
        #[n(0)]
        offer: BlockId,
    },
}

/// What distinguishes a payment from others with the same payee and amount.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
#[cbor(flat)]
pub(crate) enum Cause {
    /// The block with the advice that announced the payment to its payee.
    #[n(0)]
    Advice(#[n(0)] BlockId),
    /// The payment is a payout of this redemption.
    #[n(1)]
    Redemption(#[n(0)] DealKey),
    /// The payment goes to the issuer, and so has no advice.
    #[n(2)]
    Nonce(#[cbor(n(0), with = "minicbor::bytes")] [u8; 16]),
}

/// The issuer's answer to a request. It repeats the `ask`, so that it means the same whether or not
/// the request is held.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct Verdict {
    #[n(0)]
    pub(crate) ask: Ask,
    #[n(1)]
    pub(crate) ruling: Ruling,
    #[n(2)]
    pub(crate) tally: Tally,
    /// The issuer's signature of the verdict's [`Stub`].
    #[n(3)]
    pub(crate) signature: Signature,
}

/// A grant or a refusal. The grant of a redemption lists the coins that it is paid out in, and how
/// many of each.
pub(crate) type Ruling = Result<Vec<(AgentId, u64)>, Refusal>;

/// The holder's account as the keeper had it when ruling. Comparing tallies exposes verdicts that
/// come from two diverging copies of a ledger.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
pub(crate) struct Tally {
    /// How many debits came before.
    #[n(0)]
    pub(crate) turn: u64,
    /// The total of the coins credited to the holder.
    #[n(1)]
    pub(crate) credited: u128,
    /// The coins that the issuer has let be spent twice, which are the issuer's debt.
    #[n(2)]
    pub(crate) forgiven: u128,
}

fn is_amount(amount: u64) -> bool {
    (1..=limits::COINS).contains(&amount)
}

fn is_note(note: &str) -> bool {
    note.chars().count() <= limits::NOTE_CHARS
}

impl Entry {
    /// Whether this is a valid entry from `author` to `reader`. An invalid entry has no effect.
    pub(crate) fn is_sound(&self, author: AgentId, reader: AgentId) -> bool {
        let is_third = |agent: &AgentId| ![author, reader].contains(agent);
        match self {
            Self::Takeover(_) | Self::Withdrawal(_) | Self::Decline(_) => true,
            Self::Issue { amount, note } | Self::Offer { amount, note } => {
                is_amount(*amount) && is_note(note)
            }
            Self::Verdict(verdict) => {
                verdict.ask.is_sound(author, reader)
                    && verdict.fits_its_ask()
                    && verdict.stub(verdict.ask.key(author, reader)).is_signed(author, reader)
            }
            Self::Credit { payer, amount, .. } => is_third(payer) && is_amount(*amount),
            &Self::Refund { redemption, coin, amount, stub } => {
                let payout = Ask::Pay { to: reader, amount, cause: Cause::Redemption(redemption) };
                coin != author
                    && is_amount(amount)
                    && stub.outcome.is_err()
                    && stub.key == payout.key(coin, author)
                    && stub.is_signed(coin, author)
            }
            Self::Request { ask, note, basis } => {
                ask.is_sound(reader, author) && is_note(note) && basis.is_within_limits()
            }
            Self::Witness(basis) => basis.is_within_limits(),
            Self::Advice { coin, amount, note, .. } => {
                is_third(coin) && is_amount(*amount) && is_note(note)
            }
            Self::Word { coin, stub, rival } => {
                (is_third(coin) || *coin == reader && rival.is_some())
                    && stub.proves(rival.as_ref()).is_some()
                    && rival.iter().chain([stub]).all(|stub| stub.is_signed(*coin, author))
            }
        }
    }
}

impl Basis {
    fn is_within_limits(&self) -> bool {
        self.heads.len() <= limits::BASIS_HEADS
    }

    /// Whichever of the two has the later term or, in the same term, more blocks.
    pub(crate) fn or_fresher(self, other: Self) -> Self {
        std::cmp::max_by_key(self, other, |basis| {
            let blocks: u64 = basis.heads.iter().map(|(_, head)| head.index.length()).sum();
            (basis.term, blocks, basis.heads.clone())
        })
    }
}

impl Ask {
    /// The id of the request. It is the same whichever device makes the request, and however often.
    /// It covers what is asked, so a verdict on another request cannot pass for a verdict on this
    /// one.
    pub(crate) fn key(&self, issuer: AgentId, payer: AgentId) -> DealKey {
        let material = match *self {
            // Two keepers may disagree on the amount of a payout. The key leaves the amount out, so
            // that the payout is still made only once.
            Self::Pay { to, cause: cause @ Cause::Redemption(_), .. } => {
                codec::encode(&(issuer, payer, Self::Pay { to, amount: 0, cause }))
            }
            _ => codec::encode(&(issuer, payer, self)),
        };
        DealKey::from_bytes(blake3::derive_key("cordial v1 request key", &material))
    }

    /// The most coins that it can cost.
    pub(crate) fn amount(&self) -> u64 {
        match *self {
            Self::Pay { amount, .. } | Self::Redeem { amount, .. } => amount,
            Self::Swap { .. } => 0,
        }
    }

    fn is_sound(&self, issuer: AgentId, payer: AgentId) -> bool {
        match self {
            Self::Pay { to, amount, .. } => *to != payer && is_amount(*amount),
            Self::Redeem { amount, wanted, .. } => {
                is_amount(*amount)
                    && (1..=limits::COINS_WANTED).contains(&wanted.len())
                    && !wanted.contains(&issuer)
                    && (1..wanted.len()).all(|at| !wanted[..at].contains(&wanted[at]))
            }
            Self::Swap { .. } => true,
        }
    }
}

fn outcome(ask: &Ask, ruling: &Ruling, tally: Tally) -> VerdictOutcome {
    ruling.as_ref().map(|_| (ask.amount() > 0).then_some(tally.turn)).map_err(|refusal| *refusal)
}

impl Verdict {
    pub(crate) fn sign(
        issuer: &Identity,
        payer: AgentId,
        ask: Ask,
        ruling: Ruling,
        tally: Tally,
    ) -> Self {
        let key = ask.key(issuer.id(), payer);
        let Stub { signature, .. } = Stub::sign(issuer, payer, key, outcome(&ask, &ruling, tally));
        Self { ask, ruling, tally, signature }
    }

    pub(crate) fn stub(&self, key: DealKey) -> Stub {
        Stub {
            key,
            outcome: outcome(&self.ask, &self.ruling, self.tally),
            signature: self.signature,
        }
    }

    pub(crate) fn payouts(&self) -> &[(AgentId, u64)] {
        self.ruling.as_deref().unwrap_or_default()
    }

    pub(crate) fn payout_in(&self, coin: AgentId) -> u64 {
        self.payouts().iter().find(|(paid, _)| *paid == coin).map_or(0, |(_, amount)| *amount)
    }

    /// The coins that it takes from the payer.
    pub(crate) fn debit(&self) -> u64 {
        match (&self.ask, &self.ruling) {
            (_, Err(_)) => 0,
            (Ask::Redeem { .. }, Ok(payouts)) => payouts.iter().map(|(_, amount)| amount).sum(),
            (ask, Ok(_)) => ask.amount(),
        }
    }

    /// Whether the payouts match the ask. Only a granted redemption has any: they must be in coins
    /// that were wanted, in that order, and add up to no more than the amount.
    fn fits_its_ask(&self) -> bool {
        let (Ask::Redeem { amount, wanted, .. }, Ok(payouts)) = (&self.ask, &self.ruling) else {
            return self.payouts().is_empty();
        };
        let mut wanted = wanted.iter();
        payouts.iter().all(|(coin, part)| is_amount(*part) && wanted.any(|it| it == coin))
            && (1..=*amount).contains(&self.debit())
    }
}
