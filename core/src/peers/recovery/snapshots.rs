//! Keeping friends' recovery snapshots, and leaving ours with them.
//!
//! A device replaces only a recovery snapshot that it has read and merged. So a device that has
//! just been restored, or has been off for a month, never wipes out the other devices' notes.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;

use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::wire::{Digest, Frame, Note, SnapshotFrame};
use crate::lace::store::StoreResult;
use crate::peers::dialling::Dialling;
use crate::peers::links::{Links, Sender};
use crate::peers::relations;
use crate::state::Context;
use crate::state::lock_out::own;
use crate::state::notes::{self, recovery_snapshot};
use crate::state::social::follow;

/// How long to gather further changes before sending a new snapshot.
const BATCH_DELAY: Duration = Duration::from_millis(200);
/// The longer delay for read marks that no other device is waiting for. It keeps friends from
/// telling when we read by when a new snapshot arrives.
const READ_MARK_DELAY: Duration = Duration::from_secs(2 * 60);
/// The average bandwidth that sending new snapshots may use.
const BYTES_A_SECOND: f64 = 8192.0;

#[derive(Default)]
pub(crate) struct RecoverySnapshots {
    /// Our current snapshot, cached until a note changes. If only read marks have changed, it is
    /// used until it `expires`.
    own: Option<(Digest, Bytes)>,
    expires: Option<Uptime>,
    keepers: BTreeMap<LinkId, Keeper>,
    due: Option<Uptime>,
    not_before: Uptime,
}

/// What we know of the snapshot that the friend on one link keeps for us.
struct Keeper {
    holds: Option<Digest>,
    /// Whether this device already has every note in the snapshot that the friend holds.
    is_read: bool,
}

impl RecoverySnapshots {
    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.due.into_iter().chain(self.expires).min()
    }

    pub(crate) fn link_ended(&mut self, link: LinkId) {
        self.keepers.remove(&link);
    }

    pub(crate) fn on_frame(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        dialling: &mut Dialling,
        Sender { link, agent: peer, .. }: Sender,
        frame: SnapshotFrame,
    ) -> StoreResult<()> {
        match frame {
            SnapshotFrame::Holds(holds) => {
                let (own, keepers) = (self.own(cx)?.0, &mut self.keepers);
                let is_read = holds.is_none_or(|digest| digest == own)
                    || keepers.values().any(|other| other.is_read && other.holds == holds);
                keepers.insert(link, Keeper { holds, is_read });
                match is_read {
                    true => self.renew(cx),
                    false => tell(cx, link, SnapshotFrame::Asks),
                }
            }
            SnapshotFrame::Here(sealed) => {
                let holds = Some(recovery_snapshot::digest(&sealed));
                let notes = match recovery_snapshot::open(&cx.identity, &sealed) {
                    Some((generation, notes)) if generation == cx.identity.generation() => notes,
                    // A locked-out computer can seal one too, and have anyone hand it over.
                    Some(_) if !relations::is_followed(cx, peer)? => return Ok(()),
                    Some((_, notes)) if own::is_taking_history(cx)? => notes,
                    _ => Vec::new(),
                };
                self.keepers.insert(link, Keeper { holds, is_read: true });
                self.merge_notes(cx, dialling, &notes)?;
                self.renew(cx);
            }
            SnapshotFrame::Asks => {
                if let Some(sealed) = recovery_snapshot::kept(&cx.txn, peer)? {
                    tell(cx, link, SnapshotFrame::Here(sealed));
                }
            }
            SnapshotFrame::Keep { over, sealed } => {
                if sealed.len() > limits::RECOVERY_SNAPSHOT_BYTES
                    || !relations::is_followed(cx, peer)?
                {
                    return Ok(());
                }
                if over != recovery_snapshot::kept_digest(&cx.txn, peer)? {
                    return show(cx, link, peer);
                }
                recovery_snapshot::keep(&mut cx.txn, peer, &sealed);
                let others = links.established().filter(|it| it.1 == peer && it.0 != link);
                for (other, _) in others {
                    show(cx, other, peer)?;
                }
            }
        }
        Ok(())
    }

    /// Takes in notes from another device of ours, or from a recovery snapshot.
    pub(crate) fn merge_notes(
        &mut self,
        cx: &mut Context<'_>,
        dialling: &mut Dialling,
        notes: &[Note],
    ) -> StoreResult<()> {
        let to_dial = notes::merge(cx, notes)?;
        // The recovery snapshot that these came from is about to be replaced by ours, which must
        // have them.
        if !cx.effects.notes_changed.is_empty() {
            self.mark_stale(cx, true);
        }
        for agent in to_dial {
            dialling.dialer.try_now(cx.now.uptime, agent);
        }
        // If another device has marked this one as forgotten, it was wrong: this one is still in
        // use.
        let device = cx.device;
        notes::DEVICE_FORGOTTEN.set(cx, &device, &false)
    }

    /// Marks our snapshot as out of date because a note has changed: at once if that `is_urgent`,
    /// and otherwise after a delay.
    pub(super) fn mark_stale(&mut self, cx: &Context<'_>, is_urgent: bool) {
        if is_urgent {
            (self.own, self.expires) = (None, None);
            self.renew(cx);
        } else {
            self.expires.get_or_insert(cx.after(READ_MARK_DELAY));
        }
    }

    /// Schedules sending our snapshot, because a friend may hold a different one.
    pub(crate) fn renew(&mut self, cx: &Context<'_>) {
        let at = cx.after(BATCH_DELAY).max(self.not_before);
        if !self.keepers.is_empty() {
            self.due = Some(self.due.map_or(at, |due| due.min(at)));
        }
    }

    /// Sends our snapshot to each friend who holds an older one, if that is due.
    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        if self.expires.is_some_and(|at| at <= cx.now.uptime) {
            self.mark_stale(cx, true);
        }
        if self.due.take_if(|due| *due <= cx.now.uptime).is_none() {
            return Ok(());
        }
        let ((digest, sealed), mut bytes) = (self.own(cx)?, 0);
        for (link, peer) in links.established() {
            if let Some(keeper) = self.keepers.get_mut(&link)
                && keeper.is_read
                && keeper.holds != Some(digest)
                && follow::are_friends(&cx.txn, cx.me, peer)?
            {
                let over = keeper.holds.replace(digest);
                tell(cx, link, SnapshotFrame::Keep { over, sealed: sealed.clone() });
                bytes += sealed.len();
            }
        }
        let pause = Duration::from_secs_f64(bytes as f64 / BYTES_A_SECOND);
        self.not_before = cx.after(pause);
        Ok(())
    }

    fn own(&mut self, cx: &Context<'_>) -> StoreResult<(Digest, Bytes)> {
        if let Some(own) = &self.own {
            return Ok(own.clone());
        }
        let sealed = recovery_snapshot::seal(&cx.txn, &cx.identity)?;
        Ok(self.own.insert((recovery_snapshot::digest(&sealed), sealed)).clone())
    }
}

/// Tells `agent`, if we follow them, which recovery snapshot of theirs we hold.
pub(crate) fn show(cx: &mut Context<'_>, link: LinkId, agent: AgentId) -> StoreResult<()> {
    if relations::is_followed(cx, agent)? {
        let digest = recovery_snapshot::kept_digest(&cx.txn, agent)?;
        tell(cx, link, SnapshotFrame::Holds(digest));
    }
    Ok(())
}

fn tell(cx: &mut Context<'_>, link: LinkId, frame: SnapshotFrame) {
    cx.tell(link, Frame::RecoverySnapshot(frame));
}
