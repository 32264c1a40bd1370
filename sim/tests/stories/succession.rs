//! Running a group without its founder, and handing it over.

use cordial_core::Command;
use cordial_core::GroupChange::{Demote, Picture, Promote, Remove, Transfer};
use cordial_sim::World;

use crate::{family, newcomer, refusal, roles};

#[test]
fn a_founder_hands_the_group_over_and_is_then_an_admin_like_any_other() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.change(ann, group, Transfer, bob);
    world.settle();
    assert_eq!(roles(&world, cat, group), ["Bob Founder", "Ann Admin", "Cat Member"]);
    let [b, c] = [bob, cat].map(|who| world.id(who));
    for (change, why) in [
        (Transfer(c), "only the group's founder can hand it over"),
        (Remove(b), "nobody can remove a group's founder"),
    ] {
        let said = refusal(&mut world, ann, Command::ChangeGroup(group, change));
        assert!(said.starts_with(why), "{said}");
    }
    world.change(bob, group, Remove, ann);
    world.settle();
    assert_eq!(roles(&world, cat, group), ["Bob Founder", "Cat Member"]);
}

#[test]
fn of_two_hand_overs_from_two_computers_one_wins_for_everyone() {
    for seed in 0..4 {
        let mut world = World::new(seed);
        let [ann, bob, cat] = world.people(["Ann", "Bob", "Cat"]);
        world.befriend(&[bob, ann, cat]);
        world.settle();
        let (group, laptop) = (world.group(ann, "Family", &[bob, cat]), world.restore(ann));
        world.follow_at_address(laptop, cat);
        world.settle();
        world.join(&[bob, cat], group);
        [laptop, cat].into_iter().for_each(|who| world.move_to_side(who, 1));
        let winner = [(ann, bob, "Bob"), (laptop, cat, "Cat")].map(|(founder, heir, name)| {
            world.change(founder, group, Transfer, heir);
            (world.lines(founder, group).last().unwrap().id(), name)
        });
        world.settle();
        [laptop, cat].into_iter().for_each(|who| world.move_to_side(who, 0));
        world.settle();
        for who in [ann, laptop, bob, cat] {
            let founder = format!("{} Founder", winner.iter().min().unwrap().1);
            assert_eq!(roles(&world, who, group)[..2], [founder, "Ann Admin".into()]);
            assert!(roles(&world, who, group)[2].ends_with("Member"));
        }
    }
}

#[test]
fn admins_appoint_and_dismiss_their_juniors_while_the_founder_is_gone() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    world.stop(ann);
    for (senior, junior) in [(bob, cat), (cat, dan)] {
        world.change(senior, group, Promote, junior);
        world.settle();
    }
    let demote_bob = Command::ChangeGroup(group, Demote(world.id(bob)));
    assert!(refusal(&mut world, dan, demote_bob).contains("Bob"));
    world.change(bob, group, Demote, cat);
    world.settle();
    assert_eq!(roles(&world, dan, group), ["Ann Founder", "Bob Admin", "Dan Admin", "Cat Member"]);
    world.change(bob, group, Remove, dan);
    world.start(ann);
    world.settle();
    assert_eq!(roles(&world, ann, group), ["Ann Founder", "Bob Admin", "Cat Member"]);
}

#[test]
fn a_groups_picture_outlives_the_admin_who_chose_it() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let picture = world.file(ann, "us.jpg", 5000).file;
    world.act(ann, Command::ChangeGroup(group, Picture(Some(picture))));
    world.settle();
    world.leave(ann, group);
    world.settle();
    world.stop(ann);
    let cat = newcomer(&mut world, "Cat", bob, group);
    assert_eq!(world.listed(cat, group).unwrap().picture, Some(picture.id));

    world.act(bob, Command::ChangeGroup(group, Picture(None)));
    world.pass(2 * crate::HOUR);
    assert_eq!(world.listed(cat, group).unwrap().picture, None);
    assert!(!world.has_file(cat, picture.id));
}
