//! Private groups: what their members see, and how they stay linked.

use cordial_core::GroupChange::{Add, Rename};
use cordial_core::ProfileChange;
use cordial_core::view::{Happening, History, Item, Part, Role};
use cordial_core::{Command, GroupChange};
use cordial_sim::World;

use crate::{NOTHING, SECOND, family, refusal, roles, star};

#[test]
fn members_who_are_not_friends_talk_while_the_founder_is_away() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.stop(ann);
    for who in [bob, cat] {
        world.stop(who);
        world.start(who);
    }
    world.say(bob, group, "Who is bringing cake?");
    world.pass(2 * SECOND);
    world.say(cat, group, "I am");
    world.pass(SECOND);

    for who in [bob, cat] {
        assert_eq!(world.chat(who, group), ["Who is bringing cake?", "I am"]);
        assert_eq!(roles(&world, who, group), ["Ann Founder", "Bob Member", "Cat Member"]);
        assert_eq!(world.feed(who), NOTHING);
    }
    assert!(!world.sees(bob, cat).following && !world.sees(cat, bob).following);
}

#[test]
fn a_large_group_holds_together_on_a_few_links_and_mends_a_partition() {
    let mut world = World::unchecked(1);
    let people: Vec<_> = (0..60).map(|n| world.person(&format!("Member {n}"))).collect();
    let group = world.group(people[0], "Club", &[]);
    let code = world.group_invite(people[0], group);
    people[1..].iter().for_each(|&who| _ = world.accept(who, &code));
    world.settle();
    world.stop(people[0]);

    people.iter().zip(0..).for_each(|(&who, n)| world.move_to_side(who, n % 2));
    world.settle();
    world.say(people[1], group, "Odd");
    world.say(people[2], group, "Even");
    world.settle();
    assert_eq!([59, 58].map(|at| world.chat(people[at], group)), [["Odd"], ["Even"]]);

    people.iter().for_each(|&who| world.move_to_side(who, 0));
    world.settle();
    assert!(people[1..].iter().all(|&who| world.chat(who, group).len() == 2));
    let links: usize = people.iter().map(|&who| world.link_count(who)).sum();
    assert!(links < 10 * people.len(), "{links}");
    world.settle();
    world.check_silence();
}

#[test]
fn a_conversation_has_notices_quotes_and_unread_counts() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let group = world.group(ann, "Family", &[bob, cat]);
    let question = world.say(ann, group, "Sunday?");
    world.settle();
    let answer = world.respond(cat, question, "Yes");
    world.act(cat, Command::SetProfile(ProfileChange::name("Cath")));
    world.settle();

    let read = world.query(bob).conversation(group, Part::Unread, 50).unwrap();
    let notices = read.lines.iter().filter_map(|line| match &line.item {
        Item::Notice(notice) => {
            Some((notice.what.clone(), (!notice.whom.me).then_some(&*notice.whom.label)))
        }
        _ => None,
    });

    assert_eq!(
        notices.collect::<Vec<_>>(),
        [
            (Happening::Founded, Some("Ann")),
            (Happening::Added, None),
            (Happening::Added, Some("Cath"))
        ]
    );
    let reply = read.lines.last().unwrap().message().unwrap();
    assert_eq!((reply.id, reply.parent_text.as_deref()), (answer, Some("Sunday?")));
    assert_eq!(
        (read.chat.unread, read.first_unread, read.chat.role),
        (2, Some(question), Some(Role::Member))
    );
    assert_eq!(world.thread(bob, answer), ["Sunday?", "Yes"]);
    assert!(refusal(&mut world, bob, Command::Echo(answer)).ends_with("cannot be reposted"));

    world.act(bob, Command::MarkRead(group, None));
    assert_eq!(world.listed(bob, group).unwrap().unread, 0);
}

#[test]
fn an_answer_follows_its_question_for_a_newcomer_though_clocks_differ() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    let group = world.group(ann, "Family", &[bob]);
    world.act(ann, Command::ChangeGroup(group, GroupChange::History(History::Shared)));
    world.set_clock_error(bob, 1);
    world.settle();
    for (who, text) in [(bob, "1"), (ann, "2"), (bob, "3"), (ann, "4")] {
        world.say(who, group, text);
        world.pass(SECOND);
    }
    world.settle();
    world.change(ann, group, Add, cat);
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(world.chat(who, group), ["1", "2", "3", "4"]);
    }
}

#[test]
fn a_rolled_back_member_gets_their_own_messages_back_and_goes_on() {
    let (mut world, [ann, bob]) = star(["Ann", "Bob"]);
    let copy = world.copy_store(bob);
    let (group, direct) = (world.group(ann, "Family", &[bob]), world.direct(bob, ann));
    world.settle();
    [group, direct].into_iter().for_each(|chat| _ = world.say(bob, chat, "Lost"));
    world.settle();
    world.roll_back(bob, &copy);
    world.say(bob, direct, "New");
    world.settle();
    world.say(bob, group, "New");
    world.settle();
    for (who, chat) in [(ann, group), (bob, group), (ann, direct), (bob, direct)] {
        assert_eq!(world.chat(who, chat), ["Lost", "New"]);
    }
}

#[test]
fn a_group_can_be_renamed_after_two_keys_were_made_at_once() {
    for seed in 0..6 {
        let mut world = World::new(seed);
        let [ann, bob, cat, dan] = world.people(["Ann", "Bob", "Cat", "Dan"]);
        [bob, cat, dan].into_iter().for_each(|friend| world.befriend(&[ann, friend]));
        world.settle();
        let group = world.group(ann, "First", &[bob, cat]);
        world.settle();
        world.leave(cat, group);
        world.settle();
        world.say(bob, group, "Under one key");
        world.change(ann, group, Add, dan);
        for name in ["Under another", "Last"] {
            world.act(ann, Command::ChangeGroup(group, Rename(name.into())));
            world.settle();
        }
        assert_eq!(world.listed(bob, group).unwrap().name, "Last");
    }
}

#[test]
fn a_message_that_comes_late_is_unread_among_later_ones_that_were_seen() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.move_to_side(bob, 1);
    let late = world.say(bob, group, "Late");
    world.pass(SECOND);
    world.say(cat, group, "Prompt");
    world.settle();
    world.move_to_side(bob, 0);
    world.settle();

    let seen = world.lines(ann, group).pop().unwrap();
    world.act(ann, Command::MarkRead(group, Some(vec![seen.place])));
    let read = world.query(ann).conversation(group, Part::Unread, 50).unwrap();
    assert_eq!(world.chat(ann, group), ["Late", "Prompt"]);
    assert_eq!((read.chat.unread, read.first_unread), (1, Some(late)));
}

#[test]
fn a_group_that_was_left_frees_its_name_once_it_is_hidden() {
    let (mut world, [ann, bob]) = star(["Ann", "Bob"]);
    let group = world.group(ann, "Bob", &[]);
    let hide = Command::ChangeGroup(group, GroupChange::Hide);
    assert!(
        refusal(&mut world, ann, hide.clone())
            .starts_with("only a group that you are no longer in")
    );
    world.leave(ann, group);
    assert_eq!(world.query(ann).resolve_chat("Bob").unwrap_err().code().as_str(), "ambiguous");
    world.act(ann, hide);
    assert_eq!(world.query(ann).resolve_chat("Bob").unwrap(), world.direct(ann, bob));
    assert_eq!(world.listed(ann, group), None);
}
