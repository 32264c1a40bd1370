//! Everything that can be asked of a node.

use std::path::PathBuf;
use std::time::Duration;

use cordial_core::view::{Cursor, DraftOf, Part};
use cordial_core::{
    BlockId, BundleCursor, Composition, Dealing, Enclosure, FileRef, GroupChange, ProfileChange,
    Regard, SpaceId,
};
use serde::{Deserialize, Serialize};

/// A question or a command. Each names the type that its [`Reply`](super::Reply) holds.
///
/// A person or a group is given as an id, a name or the start of an id; a message or an invite as an
/// id or the start of one. A chat is given as its group or as the other person.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Request {
    /// [`Status`](super::Status).
    Status,
    /// Gives a new profile its first name, or begins a restored one anew in place of what friends may
    /// hold: one's [`Id`](super::Id).
    BeginProfile(String),
    /// Changes one's profile, which must have begun or come back: one's [`Id`](super::Id).
    SetProfile(ProfileChange),
    /// [`Settings`](super::Settings).
    Settings,
    /// Changes a setting: all the [`Settings`](super::Settings).
    Configure {
        /// Its name.
        key: String,
        /// Its new value.
        value: String,
    },
    /// Checks every link, tries everyone who is not linked, and asks the router again: nothing.
    Reconnect,

    /// The list of each [`Device`](cordial_core::view::Device) of one's own.
    Devices,
    /// Takes one that is no longer used off that list: the list.
    ForgetDevice(String),
    /// Has the node write a backup to this absolute path: its length in bytes.
    Backup(PathBuf),
    /// Verifies every block, index and file: a [`Report`](super::Report).
    /// [`Home::check`](crate::Home::check) also works where no node can start.
    Check {
        /// Whether to mend what is wrong.
        repair: bool,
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
    /// The list of each [`PendingRequest`](cordial_core::view::PendingRequest).
    Requests,
    /// Grants someone's request: their [`Id`](super::Id).
    Approve {
        /// Who has asked.
        person: String,
        /// For what, which has to be said if they made several requests.
        wish: Option<Wish>,
    },
    /// Turns it down: their [`Id`](super::Id).
    Decline {
        /// Who has asked.
        person: String,
        /// For what, which has to be said if they made several requests.
        wish: Option<Wish>,
    },
    /// Follows a person: their [`Id`](super::Id).
    Follow(String),
    /// Stops following a person: their [`Id`](super::Id).
    Unfollow(String),
    /// The list of each [`Person`](cordial_core::view::Person) followed now or before.
    People,
    /// The list of those of them who have yet to approve of being friends, or whose posts have
    /// forked or are paused.
    Troubled,
    /// Any one [`Person`](cordial_core::view::Person).
    Person(String),
    /// The list of the first few people whose names have these words.
    FindPeople(String),
    /// The list of the people who are muted or blocked.
    Silenced,
    /// The list of the first few of each [`Suggestion`](cordial_core::view::Suggestion).
    Suggestions,
    /// Changes how one regards a person: their [`Id`](super::Id).
    Regard {
        /// The person.
        person: String,
        /// The change.
        change: Regard,
    },
    /// Mutes a person or else a group, or ceases to: its [`Id`](super::Id).
    Mute {
        /// The person or the group.
        who: String,
        /// Whether to mute them.
        muted: bool,
    },
    /// Stops a chat's notifications, or lets them come again: its [`Id`](super::Id).
    MuteChat {
        /// The chat.
        chat: String,
        /// Whether to stop them.
        muted: bool,
    },

    /// Writes each of these as a post: the list of their ids.
    Post(Vec<Composition>),
    /// Responds to a message: a list of the response's id.
    Respond {
        /// The message.
        parent: String,
        /// The response.
        message: Composition,
    },
    /// Reposts a message: a list of the echo's id.
    Echo(String),
    /// Takes one's repost of a message back: a list of the delete's id.
    UndoEcho(String),
    /// Changes a message of one's own: a list of the edit's id.
    Edit {
        /// The message.
        message: String,
        /// Its new text.
        text: String,
    },
    /// Deletes a message of one's own, or by an echo's id that echo: a list of the delete's id.
    Delete(String),
    /// Reacts to a message: a list of the reaction's id.
    React {
        /// The message.
        message: String,
        /// The reaction. Without one, one's earlier reaction is taken back.
        emoji: Option<String>,
    },
    /// One boxed [`Message`](cordial_core::view::Message).
    Message(String),
    /// A [`Page`](cordial_core::view::Page) of the messages, public and private, that match.
    Search {
        /// What to look for.
        sought: Sought,
        /// Where to start, if not at the newest.
        from: Option<Cursor>,
        /// The most messages to return.
        limit: usize,
    },
    /// [`Notifications`](cordial_core::view::Notifications).
    Notifications {
        /// The `seq` to start at, if not at the newest.
        from: Option<u64>,
        /// The most to return.
        limit: usize,
    },
    /// Marks the notifications up to the one with this `seq` as seen: nothing.
    MarkNotified(u64),
    /// A file's [`FileInfo`](super::FileInfo).
    File(String),
    /// The same, and has it fetched if it is not here.
    Fetch(String),
    /// The list of each [`Completion`](cordial_core::view::Completion) of a mention.
    Completions {
        /// Where it is being typed.
        of: DraftOf,
        /// What is typed after the `@`.
        typed: String,
    },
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
    /// The [`Draft`](cordial_core::view::Draft) of a message that is not finished.
    Draft(DraftOf),
    /// Keeps text that is being typed: nothing.
    SaveDraft {
        /// What it is going to be.
        of: DraftOf,
        /// The message so far.
        message: Composition,
        /// The message in its chat that it quotes.
        quote: Option<BlockId>,
    },
    /// Sends a message to where its draft was meant for, and drops that draft: a list of its id.
    SendDraft {
        /// What it is.
        of: DraftOf,
        /// The message.
        message: Composition,
        /// The message in its chat that it quotes.
        quote: Option<BlockId>,
    },

    /// Makes a group: its [`Id`](super::Id).
    CreateGroup {
        /// What it is called.
        name: String,
        /// Whether one's followers can read it.
        public: bool,
    },
    /// Changes a group: its [`Id`](super::Id).
    ChangeGroup {
        /// The group.
        group: String,
        /// The change.
        change: GroupChange<String>,
    },
    /// Makes an [`Invitation`](super::Invitation) to a group.
    InviteToGroup {
        /// The group.
        group: String,
        /// How many people it admits, if there is a limit.
        uses: Option<u32>,
        /// How long it works.
        lifetime: Duration,
        /// Whether an admin has to let each of them in.
        approve: bool,
    },
    /// The list of each [`Member`](cordial_core::view::Member) of a group.
    Members(String),
    /// The list of each [`Chat`](cordial_core::view::Chat), by last activity.
    Chats,
    /// Part of a chat: a [`Conversation`](cordial_core::view::Conversation).
    Conversation {
        /// The chat.
        chat: String,
        /// Which part.
        part: Part,
        /// The most lines to return.
        limit: usize,
    },
    /// Writes in a chat: a list of the message's id.
    Send {
        /// The chat.
        chat: String,
        /// A message there to quote.
        parent: Option<BlockId>,
        /// The message.
        message: Composition,
    },
    /// Makes one [`BundlePart`](cordial_core::BundlePart).
    /// [`Client::export_bundle`](super::Client::export_bundle) makes a file of them.
    ExportBundle {
        /// Whom it is for.
        person: String,
        /// Where it starts, unless it is the first.
        from: Option<BundleCursor>,
    },
    /// Takes in one part of a bundle: the number of blocks that were new.
    ImportBundle(Vec<u8>),
    /// Marks messages as read: nothing.
    MarkRead {
        /// The chat.
        chat: SpaceId,
        /// The places of those that were seen. Without a list, it is all of them.
        places: Option<Vec<Cursor>>,
    },

    /// The [`Wallet`](cordial_core::view::Wallet).
    Wallet,
    /// [`Deals`](cordial_core::view::Deals): part of the history of coins.
    Deals {
        /// Where to start, if not at the newest.
        from: Option<Cursor>,
        /// About how many to return.
        limit: usize,
    },
    /// Does something with coins: the deal's [`Id`](super::Id). An offer is given as its id, the
    /// start of that, or the friend with whom it is open.
    Deal(Dealing<String, String>),
    /// Makes this computer the one that answers for one's own coins: one's [`Id`](super::Id).
    TakeLedgerOver,
}

