//! Follow links: readers whom the author does not follow, the friend who serves them, and removing one.

use cordial_core::view::{Delivery, Lapse, Reading};
use cordial_core::{Code, Command};
use cordial_sim::{Who, World};

use crate::{HOUR, MINUTE, NOTHING, SECOND, audience, is_located, line, refusal, shown};

fn followers(world: &World, who: Who) -> Vec<String> {
    world.query(who).followers().unwrap().into_iter().map(|person| person.name).collect()
}

fn reading(world: &World, who: Who, whom: Who) -> Reading {
    world.sees(who, whom).by_link.unwrap()
}

/// Ann, her always-on friend Bob, a stranger, and a link of Ann's that Bob serves.
fn hosted() -> (World, [Who; 3], Code) {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.configure(bob, "always-on", "true");
    world.settle();
    let (link, cat) = (world.follow_link(ann, Some(bob)), world.person("Cat"));
    world.settle();
    (world, [ann, bob, cat], link)
}

#[test]
fn readers_get_old_and_new_posts_and_are_not_followed_back() {
    let (mut world, [ann, bob]) = audience(["Ann", "Bob"]);
    world.post(ann, "Old");
    let (link, cat) = (world.follow_link(ann, None), world.person("Cat"));
    world.accept(cat, &link);
    world.pass(10 * SECOND);
    world.post(ann, "New");
    world.post(bob, "Not for Ann");
    world.pass(SECOND);
    assert_eq!(world.feed(cat), ["New", "Old"]);
    world.settle();
    assert_eq!(world.feed(ann), ["New", "Old"]);
    assert_eq!(followers(&world, ann), ["Bob", "Cat"]);
    assert_eq!(world.query(ann).requests().unwrap(), []);
    assert!(!world.sees(ann, cat).following && reading(&world, cat, ann).admitted);
    assert_eq!([ann, cat].map(|who| world.query(who).online().unwrap()), [0, 0]);
    world.check_silence();

    world.unfollow(bob, ann);
    world.settle();
    assert_eq!(followers(&world, ann), ["Cat"]);
}

#[test]
fn a_reader_gets_nothing_of_the_authors_friends() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (link, eve) = (world.follow_link(ann, None), world.person("Eve"));
    world.post(bob, "For Bob's friends");
    world.say(ann, world.direct(ann, bob), "Private");
    world.tap();
    world.accept(eve, &link);
    world.follow(eve, bob);
    world.settle();
    assert!(world.blocks_by(eve, bob).is_empty() && !is_located(&world, eve, bob));
    assert_eq!(world.query(eve).chats().unwrap(), []);
}

#[test]
fn a_removed_follower_gets_no_more_until_that_is_undone() {
    let (mut world, [ann, bob, eve]) = audience(["Ann", "Bob", "Eve"]);
    world.act(ann, Command::RemoveFollower(world.id(eve), true));
    world.post(ann, "Without Eve");
    world.pass(HOUR);
    assert_eq!((world.feed(bob).len(), world.feed(eve).len()), (1, 0));
    assert_eq!(followers(&world, ann), ["Bob"]);
    assert_eq!(reading(&world, eve, ann).refusal, Some(Lapse::Removed));

    world.act(ann, Command::RemoveFollower(world.id(eve), false));
    world.pass(HOUR);
    assert_eq!(world.feed(eve), ["Without Eve"]);
    assert_eq!(followers(&world, ann), ["Bob", "Eve"]);
}

#[test]
fn a_withdrawn_link_lets_nobody_new_in_and_keeps_its_readers() {
    let (mut world, [ann, bob]) = audience(["Ann", "Bob"]);
    let (link, cat) = (world.follow_link(ann, None), world.person("Cat"));
    world.act(ann, Command::Revoke(world.query(ann).invites().unwrap()[0].id));
    world.stop(bob);
    world.accept(cat, &link);
    world.post(ann, "Still here");
    world.start(bob);
    world.settle();
    assert_eq!((world.feed(bob).len(), world.feed(cat).len()), (1, 0));
    assert_eq!(reading(&world, cat, ann).refusal, Some(Lapse::Revoked));
}

#[test]
fn a_friend_serves_readers_and_carries_their_replies_while_the_author_is_away() {
    let (mut world, [ann, bob, cat], link) = hosted();
    assert_eq!(link.addresses, world.interfaces(bob));
    let post = world.post(ann, "News");
    world.post(bob, "Bob's own");
    world.settle();
    world.stop(ann);
    world.tap();
    world.accept(cat, &link);
    world.settle();
    assert_eq!(world.feed(cat), ["News"]);
    let thanks = world.respond(cat, post, "Thanks");
    world.settle();
    world.stop(cat);
    world.start(ann);
    world.settle();
    assert_eq!(world.thread(ann, post), ["News", "Thanks"]);
    assert_eq!(
        (followers(&world, ann), followers(&world, bob)),
        (vec!["Bob".into(), "Cat".into()], vec!["Ann".into()])
    );

    let answer = world.respond(ann, thanks, "You are welcome");
    world.start(cat);
    world.settle();
    assert_eq!(shown(&world, ann, answer).delivery, Some(Delivery::Delivered));

    world.stop(cat);
    world.act(ann, Command::RemoveFollower(world.id(cat), true));
    world.post(ann, "Without Cat");
    world.settle();
    world.start(cat);
    world.settle();
    assert!(!world.feed(cat).contains(&"Without Cat".into()));
    assert!(!world.has_told(ann, cat) && !is_located(&world, cat, ann));
}

#[test]
fn only_a_friend_who_offers_it_serves_a_link() {
    let (mut world, [ann, bob, cat], link) = hosted();
    world.post(ann, "News");
    world.configure(bob, "serve-followers", "false");
    world.accept(cat, &link);
    world.settle();
    assert_eq!(world.feed(cat), NOTHING);
    assert!(world.query(ann).invites().unwrap()[0].unserved);
    let command = Command::InviteFollowers {
        lifetime: Some(HOUR),
        via: Some(world.id(bob)),
        addresses: Vec::new(),
    };
    assert!(refusal(&mut world, ann, command).contains("Bob"));
}

#[test]
fn more_readers_than_links_take_turns() {
    let mut world = World::new(1);
    let ann = world.person("Ann");
    world.configure(ann, "reader-links", "3");
    let link = world.follow_link(ann, None);
    let readers: Vec<_> = (0..12).map(|n| world.person(&format!("Reader {n}"))).collect();
    readers.iter().for_each(|&reader| drop(world.accept(reader, &link)));
    world.settle();
    world.post(ann, "For all");
    for _ in 0..10 {
        world.pass(MINUTE / 2);
        assert!(world.link_count(ann) <= 6, "{} links", world.link_count(ann));
    }
    assert!(readers.iter().all(|&reader| world.feed(reader) == ["For all"]));
    assert_eq!(followers(&world, ann).len(), 12);
}

#[test]
fn following_someone_whom_no_friend_carries_says_so() {
    let (mut world, [ann, bob, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
    let is_uncarried =
        |world: &World, whom| world.query(ann).profile(world.id(whom)).unwrap().person.uncarried;
    world.follow(ann, cat);
    world.follow(ann, dan);
    world.settle();
    assert_eq!([bob, cat, dan].map(|whom| is_uncarried(&world, whom)), [false, false, true]);
    world.follow(bob, dan);
    world.settle();
    assert!(!is_uncarried(&world, dan));
}
