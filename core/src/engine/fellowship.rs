//! Links between the members of a private group.
//!
//! A group's chains flow only where both sides take both for members. Each side says whether it
//! does, and where they differ, each sends the acts that the other lacks and may have. That is how
//! a newcomer learns of a group, a stranger proves to be a member, and someone hears that they are
//! out.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;

use super::step::Step;
use crate::block::{Block, RawBlock};
use crate::id::{AgentId, BlockId, SpaceId};
use crate::invite::joining;
use crate::limits;
use crate::link::{self, LinkId, Reach};
use crate::notes::leads;
use crate::private::{Members, Roster, keys, roster};
use crate::social::follow;
use crate::store::Stored;
use crate::sync::Review;
use crate::wire::{self, Channel, Frame, GroupFrame};

/// Who takes both for members, on each link and in each group that has been spoken of there.
pub(super) type Accords = BTreeMap<(SpaceId, LinkId), Accord>;

#[derive(Default)]
pub(super) struct Accord {
    ours: bool,
    theirs: bool,
    /// Keys that they lack, and that we do not have yet.
    owed_keys: BTreeSet<BlockId>,
}

impl Step<'_> {
    pub(super) fn group_frame(
        &mut self,
        from @ (link, agent, _): (LinkId, AgentId, SocketAddr),
        space: SpaceId,
        frame: GroupFrame<Block>,
    ) -> Stored<()> {
        match frame {
            GroupFrame::Join { token, consent, profile } => {
                self.applied(from, space, (token, consent, profile))
            }
            GroupFrame::Answer(answer) => self.join_answered(agent, space, answer),
            GroupFrame::Stance { fellows, asks, landmarks } => {
                self.hear_stance(link, agent, space, fellows, &landmarks)?;
                if asks { self.state(link, agent, space, false) } else { Ok(()) }
            }
            GroupFrame::Acts(acts) => {
                // A new group comes only from a friend, or from someone whom an invite or a note names.
                let is_welcome = Roster::load(&self.cx.txn, space)?.is_some()
                    || follow::follows(&self.cx.txn, self.cx.me, agent)?
                    || leads::sought(&self.cx)?.contains(&(space, agent))
                    || joining::get(&self.cx.txn, space)?.is_some_and(|j| j.hosts.contains(&agent));
                if is_welcome { self.take_acts(space, &acts, agent) } else { Ok(()) }
            }
            GroupFrame::Lacks(ids) => {
                let Some(accord) = self.engine.accords.get_mut(&(space, link)).filter(|a| a.ours)
                else {
                    return Ok(());
                };
                let room = limits::KEYS_ASKED.saturating_sub(accord.owed_keys.len());
                accord.owed_keys.extend(ids.iter().take(room));
                self.give_keys(link, agent, space, &ids)
            }
            GroupFrame::Keys(wraps) => {
                self.take_in(space, |intake| {
                    wraps.iter().try_for_each(|(id, key)| intake.key(*id, key))
                })?;
                // A full answer may have been to the first part of a longer list.
                if wraps.len() >= limits::KEYS_ASKED {
                    self.ask_for_keys(link, space)
                } else {
                    Ok(())
                }
            }
        }
    }

    /// Names the groups that we share with a new peer.
    pub(super) fn greet_fellow(&mut self, link: LinkId, agent: AgentId) -> Stored<()> {
        for (space, size) in self.groups_with(agent)? {
            self.engine.rings.stir(&self.cx, space, size, None);
        }
        for space in roster::all(&self.cx.txn)?.iter().map(Roster::space).collect::<Vec<_>>() {
            if self.are_fellows(space, agent)? {
                self.state(link, agent, space, true)?;
            }
        }
        Ok(())
    }

    /// The roster has changed, which may change our stance with any peer, or sway one who differs.
    /// An act that came `loose` has to be offered to those who agree, too.
    pub(super) fn restate(&mut self, space: SpaceId, loose: bool) -> Stored<()> {
        for (link, agent) in self.engine.links.established().collect::<Vec<_>>() {
            let fellows = self.are_fellows(space, agent)?;
            let accord = self.engine.accords.get(&(space, link));
            let (ours, theirs) =
                accord.map_or((false, false), |accord| (accord.ours, accord.theirs));
            if fellows != ours {
                self.reviews.insert(Review { peer: Some(agent), topic: None });
            }
            if fellows != ours || fellows != theirs || fellows && loose {
                self.state(link, agent, space, true)?;
            }
        }
        Ok(())
    }

    fn state(&mut self, link: LinkId, agent: AgentId, space: SpaceId, asks: bool) -> Stored<()> {
        let fellows = self.are_fellows(space, agent)?;
        // Someone whom no act names cannot tell whether we have ever heard of the group.
        let roster = Roster::load(&self.cx.txn, space)?;
        let landmarks =
            roster.map(|roster| roster.landmarks(agent)).transpose()?.unwrap_or_default();
        self.tell(link, space, GroupFrame::Stance { fellows, asks, landmarks });
        self.agree(link, space, |accord| accord.ours = fellows)
    }

    fn hear_stance(
        &mut self,
        link: LinkId,
        agent: AgentId,
        space: SpaceId,
        fellows: bool,
        landmarks: &[BlockId],
    ) -> Stored<()> {
        let Some(roster) = Roster::load(&self.cx.txn, space)? else { return Ok(()) };
        let acts = match agent == self.cx.me {
            true => roster.acts_after(landmarks)?,
            false => roster.acts_for(agent, landmarks)?,
        };
        if !fellows || !self.are_fellows(space, agent)? || roster.has_loose(&acts)? {
            wire::pages(acts, RawBlock::size)
                .into_iter()
                .for_each(|acts| self.tell(link, space, GroupFrame::Acts(acts)));
        }
        self.agree(link, space, |accord| accord.theirs = fellows)
    }

    /// Once both sides agree, each says which keys and addresses it lacks.
    fn agree(
        &mut self,
        link: LinkId,
        space: SpaceId,
        change: impl FnOnce(&mut Accord),
    ) -> Stored<()> {
        let mut accord = self.engine.accords.remove(&(space, link)).unwrap_or_default();
        let had_agreed = accord.ours && accord.theirs;
        change(&mut accord);
        let agrees = accord.ours && accord.theirs;
        if accord.ours || accord.theirs {
            self.engine.accords.insert((space, link), accord);
        }
        if agrees && !had_agreed {
            self.compare_addresses(link, false);
            self.ask_for_keys(link, space)?;
            if let Some(link) = self.engine.links.get(link) {
                leads::member_met(&mut self.cx, space, link.agent)?;
            }
        }
        Ok(())
    }

    fn ask_for_keys(&mut self, link: LinkId, space: SpaceId) -> Stored<()> {
        let mut ids = keys::lacking(&self.cx.txn, space)?;
        ids.truncate(limits::KEYS_ASKED);
        if !ids.is_empty() {
            self.tell(link, space, GroupFrame::Lacks(ids));
        }
        Ok(())
    }

    /// Asks our fellows for the keys that are `lacking`, and gives them any of the `gained` that
    /// they have asked for.
    pub(super) fn trade_keys(
        &mut self,
        space: SpaceId,
        lacking: &[BlockId],
        gained: &[BlockId],
    ) -> Stored<()> {
        for (link, agent) in self.engine.links.established().collect::<Vec<_>>() {
            if self.engine.accords.get(&(space, link)).is_some_and(|a| a.ours && a.theirs) {
                if !lacking.is_empty() {
                    self.tell(link, space, GroupFrame::Lacks(lacking.to_vec()));
                }
                self.give_keys(link, agent, space, gained)?;
            }
        }
        Ok(())
    }

    fn give_keys(
        &mut self,
        link: LinkId,
        agent: AgentId,
        space: SpaceId,
        ids: &[BlockId],
    ) -> Stored<()> {
        if ids.is_empty() || !self.are_fellows(space, agent)? {
            return Ok(());
        }
        let Some(accord) = self.engine.accords.get_mut(&(space, link)) else { return Ok(()) };
        let owed: BTreeSet<_> =
            ids.iter().copied().filter(|id| accord.owed_keys.contains(id)).collect();
        let wraps = keys::wrap_for(&mut self.cx, space, owed, agent)?;
        wraps.iter().for_each(|(id, _)| _ = accord.owed_keys.remove(id));
        if !wraps.is_empty() {
            self.tell(link, space, GroupFrame::Keys(wraps));
        }
        Ok(())
    }

    fn tell(&mut self, link: LinkId, space: SpaceId, frame: GroupFrame) {
        self.cx.send(link, Channel::Control, Frame::Group(space, frame));
    }

    fn are_fellows(&self, space: SpaceId, agent: AgentId) -> Stored<bool> {
        let Some(roster) = Roster::load(&self.cx.txn, space)? else { return Ok(false) };
        Members { me: self.cx.me }.shares_all(&roster, agent)
    }

    /// The groups that `agent` is in and that we have business in, with their sizes.
    pub(super) fn groups_with(&self, agent: AgentId) -> Stored<Vec<(SpaceId, usize)>> {
        let mut groups = Vec::new();
        for roster in roster::all(&self.cx.txn)? {
            if roster.is_member(agent)? && self.has_business_in(&roster)? {
                groups.push((roster.space(), roster.size()));
            }
        }
        Ok(groups)
    }

    fn has_business_in(&self, roster: &Roster<'_>) -> Stored<bool> {
        let me = self.cx.me;
        Ok(roster.is_member(me)? || Members { me }.is_parting(&self.cx.txn, roster)?)
    }

    /// Dials the members whom we should be linked with, and ends links that nobody needs.
    pub(super) fn link_in(&mut self, space: SpaceId) -> Stored<()> {
        let Some(roster) = Roster::load(&self.cx.txn, space)? else { return Ok(()) };
        let linked: BTreeMap<_, _> =
            self.engine.links.established().map(|(l, agent)| (agent, l)).collect();
        let (mut others, mut guests) = (Vec::new(), Vec::new());
        let members = if self.has_business_in(&roster)? { roster.members()? } else { Vec::new() };
        for (member, _) in members.into_iter().filter(|(member, _)| *member != self.cx.me) {
            let reach = if let Some(&link) = linked.get(&member) {
                guests.extend((!self.is_dialled_anyway(member)?).then_some((link, member)));
                Reach::Linked
            } else if link::addresses(&self.cx.txn, member)?.is_empty()
                || self.is_followed(member)?
            {
                Reach::Passive
            } else {
                Reach::Dialable
            };
            others.push((member, reach));
        }
        for member in self.engine.rings.round(&mut self.cx, space, others) {
            self.dial_once(member)?;
        }

        // A link that they made may be one that they depend on, so it goes only to make room.
        guests.retain(|(_, member)| !self.engine.rings.keeps(*member));
        guests.sort_unstable();
        let crowded = guests.len().saturating_sub(limits::FELLOW_LINKS);
        for (at, (link, _)) in guests.into_iter().enumerate() {
            if at < crowded || self.engine.links.get(link).is_some_and(|link| link.is_ours) {
                self.close(link)?;
            }
        }
        Ok(())
    }
}
