//! The invite as text: `cordial:` and then base32.
//!
//! The bytes are a version, a length, the fields, padding and a checksum. They come in groups of
//! five, so that base32 has no spare bits and every letter matters. The first group gives the
//! length, so that the end of a code is found even when the words of a sentence run on after it.

use std::fmt;

use data_encoding::BASE32_NOPAD_NOCASE as BASE32;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::{Token, paste};
use crate::format::address::Address;
use crate::format::cbor;
use crate::format::error::ErrorCode;
use crate::format::id::{AgentId, BlockId, DeviceId, PublicKey, SpaceId};
use crate::format::time::Timestamp;
use crate::format::version::Format;

const SCHEME: &str = "cordial:";
const GROUP_BYTES: usize = 5;
const GROUP_LETTERS: usize = 8;
/// The version, and the number of groups in two bytes.
const HEAD_BYTES: usize = 3;
const CHECKSUM_BYTES: usize = 5;

/// An invite, or the reply code that accepting one yields.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[non_exhaustive]
pub struct Code {
    /// Who made it.
    #[n(0)]
    pub agent: AgentId,
    /// The device that made it. Another device of the same person's can accept the code to link the
    /// two.
    #[n(1)]
    pub device: DeviceId,
    /// The secret that makes the code's maker follow its holder back. A reply code has none, since
    /// its maker already follows the recipient.
    #[n(2)]
    pub token: Option<Token>,
    /// When it stops working.
    #[n(3)]
    pub expires: Timestamp,
    /// Its maker's name, to show until their profile arrives.
    #[n(4)]
    pub name: String,
    /// Where its maker may be reached.
    #[cbor(n(5), with = "cbor::known_items")]
    pub addresses: Vec<Address>,
    /// The group that the code invites to. An invite to be friends has none.
    #[n(6)]
    pub group: Option<GroupCode>,
    /// Its maker's root key. A code from release 1 has none.
    #[n(7)]
    pub root: Option<PublicKey>,
    /// What makes it a follow link, whose token lets its holder read and asks nobody to follow back.
    #[n(8)]
    pub follow: Option<FollowCode>,
}

/// What a follow link says besides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[non_exhaustive]
pub struct FollowCode {
    /// The friend who serves the author's posts. The code's addresses are then theirs.
    #[n(0)]
    pub via: Option<AgentId>,
}

/// What a code says of its group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[non_exhaustive]
pub struct GroupCode {
    /// The group.
    #[n(0)]
    pub id: SpaceId,
    /// Its name, to show until its own blocks arrive.
    #[n(1)]
    pub name: String,
    /// Whether it is public, so that joining makes one a friend of its founder.
    #[n(2)]
    pub public: bool,
    /// Other admins who can honour the invite.
    #[n(3)]
    pub admins: Vec<Admin>,
}

/// An admin whom a group's invite names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[non_exhaustive]
pub struct Admin {
    /// Who they are.
    #[n(0)]
    pub agent: AgentId,
    /// Where they may be reached.
    #[cbor(n(1), with = "cbor::known_items")]
    pub addresses: Vec<Address>,
}

/// Why a code cannot be accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CodeError {
    /// The text holds nothing like a code.
    #[error(
        "there is no invite in this text; an invite is \"cordial:\" and over a hundred letters"
    )]
    Absent,
    /// The text holds a link to a message, and no code.
    #[error("this is a link to a post, and no invite")]
    Post,
    /// The text ends before the code does.
    #[error("this invite is damaged: part of it is missing. Copy all of it, or ask for a new one")]
    CutShort,
    /// The checksum does not match.
    #[error(
        "this invite is damaged: some of its letters are wrong. Copy it again, or ask for a new one"
    )]
    Altered,
    /// The code is intact, but in a later format.
    #[error("this invite was made by a newer version of Cordial; update to use it")]
    Newer,
    /// The code has expired.
    #[error("this invite from {name} expired on {}; ask them for a new one", &at.to_string()[..10])]
    Expired {
        /// Who made it.
        name: String,
        /// When it expired.
        at: Timestamp,
    },
    /// The person made it themselves, on this computer.
    #[error(
        "this is your own invite; send it to a friend, or accept it on another computer of yours"
    )]
    Own,
    /// The text holds codes from more than one other person, or for different purposes, such as two
    /// groups.
    #[error("this text holds several invites; paste them one at a time")]
    Several,
}

