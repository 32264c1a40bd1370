//! Restoring a profile from nothing but the recovery phrase.

use cordial_core::wire::{Frame, SnapshotFrame};
use cordial_core::{Command, ContactSetting, GroupChange, ProfileChange, limits};
use cordial_sim::{Who, World};

use crate::{SECOND, line, refusal, star};

/// Crashes `who`'s computer for good, and returns a restored one that has accepted an invite from
/// `friend`.
fn restored(world: &mut World, who: Who, friend: Who) -> Who {
    world.crash(who);
    let new = world.restore(who);
    world.befriend(&[friend, new]);
    new
}

#[test]
fn one_friend_is_enough_to_recover_all_other_friends_chats_and_groups() {
    // Cat does not know Bob, and nobody in the choir is a friend of Ann's.
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let dan = world.person("Dan");
    let choir = world.group(dan, "Choir", &[]);
    let code = world.group_invite(dan, choir);
    world.accept(ann, &code);
    world.settle();
    let direct = world.direct(ann, cat);
    world.post(ann, "Mine");
    world.pass(SECOND);
    world.post(cat, "Cat's");
    world.say(cat, direct, "Read");
    world.say(dan, choir, "Friday?");
    world.act(
        ann,
        Command::ContactSetting(world.id(cat), ContactSetting::Nickname(Some("Kitty".into()))),
    );
    world.pass(SECOND);
    world.act(ann, Command::MarkRead(direct, None));
    world.settle();
    world.say(cat, direct, "Unread");
    world.pass(SECOND);

    let new = restored(&mut world, ann, bob);
    let rename = ProfileChange::about("Back");
    assert!(refusal(&mut world, new, Command::SetProfile(rename)).contains("not come back"));
    world.post(new, "Written at once");
    world.pass(5 * SECOND);
    assert_eq!(world.feed(new), ["Written at once", "Cat's", "Mine"]);
    assert_eq!(world.chat(new, direct), ["Read", "Unread"]);
    assert_eq!(world.listed(new, direct).unwrap().unread, 1);
    assert_eq!(world.chat(new, choir), ["Friday?"]);
    assert_eq!([ann, cat].map(|who| world.sees(new, who).name), ["Ann", "Kitty"]);

    world.say(new, choir, "I am back");
    world.settle();
    assert_eq!(world.chat(dan, choir), ["Friday?", "I am back"]);
    assert_eq!(world.feed(cat)[0], "Written at once");
    assert!(!world.sees(cat, ann).forked);
    world.check_liveness();
    world.check_silence();
}

#[test]
fn a_restored_computer_writes_nothing_again_that_the_lost_one_wrote() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let (post, club) = (world.post(ann, "Plums"), world.public_group(ann, "Club", &[bob, cat]));
    world.settle();
    // The blocks that Ann's computer writes in answer to the following come several pages along her
    // chain, so a restored computer fetches them late.
    world.post_many(ann, 2000);
    world.respond(bob, post, "Save me some");
    world.say(bob, club, "Hello");
    world.leave(bob, club);
    world.settle();
    world.post_many(ann, 2000);
    let code = world.group_invite(ann, club);
    world.accept(bob, &code);
    world.settle();
    let written = world.blocks_by(bob, ann).len();

    let new = restored(&mut world, ann, bob);
    world.settle();
    assert_eq!(world.blocks_by(bob, ann).len(), written + 1, "only the follow of Bob is new");
    assert!(world.sees_as_member(new, club, bob));
}

#[test]
fn what_a_public_group_said_while_its_founder_was_lost_is_passed_on_after_a_restore() {
    let (mut world, [ann, bob, cat, dan]) = star(["Ann", "Bob", "Cat", "Dan"]);
    world.post_many(ann, 2000);
    let club = world.public_group(ann, "Club", &[bob, cat, dan]);
    world.settle();
    world.stop(dan);
    world.change(ann, club, GroupChange::Remove, dan);
    world.settle();
    world.stop(ann);
    world.start(dan);
    world.say(bob, club, "Anyone there?");
    world.say(dan, club, "I was removed");

    let new = world.restore(ann);
    world.befriend(&[bob, new]);
    world.pass(3 * SECOND);
    // The restored computer's duties as founder survive a restart.
    world.stop(new);
    world.start(new);
    world.settle();
    assert_eq!([new, cat].map(|who| world.chat(who, club)), [["Anyone there?"]; 2]);
}

#[test]
fn someone_who_passes_no_responses_on_passes_none_on_after_a_restore() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    world.act(ann, Command::Configure { key: "echo-responses".into(), value: "off".into() });
    let post = world.post(ann, "Plums");
    world.settle();
    world.respond(bob, post, "For Ann alone");
    world.settle();
    restored(&mut world, ann, bob);
    world.settle();
    assert_eq!(world.thread(cat, post), ["Plums"]);
}

