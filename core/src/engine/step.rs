//! One step of the engine, and the way that a block takes through it: into the lace, then to the
//! rules of its space, and at the end of the step to `sync`.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use rand::RngExt;

use super::addresses::Gossip;
use super::{DEVICE, Engine, Env, Output};
use crate::block::{Block, Draft};
use crate::codec;
use crate::context::Context;
use crate::id::{AgentId, BlockId, DeviceId, Space, SpaceId, Topic};
use crate::lace::{self, Held, Inserted, quota};
use crate::private::{self, Members};
use crate::social::group::{self, Duty};
use crate::social::{self, Body, Effect, Followers};
use crate::store::{Stored, Txn};
use crate::sync::{Access, Audience, Origin, Review};
use crate::time::Timestamp;
use crate::wire::Parcel;

pub(super) struct Step<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) cx: Context<'a>,
    pub(super) reviews: BTreeSet<Review>,
    pub(super) effects: BTreeMap<SpaceId, BTreeSet<private::Effect>>,
    pub(super) gossip: Gossip,
    /// Messages received in this step, which may call for echoes.
    pub(super) arrived: Vec<BlockId>,
    /// Messages whose amendments may call for echoes: everyone's, or this person's.
    pub(super) amended: BTreeSet<(BlockId, Option<AgentId>)>,
    pub(super) duties: Vec<Duty>,
}

/// The audience of every space.
pub(super) struct Audiences(Followers, Members);

impl Audience for Audiences {
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> Stored<Vec<Topic>> {
        Ok([self.0.topics(txn, peer)?, self.1.topics(txn, peer)?].concat())
    }

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> Stored<Access> {
        match topic.space {
            Space::Public => self.0.access(txn, peer, topic),
            Space::Private(_) => self.1.access(txn, peer, topic),
        }
    }
}

impl<'a> Step<'a> {
    pub(super) fn new<'e: 'a>(engine: &'a mut Engine, env: Env<'e>) -> Self {
        let cx = Context::new(&engine.identity, env);
        let (reviews, effects, gossip, arrived, amended, duties) = Default::default();
        Self { engine, cx, reviews, effects, gossip, arrived, amended, duties }
    }

    /// Does all that follows from what has happened in this step, and whatever has come due.
    pub(super) fn finish(mut self) -> Stored<Output> {
        let now = self.cx.now.uptime;
        self.defer_or_resume()?;
        self.echo_responses()?;
        for duty in std::mem::take(&mut self.duties) {
            self.fulfil(duty)?;
        }
        self.echo_amendments()?;
        self.pay_debts()?;
        self.keep_books()?;
        while let Some(friend) = self.engine.referrals.pop_due(now) {
            self.refer(friend)?;
        }
        while let Some(space) = self.engine.presentations.pop_due(now) {
            self.present(space, true)?;
        }
        self.spread()?;
        self.engine.sync.run_timers(&mut self.cx)?;
        self.run_link_timers()?;
        self.gossip()?;
        self.seek_files()?;
        self.share_notes()?;
        self.leave_keepsakes()?;

        let Engine { outbox, shelf, links, device, .. } = self.engine;
        outbox.run_timers(&mut self.cx, links, *device)?;
        if shelf.deadline().is_some_and(|sweep| sweep <= now) {
            shelf.sweep(&mut self.cx, links)?;
        }
        let Context { txn, actions, changes, .. } = self.cx;
        Ok(Output { batch: txn.into_batch(), actions, changes })
    }

    /// Lets `sync` act on the blocks gained so far, once it knows who may now have them.
    pub(super) fn spread(&mut self) -> Stored<()> {
        self.settle_spaces()?;
        let audience = self.audience();
        if !self.reviews.is_empty() {
            self.review_files();
        }
        for review in std::mem::take(&mut self.reviews) {
            self.engine.sync.review(&mut self.cx, &audience, review)?;
        }
        self.engine.sync.spread(&mut self.cx)
    }

    pub(super) fn audience(&self) -> Audiences {
        Audiences(Followers { me: self.cx.me }, Members { me: self.cx.me })
    }

    /// Writes a public block that claims to be from `time`.
    pub(super) fn write(&mut self, body: &Body, time: Timestamp) -> Stored<BlockId> {
        let chain = Topic::public(self.cx.me).on(self.engine.device);
        let draft = lace::draft(&mut self.cx.txn, chain, body.is_content(), time)?;
        self.append(Draft { body: codec::encode(body).into(), ..draft })
    }

