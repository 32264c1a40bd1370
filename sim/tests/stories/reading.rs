//! Reading a feed: filters, muted words, paging, profiles, bookmarks, search, and the events for bots.

use cordial_core::view::{Event, FeedQuery, Showing};
use cordial_core::{Command, Composition, GroupChange, Terms};
use cordial_sim::{Who, World};

use crate::{MINUTE, NOTHING, audience, family, line, written};

fn texts(world: &World, who: Who, query: FeedQuery) -> Vec<String> {
    world.query(who).feed(query).unwrap().messages.into_iter().map(|it| it.text).collect()
}

#[test]
fn filters_tell_posts_replies_reposts_and_media_apart() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let theirs = world.post(cat, "Cat's");
    world.settle();
    let picture = Composition::new("Picture", vec![world.file(bob, "plums.jpg", 9)]);
    world.act(bob, Command::PostThread(vec![picture, "And more".into()]));
    world.respond(bob, theirs, "Reply");
    world.pass(MINUTE);
    world.echo(bob, theirs);
    world.settle();
    for (showing, expected) in [
        (Showing::POSTS, &["Cat's", "And more", "Picture"][..]),
        (Showing::REPLIES, &["Reply"]),
        (Showing::MEDIA, &["Picture"]),
        (Showing { reposts: false, ..Showing::ALL }, &["Reply", "And more", "Picture"]),
    ] {
        for mut query in [FeedQuery::newest(9), FeedQuery::newest(9).by(world.id(bob))] {
            query.showing = showing;
            assert_eq!(texts(&world, ann, query), expected, "{showing:?}");
        }
    }
}

#[test]
fn a_page_can_start_after_a_message_or_some_way_before_a_place() {
    let (mut world, [ann]) = line(["Ann"]);
    let ids = ["1", "2", "3", "4", "5"].map(|text| world.post(ann, text));
    let mut query = FeedQuery::newest(2);
    query.from = Some(world.query(ann).place_after(ids[2], query).unwrap());
    assert_eq!(texts(&world, ann, query), ["2", "1"]);
    for (lead, expected, has_newer) in
        [(2, ["4", "3"], true), (3, ["5", "4"], false), (9, ["5", "4"], false)]
    {
        query.lead = lead;
        assert_eq!(texts(&world, ann, query), expected);
        assert_eq!(world.query(ann).feed(query).unwrap().has_newer, has_newer);
    }
}

#[test]
fn muted_words_keep_whole_words_out_of_the_feed_and_the_notifications() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.configure(ann, "muted-words", "art, world cup");
    for text in ["ART is long, @Ann", "A plum tart", "The World  Cup", "The world is a cup"] {
        world.post(bob, text);
    }
    world.settle();
    assert_eq!(world.feed(ann), ["The world is a cup", "A plum tart"]);
    assert!(
        world
            .query(ann)
            .notifications(None, 9)
            .unwrap()
            .items
            .iter()
            .all(|it| it.message.is_none())
    );
    assert_eq!(texts(&world, ann, FeedQuery::newest(9).by(world.id(bob))).len(), 4);
}

#[test]
fn a_profile_has_counts_and_the_last_post_to_be_pinned() {
    let (mut world, [ann, bob, _]) = audience(["Ann", "Bob", "Cat"]);
    let profile = |world: &World, who| {
        let it = world.query(who).profile(world.id(ann)).unwrap();
        (it.posts, it.follows, it.followers, it.pinned.map(|post| post.text))
    };
    let posts = ["One", "Two", "Three"].map(|text| world.post(ann, text));
    world.act(ann, Command::Pin(posts[1], true));
    world.act(ann, Command::Pin(posts[0], true));
    world.delete(ann, posts[2]);
    world.settle();
    assert_eq!(profile(&world, ann), (2, Some(0), Some(2), Some("One".into())));
    assert_eq!(profile(&world, bob), (2, Some(0), None, Some("One".into())));
    world.act(ann, Command::Pin(posts[0], false));
    world.settle();
    assert_eq!(profile(&world, bob).3, None);
}

