//! Who is in a private group, when people change the roster without hearing from each other.

use cordial_core::GroupChange::{Add, Demote, Leave, Promote, Remove, Rename};
use cordial_core::view::ChatState;
use cordial_core::{Command, SpaceId, limits};
use cordial_sim::{Conduct, Who, World};

use crate::{MINUTE, SECOND, family, refusal, roles};

fn state(world: &World, who: Who, group: SpaceId) -> ChatState {
    world.listed(who, group).unwrap().state
}

fn send(chat: SpaceId) -> Command {
    Command::Send { chat, parent: None, message: "Hello?".into() }
}

#[test]
fn a_demoted_admins_later_roster_changes_count_for_nothing() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let eve = world.person("Eve");
    world.befriend(&[bob, eve]);
    world.change(ann, group, Promote, bob);
    world.settle();

    world.move_to_side(ann, 1);
    world.change(ann, group, Demote, bob);
    world.change(bob, group, Add, eve);
    world.change(bob, group, Remove, cat);
    world.act(bob, Command::ChangeGroup(group, Rename("Bob's".into())));
    world.settle();
    assert_eq!(state(&world, cat, group), ChatState::Removed);
    assert_eq!(refusal(&mut world, cat, send(group)), "you were removed from the group \"Family\"");

    world.move_to_side(ann, 0);
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(roles(&world, who, group), ["Ann Founder", "Bob Member", "Cat Member"]);
        assert_eq!(world.listed(who, group).unwrap().name, "Family");
    }
    assert!(!world.sees_as_member(eve, group, eve));
}

#[test]
fn removal_wins_over_a_concurrent_add_and_a_promotion_over_an_admins_removal() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    world.befriend(&[bob, dan]);
    world.change(ann, group, Promote, bob);
    world.settle();

    world.move_to_side(ann, 1);
    world.change(ann, group, Remove, dan);
    world.change(ann, group, Promote, cat);
    for (how, whom) in [(Remove as fn(_) -> _, dan), (Add, dan), (Remove, cat)] {
        world.change(bob, group, how, whom);
    }
    world.settle();
    world.move_to_side(ann, 0);
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(roles(&world, who, group), ["Ann Founder", "Bob Admin", "Cat Admin"]);
    }
}

#[test]
fn a_roster_change_whose_author_is_out_before_their_chain_arrives_still_reaches_every_member() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    world.stop(ann);
    // Bob sends no chain, so his roster changes reach Cat only loose, as the proof that he has
    // left.
    world.set_conduct(bob, Conduct::Stalls);
    world.move_to_side(dan, 1);
    world.change(bob, group, Remove, dan);
    world.leave(bob, group);
    world.settle();
    world.stop(bob);

    world.start(ann);
    world.settle();
    for who in [ann, cat] {
        assert_eq!(roles(&world, who, group), ["Ann Founder", "Cat Member"]);
    }
}

#[test]
fn someone_who_leaves_offline_has_their_last_message_delivered_and_comes_back_only_by_asking() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.move_to_side(bob, 1);
    world.say(bob, group, "Goodbye");
    world.leave(bob, group);
    world.leave(bob, group);
    assert_eq!(refusal(&mut world, bob, send(group)), "you have left the group \"Family\"");
    world.stop(bob);
    world.move_to_side(bob, 0);
    world.start(bob);
    world.settle();
    assert_eq!(world.chat(cat, group), ["Goodbye"]);
    assert_eq!(roles(&world, cat, group), ["Ann Founder", "Cat Member"]);

    let add = Command::ChangeGroup(group, Add(world.id(bob)));
    assert!(refusal(&mut world, ann, add).starts_with("Bob has left this group"));
    world.say(cat, group, "While he was out");
    world.settle();
    assert_eq!(world.chat(bob, group), ["Goodbye"]);

    let code = world.group_invite(ann, group);
    world.accept(bob, &code);
    world.pass(10 * SECOND);
    assert_eq!(state(&world, bob, group), ChatState::Open);
    assert_eq!(world.chat(bob, group), ["Goodbye"]);
    world.settle();
    world.check_silence();
}

