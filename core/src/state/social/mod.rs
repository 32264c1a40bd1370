//! What public blocks mean: profiles, follows, the paper's tweet, respond and echo, and its groups.
//!
//! Each submodule owns its tables. Their contents depend only on which blocks are held, and never
//! on the order in which the blocks arrived.

mod audience;
pub(crate) mod contact_settings;
pub(crate) mod echo;
pub(crate) mod feed;
pub(crate) mod follow;
pub(crate) mod followers;
pub(crate) mod group;
pub(crate) mod hiding;
mod message;
mod name;
pub(crate) mod pending_unfollow;
pub(crate) mod pin;
mod posts;
pub(crate) mod profile;
pub(crate) mod renaming;
pub(crate) mod stand_in;
pub(crate) mod suggestions;
pub(crate) mod thread;

pub(crate) use self::audience::Followers;
use self::echo::Opened;
pub(crate) use self::message::{echoers, ids_of, original, view};
pub use self::name::check_name;
pub(crate) use self::name::{label, tidy as tidy_name, told_apart};
pub(crate) use self::posts::{count as post_count, count_by as post_count_by, uncount};
use crate::format::block::Block;
use crate::format::body::public::Body;
use crate::format::id::{AgentId, BlockId};
use crate::lace::Held;
use crate::lace::store::StoreResult;
use crate::state::amend::restatement;
use crate::state::amend::{Amended, deletion};
use crate::state::lock_out::{cuts, roots};
use crate::state::message::Payload;
use crate::state::{Context, notifications};

/// What a block has changed.
pub(crate) enum Applied {
    Nothing,
    /// The block's author has followed or unfollowed this person.
    Follow(AgentId),
    /// Someone else's post has arrived, by itself or in an echo.
    Post,
    /// A response, or a post of ours, has arrived by itself or in an echo. It may belong to a
    /// thread whose responses we echo to our followers.
    InThread(BlockId),
    /// This person has amended this message.
    Amendment(AgentId, BlockId),
    /// The block concerns a public group, and the caller must pass it to [`group::apply`].
    Group,
}

/// Applies a public block. It is called once for each block, when the block's body is first held.
pub(crate) fn apply(cx: &mut Context<'_>, held: &Held) -> StoreResult<Applied> {
    let (block, topic) = (&held.block, held.block.header().chain.topic);
    let Some(body) = Body::of(block) else { return Ok(Applied::Nothing) };
    let signed = (block.author(), block.header().time.min(held.arrival.received));
    Ok(match body {
        Body::Profile { .. } => profile::apply(cx, block, topic).map(|()| Applied::Nothing)?,
        Body::Follow { who, name, root } => {
            root.map_or(Ok(()), |root| roots::take_record(cx, signed, (who, root), false))?;
            follow::apply(cx, held, who, Some(&name))?
        }
        Body::Root { who, root, is_compared } => {
            roots::take_record(cx, signed, (who, root), is_compared).map(|()| Applied::Nothing)?
        }
        Body::Cut { cut, .. } => {
            cuts::take(cx, block, &cut)?;
            notifications::consider(cx, held).map(|()| Applied::Nothing)?
        }
        Body::Unfollow(who) => follow::apply(cx, held, who, None)?,
        Body::Post { .. } => {
            posts::add(cx, held, Opened { purpose: None, original: block.clone(), body })?
        }
        Body::Roster { .. } | Body::Say { .. } | Body::Quit { .. } => Applied::Group,
        Body::Echo { purpose, original, profile, restatement, .. } => {
            match restatement::verified(*original, restatement) {
                Some(original) => echo::apply(cx, held, purpose, original, profile)?,
                None => Applied::Nothing,
            }
        }
        Body::Restate { .. } => {
            restatement::apply(cx, block, held.slot).map(|()| Applied::Nothing)?
        }
        Body::Amend { .. } => amend(cx, held)?,
        Body::Delete { drops, cause } => {
            deletion::apply(cx, topic, &drops, held.slot)?;
            if let Some((cause, drops)) = cause.and_then(|cause| deletion::original(*cause)) {
                deletion::apply(cx, cause.header().chain.topic, &drops, held.slot)?;
            }
            Applied::Nothing
        }
    })
}

fn amend(cx: &mut Context<'_>, carrier: &Held) -> StoreResult<Applied> {
    Ok(match amendment(carrier.clone()) {
        Some(amended) if crate::state::message::take_amendment(cx, &amended)? => {
            Applied::Amendment(amended.block.author(), amended.target)
        }
        _ => Applied::Nothing,
    })
}

/// The message or amendment that an indexed block is or echoes: its own block, and what it says.
pub(crate) fn utterance(carrier: &Block) -> Option<(Block, Payload)> {
    let Opened { original, body, .. } = Opened::of(carrier)?;
    let said = match body {
        Body::Post { content, .. } | Body::Say { content, .. } => Payload::Message(content),
        Body::Amend { target, amendment, .. } => Payload::Amendment(target, amendment),
        _ => return None,
    };
    Some((original, said))
}

pub(crate) fn amendment(carrier: Held) -> Option<Amended> {
    let (block, said) = utterance(&carrier.block)?;
    said.into_amended(carrier, block)
}
