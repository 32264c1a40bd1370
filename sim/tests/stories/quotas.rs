//! Limits on how much of one person's data a node stores, and on how many people it can follow.

use cordial_core::store::Store;
use cordial_core::view::NotificationKind;
use cordial_core::wire::{Frame, GroupFrame};
use cordial_core::{AgentId, Command, Space, SpaceId, limits};
use cordial_sim::{Who, World};

use minicbor::bytes::ByteArray;

use crate::by_hand::{handmade_in, roster_change};
use crate::{SECOND, line, refusal};

fn set_quota(world: &mut World, who: Who, mib: &str) {
    world.act(who, Command::Configure { key: "author-quota".into(), value: mib.into() });
}

/// Writes `count` posts with 32 KiB of text. With its header, each takes a little more than that.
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

/// Ann sends Bob the founding roster change of a new group that has only her in it. The change is
/// padded with `bytes` bytes.
fn bring_group(world: &mut World, [ann, bob]: [Who; 2], number: u128, bytes: usize) {
    let nonce = number.to_be_bytes();
    let material = [&world.id(ann).as_bytes()[..], &nonce].concat();
    let space = SpaceId::from_bytes(blake3::derive_key("cordial v1 private group id", &material));
    let mut body = roster_change(&[], (0, ByteArray::from(nonce)), false);
    body.resize(body.len() + bytes, 0);
    let change = handmade_in(world, (Space::Private(space), ann, 1), false, body);
    world.inject(ann, bob, Frame::Group(space, GroupFrame::RosterChanges(vec![change])));
    world.pass(SECOND / 10);
}

#[test]
fn nobody_fills_a_store_with_groups_or_with_roster_changes_that_are_on_no_chain() {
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
fn superseded_reactions_are_checked_a_page_at_a_time() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let post = world.post(ann, "Plums");
    world.act(ann, Command::Configure { key: "echo-responses".into(), value: "false".into() });
    world.settle();
    for emoji in ["👍", "🎉"].iter().cycle().take(2100) {
        world.react(bob, post, emoji);
        world.pass(SECOND / 10);
    }
    world.settle();
    let first = world.query(ann).notifications(None, 9).unwrap();
    let second = world.query(ann).notifications(first.next, 9).unwrap();
    assert!(first.items.len() == 1 && first.next.is_some());
    assert_eq!(second.items[0].concern, NotificationKind::Follow);
}
