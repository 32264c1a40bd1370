//! Invites to private groups.

use cordial_core::GroupChange::{Demote, Promote, Remove};
use cordial_core::view::ChatState;
use cordial_core::view::Lapse;
use cordial_core::{Code, Command, SpaceId};
use cordial_sim::{Who, World};

use crate::{HOUR, MINUTE, SECOND, family, refusal};

/// If `who` is waiting for approval to join the group, the reason that their invite did not admit
/// them.
fn waiting(world: &World, who: Who, group: SpaceId) -> Option<Lapse> {
    world.listed(who, group).filter(|chat| chat.state == ChatState::Approval)?.lapse
}

fn joins(world: &mut World, name: &str, code: &Code) -> Who {
    let who = world.person(name);
    world.accept(who, code);
    world.pass(MINUTE);
    who
}

#[test]
fn one_link_admits_many_strangers_and_makes_no_follow() {
    let (mut world, [ann], group) = family(["Ann"]);
    let code = world.group_invite(ann, group);
    let newcomers = world.people(["Bob", "Cat", "Dan"]);
    newcomers.iter().for_each(|&who| _ = world.accept(who, &code));
    assert_eq!(
        world.listed(newcomers[0], group).map(|c| (c.name, c.state)),
        Some(("Family".into(), ChatState::Joining))
    );
    world.pass(2 * SECOND);
    world.say(ann, group, "Welcome");
    world.pass(SECOND);

    for who in newcomers.into_iter().chain([ann]) {
        assert_eq!(world.chat(who, group), ["Welcome"]);
        assert_eq!(world.members(who, group), world.members(ann, group));
        assert!(world.query(who).people().unwrap().is_empty());
    }
    assert_eq!(world.query(ann).invites().unwrap()[0].used_by.len(), 3);
    world.settle();
    world.check_silence();
}

#[test]
fn another_admin_honours_the_invite_while_its_maker_is_away() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Promote, bob);
    let code = world.group_invite(ann, group);
    world.settle();
    world.stop(ann);
    let cat = joins(&mut world, "Cat", &code);
    assert!(world.sees_as_member(cat, group, cat));
}

#[test]
fn joining_completes_by_itself_after_both_have_restarted() {
    let (mut world, [ann], group) = family(["Ann"]);
    let code = world.group_invite(ann, group);
    world.stop(ann);
    let bob = joins(&mut world, "Bob", &code);
    world.stop(bob);
    world.pass(HOUR);
    [bob, ann].into_iter().for_each(|who| world.start(who));
    world.pass(MINUTE);
    assert!(world.sees_as_member(bob, group, bob));
}

#[test]
fn a_reply_code_lets_the_admin_dial_and_makes_no_follow() {
    let (mut world, [ann], group) = family(["Ann"]);
    let mut code = world.group_invite(ann, group);
    code.addresses.clear();
    let bob = world.person("Bob");
    let reply = world.accept(bob, &code);
    world.accept(ann, &reply);
    world.pass(MINUTE);
    assert!(world.sees_as_member(bob, group, bob) && !world.sees(ann, bob).following);
}

#[test]
fn with_approval_nobody_gets_in_until_an_admin_says_so() {
    let (mut world, [ann], group) = family(["Ann"]);
    let code = world.code(ann, world.invitation(ann, group, None, true));
    let [bob, eve] = ["Bob", "Eve"].map(|name| joins(&mut world, name, &code));
    assert_eq!(waiting(&world, bob, group), Some(Lapse::Approval));
    let requests = world.query(ann).requests().unwrap();
    let asking: Vec<_> =
        requests.iter().map(|r| (r.name.as_str(), r.group, r.group_name.as_deref())).collect();
    assert_eq!(asking, ["Bob", "Eve"].map(|name| (name, Some(group), Some("Family"))));

    world.stop(bob);
    world.act(ann, Command::Approve(world.id(bob), Some(group)));
    world.act(ann, Command::Decline(world.id(eve), Some(group)));
    assert_eq!(world.members(ann, group)[1].0, "Bob");
    world.stop(eve);
    [bob, eve].into_iter().for_each(|who| world.start(who));
    world.settle();
    assert_eq!(world.listed(bob, group).unwrap().state, ChatState::Open);
    assert!(world.lines(eve, group).is_empty() && world.query(ann).requests().unwrap().is_empty());

    world.leave(eve, group);
    assert_eq!(world.listed(eve, group), None);
}

