//! Echoes: passing someone's message on to one's own followers.

use rand::{CryptoRng, RngExt};

use super::body::{Body, Purpose};
use super::message::Message;
use super::{Effect, follow, index, profile, thread};
use crate::block::{RawBlock, Strict};
use crate::error::{self, Error};
use crate::id::{AgentId, BlockId};
use crate::lace::Held;
use crate::store::{Stored, Txn};

/// How far up a thread to look for its start. It bounds the work that one response can cause.
const DEEPEST_THREAD: usize = 64;

/// The echoer's signature says nothing for what is inside, so that is verified here.
pub(super) fn apply(
    txn: &mut Txn<'_>,
    echo: &Held,
    original: RawBlock,
    profile: Option<RawBlock>,
) -> Stored<Effect> {
    let Ok(original) = original.verify(&Strict) else { return Ok(Effect::Nothing) };
    let effect = index::add(txn, echo)?;
    if let Effect::Message(_) = effect
        && let Some(Ok(profile)) = profile.map(|profile| profile.verify(&Strict))
        && profile.author() == original.author()
    {
        profile::apply(txn, &profile)?;
    }
    Ok(effect)
}

pub(crate) enum Repost {
    /// The message was reposted before, by this echo.
    Done(BlockId),
    Write(Body),
}

pub(crate) fn repost(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    me: AgentId,
    id: BlockId,
) -> Result<Repost, Error> {
    let message = error::only(Message::load(txn, id)?, "post", &id.to_string())?;
    let earlier =
        message.sightings().iter().find(|s| s.by() == me && s.purpose == Some(Purpose::Repost));
    Ok(match earlier {
        Some(earlier) => Repost::Done(earlier.carrier.block.id()),
        None => Repost::Write(body(txn, rng, &message, Purpose::Repost)?),
    })
}

/// The echoes that complete `me`'s threads for their followers, now that message `id` is held.
///
/// Those are the responses to anything of theirs, and all responses under a post of theirs. The
/// ones below `id` are considered too, since they may have come before it.
pub(crate) fn completions(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    me: AgentId,
    id: BlockId,
) -> Stored<Vec<Body>> {
    let line: Vec<_> = thread::upwards(txn, id).take(DEEPEST_THREAD).collect::<Stored<_>>()?;
    let is_mine = |message: &Message| message.block().author() == me;
    let in_my_thread = line.last().is_some_and(|top| top.parent().is_none() && is_mine(top));
    let mut mine: Vec<_> =
        line.iter().take(2).filter(|m| is_mine(m)).map(|m| m.block().id()).collect();
    let Some(arrived) = line.into_iter().next().filter(|_| in_my_thread || !mine.is_empty()) else {
        return Ok(Vec::new());
    };

    let mut echoes = Vec::new();
    for message in thread::downwards(txn, arrived)? {
        let answers_me =
            in_my_thread || message.parent().is_some_and(|parent| mine.contains(&parent));
        if is_mine(&message) {
            mine.push(message.block().id());
        } else if answers_me
            && follow::follows(txn, me, message.block().author())?
            && message.sightings().iter().all(|sighting| sighting.by() != me)
        {
            echoes.push(body(txn, rng, &message, Purpose::Thread)?);
        }
    }
    Ok(echoes)
}

fn body(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    message: &Message,
    purpose: Purpose,
) -> Stored<Body> {
    let profile = profile::get(txn, message.block().author())?.into_block();
    Ok(Body::Echo {
        salt: rng.random(),
        purpose,
        original: Box::new(message.block().raw().clone()),
        profile,
    })
}