    pub(super) fn append(&mut self, draft: Draft) -> Stored<BlockId> {
        let held = lace::append(&mut self.cx.txn, &self.cx.identity, draft, self.cx.now.wall)?;
        self.engine.sync.gained(&mut self.cx, &held, Origin::Written)?;
        self.interpret(&held)?;
        Ok(held.block.id())
    }

    /// Takes in blocks from a peer or an envelope, and any that were waiting for them.
    pub(super) fn take(&mut self, origin: Origin, parcels: Vec<Parcel<Block>>) -> Stored<()> {
        let mut offered: Vec<_> =
            parcels.into_iter().rev().map(|parcel| (origin, parcel)).collect();
        while let Some((origin, Parcel { block, age })) = offered.pop() {
            let (chain, link) = (block.header().chain, origin.link());
            if link.is_some_and(|link| !self.engine.sync.accepts(link, chain.topic)) {
                continue;
            }
            let is_duplicate = match lace::insert(
                &mut self.cx.txn,
                block,
                age.map(Duration::from_millis),
                self.cx.now.wall,
            )? {
                Inserted::New { held, forks } => {
                    if (chain.topic.author, chain.device) == (self.cx.me, self.engine.device) {
                        self.move_to_new_device()?;
                    }
                    if chain.topic == Topic::public(self.cx.me)
                        && !matches!(origin, Origin::Pushed(_))
                    {
                        self.recall();
                    }
                    self.cx.changes.people |= forks;
                    self.engine.sync.gained(&mut self.cx, &held, origin)?;
                    self.interpret_received(&held)?;
                    let released = self.engine.waiting.release(held.block.id()).into_iter();
                    offered.extend(released.map(|(link, parcel)| (Origin::Pushed(link), parcel)));
                    false
                }
                Inserted::Body(held) => {
                    self.engine.sync.completed(&mut self.cx, chain);
                    self.interpret_received(&held)?;
                    false
                }
                Inserted::Early(block) => {
                    link.is_some_and(|link| !self.engine.waiting.park(link, Parcel { block, age }))
                }
                Inserted::Duplicate => link.is_some(),
                Inserted::Paused => {
                    self.cx.changes.people = true;
                    self.reviews.insert(Review { peer: None, topic: Some(chain.topic) });
                    false
                }
            };
            self.engine.traffic.duplicate_blocks += u64::from(is_duplicate);
        }
        Ok(())
    }

    /// There is a block on a chain of ours that we did not write: this folder was copied, or rolled
    /// back. Writing on would fork the chain again, so we leave it as it is.
    fn move_to_new_device(&mut self) -> Stored<()> {
        let device = DeviceId::from_bytes(self.cx.rng.random());
        self.engine.device = device;
        DEVICE.put(&mut self.cx.txn, &(), &device);
        for (link, _) in self.engine.links.all() {
            self.engine.links.say_hello(&mut self.cx, link, device);
        }
        self.explore()
    }

    fn interpret_received(&mut self, held: &Held) -> Stored<()> {
        let author = held.block.author();
        if author != self.cx.me && quota::enforce(&mut self.cx.txn, author, self.engine.quota)? {
            self.cx.changes.people = true;
            self.reviews.insert(Review { peer: None, topic: None });
        }
        let message = self.interpret(held)?;
        self.arrived.extend(message);
        Ok(())
    }

    /// Applies the rules of its space to a block, and returns any message that may call for echoes.
    fn interpret(&mut self, held: &Held) -> Stored<Option<BlockId>> {
        if let Space::Private(space) = held.block.header().chain.topic.space {
            return self.interpret_private(space, held).map(|()| None);
        }
        match social::apply(&mut self.cx, held)? {
            Effect::Nothing => {}
            Effect::Amendment(by, target) => _ = self.amended.insert((target, Some(by))),
            Effect::Group => self.duties.extend(group::apply(&mut self.cx, held)?),
            Effect::Follow(followee) => self.follow_changed(&held.block, followee)?,
            Effect::Post => self.cx.changes.messages = true,
            Effect::InThread(id) => {
                self.cx.changes.messages = true;
                return Ok(Some(id));
            }
        }
        Ok(None)
    }
}
