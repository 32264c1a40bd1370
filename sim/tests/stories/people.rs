//! Nicknames, muting, blocking, safety codes, suggestions, and friend requests by way of a friend.

use cordial_core::view::Progress;
use cordial_core::{Command, ContactSetting, ProfileChange, Terms};
use cordial_sim::{Who, World};

use crate::{NOTHING, family, in_each_space, line, star};

fn set_contact(world: &mut World, who: Who, whom: Who, change: ContactSetting) {
    world.act(who, Command::ContactSetting(world.id(whom), change));
}

#[test]
fn a_nickname_is_shown_and_found_outlasts_a_new_name_and_is_sent_to_nobody() {
    let (mut world, [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    world.tap();
    set_contact(&mut world, ann, bob, ContactSetting::Nickname(Some("Grandpa".into())));
    world.act(bob, Command::SetProfile(ProfileChange::name("Robert")));
    world.post(bob, "The plums are ripe");
    world.unfollow(ann, bob);
    world.follow(ann, bob);
    world.follow(cat, bob);
    world.settle();
    let person = world.sees(ann, bob);
    assert_eq!(
        [&*world.messages(ann)[0].label, &person.name, &person.own_name],
        ["Grandpa", "Grandpa", "Robert"]
    );
    for name in ["grandpa", "Robert"] {
        assert_eq!(world.query(ann).resolve_person(name).unwrap(), person.id);
        assert_eq!(world.query(ann).resolve_chat(name).ok(), person.chat);
        assert_eq!(
            world.query(ann).find_people(&Terms::words(&name[2..]), 9).unwrap(),
            std::slice::from_ref(&person)
        );
    }
    assert!(world.tapped().all(|frame| !cordial_sim::contains(&frame.encode(), b"Grandpa")));

    set_contact(&mut world, ann, bob, ContactSetting::Nickname(None));
    assert!(
        world.sees(ann, bob).name == "Robert"
            && world.query(ann).resolve_person("Grandpa").is_err()
    );
}

#[test]
fn someone_who_is_muted_is_out_of_the_feed_and_notifications_and_still_on_their_page() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let [anns, cats] = [ann, cat].map(|who| world.post(who, "A post"));
    world.settle();
    world.respond(bob, anns, "A response");
    world.echo(bob, cats);
    world.settle();
    set_contact(&mut world, ann, bob, ContactSetting::Muted(true));
    assert_eq!(world.feed(ann), ["A post"]);
    assert_eq!(world.thread(ann, anns), ["A post", "A response"]);
    assert!(
        world.query(ann).notifications(None, 9).unwrap().items.is_empty()
            && world.sees(ann, bob).is_friend()
    );
    set_contact(&mut world, ann, bob, ContactSetting::Muted(false));
    assert_eq!(world.feed(ann).len(), 3);
}

#[test]
fn someone_who_is_blocked_is_in_no_view() {
    in_each_space(|world, [ann, bob, cat], id| {
        let reply = world.respond(ann, id, "Save me some");
        world.settle();
        world.react(bob, reply, "👍");
        world.settle();
        set_contact(world, cat, bob, ContactSetting::Blocked(true));
        world.settle();

        let query = world.query(cat);
        let views = format!(
            "{:?}",
            (
                (world.messages(cat), query.thread(reply).unwrap(), query.arrivals(0, 99).unwrap()),
                (query.people().unwrap(), query.suggestions(9).unwrap(), query.requests().unwrap()),
                (
                    query.find_people(&Terms::words("Bob"), 9).unwrap(),
                    query.notifications(None, 9).unwrap()
                ),
                (world.search(cat, &Terms::words("plums")), query.chats().unwrap()),
            )
        );
        assert!(["Bob", "plums", "👍"].iter().all(|word| !views.contains(word)), "{views}");
        assert_eq!(query.silenced().unwrap()[0].name, "Bob");

        set_contact(world, cat, bob, ContactSetting::Blocked(false));
        assert_eq!(world.search(cat, &Terms::words("plums")), ["The plums are"]);
        assert!(!world.sees(cat, bob).following);
    });
}

#[test]
fn someone_who_is_blocked_is_sent_no_posts_and_let_in_by_no_invite() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    set_contact(&mut world, ann, bob, ContactSetting::Blocked(true));
    world.settle();
    world.post(ann, "The plums are ripe");
    world.befriend(&[ann, bob]);
    world.settle();
    assert_eq!(world.feed(bob), NOTHING);
    assert!(!world.sees(ann, bob).following && world.query(ann).requests().unwrap().is_empty());
    assert!(world.query(ann).members(group).unwrap()[1].blocked, "he still reads the group");

    world.follow(ann, bob);
    world.settle();
    assert!(world.sees(ann, bob).is_friend() && !world.sees(ann, bob).blocked);
    assert_eq!(world.feed(bob), ["The plums are ripe"]);
}

#[test]
fn two_see_one_safety_code_and_an_impostor_changes_it() {
    let (world, [ann, bob, impostor]) = star(["Ann", "Bob", "Bob"]);
    let code = world.sees(ann, bob).safety_code;
    assert_eq!(code.split(' ').map(str::len).collect::<Vec<_>>(), [5; 12]);
    assert_eq!(world.sees(bob, ann).safety_code, code);
    assert_ne!(world.sees(ann, impostor).safety_code, code);
}

#[test]
fn following_a_suggested_friend_of_a_friend_asks_them_to_be_friends() {
    let (mut world, [ann, bob, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
    let post = world.post(dan, "The plums are ripe");
    for echoer in [cat, bob] {
        world.settle();
        world.echo(echoer, post);
    }
    world.settle();
    let mut suggested = world.query(ann).suggestions(9).unwrap();
    suggested.sort_by_key(|it| it.name.clone());
    let ties: Vec<_> = suggested
        .iter()
        .map(|it| (&*it.name, it.followed_by.len(), it.reposted_by.len()))
        .collect();
    assert_eq!(ties, [("Cat", 1, 0), ("Dan", 0, 1)]);

    world.act(ann, Command::Follow(world.query(ann).resolve_person("cat").unwrap()));
    assert_eq!(world.sees(ann, cat).name, "Cat");
    world.settle();
    let requests = world.query(cat).requests().unwrap();
    assert_eq!(
        (requests.len(), &*requests[0].name, requests[0].through.as_ref().map(|it| it.id)),
        (1, "Ann", Some(world.id(bob)))
    );

    world.act(cat, Command::Decline(world.id(ann), None));
    world.stop(bob);
    world.start(bob);
    world.settle();
    assert_eq!(world.query(cat).requests().unwrap(), []);
    world.act(cat, Command::Approve(world.id(ann), None));
    world.settle();
    assert!(world.sees(ann, cat).is_friend() && world.sees(ann, cat).connected);
}

#[test]
fn a_picture_reaches_friends_and_those_who_see_an_echo_and_goes_when_it_is_replaced() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let picture = world.file(ann, "", 20_000).file;
    world.act(ann, Command::SetProfile(ProfileChange::picture(Some(picture))));
    let post = world.post(ann, "The plums are ripe");
    world.settle();
    world.echo(bob, post);
    world.settle();
    assert_eq!([bob, cat].map(|who| world.messages(who)[0].picture), [Some(picture.id); 2]);

    world.act(ann, Command::SetProfile(ProfileChange::picture(None)));
    world.settle();
    assert!(world.sees(bob, ann).picture.is_none() && !world.has_file(bob, picture.id));
    assert_eq!(world.query(bob).progress(picture.id).unwrap(), Progress::Absent);
}
