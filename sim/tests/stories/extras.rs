//! Polls, quotes and warnings.

use cordial_core::view::DraftOf;
use cordial_core::{BlockId, Command, Composition, ContactSetting, Poll};
use cordial_sim::{Who, World};

use crate::{HOUR, NOTHING, audience, family, is_on_disk, line, refusal, shown, written};

fn poll(options: &[&str], multiple: bool) -> Composition {
    let mut question = Composition::from("Which day?");
    question.poll = Some(Poll::new(options, multiple));
    question
}

fn votes(world: &World, who: Who, id: BlockId) -> Vec<u32> {
    shown(world, who, id).poll.unwrap().options.iter().map(|it| it.votes).collect()
}

#[test]
fn every_reader_counts_each_persons_latest_vote() {
    let (mut world, [ann, bob, cat]) = audience(["Ann", "Bob", "Cat"]);
    world.configure(ann, "echo-responses", "false");
    let id = written(&mut world, ann, Command::Post(vec![poll(&["Friday", "Sunday"], false)]));
    world.settle();
    for (who, numbers) in
        [(bob, vec![1]), (cat, vec![1]), (bob, vec![2]), (ann, vec![2]), (ann, vec![])]
    {
        world.act(who, Command::Vote(id, numbers));
        world.settle();
    }
    assert!(refusal(&mut world, ann, Command::Edit(id, "Who is a fool?".into())).contains("voted"));
    for is_blocked in [true, false] {
        world.act(ann, Command::ContactSetting(world.id(bob), ContactSetting::Blocked(is_blocked)));
        world.settle();
        assert_eq!([ann, cat].map(|who| votes(&world, who, id)[1]), [u32::from(!is_blocked); 2]);
    }
    world.pass(HOUR);
    for who in [ann, bob, cat] {
        assert_eq!(votes(&world, who, id), [1, 1]);
    }
    for numbers in [vec![0], vec![3], vec![1, 2]] {
        refusal(&mut world, bob, Command::Vote(id, numbers));
    }
}

#[test]
fn a_poll_in_a_private_group_is_sealed_and_goes_with_its_votes_when_deleted() {
    let (mut world, [ann, bob, cat], chat) = family(["Ann", "Bob", "Cat"]);
    let message = poll(&["Friday", "Saturday", "Sunday"], true);
    let id = written(&mut world, ann, Command::Send { chat, parent: None, message });
    world.settle();
    world.act(bob, Command::Vote(id, vec![1, 3]));
    world.act(cat, Command::Vote(id, vec![3]));
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(
            (votes(&world, who, id), shown(&world, who, id).poll.unwrap().voters),
            (vec![1, 0, 2], 2)
        );
        assert!(!is_on_disk(&mut world, who, b"Sunday"));
    }
    assert_eq!(world.chat(cat, chat), ["Which day?"]);
    world.delete(ann, id);
    world.settle();
    assert_eq!(world.chat(cat, chat), NOTHING);
}

#[test]
fn a_poll_needs_two_to_ten_different_options() {
    let (mut world, [ann]) = line(["Ann"]);
    let eleven = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k"];
    for options in [&["Yes"][..], &["Yes", " Yes "], &["Yes", " "], &["Yes", "N\no"], &eleven] {
        assert!(
            refusal(&mut world, ann, Command::Post(vec![poll(options, false)])).contains("option")
        );
    }
}

#[test]
fn a_quote_brings_its_post_along_and_loses_it_when_that_is_deleted() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "Quinces");
    world.settle();
    let mut quoting = Composition::from("Look");
    quoting.quoted = Some(post);
    let id = written(&mut world, bob, Command::Post(vec![quoting]));
    world.settle();
    assert_eq!(world.feed(cat), ["Look"]);
    assert_eq!(
        shown(&world, cat, id).quote.map(|it| (it.name, it.text)),
        Some(("Ann".into(), "Quinces".into()))
    );

    world.delete(ann, post);
    world.settle();
    assert_eq!((shown(&world, cat, id).quoted, shown(&world, cat, id).quote), (Some(post), None));
    assert!(!is_on_disk(&mut world, cat, b"Quinces"));
}

#[test]
fn a_private_message_cannot_be_quoted_in_public() {
    let (mut world, [ann, _], chat) = family(["Ann", "Bob"]);
    let mut quoting = Composition::from("Look");
    quoting.quoted = Some(world.say(ann, chat, "Secret"));
    refusal(&mut world, ann, Command::Post(vec![quoting]));
}

#[test]
fn a_warning_outlasts_a_draft_and_an_edit_and_stands_for_the_text_above_a_reply() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let mut message = poll(&["Yes", "No"], false);
    message.warning = Some("Spoiler".into());
    world.act(ann, Command::SaveDraft { of: DraftOf::Post, message: message.clone(), quote: None });
    assert_eq!(world.query(ann).draft(DraftOf::Post).unwrap().message, message);
    let id = written(&mut world, ann, Command::Post(vec![message]));
    world.edit(ann, id, "Was it the butler?");
    world.settle();
    let reply = world.respond(bob, id, "Surely");
    assert_eq!(shown(&world, bob, id).warning.as_deref(), Some("Spoiler"));
    assert!(!shown(&world, bob, id).needs_newer_version);
    assert!(shown(&world, bob, reply).in_reply_to.unwrap().contains("Spoiler"));
}
