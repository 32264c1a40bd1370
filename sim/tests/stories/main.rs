//! Stories about Ann, Bob and their friends, on real engines in the simulator. The oracle checks
//! every step, up to any frame that a story makes by hand.
#![allow(clippy::unwrap_used)]

mod amendments;
mod bundles;
mod carrying;
mod clocks;
mod codecs;
mod coins;
mod deletes;
mod devices;
mod dissemination;
mod files;
mod finding;
mod forks;
mod groups;
mod invites;
mod joining;
mod ledgers;
mod links;
mod moves;
mod outcasts;
mod people;
mod public_groups;
mod quotas;
mod repairs;
mod restores;
mod rogues;
mod rosters;
mod routers;
mod secrecy;
mod seeds;
mod social;

use std::time::Duration;

use cordial_core::block::{Block, Draft, RawBlock};
use cordial_core::store::Store;
use cordial_core::view::SpaceKind;
use cordial_core::wire::{Frame, Parcel};
use cordial_core::{BlockId, Command, DeviceId, SpaceId, Timestamp, Topic};
use cordial_sim::{Who, World};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(60 * 60);
const NOTHING: [&str; 0] = [];

/// People who are each friends with the next, and in step.
fn line<const N: usize>(names: [&str; N]) -> (World, [Who; N]) {
    let mut world = World::new(1);
    let people = world.people(names);
    world.befriend(&people);
    world.settle();
    (world, people)
}

/// People who are each friends with the first, and with nobody else.
fn star<const N: usize>(names: [&str; N]) -> (World, [Who; N]) {
    let mut world = World::new(1);
    let people = world.people(names);
    people[1..].iter().for_each(|&friend| world.befriend(&[people[0], friend]));
    world.settle();
    (world, people)
}

/// A star whose centre has made the private group "Family" of them all, with every frame tapped.
fn family<const N: usize>(names: [&str; N]) -> (World, [Who; N], SpaceId) {
    let (mut world, people) = star(names);
    world.tap();
    let group = world.group(people[0], "Family", &people[1..]);
    world.settle();
    (world, people, group)
}

/// Ann's post, which Bob has reposted, and then Cat. Dan follows only Cat.
fn reposted_twice(text: &str) -> (World, [Who; 4], BlockId) {
    let (mut world, people @ [ann, bob, cat, _]) = line(["Ann", "Bob", "Cat", "Dan"]);
    let post = world.post(ann, text);
    for echoer in [bob, cat] {
        world.settle();
        world.echo(echoer, post);
    }
    world.settle();
    (world, people, post)
}

/// The same three people in each kind of place, with a message of Bob's there. Bob and Cat are
/// friends of Ann's alone, who has made the place. The direct chat is Bob's with Ann, who stands for Cat.
fn in_each_place(story: impl Fn(&mut World, [Who; 3], BlockId)) {
    for kind in
        [SpaceKind::Feed, SpaceKind::PublicGroup, SpaceKind::PrivateGroup, SpaceKind::Direct]
    {
        println!("in {kind:?}");
        let (mut world, [ann, bob, mut cat]) = star(["Ann", "Bob", "Cat"]);
        let chat = match kind {
            SpaceKind::PublicGroup => Some(world.public_group(ann, "Club", &[bob, cat])),
            SpaceKind::PrivateGroup => Some(world.group(ann, "Family", &[bob, cat])),
            SpaceKind::Direct => {
                cat = ann;
                world.sees(bob, ann).chat
            }
            _ => None,
        };
        let post = world.post(ann, "What is ripe?");
        world.settle();
        let id = match chat {
            Some(chat) => world.say(bob, chat, "The plums are"),
            None => world.respond(bob, post, "The plums are"),
        };
        world.settle();
        story(&mut world, [ann, bob, cat], id);
    }
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

fn is_on_disk(world: &mut World, who: Who, part: &[u8]) -> bool {
    let store = world.copy_store(who);
    store
        .range_from(&[])
        .map(Result::unwrap)
        .any(|(key, value)| contains(&key, part) || contains(&value, part))
}

fn roles(world: &World, who: Who, group: SpaceId) -> Vec<String> {
    world.members(who, group).into_iter().map(|(name, role)| format!("{name} {role:?}")).collect()
}

/// Why a command is refused. It must have written nothing.
fn refusal(world: &mut World, who: Who, command: Command) -> String {
    let before = world.query(who).block_count().unwrap();
    let error = world.execute(who, command).unwrap_err();
    assert_eq!(world.query(who).block_count().unwrap(), before);
    error.to_string()
}

/// Ann, Bob, Cat and Dan. Ann is friends with Bob and Cat, who are friends with Dan, who follows Ann.
fn diamond() -> (World, [Who; 4]) {
    let (mut world, [ann, bob, dan, cat]) = line(["Ann", "Bob", "Dan", "Cat"]);
    world.befriend(&[cat, ann]);
    world.follow(dan, ann);
    world.settle();
    (world, [ann, bob, cat, dan])
}

/// The first block of a chain of `author`'s, with any body at all.
fn handmade(world: &World, author: Who, device: u8, deletable: bool, body: Vec<u8>) -> RawBlock {
    let draft = Draft {
        chain: Topic::public(world.id(author)).on(DeviceId::from_bytes([device; 8])),
        previous: None,
        time: Timestamp::from_millis(1_800_000_000_000),
        pointers: Vec::new(),
        deletable,
        body: body.into(),
    };
    Block::sign(draft, world.identity(author)).raw().clone()
}

fn pushed(block: RawBlock) -> Frame {
    Frame::Blocks(vec![Parcel { block, age: None }])
}
