//! Notifications: the responses, mentions, quotes, reactions, reposts and follows that concern the user.
//!
//! A row in the index is only a hint. Its subject may since have been deleted, edited or taken
//! back, so each row is checked again whenever it is read.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::RangeInclusive;

use crate::format::block::Block;
use crate::format::body::amendment::{Amendment, Kind};
use crate::format::body::extra::Quote;
use crate::format::body::message::MessageContent;
use crate::format::body::public::{Body, Purpose};
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId};
use crate::format::view::{
    Chat, Message, Notification, NotificationKind, Notifications, SpaceKind,
};
use crate::lace::store::{Order, PackedIndex, StoreResult, Table, Tag, Txn};
use crate::lace::{self, Corrections, Held, Slot};
use crate::state::addressed::inbox;
use crate::state::chat::Reader;
use crate::state::message::Payload;
use crate::state::muted_words::MutedWords;
use crate::state::notes::{NOTIFIED, marks};
use crate::state::social::{contact_settings, echo, followers, profile};
use crate::state::{Context, lock_out};

/// The seq and the slot of each block that may be a notification.
const ROWS: PackedIndex<2> = PackedIndex::new(Tag::Notifications);
/// The seq up to which notifications have been read.
const READ: Table<(), u64> = Table::new(Tag::NotificationsRead);

/// The most rows that one scan checks. Anyone can create any number of rows that are out of date.
const MOST_CHECKED: usize = 2000;

/// A cache for one query: the slot of each person's current reaction to each message.
type CurrentReactions = BTreeMap<(AgentId, BlockId), Option<Slot>>;

/// Who has done what, and to which message.
struct Activity {
    concern: NotificationKind,
    about: Option<BlockId>,
    /// The block that the person wrote, as opposed to an echo of it. It is the same on all our
    /// devices, so read marks refer to it.
    block: Block,
}

impl Activity {
    /// Whether a read mark from any of our devices covers this activity.
    fn is_marked(&self, txn: &Txn<'_>) -> StoreResult<bool> {
        NOTIFIED.covers(txn, &self.block.header().chain, marks::reach(&self.block))
    }
}

/// Adds a block that has become readable to the notifications, if it concerns us.
pub(crate) fn consider(cx: &mut Context<'_>, held: &Held) -> StoreResult<()> {
    let reader = Reader { txn: &cx.txn, identity: &cx.identity };
    let Some(activity) = reader.activity(held)? else { return Ok(()) };
    cx.changes.note(Subject::Notifications);
    ROWS.insert(&mut cx.txn, [held.arrival.seq, held.slot.to_word()])?;
    if activity.is_marked(&cx.txn)? { follow_marks(cx) } else { Ok(()) }
}

/// Advances [`READ`] past the notifications that another device has read, so that they are not
/// checked again each time the unread ones are counted.
pub(crate) fn follow_marks(cx: &mut Context<'_>) -> StoreResult<()> {
    let (reader, before) =
        (Reader { txn: &cx.txn, identity: &cx.identity }, READ.get_or_default(&cx.txn, &())?);
    let mut read = before;
    ROWS.scan(&cx.txn, after(before, u64::MAX), Order::Ascending, |[seq, slot]| {
        let activity = reader.activity(&lace::load(reader.txn, Slot::from_word(slot))?)?;
        if !activity.map_or(Ok(true), |activity| activity.is_marked(reader.txn))? {
            return Ok(Break(()));
        }
        read = seq;
        Ok(Continue(()))
    })?;
    if read > before {
        READ.put(&mut cx.txn, &(), &read);
    }
    Ok(())
}

fn after(seq: u64, up_to: u64) -> RangeInclusive<[u64; 2]> {
    PackedIndex::first_word(seq.saturating_add(1)..=up_to)
}

pub(crate) fn mark_read(cx: &mut Context<'_>, up_to: u64) -> StoreResult<()> {
    let (read, up_to) = (READ.get_or_default(&cx.txn, &())?, up_to.min(lace::last_seq(&cx.txn)?));
    if read >= up_to {
        return Ok(());
    }
    READ.put(&mut cx.txn, &(), &up_to);
    cx.changes.note(Subject::Notifications);
    for [_, slot] in ROWS.rows(&cx.txn, after(read, up_to))?.into_iter().rev() {
        let held = lace::load(&cx.txn, Slot::from_word(slot))?;
        if let Some(Activity { block, .. }) =
            (Reader { txn: &cx.txn, identity: &cx.identity }).activity(&held)?
        {
            NOTIFIED.raise(cx, &block.header().chain, marks::reach(&block))?;
        }
    }
    Ok(())
}

