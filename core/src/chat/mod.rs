//! Conversations: what public groups, private groups and direct chats have in common.
//!
//! The rules of each kind file a block here once it can be read. Whether it still counts is asked
//! of those rules at each reading, since a removal that arrives later can void it.

mod anywhere;
mod index;
mod line;
mod list;
mod mentionable;
mod page;
mod unread;
mod venue;

pub(crate) use self::index::{
    arrivals_among, file_message, file_news, file_notice, last_seq, next_time,
};
pub(crate) use self::line::Reader;
pub(crate) use self::unread::{follow_marks, mark_read};
pub(crate) use self::venue::Venue;
