//! One person on several computers.

use cordial_core::wire::Frame;
use cordial_core::{Command, ContactSetting, GroupChange, SpaceId};
use cordial_sim::{Router, Who, World};

use crate::{HOUR, MINUTE, SECOND, family, line, refusal};

/// Adds a second computer for `who`, and links it with the first by an invite.
pub(crate) fn laptop(world: &mut World, who: Who) -> Who {
    let laptop = world.restore(who);
    world.act(laptop, Command::NameDevice("laptop".into()));
    world.befriend(&[who, laptop]);
    world.settle();
    laptop
}

fn unread(world: &World, who: Who, chat: SpaceId) -> usize {
    world.listed(who, chat).unwrap().unread
}

fn linked_devices(world: &World, who: Who) -> usize {
    world.query(who).devices().unwrap().iter().filter(|device| device.connected).count()
}

#[test]
fn a_linked_computer_gets_everything_from_the_first_with_no_friend_online() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let (direct, choir) = (world.direct(ann, cat), world.group(bob, "Choir", &[ann]));
    world.post(bob, "The plums are ripe");
    world.say(bob, group, "Sunday?");
    world.say(bob, choir, "Friday?");
    world.say(cat, direct, "Psst");
    world.settle();
    world.leave(ann, choir);
    world.unfollow(ann, cat);
    world.settle();
    [bob, cat].into_iter().for_each(|who| world.stop(who));

    let laptop = laptop(&mut world, ann);
    assert_eq!(world.feed(laptop), ["The plums are ripe"]);
    let chats = [group, choir, direct].map(|chat| world.chat(laptop, chat));
    assert_eq!(chats, [["Sunday?"], ["Friday?"], ["Psst"]]);
    assert_eq!(world.listed(laptop, direct).unwrap().name, "Cat");
    assert_eq!(world.query(laptop).online().unwrap(), 0);
    world.check_silence();
}

#[test]
fn what_is_written_on_either_computer_shows_on_both_and_forks_nothing() {
    let (mut world, [ann, bob, _], group) = family(["Ann", "Bob", "Cat"]);
    let (laptop, direct) = (laptop(&mut world, ann), world.direct(ann, bob));
    for (who, text) in [(ann, "One"), (laptop, "Two"), (ann, "Three")] {
        world.post(who, text);
        world.say(who, group, text);
        world.say(who, direct, text);
        world.pass(SECOND);
    }
    for who in [ann, laptop, bob] {
        assert_eq!(world.feed(who), ["Three", "Two", "One"]);
        assert_eq!([group, direct].map(|it| world.chat(who, it)), [["One", "Two", "Three"]; 2]);
        assert!(!world.sees(who, ann).forked);
    }
    assert_eq!(unread(&world, laptop, group), 0);

    // A friendship, a chat and a group that begin on the laptop reach the first computer too.
    let dan = world.person("Dan");
    world.befriend(&[dan, laptop]);
    world.pass(SECOND);
    let (direct, club) = (world.direct(laptop, dan), world.group(laptop, "Club", &[dan]));
    world.say(laptop, direct, "Hello");
    world.pass(SECOND);
    assert_eq!(world.chat(ann, direct), ["Hello"]);
    world.act(ann, Command::ChangeGroup(club, GroupChange::Rename("Chess".into())));
    world.settle();
    assert_eq!(world.listed(dan, club).unwrap().name, "Chess");
    world.check_silence();
}

#[test]
fn what_is_read_muted_or_renamed_on_one_computer_is_so_on_the_other() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let (laptop, post) = (laptop(&mut world, ann), world.post(ann, "Plums"));
    world.act(ann, Command::MarkNotified(u64::MAX));
    world.settle();
    ["One", "Two", "Three"].iter().for_each(|text| _ = world.say(bob, group, text));
    world.respond(bob, post, "Save me some");
    world.pass(SECOND);
    let notified = |world: &World| world.query(laptop).notifications(None, 9).unwrap().unread;
    assert_eq!((unread(&world, laptop, group), notified(&world)), (3, 1));

    let lines = world.lines(ann, group);
    let two = lines.iter().filter(|line| line.unread).take(2).map(|line| line.place).collect();
    world.act(ann, Command::MarkRead(group, Some(two)));
    world.act(ann, Command::MarkNotified(u64::MAX));
    world.act(ann, Command::MuteChat(group, true));
    world.act(
        ann,
        Command::ContactSetting(world.id(bob), ContactSetting::Nickname(Some("Dad".into()))),
    );
    world.act(laptop, Command::ContactSetting(world.id(bob), ContactSetting::Muted(true)));
    world.act(laptop, Command::ContactSetting(world.id(cat), ContactSetting::Blocked(true)));
    world.pass(SECOND);
    assert_eq!((unread(&world, laptop, group), notified(&world)), (1, 0));
    for who in [ann, laptop] {
        let (dad, cat) = (world.sees(who, bob), world.sees(who, cat));
        assert!(dad.name == "Dad" && dad.muted && cat.blocked && !cat.following);
        assert!(world.listed(who, group).unwrap().muted);
    }
}

