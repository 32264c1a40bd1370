//! What public blocks mean: profiles, follows, the paper's tweet, respond and echo, and its groups.
//!
//! Each rule module owns its tables, and what they hold depends only on which blocks are held,
//! never on the order in which those came.

mod audience;
mod body;
pub(crate) mod echo;
pub(crate) mod farewell;
pub(crate) mod feed;
pub(crate) mod follow;
pub(crate) mod group;
mod index;
mod message;
mod name;
pub(crate) mod profile;
pub(crate) mod thread;

pub(crate) use self::audience::Followers;
use self::body::Purpose;
pub use self::body::check_text;
pub(crate) use self::body::{Body, Charter, RosterChange};
pub(crate) use self::index::{count as message_count, with_prefix as messages_with};
pub(crate) use self::message::plain_view;
pub use self::name::check_name;
pub(crate) use self::name::{is_called, is_name, label, matching, tidy as tidy_name};
use crate::id::{AgentId, BlockId};
use crate::lace::Held;
use crate::store::{Stored, Txn};

/// What a block has changed.
pub(crate) enum Effect {
    Nothing,
    Profile,
    /// The block's author has begun or ceased to follow this person.
    Follow(AgentId),
    /// A message has arrived, by itself or in an echo.
    Message(BlockId),
    /// It is for [`group::apply`].
    Group,
}

/// Gives a block its effect. It is called once for each block, when its body is first held.
pub(crate) fn apply(txn: &mut Txn<'_>, held: &Held) -> Stored<Effect> {
    let block = &held.block;
    let Some(body) = Body::of(block) else { return Ok(Effect::Nothing) };
    Ok(match body {
        Body::Profile { .. } => {
            profile::apply(txn, block)?;
            Effect::Profile
        }
        Body::Follow(followee) => follow::apply(txn, block, followee, true)?,
        Body::Unfollow(followee) => follow::apply(txn, block, followee, false)?,
        Body::Post { .. } | Body::Response { .. } => index::add(txn, held)?,
        Body::Roster { .. }
        | Body::Say { .. }
        | Body::Quit { .. }
        | Body::Echo { purpose: Purpose::Group, .. } => Effect::Group,
        Body::Echo { original, profile, .. } => echo::apply(txn, held, *original, profile)?,
    })
}
