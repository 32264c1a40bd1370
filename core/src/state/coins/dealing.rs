//! What a person can do with coins. What their node then does by itself is in `bookkeeping`.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::format::body::coins::{Ask, Cause, Entry, Term};
use crate::format::error::{self, Error, Invalid, NotAllowed, Thing};
use crate::format::id::{AgentId, BlockId, DealKey};
use crate::format::limits;
use crate::format::view::DealState;
use crate::lace::store::StoreResult;
use crate::state::Context;
use crate::state::coins::{self, Books, Deal, DealId, Obligation, bookkeeping};
use crate::state::social::{contact_settings, follow, profile};

/// An action with coins. `P` identifies a person, and `O` an offer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Dealing<P = AgentId, O = DealKey> {
    /// Give a friend coins.
    Pay {
        /// The friend.
        to: P,
        /// The coins' issuer. If it is `None` or the user, new coins of the user's own are issued.
        coin: Option<P>,
        /// How many.
        amount: u64,
        /// What the payment is for.
        note: String,
    },
    /// Return an issuer's coins, in exchange for an equal number of other coins that the issuer
    /// holds.
    Redeem {
        /// The issuer.
        coin: P,
        /// How many.
        amount: u64,
        /// The issuers whose coins the user will take, in order of preference. The user may be one
        /// of them.
        wanted: Vec<P>,
    },
    /// Offer a friend the user's own coins, for an equal number of the friend's.
    Offer {
        /// The friend.
        to: P,
        /// How many.
        amount: u64,
        /// What the swap is for.
        note: String,
    },
    /// Accept a friend's offer.
    Accept(O),
    /// Decline a friend's offer, or withdraw one's own.
    CallOff(O),
}

