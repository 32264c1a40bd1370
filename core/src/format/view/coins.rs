//! Coins: what one holds and owes, and the deals that led there.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::{Cursor, Party};
use crate::format::id::{AgentId, DealKey, FileId};
use crate::format::time::Timestamp;

/// The reader's balances, and their deals that are still open.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Wallet {
    /// The coins of each friend that the reader holds, sorted by the friend's name.
    pub held: Vec<Balance>,
    /// The reader's own coins that each friend holds, sorted by the friend's name.
    pub owed: Vec<Balance>,
    /// The deals that wait for someone, the newest first.
    pub waiting: Vec<Deal>,
    /// Which computer keeps the ledger of the reader's own coins.
    pub ledger: Ledger,
}

/// Which computer keeps the ledger of the reader's own coins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ledger {
    /// No computer has issued any coins, as far as this one knows.
    Unused,
    /// This computer.
    Here,
    /// Another computer, or this one before it was restored or repaired.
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
    /// The name of the issuer or the holder, whichever is not the reader.
    pub name: String,
    /// That name, made distinct from everyone else's on this node.
    pub label: String,
    /// That person's picture, if it has been downloaded.
    pub picture: Option<FileId>,
    /// How many there are, those reserved included.
    pub amount: u64,
    /// How many of the coins are set aside for requests that the issuer has yet to answer.
    pub reserved: u64,
    /// Whether the issuer and the holder have ceased to be friends, so that the coins cannot move.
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

/// One page of the history of deals.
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
    /// The deal's id, which is the same for all parties.
    pub id: DealKey,
    /// When it began.
    pub time: Timestamp,
    /// What it is.
    pub kind: DealKind,
    /// Who issues, pays, redeems or offers.
    pub from: Party,
    /// The other party.
    pub to: Party,
    /// Whose coins they are.
    pub coin: Party,
    /// How many.
    pub amount: u64,
    /// What it is for. An issuer does not see the note on a payment between others.
    pub note: String,
    /// For a redemption, the coins asked for, and how many of each were granted.
    pub wanted: Vec<Share>,
    /// For a payout, how many coins it falls short of what its payer promised.
    pub shortfall: u64,
    /// How far it has got.
    pub state: DealState,
    /// The person whose answer the deal is waiting for.
    pub waits_for: Option<Party>,
    /// Whether that answer cannot come, because a friendship with the issuer has ended.
    pub frozen: bool,
    /// Whether the issuer has ruled on a request in the reader's name, although this node holds no
    /// such request.
    pub unasked: bool,
    /// Why it was refused, if the reader was told.
    pub refusal: Option<Refusal>,
    /// How many verdicts are held. The payee holds none, and a takeover can repeat one.
    pub verdicts: u32,
    /// Whether the issuer has given conflicting verdicts on it, or on the same coins.
    pub disputed: bool,
}

/// An amount of one issuer's coins.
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
    /// A holder gives a friend coins. Coins that are paid to their issuer cease to exist.
    Payment,
    /// A holder gives an issuer's coins back, for others that the issuer holds.
    Redemption,
    /// The issuer's payment for a redemption. If it is refused, the redeemed coins are given back.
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

/// Why an issuer refuses.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
#[cbor(index_only)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Refusal {
    /// The payer does not hold that many.
    #[n(0)]
    TooFewCoins,
    /// The payee is not a friend of the issuer.
    #[n(1)]
    NoFriend,
    /// The issuer has none of the wanted coins to spare.
    #[n(2)]
    NoneHeld,
    /// The offer was declined or withdrawn first.
    #[n(3)]
    CalledOff,
}
