//! Coins: what one holds and owes, and the deals that led there.

use serde::{Deserialize, Serialize};

use super::{Cursor, Party};
use crate::id::{AgentId, DealKey, FileId};
use crate::time::Timestamp;

/// Where one stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Wallet {
    /// One's coins of each friend, by name.
    pub held: Vec<Balance>,
    /// One's own coins that each friend holds, by name.
    pub owed: Vec<Balance>,
    /// The deals that wait for someone, the newest first.
    pub waiting: Vec<Deal>,
    /// Which computer answers for one's own coins.
    pub ledger: Ledger,
}

/// Which computer answers for one's own coins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ledger {
    /// None has issued any, as far as this one knows.
    Unused,
    /// This one.
    Here,
    /// Another, or this one before it was restored or repaired.
    Elsewhere,
}

/// The coins of one issuer that one person holds. The reader is one of the two.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Balance {
    /// Their issuer.
    pub coin: AgentId,
    /// Who holds them.
    pub holder: AgentId,
    /// The name of whichever is not the reader.
    pub name: String,
    /// That name, told apart from anyone else's here.
    pub label: String,
    /// That person's picture, if it is here.
    pub picture: Option<FileId>,
    /// How many there are, those reserved included.
    pub amount: u64,
    /// How many of them requests have set aside that the issuer has yet to answer.
    pub reserved: u64,
    /// Whether the two are no longer friends, so that none of them can move.
    pub frozen: bool,
    /// Whether the issuer has given conflicting verdicts on any of them.
    pub disputed: bool,
}

impl Balance {
    /// How many of them can be spent now.
    pub fn available(&self) -> u64 {
        if self.frozen { 0 } else { self.amount.saturating_sub(self.reserved) }
    }
}

/// Part of the history.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Deals {
    /// The newest first.
    pub deals: Vec<Deal>,
    /// Where the next, older part starts, if there is one.
    pub next: Option<Cursor>,
}

/// Something that was done with coins, as it now stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Deal {
    /// What everyone in it knows it by.
    pub id: DealKey,
    /// When it began.
    pub time: Timestamp,
    /// What it is.
    pub kind: DealKind,
    /// Who issues, pays, redeems or offers.
    pub from: Party,
    /// Whom to.
    pub to: Party,
    /// Whose coins they are.
    pub coin: Party,
    /// How many.
    pub amount: u64,
    /// What it is for. An issuer does not see the note on a payment between others.
    pub note: String,
    /// Of a redemption, the coins asked for, and how many of each were granted.
    pub wanted: Vec<Share>,
    /// Of a payout, by how many coins it has fallen short of what its payer promised.
    pub shortfall: u64,
    /// How far it has got.
    pub state: DealState,
    /// Whose answer it lacks.
    pub waits_for: Option<Party>,
    /// Whether that cannot come, because a friendship with the issuer has ended.
    pub frozen: bool,
    /// Whether the issuer has ruled on a request of the reader's that is not held here.
    pub unasked: bool,
    /// Why it was refused, if the reader was told.
    pub refusal: Option<Refusal>,
    /// How many verdicts are held. The payee holds none, and a takeover can repeat one.
    pub verdicts: u32,
    /// Whether the issuer has given conflicting verdicts on it, or on the same coins.
    pub disputed: bool,
}

/// So many of one issuer's coins.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Share {
    /// The issuer.
    pub coin: Party,
    /// How many.
    pub amount: u64,
}

/// What can be done with coins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DealKind {
    /// An issuer gives a friend new coins.
    Issue,
    /// A holder gives a friend coins, which are gone if that is their issuer.
    Payment,
    /// A holder gives an issuer's coins back, for others that the issuer holds.
    Redemption,
    /// The issuer's payment for that. If it is refused, the redeemed coins are given back.
    Payout,
    /// Two friends issue each other the same amount.
    Swap,
}

/// How far a deal has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DealState {
    /// It is a swap that has not been accepted.
    Offered,
    /// It is a swap that was declined or withdrawn.
    CalledOff,
    /// The issuer has yet to give a verdict.
    Waiting,
    /// The coins have moved.
    Done,
    /// The issuer has refused it, and no coins have moved.
    Refused,
}

/// Why an issuer refuses. The order of the variants is the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Refusal {
    /// The payer does not hold that many.
    TooFewCoins,
    /// The payee is no friend of the issuer's.
    NoFriend,
    /// The issuer has none of the wanted coins to spare.
    NoneHeld,
    /// The offer was declined or withdrawn first.
    CalledOff,
}
