//! The recovery phrase, restoring from it, a second computer, and the passphrase.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{Person, copy_tree, failure, json, text, tree, until};

#[test]
fn the_phrase_and_one_invite_bring_back_posts_friends_chats_and_groups() {
    let [mut ann, bob, cat] = ["Ann", "Bob", "Cat"].map(Person::online);
    ann.befriend(&bob);
    ann.befriend(&cat);
    ann.run(&["nickname", "Cat", "Kitty"]);
    ann.run(&["group", "create", "Choir"]);
    ann.run(&["group", "add", "Choir", "Kitty"]);
    ann.run(&["send", "Choir", "Friday?"]);
    cat.run(&["send", "Ann", "Psst"]);
    cat.reads("Choir", &["Friday?"]);
    ann.post("Mine");
    bob.receives("Mine");
    // The human-readable output of `phrase` can be given to `restore` as it is.
    let (id, phrase) = (ann.id(), ann.command(&["phrase"]).output().unwrap().stdout);

    // No command shows whether Bob holds Ann's recovery snapshot. So the test restores a spare
    // profile from him, and sees whether that profile learns of Cat.
    let mut new = Person::restored(&String::from_utf8(phrase).unwrap(), &[]);
    ann.reads("Kitty", &["Psst"]);
    until("Bob had a recovery snapshot that says where Cat is", || {
        // A node that is stopped at once has no time to send a snapshot.
        std::thread::sleep(std::time::Duration::from_secs(1));
        ann.stop();
        let mut probe = Person::restored(&ann.phrase(), &[]);
        probe.start();
        bob.befriend(&probe);
        let is_there = !probe.sees("Kitty").is_null();
        ann.start();
        is_there
    });
    ann.kill();

    assert!(new.id() == id && new.run(&["status"])["restoring"] == true);
    assert_eq!(failure(&new.attempt(&["profile", "set", "--name", "Annie"])).1, "restoring");
    new.post("Before it has finished");
    new.start();
    bob.befriend(&new);
    new.receives("Mine");
    new.reads("Kitty", &["Psst"]);
    new.reads("Choir", &["Friday?"]);
    assert_eq!(new.run(&["chat", "Choir"])[0]["delivery"], "delivered");
    cat.receives("Before it has finished");
    assert_eq!(new.run(&["status"])["name"], "Ann");
    assert_eq!(cat.sees("Ann")["forked"], false);
}

#[test]
fn a_wrong_phrase_or_a_folder_that_is_taken_is_refused_and_nothing_changes() {
    let (ann, bob, new) = (Person::new("Ann"), Person::new("Bob"), Person::without_profile());
    let phrase = ann.phrase();
    let (first, rest) = phrase.split_once(' ').unwrap();
    let output = new.attempt_with_input(&["restore"], format!("{first}q {rest}").as_bytes());
    assert_eq!(failure(&output), (1, "bad-phrase".into()));
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        message.contains(&format!("word 1, \\\"{first}q")) && message.contains("did you mean"),
        "{message}"
    );
    assert!(!new.home.exists());

    for taken in [&ann, &bob] {
        let before = taken.id();
        assert_eq!(
            failure(&taken.attempt_with_input(&["restore"], phrase.as_bytes())).1,
            "profile-exists"
        );
        assert_eq!(taken.id(), before);
    }
    let utf16: Vec<u8> =
        format!("\u{feff}{phrase}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for _ in 0..2 {
        assert_eq!(text(&json(&new.attempt_with_input(&["restore"], &utf16))["id"]), ann.id());
    }
}

