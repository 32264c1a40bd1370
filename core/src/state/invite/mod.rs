//! Invites: how two people who share nothing yet become friends.
//!
//! The inviter makes a code and records its token in the [`issued`]. Whoever accepts the code
//! follows the inviter and keeps an [`introduction`], which they present on every link until they
//! are followed back. If the token does not admit them, the inviter stores a [`request`] instead.
//! An invite to a group works the same way, with a [`joining`] in place of the follow and the
//! introduction.

pub(crate) mod introduction;
pub(crate) mod issued;
pub(crate) mod joining;
pub(crate) mod request;
