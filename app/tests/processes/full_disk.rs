//! A disk that fills up: a small file system in memory, which takes root to mount.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Person, failure, until};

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
        let mut person = Person::unborn();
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
    use cordial_core::view::{Draft, DraftOf};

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
    runtime.block_on(client.ask::<()>(draft)).unwrap();
    bob.post("Meanwhile");

    // Something else takes even the room that was held back, and the store itself fails.
    disk.fill();
    let of = |number| DraftOf::Chat(cordial_core::SpaceId::from_bytes([number; 32]));
    let save = |number| {
        let (message, quote) = ("x".repeat(30_000).into(), None);
        runtime.block_on(client.ask::<()>(Request::SaveDraft { of: of(number), message, quote }))
    };
    let (saved, error) = (0..=255).find_map(|number| Some((number, save(number).err()?))).unwrap();
    assert_eq!(error.code, "disk-full");
    assert_eq!(failure(&ann.attempt(&["post", "Refused"])).1, "disk-full");

    disk.clear();
    until("it went on", || ann.attempt(&["post", "After"]).status.success());
    bob.receives("After");
    ann.receives("Meanwhile");
    let kept = |of| runtime.block_on(client.ask::<Draft>(Request::Draft(of))).unwrap().message.text;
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
