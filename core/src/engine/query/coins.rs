//! Reading the wallet and the deals in coins.

use super::Query;
use crate::format::error::{Error, StoreError, Thing};
use crate::format::id::DealKey;
use crate::format::view::{Cursor, DealState, Deals, Wallet};
use crate::state::coins::Books;

impl Query<'_> {
    /// What one holds and owes, and what is waiting.
    pub fn wallet(&self) -> Result<Wallet, StoreError> {
        self.books().wallet(self.engine.device)
    }

    /// About `limit` deals, the newest first.
    pub fn deals(&self, from: Option<Cursor>, limit: usize) -> Result<Deals, StoreError> {
        self.books().deals(from, limit)
    }

    /// How many deals await the user: offers, and requests to a ledger that another device keeps.
    pub fn unanswered_deals(&self) -> Result<usize, StoreError> {
        self.books().unanswered(self.engine.device)
    }

    /// The offer that `given` identifies: by the start of its id, or by naming the friend with whom
    /// it is open.
    pub fn resolve_offer(&self, given: &str) -> Result<DealKey, Error> {
        let (books, given) = (self.books(), self.given(given));
        let mut offers = Vec::new();
        let friend = match self.resolve_friend(given.text) {
            Err(Error::NotFound { .. } | Error::ShortId { .. }) => None,
            found => Some(found?),
        };
        if let Some(friend) = friend {
            for id in books.waiting()? {
                let is_open = books.deal(id)?.state() == DealState::Offered;
                offers
                    .extend((is_open && [id.issuer, id.payer].contains(&friend)).then_some(id.key));
            }
        }
        if let Some(prefix) = given.prefix {
            offers.extend(books.offers(prefix)?.into_iter().map(|(id, _)| id.key));
        }
        offers.sort_unstable();
        offers.dedup();
        given.only(offers, Thing::Offer)
    }

    fn books(&self) -> Books<'_> {
        Books { txn: &self.txn, identity: &self.engine.identity }
    }
}
