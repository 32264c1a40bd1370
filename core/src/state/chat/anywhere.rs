//! Reading a message or an amendment without knowing beforehand whether it is in the feed or a
//! chat.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use super::Reader;
use super::line::Line;
use crate::format::block::Block;
use crate::format::error::{Error, Thing};
use crate::format::id::{AgentId, BlockId, Space};
use crate::format::view;
use crate::lace::store::{Order, StoreResult};
use crate::lace::{Held, Slot};
use crate::state::amend::{self, Amended};
use crate::state::given::Given;
use crate::state::index;
use crate::state::message::Payload;
use crate::state::private::content;
use crate::state::social::{self, feed, group, hiding};

impl Reader<'_> {
    /// The message or amendment that an indexed block is or echoes, and what it says, whether or
    /// not it counts.
    pub(crate) fn utterance(&self, held: &Held) -> StoreResult<Option<(Block, Payload)>> {
        match held.block.header().chain.topic.space {
            Space::Public | Space::Inbox => Ok(social::utterance(&held.block)),
            Space::Private(_) => {
                Ok(self.payload_of(&held.block)?.map(|said| (held.block.clone(), said)))
            }
        }
    }

    /// What a block says, whether or not it counts. The block must be an original, and not an echo.
    pub(crate) fn payload_of(&self, block: &Block) -> StoreResult<Option<Payload>> {
        match block.header().chain.topic.space {
            Space::Public | Space::Inbox => Ok(social::utterance(block).map(|(_, said)| said)),
            Space::Private(_) => content::read_unchecked(self.txn, self.identity, block),
        }
    }

    /// The amendment that an indexed block is or echoes, whether or not it counts.
    pub(crate) fn any_amendment(&self, carrier: Held) -> StoreResult<Option<Amended>> {
        Ok(self.utterance(&carrier)?.and_then(|(block, said)| said.into_amended(carrier, block)))
    }

    /// The block of the message `id`.
    pub(crate) fn original(&self, id: BlockId) -> StoreResult<Option<Block>> {
        match social::original(self.txn, id)? {
            None => Ok(self.message(id)?.map(|line| line.original)),
            post => Ok(post),
        }
    }

    /// The message `id`, unless its author is blocked.
    pub(crate) fn view_any(&self, id: BlockId) -> StoreResult<Option<view::Message>> {
        match social::view(self.txn, self.identity.id(), id)? {
            None => self.view_message(id),
            post => Ok(post),
        }
    }

    /// The current amendments of the message `id`: everyone's, or `only` one person's.
    pub(crate) fn amendments(
        &self,
        id: BlockId,
        only: Option<AgentId>,
    ) -> StoreResult<Vec<Amended>> {
        self.original(id)?.map_or(Ok(Vec::new()), |original| self.amendments_of(&original, only))
    }

    pub(crate) fn amendments_of(
        &self,
        message: &Block,
        only: Option<AgentId>,
    ) -> StoreResult<Vec<Amended>> {
        amend::standing(self.txn, message, (only, None), &|carrier| match message
            .header()
            .chain
            .topic
            .space
        {
            Space::Public | Space::Inbox => match social::amendment(carrier) {
                Some(amended) if group::admits(self.txn, message, &amended)? => Ok(Some(amended)),
                _ => Ok(None),
            },
            Space::Private(_) => {
                let (said, block) =
                    (content::read(self.txn, self.identity, &carrier)?, carrier.block.clone());
                Ok(said.and_then(|said| said.into_amended(carrier, block)))
            }
        })
    }

    /// Up to `limit` of the messages that first reached us after the one numbered `seq`.
    pub(crate) fn arrivals(&self, seq: u64, limit: usize) -> StoreResult<Vec<view::Message>> {
        let (mut arrivals, mut feed) = (Vec::new(), feed::Rows::new(self.txn, self.identity.id()));
        index::scan_arrivals(
            self.txn,
            seq.saturating_add(1)..=u64::MAX,
            Order::Ascending,
            |seq, slot| {
                if arrivals.len() == limit {
                    return Ok(Break(()));
                }
                arrivals.extend(self.arrival(&mut feed, seq, slot)?);
                Ok(Continue(()))
            },
        )?;
        Ok(arrivals)
    }

    /// The message at `slot`, if the block there, whose seq is `seq`, is the one by which it first reached us.
    pub(super) fn arrival(
        &self,
        feed: &mut feed::Rows<'_>,
        seq: u64,
        slot: Slot,
    ) -> StoreResult<Option<view::Message>> {
        if let Some(post) = feed.arrival(seq, slot)? {
            return Ok(Some(post));
        }
        let line = self.line_at(slot)?.filter(|line| line.carrier.arrival.seq == seq);
        Ok(line.map(|line| self.view(&line)).transpose()?.and_then(|it| it.message().cloned()))
    }

    /// The hidden messages whose ids begin with `given`.
    pub(crate) fn hidden(&self, given: &Given<'_>) -> StoreResult<Vec<BlockId>> {
        let (Some(prefix), mut ids) = (given.prefix, Vec::new()) else { return Ok(Vec::new()) };
        index::scan_prefix(self.txn, prefix, |carrier| {
            if let Some((message, _)) = social::utterance(&carrier.block)
                && prefix.matches(message.id().as_bytes())
                && !ids.contains(&message.id())
                && hiding::is_hidden(self.txn, &message)?
            {
                ids.push(message.id());
            }
            Ok(if ids.len() > 1 { Break(()) } else { Continue(()) })
        })?;
        Ok(ids)
    }

    /// The message, in a chat or in the feed, whose id begins with `given`.
    pub(crate) fn resolve_message(&self, given: &Given<'_>) -> Result<BlockId, Error> {
        let mut matches = BTreeSet::new();
        if let Some(prefix) = given.prefix {
            index::scan_prefix(self.txn, prefix, |carrier| {
                let ids = match social::ids_of(&carrier) {
                    None => self
                        .line(carrier)?
                        .filter(Line::is_message)
                        .map(|line| [line.original.id(); 2]),
                    post => post,
                };
                let meant = ids.filter(|ids| ids.iter().any(|id| prefix.matches(id.as_bytes())));
                matches.extend(meant.map(|[message, _]| message));
                Ok(if matches.len() > 1 { Break(()) } else { Continue(()) })
            })?;
        }
        given.only(matches, Thing::Message)
    }
}
