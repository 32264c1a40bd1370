//! One holder's account with one issuer. Both of them work it out alike, from their chat.

use serde::{Deserialize, Serialize};

use super::entry::{Basis, Tally, Term};
use crate::id::AgentId;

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
    /// By requests that have no verdict yet.
    pub(super) reserved: u128,
    /// By swaps that are still open.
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
    /// The most that any debit's tally says was credited, and forgiven.
    backing: (u128, u128),
    /// The latest that the issuer has announced in this chat.
    pub(crate) term: Option<Term>,
    /// The holder's freshest witness.
    pub(crate) witness: Basis,
}

/// Only a dishonest issuer gets a figure that high.
fn narrow(coins: u128) -> u64 {
    coins.try_into().unwrap_or(u64::MAX)
}

impl Account {
    pub(super) fn note_debit(&mut self, Tally { credited, forgiven, .. }: Tally) {
        self.backing = (self.backing.0.max(credited), self.backing.1.max(forgiven));
    }

    /// What the issuer has let be spent twice, which is their debt and not the holder's. No part of
    /// one sound ledger shows any, since its last debit was backed together with all before it.
    fn forgiven(&self) -> u128 {
        let ((credited, forgiven), debited) = (self.backing, self.sums.debited);
        debited.saturating_sub(credited).max(forgiven).min(debited)
    }

    /// Those that are reserved included.
    pub(crate) fn balance(&self) -> u64 {
        narrow(self.sums.credited.saturating_sub(self.sums.debited - self.forgiven()))
    }

    /// Two devices that are apart can reserve the same coins.
    pub(crate) fn reserved(&self) -> u64 {
        narrow(self.sums.reserved).min(self.balance())
    }

    pub(crate) fn available(&self) -> u64 {
        self.balance() - self.reserved()
    }

    /// What the balance would be if every open swap went through.
    pub(crate) fn prospect(&self) -> u64 {
        self.balance().saturating_add(narrow(self.sums.promised))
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
