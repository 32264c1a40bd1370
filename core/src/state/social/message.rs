//! A message, put together from the blocks that carry it.
//!
//! The same post may be held as its author's block and inside any number of echoes. Each of those
//! is a [`Sighting`]; all of them together are one [`Message`].

use std::collections::BTreeSet;

use super::echo::Opened;
use super::{contact_settings, follow, hiding, pin, profile};
use crate::format::block::Block;
use crate::format::body::amendment::Kind;
use crate::format::body::extra::Quote;
use crate::format::body::message::MessageContent;
use crate::format::body::public::{Body, Purpose};
use crate::format::id::{AgentId, BlockId, Space, Topic};
use crate::format::time::Timestamp;
use crate::format::view::{self, Delivery};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{Corrections, Held, erasure, sync};
use crate::state::amend::{self, Amended};
use crate::state::{addressed, index, message};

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

    /// Sightings of one message that are of the same kind are repeats.
    pub(super) fn kind(&self) -> (Topic, Option<u8>) {
        (self.carrier.block.header().chain.topic, self.purpose.map(|it| it as u8))
    }

    /// Whether it is the message itself or a repost. Other echoes only complete a thread or a quote.
    pub(super) fn is_for_the_feed(&self) -> bool {
        matches!(self.purpose, None | Some(Purpose::Repost))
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
        sightings.retain(|sighting| seen.insert(sighting.kind()));
        Ok((!sightings.is_empty()).then_some(Self(sightings)))
    }

    pub(super) fn sightings(&self) -> &[Sighting] {
        &self.0
    }

    pub(super) fn block(&self) -> &Block {
        &self.0[0].original
    }

    pub(super) fn content(&self) -> &MessageContent {
        &self.0[0].content
    }

    pub(super) fn parent(&self) -> Option<BlockId> {
        self.content().parent
    }

    /// Whether it responds to someone else, or to a message that is not held.
    pub(super) fn is_a_reply(&self, txn: &Txn<'_>) -> StoreResult<bool> {
        let Some(parent) = self.parent() else { return Ok(false) };
        Ok(original(txn, parent)?.is_none_or(|parent| parent.author() != self.block().author()))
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

    fn amendments(&self, txn: &Txn<'_>, kind: Option<Kind>) -> StoreResult<Vec<Amended>> {
        amend::standing(txn, self.block(), (None, kind), &|it| Ok(super::amendment(it)))
    }

    pub(super) fn view(&self, txn: &Txn<'_>, me: AgentId) -> StoreResult<view::Message> {
        let view = self.view_without_quote(txn, me)?;
        let quote = match view.quoted.map(|id| Self::load(txn, id)).transpose()?.flatten() {
            Some(quoted) if !quoted.is_blocked(txn)? => Some(quoted.view_without_quote(txn, me)?),
            _ => None,
        };
        Ok(view::Message { quote: quote.map(Box::new), ..view })
    }

    fn view_without_quote(&self, txn: &Txn<'_>, me: AgentId) -> StoreResult<view::Message> {
        let (block, label) = (self.block(), |agent| profile::label(txn, agent));
        let arrival =
            self.followed(txn, me)?.first().copied().unwrap_or(&self.0[0]).carrier.arrival;
        let parent = self.parent().map(|parent| Self::load(txn, parent)).transpose()?.flatten();
        let parent_deleted = match self.parent().filter(|_| parent.is_none()) {
            Some(parent) => erasure::deleter_of(txn, parent, None)?.is_some(),
            None => false,
        };
        let answered = parent.as_ref().map(|parent| parent.block().author());
        let shown = match &parent {
            Some(it) if !it.is_blocked(txn)? && !hiding::is_hidden(txn, it.block())? => Some(it),
            _ => None,
        };
        let excerpt = |it: &Self| -> StoreResult<_> {
            Ok(message::excerpt(it.content(), &it.amendments(txn, Some(Kind::Edit))?))
        };

        let reposts = self.0.iter().filter(|sighting| sighting.purpose == Some(Purpose::Repost));
        let echoed_by = contact_settings::unblocked(txn, reposts.map(Sighting::by))?;
        let amendments = self.amendments(txn, None)?;
        let has_our_word =
            block.author() == me || amendments.iter().any(|it| it.block.author() == me);
        let has_a_hide = amendments.iter().any(|it| it.amendment.kind() == Kind::Hide);
        let corrections = Corrections::load(txn)?;
        let date = self.date(&corrections);

        Ok(view::Message {
            time: parent.as_ref().map_or(date, |it| date.max(it.date(&corrections).just_after())),
            quoted: self.content().extra().map(|Quote(id)| id),
            parent_label: shown.map(|it| label(it.block().author())).transpose()?,
            in_reply_to: shown.map(excerpt).transpose()?,
            parent_deleted,
            continues: answered == Some(block.author()),
            responses: shown_responses(txn, block.id())?,
            echoed_by_labels: echoed_by.iter().copied().map(label).collect::<StoreResult<_>>()?,
            echoed_by,
            delivery: (block.author() == me).then(|| self.delivery(txn, answered)).transpose()?,
            undelivered: match has_our_word {
                true => addressed::undelivered(txn, me, block.id())?,
                false => Vec::new(),
            },
            hidden: has_a_hide && hiding::is_hidden(txn, block)?,
            pinned: pin::of(txn, block.author())? == Some(block.id()),
            ..message::view(txn, me, (block, &arrival), self.content(), &amendments)?
        })
    }

    /// How far our own message has got. A response is delivered only once the person `answered` has it.
    fn delivery(&self, txn: &Txn<'_>, answered: Option<AgentId>) -> StoreResult<Delivery> {
        let Some(held) = self.first_hand() else { return Ok(Delivery::Delivered) };
        let to_anyone = match addressed::has_reached_anyone(txn, held.block.id())? {
            true => Delivery::Delivered,
            false => sync::delivery(txn, held)?,
        };
        let Some(answered) = answered else { return Ok(to_anyone) };
        let has_echoed = self.0.iter().any(|it| it.purpose.is_some() && it.by() == answered);
        Ok(match addressed::has_reached(txn, held.block.id(), answered)? {
            _ if has_echoed => Delivery::Delivered,
            Some(true) => Delivery::Delivered,
            Some(false) if to_anyone == Delivery::Delivered => Delivery::Carried,
            _ => to_anyone,
        })
    }
}

