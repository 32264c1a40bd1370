//! What a person can do with coins. What their node then does by itself is in `bookkeeping`.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::step::Step;
use crate::coins::{self, Ask, Books, Cause, Deal, DealId, Entry, Obligation, Term};
use crate::error::{self, Error};
use crate::id::{AgentId, BlockId, DealKey};
use crate::limits;
use crate::social::{follow, regard};
use crate::view::DealState;

/// Something to do with coins, in which a person is a `P` and an offer an `O`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Dealing<P = AgentId, O = DealKey> {
    /// Give a friend coins.
    Pay {
        /// The friend.
        to: P,
        /// Their issuer. Without one, or with oneself, they are new coins of one's own.
        coin: Option<P>,
        /// How many.
        amount: u64,
        /// What they are for.
        note: String,
    },
    /// Give an issuer's coins back, for as many others as they hold.
    Redeem {
        /// The issuer.
        coin: P,
        /// How many.
        amount: u64,
        /// Whose coins one will take, the best liked first. One's own are among those allowed.
        wanted: Vec<P>,
    },
    /// Offer a friend coins of one's own for as many of theirs.
    Offer {
        /// The friend.
        to: P,
        /// How many.
        amount: u64,
        /// What it is for.
        note: String,
    },
    /// Accept a friend's offer.
    Accept(O),
    /// Decline a friend's offer, or withdraw one's own.
    CallOff(O),
}

impl<P, O> Dealing<P, O> {
    /// The same, with its people and its offer looked up.
    pub fn resolve<E>(
        self,
        person: impl Fn(P) -> Result<AgentId, E>,
        offer: impl Fn(O) -> Result<DealKey, E>,
    ) -> Result<Dealing, E> {
        Ok(match self {
            Self::Pay { to, coin, amount, note } => {
                Dealing::Pay { to: person(to)?, coin: coin.map(&person).transpose()?, amount, note }
            }
            Self::Redeem { coin, amount, wanted } => Dealing::Redeem {
                coin: person(coin)?,
                amount,
                wanted: wanted.into_iter().map(&person).collect::<Result<_, _>>()?,
            },
            Self::Offer { to, amount, note } => Dealing::Offer { to: person(to)?, amount, note },
            Self::Accept(given) => Dealing::Accept(offer(given)?),
            Self::CallOff(given) => Dealing::CallOff(offer(given)?),
        })
    }
}

