//! Friend requests that come by way of a friend. Someone who follows a friend's friend has no link
//! to knock on, so the friend in common passes the follow on.

use std::time::Duration;

use crate::format::changes::Subject;
use crate::format::id::AgentId;
use crate::format::limits;
use crate::format::time::{Timers, Uptime};
use crate::format::wire::{Frame, Lapse};
use crate::lace::store::StoreResult;
use crate::peers::links::Links;
use crate::state::Context;
use crate::state::invite::request::{self, Origin, Request};
use crate::state::social::{self, follow, profile};

/// How long to wait before a referral. The friend's own blocks may arrive meanwhile, and show that
/// they know of the follower already.
const DELAY: Duration = Duration::from_secs(3);

/// When to tell each friend who follows them.
#[derive(Default)]
pub(crate) struct Referrals(Timers<AgentId>);

impl Referrals {
    /// Schedules a referral to `friend`, if they are linked. They may have followers that they
    /// cannot know of, since they get no blocks from people whom they do not follow.
    pub(crate) fn consider(&mut self, cx: &Context<'_>, links: &Links, friend: AgentId) {
        if links.established_with(friend).is_some() {
            self.0.no_later_than(friend, cx.after(DELAY));
        }
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.0.next()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        while let Some(friend) = self.0.pop_due(cx.now.uptime) {
            refer(cx, links, friend)?;
        }
        Ok(())
    }
}

/// Tells `friend` which of our friends follow them. Follows are public, so that gives nothing away.
fn refer(cx: &mut Context<'_>, links: &Links, friend: AgentId) -> StoreResult<()> {
    let (txn, me, mut askers) = (&cx.txn, cx.me, Vec::new());
    let Some((link, _)) = links.established_with(friend) else { return Ok(()) };
    if !follow::are_friends(txn, me, friend)? {
        return Ok(());
    }
    for other in follow::followed_by(txn, me)? {
        if askers.len() < limits::REFERRALS
            && follow::follows(txn, other, friend)?
            && !follow::has_ever_followed(txn, friend, other)?
            && follow::follows(txn, other, me)?
        {
            askers.push((other, profile::get(txn, other)?.name));
        }
    }
    if !askers.is_empty() {
        cx.tell(link, Frame::Referrals(askers));
    }
    Ok(())
}

/// Stores a friend request from each person who, according to `friend`, follows us.
pub(crate) fn on_frame(
    cx: &mut Context<'_>,
    friend: AgentId,
    askers: Vec<(AgentId, String)>,
) -> StoreResult<()> {
    let (txn, me) = (&mut cx.txn, cx.me);
    if !follow::are_friends(txn, me, friend)? {
        return Ok(());
    }
    for (agent, name) in askers.into_iter().take(limits::REFERRALS) {
        if !follow::has_ever_followed(txn, me, agent)? {
            let (name, origin, received) =
                (social::tidy_name(&name), Origin::Friend(friend), cx.now.wall);
            let request =
                Request { name, origin, lapse: Lapse::Unknown, received, application: None };
            cx.changes.note_if(request::file(txn, agent, None, &request)?, Subject::People);
        }
    }
    Ok(())
}
