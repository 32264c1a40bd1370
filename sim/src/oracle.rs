//! The paper's abstract protocol, Grassroots Dissemination, as a checker.
//!
//! A configuration is a set of simple blocks for each participant. Two transitions change it. In
//! Create, a participant makes a block. In Disseminate, a participant who needs a block obtains it
//! from a friend who has it. The paper does that in one step, "by magic". Here it is split into a
//! send and a gain, and each half is judged by the blocks that its participant holds at the time,
//! because news of an unfollow takes a while to arrive.
//!
//! The paper has a block gained only after its predecessor. Here it may also come from the newest end, and
//! so each chain is held as a few ranges. What is owed is restated for that in [`Oracle::owed`].
//!
//! This module uses nothing from the engine except its id types.

use std::collections::{BTreeMap, BTreeSet};

use cordial_core::{AgentId, BlockId};

/// A block, reduced to the parts that the abstract protocol knows of.
#[derive(Clone, Copy, Debug)]
pub struct SimpleBlock {
    /// The block's id.
    pub id: BlockId,
    /// Its creator.
    pub author: AgentId,
    /// The creator's block before it.
    pub previous: Option<BlockId>,
    /// The time that it claims, in milliseconds.
    pub time: u64,
    /// What it says.
    pub payload: Payload,
}

/// What a block says.
#[derive(Clone, Copy, Debug)]
pub enum Payload {
    /// The block's creator follows or unfollows `whom`. The latest time wins, and an unfollow wins
    /// a tie.
    Follow {
        /// The agent who is followed or unfollowed.
        whom: AgentId,
        /// The block's timestamp, in milliseconds.
        time: u64,
        /// Whether it is an unfollow.
        ceased: bool,
    },
    /// Anything else.
    Other,
}

/// Something that the protocol does not allow.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    /// Safety: a participant sent a block that it did not hold, or sent it to someone other than a
    /// friend who follows the block's author.
    #[error("safety: {0} sent {2:?} to {1}, who may not have it from them")]
    Sent(usize, usize, BlockId),
    /// Safety: a participant gained a block that it did not create, and that it either did not need
    /// or was not sent by a friend.
    #[error("safety: {0} gained {1:?}, which no friend sent or which it does not need")]
    Gained(usize, BlockId),
    /// Safety: a participant gained a block of its own agent's before its predecessor.
    #[error("safety: {0} gained its own {1:?} without its predecessor")]
    Gap(usize, BlockId),
    /// Liveness: a friend has a block that is needed, and it has not arrived.
    #[error("liveness: {0} never got {2:?} from {1}")]
    Owed(usize, usize, BlockId),
}

/// One participant's local state. An agent with two devices is two participants.
struct State {
    agent: AgentId,
    blocks: BTreeSet<BlockId>,
    /// For each follower and followee, the time of the latest follow or unfollow that this
    /// participant holds, and whether it is an unfollow.
    follows: BTreeMap<(AgentId, AgentId), (u64, bool)>,
    /// Who has sent each block to this participant.
    offers: BTreeMap<BlockId, BTreeSet<AgentId>>,
    /// The time before which it does without the blocks of people who do not follow it.
    horizon: u64,
}

impl State {
    fn knows_follow(&self, follower: AgentId, followee: AgentId) -> bool {
        follower == followee
            || self.follows.get(&(follower, followee)).is_some_and(|(_, ceased)| !ceased)
    }

    fn follows(&self, followee: AgentId) -> bool {
        self.knows_follow(self.agent, followee)
    }

    /// The paper's rule, which is the same for sender and receiver: this participant and `peer`
    /// share `author`'s blocks if they are friends and both follow `author`.
    fn shares(&self, peer: AgentId, author: AgentId) -> bool {
        self.follows(peer)
            && self.knows_follow(peer, self.agent)
            && self.follows(author)
            && self.knows_follow(peer, author)
    }

    fn add(&mut self, block: &SimpleBlock) {
        self.blocks.insert(block.id);
        if let Payload::Follow { whom, time, ceased } = block.payload {
            let latest = self.follows.entry((block.author, whom)).or_insert((time, ceased));
            *latest = (time, ceased).max(*latest);
        }
    }
}

