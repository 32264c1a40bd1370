//! Keeping a person's notes safe, and the same on all their devices. Notes pass on each link
//! between two of those devices, and by way of friends in [`snapshots`].
//!
//! Everything else passes between one's devices as it does between friends, since everyone follows
//! themselves.

pub(crate) mod snapshots;

use std::time::Duration;

use self::snapshots::RecoverySnapshots;
use crate::format::error::{Error, Invalid, NotAllowed};
use crate::format::id::DeviceId;
use crate::format::invite::Code;
use crate::format::io::LinkId;
use crate::format::time::Timestamp;
use crate::format::wire::{Frame, Note};
use crate::lace::store::StoreResult;
use crate::peers::dialling::Dialling;
use crate::peers::links::Links;
use crate::state::contacts::address_book;
use crate::state::{Context, devices, notes};

/// How long after it was last seen another device of ours still counts as waiting for read marks.
const IN_USE: Duration = Duration::from_secs(14 * 24 * 60 * 60);

/// Accepts a code that another device of ours has made.
pub(crate) fn accept_device(
    cx: &mut Context<'_>,
    dialling: &mut Dialling,
    code: &Code,
) -> StoreResult<()> {
    notes::DEVICE_FORGOTTEN.set(cx, &code.device, &false)?;
    dialling.call(cx, code.agent, &code.addresses)
}

pub(crate) fn forget_device(
    cx: &mut Context<'_>,
    links: &Links,
    device: DeviceId,
) -> Result<(), Error> {
    if device == cx.device {
        return Err(Invalid::ThisComputer.into());
    } else if links.with(cx.me).any(|(_, link)| link.device() == Some(device)) {
        return Err(NotAllowed::ComputerIsOnline.into());
    }
    Ok(notes::DEVICE_FORGOTTEN.set(cx, &device, &true)?)
}

/// Sends all our notes to another device of ours that has just linked.
pub(crate) fn greet_device(cx: &mut Context<'_>, link: LinkId) -> StoreResult<()> {
    // From here on, address blocks say where each device is.
    address_book::forget_addresses(&mut cx.txn, cx.me);
    let all: Vec<_> = notes::all(&cx.txn).collect::<StoreResult<_>>()?;
    send_notes(cx, link, &all);
    Ok(())
}

/// Passes on the notes that have changed in this step.
pub(crate) fn share_notes(
    cx: &mut Context<'_>,
    links: &Links,
    snapshots: &mut RecoverySnapshots,
) -> StoreResult<()> {
    let (noted, me) = (std::mem::take(&mut cx.effects.notes_changed), cx.me);
    if noted.is_empty() {
        return Ok(());
    }
    let own = links.established().filter(|(_, agent)| *agent == me);
    let own: Vec<_> = own.map(|(link, _)| link).collect();
    own.iter().for_each(|link| send_notes(cx, *link, &noted));
    let is_waiting = |(device, seen): (DeviceId, Timestamp)| {
        device != cx.device
            && cx.now.wall.since(seen) < IN_USE
            && links.with(me).all(|(_, link)| link.device() != Some(device))
    };
    let is_urgent = !noted.iter().all(Note::is_read_mark)
        || devices::all(&cx.txn, me)?.into_iter().any(is_waiting);
    snapshots.mark_stale(cx, is_urgent);
    Ok(())
}

fn send_notes(cx: &mut Context<'_>, link: LinkId, notes: &[Note]) {
    for page in crate::format::wire::pages(notes.to_vec(), Note::size) {
        cx.tell(link, Frame::Notes(page));
    }
}
