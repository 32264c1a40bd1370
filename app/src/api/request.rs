//! Everything that can be asked of a node.

use std::time::Duration;

use cordial_core::BlockId;
use cordial_core::view::Cursor;
use serde::{Deserialize, Serialize};

/// A question or a command. Each names the type that its [`Reply`](super::Reply) holds.
///
/// A person is given as an id, a name or the start of an id; a message or an invite as an id or
/// the start of one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Request {
    /// [`Status`](super::Status).
    Status,
    /// Changes one's profile: one's [`Id`](super::Id).
    SetProfile {
        /// The new name.
        name: Option<String>,
        /// The new description.
        about: Option<String>,
    },
    /// [`Settings`](cordial_core::Settings).
    Settings,
    /// Changes a setting: all the [`Settings`](cordial_core::Settings).
    Configure {
        /// Its name.
        key: String,
        /// Its new value.
        value: String,
    },

    /// Makes an [`Invitation`](super::Invitation).
    Invite {
        /// How many people it admits.
        uses: u32,
        /// How long it works.
        lifetime: Duration,
    },
    /// The list of each open [`Invite`](cordial_core::view::Invite).
    Invites,
    /// Withdraws an invite: its [`Id`](super::Id).
    Revoke(String),
    /// Accepts the code in this text: [`Accepted`](super::Accepted).
    Accept(String),
    /// The list of each [`FriendRequest`](cordial_core::view::FriendRequest).
    Requests,
    /// Accepts a friend request: the person's [`Id`](super::Id).
    Approve(String),
    /// Declines a friend request: the person's [`Id`](super::Id).
    Decline(String),
    /// Follows a person: their [`Id`](super::Id).
    Follow(String),
    /// Stops following a person: their [`Id`](super::Id).
    Unfollow(String),
    /// The list of each [`Person`](cordial_core::view::Person) followed now or before.
    People,
    /// Any one [`Person`](cordial_core::view::Person).
    Person(String),

    /// Writes a post for each text: the list of their ids.
    Post(Vec<String>),
    /// Responds to a message: a list of the response's id.
    Respond {
        /// The message.
        parent: String,
        /// The response.
        text: String,
    },
    /// Reposts a message: a list of the echo's id.
    Echo(String),
    /// A [`Page`](cordial_core::view::Page) of the feed.
    Feed {
        /// Only what this person wrote or reposted.
        author: Option<String>,
        /// Where to start, if not at the newest.
        from: Option<Cursor>,
        /// The most messages to return.
        limit: usize,
    },
    /// The list of each [`Message`](cordial_core::view::Message) in this one's thread.
    Thread(String),
    /// The list of the next few messages to arrive after the one with this `seq`.
    Arrivals(u64),
    /// The text kept for a new post, or for a response to this message.
    Draft(Option<BlockId>),
    /// Keeps text that is being typed: nothing.
    SaveDraft {
        /// The message that it responds to, if any.
        parent: Option<BlockId>,
        /// The text so far.
        text: String,
    },
}

impl Request {
    /// How long an invite works unless its maker says otherwise.
    pub const USUAL_INVITE_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

    /// The request for an invite for one person, with the usual lifetime.
    pub const fn usual_invite() -> Self {
        Self::Invite { uses: 1, lifetime: Self::USUAL_INVITE_LIFETIME }
    }
}
