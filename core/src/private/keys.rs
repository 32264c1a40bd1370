//! The keys of private spaces: making them, choosing one to seal with, and passing old ones on.
//!
//! A key is named by the block that announces it, and counts only once the acts that it names are
//! held. So whoever passes it on knows of every removal that its maker knew of.

use bytes::Bytes;
use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use super::body::Key;
use super::roster::{Clock, Roster};
use crate::block::Block;
use crate::context::Context;
use crate::id::{AgentId, BlockId, SpaceId};
use crate::identity::Identity;
use crate::seal::{self, Secret};
use crate::store::{Stored, Table, Tag, Txn};
use crate::{codec, limits};

/// HPKE wraps, and XChaCha20-Poly1305 content.
const SCHEME: u8 = 1;

const KEYS: Table<(SpaceId, BlockId), Record> = Table::new(Tag::Keys);

#[derive(Serialize, Deserialize)]
struct Record {
    maker: AgentId,
    past: Clock,
    commitment: [u8; 32],
    /// Sealed for this disk. A key that was made before we joined has to be asked for.
    secret: Option<Bytes>,
}

/// A key that we hold.
pub(crate) struct Opened {
    pub(crate) id: BlockId,
    pub(crate) secret: Secret,
    /// The acts that it was made after.
    pub(super) past: Clock,
}

/// The body that announces a new key to `members`, after the acts `after`.
pub(crate) fn make(
    rng: &mut dyn CryptoRng,
    space: SpaceId,
    after: Vec<BlockId>,
    members: impl IntoIterator<Item = AgentId>,
) -> Key {
    let secret = Secret::generate(rng);
    let wrap = |member| Some((hint(member), wrap(rng, space, &secret, member)?));
    let wraps = members.into_iter().filter_map(wrap).take(limits::WRAPS).collect();
    Key { scheme: SCHEME, after, commitment: secret.commitment(), wraps }
}

/// Records a key that was made after the acts `past`, and says whether it opened for us.
pub(super) fn take(
    cx: &mut Context<'_>,
    space: SpaceId,
    block: &Block,
    key: &Key,
    past: Clock,
) -> Stored<bool> {
    if key.scheme != SCHEME {
        return Ok(false);
    }
    let record = Record { maker: block.author(), past, commitment: key.commitment, secret: None };
    KEYS.put(&mut cx.txn, &(space, block.id()), &record);
    // Should others' ids begin like ours, and come first, we ask for the key like a newcomer.
    let ours = key.wraps.iter().find(|(whose, _)| *whose == hint(cx.me));
    ours.map_or(Ok(false), |(_, wrapped)| unwrap(cx, space, block.id(), wrapped))
}

/// Takes a key that someone has wrapped for us, and says whether we lacked it and now have it.
pub(super) fn unwrap(
    cx: &mut Context<'_>,
    space: SpaceId,
    id: BlockId,
    wrapped: &[u8],
) -> Stored<bool> {
    let Some(record) = KEYS.get(&cx.txn, &(space, id))?.filter(|key| key.secret.is_none()) else {
        return Ok(false);
    };
    let plain = seal::open_as(&cx.identity, &wrap_context(space, record.commitment), wrapped);
    let secret = plain.as_ref().and_then(Secret::from_plain);
    let Some(secret) = secret.filter(|secret| secret.commitment() == record.commitment) else {
        return Ok(false);
    };
    let sealed = Secret::for_disk(&cx.identity).seal(cx.rng, id.as_bytes(), secret.expose());
    KEYS.put(&mut cx.txn, &(space, id), &Record { secret: Some(sealed), ..record });
    Ok(true)
}

/// Those of the keys `ids` that we hold, each wrapped for `member`.
pub(crate) fn wrap_for(
    cx: &mut Context<'_>,
    space: SpaceId,
    ids: impl IntoIterator<Item = BlockId>,
    member: AgentId,
) -> Stored<Vec<(BlockId, Bytes)>> {
    let mut wraps = Vec::new();
    for id in ids {
        let key = get(&cx.txn, &cx.identity, space, id)?;
        wraps.extend(key.and_then(|key| Some((id, wrap(cx.rng, space, &key.secret, member)?))));
    }
    Ok(wraps)
}

/// The key `id` as the damaged store `old` holds it, wrapped for ourselves.
pub(crate) fn salvage(
    cx: &mut Context<'_>,
    old: &Txn<'_>,
    space: SpaceId,
    id: BlockId,
) -> Stored<Option<Bytes>> {
    Ok(get(old, &cx.identity, space, id)?.and_then(|key| wrap(cx.rng, space, &key.secret, cx.me)))
}

/// The keys of a space that are announced and that we lack.
pub(crate) fn lacking(txn: &Txn<'_>, space: SpaceId) -> Stored<Vec<BlockId>> {
    let unopened =
        KEYS.scan(txn, space).filter(|key| !matches!(key, Ok((_, key)) if key.secret.is_some()));
    unopened.map(|key| Ok(key?.0.1)).collect()
}

/// Every key of a space that is announced.
pub(crate) fn announced(txn: &Txn<'_>, space: SpaceId) -> Stored<Vec<BlockId>> {
    KEYS.scan(txn, space).map(|key| Ok(key?.0.1)).collect()
}

pub(crate) fn get(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
    id: BlockId,
) -> Stored<Option<Opened>> {
    let Some(Record { past, secret: Some(sealed), .. }) = KEYS.get(txn, &(space, id))? else {
        return Ok(None);
    };
    let plain = Secret::for_disk(identity).open(id.as_bytes(), &sealed);
    let secret = plain.as_ref().and_then(Secret::from_plain).ok_or_else(|| Tag::Keys.damaged())?;
    Ok(Some(Opened { id, secret, past }))
}

/// A key to seal with: one that a member made, knowing of every removal that we know of. Of several,
/// it is the one made knowing most, since that is how the names given under them are ranked.
pub(crate) fn current(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
) -> Stored<Option<Opened>> {
    let (roster, mut best) = (Roster::load(txn, space)?, None);
    for entry in KEYS.scan(txn, space) {
        let ((_, id), key) = entry?;
        let is_fit = match &roster {
            Some(roster) => roster.is_current(&key.past) && roster.is_member(key.maker)?,
            None => true,
        };
        if is_fit && key.secret.is_some() {
            best = best.max(Some((key.past.len(), id)));
        }
    }
    best.map_or(Ok(None), |(_, id)| get(txn, identity, space, id))
}

fn wrap(rng: &mut dyn CryptoRng, space: SpaceId, secret: &Secret, to: AgentId) -> Option<Bytes> {
    seal::seal_to(rng, to, &wrap_context(space, secret.commitment()), secret.expose())
}

fn wrap_context(space: SpaceId, commitment: [u8; 32]) -> Vec<u8> {
    codec::encode(&("cordial v1 key wrap", space, commitment))
}

fn hint(agent: AgentId) -> [u8; 4] {
    std::array::from_fn(|at| agent.as_bytes()[at])
}
