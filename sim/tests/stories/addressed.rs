//! Replies, reactions, quotes and mentions reaching someone who does not follow their author.

use cordial_core::view::{Delivery, Hindrance, NotificationKind};
use cordial_core::{BlockId, Command, Composition};
use cordial_sim::{Who, World};

use crate::{HOUR, MINUTE, audience, is_on_disk, line, shown, written};

fn told(world: &World, who: Who) -> Vec<(String, NotificationKind)> {
    let items = world.query(who).notifications(None, 100).unwrap().items.into_iter().rev();
    items.map(|it| (it.name, it.concern)).filter(|it| it.1 != NotificationKind::Follow).collect()
}

fn hindrances(world: &World, who: Who, id: BlockId) -> Vec<Hindrance> {
    shown(world, who, id).undelivered.into_iter().map(|it| it.why).collect()
}

/// A line of four, along which a post of Ann's has been reposted to Dan.
fn reposted() -> (World, [Who; 4], BlockId) {
    let (mut world, people @ [ann, bob, cat, _]) = line(["Ann", "Bob", "Cat", "Dan"]);
    let post = world.post(ann, "Plums");
    for who in [bob, cat] {
        world.settle();
        world.echo(who, post);
    }
    world.settle();
    (world, people, post)
}

#[test]
fn on_a_line_of_four_what_answers_a_repost_reaches_its_author() {
    let (mut world, [ann, bob, _, dan], post) = reposted();
    let reply = world.respond(dan, post, "Save me some");
    world.react(dan, post, "👍");
    let mut quoting = Composition::from("Look");
    quoting.quoted = Some(post);
    written(&mut world, dan, Command::Post(vec![quoting]));
    world.settle();
    let by_dan: Vec<_> =
        told(&world, ann).into_iter().filter(|it| it.0 == "Dan").map(|it| it.1).collect();
    let reaction = NotificationKind::Reaction { emoji: "👍".into() };
    assert_eq!(by_dan, [NotificationKind::Response, reaction, NotificationKind::Quote]);
    assert_eq!(world.thread(bob, post), ["Plums", "Save me some"]);
    assert_eq!(shown(&world, dan, reply).delivery, Some(Delivery::Delivered));
    assert!(!world.are_linked(ann, dan));
    world.check_silence();
}

#[test]
fn a_reply_is_carried_while_no_two_but_neighbours_are_online_and_is_delivered_only_then() {
    let (mut world, [ann, bob, cat, dan], post) = reposted();
    world.stop(ann);
    world.stop(bob);
    let reply = world.respond(dan, post, "Save me some");
    world.settle();
    assert_eq!(shown(&world, dan, reply).delivery, Some(Delivery::Carried));
    for (goes, comes) in [(dan, bob), (cat, ann), (ann, cat), (bob, dan)] {
        world.stop(goes);
        world.start(comes);
        world.settle();
    }
    assert_eq!(shown(&world, dan, reply).delivery, Some(Delivery::Delivered));
    world.start(ann);
    assert_eq!(world.thread(ann, post), ["Plums", "Save me some"]);
}

#[test]
fn readers_see_each_others_replies_and_the_answers_to_them() {
    let (mut world, [ann, bob, cat]) = audience(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "Fair on Sunday");
    world.settle();
    let question = world.respond(bob, post, "When?");
    world.settle();
    world.respond(cat, question, "At ten");
    world.post(cat, "Thank you, @Ann");
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(world.thread(who, post), ["Fair on Sunday", "When?", "At ten"]);
    }
    assert!(told(&world, ann).contains(&("Cat".into(), NotificationKind::Mention)));
    assert_eq!(told(&world, bob), [("Cat".into(), NotificationKind::Response)]);
    assert_eq!(world.feed(bob), ["When?", "Fair on Sunday"]);
}

#[test]
fn the_edit_and_the_delete_of_a_readers_reply_follow_it() {
    let (mut world, [ann, bob, cat]) = audience(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "Fair on Sunday");
    world.settle();
    let reply = world.respond(bob, post, "I bring quinces");
    world.settle();
    world.edit(bob, reply, "I bring medlars");
    world.settle();
    for who in [ann, cat] {
        assert_eq!(world.thread(who, post), ["Fair on Sunday", "I bring medlars"]);
        assert!(!is_on_disk(&mut world, who, b"quinces"));
    }
    world.delete(bob, reply);
    world.settle();
    for who in [ann, cat] {
        assert_eq!(world.thread(who, post), ["Fair on Sunday"]);
        assert!(!is_on_disk(&mut world, who, b"medlars"));
    }
}

#[test]
fn the_setting_decides_whose_replies_are_taken_and_the_others_are_told() {
    for (setting, taken) in [
        ("everyone", [true; 3]),
        ("friends-of-friends", [true, true, false]),
        ("following", [true, false, false]),
    ] {
        let (mut world, [ann, bob, cat, dan], post) = reposted();
        world.configure(ann, "replies-from", setting);
        let replies = [bob, cat, dan].map(|who| (who, world.respond(who, post, "Hello")));
        world.settle();
        for ((who, reply), is_taken) in replies.into_iter().zip(taken) {
            assert_eq!(world.query(ann).message(reply).is_ok(), is_taken, "{setting}");
            assert_eq!(
                hindrances(&world, who, reply) == [Hindrance::Declined],
                !is_taken,
                "{setting}"
            );
            assert_eq!(shown(&world, who, reply).delivery == Some(Delivery::Delivered), is_taken);
        }
    }
}