/// A configuration, which takes only the transitions that the protocol allows.
#[derive(Default)]
pub struct Oracle {
    blocks: BTreeMap<BlockId, SimpleBlock>,
    states: Vec<State>,
    /// Each reader who has accepted a follow link, with its author and whoever it names to serve them.
    readers: BTreeSet<(AgentId, AgentId, AgentId)>,
}

impl Oracle {
    /// Adds a participant with no blocks. Participants are numbered from 0.
    pub fn join(&mut self, agent: AgentId) {
        self.states.push(State {
            agent,
            blocks: Default::default(),
            follows: BTreeMap::new(),
            offers: BTreeMap::new(),
            horizon: 0,
        });
    }

    /// Has `p` do without the blocks from before `horizon`, unless their author follows it.
    pub fn set_horizon(&mut self, p: usize, horizon: u64) {
        self.states[p].horizon = horizon;
    }

    /// Lets `host` send `p`'s agent the blocks of `author`, whose follow link `p` has. The paper has no readers.
    pub fn subscribe(&mut self, p: usize, author: AgentId, host: AgentId) {
        self.readers.insert((self.states[p].agent, author, host));
    }

    /// Whether `p` holds a block.
    pub fn holds(&self, p: usize, id: BlockId) -> bool {
        self.states[p].blocks.contains(&id)
    }

    /// Checks the first half of Disseminate: that `p` may send the block to `q`.
    pub fn send(&self, p: usize, q: usize, id: BlockId) -> Result<(), Violation> {
        let (sender, peer) = (&self.states[p], self.states[q].agent);
        let allowed = self.holds(p, id) && {
            let author = self.blocks[&id].author;
            // There are two exceptions to the paper's rule. A peer whom the sender has ever
            // followed is handed back the peer's own blocks. And the sender's own blocks also go to
            // a peer when only one of the two follows the other, or to a former friend, who may not
            // have heard of the unfollow yet.
            let me = sender.agent;
            let half_a_friend = sender.follows(peer) || sender.knows_follow(peer, me);
            let was_a_friend =
                [(me, peer), (peer, me)].iter().all(|pair| sender.follows.contains_key(pair));
            sender.shares(peer, author)
                || self.readers.contains(&(peer, author, me))
                || author == peer && sender.follows.contains_key(&(me, peer))
                || author == me && (half_a_friend || was_a_friend)
        };
        allowed.then_some(()).ok_or(Violation::Sent(p, q, id))
    }

    /// Records that a block sent by `p` has reached `q`, who may or may not store it.
    pub fn arrive(&mut self, p: usize, q: usize, id: BlockId) {
        let sender = self.states[p].agent;
        self.states[q].offers.entry(id).or_default().insert(sender);
    }

    /// Checks and records that `p` has gained a block, by Create or by the second half of
    /// Disseminate.
    pub fn gain(&mut self, p: usize, block: SimpleBlock) -> Result<(), Violation> {
        let state = &mut self.states[p];
        if block.author == state.agent
            && block.previous.is_some_and(|previous| !state.blocks.contains(&previous))
        {
            return Err(Violation::Gap(p, block.id));
        }
        let allowed_from = |sender: &AgentId| {
            // An exception to the paper's rule: a participant takes a sender's own blocks if it has
            // ever followed that sender.
            let is_senders_own =
                block.author == *sender && state.follows.contains_key(&(state.agent, *sender));
            let is_served = self.readers.contains(&(state.agent, block.author, *sender));
            state.shares(*sender, block.author) || is_senders_own || is_served
        };
        let is_disseminated =
            state.offers.get(&block.id).is_some_and(|senders| senders.iter().any(allowed_from));
        // A participant may always gain its own agent's block, which is either new, or was created
        // earlier and has been handed back.
        if block.author != state.agent && !is_disseminated {
            return Err(Violation::Gained(p, block.id));
        }
        state.add(&block);
        self.blocks.insert(block.id, block);
        Ok(())
    }