/// The size of each recovery snapshot that `keeper` has been sent.
fn recovery_snapshots(world: &World, keeper: Who) -> Vec<usize> {
    let size = |frame: &Frame| match frame {
        Frame::RecoverySnapshot(SnapshotFrame::Keep { sealed, .. }) => Some(sealed.len()),
        _ => None,
    };
    world.tapped_for(keeper).filter_map(size).collect()
}

#[test]
fn a_recovery_snapshot_goes_again_only_when_it_has_changed() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.tap();
    world.stop(ann);
    world.start(ann);
    world.settle();
    assert_eq!(recovery_snapshots(&world, bob), [0; 0]);
    world.act(ann, Command::ContactSetting(world.id(bob), ContactSetting::Muted(true)));
    world.settle();
    assert_eq!(recovery_snapshots(&world, bob), [1024]);
}

#[test]
fn a_recovery_snapshot_stays_within_its_limit_and_keeps_what_matters_most() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    world.tap();
    world.act(ann, Command::ContactSetting(world.id(cat), ContactSetting::Blocked(true)));
    for number in 0..6000u32 {
        let chat = cordial_core::SpaceId::from_bytes(blake3::hash(&number.to_be_bytes()).into());
        world.act(ann, Command::MuteChat(chat, true));
    }
    world.settle();
    assert_eq!(recovery_snapshots(&world, bob), [limits::RECOVERY_SNAPSHOT_BYTES]);

    let sealed = vec![0; limits::RECOVERY_SNAPSHOT_BYTES + 1].into();
    let held = world.tapped_for(bob).find_map(|frame| match frame {
        Frame::RecoverySnapshot(SnapshotFrame::Keep { sealed, .. }) => Some(sealed.clone()),
        _ => None,
    });
    let over = held.map(|held| blake3::derive_key("cordial v1 keepsake digest", &held));
    world.inject(ann, bob, Frame::RecoverySnapshot(SnapshotFrame::Keep { over, sealed }));
    world.pass(SECOND);
    let new = restored(&mut world, ann, bob);
    world.settle();
    assert!(world.sees(new, cat).blocked);
}

#[test]
fn a_friend_cannot_tell_from_the_recovery_snapshot_when_someone_with_one_computer_reads() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let chat = world.direct(ann, bob);
    world.say(bob, chat, "Lunch?");
    world.settle();
    world.tap();
    for _ in 0..2 {
        world.inject(bob, ann, Frame::RecoverySnapshot(SnapshotFrame::Holds(None)));
        world.pass(5 * SECOND);
        world.act(ann, Command::MarkRead(chat, None));
    }
    let is_keep = |it: &&Frame| matches!(it, Frame::RecoverySnapshot(SnapshotFrame::Keep { .. }));
    let given: Vec<_> = world.tapped_for(bob).filter(is_keep).collect();
    assert!(given.len() == 2 && given[0] == given[1]);
    world.settle();
    assert_eq!(recovery_snapshots(&world, bob).len(), 3);
}

#[test]
fn a_profile_that_is_begun_anew_gets_its_picture_and_description_back_and_keeps_its_new_name() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let picture = world.file(ann, "me", 2000).file;
    world.act(ann, Command::SetProfile(ProfileChange::picture(Some(picture))));
    world.act(ann, Command::SetProfile(ProfileChange::about("Keeps bees")));
    world.settle();
    world.crash(ann);

    let new = world.restore(ann);
    world.act(new, Command::BeginProfileAnew("Annie".into()));
    assert_eq!(world.sees(new, new).name, "Annie");
    world.befriend(&[bob, new]);
    world.settle();
    for reader in [new, bob] {
        let seen = world.sees(reader, ann);
        assert_eq!((&*seen.name, &*seen.about), ("Annie", "Keeps bees"));
        assert!(seen.picture.is_some() && world.has_file(reader, picture.id));
    }
    world.check_silence();
}

#[test]
fn two_computers_that_have_each_begun_anew_come_to_agree() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.act(ann, Command::SetProfile(ProfileChange::about("Keeps bees")));
    world.settle();
    world.crash(ann);
    let [first, second] = ["Annie", "Annabel"].map(|name| {
        let new = world.restore(ann);
        world.act(new, Command::BeginProfileAnew(name.into()));
        world.befriend(&[bob, new]);
        new
    });
    world.settle();
    let [seen, others @ ..] = [bob, first, second].map(|reader| world.sees(reader, ann));
    assert!(seen.name != "Ann" && seen.about == "Keeps bees");
    assert!(others.iter().all(|it| it.name == seen.name && it.about == seen.about));
    world.check_silence();
}
