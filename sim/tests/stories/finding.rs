//! Search, hashtags, mentions and notifications.

use cordial_core::view::{DraftOf, NotificationKind};
use cordial_core::{Command, ContactSetting, Terms};
use cordial_sim::{Who, World};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::{NOTHING, family, in_each_space, line, star};

fn notifications(world: &World, who: Who) -> Vec<(String, NotificationKind)> {
    let items = world.query(who).notifications(None, 50).unwrap().items.into_iter();
    items
        .filter(|it| it.concern != NotificationKind::Follow)
        .map(|it| (it.label, it.concern))
        .collect()
}

#[test]
fn a_search_finds_parts_of_words_in_any_script_case_or_accent_in_posts_and_chats() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let texts = ["Crème brûlée at ÉLODIE’S", "今天的梅子很甜", "วันนี้กินข้าวกับแม่", "Zwetschgenkuchen"];
    world.post(ann, texts[0]);
    world.post(ann, texts[1]);
    world.say(ann, group, texts[2]);
    world.say(ann, world.sees(ann, bob).chat.unwrap(), texts[3]);
    world.settle();
    for (terms, text) in ["elodie's CREME", "梅", "ข้าว", "kuchen"].into_iter().zip(texts)
    {
        assert_eq!(world.search(bob, &Terms::words(terms)), [text]);
    }
    assert_eq!(world.search(bob, &Terms::words("creme kuchen")), NOTHING);

    // The text of private messages stays sealed in the search segments.
    let query = world.query(bob);
    let segment =
        query.segment(query.segments().unwrap()[0], &mut StdRng::seed_from_u64(1)).unwrap();
    let has = |word: &str| cordial_sim::contains(&segment, word.as_bytes());
    assert_eq!([has("brulee"), has("kuchen"), has("ข้าว")], [true, false, false]);
}

#[test]
fn a_search_finds_each_message_once_by_what_it_says_now() {
    in_each_space(|world, [ann, bob, cat], id| {
        world.edit(bob, id, "The pears are");
        world.settle();
        for who in [ann, cat] {
            assert_eq!(world.search(who, &Terms::words("plums")), NOTHING);
            assert_eq!(world.search(who, &Terms::words("the ARE")), ["The pears are"]);
        }
    });
}

#[test]
fn a_search_goes_through_many_segments_and_past_many_hits_that_no_longer_hold() {
    let mut world = World::unchecked(1);
    let [ann, bob] = world.people(["Ann", "Bob"]);
    world.befriend(&[ann, bob]);
    world.post(ann, "Dots... of Ann's");
    world.settle();
    world.post_many(bob, 2500);
    world.settle();
    assert_eq!(world.search(ann, &Terms::words("...")).len(), 2501);
    world.act(ann, Command::ContactSetting(world.id(bob), ContactSetting::Blocked(true)));
    assert_eq!(world.search(ann, &Terms::words("...")), ["Dots... of Ann's"]);
}

#[test]
fn a_tag_finds_posts_with_that_whole_tag_in_any_case() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    for text in ["#Año nuevo", "#ano", "#años", "año", "example.org/#año", "＃ＡÑＯ"] {
        world.post(ann, text);
    }
    world.say(ann, group, "#año");
    world.settle();
    assert_eq!(world.search(bob, &Terms::tag("#an\u{303}o")), ["＃ＡÑＯ", "#Año nuevo"]);
}

#[test]
fn a_completion_mentions_one_of_two_namesakes_and_gives_no_nickname_away() {
    let (mut world, [ann, bob, other]) = star(["Ann", "Bob", "Bob"]);
    world.act(
        ann,
        Command::ContactSetting(world.id(bob), ContactSetting::Nickname(Some("Dad".into()))),
    );
    let offered = world.query(ann).completions(DraftOf::Post, "da", 5).unwrap();
    assert_eq!((offered.len(), &*offered[0].label), (1, "Dad"));
    assert!(offered[0].text.starts_with("@Bob ("));

    world.post(ann, "Hello @Dad");
    world.post(ann, &format!("Hello {}, and @Bob", offered[0].text));
    world.settle();
    assert_eq!(notifications(&world, bob), [("Ann".into(), NotificationKind::Mention)]);
    assert_eq!(notifications(&world, other), []);
}

#[test]
fn each_thing_that_concerns_someone_is_notified_once_and_for_as_long_as_it_stands() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.befriend(&[cat, ann]);
    let post = world.post(ann, "The plums are ripe");
    world.settle();
    let response = world.respond(bob, post, "Save me some, @Ann");
    world.react(bob, post, "👍");
    world.react(bob, post, "🎉");
    world.echo(bob, post);
    world.settle();
    world.echo(cat, response);
    world.react(ann, post, "👍");
    world.settle();
    let reaction = NotificationKind::Reaction { emoji: "🎉".into() };
    assert_eq!(
        notifications(&world, ann),
        [NotificationKind::Repost, reaction, NotificationKind::Response]
            .map(|it| ("Bob".into(), it))
    );

    let page = world.query(ann).notifications(None, 2).unwrap();
    assert_eq!(page.unread, 5, "with two follows");
    assert_eq!(world.query(ann).notifications(page.next, 9).unwrap().items.len(), 3);
    world.act(ann, Command::MarkNotified(page.items[1].seq));
    assert_eq!(world.query(ann).notifications(None, 0).unwrap().unread, 1);

    world.delete(bob, response);
    world.react(bob, post, "");
    world.act(bob, Command::UndoEcho(post));
    world.settle();
    assert_eq!(notifications(&world, ann), []);
}

#[test]
fn replies_and_reactions_in_a_group_are_notified() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let id = world.say(ann, group, "Lunch is at one");
    world.settle();
    world.say(bob, group, "Not for anyone in particular");
    world.respond(bob, id, "I will be there");
    world.react(bob, id, "👍");
    world.settle();
    let expected = [NotificationKind::Reaction { emoji: "👍".into() }, NotificationKind::Response];
    assert_eq!(notifications(&world, ann), expected.map(|it| ("Bob".into(), it)));
}
