//! One line of a chat, read from its block.

use std::ops::ControlFlow::{Break, Continue};

use super::index::{BY_ARRIVAL, BY_ID, BY_PARENT};
use crate::block::Block;
use crate::id::{BlockId, Space, SpaceId, abbreviate};
use crate::identity::Identity;
use crate::lace::{self, Held, Slot, erasure};
use crate::message::{self, Said};
use crate::private::{content, direct};
use crate::social::{group, profile, regard};
use crate::store::{Order, PackedIndex, Stored, Txn};
use crate::sync;
use crate::text::Words;
use crate::view::{self, Cursor, Item, Notice, SpaceKind, SpaceRef};

/// As much of a quoted message as is shown with its reply.
const QUOTED_CHARS: usize = 200;

pub(super) struct Line {
    pub(super) space: SpaceId,
    /// The block that is held: the original, or the founder's echo of it.
    pub(super) carrier: Held,
    pub(super) original: Block,
    said: Said,
}

impl Line {
    pub(super) fn place(&self) -> Cursor {
        self.carrier.arrival.cursor()
    }

    fn parent(&self) -> Option<BlockId> {
        if let Said::Message { parent, .. } = self.said { parent } else { None }
    }
}

/// Someone who can open what is sealed.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub(crate) txn: &'a Txn<'a>,
    pub(crate) identity: &'a Identity,
}

