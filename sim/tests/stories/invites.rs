//! From an invite to a friendship, or to a friend request.

use cordial_core::view::Lapse;
use cordial_core::view::Pending;
use cordial_core::{Command, limits};
use cordial_sim::{Who, World};

use crate::{HOUR, MINUTE, NOTHING, SECOND, line};

fn are_friends(world: &World, one: Who, other: Who) -> bool {
    [world.sees(one, other), world.sees(other, one)]
        .iter()
        .all(|seen| seen.following && seen.follows_me)
}

fn requests(world: &World, who: Who) -> Vec<(String, Lapse)> {
    world
        .query(who)
        .requests()
        .unwrap()
        .into_iter()
        .map(|request| (request.name, request.lapse.unwrap()))
        .collect()
}

/// Ann is friends with Bob, and Cat has accepted the invite that Bob used up.
fn with_request() -> (World, [Who; 3]) {
    let mut world = World::new(1);
    let [ann, bob, cat] = world.people(["Ann", "Bob", "Cat"]);
    let code = world.invite(ann, 1);
    for who in [bob, cat] {
        world.accept(who, &code);
        world.pass(SECOND);
    }
    (world, [ann, bob, cat])
}

#[test]
fn accepting_while_the_inviter_is_away_completes_later_also_after_a_restart() {
    let mut world = World::new(1);
    let [ann, bob] = world.people(["Ann", "Bob"]);
    let code = world.invite(ann, 1);
    world.stop(ann);
    world.accept(bob, &code);
    let seen = world.sees(bob, ann);
    assert_eq!(
        (seen.name.as_str(), seen.following, seen.pending),
        ("Ann", true, Some(Pending::Connecting))
    );

    world.stop(bob);
    world.start(bob);
    world.pass(HOUR);
    world.start(ann);
    world.pass(2 * MINUTE);
    assert!(are_friends(&world, ann, bob));
    assert_eq!(world.sees(bob, ann).pending, None);
}

#[test]
fn a_used_up_invite_becomes_a_request_and_both_sides_are_told() {
    let (mut world, [ann, bob, cat]) = with_request();
    assert!(are_friends(&world, ann, bob));
    assert_eq!(requests(&world, ann), [("Cat".into(), Lapse::UsedUp)]);
    let seen = world.sees(cat, ann);
    assert_eq!((seen.pending, seen.lapse), (Some(Pending::Approval), Some(Lapse::UsedUp)));

    world.post(cat, "Let me in");
    world.settle();
    assert!(world.blocks_by(ann, cat).is_empty() && world.blocks_by(cat, ann).is_empty());

    world.follow(ann, cat);
    world.pass(SECOND);
    assert!(are_friends(&world, ann, cat) && requests(&world, ann).is_empty());
    assert_eq!(world.feed(ann), ["Let me in"]);
}

#[test]
fn a_declined_request_does_not_come_back_but_a_new_invite_works() {
    let (mut world, [ann, _, cat]) = with_request();
    world.act(ann, Command::Decline(world.id(cat), None));
    world.stop(cat);
    world.start(cat);
    world.settle();
    assert_eq!(requests(&world, ann), []);

    world.befriend(&[ann, cat]);
    world.pass(SECOND);
    assert!(are_friends(&world, ann, cat));
}

#[test]
fn an_invite_that_lapsed_on_the_way_says_how() {
    let mut world = World::new(1);
    let [ann, bob, cat] = world.people(["Ann", "Bob", "Cat"]);
    let revoked = world.invite(ann, 1);
    world.act(ann, Command::Revoke(world.query(ann).invites().unwrap()[0].id));
    let expiring = world.invite(ann, 1);
    world.accept(bob, &revoked);
    world.pass(SECOND);

    world.stop(ann);
    world.accept(cat, &expiring);
    world.pass(8 * 24 * HOUR);
    world.start(ann);
    world.settle();
    assert_eq!(
        requests(&world, ann),
        [("Bob".into(), Lapse::Revoked), ("Cat".into(), Lapse::Expired)]
    );
}

#[test]
fn an_expired_invite_changes_nothing() {
    let mut world = World::new(1);
    let [ann, bob] = world.people(["Ann", "Bob"]);
    let text = world.invite(ann, 1).to_string();
    world.pass(8 * 24 * HOUR);
    let before = world.copy_store(bob);
    let refusal = world.execute(bob, Command::Accept { text, addresses: Vec::new() }).unwrap_err();
    assert_eq!(refusal.code().as_str(), "expired-invite");
    assert!(world.copy_store(bob) == before);
}

#[test]
fn a_token_binds_to_its_first_user_and_does_not_undo_an_unfollow() {
    let mut world = World::new(1);
    let [ann, bob, cat] = world.people(["Ann", "Bob", "Cat"]);
    let code = world.invite(ann, 2);
    for who in [bob, bob, cat] {
        world.accept(who, &code);
        world.pass(SECOND);
    }
    assert!(are_friends(&world, ann, bob) && are_friends(&world, ann, cat));

    let roomy = world.invite(ann, 10);
    for _ in 0..2 {
        world.unfollow(ann, bob);
        world.pass(SECOND);
        world.accept(bob, &roomy);
        world.pass(SECOND);
    }
    assert!(!world.sees(ann, bob).following);
}

#[test]
fn a_reply_code_makes_friends_when_the_inviter_cannot_be_dialled() {
    let mut world = World::new(1);
    let [ann, bob] = world.people(["Ann", "Bob"]);
    let mut code = world.invite(ann, 1);
    code.addresses.clear();
    let reply = world.accept(bob, &code);
    world.settle();
    assert!(!world.sees(bob, ann).connected);

    world.accept(ann, &reply);
    world.pass(SECOND);
    assert!(are_friends(&world, ann, bob));
    assert_eq!(world.query(ann).invites().unwrap(), [], "the invite is used up");
}

#[test]
fn an_old_follow_that_comes_by_relay_does_not_end_an_introduction() {
    let (mut world, [ann, _, cat]) = line(["Ann", "Bob", "Cat"]);
    world.follow(ann, cat);
    world.unfollow(ann, cat);
    let code = world.invite(ann, 1);
    world.pass(SECOND);
    world.stop(ann);
    world.accept(cat, &code);
    world.settle();
    world.start(ann);
    world.settle();
    assert!(are_friends(&world, ann, cat));
}

#[test]
fn strangers_hold_a_bounded_number_of_requests_and_links_and_friends_are_still_served() {
    let mut world = World::unchecked(1);
    let [ann, bob] = world.people(["Ann", "Bob"]);
    world.befriend(&[ann, bob]);
    let strangers: Vec<_> = (0..limits::REQUESTS + 5).map(|_| world.person("Bob")).collect();
    strangers.iter().for_each(|&who| world.follow_at_address(who, ann));
    world.pass(3 * SECOND);

    assert_eq!(requests(&world, ann).len(), limits::REQUESTS);
    let linked = strangers.iter().filter(|&&who| world.sees(ann, who).connected).count();
    assert!(linked <= limits::STRANGER_LINKS, "{linked}");
    assert_eq!(world.query(ann).resolve_person("Bob").unwrap(), world.id(bob));
    assert_eq!(world.feed(ann), NOTHING);
    world.post(bob, "Hello");
    world.pass(SECOND);
    assert_eq!(world.feed(ann), ["Hello"]);
}