/// What a search looks for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sought {
    /// Each of these words, or parts of words, in any case and with any accents.
    Words(String),
    /// This hashtag, in the home feed.
    Tag(String),
}

/// What someone has asked for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Wish {
    /// To be friends.
    Friendship,
    /// To join this group.
    Group(String),
}

impl Request {
    /// How long an invite works unless its maker says otherwise.
    pub const USUAL_INVITE_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

    /// Whether its reply has a code, which holds our addresses.
    pub(crate) fn makes_a_code(&self) -> bool {
        matches!(self, Self::Invite { .. } | Self::InviteToGroup { .. } | Self::Accept(_))
    }

    /// Whether it is worked on beside the engine, and nothing else should wait for it.
    pub(crate) fn is_slow(&self) -> bool {
        matches!(self, Self::Search { .. } | Self::Backup(_) | Self::Check { .. })
    }

    /// The files that it takes the profile to have.
    pub(crate) fn files(&self) -> Vec<FileRef> {
        let messages = match self {
            Self::SetProfile(change) => return change.picture.into_iter().collect(),
            Self::Post(messages) => messages,
            Self::Respond { message, .. }
            | Self::Send { message, .. }
            | Self::SendDraft { message, .. } => std::slice::from_ref(message),
            _ => &[][..],
        };
        messages
            .iter()
            .flat_map(|message| &message.attachments)
            .flat_map(Enclosure::files)
            .collect()
    }

    /// The request for a [`Conversation`](cordial_core::view::Conversation) without its lines.
    pub(crate) fn outline(chat: impl ToString) -> Self {
        Self::Conversation { chat: chat.to_string(), part: Part::Latest, limit: 0 }
    }

    pub(crate) fn answer(person: String, wish: Option<Wish>, approves: bool) -> Self {
        if approves { Self::Approve { person, wish } } else { Self::Decline { person, wish } }
    }

    /// The request for an invite for one person, with the usual lifetime.
    pub const fn usual_invite() -> Self {
        Self::Invite { uses: 1, lifetime: Self::USUAL_INVITE_LIFETIME }
    }
}
