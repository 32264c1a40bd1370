//! Noting when each friend, and each other device of ours, was last linked with this one.

use crate::format::id::{AgentId, DeviceId};
use crate::format::time::{Timestamp, Uptime};
use crate::lace::store::StoreResult;
use crate::peers::links::Links;
use crate::state::contacts::last_seen;
use crate::state::social::follow;
use crate::state::{Context, devices};

#[derive(Default)]
pub(crate) struct Presence {
    /// When to next refresh the last-seen times of the peers that are linked.
    next: Option<Uptime>,
}

impl Presence {
    /// Records that `agent` was online at `time`, on `device` if that is known.
    pub(crate) fn note(
        &mut self,
        cx: &mut Context<'_>,
        (agent, device): (AgentId, Option<DeviceId>),
        time: Timestamp,
    ) -> StoreResult<()> {
        if let Some(device) = device.filter(|_| agent == cx.me) {
            devices::note_seen(&mut cx.txn, device, time);
        }
        if follow::has_ever_followed(&cx.txn, cx.me, agent)? {
            last_seen::note(&mut cx.txn, agent, time);
            self.next.get_or_insert(cx.after(last_seen::SAVE_INTERVAL));
        }
        Ok(())
    }

    /// Records that everyone with a sound link was online at `time`.
    pub(crate) fn note_all(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        time: Timestamp,
    ) -> StoreResult<()> {
        let mut sound = links.all().filter(|(_, link)| link.is_sound());
        sound.try_for_each(|(_, link)| self.note(cx, (link.agent, link.device()), time))
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.next
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        match self.next.take_if(|at| *at <= cx.now.uptime) {
            Some(_) => self.note_all(cx, links, cx.now.wall),
            None => Ok(()),
        }
    }
}
