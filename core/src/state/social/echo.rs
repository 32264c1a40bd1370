//! Echoes: passing someone's message on to one's own followers.

use rand::{CryptoRng, RngExt};

use super::message::Message;
use super::{Applied, follow, posts, profile, thread};
use crate::format::block::{Block, RawBlock, Strict};
use crate::format::body::public::{Body, Purpose};
use crate::format::error::{self, Error, Invalid, Thing};
use crate::format::id::{AgentId, BlockId, ChainId, Position, abbreviate};
use crate::lace::store::{PackedIndex, StoreResult, Table, Tag, Txn};
use crate::lace::{self, Held, Slot};
use crate::state::Context;
use crate::state::amend::{deletion, restatement};

/// How far up a thread to look for its start. It bounds the work that one response can cause.
const DEEPEST_THREAD: usize = 64;

/// The id of what is echoed, and the slot of the echo, whatever its purpose.
const ECHOES: PackedIndex<2> = PackedIndex::new(Tag::Echoes);
/// The author of every block that we have ever echoed, by the block's id. Others may have the block
/// from us even after we take the echo back, so we keep passing on its edits and its delete.
const PASSED_ON: Table<BlockId, AgentId> = Table::new(Tag::PassedOn);

/// Applies an echo of `original`, which has been verified.
pub(super) fn apply(
    cx: &mut Context<'_>,
    echo: &Held,
    purpose: Purpose,
    original: Block,
    profile: Option<RawBlock>,
) -> StoreResult<Applied> {
    if !original.header().deletable {
        return Ok(Applied::Nothing);
    }
    if let Some(cause) = deletion::cause(&cx.txn, &original, None)? {
        return deletion::erase(cx, echo.slot, cause).map(|()| Applied::Nothing);
    }
    original.restatement().map_or(Ok(()), |it| restatement::apply(cx, it, echo.slot))?;
    ECHOES.insert(&mut cx.txn, [abbreviate(original.id().as_bytes()), echo.slot.to_word()])?;
    if echo.block.author() == cx.me {
        PASSED_ON.put(&mut cx.txn, &original.id(), &original.author());
    }
    let effect = match purpose {
        Purpose::Repost | Purpose::Thread => match Opened::echoed(purpose, original.clone()) {
            Some(opened) => posts::add(cx, echo, opened)?,
            None => Applied::Nothing,
        },
        Purpose::Amendment => super::amend(cx, echo)?,
        Purpose::Group => Applied::Group,
    };
    if !matches!(effect, Applied::Nothing) {
        profile::take(cx, original.author(), profile, echo.block.header().chain.topic)?;
    }
    Ok(effect)
}

/// A block, or the original inside it if it is an echo, with the body decoded.
pub(super) struct Opened {
    /// Why the original is echoed, or `None` if it is held directly.
    pub(super) purpose: Option<Purpose>,
    pub(super) original: Block,
    pub(super) body: Body,
}

impl Opened {
    /// Opens `carrier` without verifying an echo's original, since [`apply`] did so before the echo
    /// was indexed.
    pub(super) fn of(carrier: &Block) -> Option<Self> {
        match Body::of(carrier)? {
            Body::Echo { purpose, original, restatement, .. } => {
                Self::echoed(purpose, from_store(*original, restatement)?)
            }
            body => Some(Self { purpose: None, original: carrier.clone(), body }),
        }
    }

    fn echoed(purpose: Purpose, original: Block) -> Option<Self> {
        Some(Self { purpose: Some(purpose), body: Body::of(&original)?, original })
    }
}

/// The original inside an indexed echo, even if this version cannot decode the original's body. Any
/// other block is returned as it is.
pub(crate) fn unwrap(carrier: &Block) -> Option<Block> {
    match Body::of(carrier)? {
        Body::Echo { original, restatement, .. } => from_store(*original, restatement),
        _ => Some(carrier.clone()),
    }
}

fn from_store(original: RawBlock, restatement: Option<Box<RawBlock>>) -> Option<Block> {
    let original = Block::from_store(original).ok()?;
    restatement
        .into_iter()
        .try_fold(original, |it, by| Some(it.restated_by(Block::from_store(*by).ok()?)))
}

/// Whether some echo that is held might be of the block `id`.
pub(super) fn may_be_held(txn: &Txn<'_>, id: BlockId) -> StoreResult<bool> {
    Ok(!ECHOES.rows_under(txn, abbreviate(id.as_bytes()))?.is_empty())
}

