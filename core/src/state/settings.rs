//! What a person has chosen for this installation.

use serde::{Deserialize, Serialize};

use crate::format::address::Address;
use crate::format::error::{Error, Invalid, Thing};
use crate::format::time::Retention;
use crate::format::{limits, text};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const STUN_PORT: u16 = 3478;

/// Settings are stored by name, as text, so that adding one needs no migration.
const SETTINGS: Table<String, String> = Table::new(Tag::Settings);

/// The settings, each at its default until it is set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Whether to pass responses and reactions to one's own posts on to one's followers.
    pub echo_responses: bool,
    /// Whose replies, reactions, votes, quotes and mentions are taken.
    pub replies_from: RepliesFrom,
    /// The words and phrases that keep a post out of the home feed and of notifications, with commas between.
    pub muted_words: String,
    /// Whether to tell people that one has read their messages.
    pub read_marks: bool,
    /// Whether to show people that one is typing.
    pub typing: bool,
    /// The size in MiB up to which attachments are fetched without asking.
    pub auto_download: u8,
    /// The most MiB of one person's files to fetch without asking in 30 days.
    pub download_quota: u32,
    /// The most MiB of one person's blocks to store. Beyond that, no more of their blocks are
    /// accepted.
    pub author_quota: u32,
    /// How far back the posts of people who are not friends are kept.
    pub history: Retention,
    /// Whether this computer is always running, so that friends prefer it as a carrier.
    pub always_on: bool,
    /// Whether, if it is, friends may name it in their follow links, and it serves their followers.
    pub serve_followers: bool,
    /// The most readers who are linked at a time. The others take turns.
    pub reader_links: u32,
    /// Where friends outside the local network can reach this computer. Invites carry it.
    pub public_address: Option<String>,
    /// The STUN server that the person has named.
    pub stun: Option<String>,
    /// Whether to ask the router to forward a port.
    pub port_mapping: bool,
    /// Whether to look for friends on the local network.
    pub discovery: bool,
}

/// Whom someone takes replies from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RepliesFrom {
    /// Anyone who is not blocked or removed.
    Everyone,
    /// Those whom they or a friend of theirs follow.
    FriendsOfFriends,
    /// Those whom they follow.
    Following,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            echo_responses: true,
            replies_from: RepliesFrom::Everyone,
            muted_words: String::new(),
            read_marks: true,
            typing: true,
            auto_download: 8,
            download_quota: limits::DOWNLOAD_QUOTA_MIB,
            author_quota: limits::AUTHOR_QUOTA_MIB,
            history: Retention::All,
            always_on: false,
            serve_followers: true,
            reader_links: limits::READER_LINKS,
            public_address: None,
            stun: None,
            port_mapping: true,
            discovery: true,
        }
    }
}

impl Settings {
    pub(crate) const HISTORY: &str = "history";
    /// Shared by all of a person's devices, since any one of them could otherwise write the echoes.
    pub(crate) const ECHO_RESPONSES: &str = "echo-responses";
    /// Shared too, since any one of them could otherwise tell what the person keeps to themselves.
    pub(crate) const ABOUT_PRIVACY: [&str; 2] = ["read-marks", "typing"];

    /// Shared too, since they are about people and not about a computer.
    pub(crate) const ABOUT_PEOPLE: [&str; 2] = ["replies-from", "muted-words"];
    pub(crate) const ABOUT_SERVING: [&str; 2] = ["always-on", "serve-followers"];

    /// Whether this computer serves the followers of friends.
    pub fn is_host(&self) -> bool {
        self.always_on && self.serve_followers
    }

