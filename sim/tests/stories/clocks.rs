//! Clocks that are hours wrong, or that step.

use cordial_core::Command;
use cordial_core::ProfileChange;

use crate::{HOUR, MINUTE, SECOND, line};

const HOURS: i64 = 60;
const YEAR: i64 = 365 * 24 * HOURS;

#[test]
fn no_wrong_clock_buries_a_post_or_pins_it_for_anyone() {
    for (wrong, error) in
        (0..4).flat_map(|who| [-YEAR, -5 * HOURS, 5 * HOURS, YEAR].map(|error| (who, error)))
    {
        // Cat and Dan have Ann's posts by relay. Ann follows neither, so her pointers do not help.
        let (mut world, people @ [ann, _, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
        world.follow(cat, ann);
        world.follow(dan, ann);
        world.set_clock_error(people[wrong], error);
        for (who, text) in [(dan, "1"), (ann, "2"), (cat, "3"), (ann, "4"), (dan, "5")] {
            world.post(who, text);
            world.pass(10 * MINUTE);
        }
        for who in [cat, dan] {
            assert_eq!(
                world.feed(who),
                ["5", "4", "3", "2", "1"],
                "clock {wrong} is off by {error} minutes"
            );
        }
    }
}

#[test]
fn posts_written_offline_under_a_wrong_clock_take_their_true_place() {
    for error in [-5 * HOURS, 5 * HOURS] {
        let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
        world.move_to_side(ann, 1);
        world.set_clock_error(ann, error);
        for (who, text) in [(bob, "1"), (ann, "2"), (bob, "3")] {
            world.post(who, text);
            world.pass(HOUR);
        }
        world.move_to_side(ann, 0);
        world.settle();
        assert_eq!(world.feed(bob), ["3", "2", "1"], "off by {error} minutes");
    }
}

#[test]
fn a_clock_that_steps_back_keeps_new_posts_on_top() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    for (n, error) in [0, YEAR, 0, -3 * HOURS, -YEAR, 0].into_iter().enumerate() {
        world.set_clock_error(ann, error);
        for who in [ann, bob] {
            let id = world.post(who, &n.to_string());
            world.pass(10 * MINUTE);
            assert_eq!([ann, bob].map(|reader| world.messages(reader)[0].id), [id; 2], "step {n}");
        }
    }
}

#[test]
fn a_clock_that_was_once_far_ahead_does_not_lift_old_history() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.post(ann, "Last week");
    world.pass(7 * 24 * HOUR);
    world.post(bob, "Today");
    world.pass(MINUTE);
    world.set_clock_error(cat, YEAR);
    world.post(cat, "Under the wrong clock");
    world.set_clock_error(cat, 0);
    world.follow(cat, ann);
    world.settle();
    assert_eq!(world.feed(cat), ["Under the wrong clock", "Today", "Last week"]);
}

#[test]
fn a_response_comes_after_its_parent_even_if_it_is_older_and_arrives_first() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.stop(cat);
    world.set_clock_error(bob, -100 * HOURS);
    let question = world.post(ann, "Question");
    world.pass(SECOND);
    let answer = world.respond(bob, question, "Answer");
    world.respond(bob, answer, "Afterthought");
    // By the time that Cat hears of them, they are too old to be dated by their age.
    world.pass(30 * HOUR);
    world.start(cat);
    world.settle();
    world.follow(cat, ann);
    world.settle();

    let feed = world.messages(cat);
    assert_eq!(world.feed(cat), ["Afterthought", "Answer", "Question"]);
    assert!(feed.is_sorted_by(|newer, older| newer.time > older.time));
}

#[test]
fn a_change_of_mind_wins_though_the_clock_has_stepped_back() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.set_clock_error(ann, -5 * HOURS);
    world.act(ann, Command::SetProfile(ProfileChange::name("Annie")));
    world.unfollow(ann, bob);
    world.settle();
    let seen = world.sees(bob, ann);
    assert_eq!((seen.name.as_str(), seen.follows_me), ("Annie", false));
}

#[test]
fn the_owner_of_a_wrong_clock_is_told_and_those_who_outvote_it_are_not() {
    let (mut world, [ann, bob, _]) = line(["Ann", "Bob", "Cat"]);
    world.set_clock_error(ann, 3 * HOURS);
    world.stop(ann);
    world.start(ann);
    world.settle();
    let minutes = |who| world.query(who).clock_skew().unwrap().map(|seconds| (seconds + 30) / 60);
    assert_eq!([minutes(ann), minutes(bob)], [Some(3 * HOURS), None]);
}
