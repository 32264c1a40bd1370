//! How chats and what happens in them are put to people.

use cordial_core::view::{Chat, ChatState, Happening, Item, Notice, Party, Role, SpaceKind};

use super::{count, gist, lapsed, shorten};

const PREVIEW_LETTERS: usize = 80;
const SENDER_LETTERS: usize = 12;
/// What to bear in mind on removing someone.
pub(crate) const OPEN_INVITE: &str =
    "An invite that is still open would let them back in under another name, so withdraw it.";

/// "private group, 3 members".
pub(crate) fn kind_of(chat: &Chat) -> String {
    let kind = if chat.public { "public group" } else { "private group" };
    match (chat.kind, chat.members) {
        (SpaceKind::Direct, _) => "private chat".into(),
        (_, 0) => kind.into(),
        (_, members) => format!("{kind}, {}", count(members, "member")),
    }
}

pub(crate) fn role(role: Role) -> &'static str {
    match role {
        Role::Founder => "founder",
        Role::Admin => "admin",
        _ => "member",
    }
}

pub(crate) fn unread(unread: usize) -> Option<String> {
    match unread {
        0 => None,
        Chat::MOST_UNREAD.. => Some(format!("{}+", Chat::MOST_UNREAD - 1)),
        _ => Some(unread.to_string()),
    }
}

/// Why the reader cannot write in a chat, if they cannot.
pub(crate) fn why_closed(chat: &Chat) -> Option<String> {
    Some(match (chat.state, chat.lapse) {
        (ChatState::Open, _) => return None,
        (_, Some(lapse)) => {
            format!("Waiting for an admin to let you in: the invite {}.", lapsed(lapse))
        }
        (ChatState::Joining, _) => {
            "Joining. This finishes by itself when you and an admin are both online.".into()
        }
        (ChatState::Left, _) => "You left this group.".into(),
        (ChatState::Removed, _) => "You were removed from this group.".into(),
        (ChatState::NotFriends, _) if chat.public => {
            "You can write here while you and its founder are friends.".into()
        }
        (ChatState::NotFriends, _) => {
            format!("You can write here while you and {} are friends.", chat.name)
        }
        _ => "You read along. Only members write here.".into(),
    })
}

/// One line on what last happened in a chat.
pub(crate) fn preview(chat: &Chat) -> String {
    match (chat.state, chat.last.as_ref().map(|line| &line.item)) {
        (ChatState::Joining, _) => "Joining…".into(),
        (ChatState::Approval, _) => "Waiting for an admin".into(),
        (ChatState::Left | ChatState::Removed, _) => why_closed(chat).unwrap_or_default(),
        (_, Some(Item::Message(message))) => match (message.mine, chat.kind) {
            (true, _) => format!("You: {}", gist(message)),
            (false, SpaceKind::Direct) => gist(message),
            (false, _) => {
                format!("{}: {}", shorten(&message.name, SENDER_LETTERS), gist(message))
            }
        },
        (_, Some(Item::Notice(happened))) => notice(happened),
        _ => "No messages yet".into(),
    }
}

/// The start of a text, on one line.
pub(crate) fn first_line(text: &str) -> String {
    let words: Vec<_> = text.split_whitespace().take(PREVIEW_LETTERS).collect();
    shorten(&words.join(" "), PREVIEW_LETTERS)
}

/// "Ann added Bob".
pub(crate) fn notice(notice: &Notice) -> String {
    let called = |party: &Party, you: &str| if party.me { you.into() } else { party.label.clone() };
    let (by, subject) = (called(&notice.who, "You"), called(&notice.whom, "You"));
    let object = called(&notice.whom, "you");
    match &notice.what {
        Happening::Founded => format!("{by} made this group"),
        Happening::Named { name } => format!("{by} named the group “{name}”"),
        Happening::Added => format!("{by} added {object}"),
        Happening::Joined => format!("{subject} joined by invite"),
        Happening::Promoted => format!("{by} made {object} an admin"),
        Happening::Dismissed => format!("{by} dismissed {object} as admin"),
        Happening::Removed => format!("{by} removed {object}"),
        Happening::Left => format!("{subject} left"),
        Happening::Deal { deal } => super::coins::headline(deal),
        _ => format!("{by} changed the group"),
    }
}
