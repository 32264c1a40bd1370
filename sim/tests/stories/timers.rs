//! Disappearing messages.

use std::time::Duration;

use cordial_core::view::{Happening, History};
use cordial_core::wire::{Frame, Mail};
use cordial_core::{BlockId, Command, Composition, GroupChange, SpaceId, Terms, limits};
use cordial_sim::{Who, World};

use crate::bundles::{carry, islands};
use crate::carrying::{apart, visit};
use crate::{
    HOUR, MINUTE, NOTHING, SECOND, family, happenings, is_on_disk, line, newcomer, refusal,
};

const YEAR_IN_MINUTES: i64 = 365 * 24 * 60;

/// The sealed body of the block `id`, which has been sent on a link.
fn body(world: &World, id: BlockId) -> Vec<u8> {
    let mut sent =
        world.tapped().flat_map(|frame| frame.parcels()).filter(|it| it.block.id() == id);
    sent.find_map(|parcel| parcel.block.body.clone()).unwrap().into()
}

/// A [`family`] that has said "Lasting", and then has set a timer of an hour.
fn with_timer<const N: usize>(names: [&str; N]) -> (World, [Who; N], SpaceId) {
    let (mut world, people, group) = family(names);
    world.say(people[0], group, "Lasting");
    world.set_timer(people[0], group, Some(HOUR));
    world.settle();
    (world, people, group)
}

#[test]
fn a_message_goes_with_its_edit_its_reaction_its_file_and_the_quote_of_it() {
    let (mut world, people @ [ann, bob, cat], group) = with_timer(["Ann", "Bob", "Cat"]);
    let file = world.file(bob, "plums.jpg", 1000);
    let message = Composition::new("Plums, @Ann", vec![file.clone()]);
    world.act(bob, Command::Send { chat: group, parent: None, message });
    let id = crate::last_line(&world, bob, group);
    world.pass(30 * MINUTE);
    let (edit, reaction) = (world.edit(bob, id, "Ripe plums, @Ann"), world.react(cat, id, "👍"));
    world.set_timer(ann, group, None);
    world.pass(SECOND);
    world.act(cat, Command::Send { chat: group, parent: Some(id), message: "Yes".into() });
    world.pass(29 * MINUTE);
    let bodies = [edit, reaction].map(|id| body(&world, id));
    for who in people {
        let message = world.query(who).message(id).unwrap();
        assert_eq!(message.expires, Some(message.time + HOUR));
        assert!(
            world.has_file(who, file.file.id)
                && bodies.iter().all(|it| is_on_disk(&mut world, who, it))
        );
        assert_eq!(world.search(who, &Terms::words("plums")).len(), 1);
    }

    world.pass(MINUTE + 2 * SECOND);
    for who in people {
        assert_eq!(world.chat(who, group), ["Lasting", "Yes"]);
        assert!(
            !world.has_file(who, file.file.id)
                && !bodies.iter().any(|it| is_on_disk(&mut world, who, it))
        );
        assert_eq!(world.search(who, &Terms::words("plums")), NOTHING);
        let shown = format!(
            "{:?}",
            (
                world.lines(who, group),
                world.listed(who, group),
                world.query(who).notifications(None, 9)
            )
        );
        assert!(!shown.contains("lums"), "{shown}");
        world.check_store(who);
    }
    assert_eq!(world.listed(ann, group).unwrap().unread, 1);
    world.settle();
    world.check_silence();
}

#[test]
fn the_timer_is_the_admins_in_a_group_and_either_friends_in_a_direct_chat() {
    let (mut world, [ann, bob], group) = with_timer(["Ann", "Bob"]);
    let (direct, club) = (world.direct(ann, bob), world.public_group(ann, "Club", &[]));
    assert!(refusal(&mut world, bob, Command::SetTimer(group, None)).contains("admin"));
    assert!(refusal(&mut world, ann, Command::SetTimer(club, Some(HOUR))).contains("public group"));
    for wrong in [limits::SHORTEST_TIMER - SECOND, limits::LONGEST_TIMER + SECOND, Duration::MAX] {
        assert!(
            refusal(&mut world, ann, Command::SetTimer(direct, Some(wrong)))
                .contains("30 seconds to 90 days")
        );
    }
    for (who, lifetime) in [(bob, Some(MINUTE)), (ann, None), (ann, None), (bob, Some(HOUR))] {
        world.set_timer(who, direct, lifetime);
        world.pass(SECOND);
    }
    for who in [ann, bob] {
        assert_eq!(
            happenings(&world, who, direct),
            [Some(60), None, Some(3600)].map(|seconds| Happening::Timer { seconds })
        );
        assert_eq!(
            [group, direct].map(|chat| world.listed(who, chat).unwrap().timer),
            [Some(3600); 2]
        );
    }
}

