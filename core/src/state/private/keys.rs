//! The keys of private spaces: making them, choosing one to seal with, and passing old ones on.
//!
//! A key's id is that of the block that announces it. The key counts only once the roster changes
//! that the block names are held. So whoever passes a key on knows of every removal that the key's
//! maker knew of.
//!
//! A key's commitment covers who made it, and after what. Otherwise a newcomer could announce an old
//! key's wraps as a new key, and then ask for it.
//!
//! An addition is followed by a key that is [derived](Secret::next) from the last, and wrapped for
//! the newcomer alone. Any other change that matters is followed by a fresh key for everyone.

use bytes::Bytes;
use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use super::direct;
use super::roster::{Clock, Roster};
use crate::format::block::Block;
use crate::format::body::private::{Derivation, Key, LockOuts, Wrap};
use crate::format::id::{AgentId, BlockId, SpaceId};
use crate::format::identity::Identity;
use crate::format::seal::{self, Secret};
use crate::format::succession::WorkingKey;
use crate::format::version::Format;
use crate::format::wire::WrappedKey;
use crate::format::{codec, limits};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::{Context, lock_out};

/// The only scheme that this version knows: HPKE for wraps, and XChaCha20-Poly1305 for content.
pub(super) const SCHEME: u8 = 1;

const KEYS: Table<(SpaceId, BlockId), Record> = Table::new(Tag::Keys);
/// The keys of each space, starting with the one that follows the most roster changes.
const BY_REACH: Table<(SpaceId, [u8; 8], BlockId), ()> = Table::new(Tag::KeysByReach);

/// The keys that we do not hold, without those that can never be ours.
const UNHELD: Table<(SpaceId, BlockId), Claim> = Table::new(Tag::UnheldKeys);

/// Why we may have a key.
#[derive(Serialize, Deserialize)]
enum Claim {
    /// Its maker took us for a member.
    Member,
    /// It is not withheld from newcomers, so that depends on how we were last added.
    IfHandedDown,
}

#[derive(Serialize, Deserialize)]
struct Record {
    maker: AgentId,
    past: Clock,
    commitment: [u8; 32],
    /// The key itself, sealed for this disk, if we have it.
    secret: Option<Bytes>,
    is_shared: bool,
    /// The hash of its [`terms`]. A key in format 1 has none, so anyone may have announced it.
    terms: Option<[u8; 32]>,
    /// The working key that its maker signed with.
    signer: WorkingKey,
    allows_for: LockOuts,
}

impl Record {
    /// Whether it was made after hearing of all these `lock_outs`, and by no computer that they shut out.
    fn allows_for(&self, lock_outs: &LockOuts) -> bool {
        let is_allowed_for = |it @ (agent, key): &(AgentId, Option<WorkingKey>)| {
            self.allows_for.contains(it)
                && (*agent != self.maker || key.is_none_or(|key| key == self.signer))
        };
        lock_outs.iter().all(is_allowed_for)
    }

    /// Whether its maker knew `key` to be one of `agent`'s that has been locked out.
    fn shuts_out(&self, agent: AgentId, key: WorkingKey) -> bool {
        let is_later = |later: WorkingKey| later != key && later.generation >= key.generation;
        self.allows_for.iter().any(|(who, later)| *who == agent && later.is_some_and(is_later))
    }

    /// Whether this key may be from before `agent` was added, and is theirs to have all the same.
    fn is_handed_down(&self, roster: &Roster<'_>, agent: AgentId) -> StoreResult<bool> {
        match self.terms {
            None => roster.is_in_since_format_1(agent),
            Some(_) => Ok(self.is_shared && roster.shares_history_with(agent, &self.past)?),
        }
    }

    /// Whether `agent` may have this key. A direct chat has no `roster`.
    fn is_for(&self, roster: Option<&Roster<'_>>, agent: AgentId) -> StoreResult<bool> {
        let Some(roster) = roster else { return Ok(true) };
        Ok(self.is_handed_down(roster, agent)? || self.was_made_for(roster, agent)?)
    }

    /// Whether its maker took `agent` for a member. No later roster change alters that.
    fn was_made_for(&self, roster: &Roster<'_>, agent: AgentId) -> StoreResult<bool> {
        Ok(self.terms.is_some() && roster.was_member(agent, &self.past)?)
    }
}

/// What came of a key block for us.
pub(super) enum Taken {
    Gained,
    /// The key is ours to have, and a member has to send it.
    Lacking,
    /// The key is from a time when we were no member.
    Withheld,
}

/// A key that we hold.
pub(crate) struct Opened {
    pub(crate) id: BlockId,
    pub(crate) secret: Secret,
    /// The roster changes that the key's maker held.
    pub(super) past: Clock,
    commitment: [u8; 32],
}

