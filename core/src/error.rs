//! Why the engine refused a command or a query.

use crate::bundle::BundleError;
use crate::invite::CodeError;
use crate::store::StoreError;
use crate::view::ChatState;

/// A refusal, worded for the person who asked. Nothing has changed when one is returned.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store failed. Unlike the others, this may leave the engine out of step with it.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// An invite could not be used.
    #[error(transparent)]
    Code(#[from] CodeError),
    /// A bundle could not be imported.
    #[error(transparent)]
    Bundle(#[from] BundleError),
    /// Some text is not a recovery phrase.
    #[error(transparent)]
    Phrase(#[from] crate::PhraseError),
    /// Something that needs text has none.
    #[error("the {0} is empty")]
    Empty(&'static str),
    /// One of [`limits`](crate::limits) would be passed.
    #[error("{what} can have at most {limit} {unit}")]
    Limit {
        /// What is too large.
        what: &'static str,
        /// The limit.
        limit: usize,
        /// What the limit counts.
        unit: &'static str,
    },
    /// Nothing has the id or the name that was given.
    #[error("no {kind} here matches \"{given}\"")]
    NotFound {
        /// What was looked for.
        kind: &'static str,
        /// What was given.
        given: String,
    },
    /// The message that was named has been deleted.
    #[error("that message has been deleted")]
    Deleted,
    /// Several things have the name, or ids with the prefix, that was given.
    #[error(
        "more than one {kind} matches \"{given}\"; give the id of the one you mean, or more of it"
    )]
    Ambiguous {
        /// What was looked for.
        kind: &'static str,
        /// What was given.
        given: String,
    },
    /// It takes a friendship with the person who has this label.
    #[error("you and {0} are not friends; swap an invite first")]
    NotFriends(String),
    /// Coins go only to friends of their issuer.
    #[error(
        "{holder} is not a friend of {issuer}, as far as is known here, and so cannot hold their coins"
    )]
    NoFriendOfIssuer {
        /// The label of whoever would have to hold them.
        holder: String,
        /// The issuer's.
        issuer: String,
    },
    /// More coins are to be spent than are held and not reserved.
    #[error("you have {} of {issuer}’s coins to spend{}", few(*available), besides(*reserved))]
    TooFewCoins {
        /// Their issuer's label.
        issuer: String,
        /// How many can be spent.
        available: u64,
        /// How many more are set aside for requests that have no verdict yet.
        reserved: u64,
    },
    /// [`limits::COINS`](crate::limits::COINS) would be passed.
    #[error(
        "there can be at most {} of anyone’s coins, those on offer included",
        crate::limits::COINS
    )]
    TooManyCoins,
    /// It takes being in a group.
    #[error("{} \"{group}\"", not_in(*state))]
    NotMember {
        /// The group's name.
        group: String,
        /// Where the person stands with it.
        state: ChatState,
    },
    /// The rules forbid it, for the reason given.
    #[error("{0}")]
    NotAllowed(String),
    /// The person with this label has asked for more than one thing.
    #[error("{0} has made more than one request; say which group is meant")]
    SeveralRequests(String),
    /// The request makes no sense, for the reason given.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    pub(crate) fn unless_within(
        count: usize,
        what: &'static str,
        limit: usize,
        unit: &'static str,
    ) -> Result<(), Self> {
        if count > limit { Err(Self::Limit { what, limit, unit }) } else { Ok(()) }
    }

    /// A word for this kind of refusal that programs can rely on.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Store(error) => error.code(),
            Self::Phrase(_) => "bad-phrase",
            Self::Code(error) => error.code(),
            Self::Bundle(error) => error.code(),
            Self::Empty(_) => "empty",
            Self::Limit { .. } | Self::TooManyCoins => "limit",
            Self::TooFewCoins { .. } => "too-few-coins",
            Self::NotFound { .. } | Self::Deleted => "not-found",
            Self::Ambiguous { .. } | Self::SeveralRequests(_) => "ambiguous",
            Self::NotFriends(_) | Self::NoFriendOfIssuer { .. } => "not-friends",
            Self::NotMember { .. } => "not-member",
            Self::NotAllowed(_) => "not-allowed",
            Self::Invalid(_) => "invalid",
        }
    }
}

fn few(coins: u64) -> String {
    if coins == 0 { "none".into() } else { format!("only {coins}") }
}

fn besides(reserved: u64) -> String {
    match reserved {
        0 => String::new(),
        _ => format!(", besides {reserved} set aside until they answer"),
    }
}

fn not_in(state: ChatState) -> &'static str {
    match state {
        ChatState::Left => "you have left the group",
        ChatState::Removed => "you were removed from the group",
        ChatState::Joining | ChatState::Approval => "you have not yet been let into the group",
        _ => "you are not a member of the group",
    }
}

/// The one thing of some `kind` that matches what was `given`.
pub(crate) fn only<T>(
    matches: impl IntoIterator<Item = T>,
    kind: &'static str,
    given: &str,
) -> Result<T, Error> {
    let mut matches = matches.into_iter();
    match (matches.next(), matches.next()) {
        (Some(only), None) => Ok(only),
        (None, _) => Err(Error::NotFound { kind, given: given.to_owned() }),
        _ => Err(Error::Ambiguous { kind, given: given.to_owned() }),
    }
}
