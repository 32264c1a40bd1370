//! Handing the [`Effects`](crate::state::Effects) of a step to the features that they concern.

use std::collections::BTreeSet;

use super::Engine;
use crate::format::block::Block;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, Space, SpaceId, Topic};
use crate::lace::store::StoreResult;
use crate::lace::sync::Origin;
use crate::peers::recovery::snapshots;
use crate::peers::{friendship, joining, late_deletes, lock_outs, readers};
use crate::state::invite::{introduction, request};
use crate::state::notes::contact_hints;
use crate::state::private::{self, Roster, SpaceChange, direct, receipts};
use crate::state::readers::subscriptions;
use crate::state::write::own_profile;
use crate::state::{Context, Effect};

impl Engine {
    /// Routes all effects so far to the features, and then has `sync` spread the new blocks.
    pub(super) fn spread(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        self.route_effects(cx)?;
        if !self.is_working(cx) {
            return Ok(());
        }
        while let Some((space, effects)) = cx.effects.spaces.pop_first() {
            self.space_changed(cx, space, effects)?;
            self.route_effects(cx)?;
        }
        if !cx.effects.reviews.is_empty() {
            self.files.review(cx);
        }
        self.replication.spread(cx)
    }

    /// Routes each queued [`Effect`], and each link that has ended, to the features concerned.
    pub(super) fn route_effects(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        loop {
            if let Some(ended) = self.links.next_ended() {
                self.link_ended(cx, &ended)?;
                continue;
            }
            let Some(effect) = cx.effects.queue.pop_front() else { return Ok(()) };
            match effect {
                Effect::Written(held) => {
                    self.replication.sync.gained(cx, &held, Origin::Written)?;
                    if let Space::Private(space) = held.block.header().chain.topic.space {
                        self.mail.outbox.wrote(cx, &self.links, space)?;
                    }
                }
                Effect::Follow { block, followee, following } => {
                    self.follow_changed(cx, &block, followee, following)?;
                }
                Effect::Joined(space, agent) => {
                    self.gossip.offer(agent);
                    if agent == cx.me {
                        self.dialling.rings.schedule_round(cx, space, 0, None);
                        for (_, peer) in self.member_sync.peers_in(cx, &self.links, space)? {
                            contact_hints::member_met(cx, space, peer)?;
                        }
                    }
                }
                Effect::Blocked(agent) => {
                    cx.effects.review(Some(agent), None);
                    cx.effects.marks_due.extend(receipts::spaces_due(&cx.txn)?);
                    self.dialling.blocked_or_unblocked(cx, agent)?;
                    self.paths.explore(cx, &self.links, &mut self.gossip)?;
                }
                Effect::Said(space, author) => self.typing.sent(cx, space, author),
                Effect::BodyWanted(chain) => self.replication.sync.seek_bodies_again(cx, chain)?,
                Effect::HistoryWanted => self.replication.sync.lower_floors(cx)?,
                Effect::DeletedLate(space) => self.deleted_late(cx, space)?,
                Effect::Parted(space, people) => {
                    self.mail.outbox.parted(cx, &self.links, space, &people)?
                }
                Effect::KeyAwaited(space) => self.key_waits.begin(cx, space),
                Effect::ProfileShared(space) => self.key_waits.end(space),
                Effect::FileWhole(file) => {
                    receipts::note_file(cx, file)?;
                    self.files.offer_new(cx, &self.links, file)?;
                }
                Effect::OwnHistory => self.echoer.wait_for_own_history(cx),
                Effect::KeyChanged(agent) => {
                    if agent == cx.me {
                        self.check_own_key(cx)?;
                    }
                    self.lock_outs.key_changed(cx, &mut self.links, agent)?;
                    self.mail.outbox.retry_all(cx, &self.links)?;
                }
                Effect::ReadersChanged(follower) => readers::changed(cx, &self.links, follower)?,
                Effect::Subscribed(author) => {
                    readers::subscribed(cx, &self.links, &mut self.dialling, author)?
                }
                Effect::Addressed(slip) => {
                    for host in subscriptions::hosts_towards(&cx.txn, slip)? {
                        self.dialling.dialer.end_rest(cx.now.uptime, host);
                    }
                    self.dispatcher.send(cx, &self.links, slip)?
                }
                Effect::NewDevice => {
                    self.links.say_hello_again(cx);
                    self.paths.explore(cx, &self.links, &mut self.gossip)?;
                }
            }
        }
    }

    /// Tries every way to get a delete to those who no longer take our chain.
    fn deleted_late(&mut self, cx: &mut Context<'_>, space: SpaceId) -> StoreResult<()> {
        let takers = late_deletes::takers(cx, space)?;
        for (link, peer) in self.links.established().filter(|(_, peer)| takers.contains(peer)) {
            late_deletes::offer(cx, link, peer)?;
        }
        self.dialling.rings.schedule_round(cx, space, 0, None);
        self.mail.outbox.deleted_late(cx, &self.links, space, &takers)
    }

    fn follow_changed(
        &mut self,
        cx: &mut Context<'_>,
        block: &Block,
        followee: AgentId,
        following: bool,
    ) -> StoreResult<()> {
        let (me, follower) = (cx.me, block.author());
        cx.changes.note(Subject::People);
        self.dispatcher.review_soon(cx)?;
        match following {
            true => self.referrals.consider(
                cx,
                &self.links,
                if followee == me { follower } else { followee },
            ),
            // The follower's address block may have been held back until we had this unfollow.
            false => self.gossip.offer(follower),
        }
        if follower == me {
            self.friendship_changed(cx, followee, true)?;
            self.own_follow_changed(cx, block, followee, following)
        } else if followee == me {
            self.friendship_changed(cx, follower, false)?;
            if following { introduction::followed_back(&mut cx.txn, follower) } else { Ok(()) }
        } else {
            self.others_follow_changed(cx, follower, followee)
        }
    }

