//! A message, put together from the blocks that carry it.
//!
//! The same post may be held as its author's block and inside any number of echoes. Each of those
//! is a [`Sighting`]; all of them together are one [`Message`].

use std::collections::BTreeSet;

use super::echo::Opened;
use super::{contact_settings, follow, profile};
use crate::format::block::Block;
use crate::format::body::message::MessageContent;
use crate::format::body::public::{Body, Purpose};
use crate::format::id::{AgentId, BlockId};
use crate::format::time::Timestamp;
use crate::format::view::{self, Delivery};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{Corrections, Held, erasure, sync};
use crate::state::{amend, index, message};

/// One held block that is a message, or echoes one.
#[derive(Clone)]
pub(super) struct Sighting {
    pub(super) carrier: Held,
    /// Why the carrier echoes the message, or `None` if the carrier is the message itself.
    pub(super) purpose: Option<Purpose>,
    pub(super) original: Block,
    pub(super) content: MessageContent,
}

impl Sighting {
    pub(super) fn of(carrier: Held) -> Option<Self> {
        let opened = Opened::of(&carrier.block)?;
        Self::new(carrier, opened)
    }

    pub(super) fn new(carrier: Held, Opened { purpose, original, body }: Opened) -> Option<Self> {
        // Only a post or a response is a message. In particular, an echo of an echo is not.
        let Body::Post { content, .. } = body else { return None };
        Some(Self { carrier, purpose, original, content })
    }

    /// The author of the carrier, who for an echo is the echoer.
    pub(super) fn by(&self) -> AgentId {
        self.carrier.block.author()
    }
}

/// Every sighting of one message, of which there is at least one, in order of arrival.
pub(super) struct Message(Vec<Sighting>);

impl Message {
    pub(super) fn load(txn: &Txn<'_>, id: BlockId) -> StoreResult<Option<Self>> {
        let mut sightings = sightings(txn, id)?;
        sightings.sort_by_key(|sighting| sighting.carrier.arrival.seq);
        // Repeated echoes by one person for one purpose count once.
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
        self.0[0].content.parent
    }

    /// The message as it is held on its author's own chain, unless we have it only in echoes.
    pub(super) fn first_hand(&self) -> Option<&Held> {
        self.0.iter().find(|sighting| sighting.purpose.is_none()).map(|sighting| &sighting.carrier)
    }

    /// The sightings whose carriers were written by `me` or by people whom `me` follows.
    pub(super) fn followed(&self, txn: &Txn<'_>, me: AgentId) -> StoreResult<Vec<&Sighting>> {
        let mut followed = Vec::new();
        for sighting in &self.0 {
            if follow::follows(txn, me, sighting.by())? {
                followed.push(sighting);
            }
        }
        Ok(followed)
    }

    pub(super) fn date(&self, corrections: &Corrections) -> Timestamp {
        let no_later_than_its_echo =
            || self.block().header().time.min(corrections.date(&self.0[0].carrier.arrival));
        self.first_hand()
            .map_or_else(no_later_than_its_echo, |held| corrections.date(&held.arrival))
    }

    pub(super) fn is_blocked(&self, txn: &Txn<'_>) -> StoreResult<bool> {
        contact_settings::is_blocked(txn, self.block().author())
    }

    pub(super) fn view(&self, txn: &Txn<'_>, me: AgentId) -> StoreResult<view::Message> {
        let label = |agent| profile::label(txn, agent);
        let arrival =
            self.followed(txn, me)?.first().copied().unwrap_or(&self.0[0]).carrier.arrival;
        let parent = self.parent().map(|parent| Self::load(txn, parent)).transpose()?.flatten();
        let parent_deleted = match self.parent().filter(|_| parent.is_none()) {
            Some(parent) => erasure::deleter_of(txn, parent, None)?.is_some(),
            None => false,
        };
        let answered =
            contact_settings::unblocked(txn, parent.iter().map(|parent| parent.block().author()))?;
        let responders = responses(txn, self.block().id())?.into_iter().map(|(_, by)| by);

        let reposts = self.0.iter().filter(|sighting| sighting.purpose == Some(Purpose::Repost));
        let echoed_by = contact_settings::unblocked(txn, reposts.map(Sighting::by))?;
        let delivery = match self.first_hand() {
            _ if self.block().author() != me => None,
            Some(held) => Some(sync::delivery(txn, held)?),
            None => Some(Delivery::Delivered),
        };
        let amendments = amend::standing(txn, self.block(), None, &|it| Ok(super::amendment(it)))?;
        let corrections = Corrections::load(txn)?;
        let date = self.date(&corrections);

        Ok(view::Message {
            time: parent.map_or(date, |parent| date.max(parent.date(&corrections).just_after())),
            parent_label: answered.first().copied().map(label).transpose()?,
            parent_deleted,
            responses: contact_settings::unblocked(txn, responders)?.len(),
            echoed_by_labels: echoed_by.iter().copied().map(label).collect::<StoreResult<_>>()?,
            echoed_by,
            delivery,
            ..message::view(txn, me, (self.block(), &arrival), &self.0[0].content, &amendments)?
        })
    }
}

pub(super) fn sightings(txn: &Txn<'_>, id: BlockId) -> StoreResult<Vec<Sighting>> {
    let filed = index::carriers(txn, id)?.into_iter().filter_map(Sighting::of);
    Ok(filed.filter(|sighting| sighting.original.id() == id).collect())
}

pub(super) fn response_sightings(txn: &Txn<'_>, parent: BlockId) -> StoreResult<Vec<Sighting>> {
    let filed = index::replies(txn, parent)?.into_iter().filter_map(Sighting::of);
    Ok(filed.filter(|sighting| sighting.content.parent == Some(parent)).collect())
}

/// The direct responses to `parent` that are held, with their authors.
pub(super) fn responses(
    txn: &Txn<'_>,
    parent: BlockId,
) -> StoreResult<BTreeSet<(BlockId, AgentId)>> {
    let sightings = response_sightings(txn, parent)?;
    Ok(sightings.iter().map(|it| (it.original.id(), it.original.author())).collect())
}

/// The id of the post or response that `carrier` is or echoes, and then the carrier's own id. The
/// user can name the message by either.
pub(crate) fn ids_of(carrier: &Held) -> Option<[BlockId; 2]> {
    Sighting::of(carrier.clone()).map(|sighting| [sighting.original.id(), carrier.block.id()])
}

/// The block of the post or response `id`.
pub(crate) fn original(txn: &Txn<'_>, id: BlockId) -> StoreResult<Option<Block>> {
    Ok(sightings(txn, id)?.pop().map(|sighting| sighting.original))
}

/// The post or response `id`, unless its author is blocked.
pub(crate) fn view(txn: &Txn<'_>, me: AgentId, id: BlockId) -> StoreResult<Option<view::Message>> {
    match Message::load(txn, id)? {
        Some(message) if !message.is_blocked(txn)? => message.view(txn, me).map(Some),
        _ => Ok(None),
    }
}