impl CodeError {
    pub(crate) fn code(&self) -> ErrorCode {
        match self {
            Self::Absent | Self::Post => ErrorCode::NotAnInvite,
            Self::CutShort | Self::Altered => ErrorCode::DamagedInvite,
            Self::Newer => ErrorCode::NewerVersion,
            Self::Expired { .. } => ErrorCode::ExpiredInvite,
            Self::Own => ErrorCode::OwnInvite,
            Self::Several => ErrorCode::Ambiguous,
        }
    }
}

impl Code {
    /// A reply code with no name and no address.
    pub fn new(agent: AgentId, device: DeviceId, expires: Timestamp) -> Self {
        let (name, addresses) = (String::new(), Vec::new());
        let (token, group, root, follow) = Default::default();
        Self { agent, device, token, expires, name, addresses, group, root, follow }
    }

    /// Finds the code that `me` is meant to accept in `text`, however it was wrapped, quoted or
    /// decorated on its way. A reply that quotes one's own invite yields the other person's code. A
    /// code by `me` is returned only if the text has no other, and it was not made on `device`.
    pub fn find(text: &str, me: AgentId, device: DeviceId) -> Result<Self, CodeError> {
        let find = |is_meant: &dyn Fn(&Self) -> bool| {
            Self::find_as_is(text, is_meant).or_else(|error| {
                Self::find_as_is(&paste::without_initials(text), is_meant).or(Err(error))
            })
        };
        match find(&|code| code.agent != me) {
            Err(CodeError::Own) => find(&|code| code.device != device),
            Err(_) if BlockId::linked_in(text).is_some() => Err(CodeError::Post),
            found => found,
        }
    }

    fn find_as_is(text: &str, is_meant: &dyn Fn(&Self) -> bool) -> Result<Self, CodeError> {
        let letters = paste::letters(text);
        let candidates: Vec<_> = match letters.contains(SCHEME) {
            true => letters.split(SCHEME).skip(1).map(Self::read).collect(),
            // A double click selects a code without its scheme.
            false => vec![Self::read(&letters)],
        };

        let theirs: Vec<_> = candidates.iter().flatten().filter(|code| is_meant(code)).collect();
        if let Some(&latest) = theirs.iter().max_by_key(|code| code.expires) {
            let purpose = |code: &Self| {
                (code.agent, code.group.as_ref().map(|group| group.id), code.follow.is_some())
            };
            let has_one_purpose = theirs.iter().all(|code| purpose(code) == purpose(latest));
            return has_one_purpose.then(|| latest.clone()).ok_or(CodeError::Several);
        }
        let errors =
            candidates.into_iter().map(|candidate| candidate.err().unwrap_or(CodeError::Own));
        let most_specific = errors.max_by_key(|error| match error {
            CodeError::Absent => 0,
            CodeError::Own => 1,
            _ => 2,
        });
        Err(match most_specific {
            // The scheme followed by a long run of letters must be a code that has been damaged.
            Some(CodeError::Absent) if paste::has_long_word_after(text, SCHEME) => {
                CodeError::Altered
            }
            error => error.unwrap_or(CodeError::Absent),
        })
    }

    /// Reads the code that `letters` begin with.
    fn read(letters: &str) -> Result<Self, CodeError> {
        let decode = |groups: usize| {
            let letters = letters.get(..groups * GROUP_LETTERS).ok_or(CodeError::CutShort)?;
            BASE32.decode(letters.as_bytes()).map_err(|_| CodeError::Altered)
        };
        let head = decode(1).map_err(|_| CodeError::Absent)?;
        let groups = usize::from(u16::from_be_bytes([head[1], head[2]]));
        let whole = decode(groups).and_then(|bytes| {
            let (signed, sum) = bytes.split_last_chunk().ok_or(CodeError::Altered)?;
            let fields = signed.get(HEAD_BYTES..).filter(|_| checksum(signed) == *sum);
            fields.map(<[u8]>::to_vec).ok_or(CodeError::Altered)
        });
        match (Format::from_number(head[0]), whole) {
            (Some(format), whole) => format.decode(&whole?).ok_or(CodeError::Altered),
            (None, Ok(_)) => Err(CodeError::Newer),
            (None, Err(_)) => Err(CodeError::Absent),
        }
    }