impl Opened {
    fn wrapped(
        &self,
        rng: &mut dyn CryptoRng,
        space: SpaceId,
        to: WorkingKey,
    ) -> Option<WrappedKey> {
        let sealed = wrap(rng, (space, self.commitment), &self.secret, to)?;
        Some(WrappedKey { id: self.id, sealed, generation: to.generation })
    }
}

/// The lock-outs that we know of among the people of `space`.
fn lock_outs(txn: &Txn<'_>, me: AgentId, space: SpaceId) -> StoreResult<LockOuts> {
    let mut lock_outs = Vec::new();
    for agent in lock_out::people(txn)? {
        let is_in = match Roster::load(txn, space)? {
            Some(roster) => roster.is_member(agent)?,
            None => agent == me || direct::partner(txn, space)? == Some(agent),
        };
        let key = lock_out::working_key(txn, agent)?;
        lock_outs
            .extend((is_in && key != Some(WorkingKey::of(agent, None))).then_some((agent, key)));
    }
    Ok(lock_outs)
}

/// The current key, unless it allows for a lock-out that we have not heard of. A key that we derived
/// from that would not say whom to keep it from.
pub(crate) fn to_derive_from(cx: &Context<'_>, space: SpaceId) -> StoreResult<Option<Opened>> {
    let Some(key) = current(&cx.txn, &cx.identity, space)? else { return Ok(None) };
    let allows_for = KEYS.get(&cx.txn, &(space, key.id))?.map(|record| record.allows_for);
    Ok((allows_for == Some(lock_outs(&cx.txn, cx.me, space)?)).then_some(key))
}

/// Generates a key, and returns the body that announces it to `members`.
pub(crate) fn make(
    cx: &mut Context<'_>,
    space: SpaceId,
    members: impl IntoIterator<Item = AgentId>,
) -> StoreResult<Key> {
    let secret = Secret::generate(cx.rng);
    announce(cx, space, &secret, members)
}

/// The body that announces the key after `last` to `newcomer`, whom `addition` has just added.
pub(crate) fn derive(
    cx: &mut Context<'_>,
    space: SpaceId,
    last: &Opened,
    (addition, newcomer): (BlockId, AgentId),
) -> StoreResult<Key> {
    let key = announce(cx, space, &last.secret.next(addition), [newcomer])?;
    Ok(Key { derivation: Some(Derivation { from: last.id, addition }), ..key })
}

fn announce(
    cx: &mut Context<'_>,
    space: SpaceId,
    secret: &Secret,
    to: impl IntoIterator<Item = AgentId>,
) -> StoreResult<Key> {
    let (after, is_shared) = match Roster::load(&cx.txn, space)? {
        Some(roster) => (roster.heads()?, roster.shares_history()?),
        None => Default::default(),
    };
    let allows_for = Some(lock_outs(&cx.txn, cx.me, space)?).filter(|it| !it.is_empty());
    let (commitment, wraps, derivation) = Default::default();
    let mut key =
        Key { scheme: SCHEME, after, commitment, wraps, is_shared, derivation, allows_for };
    key.commitment = secret.commitment(Some(terms(space, cx.me, &key)));
    for member in to.into_iter().take(limits::WRAPS) {
        let Some(to) = lock_out::working_key(&cx.txn, member)? else { continue };
        let sealed = wrap(cx.rng, (space, key.commitment), secret, to);
        key.wraps.extend(sealed.map(|sealed| Wrap {
            hint: hint(member),
            sealed,
            generation: to.generation,
        }));
    }
    Ok(key)
}