impl<P, O> Dealing<P, O> {
    /// The same action, with its people and its offer resolved to ids.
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

pub(crate) fn deal(cx: &mut Context<'_>, dealing: Dealing) -> Result<DealKey, Error> {
    match dealing {
        Dealing::Pay { to, coin: Some(coin), amount, note } if coin != cx.me => {
            pay(cx, to, coin, amount, check_note(&note)?)
        }
        Dealing::Pay { to, amount, note, .. } => {
            let issue = issue(cx, to, amount, Entry::Issue { amount, note: check_note(&note)? })?;
            Ok(DealId::of_issue(cx.me, issue).key)
        }
        Dealing::Offer { to, amount, note } => {
            let offer = issue(cx, to, amount, Entry::Offer { amount, note: check_note(&note)? })?;
            Ok(Ask::Swap { offer }.key(cx.me, to))
        }
        Dealing::Redeem { coin, amount, wanted } => redeem(cx, coin, amount, wanted),
        Dealing::Accept(offer) => accept_offer(cx, offer).map(|()| offer),
        Dealing::CallOff(offer) => call_off(cx, offer).map(|()| offer),
    }
}

/// Makes this device the keeper. If it already is and obligations are still waiting, it begins
/// another term, since a holder may have named blocks that have since been lost.
pub(crate) fn take_ledger_over(cx: &mut Context<'_>) -> Result<(), Error> {
    let (books, mut is_stuck) = (Books::of(cx), false);
    for holder in books.partners()? {
        for obligation in
            Obligation::ALL.into_iter().filter(|obligation| obligation.is_the_keepers())
        {
            is_stuck |= !books.obligations(holder, obligation, 1)?.is_empty();
        }
    }
    if bookkeeping::own_term(cx)?.is_some() && !is_stuck {
        return Ok(());
    }
    Ok(begin_own_term(cx)?)
}

/// Makes this device the keeper of our ledger.
pub(crate) fn begin_own_term(cx: &mut Context<'_>) -> StoreResult<()> {
    // The term's number follows the clock, so that it also beats terms that have yet to come back
    // from friends.
    let last = Books::of(cx).keeper()?.map_or(Term::FIRST, |term| term.number);
    let number = cx.now.wall.as_millis().max(last.saturating_add(1));
    coins::begin_term(&mut cx.txn, Term { number, device: cx.device })?;
    bookkeeping::review_books(cx)
}

fn issue(cx: &mut Context<'_>, to: AgentId, amount: u64, entry: Entry) -> Result<BlockId, Error> {
    check_issue(cx, to, amount)?;
    bookkeeping::open_account(cx, to)?;
    Ok(bookkeeping::write_entry(cx, to, entry)?)
}

fn pay(
    cx: &mut Context<'_>,
    to: AgentId,
    coin: AgentId,
    amount: u64,
    note: String,
) -> Result<DealKey, Error> {
    check_friend(cx, to)?;
    check_funds(cx, coin, amount)?;
    check_can_hold(cx, to, coin)?;
    if to == coin {
        let cause = Cause::Nonce(cx.rng.random());
        return Ok(bookkeeping::request(cx, coin, Ask::Pay { to, amount, cause }, note)?);
    }
    // The note goes to the payee alone.
    let cause =
        Cause::Advice(bookkeeping::write_entry(cx, to, Entry::Advice { coin, amount, note })?);
    Ok(bookkeeping::request(cx, coin, Ask::Pay { to, amount, cause }, String::new())?)
}

fn redeem(
    cx: &mut Context<'_>,
    coin: AgentId,
    amount: u64,
    given: Vec<AgentId>,
) -> Result<DealKey, Error> {
    if coin == cx.me {
        return Err(Invalid::RedeemOwnCoins.into());
    }
    check_funds(cx, coin, amount)?;
    let mut wanted = Vec::new();
    Error::unless_within(given.len(), "a redemption", limits::COINS_WANTED, "kinds of coin")?;
    for other in given {
        if other == coin {
            return Err(Invalid::RedeemForTheSame.into());
        } else if other != cx.me {
            check_friend(cx, other)?;
            check_can_hold(cx, coin, other)?;
        }
        wanted.extend((!wanted.contains(&other)).then_some(other));
    }
    if wanted.is_empty() {
        return Err(Error::Empty("list of coins to redeem for"));
    }
    let nonce = cx.rng.random();
    Ok(bookkeeping::request(cx, coin, Ask::Redeem { amount, wanted, nonce }, String::new())?)
}

fn accept_offer(cx: &mut Context<'_>, key: DealKey) -> Result<(), Error> {
    let (id, deal) = find_offer(cx, key)?;
    match deal.state() {
        _ if id.issuer == cx.me => {
            Err(Invalid::OwnOffer { to: profile::label(&cx.txn, id.payer)? }.into())
        }
        DealState::Waiting | DealState::Done => Ok(()),
        DealState::Offered if let Some((offer, amount)) = deal.offer => {
            check_issue(cx, id.issuer, amount)?;
            bookkeeping::open_account(cx, id.issuer)?;
            Ok(bookkeeping::request(cx, id.issuer, Ask::Swap { offer }, String::new()).map(drop)?)
        }
        _ => Err(NotAllowed::OfferCalledOff.into()),
    }
}

fn call_off(cx: &mut Context<'_>, offer: DealKey) -> Result<(), Error> {
    let (id, deal) = find_offer(cx, offer)?;
    match deal.state() {
        DealState::CalledOff | DealState::Refused => {}
        DealState::Offered if id.issuer == cx.me => {
            bookkeeping::write_entry(cx, id.payer, Entry::Withdrawal(offer))?;
        }
        DealState::Offered => _ = bookkeeping::write_entry(cx, id.issuer, Entry::Decline(offer))?,
        _ => return Err(NotAllowed::OfferAccepted.into()),
    }
    Ok(())
}

fn find_offer(cx: &Context<'_>, id: DealKey) -> Result<(DealId, Deal), Error> {
    error::only(Books::of(cx).offers(id.into())?, Thing::Offer, &id.to_string())
}

fn check_friend(cx: &Context<'_>, agent: AgentId) -> Result<(), Error> {
    if agent == cx.me {
        return Err(Invalid::PayYourself.into());
    } else if !follow::are_friends(&cx.txn, cx.me, agent)? {
        return Err(contact_settings::not_friends(&cx.txn, cx.me, agent)?);
    }
    Ok(())
}

fn check_can_hold(cx: &Context<'_>, holder: AgentId, coin: AgentId) -> Result<(), Error> {
    if follow::are_friends(&cx.txn, coin, holder)? {
        return Ok(());
    }
    Err(Error::NoFriendOfIssuer {
        holder: profile::label(&cx.txn, holder)?,
        issuer: profile::label(&cx.txn, coin)?,
    })
}

fn check_issue(cx: &Context<'_>, to: AgentId, amount: u64) -> Result<(), Error> {
    check_amount(amount)?;
    check_friend(cx, to)?;
    let accounts = Books::of(cx).accounts()?;
    let mut ours = accounts.iter().filter(|(id, _)| id.issuer == cx.me);
    let total =
        ours.try_fold(amount, |sum, (_, account)| sum.checked_add(account.projected_balance()));
    match total {
        Some(..=limits::COINS) => Ok(()),
        _ => Err(Error::TooManyCoins),
    }
}

fn check_funds(cx: &Context<'_>, coin: AgentId, amount: u64) -> Result<(), Error> {
    check_amount(amount)?;
    check_friend(cx, coin)?;
    let account = Books::of(cx).account(coin, cx.me)?;
    if amount > account.available() {
        let (available, reserved) = (account.available(), account.reserved());
        return Err(Error::TooFewCoins {
            issuer: profile::label(&cx.txn, coin)?,
            available,
            reserved,
        });
    }
    Ok(())
}

fn check_amount(amount: u64) -> Result<(), Error> {
    match amount {
        0 => Err(Invalid::NoAmount.into()),
        1..=limits::COINS => Ok(()),
        _ => Err(Error::TooManyCoins),
    }
}

fn check_note(note: &str) -> Result<String, Error> {
    let note = note.trim();
    Error::unless_within(note.chars().count(), "a note", limits::NOTE_CHARS, "characters")?;
    Ok(note.into())
}