#[test]
fn bookmarks_go_to_ones_other_computer_and_not_with_a_deleted_message() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let laptop = world.restore(ann);
    world.befriend(&[ann, laptop]);
    let posts = ["One", "Two", "Three"].map(|text| world.post(bob, text));
    for at in [2, 0, 1] {
        world.settle();
        world.act(ann, Command::Bookmark(posts[at], true));
    }
    world.delete(bob, posts[1]);
    world.settle();
    let kept =
        |who| Vec::from_iter(world.query(who).bookmarks().unwrap().into_iter().map(|it| it.text));
    assert_eq!([kept(ann), kept(laptop)], [["One", "Three"]; 2]);
    assert_eq!(kept(bob), NOTHING);
}

#[test]
fn a_search_can_be_for_a_phrase_an_author_or_a_chat() {
    let (mut world, [ann, bob], chat) = family(["Ann", "Bob"]);
    world.post(ann, "A plum\ntart");
    world.pass(MINUTE);
    world.post(bob, "A tart plum");
    world.pass(MINUTE);
    world.say(bob, chat, "Plum tart at one");
    world.settle();
    let find = |typed, author, chat| world.search(ann, &Terms::words(typed).within(author, chat));
    for phrase in ["\"plum tart\"", "“plum tart”", "„Plum  tart“"] {
        assert_eq!(find(phrase, None, None), ["Plum tart at one", "A plum\ntart"]);
    }
    assert_eq!(find("plum", Some(world.id(bob)), None), ["Plum tart at one", "A tart plum"]);
    assert_eq!(find("plum", None, Some(chat)), ["Plum tart at one"]);
    assert_eq!(find("plum", Some(world.id(ann)), Some(chat)), NOTHING);
}

#[test]
fn a_bot_is_told_of_each_event_once() {
    let (mut world, [ann, bob], chat) = family(["Ann", "Bob"]);
    let (link, cat) = (world.follow_link(ann, None), world.person("Cat"));
    let post = world.post(ann, "Plums");
    let mut until = world.query(ann).events(None).unwrap().until;
    let mut news = |world: &mut World| {
        world.settle();
        let events = world.query(ann).events(Some(until)).unwrap();
        until = events.until;
        let describe = |event| match event {
            Event::Message(it) => format!("message {}", it.text),
            Event::Edit(it) => format!("edit {}", it.text),
            Event::Delete { id, .. } => format!("delete {id}"),
            Event::Reaction { by, emoji, .. } => format!("{} {emoji:?}", by.label),
            Event::Follow { by, following, .. } => format!("{} {following}", by.label),
            Event::Member { notice, .. } => format!("{:?}", notice.what),
            other => panic!("{other:?}"),
        };
        Vec::from_iter(events.items.into_iter().map(describe))
    };
    world.accept(cat, &link);
    assert_eq!(news(&mut world), ["Cat true"]);
    for author in [cat, bob] {
        let reply = match author == cat {
            true => world.respond(cat, post, "Mine"),
            false => written(
                &mut world,
                bob,
                Command::Send { chat, parent: None, message: "Mine".into() },
            ),
        };
        assert_eq!(news(&mut world), ["message Mine"]);
        world.edit(author, reply, "Ours");
        assert_eq!(news(&mut world), ["edit Ours"]);
        world.delete(author, reply);
        assert_eq!(news(&mut world), [format!("delete {reply}")]);
    }
    world.react(cat, post, "👍");
    assert_eq!(news(&mut world), ["Cat Some(\"👍\")"]);
    world.change(ann, chat, GroupChange::Remove, bob);
    assert_eq!(news(&mut world), ["Removed"]);
    world.unfollow(cat, ann);
    assert_eq!(news(&mut world), ["Cat false"]);
}