/// Records a key that was made after the roster changes `past`, and tries to come by it.
pub(super) fn take(
    cx: &mut Context<'_>,
    space: SpaceId,
    block: &Block,
    key: &Key,
    past: Clock,
) -> StoreResult<Taken> {
    let (id, commitment, is_shared) = (block.id(), key.commitment, key.is_shared);
    BY_REACH.put(&mut cx.txn, &(space, (!past.len()).to_be_bytes(), id), &());
    let maker = block.author();
    let terms = (block.header().format != Format::V1).then(|| terms(space, maker, key));
    let (signer, allows_for) =
        (WorkingKey::of(maker, block.succession()), key.allows_for.clone().unwrap_or_default());
    let record =
        Record { maker, past, commitment, secret: None, is_shared, terms, signer, allows_for };
    if !KEYS.contains(&cx.txn, &(space, id))? {
        KEYS.put(&mut cx.txn, &(space, id), &record);
    }
    // Only the first wrap with our hint is tried. If it is for another member whose id begins like
    // ours, we ask for the key.
    if let Some(ours) = key.wraps.iter().find(|wrap| wrap.hint == hint(cx.me)) {
        unwrap(
            cx,
            space,
            &WrappedKey { id, sealed: ours.sealed.clone(), generation: ours.generation },
        )?;
    }
    if let Some(Derivation { from, addition }) = key.derivation
        && let Some(last) = get(&cx.txn, &cx.identity, space, from)?
    {
        keep(cx, space, id, |_, _| Some(last.secret.next(addition)))?;
    }
    if is_held(&cx.txn, space, id)? {
        return Ok(Taken::Gained);
    }
    let roster = Roster::load(&cx.txn, space)?;
    let (claim, is_ours) = match &roster {
        Some(roster) if !record.was_made_for(roster, cx.me)? => {
            let may_be_handed_down = record.is_shared || record.terms.is_none();
            (
                may_be_handed_down.then_some(Claim::IfHandedDown),
                record.is_handed_down(roster, cx.me)?,
            )
        }
        _ => (Some(Claim::Member), true),
    };
    claim.inspect(|claim| UNHELD.put(&mut cx.txn, &(space, id), claim));
    Ok(if is_ours { Taken::Lacking } else { Taken::Withheld })
}

/// Unwraps and stores a key that someone has wrapped for us. Returns whether that gave us a key
/// that we lacked.
pub(super) fn unwrap(
    cx: &mut Context<'_>,
    space: SpaceId,
    WrappedKey { id, sealed, generation }: &WrappedKey,
) -> StoreResult<bool> {
    keep(cx, space, *id, |identity, commitment| {
        Secret::from_plain(&seal::open_as(
            (identity, *generation),
            &wrap_context(space, commitment),
            sealed,
        )?)
    })
}

/// If we lack the key `id`, and `find` gives one that matches its commitment, stores that.
fn keep(
    cx: &mut Context<'_>,
    space: SpaceId,
    id: BlockId,
    find: impl FnOnce(&Identity, [u8; 32]) -> Option<Secret>,
) -> StoreResult<bool> {
    let Some(record) = KEYS.get(&cx.txn, &(space, id))?.filter(|key| key.secret.is_none()) else {
        return Ok(false);
    };
    let secret = find(&cx.identity, record.commitment);
    let Some(secret) = secret.filter(|secret| secret.commitment(record.terms) == record.commitment)
    else {
        return Ok(false);
    };
    let sealed = Secret::for_disk(&cx.identity).seal(cx.rng, id.as_bytes(), secret.expose());
    KEYS.put(&mut cx.txn, &(space, id), &Record { secret: Some(sealed), ..record });
    UNHELD.remove(&mut cx.txn, &(space, id));
    Ok(true)
}

/// Wraps for `member` each of the keys `ids` that we hold and that they may have. This is the only
/// way that a key is passed on. Returns none if the roster needs a newer version, since we then
/// cannot tell whether they are still a member.
pub(crate) fn wrap_for(
    cx: &mut Context<'_>,
    space: SpaceId,
    ids: impl IntoIterator<Item = BlockId>,
    member: AgentId,
) -> StoreResult<Vec<WrappedKey>> {
    let (roster, mut wraps) =
        (Roster::load(&cx.txn, space)?.filter(|_| member != cx.me), Vec::new());
    if let Some(roster) = &roster
        && (roster.needs_newer_version()? || !roster.is_member(member)?)
    {
        return Ok(wraps);
    }
    let Some(to) = lock_out::working_key(&cx.txn, member)? else { return Ok(wraps) };
    for id in ids {
        if let Some(record) = KEYS.get(&cx.txn, &(space, id))?.filter(|key| key.secret.is_some())
            && record.is_for(roster.as_ref(), member)?
            && !record.shuts_out(member, to)
            && let Some(key) = get(&cx.txn, &cx.identity, space, id)?
        {
            wraps.extend(key.wrapped(cx.rng, space, to));
        }
    }
    Ok(wraps)
}

/// The key `id` as the damaged store `old` holds it, wrapped for ourselves.
pub(crate) fn salvage(
    cx: &mut Context<'_>,
    old: &Txn<'_>,
    space: SpaceId,
    id: BlockId,
) -> StoreResult<Option<WrappedKey>> {
    let own = WorkingKey::of(cx.me, cx.identity.succession());
    Ok(get(old, &cx.identity, space, id)?.and_then(|key| key.wrapped(cx.rng, space, own)))
}