/// How many of the direct responses to `parent` its thread shows.
fn shown_responses(txn: &Txn<'_>, parent: BlockId) -> StoreResult<usize> {
    let mut shown = BTreeSet::new();
    for Sighting { original, .. } in response_sightings(txn, parent)? {
        if !shown.contains(&original.id())
            && !contact_settings::is_blocked(txn, original.author())?
            && !hiding::is_hidden(txn, &original)?
        {
            shown.insert(original.id());
        }
    }
    Ok(shown.len())
}

/// Those who have echoed `author`'s message `id` in public, in order of arrival.
pub(crate) fn echoers(txn: &Txn<'_>, id: BlockId, author: AgentId) -> StoreResult<Vec<AgentId>> {
    let message = Message::load(txn, id)?.filter(|it| it.block().author() == author);
    let echoes = message.iter().flat_map(Message::sightings).filter(|it| it.purpose.is_some());
    Ok(echoes.filter(|it| it.kind().0.space == Space::Public).map(Sighting::by).collect())
}

pub(super) fn sightings(txn: &Txn<'_>, id: BlockId) -> StoreResult<Vec<Sighting>> {
    let filed = index::carriers(txn, id)?.into_iter().filter_map(Sighting::of);
    Ok(filed.filter(|sighting| sighting.original.id() == id).collect())
}

pub(super) fn response_sightings(txn: &Txn<'_>, parent: BlockId) -> StoreResult<Vec<Sighting>> {
    let filed = index::replies(txn, parent)?.into_iter().filter_map(Sighting::of);
    Ok(filed.filter(|sighting| sighting.content.parent == Some(parent)).collect())
}

/// The direct responses to `parent` that are held.
pub(super) fn responses(txn: &Txn<'_>, parent: BlockId) -> StoreResult<BTreeSet<BlockId>> {
    Ok(response_sightings(txn, parent)?.iter().map(|it| it.original.id()).collect())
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
