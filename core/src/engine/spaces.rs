//! Writing in private spaces, and what the engine does about things that happen in them.

use std::collections::BTreeSet;
use std::time::Duration;

use super::step::Step;
use crate::block::{Block, Draft};
use crate::context::Context;
use crate::id::{AgentId, BlockId, Index, Space, SpaceId, Topic};
use crate::invite::joining;
use crate::lace::{self, Chain, Held};
use crate::notes::leads;
use crate::private::keys::{self, Opened};
use crate::private::{Body, Content, Deed, Effect, Intake, Roster, content, direct, roster};
use crate::social::profile;
use crate::store::{Stored, Table, Tag};
use crate::sync::Review;
use crate::time::Timestamp;
use crate::{chat, codec, limits};

/// Which of our profiles each group has been given.
const PRESENTED: Table<SpaceId, BlockId> = Table::new(Tag::Presented);
/// How many groups each person has been the first to tell us of, and the bytes of the acts that they brought.
const BROUGHT: Table<AgentId, (usize, u64)> = Table::new(Tag::Brought);

/// How long a newcomer waits for the group's key, before making another for everyone.
const KEY_PATIENCE: Duration = Duration::from_secs(30);

impl Step<'_> {
    /// Writes an act, which claims a time no earlier than `earliest`.
    pub(super) fn act_at(
        &mut self,
        space: SpaceId,
        deed: Deed,
        earliest: Timestamp,
    ) -> Stored<BlockId> {
        let after = Roster::load(&self.cx.txn, space)?.map(|r| r.heads()).unwrap_or_default();
        self.write_in(space, false, earliest, |_, _| Body::Act { after, deed })
    }

    pub(super) fn act(&mut self, space: SpaceId, deed: Deed) -> Stored<BlockId> {
        self.act_at(space, deed, self.cx.now.wall)
    }

    /// Writes sealed content, which claims a time no earlier than `earliest`.
    pub(super) fn say_at(
        &mut self,
        space: SpaceId,
        said: &Content,
        earliest: Timestamp,
    ) -> Stored<BlockId> {
        let key = self.key(space)?;
        self.write_in(space, said.is_deletable(), earliest, |cx, draft| {
            content::seal(cx.rng, &key, draft, said)
        })
    }

    pub(super) fn say(&mut self, space: SpaceId, said: &Content) -> Stored<BlockId> {
        self.say_at(space, said, self.cx.now.wall)
    }

    /// The key to seal with, which is made now if none is fit.
    pub(super) fn key(&mut self, space: SpaceId) -> Stored<Opened> {
        let (me, txn) = (self.cx.me, &self.cx.txn);
        if let Some(key) = keys::current(txn, &self.cx.identity, space)? {
            return Ok(key);
        }
        let (after, others): (_, Vec<_>) = match Roster::load(txn, space)? {
            Some(roster) => {
                (roster.heads(), roster.members()?.into_iter().map(|(m, _)| m).collect())
            }
            None => (Vec::new(), direct::partner(txn, space)?.into_iter().collect()),
        };
        let members = [me].into_iter().chain(others.into_iter().filter(|other| *other != me));
        let key = keys::make(self.cx.rng, space, after, members);
        let id = self.write_in(space, false, self.cx.now.wall, |_, _| Body::Key(key))?;
        keys::get(&self.cx.txn, &self.cx.identity, space, id)?.ok_or_else(|| Tag::Keys.damaged())
    }

    fn write_in(
        &mut self,
        space: SpaceId,
        deletable: bool,
        earliest: Timestamp,
        body: impl FnOnce(&mut Context<'_>, &Draft) -> Body,
    ) -> Stored<BlockId> {
        let chain =
            Topic { space: Space::Private(space), author: self.cx.me }.on(self.engine.device);
        let time = chat::next_time(&self.cx.txn, space, self.cx.now.wall)?.max(earliest);
        let mut draft = lace::draft(&mut self.cx.txn, chain, deletable, time)?;
        draft.body = codec::encode(&body(&mut self.cx, &draft)).into();
        let id = self.append(draft)?;
        self.engine.outbox.wrote(&mut self.cx, &self.engine.links, space)?;
        Ok(id)
    }

    pub(super) fn interpret_private(&mut self, space: SpaceId, held: &Held) -> Stored<()> {
        if held.slot.index == Index::FIRST {
            self.offer_address(held.block.author(), None);
        }
        self.take_in(space, |intake| intake.block(held))
    }

    pub(super) fn take_in(
        &mut self,
        space: SpaceId,
        take: impl FnOnce(&mut Intake<'_, '_>) -> Stored<()>,
    ) -> Stored<()> {
        let mut intake = Intake::new(&mut self.cx, space);
        take(&mut intake)?;
        let effects = intake.finish()?;
        if !effects.is_empty() {
            self.effects.entry(space).or_default().extend(effects);
        }
        Ok(())
    }

    /// Takes acts that `sender` has brought ahead of their chains. Those are on no chain that a quota
    /// counts, so each sender has one more for them.
    pub(super) fn take_acts(
        &mut self,
        space: SpaceId,
        acts: &[Block],
        sender: AgentId,
    ) -> Stored<()> {
        let (groups, mut bytes) = BROUGHT.get_or_default(&self.cx.txn, &sender)?;
        let (is_new, before) = (Roster::load(&self.cx.txn, space)?.is_none(), bytes);
        let is_spent = bytes > u64::from(self.engine.quota) << 20
            || is_new && groups >= limits::GROUPS_BROUGHT;
        if is_spent && sender != self.cx.me {
            return Ok(());
        }
        self.take_in(space, |intake| {
            acts.iter().try_for_each(|act| {
                bytes += if intake.act(act, sender)? { act.raw().size() as u64 } else { 0 };
                Ok(())
            })
        })?;
        if bytes > before {
            BROUGHT.put(&mut self.cx.txn, &sender, &(groups + usize::from(is_new), bytes));
        }
        Ok(())
    }

    /// Acts on all that has happened in private spaces so far, and on what that causes in turn.
    pub(super) fn settle_spaces(&mut self) -> Stored<()> {
        while let Some((space, effects)) = self.effects.pop_first() {
            let Some(roster) = Roster::load(&self.cx.txn, space)? else { continue };
            let (role, size) = (roster.standing(self.cx.me)?.role(), roster.size());
            let (mut concerned, mut lacking, mut gained) =
                <(BTreeSet<_>, Vec<_>, Vec<_>)>::default();
            let loose = effects.contains(&Effect::Loose);
            for effect in effects {
                match effect {
                    Effect::Concerned(agent) => _ = concerned.insert(agent),
                    Effect::KeyLacking(key) => lacking.push(key),
                    Effect::KeyGained(key) => gained.push(key),
                    Effect::Loose | Effect::Named => {}
                }
            }
            if loose || !concerned.is_empty() {
                self.roster_changed(space, &concerned)?;
                self.restate(space, loose)?;
                self.engine.rings.stir(&self.cx, space, size, None);
            }
            self.trade_keys(space, &lacking, &gained)?;
            if role.is_some() {
                // Until the group's own name has come, the invite's keeps it in the list.
                if joining::get(&self.cx.txn, space)?.is_some()
                    && content::title(&self.cx.txn, &self.cx.identity, space)?.is_some()
                {
                    joining::end(&mut self.cx.txn, space);
                }
                self.present(space, false)?;
            }
        }
        Ok(())
    }

    fn roster_changed(&mut self, space: SpaceId, concerned: &BTreeSet<AgentId>) -> Stored<()> {
        self.consider_parting();
        leads::roster_changed(&mut self.cx, space)?;
        // If we have left, our own chain goes only to those who are still members.
        for &author in concerned.iter().chain([&self.cx.me]) {
            let topic = Topic { space: Space::Private(space), author };
            self.reviews.insert(Review { peer: None, topic: Some(topic) });
        }
        for &author in concerned {
            self.adopt_address(author)?;
            self.offer_address(author, None);
        }
        Ok(())
    }

    /// Gives every group our latest profile.
    pub(super) fn present_everywhere(&mut self) -> Stored<()> {
        let spaces: Vec<_> = roster::all(&self.cx.txn)?.iter().map(Roster::space).collect();
        spaces.into_iter().try_for_each(|space| self.present(space, false))
    }

    /// Gives a group our profile, if it lacks it. Writing there shows the members our address, so
    /// in a large group that we never asked to join, it waits until we have something to say.
    pub(super) fn present(&mut self, space: SpaceId, without_delay: bool) -> Stored<()> {
        let (me, txn) = (self.cx.me, &self.cx.txn);
        let (Some(roster), Some(profile)) =
            (Roster::load(txn, space)?, profile::get(txn, me)?.into_block())
        else {
            return Ok(());
        };
        if PRESENTED.get(txn, &space)? == Some(profile.id()) || !roster.is_member(me)? {
            return Ok(());
        }
        let has_written = !Chain::all_of(txn, roster.topic(me))?.is_empty();
        if !without_delay
            && !has_written
            && roster.size() > limits::SMALL_GROUP
            && !roster.has_asked(me)?
        {
            return Ok(());
        }
        if !without_delay && keys::current(txn, &self.cx.identity, space)?.is_none() {
            self.engine.presentations.no_later_than(space, self.cx.after(KEY_PATIENCE));
            return Ok(());
        }
        self.engine.presentations.cancel(space);
        PRESENTED.put(&mut self.cx.txn, &space, &profile.id());
        self.say(space, &Content::Profile(profile.into())).map(drop)
    }
}
