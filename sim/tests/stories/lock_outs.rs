//! Stolen computers: noticing them, locking them out, and coming back.

use cordial_core::view::{History, Line, NotificationKind, Role};
use cordial_core::wire::{Frame, News, SnapshotFrame};
use cordial_core::{Command, ContactSetting, GroupChange, limits};
use cordial_sim::{Router, Who, World, forge_lock_out};

use crate::bundles::{carry, islands};
use crate::carrying::{apart, visit};
use crate::devices::laptop;
use crate::{HOUR, MINUTE, NOTHING, SECOND, family, line, newcomer, overheard, refusal, star};

fn notices(world: &World, who: Who) -> usize {
    let all = world.query(who).notifications(None, 99).unwrap();
    all.items.iter().filter(|it| it.concern == NotificationKind::LockOut).count()
}

fn unheard(world: &World, who: Who) -> Vec<String> {
    world.custody(who).unheard.into_iter().map(|it| it.label).collect()
}

/// Whether a post that `from` writes now gets to the computer `to`.
fn reaches(world: &mut World, from: Who, to: Who) -> bool {
    let post = world.post(from, "Are you there?");
    world.settle();
    world.query(to).message(post).is_ok()
}

/// Whether each sighting on `who`'s computer is of a copy.
fn sightings(world: &World, who: Who) -> Vec<bool> {
    world.custody(who).sightings.iter().map(|it| it.is_copy).collect()
}

#[test]
fn an_honest_old_computer_is_told_and_takes_the_phrase_to_come_back() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let (old, code) = (laptop(&mut world, ann), world.sees(bob, ann).safety_code);
    world.say(old, group, "Before");
    world.issue(ann, bob, 5);
    world.settle();
    world.stop(cat);
    world.lock_out(ann);
    assert_eq!(unheard(&world, ann), ["Bob", "Cat"]);
    world.settle();
    assert_eq!(unheard(&world, ann), ["Cat"]);
    assert!(world.custody(old).locked_out && world.link_count(old) == 0);
    assert!(refusal(&mut world, old, Command::Post(vec!["Hi".into()])).contains("locked out"));

    world.start(cat);
    world.say(bob, group, "After");
    world.settle();
    assert_eq!(unheard(&world, ann), NOTHING);
    assert_eq!(overheard(&world, old), ["Before"]);
    assert_eq!([ann, bob, cat].map(|who| notices(&world, who)), [0, 1, 1]);
    assert_eq!(world.sees(bob, ann).safety_code, code);

    world.type_phrase(old);
    world.settle();
    world.say(old, group, "Back");
    world.issue(old, bob, 1);
    world.settle();
    for who in [ann, old, bob, cat] {
        assert_eq!(world.chat(who, group), ["Before", "After", "Back"]);
        assert!(world.members(who, group).contains(&("Ann".into(), Role::Founder)));
        world.check_store(who);
    }
    assert_eq!((world.holds(bob, ann), notices(&world, bob)), (6, 1));
    assert_eq!(sightings(&world, ann), [false]);
    world.check_silence();
}

#[test]
fn a_new_computer_and_a_copy_of_the_folder_are_announced_until_acknowledged() {
    let (mut world, [ann, _]) = line(["Ann", "Bob"]);
    assert!(sightings(&world, ann).is_empty());
    let new = laptop(&mut world, ann);
    let sighting = world.custody(ann).sightings.remove(0);
    assert_eq!((sighting.name.as_deref(), sighting.is_copy), (Some("laptop"), false));
    assert!(sightings(&world, new).is_empty());
    world.act(ann, Command::RenameDevice(sighting.device, "Kitchen".into()));
    world.act(ann, Command::AcknowledgeDevice(sighting.device));
    world.settle();
    assert!(sightings(&world, ann).is_empty());
    assert_eq!(world.query(new).devices().unwrap()[0].name.as_deref(), Some("Kitchen"));

    // The copy is used while the original is off, so the two never meet.
    world.stop(new);
    world.stop(ann);
    let thief = world.steal(ann);
    world.post(thief, "Send me money");
    world.settle();
    world.stop(thief);
    world.start(ann);
    world.settle();
    assert_eq!(sightings(&world, ann), [true]);
}

#[test]
fn a_copy_that_only_reads_is_noticed_too() {
    let (mut world, [ann, _]) = line(["Ann", "Bob"]);
    world.stop(ann);
    let thief = world.steal(ann);
    world.settle();
    world.stop(thief);
    world.start(ann);
    world.settle();
    assert_eq!(sightings(&world, ann), [true]);
}

