//! Direct chats, and private messages between people who are never online together.

use cordial_core::GroupChange::{Add, Remove};
use cordial_core::view::Delivery::{Carried, Delivered, Queued};
use cordial_core::wire::{Frame, Mail};
use cordial_core::{Command, SpaceId, limits};
use cordial_sim::{Who, World, overhear};

use crate::{HOUR, MINUTE, NOTHING, SECOND, line, refusal};

/// Returns Ann and Cat, who are both offline, then `N` friends whom they have in common, and then
/// the direct chat of Ann and Cat.
pub(crate) fn apart<const N: usize>() -> (World, [Who; 2], [Who; N], SpaceId) {
    let (mut world, [ann, cat]) = line(["Ann", "Cat"]);
    let friends = world.people(["Bob"; N]);
    friends.iter().for_each(|&friend| world.befriend(&[ann, friend, cat]));
    world.settle();
    let chat = world.direct(ann, cat);
    [ann, cat].into_iter().for_each(|who| world.stop(who));
    world.tap();
    (world, [ann, cat], friends, chat)
}

/// Brings `who` online for five seconds, and runs `meanwhile` after the first second.
pub(crate) fn visit<T>(world: &mut World, who: Who, meanwhile: impl FnOnce(&mut World) -> T) -> T {
    world.start(who);
    world.pass(SECOND);
    let result = meanwhile(world);
    world.pass(4 * SECOND);
    world.stop(who);
    result
}

fn carried(world: &World, who: Who) -> usize {
    world.query(who).carried_count().unwrap()
}

fn envelopes(world: &World) -> usize {
    world.tapped().filter(|frame| matches!(frame, Frame::Mail(Mail::Envelope(..)))).count()
}

#[test]
fn friends_who_are_linked_write_directly_and_nothing_is_carried() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    [ann, cat].into_iter().for_each(|who| world.start(who));
    world.settle();
    for n in 0..100 {
        world.say([ann, cat][n % 2], chat, &n.to_string());
        world.pass(SECOND / 10);
    }
    world.settle();
    assert_eq!(world.chat(cat, chat), (0..100).map(|n| n.to_string()).collect::<Vec<_>>());
    assert_eq!((world.ticks(ann, chat), envelopes(&world)), (vec![Delivered; 50], 0));
}

#[test]
fn messages_and_receipts_cross_by_a_friend_in_common_and_then_all_is_quiet() {
    let (mut world, [ann, cat], [bob], chat) = apart();
    visit(&mut world, ann, |world| {
        world.say(ann, chat, "Are you there?");
        assert_eq!(world.ticks(ann, chat), [Queued]);
    });
    assert_eq!(visit(&mut world, ann, |world| world.ticks(ann, chat)), [Carried]);
    world.stop(bob);
    world.start(bob);

    visit(&mut world, cat, |world| {
        assert_eq!(world.chat(cat, chat), ["Are you there?"]);
        world.say(cat, chat, "Now I am");
    });
    visit(&mut world, ann, |world| {
        assert_eq!(world.chat(ann, chat), ["Are you there?", "Now I am"]);
        assert_eq!(world.ticks(ann, chat), [Delivered]);
    });
    assert_eq!(visit(&mut world, cat, |world| world.ticks(cat, chat)), [Delivered]);

    let before = envelopes(&world);
    [ann, cat, ann].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    assert_eq!(
        (envelopes(&world), carried(&world, bob)),
        (before, 0),
        "a receipt causes no receipt"
    );
}

#[test]
fn an_envelope_leaves_within_five_seconds_though_the_recipients_link_has_died_unnoticed() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    [ann, cat].into_iter().for_each(|who| world.start(who));
    world.settle();
    world.crash(cat);
    world.say(ann, chat, "Hello");
    world.pass(5 * SECOND);
    assert!(world.sees(ann, cat).connected);
    assert_eq!(world.ticks(ann, chat), [Carried]);
}

#[test]
fn three_friends_carry_it_the_one_who_is_always_on_among_them_and_it_arrives_once() {
    for always_on in 0..5 {
        let (mut world, [ann, cat], friends, chat) = apart::<5>();
        world.act(
            friends[always_on],
            Command::Configure { key: "always-on".into(), value: "true".into() },
        );
        visit(&mut world, ann, |world| world.say(ann, chat, "Hello"));
        let held = friends.map(|friend| carried(&world, friend));
        assert_eq!((held.iter().sum::<usize>(), held[always_on]), (limits::CARRIERS, 1));

        assert_eq!(
            visit(&mut world, cat, |world| world.query(cat).arrivals(0, 9).unwrap().len()),
            1
        );
    }
}

