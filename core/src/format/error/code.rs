//! The kinds of failure that a program can tell apart. `--json` prints these words, so none may
//! change.

use serde::{Deserialize, Serialize};

macro_rules! codes {
    ($($name:ident = $word:literal,)*) => {
        /// The kind of a failure, in the engine or in any program around it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum ErrorCode {
            $(#[doc = concat!("`", $word, "`")] #[serde(rename = $word)] $name,)*
        }

        impl ErrorCode {
            /// The stable string that `--json` prints for this code.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$name => $word,)*
                }
            }
        }
    };
}

codes! {
    // About the call.
    Usage = "usage",
    Invalid = "invalid",
    Empty = "empty",
    Limit = "limit",
    NotFound = "not-found",
    Ambiguous = "ambiguous",
    Encoding = "encoding",

    // About a chat.
    NotFriends = "not-friends",
    NotMember = "not-member",
    NotAllowed = "not-allowed",

    // About coins.
    TooFewCoins = "too-few-coins",

    // About a file.
    Unavailable = "unavailable",
    DamagedFile = "damaged-file",
    NotAPicture = "not-a-picture",
    CannotClean = "cannot-clean",
    FileExists = "file-exists",

    // About a bundle.
    NotABundle = "not-a-bundle",
    DamagedBundle = "damaged-bundle",
    ForeignBundle = "foreign-bundle",

    // About a code.
    NotAnInvite = "not-an-invite",
    DamagedInvite = "damaged-invite",
    ExpiredInvite = "expired-invite",
    OwnInvite = "own-invite",

    // About a backup.
    NotABackup = "not-a-backup",
    DamagedBackup = "damaged-backup",
    ForeignBackup = "foreign-backup",

    // About the key.
    Locked = "locked",
    WrongPassphrase = "wrong-passphrase",
    DamagedKey = "damaged-key",
    BadPhrase = "bad-phrase",
    PhraseErased = "phrase-erased",
    LockedOut = "locked-out",
    NoKeyring = "no-keyring",

    // About the profile.
    NoProfile = "no-profile",
    ProfileExists = "profile-exists",
    Restoring = "restoring",
    DamagedProfile = "damaged-profile",
    NewerVersion = "newer-version",
    DiskFull = "disk-full",
    Busy = "busy",
    Store = "store",
    Io = "io",

    // About the node.
    NotRunning = "not-running",
    AlreadyRunning = "already-running",
    NodeStopped = "node-stopped",
    Listen = "listen",
    Protocol = "protocol",
    Timeout = "timeout",
    Interrupted = "interrupted",

    // About the window.
    NoDisplay = "no-display",
    MissingLibrary = "missing-library",
}
