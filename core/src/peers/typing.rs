//! Who is typing. It is told only on direct links, and nothing of it is stored.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::format::changes::Subject;
use crate::format::id::{AgentId, SpaceId};
use crate::format::time::Uptime;
use crate::format::wire::{Frame, GroupFrame};
use crate::lace::store::StoreResult;
use crate::peers::links::Links;
use crate::peers::member_sync::{self, MemberSync};
use crate::state::Context;
use crate::state::settings::Settings;

/// The least time between two frames for one chat.
const INTERVAL: Duration = Duration::from_secs(3);
/// How long one frame shows its sender as typing.
const LIFETIME: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Typing {
    /// Until when each person is shown as typing in each chat.
    shown: BTreeMap<(SpaceId, AgentId), Uptime>,
    /// The chat that we last told of our typing, and when.
    told: Option<(SpaceId, Uptime)>,
}

impl Typing {
    /// Tells the linked members of a private chat that we are typing in it.
    pub(crate) fn tell(
        &mut self,
        cx: &mut Context<'_>,
        (links, members): (&Links, &MemberSync),
        space: SpaceId,
    ) -> StoreResult<()> {
        let is_told = |(last, at)| last == space && cx.now.uptime.since(at) < INTERVAL;
        if !self.told.is_some_and(is_told) && Settings::load(&cx.txn)?.typing {
            self.told = Some((space, cx.now.uptime));
            for (link, _) in members.peers_in(cx, links, space)? {
                cx.tell(link, Frame::Group(space, GroupFrame::Typing));
            }
        }
        Ok(())
    }

    pub(crate) fn on_frame(
        &mut self,
        cx: &mut Context<'_>,
        peer: AgentId,
        space: SpaceId,
    ) -> StoreResult<()> {
        if peer != cx.me
            && member_sync::shares(cx, space, peer)?
            && self.shown.insert((space, peer), cx.after(LIFETIME)).is_none()
        {
            cx.changes.note(Subject::Chat(space));
        }
        Ok(())
    }

    /// Notes that a message of `author`'s has come, so that they are no longer typing it.
    pub(crate) fn sent(&mut self, cx: &mut Context<'_>, space: SpaceId, author: AgentId) {
        self.told.take_if(|_| author == cx.me);
        cx.changes.note_if(self.shown.remove(&(space, author)).is_some(), Subject::Chat(space));
    }

    pub(crate) fn in_chat(&self, chat: SpaceId) -> impl Iterator<Item = AgentId> {
        self.shown.keys().filter(move |(space, _)| *space == chat).map(|(_, agent)| *agent)
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.shown.values().min().copied()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) {
        for ((space, _), _) in self.shown.extract_if(.., |_, until| *until <= cx.now.uptime) {
            cx.changes.note(Subject::Chat(space));
        }
    }
}
