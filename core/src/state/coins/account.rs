//! One holder's account with one issuer. Both of them work it out alike, from their chat.

use serde::{Deserialize, Serialize};

use crate::format::body::coins::{Basis, Tally, Term};
use crate::format::id::AgentId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct AccountId {
    pub(crate) issuer: AgentId,
    pub(crate) holder: AgentId,
}

/// Totals over deals. They are twice as wide as an amount, so no number of blocks overflows one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Sums {
    pub(super) credited: u128,
    pub(super) debited: u128,
    /// Coins set aside by requests that have no verdict yet.
    pub(super) reserved: u128,
    /// Coins promised by swaps that are still open.
    pub(super) promised: u128,
    pub(super) debits: u64,
    pub(super) disputes: u64,
}

impl Sums {
    pub(super) fn checked_add(self, other: Self) -> Option<Self> {
        self.combine(other, u128::checked_add, u64::checked_add)
    }

    pub(super) fn checked_sub(self, other: Self) -> Option<Self> {
        self.combine(other, u128::checked_sub, u64::checked_sub)
    }

    fn combine(
        self,
        other: Self,
        coins: fn(u128, u128) -> Option<u128>,
        counts: fn(u64, u64) -> Option<u64>,
    ) -> Option<Self> {
        Some(Self {
            credited: coins(self.credited, other.credited)?,
            debited: coins(self.debited, other.debited)?,
            reserved: coins(self.reserved, other.reserved)?,
            promised: coins(self.promised, other.promised)?,
            debits: counts(self.debits, other.debits)?,
            disputes: counts(self.disputes, other.disputes)?,
        })
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Account {
    pub(super) sums: Sums,
    /// The highest `credited` and the highest `forgiven` in the tally of any debit.
    backing: (u128, u128),
    /// The latest term that the issuer has announced in this chat.
    pub(crate) term: Option<Term>,
    /// The holder's freshest witness.
    pub(crate) witness: Basis,
}

/// Converts a total to `u64`, saturating. Only a dishonest issuer can make a total overflow.
fn saturate(coins: u128) -> u64 {
    coins.try_into().unwrap_or(u64::MAX)
}

impl Account {
    pub(super) fn note_debit(&mut self, Tally { credited, forgiven, .. }: Tally) {
        self.backing = (self.backing.0.max(credited), self.backing.1.max(forgiven));
    }

    /// The coins that the issuer has allowed to be spent twice, which are the issuer's debt and not
    /// the holder's. This is zero for any subset of a sound ledger's entries, since the tally of
    /// the last debit shows enough credit for that debit and all before it.
    fn forgiven(&self) -> u128 {
        let ((credited, forgiven), debited) = (self.backing, self.sums.debited);
        debited.saturating_sub(credited).max(forgiven).min(debited)
    }

    /// The holder's coins, including those that are reserved.
    pub(crate) fn balance(&self) -> u64 {
        saturate(self.sums.credited.saturating_sub(self.sums.debited - self.forgiven()))
    }

    /// The coins set aside for requests. It is capped at the balance, since two devices that are
    /// out of touch can reserve the same coins.
    pub(crate) fn reserved(&self) -> u64 {
        saturate(self.sums.reserved).min(self.balance())
    }

    pub(crate) fn available(&self) -> u64 {
        self.balance() - self.reserved()
    }

    /// What the balance would be if every open swap went through.
    pub(crate) fn projected_balance(&self) -> u64 {
        self.balance().saturating_add(saturate(self.sums.promised))
    }

    pub(super) fn is_overdrawn(&self) -> bool {
        self.forgiven() > 0
    }

    pub(super) fn is_disputed(&self) -> bool {
        self.is_overdrawn() || self.sums.disputes > 0
    }

    pub(crate) fn tally(&self) -> Tally {
        Tally { turn: self.sums.debits, credited: self.sums.credited, forgiven: self.forgiven() }
    }
}
