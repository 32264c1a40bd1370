//! One step of the engine, and the way that a block takes through it: into the lace, then to the
//! social rules, and at the end of the step to `sync`.

use std::collections::BTreeSet;
use std::time::Duration;

use rand::RngExt;

use super::{Changes, DEVICE, Engine, Env, Output};
use crate::block::Block;
use crate::context::Context;
use crate::id::{AgentId, BlockId, ChainId, DeviceId, Topic};
use crate::invite::introduction;
use crate::lace::{self, Held, Inserted};
use crate::link::LinkId;
use crate::social::{self, Body, Effect, Followers, echo, farewell, follow};
use crate::store::{Stored, Txn};
use crate::sync::{Origin, Review};
use crate::time::Timestamp;
use crate::wire::Parcel;
use crate::{Settings, codec};

pub(super) struct Step<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) cx: Context<'a>,
    reviews: BTreeSet<Review>,
    /// Messages received in this step, which may call for echoes.
    arrived: Vec<BlockId>,
}

impl<'a> Step<'a> {
    pub(super) fn new<'e: 'a>(engine: &'a mut Engine, env: Env<'e>) -> Self {
        let Env { store, now, rng } = env;
        let (txn, changes) = (Txn::new(store), Changes::default());
        let cx = Context { me: engine.id(), now, rng, txn, actions: Vec::new(), changes };
        Self { engine, cx, reviews: BTreeSet::new(), arrived: Vec::new() }
    }

    /// Does all that follows from what has happened in this step, and whatever has come due.
    pub(super) fn finish(mut self) -> Stored<Output> {
        self.echo_responses()?;
        self.spread()?;
        self.engine.sync.run_timers(&mut self.cx)?;
        self.run_link_timers()?;
        let Context { txn, actions, changes, .. } = self.cx;
        Ok(Output { batch: txn.into_batch(), actions, changes })
    }

    /// Lets `sync` act on the blocks gained so far, once it knows who may now have them.
    pub(super) fn spread(&mut self) -> Stored<()> {
        let audience = self.audience();
        for review in std::mem::take(&mut self.reviews) {
            self.engine.sync.review(&mut self.cx, &audience, review)?;
        }
        self.engine.sync.spread(&mut self.cx)
    }

    pub(super) fn audience(&self) -> Followers {
        Followers { me: self.cx.me }
    }

    /// Writes a public block that claims to be from `time`.
    pub(super) fn write(&mut self, body: &Body, time: Timestamp) -> Stored<BlockId> {
        let (chain, bytes) = (self.own_chain(), codec::encode(body).into());
        let Context { txn, now, .. } = &mut self.cx;
        let held = lace::append(
            txn,
            &self.engine.identity,
            chain,
            bytes,
            body.is_content(),
            time,
            now.wall,
        )?;
        self.engine.sync.gained(&mut self.cx, &held, Origin::Written)?;
        self.interpret(&held)?;
        Ok(held.block.id())
    }

    /// Takes in blocks from a peer, and any that were waiting for them.
    pub(super) fn take(
        &mut self,
        link: LinkId,
        origin: Origin,
        parcels: Vec<Parcel<Block>>,
    ) -> Stored<()> {
        let mut offered: Vec<_> =
            parcels.into_iter().rev().map(|parcel| (link, origin, parcel)).collect();
        while let Some((link, origin, Parcel { block, age })) = offered.pop() {
            let chain = block.header().chain;
            if !self.engine.sync.accepts(link, chain.topic) {
                continue;
            }
            match lace::insert(
                &mut self.cx.txn,
                block,
                age.map(Duration::from_millis),
                self.cx.now.wall,
            )? {
                Inserted::New { held, forks } => {
                    if chain == self.own_chain() {
                        self.move_to_new_device();
                    }
                    self.cx.changes.people |= forks;
                    self.engine.sync.gained(&mut self.cx, &held, origin)?;
                    self.interpret_received(&held)?;
                    let released = self.engine.waiting.release(held.block.id());
                    offered.extend(
                        released
                            .into_iter()
                            .map(|(link, parcel)| (link, Origin::Pushed(link), parcel)),
                    );
                }
                Inserted::Body(held) => {
                    self.engine.sync.completed(&mut self.cx, chain);
                    self.interpret_received(&held)?;
                }
                Inserted::Early(block) => {
                    let is_new = self.engine.waiting.park(link, Parcel { block, age });
                    self.engine.traffic.duplicate_blocks += u64::from(!is_new);
                }
                Inserted::Duplicate => self.engine.traffic.duplicate_blocks += 1,
                Inserted::Paused => {
                    self.cx.changes.people = true;
                    self.reviews.insert(Review { peer: None, topic: Some(chain.topic) });
                }
            }
        }
        Ok(())
    }

