//! Erasing a private message's text, and what is left in its place: its latest edit, or a
//! placeholder.
//!
//! An author's [`Erasure`] counts even if they are out of the group. An admin's counts as their
//! other blocks do, so it is lifted if a dismissal turns out to have come first.

use super::content::{self, Opening};
use super::roster::{self, Roster};
use super::{keys, receipts};
use crate::format::block::{Block, RawBlock, Strict};
use crate::format::body::amendment::{Amendment, Drops};
use crate::format::body::message::MessageContent;
use crate::format::body::private::{Body, Content, Erasure, Reason};
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId, ChainId, Position, Space, SpaceId, Topic};
use crate::format::identity::Identity;
use crate::format::limits;
use crate::format::version::Format;
use crate::format::view::Happening;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Held, Slot, erasure};
use crate::state::amend::{self, Amended, deletion};
use crate::state::files::{self, Holder};
use crate::state::message::{self, Payload};
use crate::state::{Context, Effect, chat, index, search};

/// Each admin's erasures, and whether each is in force.
const BY_ADMINS: Table<(SpaceId, AgentId, BlockId), (Slot, bool)> = Table::new(Tag::AdminErasures);

/// Why a message's text is gone.
pub(crate) struct Fate {
    /// Who deleted it, and by which block. Otherwise an edit has taken its place.
    pub(crate) deleted: Option<(AgentId, BlockId)>,
    pub(super) key: BlockId,
}

/// An erasure, and who signed it.
pub(crate) struct Order {
    by: AgentId,
    space: SpaceId,
    erasure: Erasure,
}

impl Order {
    /// The erasure that `block` is or forwards.
    fn of(block: &Block, verify: fn(RawBlock) -> Option<Block>) -> Option<Self> {
        match Body::of(block)? {
            (space, Body::Erasure(erasure)) => Some(Self { by: block.author(), space, erasure }),
            (space, Body::Forwarded(delete)) => Self::delete_in(space, &verify(*delete)?),
            _ => None,
        }
    }

    /// The erasure in `block`, if it deletes a message of its own author's in `space`.
    pub(crate) fn delete_in(space: SpaceId, block: &Block) -> Option<Self> {
        match Body::of(block)? {
            (its, Body::Erasure(erasure @ Erasure { reason: Reason::Deleted, .. }))
                if its == space =>
            {
                Some(Self { by: block.author(), space, erasure })
            }
            _ => None,
        }
    }

    /// Reads an erasure that has been applied, and so verified.
    fn at(txn: &Txn<'_>, slot: Slot) -> StoreResult<Option<(Self, BlockId)>> {
        let block = lace::load(txn, slot)?.block;
        Ok(Self::of(&block, |raw| Block::from_store(raw).ok()).map(|order| (order, block.id())))
    }

    fn topic(&self) -> Topic {
        let author = match self.erasure.reason {
            Reason::ByAdmin { author, .. } => author,
            _ => self.by,
        };
        Topic { space: Space::Private(self.space), author }
    }

    /// The message, and then its edits.
    fn places(&self) -> impl Iterator<Item = (ChainId, Position)> {
        // Only the message leaves a placeholder, so an admin must not list many others as its edits.
        let most =
            if self.topic().author == self.by { usize::MAX } else { limits::EDITS_IN_A_DELETE };
        let places =
            [&self.erasure.message].into_iter().chain(self.erasure.edits.0.iter().take(most));
        places.map(|(device, position)| (self.topic().on(*device), *position))
    }

    /// The message, if it is held and is one that can be erased.
    pub(crate) fn message(&self, txn: &Txn<'_>) -> StoreResult<Option<Held>> {
        let (device, position) = self.erasure.message;
        let held = lace::find(txn, self.topic().on(device), position)?;
        Ok(held.filter(|held| held.block.header().deletable))
    }
}

/// Applies a block that is or forwards an erasure. Returns what it has to wait for: a roster change
/// before it can take effect, or a key before anything can be shown in the message's place.
pub(super) fn take(cx: &mut Context<'_>, held: &Held) -> StoreResult<Option<BlockId>> {
    let Some(order) = Order::of(&held.block, |raw| raw.verify(&Strict).ok()) else {
        return Ok(None);
    };
    let key = order.erasure.key;
    let awaited = (!keys::is_held(&cx.txn, order.space, key)?).then_some(key);
    match &order.erasure.reason {
        Reason::ByAdmin { after, .. } => {
            if let Err(missing) = roster::closure(&cx.txn, order.space, after)? {
                return Ok(Some(missing));
            }
            chat::file_notice(cx, order.space, held)?;
            let counts = admin_had_the_right(&cx.txn, &order, held)?;
            BY_ADMINS.put(
                &mut cx.txn,
                &(order.space, order.by, held.block.id()),
                &(held.slot, counts),
            );
            if !counts {
                return Ok(awaited);
            }
        }
        Reason::Deleted => {
            let drops = Drops(order.places().map(|(chain, at)| (chain.device, at)).collect());
            deletion::apply(cx, order.topic(), &drops, held.slot)?;
        }
        Reason::Edited => {}
    }
    strike(cx, &order, held.slot).map(|()| awaited)
}

