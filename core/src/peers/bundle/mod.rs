//! Bundles: dissemination by file, for two friends with no network between them.
//!
//! A bundle holds what a link would bring its recipient, except what they are known to hold
//! already. It is written and read one part at a time, and each part is sealed to the recipient and
//! signed.

mod parts;

pub use self::parts::{BundleCursor, BundlePart};
use crate::format::block::Strict;
use crate::format::error::{BundleError, Error, Invalid};
use crate::format::id::AgentId;
use crate::format::wire::{BundleItems, Item, Label, Parcel};
use crate::lace::sync::Audience;
use crate::lace::{self, known};
use crate::peers::dialling::Dialling;
use crate::peers::gossip::AddressGossip;
use crate::peers::replication::Replication;
use crate::peers::{lock_outs, marks, member_sync};
use crate::state::audience::Audiences;
use crate::state::private::profiles;
use crate::state::social::{follow, profile};
use crate::state::{self, Context, lock_out};

/// Makes one part of a bundle for `to`: the part that starts at `from`, or the first if that is
/// `None`.
pub(crate) fn export(
    cx: &mut Context<'_>,
    to: AgentId,
    from: Option<BundleCursor>,
) -> Result<BundlePart, Error> {
    if to == cx.me {
        return Err(Invalid::BundleForYourself.into());
    } else if lock_out::roots::is_disputed(&cx.txn, to)? {
        return Err(Error::Disputed(profile::label(&cx.txn, to)?));
    }
    let (audience, is_followed) = (Audiences::of(cx.me), follow::follows(&cx.txn, cx.me, to)?);
    let part = is_followed.then(|| parts::part(cx, &audience, (to, cx.device), from));
    part.transpose()?.flatten().ok_or(Error::NotFriends(profile::label(&cx.txn, to)?))
}

/// Imports one part of a bundle, accepting only what we would accept from its maker on a link.
/// Returns the number of new blocks.
pub(crate) fn import(
    cx: &mut Context<'_>,
    replication: &mut Replication,
    dialling: &mut Dialling,
    gossip: &mut AddressGossip,
    part: &[u8],
) -> Result<u64, Error> {
    let envelope = parts::envelope(part).ok_or(BundleError::Damaged)?;
    let (me, Label { to, from: sender, .. }) = (cx.me, envelope.label);
    if sender == me {
        return Err(BundleError::Own(profile::label(&cx.txn, to)?).into());
    } else if to != me {
        return Err(BundleError::Foreign.into());
    } else if !follow::follows(&cx.txn, me, sender)? {
        return Err(BundleError::Stranger.into());
    } else if !lock_out::accepts(cx, sender, envelope.succession())? {
        return Err(BundleError::LockedOut.into());
    } else if envelope.generation > cx.identity.generation() {
        return Err(BundleError::LaterKey.into());
    }

    let before = lace::block_count(&cx.txn)?;
    let BundleItems { items } = envelope.open(&cx.identity).ok_or(BundleError::Damaged)?;
    let holding = |item: &Item| if let Item::Holding(it) = item { Some(it.clone()) } else { None };
    lock_outs::take_enclosed(cx, &envelope, items.iter().filter_map(holding).collect())?;
    for item in items {
        match item {
            Item::Holding(_) => {}
            Item::RosterChange(space, change) => {
                if let Ok(change) = change.verify(&Strict) {
                    replication.take_roster_changes(cx, space, &[change], sender)?;
                }
            }
            Item::Block(block) => {
                _ = replication.take_carried(cx, sender, Parcel { block, age: None })?
            }
            Item::Key(space, key) => state::take_in(cx, space, |intake| intake.key(&key))?,
            Item::Profile(space, profile) => {
                if member_sync::shares(cx, space, sender)? {
                    profiles::take_raw(cx, space, profile)?;
                }
            }
            Item::Mark(space, mark) => marks::take_enclosed(cx, space, &mark)?,
            Item::Address(block) => {
                if block.edition.agent == sender && block.is_valid(&Strict) {
                    gossip.keep(cx, dialling, &block)?;
                }
            }
            Item::Holdings => known::forget(&mut cx.txn, sender)?,
            Item::Holds(chain, heads) => {
                if Audiences::of(cx.me).access(&cx.txn, sender, chain.topic)?.tell {
                    known::note(cx, sender, chain, &heads)?;
                }
            }
        }
    }
    Ok(lace::block_count(&cx.txn)? - before)
}