    /// Reads the `value` of a setting that is on or off.
    pub fn switch(key: &str, value: &str) -> Result<bool, Error> {
        match value.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err(refusal(key, "either true or false", value)),
        }
    }

    pub(crate) fn load(txn: &Txn<'_>) -> StoreResult<Self> {
        let mut settings = Self::default();
        for entry in SETTINGS.scan(txn, ()) {
            let (key, value) = entry?;
            // A setting that only a later version understands is ignored here, and stays in the
            // store.
            let _ = settings.assign(&key, &value);
        }
        Ok(settings)
    }

    pub(crate) fn set(txn: &mut Txn<'_>, key: &str, value: &str) -> Result<(), Error> {
        let value = value.trim();
        Self::default().assign(key, value)?;
        Self::put(txn, key, value);
        Ok(())
    }

    pub(crate) fn put(txn: &mut Txn<'_>, key: &str, value: &str) {
        SETTINGS.put(txn, &key.to_owned(), &value.to_owned());
    }

    /// The public address of a node that listens on `port`.
    pub(crate) fn public_address_for(&self, port: u16) -> Option<Address> {
        Address::with_port(self.public_address.as_ref()?, port)
    }

    pub(crate) fn stun_server(&self) -> Option<Address> {
        Address::with_port(self.stun.as_ref()?, STUN_PORT)
    }

    fn assign(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let switch = || Self::switch(key, value);
        let quota = || {
            let size = value.parse().ok().filter(|mib| *mib > 0);
            size.ok_or_else(|| refusal(key, "a size in MiB from 1 up", value))
        };
        let address = || match value {
            "" | "unset" => Ok(None),
            _ => Address::tidy(value).map(Some),
        };
        match key {
            "author-quota" => self.author_quota = quota()?,
            "download-quota" => self.download_quota = quota()?,
            Self::ECHO_RESPONSES => self.echo_responses = switch()?,
            "auto-download" => {
                let size = value.parse().ok().filter(|mib| *mib <= 100);
                self.auto_download =
                    size.ok_or_else(|| refusal(key, "a size in MiB from 0 to 100", value))?;
            }
            Self::HISTORY => {
                let wanted = "all, or a time such as 365d";
                // A lone m is months to some and minutes to others.
                let is_clear =
                    !value.trim_matches(|it: char| !it.is_alphabetic()).eq_ignore_ascii_case("m");
                self.history = value
                    .parse()
                    .ok()
                    .filter(|_| is_clear)
                    .ok_or_else(|| refusal(key, wanted, value))?;
            }
            "replies-from" => {
                self.replies_from = match value.to_ascii_lowercase().as_str() {
                    "everyone" => RepliesFrom::Everyone,
                    "friends-of-friends" => RepliesFrom::FriendsOfFriends,
                    "following" => RepliesFrom::Following,
                    _ => {
                        return Err(refusal(
                            key,
                            "everyone, friends-of-friends or following",
                            value,
                        ));
                    }
                }
            }
            "muted-words" => {
                let (what, most) = ("the list of muted words", limits::MUTED_WORDS_BYTES);
                Error::unless_within(value.len(), what, most, "bytes")?;
                let words = value.split([',', '，', '、', '،', '\n']).map(str::trim);
                self.muted_words =
                    words.filter(|word| !text::is_blank(word)).collect::<Vec<_>>().join(",");
            }
            "serve-followers" => self.serve_followers = switch()?,
            "reader-links" => {
                let links = value.parse().ok().filter(|it| (1..=limits::READERS).contains(it));
                self.reader_links =
                    links.ok_or_else(|| refusal(key, "a number from 1 to 20000", value))?;
            }
            "read-marks" => self.read_marks = switch()?,
            "typing" => self.typing = switch()?,
            "always-on" => self.always_on = switch()?,
            "public-address" => self.public_address = address()?,
            "port-mapping" => self.port_mapping = switch()?,
            "discovery" => self.discovery = switch()?,
            "stun" => self.stun = address()?,
            _ => return Err(Error::NotFound { kind: Thing::Setting, given: key.to_owned() }),
        }
        Ok(())
    }
}

fn refusal(key: &str, wanted: &'static str, value: &str) -> Error {
    Invalid::Setting { key: key.into(), wanted, value: value.into() }.into()
}
