//! What was looked for by a name or an id.

use std::fmt;

/// A kind of thing that a person can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each says what it is")]
pub enum Thing {
    Attachment,
    Chat,
    Computer,
    Group,
    GroupOrFriend,
    Invite,
    Message,
    Offer,
    Person,
    PersonOrGroup,
    Post,
    Request,
    Setting,
}

impl fmt::Display for Thing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Attachment => "attachment",
            Self::Chat => "chat",
            Self::Computer => "computer",
            Self::Group => "group",
            Self::GroupOrFriend => "group or friend",
            Self::Invite => "invite",
            Self::Message => "message",
            Self::Offer => "offer",
            Self::Person => "person",
            Self::PersonOrGroup => "person or group",
            Self::Post => "post",
            Self::Request => "request",
            Self::Setting => "setting",
        })
    }
}