#[test]
fn more_than_a_series_holds_follows_its_receipt_in_order() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    let texts: Vec<_> = (0..100).map(|n| format!("{n:.<30000}")).collect();
    visit(&mut world, ann, |world| texts.iter().for_each(|text| _ = world.say(ann, chat, text)));
    let ticks = visit(&mut world, ann, |world| world.ticks(ann, chat));
    assert_eq!((ticks[0], ticks[60], ticks[99]), (Carried, Carried, Queued));
    [cat, ann].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    assert!(visit(&mut world, cat, |world| world.chat(cat, chat)) == texts);
}

#[test]
fn a_carrier_drops_an_envelope_after_thirty_days_and_its_sender_seals_another() {
    let (mut world, [ann, cat], [bob], chat) = apart();
    visit(&mut world, ann, |world| world.say(ann, chat, "Hello"));
    world.pass(limits::CARRYING_TIME - HOUR);
    assert_eq!(carried(&world, bob), 1);
    world.pass(3 * HOUR);
    assert_eq!(carried(&world, bob), 0);

    visit(&mut world, ann, |_| ());
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["Hello"]);
}

#[test]
fn a_recipient_who_was_rolled_back_is_sent_again_what_she_lost() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    let copy = world.copy_store(cat);
    visit(&mut world, ann, |world| world.say(ann, chat, "One"));
    [cat, ann].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    world.roll_back(cat, &copy);
    world.stop(cat);

    visit(&mut world, ann, |world| world.say(ann, chat, "Two"));
    [cat, ann].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["One", "Two"]);
}

#[test]
fn a_group_is_carried_too_from_its_founding_by_a_friend_who_is_not_in_it() {
    let (mut world, [ann, cat], [bob], _) = apart();
    let group = visit(&mut world, ann, |world| {
        let group = world.group(ann, "Sisters", &[]);
        world.say(ann, group, "Before you came");
        world.change(ann, group, Add, cat);
        group
    });
    visit(&mut world, cat, |world| world.say(cat, group, "Here I am"));
    assert_eq!(
        visit(&mut world, ann, |world| world.chat(ann, group)),
        ["Before you came", "Here I am"]
    );
    assert_eq!(world.listed(bob, group), None);
}

#[test]
fn nobody_carries_for_someone_who_is_not_their_friend_or_past_their_quota() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let fits = limits::CARRIED_BYTES_PER_SENDER / (11 * 32_000);
    let mut chats = Vec::new();
    for n in 0..fits + 2 {
        let friend = world.person(&format!("Friend {n}"));
        world.befriend(&[ann, friend]);
        if n > 0 {
            world.befriend(&[bob, friend]);
        }
        world.pass(5 * SECOND);
        chats.push(world.direct(ann, friend));
        world.stop(friend);
    }
    for &chat in &chats {
        (0..11).for_each(|_| _ = world.say(ann, chat, &".".repeat(31_800)));
    }
    world.pass(MINUTE);
    let carried_chats = chats.iter().filter(|&&chat| world.ticks(ann, chat)[0] == Carried).count();
    assert_eq!((carried(&world, bob), carried_chats), (fits, fits));
    assert_eq!(world.ticks(ann, chats[0])[0], Queued);
    world.check_silence();
}

#[test]
fn only_friends_can_be_written_to() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let to_stranger = world.query(ann).resolve_chat(&world.id(cat).to_string());
    assert_eq!(to_stranger.unwrap_err().code().as_str(), "not-found");

    let chat = world.direct(ann, bob);
    world.move_to_side(bob, 1);
    world.unfollow(bob, ann);
    world.say(ann, chat, "Unwanted");
    world.move_to_side(bob, 0);
    world.settle();
    assert_eq!(world.chat(bob, chat), NOTHING);
    let send = Command::Send { chat, parent: None, message: "Hello?".into() };
    assert_eq!(refusal(&mut world, ann, send), "you and Bob are not friends; swap an invite first");

    let code = world.invite(cat, 1);
    world.accept(ann, &code);
    let chat = world.direct(ann, cat);
    world.say(ann, chat, "Written before the answer came");
    world.settle();
    assert_eq!(world.chat(cat, chat), ["Written before the answer came"]);
}

