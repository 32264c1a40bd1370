//! Reading the books.

use super::Query;
use crate::coins::Books;
use crate::error::{self, Error};
use crate::id::{DealKey, Prefix};
use crate::store::StoreError;
use crate::view::{Cursor, DealState, Deals, Wallet};

impl Query<'_> {
    /// What one holds and owes, and what is waiting.
    pub fn wallet(&self) -> Result<Wallet, StoreError> {
        self.books().wallet(self.engine.device)
    }

    /// About `limit` deals, the newest first.
    pub fn deals(&self, from: Option<Cursor>, limit: usize) -> Result<Deals, StoreError> {
        self.books().deals(from, limit)
    }

    /// How many deals wait for the person: offers, and requests to a ledger that is kept elsewhere.
    pub fn unanswered_deals(&self) -> Result<usize, StoreError> {
        self.books().unanswered(self.engine.device)
    }

    /// The offer that the start of an id stands for, or the one that is open with a friend.
    pub fn resolve_offer(&self, given: &str) -> Result<DealKey, Error> {
        let (books, prefix) = (self.books(), Prefix::parse(given.trim()));
        let mut offers = Vec::new();
        if let Ok(friend) = self.resolve_friend(given) {
            for id in books.waiting()? {
                let is_open = books.deal(id)?.state() == DealState::Offered;
                offers
                    .extend((is_open && [id.issuer, id.payer].contains(&friend)).then_some(id.key));
            }
        }
        if let Some(prefix) = prefix {
            offers.extend(books.offers(prefix)?.into_iter().map(|(id, _)| id.key));
        }
        offers.sort_unstable();
        offers.dedup();
        error::only(offers, "offer", given)
    }

    fn books(&self) -> Books<'_> {
        Books { txn: &self.txn, identity: &self.engine.identity }
    }
}
