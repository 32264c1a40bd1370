//! Who has one of our messages, and who has read it.

use super::Reader;
use crate::format::error::{self, Error, NotAllowed, Thing};
use crate::format::id::{BlockId, Space};
use crate::format::view::Receipt;
use crate::state::private::ticks::{Tick, Ticks};
use crate::state::social::{self, profile};

impl Reader<'_> {
    /// How far our message `id` has got with each other member, in the order of their labels.
    pub(crate) fn receipts(&self, id: BlockId) -> Result<Vec<Receipt>, Error> {
        let message = error::only(self.original(id)?, Thing::Message, &id.to_string())?;
        let is_ours = message.author() == self.identity.id()
            && message.header().chain.topic.space != Space::Public;
        let line = self.message(id)?.filter(|_| is_ours).ok_or(NotAllowed::NoReceipts)?;
        let mut receipts = Vec::new();
        for (id, tick) in Ticks::default().of_members(self.txn, &line.carrier)?.0 {
            let Tick { addressed, delivered, read } = tick;
            let name = profile::get(self.txn, id)?.shown_name().to_owned();
            let label = social::label(self.txn, id, &name)?;
            receipts.push(Receipt { id, name, label, addressed, delivered, read });
        }
        receipts.sort_by_cached_key(|receipt| receipt.label.to_lowercase());
        Ok(receipts)
    }
}
