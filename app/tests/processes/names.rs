//! Which person or chat a command applies to, when names clash or change.

use serde_json::json;

use crate::attachments::sideways_photo;
use crate::support::{Person, failure, json, text, until};

#[test]
fn no_command_that_writes_takes_the_short_start_of_an_id() {
    let [ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    let group = text(&ann.run(&["group", "create", "Family"])["id"]);
    let (id, post) = (bob.id(), ann.post("Plums"));
    let (person, group, post) = (&id[..7], &group[..7], &post[..7]);
    let (blocks, file) = (ann.run(&["status"])["blocks"].clone(), ann.path("bundle"));
    let commands: [&[&str]; 14] = [
        &["send", person, "Hi"],
        &["send", group, "Hi"],
        &["group", "add", "Family", person],
        &["group", "leave", group],
        &["group", "invite", group],
        &["unfollow", person],
        &["block", person],
        &["coins", "issue", person, "5"],
        &["bundle", "export", "--for", person, &file],
        &["respond", post, "Hi"],
        &["react", post, "👍"],
        &["edit", post, "Pears"],
        &["echo", post],
        &["delete", post],
    ];
    for args in commands {
        let output = ann.attempt(args);
        assert_eq!(failure(&output), (1, "not-found".into()), "{args:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("8 digits"), "{args:?}");
    }
    assert_eq!(ann.run(&["status"])["blocks"], blocks);
    ann.run(&["send", &id[..8], "Hi"]);
    assert_eq!(ann.chat(person), ["Hi"]);
}

#[test]
fn a_friend_who_takes_anothers_name_gets_nothing_that_is_sent_to_it() {
    let [ann, bob, eve] = ["Ann", "Bob", "Eve"].map(Person::online);
    ann.befriend(&bob);
    ann.befriend(&eve);
    bob.run(&["profile", "set", "--name", "Robert"]);
    eve.run(&["profile", "set", "--name", "Bob"]);
    until("Ann has heard", || !ann.sees("Robert").is_null() && !ann.sees("Bob").is_null());
    assert_eq!(ann.sees("Bob")["former_names"], json!(["Eve"]));

    let output = ann.attempt(&["send", "Bob", "A secret"]);
    assert_eq!(failure(&output), (1, "ambiguous".into()));
    let listed = String::from_utf8(output.stderr).unwrap();
    assert!(listed.contains(&bob.id()) && listed.contains(&eve.id()), "{listed}");

    ann.run(&["nickname", "Robert", "Bob"]);
    ann.run(&["send", "Bob", "A secret"]);
    bob.reads("Ann", &["A secret"]);
    assert!(ann.chat(&eve.id()).is_empty());
}

#[test]
fn a_name_that_shows_as_nothing_is_refused_wherever_one_is_given() {
    let [ann, bob] = ["Ann", "Bob"].map(Person::new);
    ann.run(&["accept", &text(&bob.run(&["accept", &ann.invite()])["reply"])]);
    let blank = "\u{3164}\u{2800}";
    let commands: [&[&str]; 3] =
        [&["profile", "set", "--name"], &["group", "create"], &["nickname", "Bob"]];
    for args in commands {
        assert_eq!(failure(&ann.attempt(&[args, &[blank]].concat())), (1, "empty".into()));
    }
    assert_eq!(failure(&Person::without_profile().attempt(&["init", "--name", blank])).1, "empty");
}

#[test]
fn init_on_a_profile_that_is_being_restored_keeps_its_picture_and_description() {
    let [mut ann, bob] = ["Ann", "Bob"].map(Person::online);
    let photo = ann.file("me.jpg", sideways_photo());
    ann.run(&["profile", "set", "--picture", &photo, "--about", "Grows plums"]);
    ann.befriend(&bob);
    until("Bob has her picture", || bob.sees("Ann")["picture"].is_string());
    let picture = bob.sees("Ann")["picture"].clone();
    ann.stop();

    let mut new = Person::restored(&ann.phrase(), &[]);
    new.run(&["init", "--name", "Annie"]);
    new.start();
    bob.befriend(&new);
    until("Bob has her new name, with the rest", || {
        let seen = bob.sees("Annie");
        seen["about"] == "Grows plums" && seen["picture"] == picture
    });
}

#[test]
fn a_dash_stands_for_standard_input_in_a_search() {
    let [ann, bob] = ["Ann", "Bob"].map(Person::new);
    ann.run(&["accept", &text(&bob.run(&["accept", &ann.invite()])["reply"])]);
    ann.post("Plums");
    ann.post("Pears - and more");
    let found = json(&ann.attempt_with_input(&["search", "-"], b"plums\n"));
    assert_eq!(crate::support::texts(&found), ["Plums"]);
    let found = json(&ann.attempt_with_input(&["people", "--search", "-"], b"bob\r\n"));
    assert_eq!(found[0]["name"], "Bob");
}