    /// Handles a follow or unfollow between two other people. It may entitle each to the other's
    /// address, or make one of them a possible carrier for someone whom we have written to.
    fn others_follow_changed(
        &mut self,
        cx: &mut Context<'_>,
        follower: AgentId,
        followee: AgentId,
    ) -> StoreResult<()> {
        cx.effects.review(Some(follower), Some(Topic::public(followee)));
        for (agent, other) in [(follower, followee), (followee, follower)] {
            self.gossip.offer_to(&self.links, agent, other);
            self.dialling.meetings.reconsider(cx.now.uptime, agent);
        }
        if [follower, followee].iter().any(|agent| self.links.established_with(*agent).is_some()) {
            self.mail.outbox.retry_all(cx, &self.links)?;
        }
        Ok(())
    }

    /// Handles a follow or unfollow that may have begun or ended our friendship with `other`.
    /// `is_ours` says whether we wrote it.
    fn friendship_changed(
        &mut self,
        cx: &mut Context<'_>,
        other: AgentId,
        is_ours: bool,
    ) -> StoreResult<()> {
        let Self { links, dialling, gossip, .. } = self;
        cx.effects.review(Some(other), None);
        readers::friendship_changed(cx, links, other)?;
        let theirs: Vec<_> = links.established().filter(|(_, agent)| *agent == other).collect();
        for (link, _) in theirs {
            if let Some(known) = links.get(link).filter(|_| is_ours) {
                lock_outs::greet(cx, link, known)?;
                self.own_keys.told_root(cx, other);
            }
            gossip.compare(link, true);
            self.paths.accept_view(cx, links, dialling, gossip, link)?;
            self.presence.note(cx, (other, None), cx.now.wall)?;
            if is_ours && links.get(link).is_some() {
                snapshots::show(cx, link, other)?;
            }
            if !is_ours {
                // They take a new group only from someone whom they follow.
                self.member_sync.greet(cx, dialling, gossip, link, other)?;
            }
            self.snapshots.renew(cx);
            self.mail.outbox.retry_all(cx, links)?;
        }
        dialling.meetings.reconsider(cx.now.uptime, other);
        private::late_deletes::review(cx, direct::id(cx.me, other))
    }

    fn own_follow_changed(
        &mut self,
        cx: &mut Context<'_>,
        block: &Block,
        other: AgentId,
        following: bool,
    ) -> StoreResult<()> {
        cx.effects.review(None, Some(Topic::public(other)));
        for topic in direct::topics(cx.me, other) {
            cx.effects.review(Some(cx.me), Some(topic));
        }
        if following {
            request::forget(&mut cx.txn, other, None);
            readers::subscribed(cx, &self.links, &mut self.dialling, other)?;
        } else {
            friendship::end(cx, other, block);
            self.paths.announce(cx, &self.links, &mut self.gossip)?;
            self.dialling.consider_parting(cx);
        }
        self.dialling.reach(cx, &self.links, other)
    }

    fn space_changed(
        &mut self,
        cx: &mut Context<'_>,
        space: SpaceId,
        effects: BTreeSet<SpaceChange>,
    ) -> StoreResult<()> {
        let Some(roster) = Roster::load(&cx.txn, space)? else { return Ok(()) };
        let (is_member, size) = (roster.is_member(cx.me)?, roster.size());
        let (mut concerned, mut lacking, mut gained) = (Vec::new(), Vec::new(), Vec::new());
        let is_loose = effects.contains(&SpaceChange::Loose);
        if effects.contains(&SpaceChange::Described) {
            self.chores.schedule(cx, space, size);
        }
        if effects.iter().any(|effect| matches!(effect, SpaceChange::KeyWithheld(_))) {
            self.member_sync.ask_for_profiles(cx, &self.links, space)?;
        }
        for effect in effects {
            match effect {
                SpaceChange::Concerned(agent) => concerned.push(agent),
                SpaceChange::KeyLacking(key) => lacking.push(key),
                SpaceChange::KeyGained(key) => gained.push(key),
                SpaceChange::Loose | SpaceChange::Described | SpaceChange::KeyWithheld(_) => {}
            }
        }
        if is_loose || !concerned.is_empty() {
            self.roster_changed(cx, space, &concerned)?;
            self.member_sync.resend_claims(cx, &self.links, &mut self.gossip, space, is_loose)?;
            self.dialling.rings.schedule_round(cx, space, size, None);
        }
        self.member_sync.trade_keys(cx, &self.links, space, &lacking, &gained)?;
        if is_member {
            joining::admitted(cx, space)?;
            own_profile::share_with_group(cx, space, false)?;
        }
        Ok(())
    }

    fn roster_changed(
        &mut self,
        cx: &mut Context<'_>,
        space: SpaceId,
        concerned: &[AgentId],
    ) -> StoreResult<()> {
        tracing::info!(?space, people = concerned.len(), "a roster has changed");
        self.dialling.consider_parting(cx);
        contact_hints::roster_changed(cx, space)?;
        if concerned.contains(&cx.me) {
            private::late_deletes::review(cx, space)?;
        }
        // If we have left, our own chain goes only to those who are still members.
        for author in concerned.iter().copied().chain([cx.me]) {
            cx.effects.review(None, Some(Topic { space: Space::Private(space), author }));
        }
        for &author in concerned {
            self.gossip.adopt(cx, &mut self.dialling, author)?;
            self.gossip.offer(author);
        }
        Ok(())
    }
}