/// The keys of a space that we lack, and may have.
pub(crate) fn lacking(txn: &Txn<'_>, me: AgentId, space: SpaceId) -> StoreResult<Vec<BlockId>> {
    let (roster, mut lacking) = (Roster::load(txn, space)?, Vec::new());
    for entry in UNHELD.scan(txn, space) {
        let ((_, id), claim) = entry?;
        let is_ours = match (claim, &roster) {
            (Claim::IfHandedDown, Some(roster)) => KEYS
                .get(txn, &(space, id))?
                .ok_or_else(|| Tag::Keys.damaged())?
                .is_handed_down(roster, me)?,
            _ => true,
        };
        lacking.extend(is_ours.then_some(id));
    }
    Ok(lacking)
}

/// The keys to send `member` where they cannot ask: those that no block gives them, and the current
/// one.
pub(crate) fn to_send(
    cx: &Context<'_>,
    roster: &Roster<'_>,
    member: AgentId,
) -> StoreResult<Vec<BlockId>> {
    let mut ids = Vec::new();
    for entry in KEYS.scan(&cx.txn, roster.space()) {
        let ((_, id), key) = entry?;
        ids.extend(
            (roster.is_current(&key.past) || key.is_handed_down(roster, member)?).then_some(id),
        );
    }
    Ok(ids)
}

pub(super) fn is_held(txn: &Txn<'_>, space: SpaceId, id: BlockId) -> StoreResult<bool> {
    Ok(KEYS.get(txn, &(space, id))?.is_some_and(|key| key.secret.is_some()))
}

/// Whether the key `id` is known to be from a time when `me` was no member.
pub(super) fn is_withheld(
    txn: &Txn<'_>,
    me: AgentId,
    space: SpaceId,
    id: BlockId,
) -> StoreResult<bool> {
    let Some(key) = KEYS.get(txn, &(space, id))? else { return Ok(false) };
    Ok(!key.is_for(Roster::load(txn, space)?.as_ref(), me)?)
}

/// The roster changes that the maker of the key `id` held, if we hold that key.
pub(super) fn past(txn: &Txn<'_>, space: SpaceId, id: BlockId) -> StoreResult<Option<Clock>> {
    Ok(KEYS.get(txn, &(space, id))?.filter(|key| key.secret.is_some()).map(|key| key.past))
}

pub(crate) fn get(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
    id: BlockId,
) -> StoreResult<Option<Opened>> {
    let Some(Record { past, commitment, secret: Some(sealed), .. }) =
        KEYS.get(txn, &(space, id))?
    else {
        return Ok(None);
    };
    let plain = Secret::for_disk(identity).open(id.as_bytes(), &sealed);
    let secret = plain.as_ref().and_then(Secret::from_plain).ok_or_else(|| Tag::Keys.damaged())?;
    Ok(Some(Opened { id, secret, past, commitment }))
}

/// The key to seal with: one made by a current member who knew of every change and lock-out that matters. Of
/// several, the one that follows the most roster changes is chosen, since a group's details are
/// ranked by the same measure of their keys.
pub(crate) fn current(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
) -> StoreResult<Option<Opened>> {
    let (roster, lock_outs) = (Roster::load(txn, space)?, lock_outs(txn, identity.id(), space)?);
    for entry in BY_REACH.scan(txn, space) {
        let ((_, reach, id), ()) = entry?;
        if roster.as_ref().is_some_and(|it| !u64::from_be_bytes(reach) < it.least_current_reach()) {
            break;
        }
        let key = KEYS.get(txn, &(space, id))?.ok_or_else(|| Tag::Keys.damaged())?;
        let is_fit = match &roster {
            Some(roster) => {
                key.terms.is_some()
                    && roster.is_current(&key.past)
                    && roster.is_member(key.maker)?
                    && key.is_shared == roster.shares_history()?
            }
            None => true,
        };
        if is_fit && key.allows_for(&lock_outs) && key.secret.is_some() {
            return get(txn, identity, space, id);
        }
    }
    Ok(None)
}

/// A hash of all that decides who is given a key.
fn terms(space: SpaceId, maker: AgentId, key: &Key) -> [u8; 32] {
    blake3::hash(&codec::encode(&(space, maker, &key.after, key.is_shared, &key.allows_for))).into()
}

fn wrap(
    rng: &mut dyn CryptoRng,
    (space, commitment): (SpaceId, [u8; 32]),
    secret: &Secret,
    to: WorkingKey,
) -> Option<Bytes> {
    seal::seal_to(rng, to.key, &wrap_context(space, commitment), secret.expose())
}

fn wrap_context(space: SpaceId, commitment: [u8; 32]) -> Vec<u8> {
    codec::encode(&("cordial v1 key wrap", space, commitment))
}

fn hint(agent: AgentId) -> [u8; 4] {
    std::array::from_fn(|at| agent.as_bytes()[at])
}
