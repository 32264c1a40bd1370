//! What others have done that concerns the reader: responses, mentions, reactions, reposts and follows.
//!
//! A row is only a hint. What it is about may since have been deleted, edited or taken back, so it
//! is judged anew at each reading.

use std::ops::ControlFlow::{Break, Continue};

use crate::amend::Amendment;
use crate::chat::{Reader, Said};
use crate::context::Context;
use crate::id::{AgentId, BlockId};
use crate::lace::{self, Held, Slot};
use crate::social::{Body, Purpose, follow, profile, regard};
use crate::store::{Order, PackedIndex, Stored, Table, Tag, Txn};
use crate::text::Words;
use crate::view::{Chat, Concern, Message, Notification, Notifications, SpaceKind};

/// A block's seq, and its slot.
const ROWS: PackedIndex<2> = PackedIndex::new(Tag::Notifications);
/// The seq of the last that has been seen.
const READ: Table<(), u64> = Table::new(Tag::NotificationsRead);

/// Who has done what, and to which message.
struct News {
    by: AgentId,
    concern: Concern,
    about: Option<BlockId>,
}

/// Notes a block that has come to be readable, if it concerns us.
pub(crate) fn consider(cx: &mut Context<'_>, held: &Held) -> Stored<()> {
    let reader = Reader { txn: &cx.txn, identity: &cx.identity };
    if reader.news(held)?.is_some() {
        cx.changes.messages = true;
        ROWS.insert(&mut cx.txn, [held.arrival.seq, held.slot.to_word()])?;
    }
    Ok(())
}

/// Says whether any was unread.
pub(crate) fn mark_read(txn: &mut Txn<'_>, up_to: u64) -> Stored<bool> {
    let up_to = up_to.min(lace::last_seq(txn)?);
    let is_news = READ.get_or_default(txn, &())? < up_to;
    if is_news {
        READ.put(txn, &(), &up_to);
    }
    Ok(is_news)
}

impl Reader<'_> {
    /// Up to `limit` of them, the newest first, from the one numbered `from`.
    pub(crate) fn notifications(&self, from: Option<u64>, limit: usize) -> Stored<Notifications> {
        let (txn, read) = (self.txn, READ.get_or_default(self.txn, &())?);
        let mut page = Notifications::default();
        let unread = PackedIndex::first_word(read.saturating_add(1)..=u64::MAX);
        ROWS.scan(txn, unread, Order::Descending, |[_, slot]| {
            page.unread += usize::from(self.notification(slot, read)?.is_some());
            Ok(if page.unread == Chat::MOST_UNREAD { Break(()) } else { Continue(()) })
        })?;
        let wanted = PackedIndex::first_word(0..=from.unwrap_or(u64::MAX));
        ROWS.scan(txn, wanted, Order::Descending, |[seq, slot]| {
            if page.items.len() == limit {
                page.next = Some(seq);
                return Ok(Break(()));
            }
            page.items.extend(self.notification(slot, read)?);
            Ok(Continue(()))
        })?;
        Ok(page)
    }

    /// What a block would be to us, if it still stood.
    fn news(&self, held: &Held) -> Stored<Option<News>> {
        let (me, mut by) = (self.identity.id(), held.block.author());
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
                by = original.author();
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
        Ok((by != me).then_some(News { by, concern, about }))
    }

    fn notification(&self, slot: u64, read: u64) -> Stored<Option<Notification>> {
        let (txn, held) = (self.txn, lace::load(self.txn, Slot::from_word(slot))?);
        let Some(News { by, concern, about }) = self.news(&held)? else { return Ok(None) };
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
            (Concern::Reaction { emoji }, Some(message)) => {
                let mut theirs = self.amendments(message.id, Some(by))?.into_iter();
                !emoji.is_empty() && theirs.any(|amended| amended.carrier.slot == held.slot)
            }
        };
        if !stands || regard::get(txn, by)?.is_silenced() {
            return Ok(None);
        }
        let (profile, seq) = (profile::get(txn, by)?, held.arrival.seq);
        Ok(Some(Notification {
            seq,
            time: held.arrival.date,
            unread: seq > read,
            by,
            name: profile.shown_name().into(),
            label: profile::label(txn, by)?,
            picture: profile.shown_picture(txn)?,
            concern,
            message,
        }))
    }
}