    fn own_chain(&self) -> ChainId {
        Topic::public(self.cx.me).on(self.engine.device)
    }

    /// There is a block on our chain that we did not write: this folder was copied, or rolled
    /// back. Writing on would fork the chain again, so we leave it as it is.
    fn move_to_new_device(&mut self) {
        let device = DeviceId::from_bytes(self.cx.rng.random());
        self.engine.device = device;
        DEVICE.put(&mut self.cx.txn, &(), &device);
        for (link, _) in self.engine.links.all() {
            self.engine.links.say_hello(&mut self.cx, link, device);
        }
    }

    fn interpret_received(&mut self, held: &Held) -> Stored<()> {
        let message = self.interpret(held)?;
        self.arrived.extend(message);
        Ok(())
    }

    /// Applies the social rules to a block, and returns the message that it brings, if any.
    fn interpret(&mut self, held: &Held) -> Stored<Option<BlockId>> {
        match social::apply(&mut self.cx.txn, held)? {
            Effect::Nothing => {}
            Effect::Profile => self.cx.changes |= Changes { messages: true, people: true },
            Effect::Follow(followee) => self.follow_changed(&held.block, followee)?,
            Effect::Message(id) => {
                self.cx.changes.messages = true;
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    fn follow_changed(&mut self, block: &Block, followee: AgentId) -> Stored<()> {
        let (me, follower) = (self.cx.me, block.author());
        let topic = Some(Topic::public(followee));
        if follower != me && followee != me {
            self.reviews.insert(Review { peer: Some(follower), topic });
            return Ok(());
        }

        let other = if follower == me { followee } else { follower };
        self.reviews.insert(Review { peer: Some(other), topic: None });
        self.cx.changes.people = true;
        let following = follow::follows(&self.cx.txn, follower, followee)?;
        if follower != me {
            return if following {
                introduction::followed_back(&mut self.cx.txn, other)
            } else {
                Ok(())
            };
        }
        self.reviews.insert(Review { peer: None, topic });
        self.cx.changes.messages = true;
        if !following {
            introduction::end(&mut self.cx.txn, other);
            farewell::begin(&mut self.cx.txn, other, block);
        }
        self.reach(other)
    }

    /// Ends our farewell to `agent`, if what they have disclosed on `link` shows that it arrived.
    pub(super) fn check_farewell(&mut self, link: LinkId, agent: AgentId) -> Stored<()> {
        if let Some((chain, unfollow)) = farewell::pending(&self.cx.txn, agent)?
            && self.engine.sync.has_disclosed(&self.cx.txn, link, chain, unfollow)?
        {
            farewell::end(&mut self.cx.txn, agent);
            self.reviews.insert(Review { peer: Some(agent), topic: Some(chain.topic) });
        }
        Ok(())
    }

    fn echo_responses(&mut self) -> Stored<()> {
        if self.arrived.is_empty() || !Settings::load(&self.cx.txn)?.echo_responses {
            return Ok(());
        }
        for id in std::mem::take(&mut self.arrived) {
            for body in echo::completions(&self.cx.txn, self.cx.rng, self.cx.me, id)? {
                self.write(&body, self.cx.now.wall)?;
            }
        }
        Ok(())
    }
}