    fn to_bytes(&self, version: u8) -> Vec<u8> {
        let mut bytes = cbor::encode_onto(vec![version, 0, 0], self);
        bytes.resize(bytes.len().next_multiple_of(GROUP_BYTES), 0);
        let groups =
            u16::try_from((bytes.len() + CHECKSUM_BYTES) / GROUP_BYTES).unwrap_or(u16::MAX);
        bytes[1..HEAD_BYTES].copy_from_slice(&groups.to_be_bytes());
        bytes.extend(checksum(&bytes));
        bytes
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.to_bytes(Format::LATEST.number());
        write!(f, "{SCHEME}{}", BASE32.encode(&bytes).to_ascii_lowercase())
    }
}

fn checksum(bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let hash = blake3::derive_key("cordial invite checksum", bytes);
    std::array::from_fn(|at| hash[at])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const ME: AgentId = AgentId::from_bytes([0; 32]);
    const HERE: DeviceId = DeviceId::from_bytes([0; 8]);

    fn from(agent: u8) -> Code {
        Code {
            agent: AgentId::from_bytes([agent; 32]),
            device: HERE,
            token: Some(Token([9; 16])),
            expires: Timestamp::from_millis(1_800_000_000_000),
            name: "Zoë".into(),
            addresses: vec![
                "192.0.2.1:4040".parse().unwrap(),
                "home.example.org:1".parse().unwrap(),
            ],
            group: None,
            root: None,
            follow: None,
        }
    }

    fn wrapped(text: &str, width: usize, between: &str) -> String {
        let lines: Vec<_> = text.as_bytes().chunks(width).map(String::from_utf8_lossy).collect();
        lines.join(between)
    }

    #[test]
    fn survives_mail_and_chat() {
        let code = from(1).to_string();
        let full_width = |c: char| char::from_u32(c as u32 + 0xfee0).unwrap();
        for text in [
            code.clone(),
            code.to_uppercase(),
            format!("Join me on Cordial: \u{201c}{code}\u{201d} and say hello"),
            format!("here it is {code} see you there"),
            format!("> > {}", wrapped(&code, 40, "\r\n> > ")),
            format!("\u{feff}<{}>.", wrapped(&code, 3, "\u{200b}\u{ad}\u{2060}\u{200f}")),
            format!("**`{}`**", wrapped(&code, 60, "-\n")),
            wrapped(&code, 50, "=\r\n"),
            wrapped(&code, 50, "=20\r\n"),
            wrapped(&code, 50, "<br>\n&gt;&nbsp;"),
            wrapped(&code, 50, "%0A"),
            format!("AB> {}", wrapped(&code, 60, "\n AB> ")),
            format!("[{code}]({code})"),
            code.replace(':', "://"),
            code.replace(':', "%3A"),
            code.replace("cordial:", ""),
            code.chars().map(full_width).collect(),
            code.replace('i', "İ").to_uppercase(),
            format!("Thanks! {code}\n\nOn Monday you wrote:\n> {}", from(0)),
        ] {
            assert_eq!(Code::find(&text, ME, HERE), Ok(from(1)), "{text}");
        }
    }

    #[test]
    fn any_wrong_or_lost_letter_is_reported_as_damage() {
        let code = from(1).to_string();
        for at in SCHEME.len()..code.len() {
            let other = if &code[at..=at] == "b" { "c" } else { "b" };
            for replacement in [other, "1", ""] {
                let text = format!("{}{replacement}{}", &code[..at], &code[at + 1..]);
                assert_eq!(
                    Code::find(&text, ME, HERE).map_err(|e| e.code().as_str()),
                    Err("damaged-invite"),
                    "{text}"
                );
            }
        }
    }

    #[test]
    fn says_what_is_wrong() {
        let find = |text: &str| Code::find(text, ME, HERE).unwrap_err();
        assert_eq!(find(""), CodeError::Absent);
        assert_eq!(find("Cordial: the app that I told you about last week"), CodeError::Absent);
        assert_eq!(find(&from(1).to_string()[..70]), CodeError::CutShort);
        assert_eq!(find(&from(0).to_string()), CodeError::Own);
        assert_eq!(find(&format!("{} or {}", from(1), from(2))), CodeError::Several);
        assert_eq!(
            find(&format!("{SCHEME}{}", BASE32.encode(&from(1).to_bytes(3)))),
            CodeError::Newer
        );
    }

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn no_text_is_taken_for_a_code(before in ".{0,20}", after in "(ae)?[a-z2-7:é ]{0,200}") {
            let text = format!("{before}{SCHEME}{after}");
            prop_assert!(Code::find(&text, ME, HERE).is_err());
        }
    }
}
