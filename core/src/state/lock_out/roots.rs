//! Pinning each person's root key.
//!
//! A thief who has someone's first key can sign a root of their own. So the root that is learnt first
//! stays, unless another comes on a better [`Basis`]. Two bare claims that come together are a
//! *dispute*: neither counts until something better decides it.

use std::cmp::Reverse;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::format::changes::Subject;
use crate::format::id::{AgentId, PublicKey};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::Context;

/// How long a bare claim must have stood alone for a rival not to put it in dispute, and any other pin
/// for a better record not to replace it. Two that come
/// closer together may have come in one catching-up, whose order means nothing.
const SETTLING_TIME: Duration = Duration::from_secs(60 * 60);

const ROOTS: Table<AgentId, Pin> = Table::new(Tag::Roots);
const DISPUTED: Table<AgentId, ()> = Table::new(Tag::Disputed);

/// Why we take a root for someone's, the weakest reason first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Basis {
    /// Their first key has signed it, in a profile or a succession that anyone may have passed on.
    Claimed,
    /// They have named it on a link with us, or in founding a group.
    Told,
    /// Whoever added them to a group has recorded it.
    ByAdmin,
    /// Someone whom we follow has recorded it.
    ByFriend,
    /// It came with an invite that was swapped with them.
    Invited,
    /// We have recorded it ourselves, at this time. The earliest record wins.
    Recorded(Reverse<Timestamp>),
    /// We have compared safety codes, at this time. Our own root rests on this too.
    Compared(Timestamp),
}

#[derive(Serialize, Deserialize)]
struct Pin {
    root: PublicKey,
    basis: Basis,
    since: Timestamp,
    /// The last other root that was offered.
    rival: Option<PublicKey>,
}

/// `agent`'s root, unless none is known or it is in dispute.
pub(crate) fn of(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<PublicKey>> {
    let root = ROOTS.get(txn, &agent)?.map(|pin| pin.root);
    Ok(if is_disputed(txn, agent)? { None } else { root })
}

pub(crate) fn is_disputed(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    DISPUTED.contains(txn, &agent)
}

pub(crate) fn disputed<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = StoreResult<AgentId>> {
    DISPUTED.scan(txn, ()).map(|entry| Ok(entry?.0))
}

/// The roots that may be `agent`'s: the one that is pinned, and then any rival.
pub(crate) fn candidates(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Vec<PublicKey>> {
    let pin = ROOTS.get(txn, &agent)?;
    Ok(pin.into_iter().flat_map(|pin| [Some(pin.root), pin.rival]).flatten().collect())
}

/// Whether a key under `root` may be `agent`'s, as far as we know.
pub(super) fn allows(txn: &Txn<'_>, agent: AgentId, root: PublicKey) -> StoreResult<bool> {
    Ok(!ROOTS.contains(txn, &agent)? || of(txn, agent)? == Some(root))
}

/// `agent`'s root, if we have it on good grounds and have yet to record it.
pub(crate) fn unrecorded(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<PublicKey>> {
    let is_meant = |pin: &Pin| (Basis::Told..=Basis::Invited).contains(&pin.basis);
    Ok(ROOTS.get(txn, &agent)?.filter(is_meant).map(|pin| pin.root))
}

/// Pins our own root, above all that anyone can say.
pub(crate) fn pin_own(cx: &mut Context<'_>) {
    let (root, basis) = (cx.identity.root(), Basis::Compared(Timestamp::from_millis(u64::MAX)));
    ROOTS.put(&mut cx.txn, &cx.me, &Pin { root, basis, since: Timestamp::default(), rival: None });
}

/// Weighs someone's word that `root` is `agent`'s.
pub(crate) fn learn(
    cx: &mut Context<'_>,
    agent: AgentId,
    root: PublicKey,
    basis: Basis,
) -> StoreResult<()> {
    let (now, was_disputed) = (cx.now.wall, is_disputed(&cx.txn, agent)?);
    let Some(mut pin) = ROOTS.get(&cx.txn, &agent)? else {
        if agent != cx.me {
            ROOTS.put(&mut cx.txn, &agent, &Pin { root, basis, since: now, rival: None });
            cx.changes.note(Subject::People);
        }
        return Ok(());
    };
    // The thief can tell us a root as well as its owner can, so that decides nothing between two.
    // Once a pin with any grounds has settled, no other person and no pasted code can move it.
    let is_settled = pin.basis >= Basis::Told && !was_disputed && now >= pin.since + SETTLING_TIME;
    let decides = basis > pin.basis.max(if is_settled { Basis::Invited } else { Basis::Told });
    let is_agreed = root == pin.root && !was_disputed;
    let has_changed = if decides || is_agreed && basis > pin.basis {
        pin.rival = if root == pin.root { pin.rival } else { Some(pin.root) };
        (pin.root, pin.basis) = (root, basis);
        DISPUTED.remove(&mut cx.txn, &agent);
        !is_agreed
    } else if root != pin.root && pin.rival != Some(root) && agent != cx.me {
        // In a dispute the first rival stays, so that a third root cannot push the real one out.
        pin.rival = pin.rival.filter(|_| was_disputed).or(Some(root));
        let disputes =
            !was_disputed && pin.basis == Basis::Claimed && now < pin.since + SETTLING_TIME;
        if disputes {
            tracing::warn!(?agent, "two roots are claimed");
            DISPUTED.put(&mut cx.txn, &agent, &());
        }
        disputes
    } else {
        return Ok(());
    };
    ROOTS.put(&mut cx.txn, &agent, &pin);
    if has_changed { super::root_changed(cx, agent) } else { Ok(()) }
}

/// Weighs the record that `by` has made at `time` of `agent`'s root.
pub(crate) fn take_record(
    cx: &mut Context<'_>,
    (by, time): (AgentId, Timestamp),
    (agent, root): (AgentId, PublicKey),
    is_compared: bool,
) -> StoreResult<()> {
    let basis = match (by == cx.me, is_compared) {
        _ if agent == by || agent == cx.me => return Ok(()),
        (true, true) => Basis::Compared(time),
        (true, false) => Basis::Recorded(Reverse(time)),
        _ if crate::state::social::follow::follows(&cx.txn, cx.me, by)? => Basis::ByFriend,
        _ => return Ok(()),
    };
    learn(cx, agent, root, basis)
}

/// Sixty digits that are the same for both people. Each half comes from one person's id and root
/// alone, so an impostor would have to find a key for 30 given digits, which takes 2^99 tries.
pub(crate) fn safety_code(mut people: [(AgentId, Option<PublicKey>); 2]) -> String {
    people.sort_unstable();
    let groups = |(agent, root): (AgentId, Option<PublicKey>)| {
        let root = root.as_ref().map_or(&[][..], |root| root.as_bytes());
        let hash = blake3::derive_key("cordial v1 safety code", &[agent.as_bytes(), root].concat());
        let number = |five: &[u8; 5]| five.iter().fold(0, |n, &byte| n << 8 | u64::from(byte));
        let groups = hash.as_chunks().0.iter().map(|five| format!("{:05}", number(five) % 100_000));
        groups.collect::<Vec<_>>().join(" ")
    };
    people.map(groups).join(" ")
}
