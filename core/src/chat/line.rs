//! One line of a chat, read from its block.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use super::index::{BY_ARRIVAL, BY_ID, BY_PARENT};
use crate::block::Block;
use crate::error::{self, Error};
use crate::id::{AgentId, BlockId, Prefix, Space, SpaceId, abbreviate};
use crate::identity::Identity;
use crate::lace::{self, Held, Slot};
use crate::private::{content, direct};
use crate::social::{self, group, profile};
use crate::store::{Order, PackedIndex, Stored, Txn};
use crate::sync;
use crate::view::{self, Cursor, Happening, Item, Notice, SpaceKind, SpaceRef};

/// As much of a quoted message as is shown with its reply.
const QUOTED_CHARS: usize = 200;

/// What a block says in a chat.
pub(crate) enum Said {
    Message {
        parent: Option<BlockId>,
        text: String,
    },
    /// With whom it happened to.
    Notice(Happening, Option<AgentId>),
}

pub(super) struct Line {
    pub(super) space: SpaceId,
    /// The block that is held: the original, or the founder's echo of it.
    pub(super) carrier: Held,
    pub(super) original: Block,
    said: Said,
}

impl Line {
    pub(super) fn place(&self) -> Cursor {
        place(&self.carrier)
    }

    fn parent(&self) -> Option<BlockId> {
        if let Said::Message { parent, .. } = self.said { parent } else { None }
    }
}

pub(super) fn place(carrier: &Held) -> Cursor {
    let (rank, seq) = carrier.arrival.order();
    Cursor(rank.as_millis(), seq)
}

/// Someone who can open what is sealed.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub(crate) txn: &'a Txn<'a>,
    pub(crate) identity: &'a Identity,
}

impl Reader<'_> {
    /// The line that a row ends in, if it counts.
    pub(super) fn line(&self, slot: u64) -> Stored<Option<Line>> {
        let carrier = lace::load(self.txn, Slot::from_word(slot))?;
        let read = match carrier.block.header().chain.topic.space {
            Space::Public => group::read(self.txn, &carrier.block)?,
            Space::Private(space) => content::read(self.txn, self.identity, &carrier)?
                .map(|said| (space, carrier.block.clone(), said)),
        };
        Ok(read.map(|(space, original, said)| Line { space, carrier, original, said }))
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

    /// The message, in a chat or in the feed, whose id begins with `given`.
    pub(crate) fn resolve_message(&self, given: &str) -> Result<BlockId, Error> {
        let mut matches = BTreeSet::new();
        if let Some(prefix) = Prefix::parse(given) {
            matches = social::messages_with(self.txn, prefix)?;
            BY_ID.scan(self.txn, prefix.rows(), Order::Ascending, |[_, slot]| {
                let id = self.line(slot)?.map(|line| line.original.id());
                matches.extend(id.filter(|id| prefix.matches(id.as_bytes())));
                Ok(if matches.len() > 1 { Break(()) } else { Continue(()) })
            })?;
        }
        error::only(matches, "message", given)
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
        let unless_me = |agent| (agent != me).then(|| profile::label(self.txn, agent)).transpose();

        let item = match &line.said {
            Said::Notice(what, whom) => {
                let (by, whom) = (unless_me(author)?, unless_me(whom.unwrap_or(author))?);
                Item::Notice(Notice { id, time, by, what: what.clone(), whom })
            }
            Said::Message { parent, text } => {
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
                    parent_text: quoted.and_then(|quoted| match quoted.said {
                        Said::Message { text, .. } => {
                            Some(text.chars().take(QUOTED_CHARS).collect())
                        }
                        Said::Notice(..) => None,
                    }),
                    responses: self.replies(line)?.len(),
                    delivery,
                    ..social::plain_view(self.txn, me, &line.original, arrival, text.clone())?
                }))
            }
        };
        let unread = super::unread::contains(self.txn, line.space, line.place())?;
        Ok(view::Line { place: line.place(), unread, item })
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