    /// Replaces `p`'s state with the `blocks` that its disk holds after a restart. The paper has no
    /// such transition.
    pub fn reset(&mut self, p: usize, blocks: impl IntoIterator<Item = BlockId>) {
        let state = &mut self.states[p];
        (state.blocks, state.follows, state.offers) = Default::default();
        blocks.into_iter().for_each(|id| state.add(&self.blocks[&id]));
    }

    /// Each block that one of the `correct` participants must eventually obtain from another, as
    /// (receiver, holder, block).
    ///
    /// Only pairs of friends are considered. Once every pair has shared its blocks, those blocks
    /// have also crossed every path of friends who follow their author.
    ///
    /// There are two exceptions. Of an author who does not follow it, a participant with a horizon is owed no
    /// block that claims a time before that, nor any that precedes such a block. And its own agent's blocks are owed
    /// only by a friend who has all before them.
    pub fn owed<'a>(
        &'a self,
        correct: &'a [usize],
    ) -> impl Iterator<Item = (usize, usize, BlockId)> {
        let pairs = correct.iter().flat_map(|&p| correct.iter().map(move |&q| (p, q)));
        let are_friends = |&(p, q): &(usize, usize)| {
            let (one, other) = (&self.states[p], &self.states[q]);
            one.agent != other.agent && one.follows(other.agent) && other.follows(one.agent)
        };
        pairs.filter(are_friends).flat_map(move |(p, q)| {
            let both_follow = move |id: &&BlockId| {
                [p, q].iter().all(|&at| self.states[at].follows(self.blocks[id].author))
            };
            let (held, excused) = (&self.states[q].blocks, self.excused(p, q));
            held.iter()
                .filter(both_follow)
                .filter(move |id| !excused.contains(id))
                .map(move |id| (p, q, *id))
        })
    }

    /// The blocks of `q`'s that `p` can do without.
    fn excused(&self, p: usize, q: usize) -> BTreeSet<BlockId> {
        let (reader, holder, mut excused) = (&self.states[p], &self.states[q], BTreeSet::new());
        let back_from = |id: BlockId| {
            std::iter::successors(self.blocks.get(&id), |it| self.blocks.get(&it.previous?))
        };
        for block in holder.blocks.iter().map(|id| &self.blocks[id]) {
            let is_rooted = || back_from(block.id).all(|it| holder.blocks.contains(&it.id));
            if block.author == reader.agent && !is_rooted() {
                excused.insert(block.id);
            }
        }
        let knows_a_follow =
            |author| author == holder.agent || reader.knows_follow(author, reader.agent);
        for old in
            self.blocks.values().filter(|it| it.time < reader.horizon && !knows_a_follow(it.author))
        {
            let earlier: Vec<_> =
                back_from(old.id).map(|it| it.id).take_while(|id| !excused.contains(id)).collect();
            excused.extend(earlier);
        }
        excused
    }

    /// Checks that every owed block has arrived. Call it once the faults have stopped and enough
    /// time has passed.
    pub fn check_liveness(&self, correct: &[usize]) -> Result<(), Violation> {
        let missing = self.owed(correct).find(|&(p, _, id)| !self.holds(p, id));
        missing.map_or(Ok(()), |(p, q, id)| Err(Violation::Owed(p, q, id)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANN: usize = 0;
    const BOB: usize = 1;
    const CAT: usize = 2;

    fn agent(p: usize) -> AgentId {
        AgentId::from_bytes([p as u8; 32])
    }

    fn create(oracle: &mut Oracle, p: usize, payload: Payload) -> SimpleBlock {
        let id = BlockId::from_bytes([oracle.blocks.len() as u8; 32]);
        let block = SimpleBlock { id, author: agent(p), previous: None, time: 0, payload };
        oracle.gain(p, block).unwrap();
        block
    }

    fn follow(oracle: &mut Oracle, p: usize, q: usize) -> SimpleBlock {
        create(oracle, p, Payload::Follow { whom: agent(q), time: 0, ceased: false })
    }

    fn pass(oracle: &mut Oracle, p: usize, q: usize, block: SimpleBlock) -> Result<(), Violation> {
        oracle.send(p, q, block.id)?;
        oracle.arrive(p, q, block.id);
        oracle.gain(q, block)
    }

    /// Ann and Bob are friends, and so are Bob and Cat. Bob has a post of Ann's.
    fn line() -> (Oracle, SimpleBlock) {
        let mut oracle = Oracle::default();
        (0..3).for_each(|p| oracle.join(agent(p)));
        for (p, q) in [(ANN, BOB), (BOB, CAT)] {
            let (there, back) = (follow(&mut oracle, p, q), follow(&mut oracle, q, p));
            pass(&mut oracle, p, q, there).and(pass(&mut oracle, q, p, back)).unwrap();
        }
        let bobs_follow_of_ann = oracle.blocks[&BlockId::from_bytes([1; 32])];
        pass(&mut oracle, BOB, CAT, bobs_follow_of_ann).unwrap();
        let post = create(&mut oracle, ANN, Payload::Other);
        pass(&mut oracle, ANN, BOB, post).unwrap();
        (oracle, post)
    }

    #[test]
    fn a_block_may_be_relayed_only_to_a_follower_of_its_author() {
        let (mut oracle, post) = line();
        assert_eq!(oracle.send(BOB, CAT, post.id), Err(Violation::Sent(BOB, CAT, post.id)));
        oracle.arrive(BOB, CAT, post.id);
        assert_eq!(oracle.gain(CAT, post), Err(Violation::Gained(CAT, post.id)));

        let follow = follow(&mut oracle, CAT, ANN);
        pass(&mut oracle, CAT, BOB, follow).unwrap();
        assert_eq!(pass(&mut oracle, BOB, CAT, post), Ok(()));
    }

    #[test]
    fn no_block_is_gained_unsent_and_ones_own_come_in_order() {
        let (mut oracle, post) = line();
        let unsent = create(&mut oracle, ANN, Payload::Other);
        assert_eq!(oracle.gain(BOB, unsent), Err(Violation::Gained(BOB, unsent.id)));
        let next =
            SimpleBlock { id: BlockId::from_bytes([99; 32]), previous: Some(unsent.id), ..post };
        oracle.gain(ANN, next).unwrap();
        assert_eq!(pass(&mut oracle, ANN, BOB, next), Ok(()));
        oracle.join(agent(ANN));
        assert_eq!(oracle.gain(3, next), Err(Violation::Gap(3, next.id)));
    }

    #[test]
    fn a_horizon_excuses_old_blocks_and_those_before_them_but_none_of_a_friends() {
        let (mut oracle, first) = line();
        follow(&mut oracle, CAT, ANN);
        let mut previous = first.id;
        let [early, old, new] = [(70, 9), (71, 1), (72, 9)].map(|(id, time)| {
            let block = SimpleBlock {
                id: BlockId::from_bytes([id; 32]),
                previous: Some(previous),
                time,
                ..first
            };
            oracle.gain(ANN, block).and(pass(&mut oracle, ANN, BOB, block)).unwrap();
            previous = block.id;
            block.id
        });
        [BOB, CAT].into_iter().for_each(|p| oracle.set_horizon(p, 5));
        let is_owed = |p, id| oracle.owed(&[ANN, BOB, CAT]).any(|owed| (owed.0, owed.2) == (p, id));
        assert_eq!([early, old, new].map(|id| is_owed(CAT, id)), [false, false, true]);
        assert_eq!([early, old, new].map(|id| is_owed(BOB, id)), [true; 3]);
    }

    #[test]
    fn a_block_is_owed_from_the_moment_its_author_is_followed() {
        let (mut oracle, post) = line();
        let is_owed =
            |oracle: &Oracle| oracle.owed(&[BOB, CAT]).any(|owed| owed == (CAT, BOB, post.id));
        assert!(!is_owed(&oracle));
        follow(&mut oracle, CAT, ANN);
        assert!(is_owed(&oracle));
        assert!(matches!(oracle.check_liveness(&[BOB, CAT]), Err(Violation::Owed(..))));
    }
}