#[test]
fn an_invite_that_has_lapsed_becomes_a_request_that_says_why() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    let once = world.code(ann, world.invitation(ann, group, Some(1), false));
    let bobs = world.group_invite(bob, group);
    let first = joins(&mut world, "Cat", &once);
    let second = joins(&mut world, "Dan", &once);
    assert!(world.sees_as_member(ann, group, first));
    assert_eq!(waiting(&world, second, group), Some(Lapse::UsedUp));

    world.change(ann, group, Demote, bob);
    world.settle();
    let third = joins(&mut world, "Eve", &bobs);
    assert_eq!(waiting(&world, third, group), Some(Lapse::Revoked), "it ends with Bob's authority");

    let withdrawn = world.group_invite(ann, group);
    let id = world.query(ann).invites().unwrap()[0].id;
    world.act(ann, Command::Revoke(id));
    let fourth = joins(&mut world, "Fay", &withdrawn);
    assert_eq!(waiting(&world, fourth, group), Some(Lapse::Revoked));
}

#[test]
fn the_link_that_someone_joined_by_does_not_undo_their_removal() {
    let (mut world, [ann], group) = family(["Ann"]);
    let old = world.group_invite(ann, group);
    let bob = joins(&mut world, "Bob", &old);
    world.change(ann, group, Remove, bob);
    world.settle();
    world.accept(bob, &old);
    world.settle();
    assert_eq!(waiting(&world, bob, group), Some(Lapse::Removed));

    let new = world.group_invite(ann, group);
    world.accept(bob, &new);
    world.settle();
    assert!(
        world.sees_as_member(bob, group, bob) && world.query(ann).requests().unwrap().is_empty()
    );
}

#[test]
fn after_a_removal_a_new_key_does_not_get_in_by_the_old_link() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Promote, bob);
    let old = world.group_invite(ann, group);
    let eve = joins(&mut world, "Eve", &old);
    world.change(ann, group, Remove, eve);
    world.settle();
    world.stop(ann);
    let disguised = joins(&mut world, "Evelyn", &old);
    assert_eq!(waiting(&world, disguised, group), Some(Lapse::Approval));

    world.act(bob, Command::Approve(world.id(disguised), Some(group)));
    let new = world.group_invite(bob, group);
    let fay = joins(&mut world, "Fay", &new);
    assert!([disguised, fay].iter().all(|&who| world.sees_as_member(who, group, who)));
}

#[test]
fn a_groups_id_with_a_wrong_token_is_ignored_and_an_invite_to_a_group_makes_no_friend() {
    let (mut world, [ann], group) = family(["Ann"]);
    let (to_group, to_friends) = (world.group_invite(ann, group), world.invite(ann, 1));
    let [mut swapped, mut groupless] = [to_group.clone(), to_group];
    (swapped.token, groupless.group) = (to_friends.token, None);
    let eve = joins(&mut world, "Eve", &swapped);
    assert!(
        !world.sees_as_member(ann, group, eve) && world.query(ann).requests().unwrap().is_empty()
    );

    let fay = joins(&mut world, "Fay", &groupless);
    assert!(!world.sees(ann, fay).following);
    world.settle();
    world.check_silence();
}

#[test]
fn a_code_that_gives_a_direct_chat_for_its_group_is_refused() {
    let (mut world, [ann, bob, eve], group) = family(["Ann", "Bob", "Eve"]);
    let (chat, mut code) = (world.direct(bob, ann), world.group_invite(ann, group));
    code.agent = world.id(eve);
    code.group.iter_mut().for_each(|group| group.id = chat);
    let accept = Command::Accept { text: code.to_string(), addresses: Vec::new() };
    assert!(refusal(&mut world, bob, accept).starts_with("this invite is damaged"));
    world.say(bob, chat, "Still possible");
}

#[test]
fn someone_who_was_declined_can_ask_with_a_new_invite_or_be_let_in_after_all() {
    let (mut world, [ann], group) = family(["Ann"]);
    let code = world.code(ann, world.invitation(ann, group, None, true));
    let eve = joins(&mut world, "Eve", &code);
    let decline = Command::Decline(world.id(eve), Some(group));
    world.act(ann, decline.clone());

    let code = world.code(ann, world.invitation(ann, group, None, true));
    world.accept(eve, &code);
    world.pass(MINUTE);
    assert_eq!(world.listed(ann, group).unwrap().requests, 1);
    world.act(ann, decline);
    let (asker, group) = world.query(ann).resolve_request("Eve", None).unwrap();
    world.act(ann, Command::Approve(asker, group));
    world.pass(MINUTE);
    assert!(world.sees_as_member(eve, group.unwrap(), eve));
}
