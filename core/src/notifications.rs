//! What others have done that concerns the reader: responses, mentions, reactions, reposts and follows.
//!
//! A row is only a hint. What it is about may since have been deleted, edited or taken back, so it
//! is judged anew at each reading.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::RangeInclusive;

use crate::amend::Amendment;
use crate::block::Block;
use crate::chat::Reader;
use crate::context::Context;
use crate::id::{AgentId, BlockId};
use crate::lace::{self, Held, Slot};
use crate::message::Said;
use crate::notes::{NOTIFIED, marks};
use crate::social::{Body, Purpose, follow, profile, regard};
use crate::store::{Order, PackedIndex, Stored, Table, Tag, Txn};
use crate::text::Words;
use crate::view::{Chat, Concern, Message, Notification, Notifications, SpaceKind};

/// A block's seq, and its slot.
const ROWS: PackedIndex<2> = PackedIndex::new(Tag::Notifications);
/// The seq of the last that has been seen.
const READ: Table<(), u64> = Table::new(Tag::NotificationsRead);

/// Rows that one scan judges. Anyone can make any number that no longer stand.
const MOST_JUDGED: usize = 2000;

/// The slot of the reaction that stands, by person and message, as far as one query has looked.
type Standing = BTreeMap<(AgentId, BlockId), Option<Slot>>;

/// Who has done what, and to which message.
struct News {
    concern: Concern,
    about: Option<BlockId>,
    /// Their own block for it, which is the same on all our devices.
    deed: Block,
}

impl News {
    fn is_marked(&self, txn: &Txn<'_>) -> Stored<bool> {
        NOTIFIED.covers(txn, &self.deed.header().chain, marks::reach(&self.deed))
    }
}

/// Notes a block that has come to be readable, if it concerns us.
pub(crate) fn consider(cx: &mut Context<'_>, held: &Held) -> Stored<()> {
    let reader = Reader { txn: &cx.txn, identity: &cx.identity };
    let Some(news) = reader.news(held)? else { return Ok(()) };
    cx.changes.messages = true;
    ROWS.insert(&mut cx.txn, [held.arrival.seq, held.slot.to_word()])?;
    if news.is_marked(&cx.txn)? { follow_marks(cx) } else { Ok(()) }
}