#[test]
fn a_leaving_and_a_removal_are_carried() {
    let (mut world, [ann, cat], _, _) = apart::<1>();
    let [left, removed] =
        visit(&mut world, ann, |world| ["A", "B"].map(|name| world.group(ann, name, &[cat])));
    visit(&mut world, cat, |world| {
        world.say(cat, left, "Goodbye");
        world.leave(cat, left);
    });
    visit(&mut world, ann, |world| {
        assert_eq!(
            (world.chat(ann, left), world.sees_as_member(ann, left, cat)),
            (vec!["Goodbye".into()], false)
        );
        world.say(ann, removed, "With her");
        world.pass(SECOND);
        world.change(ann, removed, Remove, cat);
        world.say(ann, removed, "Without her");
    });
    assert!(!visit(&mut world, cat, |world| world.sees_as_member(cat, removed, cat)));
    assert_eq!(Vec::from_iter(overhear(world.identity(cat), world.tapped())), ["With her"]);

    [ann, cat].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    let before = envelopes(&world);
    [ann, cat].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    assert_eq!(envelopes(&world), before);
}

#[test]
fn a_recipient_who_lost_the_key_that_she_made_is_sent_that_too() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    let copy = world.copy_store(cat);
    visit(&mut world, cat, |world| world.say(cat, chat, "One"));
    visit(&mut world, ann, |_| ());
    world.roll_back(cat, &copy);
    world.stop(cat);

    visit(&mut world, ann, |world| world.say(ann, chat, "Two"));
    [cat, ann].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["One", "Two"]);
}

#[test]
fn a_sender_who_was_rolled_back_still_gets_through() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    let copy = world.copy_store(ann);
    visit(&mut world, ann, |world| ["1", "2", "3"].map(|text| world.say(ann, chat, text)));
    visit(&mut world, cat, |_| ());
    world.roll_back(ann, &copy);
    world.stop(ann);
    visit(&mut world, ann, |world| world.say(ann, chat, "4"));
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["1", "2", "3", "4"]);
}

#[test]
fn an_envelope_waits_for_a_recipient_who_was_rolled_back_to_before_knowing_its_sender() {
    let (mut world, [cat, bob]) = line(["Cat", "Bob"]);
    let (copy, ann) = (world.copy_store(cat), world.person("Ann"));
    world.befriend(&[bob, ann, cat]);
    world.settle();
    world.stop(cat);
    let chat = world.direct(ann, cat);
    visit(&mut world, ann, |world| world.say(ann, chat, "Hello"));
    world.roll_back(cat, &copy);
    world.settle();
    assert_eq!(world.chat(cat, chat), ["Hello"]);
}

#[test]
fn a_receipt_is_not_dropped_with_an_envelope_that_expired_before_it() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    visit(&mut world, ann, |world| world.say(ann, chat, "One"));
    [cat, ann].into_iter().for_each(|who| visit(&mut world, who, |_| ()));
    world.pass(limits::CARRYING_TIME + HOUR);
    visit(&mut world, ann, |world| world.say(ann, chat, "Two"));
    visit(&mut world, cat, |_| ());
    assert_eq!(visit(&mut world, ann, |world| world.ticks(ann, chat)), [Delivered; 2]);
}

#[test]
fn a_message_is_unsent_until_someone_else_holds_it() {
    let (mut world, [ann, _], [bob], chat) = apart();
    world.stop(bob);
    world.start(ann);
    let unsent = |world: &World| world.query(ann).unsent().unwrap();
    assert_eq!(unsent(&world), 0);
    let alone = world.group(ann, "Notes", &[]);
    world.say(ann, alone, "For nobody else");
    world.say(ann, chat, "Hello");
    world.post(ann, "Plums");
    world.pass(MINUTE);
    assert_eq!(unsent(&world), 2);
    world.start(bob);
    world.pass(MINUTE);
    assert_eq!((world.ticks(ann, chat), unsent(&world)), (vec![Carried], 0));
}

#[test]
fn only_a_friend_who_would_take_an_envelope_is_named_as_passing_messages_on() {
    let (mut world, [ann, cat], [bob], chat) = apart();
    let carriers = |world: &World| -> Vec<_> {
        world.sees(ann, cat).absence.unwrap().carriers.iter().map(|it| it.id).collect()
    };
    world.start(ann);
    world.pass(MINUTE);
    assert_eq!(carriers(&world), [world.id(bob)]);

    world.unfollow(bob, cat);
    world.pass(MINUTE);
    world.say(ann, chat, "Hello");
    world.pass(MINUTE);
    assert_eq!((world.ticks(ann, chat), carriers(&world)), (vec![Queued], Vec::new()));
}

