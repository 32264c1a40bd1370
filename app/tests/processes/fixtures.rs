//! A profile, a backup and a bundle of each format, which every later build has to open whole.
//! `tests/fixtures/make` adds a set.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::support::{Person, text};

fn sets() -> Vec<PathBuf> {
    let all = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")).unwrap();
    let sets: Vec<_> =
        all.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(!sets.is_empty());
    sets
}

/// Later builds may add fields.
fn includes(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(_), Value::Object(then)) => {
            then.iter().all(|(key, it)| includes(&now[key], it))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| includes(now, then))
        }
        _ => now == then,
    }
}

/// Each line of `expected` is a command, and what it printed when the set was made.
fn is_whole(ann: &Person, set: &Path) {
    let path = |name: &str| set.join(name).to_str().unwrap().to_owned();
    assert_eq!(ann.run(&["check"])["ok"], true);
    for line in fs::read_to_string(path("expected")).unwrap().lines() {
        let (command, then): (Vec<String>, Value) = serde_json::from_str(line).unwrap();
        let now = ann.run(&command.iter().map(String::as_str).collect::<Vec<_>>());
        assert!(includes(&now, &then), "{command:?} gave {now}");
    }
    let file = text(&ann.run(&["search", "recipe"])[0]["attachments"][0]["id"]);
    ann.run(&["attachment", &file, "--out", &ann.path("copy")]);
    assert_eq!(fs::read(ann.path("copy")).unwrap(), b"Plums and sugar\n");

    ann.run(&["bundle", "import", &path("bundle")]);
    assert_eq!(ann.feed()[0], "Posted for the bundle");
    ann.reads("Dad", &["Psst", "A recipe", "Sent for the bundle"]);
    ann.post("Written by this build");
    assert_eq!(ann.run(&["check"])["ok"], true);
}

#[test]
fn each_kept_profile_opens_whole_and_takes_its_bundle() {
    for set in sets() {
        let ann = Person::unborn();
        let mut tar = Command::new("tar");
        assert!(
            tar.arg("-xzf")
                .arg(set.join("profile.tar.gz"))
                .current_dir(ann.folder())
                .status()
                .unwrap()
                .success()
        );
        ann.run(&[
            "passphrase",
            "remove",
            "--passphrase-file",
            set.join("passphrase").to_str().unwrap(),
        ]);
        is_whole(&ann, &set);
    }
}

#[test]
fn each_kept_backup_comes_back_whole() {
    for set in sets() {
        let phrase = fs::read_to_string(set.join("phrase")).unwrap();
        is_whole(
            &Person::restored(&phrase, &["--from", set.join("backup").to_str().unwrap()]),
            &set,
        );
    }
}