impl Step<'_> {
    pub(super) fn deal(&mut self, dealing: Dealing) -> Result<DealKey, Error> {
        match dealing {
            Dealing::Pay { to, coin: Some(coin), amount, note } if coin != self.cx.me => {
                self.pay(to, coin, amount, checked(&note)?)
            }
            Dealing::Pay { to, amount, note, .. } => {
                let issue =
                    self.issue(to, amount, Entry::Issue { amount, note: checked(&note)? })?;
                Ok(DealId::of_issue(self.cx.me, issue).key)
            }
            Dealing::Offer { to, amount, note } => {
                let offer =
                    self.issue(to, amount, Entry::Offer { amount, note: checked(&note)? })?;
                Ok(Ask::Swap { offer }.key(self.cx.me, to))
            }
            Dealing::Redeem { coin, amount, wanted } => self.redeem(coin, amount, wanted),
            Dealing::Accept(offer) => self.accept_offer(offer).map(|()| offer),
            Dealing::CallOff(offer) => self.call_off(offer).map(|()| offer),
        }
    }

    /// Makes this device the keeper. It begins another term if it is already, and something is
    /// waiting all the same: a holder may have named blocks that have since been lost.
    pub(super) fn take_ledger_over(&mut self) -> Result<(), Error> {
        let (books, mut is_stuck) = (Books::of(&self.cx), false);
        for holder in books.partners()? {
            for obligation in
                Obligation::ALL.into_iter().filter(|obligation| obligation.is_the_keepers())
            {
                is_stuck |= !books.obligations(holder, obligation, 1)?.is_empty();
            }
        }
        if self.own_term()?.is_some() && !is_stuck {
            return Ok(());
        }
        // By the clock, it also beats terms that have yet to come back from friends.
        let last = books.keeper()?.map_or(Term::FIRST, |term| term.number);
        let number = self.cx.now.wall.as_millis().max(last.saturating_add(1));
        coins::begin_term(&mut self.cx.txn, Term { number, device: self.engine.device })?;
        Ok(self.review_books()?)
    }

    fn issue(&mut self, to: AgentId, amount: u64, entry: Entry) -> Result<BlockId, Error> {
        self.check_issue(to, amount)?;
        self.open_account(to)?;
        Ok(self.enter(to, entry)?)
    }

    fn pay(
        &mut self,
        to: AgentId,
        coin: AgentId,
        amount: u64,
        note: String,
    ) -> Result<DealKey, Error> {
        self.check_friend(to)?;
        self.check_funds(coin, amount)?;
        self.check_can_hold(to, coin)?;
        if to == coin {
            let cause = Cause::Nonce(self.cx.rng.random());
            return Ok(self.request(coin, Ask::Pay { to, amount, cause }, note)?);
        }
        // The note goes to the payee alone.
        let cause = Cause::Advice(self.enter(to, Entry::Advice { coin, amount, note })?);
        Ok(self.request(coin, Ask::Pay { to, amount, cause }, String::new())?)
    }

    fn redeem(
        &mut self,
        coin: AgentId,
        amount: u64,
        given: Vec<AgentId>,
    ) -> Result<DealKey, Error> {
        if coin == self.cx.me {
            return Err(Error::Invalid("your own coins are for your friends to redeem".into()));
        }
        self.check_funds(coin, amount)?;
        let mut wanted = Vec::new();
        Error::unless_within(given.len(), "a redemption", limits::COINS_WANTED, "kinds of coin")?;
        for other in given {
            if other == coin {
                return Err(Error::Invalid("coins cannot be redeemed for the same coins".into()));
            } else if other != self.cx.me {
                self.check_friend(other)?;
                self.check_can_hold(coin, other)?;
            }
            wanted.extend((!wanted.contains(&other)).then_some(other));
        }
        if wanted.is_empty() {
            return Err(Error::Empty("list of coins to redeem for"));
        }
        let nonce = self.cx.rng.random();
        Ok(self.request(coin, Ask::Redeem { amount, wanted, nonce }, String::new())?)
    }

    fn accept_offer(&mut self, key: DealKey) -> Result<(), Error> {
        let (id, deal) = self.offer(key)?;
        match deal.state() {
            _ if id.issuer == self.cx.me => Err(Error::Invalid(format!(
                "that offer is for {} to accept",
                self.label(id.payer)?
            ))),
            DealState::Waiting | DealState::Done => Ok(()),
            DealState::Offered if let Some((offer, amount)) = deal.offer => {
                self.check_issue(id.issuer, amount)?;
                self.open_account(id.issuer)?;
                Ok(self.request(id.issuer, Ask::Swap { offer }, String::new()).map(drop)?)
            }
            _ => Err(Error::NotAllowed("that offer has been called off".into())),
        }
    }

    fn call_off(&mut self, offer: DealKey) -> Result<(), Error> {
        let (id, deal) = self.offer(offer)?;
        match deal.state() {
            DealState::CalledOff | DealState::Refused => {}
            DealState::Offered if id.issuer == self.cx.me => {
                self.enter(id.payer, Entry::Withdrawal(offer))?;
            }
            DealState::Offered => _ = self.enter(id.issuer, Entry::Decline(offer))?,
            _ => return Err(Error::NotAllowed("that offer has been accepted".into())),
        }
        Ok(())
    }

    fn offer(&self, id: DealKey) -> Result<(DealId, Deal), Error> {
        error::only(Books::of(&self.cx).offers(id.into())?, "offer", &id.to_string())
    }

    fn check_friend(&self, agent: AgentId) -> Result<(), Error> {
        if agent == self.cx.me {
            return Err(Error::Invalid("coins go to a friend, and not to yourself".into()));
        } else if !follow::are_friends(&self.cx.txn, self.cx.me, agent)? {
            return Err(regard::not_friends(&self.cx.txn, self.cx.me, agent)?);
        }
        Ok(())
    }

    fn check_can_hold(&self, holder: AgentId, coin: AgentId) -> Result<(), Error> {
        if follow::are_friends(&self.cx.txn, coin, holder)? {
            return Ok(());
        }
        Err(Error::NoFriendOfIssuer { holder: self.label(holder)?, issuer: self.label(coin)? })
    }

    fn check_issue(&self, to: AgentId, amount: u64) -> Result<(), Error> {
        check_amount(amount)?;
        self.check_friend(to)?;
        let accounts = Books::of(&self.cx).accounts()?;
        let mut ours = accounts.iter().filter(|(id, _)| id.issuer == self.cx.me);
        let total = ours.try_fold(amount, |sum, (_, account)| sum.checked_add(account.prospect()));
        match total {
            Some(..=limits::COINS) => Ok(()),
            _ => Err(Error::TooManyCoins),
        }
    }

    fn check_funds(&self, coin: AgentId, amount: u64) -> Result<(), Error> {
        check_amount(amount)?;
        self.check_friend(coin)?;
        let account = Books::of(&self.cx).account(coin, self.cx.me)?;
        if amount > account.available() {
            let (available, reserved) = (account.available(), account.reserved());
            return Err(Error::TooFewCoins { issuer: self.label(coin)?, available, reserved });
        }
        Ok(())
    }
}

fn check_amount(amount: u64) -> Result<(), Error> {
    match amount {
        0 => Err(Error::Invalid("the amount has to be 1 or more".into())),
        1..=limits::COINS => Ok(()),
        _ => Err(Error::TooManyCoins),
    }
}

fn checked(note: &str) -> Result<String, Error> {
    let note = note.trim();
    Error::unless_within(note.chars().count(), "a note", limits::NOTE_CHARS, "characters")?;
    Ok(note.into())
}