impl Reader<'_> {
    /// The line that a row ends in, if it counts and is to be shown.
    pub(super) fn line(&self, slot: u64) -> Stored<Option<Line>> {
        let carrier = lace::load(self.txn, Slot::from_word(slot))?;
        let read = match carrier.block.header().chain.topic.space {
            Space::Public => group::read(self.txn, &carrier.block)?,
            Space::Private(space) => content::read(self.txn, self.identity, &carrier)?
                .map(|said| (space, carrier.block.clone(), said)),
        };
        let Some((space, original, said)) = read else { return Ok(None) };
        // Who is in a group is always shown, since they can read what is written there.
        let is_shown = match said {
            Said::Message { .. } => !regard::is_blocked(self.txn, original.author())?,
            Said::Amendment(..) => false,
            Said::Notice(..) => true,
        };
        Ok(is_shown.then_some(Line { space, carrier, original, said }))
    }

    pub(super) fn message(&self, id: BlockId) -> Stored<Option<Line>> {
        Ok(self.filed_under(&BY_ID, id, |line| line.original.id() == id)?.pop())
    }

    /// A message, if it is in a chat.
    pub(crate) fn view_message(&self, id: BlockId) -> Stored<Option<view::Message>> {
        let line = self.message(id)?.map(|line| self.view(&line)).transpose()?;
        Ok(line.and_then(|line| line.message().cloned()))
    }

    /// The chat that the message `id` is in.
    pub(crate) fn chat_of(&self, id: BlockId) -> Stored<Option<SpaceId>> {
        Ok(self.message(id)?.map(|line| line.space))
    }

    /// The first message that `id` quotes, through any others, and all the replies to that.
    pub(crate) fn thread(&self, id: BlockId) -> Stored<Vec<view::Message>> {
        let Some(mut top) = self.message(id)? else { return Ok(Vec::new()) };
        while let Some(parent) = self.quoted_by(&top)? {
            top = parent;
        }
        let (mut thread, mut unread) = (Vec::new(), vec![top]);
        while let Some(line) = unread.pop() {
            unread.extend(self.replies(&line)?.into_iter().rev());
            thread.extend(self.view(&line)?.message().cloned());
        }
        Ok(thread)
    }

    /// Up to `limit` of the messages that arrived after the one numbered `seq`.
    pub(crate) fn arrivals(&self, seq: u64, limit: usize) -> Stored<Vec<view::Message>> {
        let mut arrivals = Vec::new();
        let later = PackedIndex::first_word(seq.saturating_add(1)..=u64::MAX);
        BY_ARRIVAL.scan(self.txn, later, Order::Ascending, |[_, slot]| {
            if arrivals.len() == limit {
                return Ok(Break(()));
            }
            if let Some(line) = self.line(slot)? {
                arrivals.extend(self.view(&line)?.message().cloned());
            }
            Ok(Continue(()))
        })?;
        Ok(arrivals)
    }

    pub(super) fn view(&self, line: &Line) -> Stored<view::Line> {
        let (id, author, me) = (line.original.id(), line.original.author(), self.identity.id());
        let (Held { arrival, .. }, is_echo) = (&line.carrier, line.carrier.block.id() != id);
        let time =
            if is_echo { line.original.header().time.min(arrival.date) } else { arrival.date };
        let party = |agent| profile::party(self.txn, me, agent);

        let item = match &line.said {
            Said::Notice(what, whom) => {
                let (who, whom) = (party(author)?, party(whom.unwrap_or(author))?);
                Item::Notice(Box::new(Notice { id, time, who, what: what.clone(), whom }))
            }
            Said::Amendment(..) => unreachable!("an amendment is no line"),
            Said::Message { parent, words } => {
                let amendments = self.amendments_of(&line.original, None)?;
                let quoted = self.quoted_by(line)?;
                let quoted_author = quoted.as_ref().map(|quoted| quoted.original.author());
                let delivery = match is_echo {
                    _ if author != me => None,
                    true => Some(view::Delivery::Delivered),
                    false => {
                        let first_hand = sync::delivery(self.txn, &line.carrier)?;
                        Some(group::delivery(self.txn, &line.original, first_hand)?)
                    }
                };
                Item::Message(Box::new(view::Message {
                    space: SpaceRef { kind: self.kind(line)?, id: Some(line.space) },
                    time,
                    parent: *parent,
                    parent_label: quoted_author.map(|a| profile::label(self.txn, a)).transpose()?,
                    parent_deleted: match parent.filter(|_| quoted.is_none()) {
                        Some(parent) => erasure::deleter_of(self.txn, parent, None)?.is_some(),
                        None => false,
                    },
                    parent_text: quoted.map(|quoted| self.gist(&quoted)).transpose()?,
                    responses: self.replies(line)?.len(),
                    delivery,
                    ..message::view(self.txn, me, (&line.original, arrival), words, &amendments)?
                }))
            }
        };
        let unread = super::unread::contains(self.txn, line.space, line.place())?;
        Ok(view::Line { place: line.place(), unread, item })
    }

    /// The start of a message as it now stands, or without text, the name of its first file.
    fn gist(&self, line: &Line) -> Stored<String> {
        let Said::Message { words, .. } = &line.said else { return Ok(String::new()) };
        let edits = self.amendments_of(&line.original, Some(line.original.author()))?;
        let Words { text, attachments, .. } = &message::current(words, &edits);
        let file = attachments.first().filter(|_| text.is_empty());
        Ok(file.map_or(text, |file| &file.name).chars().take(QUOTED_CHARS).collect())
    }

    fn kind(&self, line: &Line) -> Stored<SpaceKind> {
        Ok(match line.original.header().chain.topic.space {
            Space::Public => SpaceKind::PublicGroup,
            _ if direct::partner(self.txn, line.space)?.is_some() => SpaceKind::Direct,
            _ => SpaceKind::PrivateGroup,
        })
    }

    /// A reply can name any id, but shows only what is in its own chat.
    fn quoted_by(&self, reply: &Line) -> Stored<Option<Line>> {
        let quoted = reply.parent().map(|parent| self.message(parent)).transpose()?.flatten();
        Ok(quoted.filter(|quoted| quoted.space == reply.space))
    }

    fn replies(&self, to: &Line) -> Stored<Vec<Line>> {
        let id = to.original.id();
        let quotes_it = |reply: &Line| reply.parent() == Some(id) && reply.space == to.space;
        let mut replies = self.filed_under(&BY_PARENT, id, quotes_it)?;
        replies.sort_by_key(Line::place);
        Ok(replies)
    }

    fn filed_under(
        &self,
        index: &PackedIndex<2>,
        id: BlockId,
        belongs: impl Fn(&Line) -> bool,
    ) -> Stored<Vec<Line>> {
        let mut found = Vec::new();
        for [_, slot] in index.rows_under(self.txn, abbreviate(id.as_bytes()))? {
            found.extend(self.line(slot)?.filter(&belongs));
        }
        Ok(found)
    }
}
