//! People's addresses, and when they were last seen. Both are stored, so they outlast any link.

pub(crate) mod address_blocks;
pub(crate) mod address_book;
pub(crate) mod last_seen;
