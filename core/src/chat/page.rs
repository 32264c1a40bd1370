//! Reading a conversation, a part at a time.

use std::ops::ControlFlow::{Break, Continue};

use super::index::{self, BY_RANK};
use super::line::{Line, Reader};
use super::unread;
use crate::id::SpaceId;
use crate::store::{Order, Stored};
use crate::view::{Chat, Conversation, Cursor, Part};

/// How many lines are shown before the one that a part is about.
const LEAD: usize = 10;

impl Reader<'_> {
    pub(crate) fn conversation(
        &self,
        chat: Chat,
        part: Part,
        limit: usize,
    ) -> Stored<Conversation> {
        let space = chat.id;
        let unread = self.unread(space, 1)?;
        let first_unread = unread.first();
        let about = match part {
            Part::Unread => first_unread.map(Line::place),
            Part::Around(id) => self.message(id)?.map(|line| line.place()),
            _ => None,
        };
        let (mut lines, order) = match (part, about) {
            (Part::From(start), _) => (self.lines_from(space, start, limit)?, Order::Ascending),
            (Part::Before(end), _) => {
                (self.lines_before(space, Some(end), limit)?, Order::Descending)
            }
            (_, None) => (self.lines_before(space, None, limit)?, Order::Descending),
            (_, Some(place)) => {
                let lead = self.lines_before(space, Some(place), LEAD.min(limit / 2))?;
                let start = lead.last().map_or(place, Line::place);
                (self.lines_from(space, start, limit)?, Order::Ascending)
            }
        };
        if order == Order::Descending {
            lines.reverse();
        }

        let (first, last) = (lines.first().map(Line::place), lines.last().map(Line::place));
        let after_last = last.map(|Cursor(rank, seq)| Cursor(rank, seq.saturating_add(1)));
        let has_later = match after_last {
            Some(start) => !self.lines_from(space, start, 1)?.is_empty(),
            None => false,
        };
        Ok(Conversation {
            chat,
            has_earlier: first.is_some() && !self.lines_before(space, first, 1)?.is_empty(),
            has_later,
            first_unread: first_unread.map(|line| line.original.id()),
            lines: lines.iter().map(|line| self.view(line)).collect::<Stored<_>>()?,
        })
    }

    /// The earliest `limit` of the unread messages that still count.
    pub(super) fn unread(&self, space: SpaceId, limit: usize) -> Stored<Vec<Line>> {
        let lines = unread::slots(self.txn, space).map(|slot| self.line(slot?.to_word()));
        lines.filter_map(Result::transpose).take(limit).collect()
    }

    /// The latest first.
    pub(super) fn lines_before(
        &self,
        space: SpaceId,
        end: Option<Cursor>,
        limit: usize,
    ) -> Stored<Vec<Line>> {
        let (first, last @ [chat, ..]) = index::rows_of(space).into_inner();
        let last =
            end.map_or(last, |Cursor(rank, seq)| [chat, rank, seq.saturating_sub(1), u64::MAX]);
        self.lines(space, first..=last, Order::Descending, limit)
    }

    fn lines_from(&self, space: SpaceId, start: Cursor, limit: usize) -> Stored<Vec<Line>> {
        let (_, last @ [chat, ..]) = index::rows_of(space).into_inner();
        self.lines(space, [chat, start.0, start.1, 0]..=last, Order::Ascending, limit)
    }

    fn lines(
        &self,
        space: SpaceId,
        rows: std::ops::RangeInclusive<[u64; 4]>,
        order: Order,
        limit: usize,
    ) -> Stored<Vec<Line>> {
        let mut lines = Vec::new();
        BY_RANK.scan(self.txn, rows, order, |[.., slot]| {
            if lines.len() == limit {
                return Ok(Break(()));
            }
            lines.extend(self.line(slot)?.filter(|line| line.space == space));
            Ok(Continue(()))
        })?;
        Ok(lines)
    }
}
