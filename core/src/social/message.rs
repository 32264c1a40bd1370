//! A message, put together from the blocks that carry it.
//!
//! The same post may be held as its author's block and inside any number of echoes. Each of those
//! is a [`Sighting`]; all of them together are one [`Message`].

use super::body::{Body, Purpose};
use super::{follow, index, name, profile};
use crate::block::Block;
use crate::id::{AgentId, BlockId};
use crate::lace::{Arrival, Held};
use crate::store::{Stored, Txn};
use crate::sync;
use crate::time::Timestamp;
use crate::view::{self, Delivery, SpaceKind, SpaceRef};

/// One held block that is a message, or echoes one.
#[derive(Clone)]
pub(super) struct Sighting {
    pub(super) carrier: Held,
    /// Why the carrier echoes it, unless the carrier is the message itself.
    pub(super) purpose: Option<Purpose>,
    pub(super) original: Block,
    pub(super) parent: Option<BlockId>,
    text: String,
}

impl Sighting {
    /// Trusts what an echo holds: that is verified before the echo is indexed.
    pub(super) fn of(carrier: Held) -> Option<Self> {
        let (purpose, original, body) = match Body::of(&carrier.block)? {
            Body::Echo { purpose, original, .. } => {
                let original = Block::from_store(*original).ok()?;
                let body = Body::of(&original)?;
                (Some(purpose), original, body)
            }
            body => (None, carrier.block.clone(), body),
        };
        let (parent, text) = match body {
            Body::Post { text, .. } => (None, text),
            Body::Response { parent, text, .. } => (Some(parent), text),
            // Among them an echo, since echoes do not nest.
            _ => return None,
        };
        Some(Self { carrier, purpose, original, parent, text })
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

    pub(super) fn view(&self, txn: &Txn<'_>, me: AgentId) -> Stored<view::Message> {
        let label = |agent| profile::label(txn, agent);
        let arrival =
            self.followed(txn, me)?.first().copied().unwrap_or(&self.0[0]).carrier.arrival;
        let parent = self.parent().map(|parent| Self::load(txn, parent)).transpose()?.flatten();

        let reposts = self.0.iter().filter(|sighting| sighting.purpose == Some(Purpose::Repost));
        let echoed_by: Vec<_> = reposts.map(Sighting::by).collect();
        let delivery = match self.first_hand() {
            _ if self.block().author() != me => None,
            Some(held) => Some(sync::delivery(txn, held)?),
            None => Some(Delivery::Delivered),
        };

        Ok(view::Message {
            time: parent
                .as_ref()
                .map_or(self.date(), |parent| self.date().max(parent.date().just_after())),
            parent: self.parent(),
            parent_label: parent.map(|parent| label(parent.block().author())).transpose()?,
            responses: index::responses(txn, self.block().id())?.len(),
            echoed_by_labels: echoed_by.iter().copied().map(label).collect::<Stored<_>>()?,
            echoed_by,
            delivery,
            ..plain_view(txn, me, self.block(), &arrival, self.0[0].text.clone())?
        })
    }
}

/// `block` as a post that nothing refers to: what a message of any kind starts from.
pub(crate) fn plain_view(
    txn: &Txn<'_>,
    me: AgentId,
    block: &Block,
    arrival: &Arrival,
    text: String,
) -> Stored<view::Message> {
    let (author, name) = (block.author(), profile::get(txn, block.author())?.name);
    Ok(view::Message {
        id: block.id(),
        seq: arrival.seq,
        space: SpaceRef { kind: SpaceKind::Feed, id: None },
        author,
        label: name::label(txn, author, &name)?,
        name,
        mine: author == me,
        time: arrival.date,
        received: arrival.received,
        text,
        parent: None,
        parent_label: None,
        parent_text: None,
        responses: 0,
        echoed_by: Vec::new(),
        echoed_by_labels: Vec::new(),
        edited: false,
        tags: Vec::new(),
        mentions: Vec::new(),
        links: Vec::new(),
        reactions: Default::default(),
        attachments: Vec::new(),
        delivery: None,
    })
}