#[test]
fn no_newcomer_restore_or_old_copy_brings_it_back() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.act(ann, Command::ChangeGroup(group, GroupChange::History(History::Shared)));
    world.say(ann, group, "Lasting");
    world.set_timer(ann, group, Some(HOUR));
    let id = world.say(ann, group, "Fleeting");
    world.settle();
    let (copy, sealed) = (world.copy_store(bob), body(&world, id));
    world.pass(HOUR);
    world.roll_back(bob, &copy);
    assert_eq!(world.chat(bob, group), ["Lasting"]);

    let (cat, restored) = (newcomer(&mut world, "Cat", ann, group), world.restore(ann));
    world.befriend(&[bob, restored]);
    world.settle();
    for who in [ann, bob, cat, restored] {
        assert_eq!(
            (world.chat(who, group), is_on_disk(&mut world, who, &sealed)),
            (vec!["Lasting".into()], false)
        );
        assert_eq!(world.listed(who, group).unwrap().timer, Some(3600));
    }
    world.check_silence();
}

#[test]
fn a_newcomer_who_cannot_read_the_setting_still_writes_under_it() {
    let (mut world, [ann, _], group) = with_timer(["Ann", "Bob"]);
    let cat = newcomer(&mut world, "Cat", ann, group);
    let id = world.say(cat, group, "Hello");
    assert!(world.query(cat).message(id).unwrap().expires.is_some());
}

#[test]
fn a_carrier_drops_it_and_still_brings_what_lasts() {
    let (mut world, [ann, cat], [bob], chat) = apart();
    visit(&mut world, ann, |world| {
        for (lifetime, text) in
            [(Some(HOUR), "Fleeting"), (Some(9 * HOUR), "Slower"), (None, "Lasting")]
        {
            world.set_timer(ann, chat, lifetime);
            world.say(ann, chat, text);
        }
    });
    let perishables = world.tapped().flat_map(|frame| match frame {
        Frame::Mail(Mail::Envelope(_, all)) => all.clone(),
        _ => Vec::new(),
    });
    let fleeting = perishables.min_by_key(|it| it.left).unwrap().sealed;
    assert!(is_on_disk(&mut world, bob, &fleeting));
    world.pass(HOUR + MINUTE);
    assert!(!is_on_disk(&mut world, bob, &fleeting));
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["Slower", "Lasting"]);
    world.pass(8 * HOUR);
    assert_eq!(visit(&mut world, cat, |world| world.chat(cat, chat)), ["Lasting"]);
}

#[test]
fn a_later_bundle_does_not_have_it() {
    let (mut world, [ann, bob, _]) = islands();
    carry(&mut world, bob, ann);
    let chat = world.direct(ann, bob);
    world.say(ann, chat, "Lasting");
    world.set_timer(ann, chat, Some(HOUR));
    world.say(ann, chat, "Fleeting");
    world.pass(HOUR + SECOND);
    world.set_clock_error(bob, -YEAR_IN_MINUTES);
    carry(&mut world, ann, bob);
    assert_eq!(world.chat(bob, chat), ["Lasting"]);
}

#[test]
fn a_wrong_clock_neither_keeps_it_nor_destroys_what_lasts() {
    for error in [YEAR_IN_MINUTES, -YEAR_IN_MINUTES] {
        for wrong in 0..2 {
            let (mut world, pair @ [ann, bob]) = line(["Ann", "Bob"]);
            let chat = world.direct(ann, bob);
            world.say(ann, chat, "Lasting");
            world.set_timer(ann, chat, Some(HOUR));
            world.set_clock_error(pair[wrong], error);
            world.settle();
            world.say(ann, chat, "Fleeting");
            world.pass(59 * MINUTE);
            assert_eq!(
                pair.map(|who| world.chat(who, chat)),
                [["Lasting", "Fleeting"]; 2],
                "{error} {wrong}"
            );
            world.pass(2 * MINUTE);
            assert_eq!(pair.map(|who| world.chat(who, chat)), [["Lasting"]; 2], "{error} {wrong}");
        }
    }
}

#[test]
fn setting_the_clock_back_does_not_keep_it() {
    for is_off_meanwhile in [false, true] {
        let (mut world, [ann, bob], group) = with_timer(["Ann", "Bob"]);
        world.say(ann, group, "Fleeting");
        world.pass(MINUTE);
        if is_off_meanwhile {
            world.stop(bob);
        }
        world.set_clock_error(bob, -YEAR_IN_MINUTES);
        world.start(bob);
        world.pass(HOUR + 2 * MINUTE);
        assert_eq!(world.chat(bob, group), ["Lasting"], "{is_off_meanwhile}");
    }
}