#[test]
fn a_newcomer_takes_the_history_and_not_what_the_thief_adds_to_it() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.act(ann, Command::ChangeGroup(group, GroupChange::History(History::Shared)));
    let post = world.post(ann, "Hers");
    world.say(ann, group, "Hers");
    world.settle();
    let thief = world.steal(ann);
    [thief, cat].into_iter().for_each(|who| world.move_to_side(who, 1));
    world.lock_out(ann);
    world.settle();
    world.post(thief, "Forged");
    world.say(thief, group, "Forged");
    world.edit(thief, post, "Changed");
    world.change(thief, group, GroupChange::Remove, bob);
    world.settle();
    assert_eq!(
        (world.feed(cat), world.members(cat, group).len()),
        (vec!["Forged".into(), "Changed".into()], 2)
    );

    world.move_to_side(cat, 0);
    world.settle();
    let dan = newcomer(&mut world, "Dan", ann, group);
    for who in [ann, bob, cat, dan] {
        assert_eq!([world.feed(who), world.chat(who, group)], [["Hers"]; 2], "{who:?}");
        assert_eq!(world.members(who, group).len(), 4);
        world.check_store(who);
    }
    assert_eq!(notices(&world, cat), 1);
}

#[test]
fn a_repost_by_someone_who_has_not_heard_does_not_bring_the_forgery() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    world.befriend(&[bob, cat]);
    world.settle();
    let thief = world.steal(ann);
    [thief, cat].into_iter().for_each(|who| world.move_to_side(who, 1));
    world.lock_out(ann);
    world.settle();
    let forged = world.post(thief, "Forged");
    world.settle();
    world.echo(cat, forged);
    world.move_to_side(cat, 0);
    world.settle();
    assert_eq!([ann, bob, cat].map(|who| world.feed(who)), [NOTHING; 3]);
}

#[test]
fn the_thiefs_address_is_dropped_and_never_taken_again() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    world.befriend(&[bob, cat]);
    world.settle();
    let thief = world.steal(ann);
    [thief, cat].into_iter().for_each(|who| world.move_to_side(who, 1));
    world.lock_out(ann);
    world.settle();
    let site = world.site(Router::Home);
    world.tap();
    world.move_to(thief, site);
    world.settle();
    let is_hers = |frame: &&Frame| matches!(frame, Frame::Addresses(all) if all.iter().any(|it| it.edition.agent == world.id(ann)));
    let forged = world.tapped_for(cat).filter(is_hers).last().unwrap().clone();

    // Bob is handed it, and then asked for it by one who has yet to hear.
    world.stop(ann);
    world.stop(thief);
    world.move_to_side(cat, 0);
    world.settle();
    world.tap();
    world.inject(cat, bob, forged.clone());
    world.stop(cat);
    world.start(cat);
    world.settle();
    let Frame::Addresses(forged) = forged else { unreachable!() };
    let repeats = |frame: &Frame| matches!(frame, Frame::Addresses(all) if all.iter().any(|it| it.edition.agent == world.id(ann) && forged.contains(it)));
    assert!(!world.tapped_for(cat).any(repeats));
    world.start(ann);
    world.settle();
    assert!(world.are_linked(ann, bob) && world.are_linked(ann, cat));
}

#[test]
fn the_news_crosses_by_a_carrier_and_by_a_bundle() {
    let (mut world, [ann, cat], _, chat) = apart::<1>();
    visit(&mut world, ann, |world| world.say(ann, chat, "Before"));
    visit(&mut world, cat, |_| ());
    let thief = world.identity(ann).without_seed();
    visit(&mut world, ann, |world| world.lock_out(ann));
    visit(&mut world, cat, |world| world.say(cat, chat, "After"));
    let (seen, waiting) =
        visit(&mut world, ann, |world| (world.chat(ann, chat), unheard(world, ann)));
    assert_eq!((seen, waiting), (vec!["Before".into(), "After".into()], vec![]));
    let opens = |identity| cordial_sim::overhear(identity, world.tapped()).contains("After");
    assert!(opens(world.identity(ann)) && !opens(&thief));

    let (mut world, [ann, bob, _]) = islands();
    world.post(ann, "Before");
    carry(&mut world, bob, ann);
    carry(&mut world, ann, bob);
    world.lock_out(ann);
    world.post(ann, "After");
    world.settle();
    carry(&mut world, ann, bob);
    assert_eq!((world.feed(bob), notices(&world, bob)), (vec!["After".into(), "Before".into()], 1));
    carry(&mut world, bob, ann);
    assert_eq!(unheard(&world, ann), NOTHING);
}