#[test]
fn a_second_computer_links_by_an_invite_and_keeps_in_step_read_marks_included() {
    let [ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    ann.run(&["post", "With a file", "--attach", &ann.file("plums.txt", "ripe")]);
    let code = ann.invite();
    assert_eq!(failure(&ann.attempt(&["accept", &code])).1, "own-invite");

    let mut laptop = Person::restored(&ann.phrase(), &[]);
    laptop.start();
    assert_eq!(laptop.run(&["accept", &code, "--wait"])["name"], "Ann");
    let file = text(&laptop.receives("With a file")["attachments"][0]["id"]);
    laptop.run(&["attachment", &file, "--out", &laptop.path("copy")]);
    assert_eq!(fs::read(laptop.path("copy")).unwrap(), b"ripe");
    laptop.post("From the laptop");
    [&ann, &bob].iter().for_each(|who| _ = who.receives("From the laptop"));

    bob.run(&["send", "Ann", "Lunch?"]);
    until("the laptop had it unread", || laptop.run(&["chats"])[0]["unread"] == 1);
    ann.reads("Bob", &["Lunch?"]);
    // Only human-readable output marks a chat as read, so this runs without `--json`.
    ann.command(&["chat", "Bob"]).output().unwrap();
    until("it was read there too", || laptop.run(&["chats"])[0]["unread"] == 0);

    let device = text(&laptop.run(&["status"])["device"]);
    let devices = ann.run(&["devices"]);
    assert!(
        devices[0]["this"] == true
            && devices[1]["device"] == device
            && devices[1]["last_seen"].is_string()
    );
    laptop.stop();
    until("it could be forgotten", || {
        ann.attempt(&["devices", "forget", &device[..8]]).status.success()
    });
    assert_eq!(ann.run(&["devices"]).as_array().unwrap().len(), 1);
}

#[test]
fn a_passphrase_is_needed_to_open_the_key_and_the_phrase_replaces_a_forgotten_one() {
    let mut ann = Person::new("Ann");
    let (id, phrase) = (ann.id(), ann.phrase());
    let [right, wrong] = [ann.file("right", "plum tart\n"), ann.file("wrong", "plum cake\n")];
    let as_windows_saves_it = ann.file("windows", "\u{feff}plum tart \r\n\r\n");
    assert_eq!(failure(&ann.attempt_with_input(&["passphrase", "set"], b"\n")).1, "empty");
    for _ in 0..2 {
        assert_eq!(ann.run(&["passphrase", "set", "--passphrase-file", &right])["id"], id);
    }
    assert_eq!(failure(&ann.attempt(&["feed"])), (1, "locked".into()));
    assert_eq!(failure(&ann.attempt(&["feed", "--passphrase-file", &wrong])).1, "wrong-passphrase");

    // A running node takes its owner's commands without the passphrase, but needs it for any
    // command that reveals the key.
    ann.serve(&["--passphrase-file", &as_windows_saves_it]);
    ann.post("Locked and running");
    for command in [&["phrase"][..], &["passphrase", "remove"]] {
        assert_eq!(failure(&ann.attempt(command)).1, "locked");
    }
    ann.run(&["passphrase", "set", "--passphrase-file", &right, "--new-passphrase-file", &wrong]);
    ann.run(&["passphrase", "remove", "--passphrase-file", &wrong]);
    assert_eq!(ann.phrase(), phrase);
    json(&ann.attempt_with_input(&["passphrase", "set"], b"forgotten"));
    let output = ann.attempt_with_input(&["restore"], phrase.as_bytes());
    assert!(String::from_utf8(output.stderr).unwrap().contains("quit it first"));
    ann.stop();

    let others = Person::new("Bob").phrase();
    assert_eq!(
        failure(&ann.attempt_with_input(&["restore"], others.as_bytes())).1,
        "profile-exists"
    );
    json(&ann.attempt_with_input(&["restore"], phrase.as_bytes()));
    assert_eq!(ann.feed(), ["Locked and running"]);
}

#[test]
fn every_file_of_a_profile_is_for_its_owner_alone_even_after_a_careless_copy() {
    let (ann, mut copy) = (Person::new("Ann"), Person::without_profile());
    ann.post_many(40, &"long ".repeat(6000));
    copy_tree(&ann.home, &copy.home);
    copy.start();
    copy.run(&["post", "With a file", "--attach", &copy.file("plums.txt", "ripe")]);
    copy.run(&["config", "set", "theme", "dark"]);
    for home in [&ann.home, &copy.home] {
        for path in tree(home).into_iter().chain([home.clone()]) {
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
        }
    }
    assert!(copy.home.join("run/node.sock").exists());
}

#[test]
fn with_no_node_running_the_invite_after_a_restore_waits_for_all_that_its_friend_holds() {
    let [mut ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    ann.post_many(4000, "plums");
    until("Bob had them", || bob.post_count() == 4000);
    ann.stop();
    let new = Person::restored(&ann.phrase(), &[]);
    bob.befriend(&new);
    assert_eq!(new.post_count(), 4000);
}