/// Every echo that is held of the block at `position`.
pub(crate) fn all_of(txn: &Txn<'_>, chain: ChainId, position: Position) -> StoreResult<Vec<Held>> {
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
) -> StoreResult<Vec<Block>> {
    let echoes = all_of(txn, original.header().chain, original.position())?.into_iter();
    let is_repost =
        |echo: &Block| matches!(Body::of(echo), Some(Body::Echo { purpose: Purpose::Repost, .. }));
    let is_meant = |echo: &Block| echo.author() == me && (!reposts_only || is_repost(echo));
    Ok(echoes.map(|echo| echo.block).filter(is_meant).collect())
}

pub(crate) fn has_passed_on(txn: &Txn<'_>, id: BlockId, author: AgentId) -> StoreResult<bool> {
    Ok(PASSED_ON.get(txn, &id)? == Some(author))
}

/// Stops passing on changes to the block `id`. Its delete is passed on only once, or its author
/// could make us write without end by deleting it repeatedly.
pub(crate) fn stop_passing_on(txn: &mut Txn<'_>, id: BlockId) {
    PASSED_ON.remove(txn, &id);
}

pub(crate) enum Repost {
    /// The message was reposted before, by this echo.
    Done(BlockId),
    Write(Box<Body>),
}

pub(crate) fn repost(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    me: AgentId,
    id: BlockId,
) -> Result<Repost, Error> {
    let message = error::only(Message::load(txn, id)?, Thing::Post, &id.to_string())?;
    let earlier =
        message.sightings().iter().find(|s| s.by() == me && s.purpose == Some(Purpose::Repost));
    Ok(match earlier {
        Some(earlier) => Repost::Done(earlier.carrier.block.id()),
        None => {
            let echo = body(txn, rng, message.block(), Purpose::Repost)?;
            Repost::Write(echo.ok_or(Invalid::SpoiltSignature)?.into())
        }
    })
}

/// The echoes that `me` should write after message `id` arrives, so that their followers see whole
/// threads. Each comes with the id of the message that it echoes.
///
/// We echo direct responses to any message of ours, and all responses under a post of ours, if we
/// follow their authors. Responses below `id` are considered too, since they may have arrived
/// before it.
pub(crate) fn completions(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    me: AgentId,
    id: BlockId,
) -> StoreResult<Vec<(Body, BlockId)>> {
    let ancestors: Vec<_> =
        thread::upwards(txn, id).take(DEEPEST_THREAD).collect::<StoreResult<_>>()?;
    let is_mine = |message: &Message| message.block().author() == me;
    let in_my_thread = ancestors.last().is_some_and(|top| top.parent().is_none() && is_mine(top));
    let mut mine: Vec<_> =
        ancestors.iter().take(2).filter(|m| is_mine(m)).map(|m| m.block().id()).collect();
    let Some(arrived) = ancestors.into_iter().next().filter(|_| in_my_thread || !mine.is_empty())
    else {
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
            let echo = body(txn, rng, message.block(), Purpose::Thread)?;
            echoes.extend(echo.map(|echo| (echo, message.block().id())));
        }
    }
    Ok(echoes)
}

/// An echo of `original`. There is none while that has a wrong signature, which its chain has made up for so far.
pub(crate) fn body(
    txn: &Txn<'_>,
    rng: &mut dyn CryptoRng,
    original: &Block,
    purpose: Purpose,
) -> StoreResult<Option<Body>> {
    // The echo of an edit omits the author's profile, which the earlier echo of the message
    // carried. An oversized profile is omitted too, so that its author cannot use it to bloat our
    // chain.
    let is_edit =
        matches!(Body::of(original), Some(Body::Amend { amendment, .. }) if amendment.is_edit());
    let profile = profile::get(txn, original.author())?.into_block();
    let profile =
        profile.filter(|it| !is_edit && it.size() <= crate::format::limits::PROFILE_BYTES);
    let original = lace::erasure::as_restated(txn, original.clone())?;
    let is_signed =
        original.restatement().into_iter().chain([&original]).all(|it| it.is_signed(&Strict));
    Ok(is_signed.then(|| Body::Echo {
        restatement: original.restatement().map(|it| it.raw().clone().into()),
        salt: rng.random(),
        purpose,
        original: Box::new(original.raw().clone()),
        profile,
    }))
}
