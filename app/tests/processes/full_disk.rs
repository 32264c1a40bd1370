//! Behaviour on a full disk. The disk is a small tmpfs, which needs root to mount.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::fixtures::RELEASE_1;
use crate::support::{Person, copy_tree, failure, until};
use crate::upgrades::stores;

struct Disk(TempDir);

impl Disk {
    fn new() -> Self {
        let disk = Self(TempDir::new().unwrap());
        let mount = Command::new("mount")
            .args(["-t", "tmpfs", "-o", "size=24m", "tmpfs"])
            .arg(disk.0.path())
            .status();
        assert!(mount.unwrap().success());
        disk
    }

    fn person(&self, name: &str) -> Person {
        let mut person = Person::without_profile();
        person.home = self.0.path().join("profile");
        person.run(&["init", "--name", name]);
        person
    }

    fn fill(&self) {
        let filler =
            fs::File::options().create(true).append(true).open(self.0.path().join("filler"));
        std::io::copy(&mut std::io::repeat(1), &mut filler.unwrap()).unwrap_err();
    }

    fn clear(&self) {
        fs::remove_file(self.0.path().join("filler")).unwrap();
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(self.0.path()).status();
    }
}

#[test]
#[ignore = "needs root"]
fn a_running_node_refuses_to_write_keeps_a_draft_and_goes_on_once_there_is_room() {
    use cordial::api::Request;
    use cordial_core::view::DraftOf;

    let (disk, bob) = (Disk::new(), Person::online("Bob"));
    let mut ann = disk.person("Ann");
    ann.start();
    ann.befriend(&bob);
    ann.post("Before");
    let (home, runtime) =
        (cordial::Home::new(&ann.home, None), tokio::runtime::Runtime::new().unwrap());

    disk.fill();
    assert_eq!(failure(&ann.attempt(&["post", "Refused"])), (1, "disk-full".into()));
    assert!(ann.run(&["status"])["disk_full"] == true && ann.feed() == ["Before"]);
    let client = runtime.block_on(home.attach()).unwrap().client();
    let draft = Request::SaveDraft { of: DraftOf::Post, message: "Refused".into(), quote: None };
    runtime.block_on(client.ask(draft)).unwrap();
    bob.post("Meanwhile");

    // Another program takes even the space that the profile had reserved, so the store itself
    // fails.
    disk.fill();
    let of = |number| DraftOf::Chat(cordial_core::SpaceId::from_bytes([number; 32]));
    let save = |number| {
        let (message, quote) = ("x".repeat(30_000).into(), None);
        runtime.block_on(client.ask(Request::SaveDraft { of: of(number), message, quote }))
    };
    let (saved, error) = (0..=255).find_map(|number| Some((number, save(number).err()?))).unwrap();
    assert_eq!(error.code.as_str(), "disk-full");
    assert_eq!(failure(&ann.attempt(&["post", "Refused"])).1, "disk-full");

    disk.clear();
    until("it went on", || ann.attempt(&["post", "After"]).status.success());
    bob.receives("After");
    ann.receives("Meanwhile");
    let kept = |of| runtime.block_on(client.ask(Request::Draft(of))).unwrap().message.text;
    assert!(kept(DraftOf::Post) == "Refused" && (0..saved).all(|it| kept(of(it)).len() == 30_000));
    assert!(ann.post_count() == 3 && ann.run(&["check"])["ok"] == true);
    assert_eq!(bob.sees("Ann")["forked"], false);
}

#[test]
#[ignore = "needs root"]
fn without_a_node_a_full_profile_can_be_read_and_nothing_is_left_half_written() {
    let disk = Disk::new();
    let ann = disk.person("Ann");
    ann.post("Before");
    disk.fill();
    let (large, backup) = (ann.file("film", vec![1; 5 << 20]), disk.0.path().join("backup"));
    for command in [&["post", "Refused"][..], &["post", "Refused", "--attach", &large]] {
        assert_eq!(failure(&ann.attempt(command)), (1, "disk-full".into()));
    }
    assert_eq!(ann.feed(), ["Before"]);
    ann.run(&["backup", &ann.path("elsewhere")]);

    disk.fill();
    assert_eq!(failure(&ann.attempt(&["backup", backup.to_str().unwrap()])).1, "disk-full");
    assert!(!backup.exists());
    disk.clear();
    ann.post("After");
    assert!(ann.feed() == ["After", "Before"] && ann.run(&["check"])["ok"] == true);
}