#[test]
fn of_two_lock_outs_the_later_wins_and_the_other_computer_is_asked_for_the_phrase() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let other = laptop(&mut world, ann);
    for (who, side, text) in [(ann, 1, "One"), (other, 2, "Two")] {
        world.move_to_side(who, side);
        world.lock_out(who);
        world.post(who, text);
        world.pass(MINUTE);
    }
    [ann, other].into_iter().for_each(|who| world.move_to_side(who, 0));
    world.settle();
    assert!(world.custody(ann).locked_out && !world.custody(other).locked_out);

    // Ann meant to lock that computer out, so her phrase does it again.
    world.type_phrase(ann);
    world.settle();
    assert!(!world.custody(ann).locked_out && world.custody(other).locked_out);
    assert!(world.are_linked(ann, bob) && world.feed(bob).contains(&"One".into()));
}

#[test]
fn a_restored_computer_whose_clock_is_behind_learns_that_it_must_lock_out_again() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.post(ann, "History");
    world.lock_out(ann);
    world.settle();
    let thief = world.steal(ann);
    world.crash(ann);
    let new = world.restore(ann);
    world.set_clock_error(new, -600);
    world.lock_out(new);
    world.befriend(&[bob, new]);
    world.settle();
    assert!(world.custody(new).locked_out);
    world.type_phrase(new);
    world.settle();
    assert_eq!([new, bob].map(|who| world.feed(who)), [["History"]; 2]);
    assert!(reaches(&mut world, bob, new) && !reaches(&mut world, bob, thief));
}

#[test]
fn a_friend_who_is_away_for_long_still_keeps_what_they_held() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let chat = world.direct(ann, cat);
    world.say(ann, chat, "Only Cat has this");
    world.settle();
    [ann, cat].into_iter().for_each(|who| world.stop(who));
    let new = world.restore(ann);
    world.lock_out(new);
    world.befriend(&[bob, new]);
    world.pass(limits::HISTORY_GRACE + HOUR);
    world.start(cat);
    world.settle();
    let texts = world.lines(cat, chat).iter().filter_map(Line::message).count();
    assert_eq!((texts, notices(&world, cat)), (1, 1));
}

#[test]
fn a_thiefs_own_root_moves_nobody_who_has_the_real_one_from_her_or_from_a_friend() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.post(ann, "Hers");
    world.follow(cat, ann);
    world.settle();
    let thief = world.steal(ann);
    world.change_identity(thief, forge_lock_out(world.identity(ann), world.wall_time(thief)));
    world.post(thief, "Forged");
    world.follow_at_address(thief, cat);
    world.settle();
    assert!(!world.custody(ann).locked_out && world.are_linked(ann, bob));
    for who in [ann, bob, cat] {
        assert_eq!(world.sees(who, ann).locked_out_at, None);
        assert_eq!(world.feed(who), ["Hers"]);
    }

    // Hers counts, though the thief's is the later by their clocks.
    world.set_clock_error(ann, -60);
    world.lock_out(ann);
    world.settle();
    assert!(reaches(&mut world, bob, ann) && !reaches(&mut world, bob, thief));
    assert!([bob, cat].iter().all(|&who| world.sees(who, ann).locked_out_at.is_some()));
}

#[test]
fn a_safety_code_that_is_compared_must_be_the_right_one() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let compared = |world: &World, with| {
        Command::ContactSetting(
            world.id(ann),
            ContactSetting::Compared(world.sees(ann, with).safety_code),
        )
    };
    let [wrong, right] = [cat, bob].map(|with| compared(&world, with));
    assert!(refusal(&mut world, bob, wrong).contains("not a safety code"));
    world.act(bob, right);
    world.lock_out(ann);
    world.pass(5 * SECOND);
    assert!(world.sees(bob, ann).verified && world.sees(bob, ann).locked_out_at.is_some());
}

#[test]
fn someone_who_joins_after_she_has_left_keeps_the_group_whenever_they_hear() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let dan = world.person("Dan");
    world.befriend(&[ann, dan]);
    world.leave(ann, group);
    world.settle();
    world.stop(bob);
    world.move_to_side(ann, 1);
    world.lock_out(ann);
    world.start(bob);
    world.befriend(&[bob, dan]);
    world.settle();
    world.change(bob, group, GroupChange::Add, dan);
    world.say(bob, group, "Welcome");
    world.settle();
    world.move_to_side(ann, 0);
    world.settle();
    assert!(world.sees(dan, ann).locked_out_at.is_some());
    assert_eq!(
        (world.chat(dan, group), world.members(dan, group).len()),
        (vec!["Welcome".into()], 2)
    );
}

