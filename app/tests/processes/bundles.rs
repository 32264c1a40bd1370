//! Bundles, between two people whose nodes never meet.

use std::fs;

use serde_json::json;

use crate::support::{Person, failure, text};

fn pen_friends() -> [Person; 2] {
    let [ann, bob] = ["Ann", "Bob"].map(Person::new);
    ann.run(&["accept", &text(&bob.run(&["accept", &ann.invite()])["reply"])]);
    [ann, bob]
}

#[test]
fn posts_and_private_messages_cross_in_a_file_and_a_second_import_changes_nothing() {
    let [mut ann, bob] = pen_friends();
    let (file, lines) = (ann.path("for-bob"), ann.path("lines"));
    fs::write(&lines, "Medlar\n".repeat(1500)).unwrap();
    ann.run(&["post", "--lines", &lines]);
    ann.run(&["send", "Bob", "Quince"]);
    ann.start();
    let held = ann.run(&["bundle", "export", "--for", "Bob", &file]);
    assert_eq!(held, json!({"blocks": ann.run(&["status"])["blocks"]}));
    assert!(!fs::read(&file).unwrap().windows(6).any(|at| at == b"Medlar" || at == b"Quince"));
    ann.stop();

    assert_eq!(bob.run(&["bundle", "import", &file]), held);
    assert_eq!(
        (bob.run(&["status"])["posts"].clone(), bob.chat("Ann")),
        (json!(1500), vec!["Quince".into()])
    );
    assert_eq!(bob.run(&["bundle", "import", &file]), json!({"blocks": 0}));

    let answer = bob.path("for-ann");
    bob.run(&["bundle", "export", "--for", "Ann", &answer]);
    ann.run(&["bundle", "import", &answer]);
    assert_eq!(ann.run(&["chat", "Bob"])[0]["delivery"], "delivered");
    assert_eq!(ann.run(&["bundle", "export", "--for", "Bob", &file]), json!({"blocks": 0}));
}

#[test]
fn a_torn_or_foreign_file_is_refused_whole_with_the_cause() {
    let ([ann, bob], cat) = (pen_friends(), Person::new("Cat"));
    let (file, other) = (ann.path("for-bob"), ann.path("other"));
    fs::write(&other, "A post\n".repeat(1500)).unwrap();
    ann.run(&["post", "--lines", &other]);
    let refusal =
        |person: &Person, args: &[&str]| failure(&person.attempt(&[&["bundle"], args].concat()));
    assert_eq!(refusal(&ann, &["export", "--for", "Bob", &other]), (1, "file-exists".into()));
    assert_eq!(refusal(&ann, &["export", "--for", "Dan", &file]), (1, "not-found".into()));
    assert!(!fs::exists(&file).unwrap());

    ann.run(&["bundle", "export", "--for", "Bob", &file]);
    let whole = fs::read(&file).unwrap();
    let with = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    let late = whole.len() - 200;
    for (bytes, cause) in [
        (whole[..late].to_vec(), "damaged-bundle"),
        (whole[..whole.len() - 1].to_vec(), "damaged-bundle"),
        (with(late, !whole[late]), "damaged-bundle"),
        (with(16, 0xff), "damaged-bundle"),
        (with(14, b'\r'), "damaged-bundle"),
        (with(15, 3), "newer-version"),
        (b"A post".to_vec(), "not-a-bundle"),
        (Vec::new(), "not-a-bundle"),
    ] {
        fs::write(&other, bytes).unwrap();
        assert_eq!(refusal(&bob, &["import", &other]), (1, cause.into()));
    }
    assert_eq!(bob.run(&["status"])["posts"], 0);
    assert_eq!(refusal(&cat, &["import", &file]), (1, "foreign-bundle".into()));
}
