//! What stays in a chat when a removal, or a demotion, crosses what others have done.

use cordial_core::GroupChange::{Add, Demote, OnlyAdmins, Promote, Remove};
use cordial_core::view::{Happening, Item, Line};
use cordial_core::{Command, SpaceId};
use cordial_sim::{Who, World};

use crate::{SECOND, family, refusal, roles};

/// The texts in a chat, with a star after each that is marked as having come after a removal.
fn marked(world: &World, who: Who, group: SpaceId) -> Vec<String> {
    let lines = world.lines(who, group);
    let star = |is_late| if is_late { "*" } else { "" };
    lines
        .iter()
        .filter_map(Line::message)
        .map(|it| it.text.clone() + star(it.after_removal))
        .collect()
}

#[test]
fn a_removal_takes_back_nothing_that_a_member_has_shown_and_lets_nothing_more_in() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    world.say(cat, group, "Before");
    world.settle();
    [ann, dan].into_iter().for_each(|who| world.move_to_side(who, 1));
    world.change(ann, group, Remove, cat);
    world.say(cat, group, "Seen by Bob");
    world.settle();
    world.move_to_side(cat, 2);
    world.say(cat, group, "Seen by nobody");

    [ann, dan].into_iter().for_each(|who| world.move_to_side(who, 0));
    for _ in 0..300 {
        world.pass(SECOND);
        assert_eq!(world.chat(bob, group), ["Before", "Seen by Bob"]);
    }
    world.move_to_side(cat, 0);
    world.settle();
    world.change(ann, group, Add, cat);
    world.settle();
    world.say(cat, group, "Again");
    world.settle();
    for who in [ann, bob, dan] {
        assert_eq!(marked(&world, who, group), ["Before", "Seen by Bob*", "Again"]);
        world.check_store(who);
    }
    world.check_silence();
}

#[test]
fn a_member_vouches_even_if_they_stop_just_as_they_hear_of_the_removal() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.move_to_side(ann, 1);
    world.change(ann, group, Remove, cat);
    world.say(cat, group, "Seen by Bob");
    world.settle();
    world.stop(cat);
    world.move_to_side(ann, 0);
    while world.sees_as_member(bob, group, cat) {
        world.pass(SECOND / 10);
    }
    world.stop(bob);
    world.start(bob);
    world.settle();
    assert_eq!(marked(&world, ann, group), ["Seen by Bob*"]);
}

#[test]
fn an_addition_that_a_demotion_undoes_is_said_to_be_and_an_admin_confirms_it() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let eve = world.person("Eve");
    world.befriend(&[bob, eve]);
    world.change(ann, group, Promote, bob);
    world.settle();
    world.move_to_side(ann, 1);
    world.change(ann, group, Demote, bob);
    world.change(bob, group, Add, eve);
    world.settle();
    world.say(eve, group, "Hello");
    world.settle();
    world.move_to_side(ann, 0);
    world.settle();

    let undone = |world: &World, who| {
        let notices = world.lines(who, group).into_iter().filter_map(|line| match line.item {
            Item::Notice(it) if it.undone => Some((it.what, it.whom.label, it.confirmable)),
            _ => None,
        });
        notices.collect::<Vec<_>>()
    };
    assert_eq!(undone(&world, ann), [(Happening::Added, "Eve".into(), true)]);
    assert_eq!(undone(&world, cat), [(Happening::Added, "Eve".into(), false)]);
    assert_eq!(marked(&world, cat, group), ["Hello*"]);
    assert!(!world.sees_as_member(ann, group, eve) && !world.sees(ann, eve).following);

    world.change(ann, group, Add, eve);
    world.settle();
    world.say(eve, group, "Thank you");
    world.settle();
    assert!(undone(&world, ann).iter().all(|(.., is_confirmable)| !is_confirmable));
    for who in [ann, cat, eve] {
        assert_eq!(roles(&world, who, group).last().unwrap(), "Eve Member");
        assert_eq!(world.chat(who, group), ["Hello", "Thank you"]);
    }
}

#[test]
fn where_only_admins_write_the_others_still_react_and_what_was_shown_stays() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let before = world.say(bob, group, "Before");
    world.settle();
    world.move_to_side(ann, 1);
    world.act(ann, Command::ChangeGroup(group, OnlyAdmins(true)));
    world.say(bob, group, "Meanwhile");
    world.settle();
    world.move_to_side(ann, 0);
    world.settle();
    let notice = world.say(ann, group, "Quiet, please");
    world.settle();

    let send = Command::Send { chat: group, parent: None, message: "But".into() };
    for command in [send, Command::Edit(before, "Changed".into())] {
        assert_eq!(
            refusal(&mut world, bob, command),
            "only an admin of this group can write in it"
        );
    }
    world.react(bob, notice, "👍");
    world.settle();
    assert_eq!(world.query(cat).message(notice).unwrap().reacted.len(), 1);
    assert!(!world.listed(cat, group).unwrap().takes_messages());

    world.act(ann, Command::ChangeGroup(group, OnlyAdmins(false)));
    world.settle();
    world.say(bob, group, "At last");
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(marked(&world, who, group), ["Before", "Meanwhile", "Quiet, please", "At last"]);
    }
}
