//! What dissemination costs on a given graph of friendships.

use std::time::Duration;

use cordial_core::block::Block;
use cordial_core::store::Store;
use cordial_core::wire::{Frame, Parcel};

use crate::{Conditions, Cost, Graph, Who, World, all_to_all};

/// The time over which everyone comes online, and over which everyone writes one post.
const ROUND: Duration = Duration::from_secs(60);

/// How often blocks were received.
#[derive(Clone, Copy, Debug)]
pub struct Copies {
    /// Blocks that a computer gained from others.
    pub delivered: u64,
    /// Blocks that a computer received, duplicates included.
    pub received: u64,
    /// Frames sent after everyone had caught up.
    pub frames_in_step: u64,
}

impl Copies {
    /// Copies received for each block delivered.
    pub fn ratio(&self) -> f64 {
        self.received as f64 / self.delivered as f64
    }
}

/// Measures how many copies of each block are received. Everyone follows everyone and writes
/// `posts` posts, each round of them within one second. Returns the copies of the history (the
/// profiles and follows), and then of the posts.
///
/// All pairs follow each other and so are friends, but only the pairs in `graph` can reach each
/// other.
///
/// It panics unless everyone gets every block.
pub fn copies(graph: &Graph, posts: usize, loss: f64) -> [Copies; 2] {
    let mut world = World::unchecked(0);
    world.set_weather(Conditions { loss, ..Conditions::default() });
    let people = populate(&mut world, graph);
    world.route_only(graph.edges().map(|edge| edge.map(|n| people[n])));
    for &who in &people {
        people.iter().for_each(|&whom| world.follow(who, whom));
    }
    let mut before = (0, 0);
    let mut measure = |world: &mut World| {
        world.settle();
        let sum = |world: &World, of: fn(&World, Who) -> u64| {
            people.iter().map(|&who| of(world, who)).sum::<u64>()
        };
        let frames = |world: &World, who| world.sent(who).frames;
        // An inbox goes to nobody, so only public blocks count.
        let public = |&who: &Who| {
            people.iter().map(|&by| world.blocks_by(who, by).len() as u64).sum::<u64>()
        };
        let (held, received, frames_before) =
            (people.iter().map(public).sum::<u64>(), sum(world, received), sum(world, frames));
        world.settle();
        let written: u64 = people.iter().map(|&who| world.blocks_by(who, who).len() as u64).sum();
        if held != written * people.len() as u64 {
            world.fail(format_args!("{held} blocks are held, where each should hold all {written}. Is the graph connected?"));
        }
        let (delivered, copies) = (held - written - before.0, received - before.1);
        before = (held - written, received);
        Copies { delivered, received: copies, frames_in_step: sum(world, frames) - frames_before }
    };
    go_online(&mut world, &people);
    let history = measure(&mut world);
    post_in_rounds(&mut world, &people, posts, Duration::from_secs(1));
    [history, measure(&mut world)]
}

/// The cost to each agent of a population, under both protocols.
#[derive(Clone, Debug)]
pub struct Scale {
    /// Under Cordial.
    pub cordial: Vec<Cost>,
    /// Under All-to-All, for the very same blocks.
    pub all_to_all: Vec<Cost>,
    /// The bytes of all Cordial's disclosures.
    pub disclosure_bytes: u64,
}

/// Measures the cost to each agent when everyone follows their friends, comes online, and writes
/// `posts` posts.
///
/// It panics unless everyone then holds exactly their own blocks and their friends'.
pub fn scale(graph: &Graph, posts: usize) -> Scale {
    let mut world = World::unchecked(0);
    let people = populate(&mut world, graph);
    go_online(&mut world, &people);
    world.settle();
    post_in_rounds(&mut world, &people, posts, ROUND);
    world.settle();

    let sizes: Vec<_> = people.iter().map(|&who| own_sizes(&world, who)).collect();
    let mut cost = |(n, &who): (usize, &Who)| {
        let followed: usize =
            graph.friends(n).iter().chain([&n]).map(|&author| sizes[author].len()).sum();
        let blocks = held(&world, who);
        if blocks != followed as u64 {
            world.fail(format_args!("{who:?} holds {blocks} blocks, and follows {followed}"));
        }
        let store = world.copy_store(who);
        let bytes_stored = store
            .range_from(&[])
            .flatten()
            .map(|(key, value)| (key.len() + value.len()) as u64)
            .sum();
        Cost { blocks, bytes_stored, bytes_sent: world.sent(who).bytes }
    };
    let cordial = people.iter().enumerate().map(&mut cost).collect();
    let disclosure_bytes = people.iter().map(|&who| world.sent(who).disclosure_bytes).sum();
    Scale { cordial, all_to_all: all_to_all::run(&sizes), disclosure_bytes }
}

/// Creates the people of `graph`, and has each follow their friends. No time passes, so no link
/// forms yet.
fn populate(world: &mut World, graph: &Graph) -> Vec<Who> {
    let people: Vec<_> = (0..graph.people()).map(|n| world.person(&format!("Agent {n}"))).collect();
    for (n, &who) in people.iter().enumerate() {
        graph.friends(n).iter().for_each(|&friend| world.follow_at_address(who, people[friend]));
    }
    people
}

fn go_online(world: &mut World, people: &[Who]) {
    people.iter().for_each(|&who| world.stop(who));
    for &who in people {
        world.pass(ROUND.div_f64(people.len() as f64));
        world.start(who);
    }
}

fn post_in_rounds(world: &mut World, people: &[Who], posts: usize, round: Duration) {
    for &who in std::iter::repeat_n(people, posts).flatten() {
        world.post_many(who, 1);
        world.pass(round.div_f64(people.len() as f64));
    }
}

fn held(world: &World, who: Who) -> u64 {
    world.query(who).block_count().unwrap_or_else(|error| world.fail(error))
}

fn received(world: &World, who: Who) -> u64 {
    let traffic = world.engine(who).traffic();
    traffic.blocks_by_datagram + traffic.blocks_by_stream
}

/// The size on the wire of each block that `who` has written.
fn own_sizes(world: &World, who: Who) -> Vec<u64> {
    let size = |block: Block| {
        Frame::Blocks(vec![Parcel { block: block.raw().clone(), age: None }]).encode().len()
    };
    world.blocks_by(who, who).into_iter().map(|block| size(block) as u64).collect()
}
