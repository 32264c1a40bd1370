//! Writing for an audience from the command line, and what bots are given.

use serde_json::{Value, json};

use crate::support::{Person, Process, failure, text, texts, until};

/// Ann, and readers of hers who have all her posts so far.
fn newsletter<const N: usize>(names: [&str; N]) -> (Person, [Person; N]) {
    let ann = Person::online("Ann");
    let link = text(&ann.run(&["invite", "--follow"])["code"]);
    let readers = names.map(Person::online);
    for reader in &readers {
        let poster = format!("Village news!\r\nFollow us: <{link}>.");
        assert_eq!(reader.run(&["accept", &poster, "--wait"])["by_link"]["admitted"], true);
    }
    until("all follow", || ann.run(&["followers"]).as_array().unwrap().len() == N);
    (ann, readers)
}

fn prints(person: &Person, args: &[&str]) -> String {
    String::from_utf8(person.command(args).output().unwrap().stdout).unwrap()
}

#[test]
fn a_trolls_reply_reaches_everyone_until_it_is_hidden_and_they_are_removed() {
    let (ann, [bob, eve]) = newsletter(["Bob", "Eve"]);
    let post = ann.post("Fair on Sunday");
    eve.receives("Fair on Sunday");
    bob.receives("Fair on Sunday");
    let reply = text(&eve.run(&["respond", &post, "Rubbish"])["id"]);
    let link = text(&bob.run(&["link", &post])["link"]);
    until("Bob sees it", || texts(&bob.run(&["thread", &link])) == ["Fair on Sunday", "Rubbish"]);

    ann.run(&["export", &ann.path("export")]);
    assert!(std::fs::read_to_string(ann.path("export/replies.html")).unwrap().contains("Rubbish"));
    assert!(
        String::from_utf8(bob.attempt(&["accept", &link]).stderr)
            .unwrap()
            .contains("link to a post")
    );

    assert_eq!(failure(&bob.attempt(&["hide", &reply])).1, "not-allowed");
    ann.run(&["hide", &reply]);
    until("it is hidden", || texts(&bob.run(&["thread", &post])) == ["Fair on Sunday"]);
    assert_eq!(ann.run(&["thread", &post, "--hidden"])[1]["hidden"], true);

    ann.run(&["followers", "remove", "Eve"]);
    until("Eve is told", || eve.sees("Ann")["by_link"]["refusal"] == "removed");
    let link = text(&ann.run(&["invite", "--follow"])["code"]);
    assert_eq!(failure(&eve.attempt(&["accept", &link, "--wait"])).1, "not-allowed");
    let me = ann.run(&["profile", "show"]);
    assert_eq!(
        [&me["name"], &me["posts"], &me["followers"]],
        [&json!("Ann"), &json!(1), &json!(1)]
    );
    assert_eq!(ann.run(&["followers", "--removed"])[0]["name"], "Eve");
}

#[test]
fn polls_quotes_and_warnings_come_whole_and_notifications_are_grouped() {
    let (ann, readers) = newsletter(["Bob", "Cat", "Dan"]);
    let poll =
        text(&ann.run(&["poll", "Which day?", "--option", "Friday", "--option", "Sunday"])["id"]);
    for (reader, number) in readers.iter().zip(["2", "2", "1"]) {
        reader.receives("Which day?");
        reader.run(&["vote", &poll, number]);
        reader.run(&["react", &poll, "👍"]);
    }
    let [bob, ..] = &readers;
    until("all is counted", || bob.run(&["show", &poll])["reactions"]["👍"] == 3);
    let options = &bob.run(&["show", &poll])["poll"]["options"];
    assert_eq!(
        *options,
        json!([{"text": "Friday", "votes": 1, "mine": false}, {"text": "Sunday", "votes": 2, "mine": true}])
    );
    let notifications = prints(&ann, &["notifications"]);
    assert!(
        notifications.contains(" and 2 others reacted")
            && notifications.contains(" and 2 others follow you")
    );

    let quote = text(&ann.run(&["quote", &poll, "The butler wins", "--warning", "Spoiler"])["id"]);
    let seen = bob.receives("The butler wins");
    assert_eq!([&seen["quoted"], &seen["warning"]], [&poll[..], "Spoiler"]);
    assert!(
        !prints(bob, &["feed"]).contains("butler")
            && prints(bob, &["show", &quote]).contains("butler")
    );
}

#[test]
fn watching_events_tells_of_what_a_follower_does() {
    let (ann, [bob]) = newsletter(["Bob"]);
    let post = ann.post("Plums");
    bob.receives("Plums");
    let [messages, events] = [&[][..], &["--events"]].map(|flags| {
        let watch = Process::start(ann.command(&["--json", "watch"]).args(flags));
        assert_eq!(watch.next_line(), json!({"ready": true}));
        watch
    });
    let reply = text(&bob.run(&["respond", &post, "Mine"])["id"]);
    assert_eq!(messages.next_line()["text"], "Mine");
    assert_eq!(events.next_line()["event"], "message");
    let next = |args: &[&str], field: &str| -> [Value; 2] {
        bob.run(args);
        let line = events.next_line();
        [line["event"].clone(), line[field].clone()]
    };
    assert_eq!(next(&["edit", &reply, "Ours"], "text"), ["edit", "Ours"]);
    assert_eq!(next(&["react", &post, "👍"], "emoji"), ["reaction", "👍"]);
    assert_eq!(next(&["delete", &reply], "id"), ["delete", &reply]);
    assert_eq!(next(&["unfollow", "Ann"], "following"), [json!("follow"), json!(false)]);
}

#[test]
fn a_bot_pages_through_what_it_posted_and_finds_it_again() {
    let ann = Person::new("Ann");
    let ids =
        ann.run(&["post", "--lines", &ann.file("lines", "Plum tart\nTart plum\nPears\n")])["ids"]
            .clone();
    assert_eq!(
        texts(&ann.run(&["feed", "--before", &text(&ids[2]), "--limit", "1"])),
        ["Tart plum"]
    );
    assert_eq!(ann.run(&["feed", "--before", &text(&ids[0])]), json!([]));
    assert_eq!(texts(&ann.run(&["search", "\"plum tart\"", "--from", "Ann"])), ["Plum tart"]);

    let thread = ann.run(&["post", "One", "--then", "Two", "--then", "Three"]);
    assert_eq!(texts(&ann.run(&["thread", &text(&thread["id"])])), ["One", "Two", "Three"]);
    ann.run(&["bookmark", &text(&ids[1])]);
    ann.run(&["pin", &text(&ids[2])]);
    assert_eq!(texts(&ann.run(&["bookmarks"])), ["Tart plum"]);
    assert_eq!(ann.run(&["profile", "show"])["pinned"]["text"], "Pears");
    ann.run(&["config", "set", "muted-words", "a, b"]);
    assert_eq!(
        [ann.run(&["config", "get", "muted-words"]), ann.run(&["config", "get", "replies-from"])],
        ["a,b", "everyone"]
    );
}

#[test]
fn following_a_stranger_says_that_nothing_will_come() {
    let (ann, bob) = (Person::new("Ann"), Person::new("Bob"));
    assert!(prints(&ann, &["follow", &bob.id()]).contains("follow link"));
    assert_eq!(ann.run(&["follow", &bob.id()])["uncarried"], true);
}
