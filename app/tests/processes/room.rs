//! Backlogs and room between real nodes: signatures checked later, `history`, `storage`, and waste on disk.

use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use crate::attachments::noise;
use crate::support::{Person, text, texts, until};

#[test]
fn a_backlog_is_checked_in_the_end_and_takes_little_room_with_no_command_run() {
    let (mut ann, bob) = (Person::new("Ann"), Person::online("Bob"));
    ann.post_many(20_000, "The plums are ripe, and so are the pears");
    ann.start();
    ann.befriend(&bob);
    until("every signature is checked", || {
        let status = bob.run(&["status"]);
        status["posts"] == 20_000 && status["unverified"] == 0
    });
    assert_eq!(bob.feed(), ann.feed());
    until("the store is compacted", || {
        bob.run(&["storage"])["on_disk"].as_u64().unwrap() < 12_000_000
    });
    assert_eq!(bob.run(&["check"])["ok"], true);
}

#[test]
fn history_drops_old_posts_of_someone_who_is_no_friend_and_older_fetches_them_while_a_friend_is_online()
 {
    let [ann, mut bob, cat] = ["Ann", "Bob", "Cat"].map(Person::online);
    ann.befriend(&bob);
    bob.befriend(&cat);
    cat.run(&["follow", &ann.id()]);
    ann.post("Old");
    ann.post("New");
    cat.receives("New");

    let forget = || {
        sleep(Duration::from_millis(1500));
        assert_eq!(cat.run(&["config", "set", "history", "1s"])["history"], "1s");
        assert!(cat.feed().is_empty());
    };
    forget();
    until("the older post is fetched", || texts(&cat.run(&["feed", "--older"])) == ["New", "Old"]);
    bob.stop();
    forget();
    let said = cat.command(&["feed", "--older"]).output().unwrap().stderr;
    assert!(String::from_utf8(said).unwrap().contains("nobody who is online has them"));
}

#[test]
fn a_dropped_file_leaves_the_disk_and_comes_back_when_it_is_asked_for() {
    let (mut ann, bob) = (Person::online("Ann"), Person::online("Bob"));
    ann.befriend(&bob);
    let content = noise(200_000);
    ann.run(&["post", "A film", "--attach", &ann.file("film.bin", &content)]);
    let attachment = &bob.receives("A film")["attachments"][0];
    until("the file is here", || bob.run(&["storage"])["posts"]["droppable"] == 200_000);
    assert_eq!(text(&bob.run(&["storage"])["people"][0]["name"]), "Ann");
    assert_eq!(ann.run(&["storage", "drop"]), json!({"freed": 0, "kept": 0}));

    assert_eq!(
        bob.run(&["storage", "drop", "--person", "Ann"]),
        json!({"freed": 200_000, "kept": 0})
    );
    assert!(!bob.has_on_disk(&content[..64]));
    assert_eq!(bob.save_attachment(attachment), content);
    ann.stop();
    assert_eq!(bob.run(&["storage", "drop", "--posts"]), json!({"freed": 0, "kept": 200_000}));
}
