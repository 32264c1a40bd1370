//! Clocks that are hours wrong, or that jump.

use cordial_core::{BlockId, Command, ProfileChange};
use cordial_sim::{Who, World};

use crate::{HOUR, MINUTE, SECOND, line};

const HOURS: i64 = 60;
const YEAR: i64 = 365 * 24 * HOURS;

#[test]
fn no_wrong_clock_buries_a_post_or_pins_it_for_anyone() {
    for (wrong, error) in
        (0..4).flat_map(|who| [-YEAR, -5 * HOURS, 5 * HOURS, YEAR].map(|error| (who, error)))
    {
        // Cat and Dan get Ann's posts by relay. Ann follows neither, so her blocks have no pointers
        // to theirs that could help to order them.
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
    // By the time that Cat receives these posts, they are too old to be dated by the age that their
    // sender reports.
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

/// How many whole minutes ago each of `messages` is dated, by `who`'s clock.
fn ages(world: &mut World, who: Who, messages: &[BlockId]) -> Vec<i64> {
    let now = world.post(who, "Now");
    let time = |id| world.query(who).message(id).unwrap().time.as_millis() as i64;
    messages.iter().map(|&id| (time(now) - time(id) + 30_000).div_euclid(60_000)).collect()
}

#[test]
fn what_was_written_under_a_clock_far_ahead_takes_its_place_once_that_is_right() {
    for (error, is_restarted) in
        [(10 * YEAR, false), (10 * YEAR, true), (5 * HOURS, false), (5 * HOURS, true)]
    {
        let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
        let chat = world.direct(ann, bob);
        world.move_to_side(ann, 1);
        let earlier = world.say(ann, chat, "Earlier");
        world.pass(10 * MINUTE);
        world.set_clock_error(ann, error);
        let post = world.post(ann, "Plums");
        world.pass(10 * MINUTE);
        let said = world.say(ann, chat, "Pears");
        world.pass(SECOND);
        if is_restarted {
            world.stop(ann);
        }
        world.set_clock_error(ann, 0);
        if is_restarted {
            world.start(ann);
        }
        world.pass(10 * MINUTE);
        assert_eq!(ages(&mut world, ann, &[earlier, post, said]), [30, 20, 10]);

        // Bob gets the right dates too, and they last beyond the time that the clock once showed.
        world.move_to_side(ann, 0);
        world.pass(10 * MINUTE);
        world.say(bob, chat, "Later");
        world.stop(ann);
        world.pass(10 * HOUR);
        world.start(ann);
        world.pass(10 * MINUTE);
        for who in [ann, bob] {
            assert_eq!(ages(&mut world, who, &[earlier, post, said]), [650, 640, 630]);
            assert_eq!(world.chat(who, chat), ["Earlier", "Pears", "Later"]);
        }
        world.check_store(ann);
    }
}

#[test]
fn a_clock_that_is_set_back_by_mistake_changes_no_date_for_good() {
    for error in [-50 * YEAR, -5 * HOURS] {
        let (mut world, [ann, _bob]) = line(["Ann", "Bob"]);
        let post = world.post(ann, "Plums");
        world.pass(10 * MINUTE);
        world.set_clock_error(ann, error);
        world.post(ann, "Meanwhile");
        world.pass(10 * MINUTE);
        world.set_clock_error(ann, 0);
        assert_eq!(ages(&mut world, ann, &[post]), [20]);
    }
}
