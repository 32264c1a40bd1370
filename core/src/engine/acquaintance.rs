//! What a person decides about others in private, and friend requests that come by way of a friend.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Changes;
use super::step::Step;
use crate::id::AgentId;
use crate::invite::request::{self, Origin, Request};
use crate::social::{self, follow, profile};
use crate::store::Stored;
use crate::sync::Review;
use crate::wire::{Channel, Frame, Lapse};
use crate::{Error, limits, notes};

/// How long a friend's own blocks get to show that they know of their followers already.
const REFERRAL_DELAY: Duration = Duration::from_secs(3);

/// A change to how one regards somebody. They are not told of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Regard {
    /// Call them this, or without a name, what they call themselves.
    Nickname(Option<String>),
    /// Keep them out of the home feed and of notifications, or cease to.
    Muted(bool),
    /// Unfollow them and keep them out of every view, or cease to keep them out.
    Blocked(bool),
    /// Note that their safety code has been compared, or take that back.
    Verified(bool),
}

impl Step<'_> {
    pub(super) fn regard(&mut self, agent: AgentId, change: Regard) -> Result<(), Error> {
        let cx = &mut self.cx;
        match change {
            _ if agent == cx.me => return Err(Error::Invalid("that is you".into())),
            Regard::Nickname(name) => {
                let name = name.filter(|name| !name.trim().is_empty());
                let name = name.as_deref().map(social::check_name).transpose()?;
                notes::NICKNAME.set(cx, &agent, &name)?;
            }
            Regard::Muted(muted) => notes::MUTED.set(cx, &agent, &muted)?,
            Regard::Verified(verified) => notes::VERIFIED.set(cx, &agent, &verified)?,
            Regard::Blocked(blocked) => {
                if let Some(request) = request::get(&cx.txn, agent, None)?.filter(|_| blocked) {
                    profile::introduce(&mut cx.txn, agent, &request.name)?;
                }
                notes::BLOCKED.set(cx, &agent, &blocked)?;
                self.reviews.insert(Review { peer: Some(agent), topic: None });
                if blocked {
                    self.set_following(agent, false)?;
                }
            }
        }
        self.cx.changes |= Changes::ALL;
        Ok(())
    }

    /// `friend` may have followers whom they cannot know of, since they do not follow them.
    pub(super) fn consider_referrals(&mut self, friend: AgentId) {
        if self.engine.links.established_with(friend).is_some() {
            self.engine.referrals.no_later_than(friend, self.cx.after(REFERRAL_DELAY));
        }
    }

    /// Tells `friend` which of our friends follow them. Follows are public, so that gives nothing away.
    pub(super) fn refer(&mut self, friend: AgentId) -> Stored<()> {
        let (txn, me, mut askers) = (&self.cx.txn, self.cx.me, Vec::new());
        let Some((link, _)) = self.engine.links.established_with(friend) else { return Ok(()) };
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
            self.cx.send(link, Channel::Control, Frame::Referrals(askers));
        }
        Ok(())
    }

    pub(super) fn referred(
        &mut self,
        friend: AgentId,
        askers: Vec<(AgentId, String)>,
    ) -> Stored<()> {
        let (txn, me) = (&mut self.cx.txn, self.cx.me);
        if !follow::are_friends(txn, me, friend)? {
            return Ok(());
        }
        for (agent, name) in askers.into_iter().take(limits::REFERRALS) {
            if !follow::has_ever_followed(txn, me, agent)? {
                let (name, origin, received) =
                    (social::tidy_name(&name), Origin::Friend(friend), self.cx.now.wall);
                let request =
                    Request { name, origin, lapse: Lapse::Unknown, received, application: None };
                self.cx.changes.people |= request::file(txn, agent, None, &request)?;
            }
        }
        Ok(())
    }
}
