//! Private spaces: groups and direct chats, each a blocklace that only its members hold.

mod audience;
mod carried;
pub(crate) mod content;
pub(crate) mod details;
pub(crate) mod direct;
pub(crate) mod erasures;
pub(crate) mod expiry;
mod intake;
pub(crate) mod joined;
pub(crate) mod keys;
pub(crate) mod late_deletes;
pub(crate) mod profiles;
pub(crate) mod receipts;
pub(crate) mod roster;
pub(crate) mod ticks;
pub(crate) mod vouches;

pub(crate) use self::audience::Members;
pub(crate) use self::carried::correspondents;
pub(crate) use self::intake::{Intake, SpaceChange};
pub(crate) use self::roster::{Roster, Standing};
