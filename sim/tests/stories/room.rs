//! Making room: the setting `history`, and dropping files that others hold.

use std::time::Duration;

use cordial_core::view::{Among, Older, Progress};
use cordial_core::{Command, Terms};
use cordial_sim::{Who, World};

use crate::files::share;
use crate::{SECOND, family, line, refusal};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const PHOTO: u64 = 1 << 20;

fn keep(world: &mut World, who: Who, history: &str) {
    world.act(who, Command::Configure { key: "history".into(), value: history.into() });
    world.settle();
}

/// Lets days pass with every computer off, which is quick.
fn pass_days(world: &mut World, days: u32) {
    let running = Vec::from_iter(world.everyone().into_iter().filter(|who| world.is_running(*who)));
    running.iter().for_each(|who| world.stop(*who));
    world.pass(days * DAY);
    running.iter().for_each(|who| world.start(*who));
    world.settle();
}

/// Ann, Bob and Cat in a line. Ann and Bob have each posted 100 times 200 days ago, 100 days ago and now.
fn years() -> (World, [Who; 3]) {
    let (mut world, people @ [ann, bob, _]) = line(["Ann", "Bob", "Cat"]);
    for days in [0, 100, 100] {
        pass_days(&mut world, days);
        [ann, bob].into_iter().for_each(|who| world.post_many(who, 100));
        world.settle();
    }
    (world, people)
}

fn posts_by(world: &World, who: Who, author: Who) -> usize {
    world.messages(who).iter().filter(|message| message.author == world.id(author)).count()
}

fn older(world: &World, who: Who) -> Option<Older> {
    world.query(who).older(None, None).unwrap()
}

#[test]
fn only_recent_posts_of_a_stranger_come_until_more_are_asked_for_and_someone_has_them() {
    let (mut world, [ann, bob, cat]) = years();
    keep(&mut world, cat, "30d");
    world.follow(cat, ann);
    world.settle();
    assert_eq!([ann, bob].map(|author| posts_by(&world, cat, author)), [100, 300]);
    assert_eq!((&*world.sees(cat, ann).name, older(&world, cat)), ("Ann", Some(Older::OnOffer)));
    world.check_silence();
    world.check_store(cat);

    world.act(cat, Command::FetchOlder { author: None, until: None });
    assert_eq!(older(&world, cat), Some(Older::Coming));
    world.settle();
    assert_eq!(posts_by(&world, cat, ann), 200);
    world.stop(bob);
    world.settle();
    assert_eq!(older(&world, cat), Some(Older::Unavailable));

    world.start(bob);
    keep(&mut world, cat, "all");
    assert_eq!((posts_by(&world, cat, ann), older(&world, cat)), (300, None));
    world.check_store(cat);
}

#[test]
fn old_posts_are_dropped_with_their_files_when_the_setting_changes_and_as_they_age() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.follow(cat, ann);
    world.post(ann, "Plums");
    let (_, photo) = share(&mut world, ann, None, PHOTO);
    world.post(bob, "Pears");
    world.pass(crate::MINUTE);
    assert!(world.has_file(cat, photo));
    pass_days(&mut world, 100);
    world.post(ann, "Quinces");
    world.settle();
    keep(&mut world, cat, "60d");
    assert_eq!(world.feed(cat), ["Quinces", "Pears"]);
    assert!(!world.has_file(cat, photo) && world.search(cat, &Terms::words("plum")).is_empty());
    world.check_store(cat);

    pass_days(&mut world, 61);
    world.post(ann, "Figs");
    world.pass(crate::HOUR);
    assert_eq!(world.feed(cat), ["Figs", "Pears"]);
    world.check_liveness();
}

#[test]
fn a_follow_under_the_floor_still_makes_a_friend() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.follow(ann, cat);
    pass_days(&mut world, 100);
    world.post_many(ann, 100);
    world.settle();
    world.stop(ann);
    keep(&mut world, cat, "30d");
    world.follow(cat, ann);
    world.settle();
    assert!(
        world.sees(cat, ann).follows_me && !world.has_floor(cat) && world.sees(cat, bob).follows_me
    );
}

