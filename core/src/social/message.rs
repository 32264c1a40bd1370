//! A message, put together from the blocks that carry it.
//!
//! The same post may be held as its author's block and inside any number of echoes. Each of those
//! is a [`Sighting`]; all of them together are one [`Message`].

use std::collections::BTreeSet;

use super::body::{Body, Purpose};
use super::echo::Opened;
use super::{follow, index, profile, regard};
use crate::block::Block;
use crate::id::{AgentId, BlockId};
use crate::lace::{Held, erasure};
use crate::store::{Stored, Txn};
use crate::text::Words;
use crate::time::Timestamp;
use crate::view::{self, Delivery};
use crate::{amend, message, sync};

/// One held block that is a message, or echoes one.
#[derive(Clone)]
pub(super) struct Sighting {
    pub(super) carrier: Held,
    /// Why the carrier echoes it, unless the carrier is the message itself.
    pub(super) purpose: Option<Purpose>,
    pub(super) original: Block,
    pub(super) parent: Option<BlockId>,
    pub(super) words: Words,
}

impl Sighting {
    pub(super) fn of(carrier: Held) -> Option<Self> {
        let opened = Opened::of(&carrier.block)?;
        Self::new(carrier, opened)
    }

    pub(super) fn new(carrier: Held, Opened { purpose, original, body }: Opened) -> Option<Self> {
        let (parent, words) = match body {
            Body::Post { words, .. } => (None, words),
            Body::Response { parent, words, .. } => (Some(parent), words),
            // Among them an echo, since echoes do not nest.
            _ => return None,
        };
        Some(Self { carrier, purpose, original, parent, words })
    }

    /// Whose block the carrier is.
    pub(super) fn by(&self) -> AgentId {
        self.carrier.block.author()
    }
}

/// Every sighting of one message, of which there is at least one, in order of arrival.
pub(super) struct Message(Vec<Sighting>);

impl Message {
    pub(super) fn load(txn: &Txn<'_>, id: BlockId) -> Stored<Option<Self>> {
        let mut sightings = index::sightings(txn, id)?;
        sightings.sort_by_key(|sighting| sighting.carrier.arrival.seq);
        // Echoing again changes nothing.
        let mut seen = BTreeSet::new();
        sightings
            .retain(|sighting| seen.insert((sighting.by(), sighting.purpose.map(|it| it as u8))));
        Ok((!sightings.is_empty()).then_some(Self(sightings)))
    }

    pub(super) fn sightings(&self) -> &[Sighting] {
        &self.0
    }

    pub(super) fn block(&self) -> &Block {
        &self.0[0].original
    }

    pub(super) fn parent(&self) -> Option<BlockId> {
        self.0[0].parent
    }

    /// The message's own place on its author's chain, if that is held.
    pub(super) fn first_hand(&self) -> Option<&Held> {
        self.0.iter().find(|sighting| sighting.purpose.is_none()).map(|sighting| &sighting.carrier)
    }

    /// The sightings that `me` has from themselves and from people they follow.
    pub(super) fn followed(&self, txn: &Txn<'_>, me: AgentId) -> Stored<Vec<&Sighting>> {
        let mut followed = Vec::new();
        for sighting in &self.0 {
            if follow::follows(txn, me, sighting.by())? {
                followed.push(sighting);
            }
        }
        Ok(followed)
    }

    pub(super) fn date(&self) -> Timestamp {
        let no_later_than_its_echo =
            || self.block().header().time.min(self.0[0].carrier.arrival.date);
        self.first_hand().map_or_else(no_later_than_its_echo, |held| held.arrival.date)
    }

    pub(super) fn is_blocked(&self, txn: &Txn<'_>) -> Stored<bool> {
        regard::is_blocked(txn, self.block().author())
    }

    pub(super) fn view(&self, txn: &Txn<'_>, me: AgentId) -> Stored<view::Message> {
        let label = |agent| profile::label(txn, agent);
        let arrival =
            self.followed(txn, me)?.first().copied().unwrap_or(&self.0[0]).carrier.arrival;
        let parent = self.parent().map(|parent| Self::load(txn, parent)).transpose()?.flatten();
        let parent_deleted = match self.parent().filter(|_| parent.is_none()) {
            Some(parent) => erasure::deleter_of(txn, parent, None)?.is_some(),
            None => false,
        };
        let answered = regard::unblocked(txn, parent.iter().map(|parent| parent.block().author()))?;
        let responders = index::responses(txn, self.block().id())?.into_iter().map(|(_, by)| by);

        let reposts = self.0.iter().filter(|sighting| sighting.purpose == Some(Purpose::Repost));
        let echoed_by = regard::unblocked(txn, reposts.map(Sighting::by))?;
        let delivery = match self.first_hand() {
            _ if self.block().author() != me => None,
            Some(held) => Some(sync::delivery(txn, held)?),
            None => Some(Delivery::Delivered),
        };
        let amendments = amend::standing(txn, self.block(), None, &|it| Ok(super::amendment(it)))?;

        Ok(view::Message {
            time: parent.map_or(self.date(), |parent| self.date().max(parent.date().just_after())),
            parent: self.parent(),
            parent_label: answered.first().copied().map(label).transpose()?,
            parent_deleted,
            responses: regard::unblocked(txn, responders)?.len(),
            echoed_by_labels: echoed_by.iter().copied().map(label).collect::<Stored<_>>()?,
            echoed_by,
            delivery,
            ..message::view(txn, me, (self.block(), &arrival), &self.0[0].words, &amendments)?
        })
    }
}

/// The block of the post or response `id`.
pub(crate) fn original(txn: &Txn<'_>, id: BlockId) -> Stored<Option<Block>> {
    Ok(index::sightings(txn, id)?.pop().map(|sighting| sighting.original))
}

/// The post or response `id`, unless its author is blocked.
pub(crate) fn view(txn: &Txn<'_>, me: AgentId, id: BlockId) -> Stored<Option<view::Message>> {
    match Message::load(txn, id)? {
        Some(message) if !message.is_blocked(txn)? => message.view(txn, me).map(Some),
        _ => Ok(None),
    }
}
