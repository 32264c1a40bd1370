//! The paper's implementation mapping, from a run of real engines to a run of the [`Oracle`].
//!
//! A blocklace maps to the set of its blocks, each reduced to its id, creator, predecessor and
//! payload. The blocks that an engine holds are read from its store after each step, so the check
//! does not rely on what the engine reports.

use std::collections::BTreeMap;

use cordial_core::block::{Block, Header};
use cordial_core::wire::Frame;
use cordial_core::{Action, AgentId, BlockId, ChainId, Position, Retention, Space, SpaceId, Topic};

use super::{Who, World};
use crate::{Conduct, Oracle, Payload, SimpleBlock, Violation};

#[derive(Default)]
pub(super) struct Mapping {
    pub(super) oracle: Oracle,
    places: BTreeMap<BlockId, (ChainId, Position)>,
    /// The greatest length of each chain that each agent has ever held.
    longest: BTreeMap<(AgentId, ChainId), u64>,
    /// The blocks that each computer lacked right under one that it held, after its last step.
    floors: BTreeMap<Who, Vec<(ChainId, Position)>>,
}

impl World {
    /// Panics unless every running, honest computer holds every block that it is owed, with its
    /// body and its signature. Returns how many blocks were owed, counted once for each friend who has them.
    pub fn check_liveness(&mut self) -> usize {
        for who in
            self.everyone().into_iter().filter(|who| self.is_running(*who)).collect::<Vec<_>>()
        {
            let (history, now) =
                (self.expect_ok(self.query(who).settings()).history, self.wall_time(who));
            let kept =
                if let Retention::For(time) = history { time.as_millis() as u64 } else { u64::MAX };
            self.mapping
                .iter_mut()
                .for_each(|it| it.oracle.set_horizon(who.0, now.as_millis().saturating_sub(kept)));
        }
        let Mapping { oracle, places, .. } =
            self.mapping.as_ref().expect("this world has an oracle");
        let is_correct =
            |who: &Who| self.is_running(*who) && self.computers[who.0].conduct == Conduct::Honest;
        let correct: Vec<_> =
            self.everyone().into_iter().filter(is_correct).map(|who| who.0).collect();
        if let Err(violation @ Violation::Owed(p, q, id)) = oracle.check_liveness(&correct) {
            let (place, p_sees, q_sees) =
                (places[&id], self.sees(Who(p), Who(q)), self.sees(Who(q), Who(p)));
            self.fail(format_args!(
                "{violation}\nit is at {place:?}\n{p} sees {p_sees:?}\n{q} sees {q_sees:?}"
            ));
        }

        let block =
            |p, (chain, position)| self.expect_ok(self.query(Who(p)).block(chain, position));
        let check = |&(p, q, id): &(usize, usize, BlockId)| {
            let [Some(ours), Some(theirs)] = [p, q].map(|at| block(at, places[&id])) else {
                return;
            };
            if ours.body().is_none() && theirs.body().is_some() && self.is_signed(&theirs) {
                self.fail(format_args!(
                    "liveness: {p} never got the body of {id:?} from {q}\nit is at {:?}",
                    places[&id]
                ));
            } else if ours.raw().signature != theirs.raw().signature
                && self.is_signed(&theirs)
                && theirs.body().is_some()
            {
                self.fail(format_args!("liveness: {p} never got the signature of {id:?} from {q}"));
            }
        };
        oracle.owed(&correct).inspect(check).count()
    }

    fn is_signed(&self, block: &Block) -> bool {
        block.raw().clone().verify(&self.network.signatures).is_ok()
    }

    /// The blocks of `author` that a computer holds, each after its predecessor.
    pub fn blocks_by(&self, who: Who, author: Who) -> Vec<Block> {
        self.walk(who, &[author], |_| false, &[])
    }

    pub(super) fn map_restart(&mut self, who: Who) {
        let Some(mut mapping) = self.mapping.take() else { return };
        let held = self.walk(who, &self.everyone(), |_| false, &[]);
        mapping.oracle.reset(who.0, held.iter().map(Block::id));
        mapping.floors.insert(who, self.floors(who));
        self.mapping = Some(mapping);
    }

    pub(super) fn map_arrival(&mut self, from: Who, to: Who, frame: &Frame<Block>) {
        let Some(mapping) = &mut self.mapping else { return };
        frame
            .parcels()
            .iter()
            .for_each(|parcel| mapping.oracle.arrive(from.0, to.0, parcel.block.id()));
    }

