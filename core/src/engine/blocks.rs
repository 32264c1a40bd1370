//! The way that a block takes, be it written here or received: into the lace, to `sync`, and to the
//! rules of its space.

use std::time::Duration;

use rand::RngExt;

use super::DEVICE;
use super::step::Step;
use crate::block::{Block, Draft};
use crate::codec;
use crate::id::{BlockId, DeviceId, Space, Topic};
use crate::lace::{self, Held, Inserted, quota};
use crate::social::{self, Body, Effect, group};
use crate::store::Stored;
use crate::sync::{Origin, Review};
use crate::time::Timestamp;
use crate::wire::Parcel;

impl Step<'_> {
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