#[test]
fn a_founder_who_leaves_hands_the_group_to_its_oldest_member() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.leave(ann, group);
    world.settle();
    world.act(bob, Command::ChangeGroup(group, Rename("Ours".into())));
    let code = world.group_invite(bob, group);
    world.accept(ann, &code);
    world.settle();
    assert_eq!(roles(&world, cat, group), ["Bob Founder", "Ann Member", "Cat Member"]);
    assert_eq!(world.listed(ann, group).unwrap().name, "Ours");
}

#[test]
fn what_a_role_does_not_allow_is_refused_and_writes_nothing() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    let stranger = world.person("Eve");
    [bob, cat].into_iter().for_each(|admin| world.change(ann, group, Promote, admin));
    world.settle();
    let [a, b, e] = [ann, bob, stranger].map(|who| world.id(who));
    for (who, change, why) in [
        (dan, Remove(b), "only an admin of this group can remove people"),
        (dan, Rename("Mine".into()), "only an admin of this group can rename it"),
        (cat, Remove(b), "Bob has been an admin for at least as long"),
        (bob, Remove(a), "nobody can remove a group's founder"),
        (bob, Remove(b), "you cannot remove yourself"),
        (cat, Demote(b), "Bob has been an admin for at least as long"),
        (dan, Promote(b), "only an admin of this group can"),
        (ann, Demote(a), "a group's founder stays"),
        (ann, Rename(" ".into()), "the name is empty"),
        (ann, Add(e), "you and Someone"),
    ] {
        let said = refusal(&mut world, who, Command::ChangeGroup(group, change));
        assert!(said.starts_with(why), "{said}");
    }
    let before = world.query(ann).block_count().unwrap();
    for already_so in [Add(b), Promote(b), Remove(e), Rename("Family".into())] {
        world.act(ann, Command::ChangeGroup(group, already_so));
    }
    world.act(stranger, Command::ChangeGroup(group, Leave));
    assert_eq!(world.query(ann).block_count().unwrap(), before);
}

#[test]
fn a_group_takes_its_limit_of_members_and_no_more() {
    let mut world = World::unchecked(1);
    let ann = world.person("Ann");
    let (group, code) = (world.group(ann, "Crowd", &[]), world.invite(ann, 2000));
    let mut friends = Vec::new();
    for n in 0..limits::MEMBERS {
        let friend = world.person(&format!("Friend {n}"));
        world.set_conduct(friend, Conduct::NeverFetches);
        world.accept(friend, &code);
        world.pass(SECOND);
        world.stop(friend);
        friends.push(friend);
    }
    let last = friends.pop().unwrap();
    friends.iter().for_each(|&friend| world.change(ann, group, Add, friend));
    assert_eq!(world.listed(ann, group).unwrap().members, limits::MEMBERS);

    let add = Command::ChangeGroup(group, Add(world.id(last)));
    assert_eq!(refusal(&mut world, ann, add.clone()), "a group can have at most 1000 members");
    let code = world.group_invite(ann, group);
    world.start(last);
    world.accept(last, &code);
    world.pass(MINUTE);
    assert_eq!(world.listed(last, group).unwrap().lapse, Some(cordial_core::view::Lapse::Full));
    world.stop(last);
    world.change(ann, group, Remove, friends[0]);
    world.act(ann, add);
}

#[test]
fn a_founder_who_was_rolled_back_changes_nothing_by_catching_up() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Promote, bob);
    let (code, copy) = (world.group_invite(ann, group), world.copy_store(ann));
    world.settle();
    world.leave(bob, group);
    world.accept(bob, &code);
    world.settle();
    world.change(ann, group, Promote, bob);
    world.settle();
    world.roll_back(ann, &copy);
    world.settle();
    assert_eq!(roles(&world, bob, group), ["Ann Founder", "Bob Admin"]);
}

#[test]
fn a_loose_roster_change_reaches_a_member_who_also_lacks_the_one_before_it() {
    let (mut world, [ann, bob, cat, eve], group) = family(["Ann", "Bob", "Cat", "Eve"]);
    world.stop(eve);
    world.change(ann, group, Promote, cat);
    world.settle();
    world.stop(ann);
    world.set_conduct(bob, Conduct::Stalls);
    world.leave(bob, group);
    world.settle();
    world.stop(bob);
    world.start(eve);
    world.settle();
    assert_eq!(roles(&world, eve, group), ["Ann Founder", "Cat Admin", "Eve Member"]);
}