#[test]
#[ignore = "needs root"]
fn a_backlog_that_fills_the_disk_comes_whole_once_there_is_room() {
    let (disk, bob) = (Disk::new(), Person::online("Bob"));
    let mut ann = disk.person("Ann");
    fs::write(disk.0.path().join("filler"), vec![1; 17 << 20]).unwrap();
    bob.post_many(200, &"x".repeat(30_000));
    ann.start();
    ann.run(&["accept", &bob.invite()]);
    until("it was full", || ann.run(&["status"])["disk_full"] == true);
    disk.clear();
    until("all had come", || ann.post_count() == 200);
}

#[test]
#[ignore = "needs root"]
fn an_upgrade_that_does_not_fit_changes_nothing_and_is_made_once_there_is_room() {
    let mut refusals = 0;
    for free_kib in (0..).step_by(64) {
        let (disk, original, mut bob) =
            (Disk::new(), RELEASE_1.profile("Bob"), Person::without_profile());
        bob.home = disk.0.path().join("profile");
        copy_tree(&original.home, &bob.home);
        disk.fill();
        let filler = fs::File::options().write(true).open(disk.0.path().join("filler")).unwrap();
        filler.set_len(filler.metadata().unwrap().len() - free_kib * 1024).unwrap();
        // A file that is still open keeps its space after it is removed.
        drop(filler);

        let attempt = bob.attempt(&["feed"]);
        if !attempt.status.success() {
            assert_eq!(failure(&attempt).1, "disk-full", "with {free_kib} KiB: {attempt:?}");
            refusals += 1;
        }
        disk.clear();
        RELEASE_1.compare(&bob, "Bob.expected");
        assert_eq!(stores(&bob), ["store"]);
        if attempt.status.success() {
            break;
        }
    }
    assert!(refusals > 0);
}

#[test]
#[ignore = "needs root"]
fn files_that_nobody_asked_for_stop_short_of_a_full_disk() {
    let (disk, bob) = (Disk::new(), Person::online("Bob"));
    let mut ann = disk.person("Ann");
    ann.start();
    ann.befriend(&bob);
    let free = || rustix::fs::statvfs(disk.0.path()).map(|it| it.f_bavail * it.f_frsize).unwrap();
    // This leaves room for the file, but not for a tenth of the disk besides.
    let (size, spare) = (5 << 20, 2 << 20);
    fs::write(disk.0.path().join("filler"), vec![1; (free() - size - spare) as usize]).unwrap();
    bob.run(&["post", "Plums", "--attach", &bob.file("plums.bin", vec![7; size as usize])]);
    let attachment = || ann.receives("Plums")["attachments"][0].clone();
    until("it was put off", || attachment().to_string().contains("the disk is nearly full"));
    assert!(free() > size);

    let (id, out) = (attachment()["id"].as_str().unwrap().to_owned(), ann.path("plums.bin"));
    ann.run(&["attachment", &id, "--out", &out]);
    assert_eq!(fs::metadata(out).unwrap().len(), size);
}

#[test]
#[ignore = "needs root"]
fn a_compaction_that_does_not_fit_loses_nothing_and_the_node_goes_on() {
    let disk = Disk::new();
    let mut ann = disk.person("Ann");
    ann.start();
    ann.post("Plums");
    ann.run(&["delete", &ann.post("A secret")]);
    let free = rustix::fs::statvfs(disk.0.path()).map(|it| it.f_bavail * it.f_frsize).unwrap();
    fs::write(disk.0.path().join("filler"), vec![1; free as usize - (5 << 20)]).unwrap();
    assert_eq!(failure(&ann.attempt(&["compact"])).1, "disk-full");
    ann.post("Pears");
    ann.stop();
    assert_eq!(ann.feed(), ["Pears", "Plums"]);

    disk.clear();
    ann.start();
    assert!(!ann.has_on_disk("A secret") && stores(&ann) == ["store"]);
}