    pub(super) fn map_step(&mut self, who: Who, has_written: bool, actions: &[Action]) {
        let Some(mut mapping) = self.mapping.take() else { return };
        let gained = if has_written {
            let floors = mapping.floors.insert(who, self.floors(who)).unwrap_or_default();
            self.walk(who, &self.everyone(), |id| mapping.oracle.holds(who.0, id), &floors)
        } else {
            Vec::new()
        };
        // Other people's blocks go to the oracle first. If a received block causes an echo, the
        // engine writes the echo in the same step, after that block.
        let (own, others): (Vec<_>, Vec<_>) =
            gained.into_iter().partition(|block| block.author() == self.id(who));
        for block in others.into_iter().chain(own) {
            mapping
                .oracle
                .gain(who.0, simplify(&block))
                .unwrap_or_else(|violation| self.fail(violation));
            let (chain, position) = (block.header().chain, block.position());
            mapping.places.insert(block.id(), (chain, position));
            let longest = mapping.longest.entry((self.id(who), chain)).or_default();
            *longest = position.index.length().max(*longest);
        }

        for action in actions {
            let Action::Send { link, frame, .. } = action else { continue };
            let Some(end) = self.computers[who.0].links.get(link) else { continue };
            for parcel in frame.parcels() {
                let header = Header::read(&parcel.block.header);
                match header.map(|header| header.chain.topic) {
                    Some(Topic { space: Space::Private(space), .. }) => {
                        self.check_membership(who, end.peer, space)
                    }
                    Some(Topic { space: Space::Inbox, author }) if author == self.id(end.peer) => {}
                    // That includes a block of an inbox, which the oracle lets nobody send.
                    _ => {
                        let sent = mapping.oracle.send(who.0, end.peer.0, parcel.block.id());
                        sent.unwrap_or_else(|violation| self.fail(violation));
                    }
                }
            }
        }
        self.check_knowledge(who, &mapping);
        self.mapping = Some(mapping);
    }

    /// Panics unless `to` is the same person as `from`, or a member of `space` according to `from`.
    /// The paper has no private spaces, so the oracle cannot check who is sent their blocks.
    fn check_membership(&self, from: Who, to: Who, space: SpaceId) {
        if self.id(from) != self.id(to) && !self.sees_as_member(from, space, to) {
            self.fail(format_args!("safety: {} sent a block of {space:?} to {}", from.0, to.0));
        }
    }

    /// Panics if `who` believes that a peer holds more of a public chain than the peer has ever
    /// held. The paper's "p knows that q knows b" must be true, or p would never push b to q. Peers
    /// that lie are left out.
    fn check_knowledge(&self, who: Who, mapping: &Mapping) {
        let query = self.query(who);
        for (link, peer) in self
            .links(who)
            .into_iter()
            .filter(|(_, peer)| self.computers[peer.0].conduct != Conduct::Lies)
        {
            for (chain, believed) in
                query.beliefs(link).filter(|(chain, _)| chain.topic.space == Space::Public)
            {
                let truth = mapping.longest.get(&(self.id(peer), chain)).copied().unwrap_or(0);
                if believed > truth {
                    self.fail(format_args!("knowledge: {} believes that {} has {believed} blocks of {chain:?}, not {truth}", who.0, peer.0));
                }
            }
        }
    }

    fn floors(&self, who: Who) -> Vec<(ChainId, Position)> {
        self.expect_ok(self.query(who).floors())
    }

    /// The public blocks of `authors` that `who` holds, found by walking back from each head and each of the
    /// `former_floors`, until a block is `known`. Only a floor that the engine names may end the walk early.
    fn walk(
        &self,
        who: Who,
        authors: &[Who],
        known: impl Fn(BlockId) -> bool,
        former_floors: &[(ChainId, Position)],
    ) -> Vec<Block> {
        let (query, floors, mut found) = (self.query(who), self.floors(who), BTreeMap::new());
        let heads = authors
            .iter()
            .flat_map(|&author| self.expect_ok(query.heads(Topic::public(self.id(author)))));
        for (chain, start) in heads.chain(former_floors.iter().copied()) {
            let mut next = Some(start).filter(|_| chain.topic.space == Space::Public);
            while let Some(position) = next.filter(|position| {
                !known(position.id)
                    && !found.contains_key(position)
                    && !floors.contains(&(chain, *position))
            }) {
                let block = self.expect_ok(query.block(chain, position));
                let block = block.unwrap_or_else(|| {
                    self.fail(format_args!("safety: {} has a gap at {position:?}", who.0))
                });
                next = block.predecessor();
                found.insert(position, block);
            }
        }
        found.into_values().collect()
    }
}

/// The two bodies that the paper's rule depends on: a follow and an unfollow. They are decoded by
/// the documented format, without the engine's help.
#[derive(minicbor::Decode)]
#[cbor(flat)]
enum Following {
    #[n(1)]
    Begins(#[n(0)] AgentId),
    #[n(2)]
    Ends(#[n(0)] AgentId),
}

fn simplify(block: &Block) -> SimpleBlock {
    let follow =
        |whom, ceased| Payload::Follow { whom, time: block.header().time.as_millis(), ceased };
    let payload = match block.body().map(|body| minicbor::decode(body)) {
        Some(Ok(Following::Begins(whom))) => follow(whom, false),
        Some(Ok(Following::Ends(whom))) => follow(whom, true),
        _ => Payload::Other,
    };
    SimpleBlock {
        id: block.id(),
        author: block.author(),
        previous: block.header().previous,
        time: block.header().time.as_millis(),
        payload,
    }
}
