//! How far back a member can read. Each secret is tried against every frame that anyone sent, with
//! every key that the outsider could come by.

use cordial_core::GroupChange::{Add, Promote, Remove};
use cordial_core::view::{Happening, History};
use cordial_core::{Command, GroupChange, SpaceId};
use cordial_sim::{Who, World};

use crate::{NOTHING, SECOND, family, happenings, newcomer, overheard};

fn set_history(world: &mut World, who: Who, group: SpaceId, history: History) {
    world.act(who, Command::ChangeGroup(group, GroupChange::History(history)));
}

#[test]
fn a_newcomer_reads_from_their_joining_and_knows_the_name_and_the_members() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.act(ann, Command::ChangeGroup(group, GroupChange::Describe("Lunches".into())));
    world.say(cat, group, "Before");
    world.change(ann, group, Promote, bob);
    world.settle();
    [ann, cat].into_iter().for_each(|who| world.stop(who));

    let dan = newcomer(&mut world, "Dan", bob, group);
    world.say(bob, group, "After");
    world.settle();
    assert_eq!(world.chat(dan, group), ["After"]);
    assert_eq!(overheard(&world, dan), ["After"]);
    assert_eq!(world.members(dan, group), world.members(bob, group));
    let chat = world.listed(dan, group).unwrap();
    assert_eq!((&*chat.name, &*chat.about, chat.unread), ("Family", "Lunches", 1));
    world.check_silence();
    world.check_store(dan);
}

#[test]
fn someone_who_is_added_again_does_not_read_the_time_between() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.say(bob, group, "1 before");
    world.settle();
    world.change(ann, group, Remove, cat);
    world.settle();
    world.say(bob, group, "2 between");
    world.settle();
    world.change(ann, group, Add, cat);
    world.settle();
    world.say(bob, group, "3 after");
    world.settle();
    assert_eq!(world.chat(cat, group), ["1 before", "3 after"]);
    assert_eq!(overheard(&world, cat), ["1 before", "3 after"]);
}

#[test]
fn two_who_are_added_at_once_read_nothing_from_before_and_then_read_each_other() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Promote, bob);
    world.say(ann, group, "1 before");
    world.settle();
    let [cat, dan] = world.people(["Cat", "Dan"]);
    [[ann, cat], [bob, dan]].iter().for_each(|pair| world.befriend(pair));
    world.settle();
    [bob, dan].into_iter().for_each(|who| world.move_to_side(who, 1));
    for (admin, friend, text) in [(ann, cat, "2 for Cat"), (bob, dan, "3 for Dan")] {
        world.change(admin, group, Add, friend);
        world.say(admin, group, text);
        world.settle();
    }
    [bob, dan].into_iter().for_each(|who| world.move_to_side(who, 0));
    world.settle();
    world.say(cat, group, "4 for all");
    world.settle();
    assert_eq!(overheard(&world, cat), ["2 for Cat", "4 for all"]);
    assert_eq!(overheard(&world, dan), ["3 for Dan", "4 for all"]);
    assert_eq!(world.chat(dan, group), ["3 for Dan", "4 for all"]);
    assert_eq!(world.members(dan, group), world.members(ann, group));
}

#[test]
fn shared_history_reaches_back_to_the_choice_and_no_further() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.say(bob, group, "1 before the choice");
    set_history(&mut world, ann, group, History::Shared);
    world.settle();
    assert!(
        happenings(&world, bob, group).contains(&Happening::History { history: History::Shared })
    );
    world.say(bob, group, "2 shared");
    world.settle();
    let cat = newcomer(&mut world, "Cat", ann, group);
    world.change(ann, group, Remove, bob);
    world.say(ann, group, "3 shared under another key");
    let dan = newcomer(&mut world, "Dan", ann, group);
    for who in [cat, dan] {
        assert_eq!(world.chat(who, group), ["2 shared", "3 shared under another key"]);
        assert_eq!(overheard(&world, who), world.chat(who, group));
        assert_eq!(world.query(who).arrivals(0, 10).unwrap().len(), 2, "each arrives once");
    }

    set_history(&mut world, ann, group, History::Joined);
    world.say(ann, group, "4 after the sharing");
    let eve = newcomer(&mut world, "Eve", ann, group);
    assert_eq!(overheard(&world, eve), NOTHING);
    set_history(&mut world, ann, group, History::Shared);
    world.say(ann, group, "5 shared again");
    let fay = newcomer(&mut world, "Fay", ann, group);
    assert_eq!(overheard(&world, fay), ["5 shared again"]);
}

#[test]
fn what_is_written_before_hearing_that_the_history_is_shared_is_not() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.move_to_side(bob, 1);
    set_history(&mut world, ann, group, History::Shared);
    world.pass(SECOND);
    world.say(bob, group, "Between us");
    world.move_to_side(bob, 0);
    world.settle();
    let cat = newcomer(&mut world, "Cat", ann, group);
    assert_eq!(overheard(&world, cat), NOTHING);
}

#[test]
fn an_edit_is_opened_neither_by_a_newcomer_nor_by_someone_removed() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let id = world.say(bob, group, "First");
    world.settle();
    world.change(ann, group, Remove, cat);
    let dan = newcomer(&mut world, "Dan", ann, group);
    world.edit(bob, id, "Second");
    world.settle();
    assert_eq!(world.chat(ann, group), ["Second"]);
    assert_eq!([cat, dan].map(|who| overheard(&world, who)), [vec!["First"], vec![]]);
    assert_eq!(world.chat(dan, group), NOTHING);
}

#[test]
fn an_edit_erases_every_earlier_text_so_that_nobody_is_sent_it() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    set_history(&mut world, ann, group, History::Shared);
    let question = world.say(ann, group, "When?");
    world.settle();
    world.stop(cat);
    world.settle();
    let id = world.respond(bob, question, "First");
    for text in ["Second", "Third"] {
        world.settle();
        world.edit(bob, id, text);
    }
    world.settle();
    world.stop(bob);
    world.start(cat);
    let dan = newcomer(&mut world, "Dan", ann, group);

    for who in [ann, cat, dan] {
        let message = world.query(who).message(id).unwrap();
        assert_eq!(
            (&*message.text, message.parent, message.edited),
            ("Third", Some(question), true)
        );
        world.check_store(who);
    }
    for who in [cat, dan] {
        let sent = cordial_sim::overhear(world.identity(who), world.tapped_for(who));
        assert_eq!(Vec::from_iter(sent), ["Third", "When?"]);
    }
}

#[test]
fn someone_who_comes_back_after_the_sharing_has_ended_gets_nothing_of_the_time_between() {
    let (mut world, [ann], group) = family(["Ann"]);
    set_history(&mut world, ann, group, History::Shared);
    let dan = newcomer(&mut world, "Dan", ann, group);
    world.change(ann, group, Remove, dan);
    world.say(ann, group, "Between");
    set_history(&mut world, ann, group, History::Joined);
    world.change(ann, group, Add, dan);
    world.say(ann, group, "Back");
    world.settle();
    assert_eq!(overheard(&world, dan), ["Back"]);
}
