//! Profiles that are damaged, or from a later version.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Person, copy_tree, failure, json, text, tree, until};

fn contents(home: &Path) -> Vec<(PathBuf, Option<Vec<u8>>)> {
    tree(home).into_iter().map(|path| (path.clone(), fs::read(path).ok())).collect()
}

fn change(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

/// Flips a bit in every occurrence of `needle` in the file, because sled's log also holds outdated
/// copies.
fn garble(path: &Path, needle: &str) {
    garble_first(usize::MAX, path, needle);
}

fn garble_first(copies: usize, path: &Path, needle: &str) {
    change(path, |bytes| {
        let places = cordial_sim::occurrences(bytes, needle.as_bytes());
        assert!(!places.is_empty());
        places.into_iter().take(copies).for_each(|at| bytes[at] ^= 1);
    });
}

fn snapshot(store: &Path) -> PathBuf {
    tree(store).into_iter().find(|path| path.to_str().unwrap().contains("snap.")).unwrap()
}

type Damage = fn(&Path);

const DAMAGE: [(&str, Damage); 8] = [
    ("a flipped bit", |store| garble(&store.join("db"), "150 plums")),
    ("a flipped bit in the last write", |store| garble(&store.join("db"), "The last word")),
    ("a log cut in half", |store| change(&store.join("db"), |bytes| bytes.truncate(20_000))),
    ("a log of zeros", |store| change(&store.join("db"), |bytes| bytes.fill(0))),
    ("a garbled snapshot", |store| change(&snapshot(store), |bytes| bytes.reverse())),
    ("garbled settings", |store| fs::write(store.join("conf"), "Dear Ann, how are you?").unwrap()),
    ("no log", |store| fs::remove_file(store.join("db")).unwrap()),
    ("no store", |store| fs::remove_dir_all(store).unwrap()),
];

#[test]
fn a_damaged_store_is_reported_until_it_is_repaired_and_a_friend_resupplies_it() {
    let [mut ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    ann.post_many(300, "plums");
    bob.run(&["send", "Ann", "Psst"]);
    ann.reads("Bob", &["Psst"]);
    ann.stop();
    ann.start();
    ann.post("The last word");
    bob.receives("The last word");
    ann.stop();

    for (round, (what, damage)) in DAMAGE.into_iter().enumerate() {
        println!("{what}");
        let mut copy = Person::without_profile();
        copy_tree(&ann.home, &copy.home);
        damage(&copy.home.join("store"));
        for _ in 0..2 {
            let output = copy.attempt(&["feed", "--limit", "1000"]);
            // sled can open a store that lacks some of its files.
            if output.status.success() {
                assert_eq!(json(&output).as_array().unwrap().len(), 301);
                continue;
            }
            assert_eq!(failure(&output), (1, "damaged-profile".into()));
            let output = copy.attempt(&["check"]);
            let report: Value = serde_json::from_slice(&output.stdout).unwrap();
            assert!(report["ok"] == false && output.status.code() == Some(1));
        }

        let report = copy.run(&["check", "--repair"]);
        println!("{report}");
        assert!(report["damaged_store"].as_str().is_none_or(|it| Path::new(it).is_dir()));
        assert_eq!(copy.run(&["check"])["ok"], true);
        copy.start();
        bob.befriend(&copy);
        until("all was back", || copy.post_count() == 301 + round as u64);
        copy.reads("Bob", &["Psst"]);
        copy.post(what);
        bob.receives(what);
        assert_eq!(bob.sees("Ann")["forked"], false);
    }
}

#[test]
fn a_running_node_is_checked_and_repaired_and_goes_on() {
    let [mut ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    bob.run(&["post", "With a file", "--attach", &bob.file("plums.txt", "ripe")]);
    bob.post_many(2000, &"plums ".repeat(20));
    until("all had come", || ann.post_count() == 2001);
    let file = text(&ann.run(&["search", "file"])[0]["attachments"][0]["id"]);
    ann.run(&["attachment", &file, "--out", &ann.path("copy")]);
    let blocks = ann.run(&["status"])["blocks"].clone();
    assert_eq!(ann.run(&["check", "--repair"])["blocks"], blocks);
    ann.stop();
    ann.start();

    garble(&ann.home.join("store/db"), "1000 plums");
    garble(&ann.home.join("files").join(&file), "ripe");
    assert!(!ann.attempt(&["check"]).status.success());
    let report = ann.run(&["check", "--repair"]);
    assert!(report["lost_blocks"].as_u64() > Some(0), "{report}");
    until("all was back", || ann.post_count() == 2001);
    ann.run(&["attachment", &file, "--out", &ann.path("copy")]);
    assert_eq!(fs::read(ann.path("copy")).unwrap(), b"ripe");
    assert_eq!(ann.run(&["check"])["blocks"], blocks);
}

#[test]
fn a_key_file_that_is_lost_or_damaged_is_made_again_only_from_its_own_phrase() {
    let (ann, bob) = (Person::new("Ann"), Person::new("Bob"));
    let (key, phrase) = (ann.home.join("key"), ann.phrase());
    ann.post("Mine");
    let damage: [Damage; 2] =
        [|key| change(key, |bytes| bytes[50] ^= 1), |key| fs::remove_file(key).unwrap()];
    for damage in damage {
        damage(&key);
        for command in [&["feed"][..], &["init", "--name", "Ann"]] {
            assert_eq!(failure(&ann.attempt(command)).1, "damaged-key");
        }
        assert_eq!(
            failure(&ann.attempt_with_input(&["restore"], bob.phrase().as_bytes())).1,
            "profile-exists"
        );
        json(&ann.attempt_with_input(&["restore"], phrase.as_bytes()));
        assert_eq!(ann.feed(), ["Mine"]);
    }
    fs::copy(bob.home.join("key"), &key).unwrap();
    assert_eq!(failure(&ann.attempt(&["feed"])).1, "damaged-key");
    json(&ann.attempt_with_input(&["restore"], phrase.as_bytes()));
    assert_eq!(ann.feed(), ["Mine"]);
}

#[test]
fn a_profile_from_a_later_version_is_refused_untouched() {
    let newer: [Damage; 2] = [
        |home| fs::write(home.join("format"), "99\n").unwrap(),
        |home| change(&home.join("key"), |bytes| bytes["cordial key\n".len()] = 99),
    ];
    for newer in newer {
        let ann = Person::new("Ann");
        let phrase = ann.phrase();
        newer(&ann.home);
        let before = contents(&ann.home);
        for command in [&["post", "Hello"][..], &["serve"], &["check", "--repair"], &["restore"]] {
            assert_eq!(
                failure(&ann.attempt_with_input(command, phrase.as_bytes())),
                (1, "newer-version".into())
            );
        }
        assert!(contents(&ann.home) == before);
    }
}

#[test]
fn files_whose_messages_a_repair_has_lost_are_kept_until_the_damaged_store_is_deleted() {
    let mut ann = Person::new("Ann");
    ann.run(&["post", "With a file", "--attach", &ann.file("plums.txt", "ripe")]);
    let [file, leftover] =
        [tree(&ann.home.join("files")).remove(0), ann.home.join("files/.tmpLeft")];
    fs::remove_dir_all(ann.home.join("store")).unwrap();
    let aside = text(&ann.run(&["check", "--repair"])["damaged_store"]);
    let mut is_kept_by_a_sweep = || {
        for path in [&file, &leftover] {
            let file = fs::File::options().create(true).append(true).open(path).unwrap();
            file.set_modified(std::time::UNIX_EPOCH).unwrap();
        }
        ann.start();
        until("the files were swept", || !leftover.exists());
        ann.stop();
        file.exists()
    };
    assert!(is_kept_by_a_sweep());
    fs::remove_dir(aside).unwrap();
    assert!(!is_kept_by_a_sweep());
}

#[test]
fn damage_anywhere_in_the_log_is_noticed_and_costs_no_other_chain() {
    let [mut ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    bob.run(&["post", "One early word"]);
    ann.receives("One early word");
    ann.post_many(100, "plums");
    // The first round flips one bit in the log's newest segment. The second damages every copy of a
    // post far behind that segment, because a long log also has copies in segments that are out of
    // use.
    let rounds = [(1, "One early word", 1, 101), (12_000, "6000 pears", usize::MAX, 5000)];
    for (more, needle, copies, kept) in rounds {
        ann.post_many(more, &"pears ".repeat(50));
        let copy = Person::without_profile();
        // Kill the node, so that the next process to open the store has all of those writes to
        // replay.
        ann.kill();
        copy_tree(&ann.home, &copy.home);
        ann.start();
        let log = copy.home.join("store/db");
        garble_first(copies, &log, needle);
        let before = fs::read(&log).unwrap();
        assert_eq!(failure(&copy.attempt(&["feed"])).1, "damaged-profile");
        let aside = text(&copy.run(&["check", "--repair"])["damaged_store"]);
        let (name, opened) = (Path::new(&aside).file_name().unwrap(), copy.path("opened"));
        copy.typing(&copy.phrase(), &["set-aside", "open", name.to_str().unwrap(), &opened]);
        assert!(fs::read(Path::new(&opened).join("store/db")).unwrap() == before);
        assert!(copy.post_count() >= kept, "{}", copy.post_count());
        assert_eq!(copy.sees("Bob")["following"], true);
    }
}

#[test]
fn a_backup_replaces_its_own_profile_only_once_that_is_damaged() {
    let ann = Person::new("Ann");
    ann.post("Mine");
    let (backup, phrase) = (ann.path("backup"), ann.phrase());
    ann.run(&["backup", &backup]);
    let restore = || ann.attempt_with_input(&["restore", "--from", &backup], phrase.as_bytes());
    assert_eq!(failure(&restore()).1, "profile-exists");
    garble(&ann.home.join("store/db"), "Mine");
    json(&restore());
    assert!(ann.feed() == ["Mine"] && ann.home.join("damaged-store-1/db.sealed").exists());
}