fn admin_had_the_right(txn: &Txn<'_>, order: &Order, held: &Held) -> StoreResult<bool> {
    let (Reason::ByAdmin { after, .. }, Some(roster)) =
        (&order.erasure.reason, Roster::load(txn, order.space)?)
    else {
        return Ok(false);
    };
    let known = roster::closure(txn, order.space, after)?;
    known.map_or(Ok(false), |known| roster.is_by_admin(held, &known))
}

/// The notice for an admin's erasure in `held`, if it leaves us no placeholder. Otherwise an admin
/// could name a wrong key, and so erase a message without a trace.
pub(super) fn notice(
    txn: &Txn<'_>,
    identity: &Identity,
    roster: &Roster<'_>,
    held: &Held,
) -> StoreResult<Option<Payload>> {
    let Some((order, _)) = Order::at(txn, held.slot)? else { return Ok(None) };
    let Reason::ByAdmin { author, after } = &order.erasure.reason else { return Ok(None) };
    let Ok(known) = roster::closure(txn, order.space, after)? else { return Ok(None) };
    let message = order.message(txn)?;
    if message.as_ref().map_or(Ok(None), |message| content::read(txn, identity, message))?.is_some()
    {
        return Ok(None);
    }
    // One that has turned out not to count has still erased the message, until someone sends it again.
    let has_erased = match roster.is_by_admin(held, &known)? {
        true => true,
        false => {
            message.is_some_and(|it| it.block.body().is_none())
                && roster.has_been_admin(order.by)?
        }
    };
    let is_shown = has_erased && roster.was_member(identity.id(), &known)?;
    Ok(is_shown.then_some(Payload::Notice(Happening::Deleted, Some(*author))))
}

fn strike(cx: &mut Context<'_>, order: &Order, cause: Slot) -> StoreResult<()> {
    if matches!(order.erasure.reason, Reason::ByAdmin { .. }) && order.message(&cx.txn)?.is_some() {
        chat::events::note_deletion(cx, order.erasure.message.1.id, cause)?;
    }
    for (chain, position) in order.places() {
        if let Some(held) = erasure::strike(&mut cx.txn, chain, position, cause)? {
            erasure::erase(&mut cx.txn, &held)?;
            search::outdate(&mut cx.txn, held.arrival.seq)?;
            cx.changes.note(Subject::Erased);
        }
    }
    cx.changes.extend([Subject::Chat(order.space), Subject::Notifications]);
    order.message(&cx.txn)?.map_or(Ok(()), |message| settle(cx, order.space, message))
}

/// Reviews the erasures of `held`'s author, if it is the last block of a cut. Only now can we tell
/// which of their blocks lie within that.
pub(super) fn review_at_cut(cx: &mut Context<'_>, space: SpaceId, held: &Held) -> StoreResult<()> {
    let admin = held.block.author();
    let is_due = BY_ADMINS.scan(&cx.txn, (space, admin)).next().is_some()
        && Roster::load(&cx.txn, space)?.map_or(Ok(false), |it| it.is_cut_at(&held.block))?;
    if is_due { review(cx, space, admin) } else { Ok(()) }
}

/// Applies or lifts the erasures of an `admin` about whom a verdict has changed.
pub(super) fn review(cx: &mut Context<'_>, space: SpaceId, admin: AgentId) -> StoreResult<()> {
    for (key, (slot, was)) in
        BY_ADMINS.scan(&cx.txn, (space, admin)).collect::<StoreResult<Vec<_>>>()?
    {
        let Some((order, _)) = Order::at(&cx.txn, slot)? else { continue };
        let counts = admin_had_the_right(&cx.txn, &order, &lace::load(&cx.txn, slot)?)?;
        if counts == was {
            continue;
        }
        BY_ADMINS.put(&mut cx.txn, &key, &(slot, counts));
        if counts {
            strike(cx, &order, slot)?;
            continue;
        }
        for (chain, position) in order.places() {
            if erasure::lift(&mut cx.txn, chain, position, slot)? {
                cx.effects.queue.push_back(Effect::BodyWanted(chain));
            }
        }
        order.message(&cx.txn)?.map_or(Ok(()), |message| settle(cx, space, message))?;
    }
    Ok(())
}

