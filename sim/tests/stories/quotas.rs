//! How much of one person is held, and how many people one can follow.

use cordial_core::block::{Block, Draft};
use cordial_core::store::Store;
use cordial_core::view::Concern;
use cordial_core::wire::{Frame, GroupFrame};
use cordial_core::{AgentId, Command, DeviceId, Space, SpaceId, Timestamp, Topic, limits};
use cordial_sim::{Who, World};

use crate::{SECOND, handmade, line, pushed, refusal};

fn set_quota(world: &mut World, who: Who, mib: &str) {
    world.act(who, Command::Configure { key: "author-quota".into(), value: mib.into() });
}

/// Writes posts of 32 KiB, which with their headers take a little more.
fn post_long(world: &mut World, who: Who, count: usize) {
    world.act(who, Command::Post(vec!["x".repeat(limits::TEXT_BYTES).into(); count]));
    world.settle();
}

#[test]
fn an_author_past_the_quota_is_paused_visibly_until_it_is_raised() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    assert_eq!(world.query(bob).settings().unwrap().author_quota, 1024);
    set_quota(&mut world, bob, "1");
    post_long(&mut world, ann, 31);
    assert!(world.feed(bob).len() == 31 && !world.sees(bob, ann).paused);

    post_long(&mut world, ann, 1);
    post_long(&mut world, ann, 40);
    let chat = world.direct(ann, bob);
    world.say(ann, chat, "In private");
    world.post(cat, "From Cat");
    post_long(&mut world, bob, 40);
    assert_eq!((world.feed(bob).len(), world.chat(bob, chat).len()), (32 + 1 + 40, 0));
    assert!(world.sees(bob, ann).paused && world.sees(bob, ann).over_quota);
    let over_quota = world.query(bob).over_quota().unwrap();
    assert_eq!(Vec::from_iter(over_quota.iter().map(|it| &it.label)), ["Ann"]);
    world.check_silence();

    set_quota(&mut world, bob, "3");
    world.settle();
    assert_eq!((world.feed(bob).len(), world.chat(bob, chat).len()), (72 + 1 + 40, 1));
    assert!(!world.sees(bob, ann).paused);
}

#[test]
fn one_chain_too_many_pauses_its_author() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    // Ann has one chain already.
    for device in 0..=u8::try_from(limits::CHAINS - 1).unwrap() {
        assert!(!world.sees(bob, ann).paused);
        world.inject(ann, bob, pushed(handmade(&world, ann, device, false, vec![200])));
        world.pass(SECOND / 10);
    }
    assert!(world.sees(bob, ann).paused && !world.sees(bob, ann).over_quota);
}

#[test]
fn the_limit_of_people_can_be_followed_and_no_more() {
    let mut world = World::unchecked(1);
    let ann = world.person("Ann");
    let follow = |number: usize| {
        Command::Follow(AgentId::from_bytes(blake3::hash(&number.to_be_bytes()).into()))
    };
    (0..limits::FOLLOWS).for_each(|number| _ = world.act(ann, follow(number)));
    assert_eq!(
        refusal(&mut world, ann, follow(limits::FOLLOWS)),
        "the list of people you follow can have at most 5000 people"
    );
}

/// Ann tells Bob of a group that she has founded alone, in an act of so many bytes.
fn bring_group(world: &mut World, [ann, bob]: [Who; 2], number: u128, bytes: usize) {
    let nonce = number.to_be_bytes();
    let material = [&world.id(ann).as_bytes()[..], &nonce].concat();
    let space = SpaceId::from_bytes(blake3::derive_key("cordial v1 private group id", &material));
    let chain = Topic { space: Space::Private(space), author: world.id(ann) }
        .on(DeviceId::from_bytes([1; 8]));
    let (time, body) =
        (Timestamp::default(), [&[0, 0, 0][..], &nonce, &vec![0; bytes]].concat().into());
    let draft = Draft { chain, previous: None, time, pointers: Vec::new(), deletable: false, body };
    let act = Block::sign(draft, world.identity(ann)).raw().clone();
    world.inject(ann, bob, Frame::Group(space, GroupFrame::Acts(vec![act])));
    world.pass(SECOND / 10);
}

#[test]
fn nobody_fills_a_store_with_groups_or_with_acts_that_are_on_no_chain() {
    const GROUPS: u8 = 70;
    for (bytes, most) in [(0, limits::GROUPS_BROUGHT), (200 << 10, 6)] {
        let (mut world, people @ [_, bob]) = line(["Ann", "Bob"]);
        set_quota(&mut world, bob, "1");
        (0..most as u128 + 5).for_each(|number| bring_group(&mut world, people, number, bytes));
        let store = world.copy_store(bob);
        let groups =
            store.range_from(&[GROUPS]).take_while(|it| it.as_ref().unwrap().0[0] == GROUPS);
        assert_eq!(groups.count(), most);
    }
}

#[test]
fn reactions_that_no_longer_stand_are_judged_a_page_at_a_time() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let post = world.post(ann, "Plums");
    world.settle();
    for emoji in ["👍", "🎉"].iter().cycle().take(2100) {
        world.react(bob, post, emoji);
    }
    world.settle();
    let first = world.query(ann).notifications(None, 9).unwrap();
    let second = world.query(ann).notifications(first.next, 9).unwrap();
    assert!(first.items.len() == 1 && first.next.is_some());
    assert_eq!(second.items[0].concern, Concern::Follow);
}