#[test]
fn past_the_quota_a_sender_is_told_why_others_get_through_and_the_rest_comes_later() {
    let (mut world, [ann, bob, eve]) = audience(["Ann", "Bob", "Eve"]);
    let post = world.post(ann, "Fair on Sunday");
    world.pass(HOUR);
    let flood: Vec<_> = (0..200).map(|n| world.respond(eve, post, &format!("Spam {n}"))).collect();
    world.respond(bob, post, "Lovely");
    world.pass(MINUTE);
    let thread = world.thread(ann, post);
    assert!(thread.contains(&"Lovely".into()));
    assert_eq!(thread.len(), 2 + 120);
    assert_eq!(hindrances(&world, eve, flood[199]), [Hindrance::Quota]);
    world.unfollow(eve, ann);
    world.pass(MINUTE);
    assert_eq!(world.query(ann).followers().unwrap().len(), 1);

    world.follow(eve, ann);
    world.pass(2 * HOUR);
    assert_eq!(world.thread(ann, post).len(), 2 + 200);
    assert_eq!(hindrances(&world, eve, flood[199]), []);
}

#[test]
fn what_a_reader_wrote_to_us_is_on_our_other_computer_and_outlasts_a_rebuild() {
    let (mut world, [ann, bob]) = audience(["Ann", "Bob"]);
    world.post(bob, "Hello, @Ann");
    world.settle();
    let laptop = world.restore(ann);
    world.befriend(&[ann, laptop]);
    world.settle();
    assert_eq!(told(&world, laptop), [("Bob".into(), NotificationKind::Mention)]);
    assert_eq!(world.query(laptop).followers().unwrap()[0].name, "Bob");
    for who in [ann, bob, laptop] {
        world.check_store(who);
    }
}

#[test]
fn the_authors_answer_goes_back_the_way_that_the_reply_came() {
    let (mut world, [ann, _, _, dan], post) = reposted();
    let question = world.respond(dan, post, "When?");
    world.settle();
    let answer = world.respond(ann, question, "At ten");
    world.settle();
    assert_eq!(world.thread(dan, post), ["Plums", "When?", "At ten"]);
    assert_eq!(shown(&world, ann, answer).delivery, Some(Delivery::Delivered));
    world.check_silence();
}

#[test]
fn a_hide_reaches_the_replys_author_and_those_who_have_the_reply_from_them() {
    let (mut world, [ann, bob, cat, dan], post) = reposted();
    let reply = world.respond(dan, post, "Rubbish");
    for (hides, length) in [(true, 1), (false, 2)] {
        world.settle();
        world.act(ann, Command::Hide(reply, hides));
        world.settle();
        assert_eq!(
            [ann, bob, cat, dan].map(|who| world.thread(who, post).len()),
            [length, length, length, 2]
        );
        assert_eq!(shown(&world, dan, reply).hidden, hides);
    }
}

#[test]
fn a_reply_finds_its_way_after_the_repost_that_brought_the_post_is_undone() {
    let (mut world, [ann, _, cat, dan], post) = reposted();
    world.echo(dan, post);
    world.act(cat, Command::UndoEcho(post));
    world.settle();
    world.respond(dan, post, "Still there?");
    world.settle();
    assert_eq!(world.thread(ann, post), ["Plums", "Still there?"]);
}

#[test]
fn a_readers_quote_is_delivered_once_the_person_quoted_has_it() {
    let (mut world, [ann, bob]) = audience(["Ann", "Bob"]);
    let mut quoting = Composition::from("Look");
    quoting.quoted = Some(world.post(ann, "Plums"));
    world.settle();
    let quote = written(&mut world, bob, Command::Post(vec![quoting]));
    world.settle();
    assert_eq!(shown(&world, bob, quote).delivery, Some(Delivery::Delivered));
}

#[test]
fn what_a_removed_reader_writes_is_declined_and_does_not_come_later() {
    let (mut world, [ann, eve]) = audience(["Ann", "Eve"]);
    let post = world.post(ann, "Plums");
    world.settle();
    world.act(ann, Command::RemoveFollower(world.id(eve), true));
    world.settle();
    let reply = world.respond(eve, post, "Rubbish");
    assert_eq!(hindrances(&world, eve, reply), [Hindrance::Declined]);
    world.act(ann, Command::RemoveFollower(world.id(eve), false));
    world.pass(HOUR);
    assert_eq!(world.thread(ann, post), ["Plums"]);
}

#[test]
fn a_reply_whose_parent_the_addressee_lacks_is_not_sent_over_and_over_and_comes_once_they_have_it()
{
    let (mut world, [ann, _, cat, dan], post) = reposted();
    world.configure(ann, "replies-from", "friends-of-friends");
    let declined = world.respond(dan, post, "When?");
    world.settle();
    let answer = world.respond(cat, declined, "At ten");
    world.settle();
    assert_eq!(hindrances(&world, cat, answer), [Hindrance::Unrelated]);
    world.check_silence();

    world.befriend(&[ann, dan]);
    world.pass(25 * HOUR);
    assert_eq!(world.thread(ann, post), ["Plums", "When?", "At ten"]);
}
