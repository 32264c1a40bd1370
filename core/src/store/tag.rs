//! Every table's number, and where its contents come from. The numbers are part of the store's
//! format. Each table's keys and values are declared in the module that owns it.

use serde::Serialize;

use super::StoreError;
use crate::codec;

/// What a [rebuild](crate::rebuild) does with a table, and what it expects to find in the old one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Upkeep {
    /// No block says it, so it is copied.
    Kept,
    /// The same, but it names slots, and is dropped if any block is lost.
    KeptIfWhole,
    /// It is made again, and comes out the same.
    Exact,
    /// It is made again, with no key that it did not have.
    Keys,
    /// It is a packed index with rows of so many words, made again with no row that it did not have.
    Rows(usize),
    /// It is made again, and may come out otherwise.
    Fresh,
}

macro_rules! tags {
    ($($name:ident = $number:literal, $upkeep:expr;)*) => {
        /// The first byte of a table's keys.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Tag {
            $($name = $number,)*
        }

        impl Tag {
            pub(crate) const ALL: &[(Self, Upkeep)] = {
                use Upkeep::*;
                &[$((Self::$name, $upkeep),)*]
            };
        }
    };
}

tags! {
    Device = 1, Fresh;
    Settings = 2, Kept;
    Drafts = 3, Kept;
    LastUnfollow = 4, Kept;
    EarlierAddresses = 5, Kept;
    Regards = 6, Exact;
    Owner = 7, Kept;
    Notes = 8, Kept;
    Deferred = 9, Kept;

    Chains = 10, Keys;
    Runs = 11, Fresh;
    LargeBodies = 12, Fresh;
    MissingBodies = 13, Fresh;
    Totals = 14, Exact;
    Timeline = 15, Kept;
    Unpointed = 16, Fresh;
    NewestContent = 17, Fresh;
    Paused = 18, Kept;
    Condemned = 19, Exact;
    Delivered = 20, KeptIfWhole;
    Carried = 21, KeptIfWhole;
    Usage = 22, Exact;
    OverQuota = 23, Kept;
    Brought = 24, Kept;

    Keepsakes = 26, Kept;
    KeepsakeDigests = 27, Kept;
    SoughtGroups = 28, Kept;
    DevicesSeen = 29, Kept;
    Addresses = 30, Kept;
    Invites = 31, Kept;
    Introductions = 32, Kept;
    Requests = 33, Kept;
    Declined = 34, Kept;
    InviteUses = 35, Kept;
    Joinings = 36, Kept;
    Expected = 37, Kept;
    AddressBlocks = 38, Kept;
    LastSeen = 39, Kept;

    Follows = 40, Exact;
    Profiles = 41, Exact;
    Names = 42, Exact;
    MessageCount = 43, Exact;
    ById = 44, Rows(2);
    ByParent = 45, Rows(2);
    ByRank = 46, Rows(3);
    ByAuthor = 47, Rows(4);
    ByArrival = 48, Rows(2);
    Farewells = 49, Kept;
    PublicGroups = 50, Exact;
    Seats = 51, Exact;
    Quits = 52, Exact;
    GroupSightings = 53, Rows(2);
    Echoes = 54, Rows(2);
    PassedOn = 55, Kept;
    Unseated = 56, Keys;

    ChatByRank = 60, Rows(4);
    ChatById = 61, Rows(2);
    ChatByParent = 62, Rows(2);
    ChatByArrival = 63, Rows(2);
    Unread = 64, Fresh;
    Chats = 65, Keys;

    Groups = 70, Exact;
    Stamps = 71, Exact;
    ActLog = 72, Exact;
    About = 73, Exact;
    Keys = 74, Keys;
    Titles = 75, Exact;
    Partners = 76, Exact;
    Awaited = 77, Keys;
    Presented = 78, Kept;

    Known = 80, Kept;
    Opened = 81, Kept;
    Outbox = 82, Kept;
    OutboxEnvelopes = 83, Kept;
    LastSerial = 84, Kept;
    Shelf = 85, Kept;
    ShelfEnvelopes = 86, Kept;

    Amendments = 90, Rows(4);
    EditsByArrival = 91, Rows(2);
    SheetVersions = 92, Kept;
    Notifications = 93, Rows(2);
    NotificationsRead = 94, Kept;

    FileClaims = 100, Kept;
    FilesClaimed = 101, Kept;
    FileWants = 102, Kept;
    FileStates = 103, Kept;

    Deals = 110, Exact;
    Accounts = 111, Exact;
    Keeper = 112, Kept;
    Turns = 113, Exact;
    Obligations = 114, Exact;
    DealHistory = 115, Exact;
    OpenDeals = 116, Exact;
}

impl Tag {
    pub(crate) fn key(self, key: &impl Serialize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(96);
        bytes.push(self as u8);
        codec::encode_onto(bytes, key)
    }

    pub(crate) fn damaged(self) -> StoreError {
        StoreError::Damaged(format!("an entry of its {self:?} table is missing or unreadable"))
    }
}