/// Moves past those that another device has seen, so that they are not judged at each count.
pub(crate) fn follow_marks(cx: &mut Context<'_>) -> Stored<()> {
    let (reader, before) =
        (Reader { txn: &cx.txn, identity: &cx.identity }, READ.get_or_default(&cx.txn, &())?);
    let mut read = before;
    ROWS.scan(&cx.txn, after(before, u64::MAX), Order::Ascending, |[seq, slot]| {
        let news = reader.news(&lace::load(reader.txn, Slot::from_word(slot))?)?;
        if !news.map_or(Ok(true), |news| news.is_marked(reader.txn))? {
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

pub(crate) fn mark_read(cx: &mut Context<'_>, up_to: u64) -> Stored<()> {
    let (read, up_to) = (READ.get_or_default(&cx.txn, &())?, up_to.min(lace::last_seq(&cx.txn)?));
    if read >= up_to {
        return Ok(());
    }
    READ.put(&mut cx.txn, &(), &up_to);
    cx.changes.messages = true;
    for [_, slot] in ROWS.rows(&cx.txn, after(read, up_to))?.into_iter().rev() {
        let held = lace::load(&cx.txn, Slot::from_word(slot))?;
        if let Some(News { deed, .. }) =
            (Reader { txn: &cx.txn, identity: &cx.identity }).news(&held)?
        {
            NOTIFIED.raise(cx, &deed.header().chain, marks::reach(&deed))?;
        }
    }
    Ok(())
}

impl Reader<'_> {
    /// Up to `limit` of them, the newest first, from the one numbered `from`.
    pub(crate) fn notifications(&self, from: Option<u64>, limit: usize) -> Stored<Notifications> {
        let (txn, read) = (self.txn, READ.get_or_default(self.txn, &())?);
        let (mut page, mut standing, mut judged) = (Notifications::default(), Standing::new(), 0);
        ROWS.scan(txn, after(read, u64::MAX), Order::Descending, |[_, slot]| {
            let item = self.notification(slot, read, &mut standing)?;
            (page.unread, judged) =
                (page.unread + usize::from(item.is_some_and(|it| it.unread)), judged + 1);
            Ok(if page.unread == Chat::MOST_UNREAD || judged == MOST_JUDGED {
                Break(())
            } else {
                Continue(())
            })
        })?;
        let (wanted, mut judged) = (PackedIndex::first_word(0..=from.unwrap_or(u64::MAX)), 0);
        ROWS.scan(txn, wanted, Order::Descending, |[seq, slot]| {
            if page.items.len() == limit || judged == MOST_JUDGED {
                page.next = Some(seq);
                return Ok(Break(()));
            }
            judged += 1;
            page.items.extend(self.notification(slot, read, &mut standing)?);
            Ok(Continue(()))
        })?;
        Ok(page)
    }

    /// What a block would be to us, if it still stood.
    fn news(&self, held: &Held) -> Stored<Option<News>> {
        let (me, mut deed) = (self.identity.id(), held.block.clone());
        let is_mine = |id| self.original(id).map(|it| it.is_some_and(|block| block.author() == me));
        let mentions_me = |words: &Words| words.mentions.iter().any(|it| it.agent == me);
        let (concern, about) = match (Body::of(&held.block), self.utterance(held)?) {
            (Some(Body::Follow { who, .. }), _) if who == me => (Concern::Follow, None),
            (Some(Body::Echo { purpose: Purpose::Repost, .. }), Some((original, _)))
                if original.author() == me =>
            {
                (Concern::Repost, Some(original.id()))
            }
            (_, Some((original, said))) => {
                deed = original.clone();
                match said {
                    Said::Message { parent: Some(parent), .. } if is_mine(parent)? => {
                        (Concern::Response, Some(original.id()))
                    }
                    Said::Message { words, .. } if mentions_me(&words) => {
                        (Concern::Mention, Some(original.id()))
                    }
                    Said::Amendment(target, Amendment::Reaction(emoji)) if is_mine(target)? => {
                        (Concern::Reaction { emoji }, Some(target))
                    }
                    _ => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        Ok((deed.author() != me).then_some(News { concern, about, deed }))
    }

    fn notification(
        &self,
        slot: u64,
        read: u64,
        standing: &mut Standing,
    ) -> Stored<Option<Notification>> {
        let (txn, held) = (self.txn, lace::load(self.txn, Slot::from_word(slot))?);
        let Some(news) = self.news(&held)? else { return Ok(None) };
        let (by, unread) = (news.deed.author(), held.arrival.seq > read && !news.is_marked(txn)?);
        let News { concern, about, .. } = news;
        if regard::get(txn, by)?.is_silenced() {
            return Ok(None);
        } else if let (Concern::Reaction { emoji }, Some(id)) = (&concern, about) {
            if let Entry::Vacant(entry) = standing.entry((by, id)) {
                let mut theirs = self.amendments(id, Some(by))?.into_iter();
                entry.insert(theirs.find(|it| !it.amendment.is_edit()).map(|it| it.carrier.slot));
            }
            if emoji.is_empty() || standing[&(by, id)] != Some(held.slot) {
                return Ok(None);
            }
        }
        let message = about.map(|id| self.view_any(id)).transpose()?.flatten();
        // A direct chat says by itself that it has something new.
        let is_news = |message: &Message| {
            message.seq == held.arrival.seq && message.space.kind != SpaceKind::Direct
        };
        let stands = match (&concern, &message) {
            (Concern::Follow, _) => follow::latest(txn, by, self.identity.id())? == Some(held.slot),
            (_, None) => false,
            (Concern::Response, Some(message)) => is_news(message),
            (Concern::Mention, Some(message)) => {
                is_news(message) && message.mentions.contains(&self.identity.id())
            }
            (Concern::Repost, Some(message)) => message.echoed_by.contains(&by),
            (Concern::Reaction { .. }, Some(_)) => true,
        };
        if !stands {
            return Ok(None);
        }
        let (profile, seq) = (profile::get(txn, by)?, held.arrival.seq);
        Ok(Some(Notification {
            seq,
            time: held.arrival.date,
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