#[test]
fn two_computers_that_are_never_on_together_keep_in_step_through_a_friend() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (laptop, chat) = (laptop(&mut world, ann), world.direct(ann, bob));
    world.stop(laptop);
    world.say(bob, chat, "Lunch?");
    world.pass(MINUTE);
    world.say(ann, chat, "Yes");
    world.act(ann, Command::MarkRead(chat, None));
    world.pass(SECOND);
    world.stop(ann);
    world.say(bob, chat, "At one");

    // The laptop makes a note of its own before it catches up. That note must not be lost, and must
    // not overwrite the first computer's read mark.
    world.move_to_side(laptop, 1);
    world.start(laptop);
    world.act(laptop, Command::ContactSetting(world.id(bob), ContactSetting::Verified(true)));
    world.move_to_side(laptop, 0);
    world.settle();
    assert_eq!(world.chat(laptop, chat), ["Lunch?", "Yes", "At one"]);
    assert_eq!(unread(&world, laptop, chat), 1);
    world.stop(laptop);
    world.start(ann);
    world.settle();
    assert!(world.sees(ann, bob).verified);
    world.check_silence();
}

#[test]
fn a_message_on_a_chain_that_was_rolled_back_does_not_pass_for_read() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (chat, copy) = (world.direct(ann, bob), world.copy_store(bob));
    ["One", "Two"].iter().for_each(|text| _ = world.say(bob, chat, text));
    world.settle();
    world.act(ann, Command::MarkRead(chat, None));
    world.roll_back(bob, &copy);
    world.say(bob, chat, "Three");
    world.settle();
    assert_eq!(unread(&world, ann, chat), 1);
}

#[test]
fn three_computers_all_link_and_find_each_other_again_behind_routers() {
    let (mut world, [ann, _]) = line(["Ann", "Bob"]);
    let all = [ann, laptop(&mut world, ann), laptop(&mut world, ann)];
    assert_eq!(all.map(|who| linked_devices(&world, who)), [2; 3]);

    world.stop(all[2]);
    for who in &all[..2] {
        let site = world.site(Router::Home);
        world.move_to(*who, site);
    }
    world.settle();
    assert_eq!(linked_devices(&world, ann), 1);
    world.check_silence();
}

#[test]
fn the_list_says_when_each_computer_was_last_seen_and_forgets_one_until_it_is_back() {
    let (mut world, [ann, _]) = line(["Ann", "Bob"]);
    let laptop = laptop(&mut world, ann);
    let device = world.query(ann).resolve_device("Laptop").unwrap();
    assert!(refusal(&mut world, ann, Command::ForgetDevice(device)).contains("online now"));
    world.stop(laptop);
    world.pass(HOUR);
    let [this, other] = &world.query(ann).devices().unwrap()[..] else { panic!() };
    assert!(this.this && other.device == device && !other.connected);
    assert!((HOUR - MINUTE..HOUR + MINUTE).contains(&this.last_seen.since(other.last_seen)));

    world.act(ann, Command::ForgetDevice(device));
    assert_eq!(world.query(ann).devices().unwrap().len(), 1);
    world.start(laptop);
    world.settle();
    assert_eq!(linked_devices(&world, ann), 1);
}

#[test]
fn notes_go_to_nobody_else_and_are_taken_from_nobody_else() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let laptop = laptop(&mut world, ann);
    world.tap();
    world.act(
        ann,
        Command::ContactSetting(world.id(bob), ContactSetting::Nickname(Some("Grumpy".into()))),
    );
    world.settle();
    assert!(world.tapped_for(bob).all(|frame| !crate::contains(&frame.encode(), b"Grumpy")));
    assert!(!crate::is_on_disk(&mut world, bob, b"Grumpy"));

    let Some(Frame::Notes(mut notes)) = world.tapped_for(laptop).next().cloned() else { panic!() };
    (notes[0].rank, notes[0].value) = (u64::MAX, vec![0].into());
    world.inject(bob, ann, Frame::Notes(notes));
    world.settle();
    assert_eq!(world.sees(ann, bob).name, "Grumpy");
}