#[test]
fn a_name_and_a_follow_are_read_in_a_short_chain_whose_old_blocks_are_left_out() {
    let (mut world, [ann, _, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
    world.follow(ann, cat);
    world.post(ann, "Old");
    pass_days(&mut world, 100);
    world.post(ann, "New");
    world.settle();
    world.stop(ann);
    for who in [cat, dan] {
        keep(&mut world, who, "30d");
        world.follow(who, ann);
        world.settle();
    }
    assert_eq!([cat, dan].map(|who| world.feed(who).len()), [2, 1]);
    assert!(world.sees(cat, ann).follows_me && world.sees(dan, ann).name == "Ann");
}

#[test]
fn a_recent_post_comes_though_it_is_on_a_fork_below_the_floor() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let copy = world.copy_store(ann);
    world.post_many(ann, 10);
    world.settle();
    pass_days(&mut world, 100);
    keep(&mut world, cat, "30d");
    world.follow(cat, ann);
    world.settle();
    world.stop(bob);
    world.roll_back(ann, &copy);
    world.post(ann, "From the old copy");
    world.start(bob);
    world.settle();
    assert_eq!(world.feed(cat)[0], "From the old copy");
    world.check_silence();
}

#[test]
fn a_delete_from_another_computer_is_not_lost_under_the_floor() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    keep(&mut world, cat, "30d");
    world.follow(cat, ann);
    let regretted = world.post(ann, "Regretted");
    world.settle();
    [ann, cat].into_iter().for_each(|who| world.stop(who));
    let laptop = world.restore(ann);
    world.befriend(&[bob, laptop]);
    world.settle();
    world.act(laptop, Command::Delete(regretted));
    world.post(laptop, "Later");
    world.settle();
    pass_days(&mut world, 31);
    world.start(cat);
    world.pass(crate::MINUTE);
    assert_eq!(world.feed(cat), ["Later"]);

    world.pass(crate::HOUR);
    assert_eq!(world.feed(cat), crate::NOTHING);
    world.check_silence();
    world.check_store(cat);
    world.act(cat, Command::FetchOlder { author: None, until: None });
    world.settle();
    assert_eq!(world.feed(cat), ["Later"]);
}

#[test]
fn a_history_is_all_or_a_time_and_nothing_ambiguous() {
    let (mut world, [ann]) = line(["Ann"]);
    for (typed, kept) in
        [(" ALL ", "all"), ("365D", "365d"), ("2 weeks", "14d"), ("90min", "1h 30m")]
    {
        keep(&mut world, ann, typed);
        assert_eq!(world.query(ann).settings().unwrap().history.to_string(), kept);
    }
    for value in ["", "365", "0d", "6M", "12 m", "-1d"] {
        let command = Command::Configure { key: "history".into(), value: value.into() };
        assert!(refusal(&mut world, ann, command).contains("such as 365d"));
    }
}

#[test]
fn a_file_is_dropped_only_while_someone_else_holds_it_and_can_be_fetched_again() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let [(message, hers), (_, his)] =
        [ann, bob].map(|who| share(&mut world, who, Some(group), PHOTO));
    world.settle();
    let storage = world.query(bob).storage().unwrap();
    let [chat, person] =
        [Among::Chat(group), Among::Person(world.id(ann))].map(|it| storage.of(it));
    assert_eq!([chat.files, chat.droppable, person.files].map(|bytes| bytes / PHOTO), [2, 1, 1]);
    assert_eq!(storage.total.messages, storage.people.iter().map(|it| it.room.messages).sum());

    world.crash(ann);
    world.act(bob, Command::DropFiles(Among::All));
    world.settle();
    assert!(world.has_file(bob, hers) && world.query(bob).dropping() == 0);

    world.start(ann);
    world.settle();
    world.act(bob, Command::DropFiles(Among::Posts));
    world.pass(SECOND);
    assert!(world.has_file(bob, hers));
    world.act(bob, Command::DropFiles(Among::Chat(group)));
    world.settle();
    assert_eq!([hers, his].map(|file| world.has_file(bob, file)), [false, true]);
    assert_eq!(
        world.query(bob).message(message).unwrap().attachments[0].progress,
        Progress::Absent
    );
    world.act(bob, Command::Fetch(hers));
    world.settle();
    assert!(world.has_file(bob, hers));
}

#[test]
fn two_who_drop_a_file_at_once_do_not_rely_on_each_other() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let (_, file) = share(&mut world, ann, Some(group), PHOTO);
    world.settle();
    world.stop(ann);
    world.settle();
    assert!(world.are_linked(bob, cat));
    [bob, cat].into_iter().for_each(|who| _ = world.act(who, Command::DropFiles(Among::All)));
    world.settle();
    assert!(world.has_file(bob, file) || world.has_file(cat, file));
}
