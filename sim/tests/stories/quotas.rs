//! How much of one person is held, and how many people one can follow.

use cordial_core::{AgentId, Command, limits};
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
    assert_eq!(world.query(bob).over_quota().unwrap(), ["Ann"]);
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
