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
pub(crate) mod regard;
pub(crate) mod suggestions;
pub(crate) mod thread;

pub(crate) use self::audience::Followers;
pub(crate) use self::body::{Body, Charter, Purpose, RosterChange};
use self::echo::Opened;
pub(crate) use self::index::{
    arrivals_among, count as message_count, unfile, with_prefix as messages_with,
};
pub(crate) use self::message::{original, view};
pub use self::name::check_name;
pub(crate) use self::name::{is_called, is_name, label, matching, tidy as tidy_name, told_apart};
use crate::amend::{Amended, deletion};
use crate::block::Block;
use crate::context::Context;
use crate::id::{AgentId, BlockId};
use crate::lace::Held;
use crate::message::Said;
use crate::store::Stored;

/// What a block has changed.
pub(crate) enum Effect {
    Nothing,
    /// The block's author has begun or ceased to follow this person.
    Follow(AgentId),
    /// Someone else's post has arrived, by itself or in an echo.
    Post,
    /// The same for a response, or for a post of ours. It may be part of a thread that we complete.
    InThread(BlockId),
    /// This person has amended this message.
    Amendment(AgentId, BlockId),
    /// It is for [`group::apply`].
    Group,
}

/// Gives a block its effect. It is called once for each block, when its body is first held.
pub(crate) fn apply(cx: &mut Context<'_>, held: &Held) -> Stored<Effect> {
    let (block, topic) = (&held.block, held.block.header().chain.topic);
    let Some(body) = Body::of(block) else { return Ok(Effect::Nothing) };
    Ok(match body {
        Body::Profile { .. } => profile::apply(cx, block, topic).map(|()| Effect::Nothing)?,
        Body::Follow { who, name } => follow::apply(cx, held, who, Some(&name))?,
        Body::Unfollow(who) => follow::apply(cx, held, who, None)?,
        Body::Post { .. } | Body::Response { .. } => {
            index::add(cx, held, Opened { purpose: None, original: block.clone(), body })?
        }
        Body::Roster { .. } | Body::Say { .. } | Body::Quit { .. } => Effect::Group,
        Body::Echo { purpose, original, profile, .. } => {
            echo::apply(cx, held, purpose, *original, profile)?
        }
        Body::Amend { .. } => amend(cx, held)?,
        Body::Delete { drops, cause } => {
            deletion::apply(cx, topic, &drops, held.slot)?;
            if let Some((cause, drops)) = cause.and_then(|cause| deletion::original(*cause)) {
                deletion::apply(cx, cause.header().chain.topic, &drops, held.slot)?;
            }
            Effect::Nothing
        }
    })
}

fn amend(cx: &mut Context<'_>, carrier: &Held) -> Stored<Effect> {
    Ok(match amendment(carrier.clone()) {
        Some(amended) if crate::message::take_amendment(cx, &amended)? => {
            Effect::Amendment(amended.block.author(), amended.target)
        }
        _ => Effect::Nothing,
    })
}

/// The message or amendment that a filed block is or echoes, and what it says.
pub(crate) fn utterance(carrier: &Block) -> Option<(Block, Said)> {
    let Opened { original, body, .. } = Opened::of(carrier)?;
    let said = match body {
        Body::Post { words, .. } => Said::Message { parent: None, words },
        Body::Response { parent, words, .. } => Said::Message { parent: Some(parent), words },
        Body::Say { parent, words, .. } => Said::Message { parent, words },
        Body::Amend { target, amendment, .. } => Said::Amendment(target, amendment),
        _ => return None,
    };
    Some((original, said))
}

pub(crate) fn amendment(carrier: Held) -> Option<Amended> {
    let (block, said) = utterance(&carrier.block)?;
    said.into_amended(carrier, block)
}