/// Why the text of `message` is gone, if an erasure names it as a message.
pub(crate) fn fate(txn: &Txn<'_>, message: &Block) -> StoreResult<Option<Fate>> {
    let mut orders = Vec::new();
    for slot in erasure::strikes(txn, message)? {
        orders.extend(
            Order::at(txn, slot)?.filter(|it| it.0.erasure.message == Drops::place(message)),
        );
    }
    let weight = |(order, id): &(Order, BlockId)| match order.erasure.reason {
        Reason::Deleted => (0, order.by, *id),
        Reason::ByAdmin { .. } => (1, order.by, *id),
        Reason::Edited => (2, order.by, *id),
    };
    Ok(orders.into_iter().min_by_key(weight).map(|(Order { by, erasure, .. }, id)| Fate {
        deleted: (!matches!(erasure.reason, Reason::Edited)).then_some((by, id)),
        key: erasure.key,
    }))
}

/// What stands in the place of a `message` that has no body.
pub(super) fn remains(
    txn: &Txn<'_>,
    identity: &Identity,
    message: &Block,
) -> StoreResult<Option<Payload>> {
    Ok(match fate(txn, message)? {
        None => None,
        Some(Fate { deleted: Some((by, _)), .. }) => Some(Payload::Deleted(by)),
        Some(_) => latest_edit(txn, identity, message)?.map(|(_, edit)| Payload::Message(edit)),
    })
}

/// The latest edit that has the whole message in it, which one in format 1 has not.
pub(super) fn latest_edit(
    txn: &Txn<'_>,
    identity: &Identity,
    message: &Block,
) -> StoreResult<Option<(Held, MessageContent)>> {
    let read = |carrier: Held| {
        let block = carrier.block.clone();
        let is_whole = block.header().format != Format::V1
            && block.header().chain.topic == message.header().chain.topic;
        Ok(match content::open(txn, identity, &block)? {
            Opening::Opened(Content::Amendment(target, amendment), _) if is_whole => {
                Some(Amended { carrier, block, target, amendment })
            }
            _ => None,
        })
    };
    let edits = amend::edits(txn, message.id(), message.author(), &read)?;
    Ok(edits.into_iter().max_by_key(Amended::version).and_then(|edit| match edit.amendment {
        Amendment::Edit(content) => Some((edit.carrier, content)),
        _ => None,
    }))
}

/// After an edit of the message `id` has been opened, shows it in that message's place, if the
/// message has been erased for it.
pub(super) fn edited(cx: &mut Context<'_>, topic: Topic, id: BlockId) -> StoreResult<()> {
    let Space::Private(space) = topic.space else { return Ok(()) };
    erasure::struck_with(&cx.txn, id, topic)?.map_or(Ok(()), |message| settle(cx, space, message))
}

/// Puts what is left of a `message` that has no body into its chat. The message, its erasure, its
/// edit and their keys come in any order, so each of them calls this.
pub(super) fn settle(cx: &mut Context<'_>, space: SpaceId, mut message: Held) -> StoreResult<()> {
    let (id, topic) = (message.block.id(), message.block.header().chain.topic);
    if message.block.body().is_some() {
        return Ok(());
    } else if content::known_to(&cx.txn, &message.block)?.is_none() {
        receipts::doubt(cx, &message);
        return Ok(());
    }
    let is_filed = index::carriers(&cx.txn, id)?.iter().any(|held| held.slot == message.slot);
    match remains(&cx.txn, &cx.identity, &message.block)? {
        Some(Payload::Message(content)) if is_filed => {
            message::take(cx, &message, &message.block, &content)?;
        }
        Some(Payload::Message(content)) => {
            if !cx.effects.is_replay {
                lace::arrive_again(&mut cx.txn, &mut message, cx.now.wall)?;
            }
            chat::file_message(cx, space, &message, &message.block, &content, true)?;
        }
        Some(_) => {
            chat::forget_unread(&mut cx.txn, space, &message);
            index::file_under(&mut cx.txn, id, &message)?;
            chat::file_notice(cx, space, &message)?;
            files::claim(cx, Holder::Block(message.slot), topic, &[])?;
        }
        None => chat::file_notice(cx, space, &message)?,
    }
    receipts::note_arrival(cx, space, &message)
}
