//! Reading a message or an amendment without knowing beforehand whether it is in the feed or a chat.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use super::Reader;
use super::index::BY_ID;
use crate::amend::{self, Amended};
use crate::block::Block;
use crate::error::{self, Error};
use crate::id::{AgentId, BlockId, Prefix, Space};
use crate::lace::Held;
use crate::message::Said;
use crate::private::content;
use crate::social::{self, group};
use crate::store::{Order, Stored};
use crate::view;

impl Reader<'_> {
    /// What a filed block says, or the one that it echoes, whether or not that counts.
    pub(crate) fn utterance(&self, held: &Held) -> Stored<Option<(Block, Said)>> {
        match held.block.header().chain.topic.space {
            Space::Public => Ok(social::utterance(&held.block)),
            Space::Private(_) => {
                Ok(self.said_by(&held.block)?.map(|said| (held.block.clone(), said)))
            }
        }
    }

    /// What a block that is no echo says, whether or not that counts.
    pub(crate) fn said_by(&self, block: &Block) -> Stored<Option<Said>> {
        match block.header().chain.topic.space {
            Space::Public => Ok(social::utterance(block).map(|(_, said)| said)),
            Space::Private(_) => content::utterance(self.txn, self.identity, block),
        }
    }

    /// The amendment that a filed block is or echoes, whether or not it counts.
    pub(crate) fn any_amendment(&self, carrier: Held) -> Stored<Option<Amended>> {
        Ok(self.utterance(&carrier)?.and_then(|(block, said)| said.into_amended(carrier, block)))
    }

    /// The block of the message `id`.
    pub(crate) fn original(&self, id: BlockId) -> Stored<Option<Block>> {
        match social::original(self.txn, id)? {
            None => Ok(self.message(id)?.map(|line| line.original)),
            post => Ok(post),
        }
    }

    /// The message `id`, unless its author is blocked.
    pub(crate) fn view_any(&self, id: BlockId) -> Stored<Option<view::Message>> {
        match social::view(self.txn, self.identity.id(), id)? {
            None => self.view_message(id),
            post => Ok(post),
        }
    }

    /// The amendments that stand on the message `id`: everyone's, or only one person's.
    pub(crate) fn amendments(&self, id: BlockId, only: Option<AgentId>) -> Stored<Vec<Amended>> {
        self.original(id)?.map_or(Ok(Vec::new()), |original| self.amendments_of(&original, only))
    }

    pub(crate) fn amendments_of(
        &self,
        message: &Block,
        only: Option<AgentId>,
    ) -> Stored<Vec<Amended>> {
        amend::standing(
            self.txn,
            message,
            only,
            &|carrier| match message.header().chain.topic.space {
                Space::Public => match social::amendment(carrier) {
                    Some(amended) if group::admits(self.txn, message, &amended)? => {
                        Ok(Some(amended))
                    }
                    _ => Ok(None),
                },
                Space::Private(_) => {
                    let (said, block) =
                        (content::read(self.txn, self.identity, &carrier)?, carrier.block.clone());
                    Ok(said.and_then(|said| said.into_amended(carrier, block)))
                }
            },
        )
    }

    /// The message, in a chat or in the feed, whose id begins with `given`.
    pub(crate) fn resolve_message(&self, given: &str) -> Result<BlockId, Error> {
        let mut matches = BTreeSet::new();
        if let Some(prefix) = Prefix::parse(given) {
            matches = social::messages_with(self.txn, prefix)?;
            BY_ID.scan(self.txn, prefix.rows(), Order::Ascending, |[_, slot]| {
                let id = self.line(slot)?.map(|line| line.original.id());
                matches.extend(id.filter(|id| prefix.matches(id.as_bytes())));
                Ok(if matches.len() > 1 { Break(()) } else { Continue(()) })
            })?;
        }
        error::only(matches, "message", given)
    }
}