impl Reader<'_> {
    /// Up to `limit` notifications, newest first, starting at the seq `from`.
    pub(crate) fn notifications(
        &self,
        from: Option<u64>,
        limit: usize,
    ) -> StoreResult<Notifications> {
        let (txn, read) = (self.txn, READ.get_or_default(self.txn, &())?);
        let (mut page, mut reactions, mut checked) =
            (Notifications::default(), CurrentReactions::new(), 0);
        ROWS.scan(txn, after(read, u64::MAX), Order::Descending, |[_, slot]| {
            let item = self.notification(slot, read, &mut reactions)?;
            (page.unread, checked) =
                (page.unread + usize::from(item.is_some_and(|it| it.unread)), checked + 1);
            Ok(if page.unread == Chat::MOST_UNREAD || checked == MOST_CHECKED {
                Break(())
            } else {
                Continue(())
            })
        })?;
        let (wanted, mut checked) = (PackedIndex::first_word(0..=from.unwrap_or(u64::MAX)), 0);
        ROWS.scan(txn, wanted, Order::Descending, |[seq, slot]| {
            if page.items.len() == limit || checked == MOST_CHECKED {
                page.next = Some(seq);
                return Ok(Break(()));
            }
            checked += 1;
            page.items.extend(self.notification(slot, read, &mut reactions)?);
            Ok(Continue(()))
        })?;
        Ok(page)
    }

    /// How a block concerns us, if it does, ignoring whether it has since been undone.
    fn activity(&self, held: &Held) -> StoreResult<Option<Activity>> {
        let (me, mut block) = (self.identity.id(), held.block.clone());
        let is_mine = |id| self.original(id).map(|it| it.is_some_and(|block| block.author() == me));
        let mentions_me =
            |content: &MessageContent| content.mentions.iter().any(|it| it.agent == me);
        let (concern, about) = match (Body::of(&held.block), self.utterance(held)?) {
            (Some(Body::Follow { who, .. }), _) if who == me => (NotificationKind::Follow, None),
            (Some(Body::Echo { purpose: Purpose::Follow, .. }), _) => {
                let follow =
                    echo::unwrap(&block).filter(|it| followers::said_by(it, me) == Some(true));
                let Some(follow) = follow else { return Ok(None) };
                block = follow;
                (NotificationKind::Follow, None)
            }
            (Some(Body::Cut { is_notice: true, .. }), _) if block.succession().is_some() => {
                (NotificationKind::LockOut, None)
            }
            (Some(Body::Echo { purpose: Purpose::Repost, .. }), Some((original, _)))
                if original.author() == me =>
            {
                (NotificationKind::Repost, Some(original.id()))
            }
            (_, Some((original, said))) => {
                block = original.clone();
                match said {
                    Payload::Message(MessageContent { parent: Some(parent), .. })
                        if is_mine(parent)? =>
                    {
                        (NotificationKind::Response, Some(original.id()))
                    }
                    Payload::Message(content)
                        if !original.header().chain.topic.space.is_sealed()
                            && content.extra().map_or(Ok(false), |Quote(id)| is_mine(id))? =>
                    {
                        (NotificationKind::Quote, Some(original.id()))
                    }
                    Payload::Message(content) if mentions_me(&content) => {
                        (NotificationKind::Mention, Some(original.id()))
                    }
                    Payload::Amendment(target, Amendment::Reaction(emoji)) if is_mine(target)? => {
                        (NotificationKind::Reaction { emoji }, Some(target))
                    }
                    _ => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        Ok((block.author() != me).then_some(Activity { concern, about, block }))
    }

    fn notification(
        &self,
        slot: u64,
        read: u64,
        reactions: &mut CurrentReactions,
    ) -> StoreResult<Option<Notification>> {
        let (txn, held) = (self.txn, lace::load(self.txn, Slot::from_word(slot))?);
        let Some(activity) = self.activity(&held)? else { return Ok(None) };
        let (by, unread) =
            (activity.block.author(), held.arrival.seq > read && !activity.is_marked(txn)?);
        let Activity { concern, about, .. } = activity;
        if contact_settings::get(txn, by)?.is_silenced() {
            return Ok(None);
        } else if let (NotificationKind::Reaction { emoji }, Some(id)) = (&concern, about) {
            if let Entry::Vacant(entry) = reactions.entry((by, id)) {
                let mut theirs = self.amendments(id, Some(by))?.into_iter();
                entry.insert(
                    theirs
                        .find(|it| it.amendment.kind() == Kind::Reaction)
                        .map(|it| it.carrier.slot),
                );
            }
            if emoji.is_empty() || reactions[&(by, id)] != Some(held.slot) {
                return Ok(None);
            }
        }
        let message = about.map(|id| self.view_any(id)).transpose()?.flatten();
        let is_unwanted = match &message {
            Some(it) if it.space.kind == SpaceKind::Feed => {
                it.hidden
                    || MutedWords::load(txn)?.are_in(it)
                    || concern != NotificationKind::Repost
                        && !inbox::takes_from(txn, self.identity.id(), by)?
            }
            _ => false,
        };
        // A direct chat has its own unread count, so its messages are not notifications.
        let should_notify = |message: &Message| {
            message.seq == held.arrival.seq && message.space.kind != SpaceKind::Direct
        };
        let is_current = match (&concern, &message) {
            (NotificationKind::Follow, _) => followers::latest(txn, by)? == Some(held.slot),
            (NotificationKind::LockOut, _) => {
                held.block.generation() == lock_out::generation(txn, by)?
            }
            (_, None) => false,
            (NotificationKind::Response | NotificationKind::Quote, Some(message)) => {
                should_notify(message)
            }
            (NotificationKind::Mention, Some(message)) => {
                should_notify(message) && message.mentions.contains(&self.identity.id())
            }
            (NotificationKind::Repost, Some(message)) => message.echoed_by.contains(&by),
            (NotificationKind::Reaction { .. }, Some(_)) => true,
        };
        if !is_current || is_unwanted {
            return Ok(None);
        }
        let (profile, seq) = (profile::get(txn, by)?, held.arrival.seq);
        Ok(Some(Notification {
            seq,
            time: Corrections::load(txn)?.date(&held.arrival),
            unread,
            by,
            name: profile.shown_name().into(),
            label: profile::label(txn, by)?,
            picture: profile.shown_picture(txn)?,
            concern,
            message,
        }))
    }
}
