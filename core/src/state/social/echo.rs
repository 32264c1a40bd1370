//! Echoes: passing someone's message on to one's own followers.

use rand::{CryptoRng, RngExt};

use super::message::Message;
use super::{Applied, contact_settings, follow, followers, hiding, posts, profile, thread};
use crate::format::block::{Block, RawBlock, Strict};
use crate::format::body::public::{Body, Purpose};
use crate::format::error::{self, Error, Invalid, Thing};
use crate::format::id::{AgentId, BlockId, ChainId, Position, Space, Topic, abbreviate};
use crate::lace::store::{PackedIndex, StoreResult, Table, Tag, Txn};
use crate::lace::{self, Held, Slot};
use crate::state::Context;
use crate::state::amend::{deletion, restatement};

/// How far up a thread to look for its start. It bounds the work that one response can cause.
const DEEPEST_THREAD: usize = 64;

/// The id of what is echoed, and the slot of the echo, whatever its purpose.
const ECHOES: PackedIndex<2> = PackedIndex::new(Tag::Echoes);
/// The author of every block that we have ever echoed in public, by the block's id. Others may have the
/// block from us even after we take the echo back, so we still pass on its delete.
const PASSED_ON: Table<BlockId, AgentId> = Table::new(Tag::PassedOn);

/// Applies an echo of `original`, which has been verified.
pub(super) fn apply(
    cx: &mut Context<'_>,
    echo: &Held,
    purpose: Purpose,
    original: Block,
    profile: Option<RawBlock>,
) -> StoreResult<Applied> {
    let topic = echo.block.header().chain.topic;
    if topic.space == Space::Inbox && purpose == Purpose::Follow {
        profile::take(cx, original.author(), profile, topic)?;
        return followers::apply(cx, echo, &original).map(|()| Applied::Nothing);
    } else if !original.header().deletable || original.header().chain.topic.space == Space::Inbox {
        return Ok(Applied::Nothing);
    }
    if let Some(cause) = deletion::cause(&cx.txn, &original, None)? {
        return deletion::erase(cx, echo.slot, cause).map(|()| Applied::Nothing);
    }
    original.restatement().map_or(Ok(()), |it| restatement::apply(cx, it, echo.slot))?;
    ECHOES.insert(&mut cx.txn, [abbreviate(original.id().as_bytes()), echo.slot.to_word()])?;
    if topic == Topic::public(cx.me) {
        PASSED_ON.put(&mut cx.txn, &original.id(), &original.author());
    }
    let effect = match purpose {
        Purpose::Repost | Purpose::Thread | Purpose::Quote => {
            match Opened::echoed(purpose, original.clone()) {
                Some(opened) => posts::add(cx, echo, opened)?,
                None => Applied::Nothing,
            }
        }
        Purpose::Amendment => super::amend(cx, echo)?,
        Purpose::Group => Applied::Group,
        Purpose::Follow => Applied::Nothing,
    };
    if !matches!(effect, Applied::Nothing) {
        profile::take(cx, original.author(), profile, topic)?;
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

/// Every echo that is held of the block `id`, with that block.
fn all_with_id(txn: &Txn<'_>, id: BlockId) -> StoreResult<Vec<(Held, Block)>> {
    let mut echoes = Vec::new();
    for [_, slot] in ECHOES.rows_under(txn, abbreviate(id.as_bytes()))? {
        let echo = lace::load(txn, Slot::from_word(slot))?;
        echoes.extend(unwrap(&echo.block).filter(|it| it.id() == id).map(|it| (echo, it)));
    }
    Ok(echoes)
}

/// Every echo that is held of the block at `position`.
pub(crate) fn all_of(txn: &Txn<'_>, chain: ChainId, position: Position) -> StoreResult<Vec<Held>> {
    let echoes = all_with_id(txn, position.id)?.into_iter();
    let is_meant = |it: &Block| (it.header().chain, it.position()) == (chain, position);
    Ok(echoes.filter_map(|(echo, original)| is_meant(&original).then_some(echo)).collect())
}

/// `me`'s echoes of the block `id`, in public and in their inbox.
pub(crate) fn own(txn: &Txn<'_>, me: AgentId, id: BlockId) -> StoreResult<Vec<Block>> {
    let echoes = all_with_id(txn, id)?.into_iter().map(|(echo, _)| echo.block);
    Ok(echoes.filter(|echo| echo.author() == me).collect())
}

/// `me`'s public echoes of the block `id`, each with its purpose.
pub(crate) fn published(
    txn: &Txn<'_>,
    me: AgentId,
    id: BlockId,
) -> StoreResult<Vec<(Block, Purpose)>> {
    let with_purpose = |echo: Block| match Body::of(&echo)? {
        Body::Echo { purpose, .. } if echo.header().chain.topic.space == Space::Public => {
            Some((echo, purpose))
        }
        _ => None,
    };
    Ok(own(txn, me, id)?.into_iter().filter_map(with_purpose).collect())
}

/// Whether `block` was dispatched to us, and we have kept it.
pub(crate) fn is_in_inbox(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    let echoes = all_with_id(txn, block.id())?;
    Ok(echoes.iter().any(|(echo, _)| echo.block.header().chain.topic.space == Space::Inbox))
}

/// Whether `me` passes `block` on if it responds to them: they follow its author, or have taken it in.
pub(crate) fn is_welcome(txn: &Txn<'_>, me: AgentId, block: &Block) -> StoreResult<bool> {
    Ok(follow::follows(txn, me, block.author())?
        || is_in_inbox(txn, block)? && !contact_settings::is_blocked(txn, block.author())?)
}

/// The blocks of `author`'s that we have ever echoed in public.
pub(crate) fn passed_on_of(txn: &Txn<'_>, author: AgentId) -> StoreResult<Vec<BlockId>> {
    let all: Vec<_> = PASSED_ON.scan(txn, ()).collect::<StoreResult<_>>()?;
    Ok(all.into_iter().filter_map(|(id, by)| (by == author).then_some(id)).collect())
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
/// We echo direct responses to any message of ours, and all responses under a post of ours, if they
/// [are welcome](is_welcome) and not hidden. We echo none again that we have taken back. Responses below `id` are considered too, since they may have arrived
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
            && !has_passed_on(txn, message.block().id(), message.block().author())?
            && is_welcome(txn, me, message.block())?
            && !hiding::is_hidden(txn, message.block())?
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