#[test]
fn a_message_for_someone_away_costs_at_most_three_times_as_much_whatever_is_waiting() {
    let (mut world, [ann, cat], _, chat) = apart::<3>();
    [ann, cat].into_iter().for_each(|who| world.start(who));
    let online = [(); 2].map(|()| world.message_cost(ann, chat))[1];
    world.stop(cat);
    world.say(ann, chat, "Are you there?");
    let mut waiting = 1;
    for target in [1, 100, 1000] {
        for _ in waiting..target {
            world.say(ann, chat, "And another thing");
            world.pass(SECOND);
        }
        let away = world.message_cost(ann, chat);
        println!("online: {online} B; with {target} waiting: {away} B");
        assert!(away <= 3 * online, "{away} B with {target} waiting, and {online} B online");
        waiting = target + 1;
    }
    assert_eq!(world.ticks(ann, chat)[2..], [Carried; 1001]);
    world.stop(ann);
    world.start(cat);
    world.pass(MINUTE);
    assert_eq!(world.chat(cat, chat).len(), 1003);
}

#[test]
fn what_a_carrier_has_lost_is_sent_again_on_the_next_link() {
    let (mut world, [ann, cat], [bob], chat) = apart();
    let none = world.copy_store(bob);
    visit(&mut world, ann, |world| world.say(ann, chat, "One"));
    let some = world.copy_store(bob);
    visit(&mut world, ann, |world| world.say(ann, chat, "Two"));
    for copy in [some, none] {
        world.roll_back(bob, &copy);
        let before = envelopes(&world);
        visit(&mut world, ann, |_| ());
        assert!(envelopes(&world) > before);
    }
    let before = envelopes(&world);
    visit(&mut world, ann, |_| ());
    assert_eq!(envelopes(&world), before, "nothing is sent again that the carrier still has");
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["One", "Two"]);
}

#[test]
fn the_tick_goes_back_once_no_carrier_holds_the_message() {
    let (mut world, [ann, _], [bob], chat) = apart();
    let copy = world.copy_store(bob);
    visit(&mut world, ann, |world| world.say(ann, chat, "One"));
    world.roll_back(bob, &copy);
    world.start(ann);
    let mut ticks = Vec::new();
    for _ in 0..5000 {
        ticks.push(world.ticks(ann, chat)[0]);
        world.pass(SECOND / 1000);
    }
    ticks.dedup();
    assert_eq!(ticks, [Carried, Queued, Carried]);

    [ann, bob].into_iter().for_each(|who| world.stop(who));
    world.pass(limits::CARRYING_TIME);
    assert_eq!(visit(&mut world, ann, |world| world.ticks(ann, chat)), [Queued]);
}

#[test]
fn a_message_that_is_deleted_while_it_waits_leaves_its_carrier() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    let [_, regretted] = ["Kept", "Regretted"]
        .map(|text| visit(&mut world, ann, |world| world.say(ann, chat, text)));
    visit(&mut world, ann, |world| world.delete(ann, regretted));
    visit(&mut world, cat, |_| ());
    assert_eq!(Vec::from_iter(overhear(world.identity(cat), world.tapped_for(cat))), ["Kept"]);
}

#[test]
fn what_was_carried_arrives_although_its_senders_folder_has_been_put_back_since() {
    for is_series_in_copy in [false, true] {
        let (mut world, [ann, cat], [bob, _], chat) = apart::<2>();
        let mut sent = Vec::from_iter(is_series_in_copy.then(|| "Early".to_owned()));
        sent.iter().for_each(|text| _ = visit(&mut world, ann, |world| world.say(ann, chat, text)));
        let copy = world.copy_store(ann);
        for time in 0..10 {
            world.roll_back(ann, &copy);
            world.pass(SECOND);
            sent.push(format!("Message {time}"));
            world.say(ann, chat, &sent[sent.len() - 1]);
            world.pass(MINUTE);
        }
        let slip = world.say(ann, chat, "A slip");
        world.pass(MINUTE);
        world.delete(ann, slip);
        world.pass(MINUTE);
        world.stop(ann);
        let mut shown = visit(&mut world, cat, |world| world.chat(cat, chat));
        shown.sort();
        assert_eq!((shown, carried(&world, bob)), (sent, 1), "all that is left is the receipt");
    }
}

#[test]
fn a_carriers_older_envelope_is_not_taken_for_a_new_one_after_a_wrong_clock_and_a_rollback() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    world.set_clock_error(ann, 10 * 365 * 24 * 60);
    visit(&mut world, ann, |world| world.say(ann, chat, "One"));
    world.set_clock_error(ann, 0);
    let copy = world.copy_store(ann);
    visit(&mut world, ann, |world| world.say(ann, chat, "Two"));
    world.roll_back(ann, &copy);
    visit(&mut world, ann, |world| world.say(ann, chat, "Three"));
    let mut shown = visit(&mut world, cat, |world| world.chat(cat, chat));
    shown.sort();
    assert_eq!(shown, ["One", "Three", "Two"]);
}
