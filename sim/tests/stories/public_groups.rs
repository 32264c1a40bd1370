//! Public groups, whose messages spread through their founder's echoes.

use cordial_core::GroupChange::{Add, Leave, Promote, Remove, Rename};
use cordial_core::view::{ChatState, Delivery, SpaceKind};
use cordial_core::{Command, SpaceId};
use cordial_sim::{Who, World};

use crate::{NOTHING, SECOND, refusal, star};

/// Ann's public group, with Bob and Cat in it. Dan is her friend, but not a member.
fn club() -> (World, [Who; 4], SpaceId) {
    let (mut world, people @ [ann, bob, cat, _]) = star(["Ann", "Bob", "Cat", "Dan"]);
    let group = world.public_group(ann, "Club", &[bob, cat]);
    world.settle();
    (world, people, group)
}

#[test]
fn members_talk_through_the_founders_echoes_and_her_followers_read_along() {
    let (mut world, people @ [ann, bob, cat, dan], group) = club();
    world.act(ann, Command::Configure { key: "echo-responses".into(), value: "false".into() });
    world.stop(ann);
    let question = world.say(bob, group, "Chess on Friday?");
    world.settle();
    assert_eq!(
        (world.chat(cat, group).len(), world.ticks(bob, group)),
        (0, vec![Delivery::Queued])
    );

    world.start(ann);
    world.settle();
    world.respond(cat, question, "Yes");
    world.pass(SECOND);
    for who in people {
        assert_eq!(world.chat(who, group), ["Chess on Friday?", "Yes"]);
        assert_eq!(world.members(who, group), world.members(ann, group));
        assert_eq!(world.feed(who), NOTHING);
        let arrivals = world.query(who).arrivals(0, 10).unwrap();
        let arrived: Vec<_> = arrivals.iter().map(|m| (m.name.as_str(), m.space.kind)).collect();
        assert_eq!(arrived, ["Bob", "Cat"].map(|name| (name, SpaceKind::PublicGroup)));
    }
    assert_eq!(
        world.listed(dan, group).map(|c| (c.state, c.unread)),
        Some((ChatState::Reading, 0))
    );
    let send = Command::Send { chat: group, parent: None, message: "Me too".into() };
    assert_eq!(refusal(&mut world, dan, send), "you are not a member of the group \"Club\"");
}

#[test]
fn removal_stops_the_echoing_and_hides_the_rest_from_the_authors_own_followers() {
    let (mut world, people @ [ann, bob, cat, _], group) = club();
    world.befriend(&[bob, cat]);
    world.say(bob, group, "Before");
    world.settle();
    world.move_to_side(ann, 1);
    world.change(ann, group, Remove, bob);
    world.say(bob, group, "After");
    world.settle();
    assert_eq!(world.chat(cat, group), ["Before", "After"]);

    world.move_to_side(ann, 0);
    world.settle();
    assert_eq!(world.listed(bob, group).unwrap().state, ChatState::Removed);
    world.change(ann, group, Add, bob);
    world.settle();
    world.say(bob, group, "Again");
    world.settle();
    for who in people {
        assert_eq!(world.chat(who, group), ["Before", "Again"]);
    }
}

#[test]
fn a_member_leaves_and_comes_back_by_an_invite_which_also_admits_a_stranger() {
    let (mut world, [ann, bob, cat, _], group) = club();
    world.say(bob, group, "Goodbye");
    world.leave(bob, group);
    assert_eq!(world.listed(bob, group).unwrap().state, ChatState::Left);
    world.settle();
    assert_eq!(
        (world.chat(cat, group), world.sees_as_member(cat, group, bob)),
        (vec!["Goodbye".into()], false)
    );
    let add = Command::ChangeGroup(group, Add(world.id(bob)));
    assert!(refusal(&mut world, ann, add).starts_with("Bob has left"));

    let (code, eve) = (world.group_invite(ann, group), world.person("Eve"));
    [bob, eve].into_iter().for_each(|who| _ = world.accept(who, &code));
    world.settle();
    world.say(eve, group, "Hello");
    world.settle();
    assert_eq!(world.chat(bob, group), ["Goodbye", "Hello"]);
    assert_eq!(world.members(cat, group).len(), 4);
    world.check_silence();
}

#[test]
fn only_the_founder_manages_it_and_she_cannot_leave() {
    let (mut world, [ann, bob, cat, _], group) = club();
    let c = world.id(cat);
    for (who, change, why) in [
        (bob, Remove(c), "only the founder of a public group"),
        (ann, Promote(c), "only private groups have admins, or can be handed over"),
        (ann, Leave, "you cannot leave your own public group"),
    ] {
        assert!(refusal(&mut world, who, Command::ChangeGroup(group, change)).starts_with(why));
    }
    world.set_clock_error(ann, -600);
    world.act(ann, Command::ChangeGroup(group, Rename("Chess".into())));
    world.change(ann, group, Remove, cat);
    world.settle();
    assert_eq!(world.listed(bob, group).map(|c| (c.name, c.members)), Some(("Chess".into(), 2)));
}

#[test]
fn a_public_group_cannot_take_the_name_of_a_private_chat_that_is_written_to() {
    let (mut world, [ann, bob]) = star(["Ann", "Bob"]);
    let private = world.group(ann, "Family", &[]);
    let lures = ["Family", "Bob"].map(|name| world.public_group(bob, name, &[]));
    world.settle();
    let resolve =
        |world: &World, name| world.query(ann).resolve_chat(name).map_err(|e| e.code().as_str());
    assert_eq!(
        (resolve(&world, "family"), resolve(&world, "Bob")),
        (Ok(private), Ok(world.direct(ann, bob)))
    );

    world.change(bob, lures[0], Add, ann);
    world.settle();
    assert_eq!(resolve(&world, "family"), Err("ambiguous"));
    world.leave(ann, private);
    assert_eq!(resolve(&world, "family"), Err("ambiguous"), "nor of one that she has left");
}

#[test]
fn a_message_is_delivered_only_once_the_founder_has_it() {
    let (mut world, [ann, bob, _, dan], group) = club();
    world.befriend(&[bob, dan]);
    world.stop(ann);
    world.say(bob, group, "Hello");
    world.settle();
    assert_eq!(world.ticks(bob, group), [Delivery::Carried]);
    world.start(ann);
    world.settle();
    assert_eq!(world.ticks(bob, group), [Delivery::Delivered]);
}
