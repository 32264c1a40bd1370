//! Echoes: passing someone's message on to one's own followers.

use rand::{CryptoRng, RngExt};

use super::body::{Body, Purpose};
use super::message::Message;
use super::{Effect, follow, index, profile, thread};
use crate::amend::deletion;
use crate::block::{Block, RawBlock, Strict};
use crate::context::Context;
use crate::error::{self, Error};
use crate::id::{AgentId, BlockId, ChainId, Position, abbreviate};
use crate::lace::{self, Held, Slot};
use crate::store::{PackedIndex, Stored, Table, Tag, Txn};

/// How far up a thread to look for its start. It bounds the work that one response can cause.
const DEEPEST_THREAD: usize = 64;

/// The id of what is echoed, and the slot of the echo, whatever its purpose.
const ECHOES: PackedIndex<2> = PackedIndex::new(Tag::Echoes);
/// The author of all that we have ever echoed. Others may have it from us even after we took the
/// echo back, so we pass on its edits and its delete for good.
const PASSED_ON: Table<BlockId, AgentId> = Table::new(Tag::PassedOn);

/// The echoer's signature says nothing for what is inside, so that is verified here.
pub(super) fn apply(
    cx: &mut Context<'_>,
    echo: &Held,
    purpose: Purpose,
    original: RawBlock,
    profile: Option<RawBlock>,
) -> Stored<Effect> {
    let Ok(original) = original.verify(&Strict) else { return Ok(Effect::Nothing) };
    if !original.header().deletable {
        return Ok(Effect::Nothing);
    }
    if let Some(cause) = deletion::cause(&cx.txn, &original, None)? {
        return deletion::erase(cx, echo.slot, cause).map(|()| Effect::Nothing);
    }
    ECHOES.insert(&mut cx.txn, [abbreviate(original.id().as_bytes()), echo.slot.to_word()])?;
    if echo.block.author() == cx.me {
        PASSED_ON.put(&mut cx.txn, &original.id(), &original.author());
    }
    let effect = match purpose {
        Purpose::Repost | Purpose::Thread => match Opened::echoed(purpose, original.clone()) {
            Some(opened) => index::add(cx, echo, opened)?,
            None => Effect::Nothing,
        },
        Purpose::Amendment => super::amend(cx, echo)?,
        Purpose::Group => Effect::Group,
    };
    if !matches!(effect, Effect::Nothing) {
        profile::take(cx, original.author(), profile, echo.block.header().chain.topic)?;
    }
    Ok(effect)
}

/// A block or what it echoes, with what that says.
pub(super) struct Opened {
    /// Why it is echoed, if it is.
    pub(super) purpose: Option<Purpose>,
    pub(super) original: Block,
    pub(super) body: Body,
}

impl Opened {
    /// Trusts what an echo holds, since [`apply`] has verified that before the echo was filed.
    pub(super) fn of(carrier: &Block) -> Option<Self> {
        match Body::of(carrier)? {
            Body::Echo { purpose, original, .. } => {
                Self::echoed(purpose, Block::from_store(*original).ok()?)
            }
            body => Some(Self { purpose: None, original: carrier.clone(), body }),
        }
    }

    fn echoed(purpose: Purpose, original: Block) -> Option<Self> {
        Some(Self { purpose: Some(purpose), body: Body::of(&original)?, original })
    }
}

/// A filed block or what it echoes, even if that says nothing that this version understands.
pub(super) fn unwrap(carrier: &Block) -> Option<Block> {
    match Body::of(carrier)? {
        Body::Echo { original, .. } => Block::from_store(*original).ok(),
        _ => Some(carrier.clone()),
    }
}

/// Whether some echo that is held might be of the block `id`.
pub(super) fn may_be_held(txn: &Txn<'_>, id: BlockId) -> Stored<bool> {
    Ok(!ECHOES.rows_under(txn, abbreviate(id.as_bytes()))?.is_empty())
}

/// Every echo that is held of the block at `position`.
pub(crate) fn all_of(txn: &Txn<'_>, chain: ChainId, position: Position) -> Stored<Vec<Held>> {
    let mut echoes = Vec::new();
    for [_, slot] in ECHOES.rows_under(txn, abbreviate(position.id.as_bytes()))? {
        let echo = lace::load(txn, Slot::from_word(slot))?;
        let place =
            unwrap(&echo.block).map(|original| (original.header().chain, original.position()));
        echoes.extend((place == Some((chain, position))).then_some(echo));
    }
    Ok(echoes)
}

/// `me`'s echoes of `original`: all of them, or only the reposts.
pub(crate) fn own(
    txn: &Txn<'_>,
    me: AgentId,
    original: &Block,
    reposts_only: bool,
) -> Stored<Vec<Block>> {
    let echoes = all_of(txn, original.header().chain, original.position())?.into_iter();
    let is_repost =
        |echo: &Block| matches!(Body::of(echo), Some(Body::Echo { purpose: Purpose::Repost, .. }));
    let is_meant = |echo: &Block| echo.author() == me && (!reposts_only || is_repost(echo));
    Ok(echoes.map(|echo| echo.block).filter(is_meant).collect())
}

pub(crate) fn has_passed_on(txn: &Txn<'_>, id: BlockId, author: AgentId) -> Stored<bool> {
    Ok(PASSED_ON.get(txn, &id)? == Some(author))
}

/// Its delete is passed on once, or its author could make us write without end.
pub(crate) fn cease_to_pass_on(txn: &mut Txn<'_>, id: BlockId) {
    PASSED_ON.remove(txn, &id);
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
        None => Repost::Write(body(txn, rng, message.block(), Purpose::Repost)?),
    })
}

/// The echoes that complete `me`'s threads for their followers now that message `id` is held, each
/// with the id of what it echoes.
///
/// Those are the responses to anything of theirs, and all responses under a post of theirs. The
/// ones below `id` are considered too, since they may have come before it.
pub(crate) fn completions(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    me: AgentId,
    id: BlockId,
) -> Stored<Vec<(Body, BlockId)>> {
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
            echoes.push((body(txn, rng, message.block(), Purpose::Thread)?, message.block().id()));
        }
    }
    Ok(echoes)
}

pub(crate) fn body(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    original: &Block,
    purpose: Purpose,
) -> Stored<Body> {
    // An edit follows an echo that had the profile. And nobody pads our chain by padding theirs.
    let is_edit =
        matches!(Body::of(original), Some(Body::Amend { amendment, .. }) if amendment.is_edit());
    let profile = profile::get(txn, original.author())?.into_block();
    let profile = profile.filter(|it| !is_edit && it.size() <= crate::limits::PROFILE_BYTES);
    Ok(Body::Echo {
        salt: rng.random(),
        purpose,
        original: Box::new(original.raw().clone()),
        profile,
    })
}
