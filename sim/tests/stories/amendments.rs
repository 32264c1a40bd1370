//! Edits and reactions.

use std::collections::BTreeMap;

use cordial_core::{BlockId, Command, ContactSetting, GroupChange, ProfileChange};
use cordial_sim::{Who, World};

use crate::{family, in_each_space, line, refusal, reposted_twice, star};

fn reactions(world: &World, who: Who, id: BlockId) -> Vec<(String, u32)> {
    world.query(who).message(id).unwrap().reactions.into_iter().collect()
}

fn shown(world: &World, who: Who, id: BlockId) -> (String, bool) {
    let message = world.query(who).message(id).unwrap();
    (message.text, message.edited)
}

#[test]
fn the_last_edit_is_what_everyone_reads_in_posts_and_in_quotes() {
    in_each_space(|world, people @ [ann, bob, _], id| {
        let reply = world.respond(ann, id, "Save me some");
        world.edit(bob, id, "The pears are");
        let last = world.edit(bob, id, "The #quinces are, @Ann");
        assert_eq!(world.edit(bob, id, "The #quinces are, @Ann"), last);
        world.settle();
        for who in people {
            assert_eq!(shown(world, who, id), ("The #quinces are, @Ann".into(), true));
            let (message, reply) =
                (world.query(who).message(id).unwrap(), world.query(who).message(reply).unwrap());
            assert_eq!(
                (message.tags, message.mentions),
                (vec!["quinces".into()], vec![world.id(ann)])
            );
            assert!(!reply.edited && reply.parent_text.is_none_or(|quoted| quoted == message.text));
        }
        assert_eq!(
            refusal(world, ann, Command::Edit(id, "Mine".into())),
            "only Bob can edit this message"
        );
        assert_eq!(refusal(world, bob, Command::Edit(id, " ".into())), "the message is empty");
    });
}

#[test]
fn each_person_has_one_reaction_which_they_can_change_and_take_back() {
    in_each_space(|world, people @ [ann, bob, _], id| {
        let first = world.react(ann, id, "❤");
        assert_eq!(world.react(ann, id, "❤\u{fe0f}"), first);
        world.settle();
        world.react(bob, id, "❤\u{fe0f}");
        world.settle();
        assert_eq!(
            [ann, bob].map(|who| reactions(world, who, id)),
            [[("❤".into(), 2)], [("❤".into(), 2)]]
        );

        world.react(ann, id, ":tada:");
        world.react(bob, id, "");
        world.settle();
        people
            .into_iter()
            .for_each(|who| assert_eq!(reactions(world, who, id), [("🎉".into(), 1)]));
        assert!(refusal(world, ann, Command::React(id, Some("yes".into()))).contains("one emoji"));
    });
}

#[test]
fn an_author_passes_reactions_on_to_followers_who_do_not_follow_each_other() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "The plums are ripe");
    world.settle();
    world.react(bob, post, "👍");
    world.settle();
    assert_eq!(world.query(cat).message(post).unwrap().reacted[0].label, "Bob");
    world.react(bob, post, "");
    world.settle();
    assert_eq!(reactions(&world, cat, post), []);

    world.act(ann, Command::Configure { key: "echo-responses".into(), value: "false".into() });
    world.react(bob, post, "🎉");
    world.settle();
    assert_eq!([ann, cat].map(|who| reactions(&world, who, post).len()), [1, 0]);
}

#[test]
fn an_edit_reaches_those_who_saw_only_an_echo_of_an_echo() {
    let (mut world, [ann, bob, _, dan], post) = reposted_twice("The plums are ripe");
    world.edit(ann, post, "The pears are ripe");
    world.settle();
    assert_eq!(shown(&world, dan, post), ("The pears are ripe".into(), true));

    // Cat got the post from Bob, so he must pass its edits on even after he has undone his repost.
    world.act(bob, Command::UndoEcho(post));
    world.edit(ann, post, "The figs are ripe");
    world.settle();
    assert_eq!(world.feed(dan), ["The figs are ripe"]);
}

#[test]
fn a_repost_of_an_edited_post_shows_the_edit() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "The plums are ripe");
    world.edit(ann, post, "The pears are ripe");
    world.settle();
    world.echo(bob, post);
    world.settle();
    assert_eq!(world.feed(cat), ["The pears are ripe"]);
}

#[test]
fn an_edit_wins_although_the_clock_has_stepped_back() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let post = world.post(ann, "One");
    world.edit(ann, post, "Two");
    world.set_clock_error(ann, -60);
    world.edit(ann, post, "Three");
    world.settle();
    assert_eq!(world.feed(bob), ["Three"]);
}

#[test]
fn what_someone_amends_after_their_removal_counts_only_if_a_member_had_shown_it() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let id = world.say(bob, group, "Lunch is at one");
    world.edit(bob, id, "Lunch is at two");
    world.settle();
    world.stop(bob);
    world.stop(cat);
    world.act(ann, Command::ChangeGroup(group, GroupChange::Remove(world.id(bob))));
    world.stop(ann);
    world.start(bob);
    world.start(cat);
    world.edit(bob, id, "Lunch is off");
    world.react(bob, id, "👎");
    world.settle();
    assert_eq!(shown(&world, cat, id).0, "Lunch is off");

    world.stop(bob);
    world.start(ann);
    world.settle();
    world.start(bob);
    world.edit(bob, id, "Lunch is at mine");
    world.react(bob, id, "👍");
    world.settle();
    for who in [ann, cat] {
        let message = world.query(who).message(id).unwrap();
        assert_eq!((&*message.text, message.after_removal), ("Lunch is off", true));
        assert_eq!(message.reactions, BTreeMap::from([("👎".into(), 1)]));
    }
}

#[test]
fn an_edit_costs_its_echoer_no_profile_and_nothing_once_its_author_is_blocked() {
    let (mut world, [ann, bob, ..], post) = reposted_twice("The plums are ripe");
    let about = ProfileChange::about("a".repeat(1000));
    world.act(ann, Command::SetProfile(about));
    world.edit(ann, post, "The pears are ripe");
    world.settle();
    let mut bodies =
        world.blocks_by(bob, bob).into_iter().filter_map(|block| block.body().cloned());
    assert!(bodies.find(|body| crate::contains(body, b"pears")).unwrap().len() < 1000);

    // A group keeps them linked.
    world.group(ann, "Choir", &[bob]);
    world.settle();
    world.act(bob, Command::ContactSetting(world.id(ann), ContactSetting::Blocked(true)));
    let written = world.blocks_by(bob, bob).len();
    for text in ["The quinces are ripe", "The figs are ripe"] {
        world.edit(ann, post, text);
        world.settle();
    }
    // The one block is the delete of his echo of the first edit.
    assert_eq!(world.blocks_by(bob, bob).len(), written + 1);
    assert!(!crate::is_on_disk(&mut world, bob, b"pears"));
}
