//! What two friends say of coins in their chat. The order of variants and fields is the format.

use serde::{Deserialize, Serialize};

use super::proof::{Gist, Stub};
use crate::id::{AgentId, BlockId, DealKey, DeviceId, Position};
use crate::identity::Identity;
use crate::view::Refusal;
use crate::wire::Signature;
use crate::{codec, limits};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Entry {
    // From the issuer.
    /// This device keeps the ledger, in the term with this number.
    Takeover(u64),
    Issue {
        amount: u64,
        note: String,
    },
    /// To swap so many of the author's coins for as many of the reader's.
    Offer {
        amount: u64,
        note: String,
    },
    Withdrawal(DealKey),
    Verdict(Verdict),
    /// The payee's half of a payment that was granted.
    Credit {
        payer: AgentId,
        cause: Cause,
        amount: u64,
    },
    /// The author's own coins, back in place of those in `coin` that could not be paid out.
    Refund {
        redemption: DealKey,
        coin: AgentId,
        amount: u64,
        /// Of the refusal.
        stub: Stub,
    },

    // To the issuer.
    Request {
        ask: Ask,
        note: String,
        basis: Basis,
    },
    /// The answer to a takeover: what the new keeper has to hold before it goes on.
    Witness(Basis),
    Decline(DealKey),

    // From the payer to the payee, of a third person's coins.
    Advice {
        coin: AgentId,
        amount: u64,
        note: String,
    },
    /// That the issuer has refused it, or with a `rival`, has contradicted themselves.
    Word {
        coin: AgentId,
        stub: Stub,
        rival: Option<Stub>,
    },
}

/// One device's spell as the keeper of a ledger. The highest is the present one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Term {
    pub(crate) number: u64,
    pub(crate) device: DeviceId,
}

impl Term {
    /// The number of a term that nobody asked for, which any takeover beats.
    pub(crate) const FIRST: u64 = 1;
}

/// What a holder has seen of the issuer in their chat.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Basis {
    pub(crate) term: Option<Term>,
    pub(crate) heads: Vec<(DeviceId, Position)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Ask {
    Pay {
        to: AgentId,
        amount: u64,
        cause: Cause,
    },
    /// The best liked coin comes first.
    Redeem {
        amount: u64,
        wanted: Vec<AgentId>,
        nonce: [u8; 16],
    },
    /// With the offer's block.
    Swap {
        offer: BlockId,
    },
}

/// What tells a payment from another like it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Cause {
    /// The block that promised it to its payee.
    Advice(BlockId),
    /// It is a payout for this.
    Redemption(DealKey),
    /// It goes to the issuer, and needs no promise.
    Nonce([u8; 16]),
}

/// It repeats what was asked, so that it means the same whether or not the request is held.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Verdict {
    pub(crate) ask: Ask,
    pub(crate) ruling: Ruling,
    pub(crate) tally: Tally,
    /// Of its [`Stub`].
    pub(super) signature: Signature,
}

/// A grant lists the coins that a redemption is paid out in, and how many of each.
pub(crate) type Ruling = Result<Vec<(AgentId, u64)>, Refusal>;

/// The holder's account as the keeper had it. Verdicts from two versions of a ledger give
/// themselves away by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// How many debits came before.
    pub(crate) turn: u64,
    pub(crate) credited: u128,
    pub(crate) forgiven: u128,
}

fn is_amount(amount: u64) -> bool {
    (1..=limits::COINS).contains(&amount)
}

fn is_note(note: &str) -> bool {
    note.chars().count() <= limits::NOTE_CHARS
}

impl Entry {
    /// Whether `author` can say this to `reader`. Anything else has no effect.
    pub(super) fn is_sound(&self, author: AgentId, reader: AgentId) -> bool {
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
                    && stub.gist.is_err()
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
                is_third(coin)
                    && stub.proves(rival.as_ref()).is_some()
                    && rival.iter().chain([stub]).all(|stub| stub.is_signed(*coin, author))
            }
        }
    }
}

impl Basis {
    fn is_within_limits(&self) -> bool {
        self.heads.len() <= limits::CHAINS * limits::BRANCHES
    }

    /// Of two, the one that has seen more.
    pub(super) fn or_fresher(self, other: Self) -> Self {
        std::cmp::max_by_key(self, other, |basis| {
            let blocks: u64 = basis.heads.iter().map(|(_, head)| head.index.length()).sum();
            (basis.term, blocks, basis.heads.clone())
        })
    }
}

impl Ask {
    /// What the request goes by. It is one request whichever device makes it, and however often, and
    /// no verdict on anything else can pass for one on it.
    pub(crate) fn key(&self, issuer: AgentId, payer: AgentId) -> DealKey {
        let material = match *self {
            // Two keepers may differ on the amount of a payout, and that too is made once.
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

fn gist(ask: &Ask, ruling: &Ruling, tally: Tally) -> Gist {
    ruling.as_ref().map(|_| (ask.amount() > 0).then_some(tally.turn)).map_err(|refusal| *refusal)
}

impl Verdict {
    pub(super) fn sign(
        issuer: &Identity,
        payer: AgentId,
        ask: Ask,
        ruling: Ruling,
        tally: Tally,
    ) -> Self {
        let key = ask.key(issuer.id(), payer);
        let Stub { signature, .. } = Stub::sign(issuer, payer, key, gist(&ask, &ruling, tally));
        Self { ask, ruling, tally, signature }
    }

    pub(super) fn stub(&self, key: DealKey) -> Stub {
        Stub { key, gist: gist(&self.ask, &self.ruling, self.tally), signature: self.signature }
    }

    pub(crate) fn payouts(&self) -> &[(AgentId, u64)] {
        self.ruling.as_deref().unwrap_or_default()
    }

    pub(super) fn payout_in(&self, coin: AgentId) -> u64 {
        self.payouts().iter().find(|(paid, _)| *paid == coin).map_or(0, |(_, amount)| *amount)
    }

    /// The coins that it takes from the payer.
    pub(super) fn debit(&self) -> u64 {
        match (&self.ask, &self.ruling) {
            (_, Err(_)) => 0,
            (Ask::Redeem { .. }, Ok(payouts)) => payouts.iter().map(|(_, amount)| amount).sum(),
            (ask, Ok(_)) => ask.amount(),
        }
    }

    /// A redemption is paid out in some of the coins wanted, in their order, and not overpaid.
    fn fits_its_ask(&self) -> bool {
        let (Ask::Redeem { amount, wanted, .. }, Ok(payouts)) = (&self.ask, &self.ruling) else {
            return self.payouts().is_empty();
        };
        let mut wanted = wanted.iter();
        payouts.iter().all(|(coin, part)| is_amount(*part) && wanted.any(|it| it == coin))
            && (1..=*amount).contains(&self.debit())
    }
}