#[test]
fn a_pasted_code_with_the_thiefs_root_does_not_undo_it_for_a_fellow_member() {
    let (mut world, [_, ann, cat], _) = family(["Bob", "Ann", "Cat"]);
    let (thief, code) = (world.identity(ann).without_seed(), world.sees(cat, ann).safety_code);
    world.lock_out(ann);
    world.pass(HOUR);
    let mut forged = world.invite(ann, 1);
    forged.root = Some(forge_lock_out(&thief, world.wall_time(ann)).root());
    world.accept(cat, &forged);
    world.settle();
    assert!(world.sees(cat, ann).locked_out_at.is_some() && world.are_linked(cat, ann));
    assert_eq!(world.sees(cat, ann).safety_code, code);
}

#[test]
fn a_stranger_cannot_hand_her_a_snapshot_that_the_old_key_has_sealed() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (thief, puppet) = (world.steal(ann), world.person("Puppet"));
    [thief, puppet].into_iter().for_each(|who| world.move_to_side(who, 1));
    world.tap();
    world.act(thief, Command::ContactSetting(world.id(bob), ContactSetting::Blocked(true)));
    world.befriend(&[thief, puppet]);
    world.settle();
    let kept = world.tapped_for(puppet).filter_map(|frame| match frame {
        Frame::RecoverySnapshot(SnapshotFrame::Keep { sealed, .. }) => Some(sealed.clone()),
        _ => None,
    });
    let forged = Frame::RecoverySnapshot(SnapshotFrame::Here(kept.last().unwrap()));
    let code = world.invite(ann, 1);
    world.act(ann, Command::Revoke(world.query(ann).invites().unwrap()[0].id));
    world.lock_out(ann);
    world.settle();

    let stranger = world.person("Stranger");
    world.accept(stranger, &code);
    world.pass(5 * SECOND);
    world.inject(stranger, ann, forged);
    world.settle();
    assert!(!world.sees(ann, bob).blocked);
}

#[test]
fn a_slow_clock_voids_no_history_even_if_the_news_first_comes_from_a_stranger() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.post(ann, "History");
    world.settle();
    world.crash(ann);
    let (new, stranger) = (world.restore(ann), world.person("Stranger"));
    world.set_clock_error(new, -600);
    world.lock_out(new);
    world.follow_at_address(stranger, bob);
    world.pass(5 * SECOND);
    let succession = world.identity(new).succession().unwrap().clone();
    world.inject(stranger, bob, Frame::LockOuts(vec![News { succession, age: None }]));
    world.settle();
    assert!(world.sees(bob, ann).locked_out_at.is_some());

    world.befriend(&[bob, new]);
    world.settle();
    assert_eq!([new, bob].map(|who| world.feed(who)), [["History"]; 2]);
}

#[test]
fn a_computer_comes_back_with_no_friend_online() {
    let (mut world, [ann]) = line(["Ann"]);
    let other = laptop(&mut world, ann);
    world.lock_out(ann);
    world.settle();
    world.type_phrase(other);
    assert!(reaches(&mut world, ann, other));
}

#[test]
fn typing_the_phrase_on_a_recovered_computer_brings_nothing_back_that_the_thief_wrote_on_it() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "Hers");
    world.issue(bob, ann, 9);
    world.settle();
    let new = laptop(&mut world, ann);
    [ann, cat].into_iter().for_each(|who| world.move_to_side(who, 1));
    world.lock_out(new);
    world.settle();
    world.post(ann, "Forged");
    world.delete(ann, post);
    world.change(ann, group, GroupChange::Remove, bob);
    world.redeem(ann, 9, bob, &[ann]);
    world.issue(ann, cat, 5);
    world.act(ann, Command::SetProfile(cordial_core::ProfileChange::name("Bob")));
    world.settle();
    [ann, cat].into_iter().for_each(|who| world.move_to_side(who, 0));
    world.settle();

    world.type_phrase(ann);
    world.settle();
    for who in [ann, new, bob, cat] {
        assert_eq!(
            (world.feed(who), world.members(who, group).len()),
            (vec!["Hers".into()], 3),
            "{who:?}"
        );
        let her = world.sees(who, ann);
        assert_eq!((&*her.name, her.former_names.len()), ("Ann", 0), "{who:?}");
    }
    assert_eq!([world.holds(ann, bob), world.holds(cat, ann)], [9, 0]);
    assert!(sightings(&world, ann).is_empty() && world.are_linked(ann, bob));
}
