//! What scripts rely on: fields, exit codes, and sharing one profile.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Person, Process, cordial, failure, json, text, texts, until};

fn assert_has(value: &Value, fields: &str) {
    for field in fields.split(' ') {
        assert!(value.get(field).is_some(), "{value} has no {field}");
    }
}

#[test]
fn every_command_gives_the_same_with_a_node_and_without() {
    for running in [false, true] {
        let mut ann = Person::new("Ann");
        if running {
            assert_has(&ann.start(), "id listen");
        }
        assert_eq!(
            ann.run(&["init", "--name", "Ann"]),
            ann.run(&["profile", "set", "--about", "Bees"])
        );
        ann.run(&["profile", "set", "--name", "Annie"]);
        let post = ann.post("- a list\n- of two");
        let response = text(&ann.run(&["respond", &post, "-5 degrees"])["id"]);
        assert_eq!(ann.run(&["echo", &post]), ann.run(&["echo", &post]));

        let thread = ann.run(&["thread", &response]);
        assert_eq!(texts(&thread), ["- a list\n- of two", "-5 degrees"]);
        let message = &thread[1];
        assert_has(
            message,
            "id seq space author name mine time received text parent echoed_by edited",
        );
        assert_has(message, "tags mentions links reactions attachments delivery");
        assert_eq!(
            [&message["name"], &message["space"]["kind"], &message["parent"]],
            ["Annie", "feed", &post]
        );
        assert_eq!(text(&message["time"]).len(), "2026-01-01T00:00:00.000Z".len());
        assert_eq!(ann.run(&["feed", "--limit", "1", "--author", "annie"]), json!([thread[0]]));

        let nobody = "ab".repeat(32);
        assert_eq!(
            [ann.run(&["follow", &nobody]), ann.run(&["follow", "abababab"])],
            [(); 2].map(|()| json!({"id": nobody, "uncarried": true}))
        );
        assert_has(
            &ann.run(&["people"])[0],
            "id name following follows_me connected address forked",
        );
        assert_eq!(ann.run(&["config", "list"])["echo-responses"], true);
        ann.run(&["config", "set", "echo-responses", "false"]);
        assert_eq!(ann.run(&["config", "list"])["echo-responses"], false);

        let status = ann.run(&["status"]);
        assert_has(&status, "id name device reachability");
        assert_has(
            &status["traffic"],
            "bytes_sent bytes_received blocks_by_datagram blocks_by_stream duplicate_blocks",
        );
        assert_eq!(
            [&status["running"], &status["posts"], &status["blocks"]],
            [&json!(running), &json!(2), &json!(7)]
        );
    }
}

#[test]
fn failures_have_an_exit_code_and_a_stable_name_and_change_nothing() {
    let ann = Person::new("Ann");
    let before = ann.run(&["status"]);
    let too_long = "x".repeat(32 * 1024 + 1);
    for (args, exit, error) in [
        (&["pots", "hello"][..], 2, "usage"),
        (&["post"], 2, "usage"),
        (&["post", "--atach"], 2, "usage"),
        (&["profile", "set"], 2, "usage"),
        (&["invite", "--uses", "0"], 2, "usage"),
        (&["invite", "--expires", "7"], 2, "usage"),
        (&["serve", "--listen", "nowhere"], 2, "usage"),
        (&["post", " "], 1, "empty"),
        (&["post", &too_long], 1, "limit"),
        (&["post", "--lines", "no such file"], 1, "io"),
        (&["respond", "0000000000", "hello"], 1, "not-found"),
        (&["follow", "Zed"], 1, "not-found"),
        (&["requests", "accept", "Zed"], 1, "not-found"),
        (&["config", "set", "always-on", "maybe"], 1, "invalid"),
        (&["init", "--name", "Bob"], 1, "profile-exists"),
        (&["watch"], 1, "not-running"),
    ] {
        assert_eq!(failure(&ann.attempt(args)), (exit, error.into()), "{args:.40?}");
    }
    assert_eq!(
        failure(&ann.attempt_with_input(&["post", "-"], &vec![b'x'; 1 << 20])),
        (1, "limit".into())
    );
    let lines = format!("Fine\n{too_long}\n");
    assert_eq!(
        failure(&ann.attempt_with_input(&["post", "--lines", "-"], lines.as_bytes())),
        (1, "limit".into())
    );
    assert_eq!(ann.run(&["status"]), before);

    let nobody = Person::without_profile();
    assert_eq!(failure(&nobody.attempt(&["feed"])), (1, "no-profile".into()));
    assert_eq!(failure(&nobody.attempt(&["init", "--name", " "])), (1, "empty".into()));
    assert!(!nobody.home.exists());
}

#[test]
fn a_second_node_on_one_profile_is_refused_however_deep_the_profile_lies() {
    let mut ann = Person::without_profile();
    ann.home = ann.home.join("deep/".repeat(30));
    ann.run(&["init", "--name", "Ann"]);
    ann.start();
    assert_eq!(failure(&ann.attempt(&["serve"])), (1, "already-running".into()));
    assert_eq!(ann.run(&["status"])["running"], true);
}

#[test]
fn commands_at_once_wait_for_each_other_even_while_a_node_starts_and_stops() {
    let ann = Person::new("Ann");
    let post = |n: usize| Process::start(&mut ann.command(&["post", &n.to_string()]));
    let mut posts: Vec<_> = (0..7).map(post).collect();
    let node = Process::start(&mut ann.command(&["--json", "serve"]));
    posts.extend((7..14).map(post));
    node.next_line();
    posts.extend((14..20).map(post));
    assert!(node.end(Signal::INT).success());
    posts.into_iter().for_each(|post| assert!(post.wait().success()));
    assert_eq!(ann.feed().len(), 20);
}

#[test]
fn text_is_stored_as_typed_and_cannot_take_over_a_terminal() {
    let ann = Person::new("Ann");
    let content = "  \u{1b}[2J\u{9b}\u{202e}%s 'ok' \\n\n🎄 שלום";
    json(&ann.attempt_with_input(&["post", "-"], format!("\u{feff}{content}\r\n").as_bytes()));
    assert_eq!(ann.feed(), [content]);
    for args in [&["feed"][..], &["--json", "feed"]] {
        let shown = String::from_utf8(ann.command(args).output().unwrap().stdout).unwrap();
        assert!(
            shown.contains("🎄 שלום") && !shown.contains(['\u{1b}', '\u{9b}', '\u{202e}']),
            "{shown:?}"
        );
    }
}

#[test]
fn the_demo_runs_without_a_display_and_leaves_nothing_behind() {
    let person = Person::without_profile();
    let feed =
        json(&cordial().args(["--json", "demo"]).env("TMPDIR", person.folder()).output().unwrap());
    assert_eq!([&feed[0]["name"], &feed[0]["echoed_by_labels"][0]], ["Ann", "Bob"]);
    assert_eq!(fs::read_dir(person.folder()).unwrap().count(), 0);
}

#[test]
fn an_endless_input_is_refused_at_its_limit_and_a_legacy_encoding_by_name() {
    use std::io::Write;
    use std::process::Stdio;

    let ann = Person::new("Ann");
    for (command, byte, code) in [
        (&["post", "-"][..], b'x', "limit"),
        (&["post", "--lines", "-"], b'x', "limit"),
        (&["post", "--lines", "-"], 0, "encoding"),
        (&["profile", "set", "--about", "-"], b'x', "limit"),
        (&["post", "Endless", "--attach", "/dev/stdin"], b'x', "limit"),
        (&["accept", "-"], b'x', "not-an-invite"),
        (&["bundle", "import", "/dev/stdin"], b'x', "io"),
    ] {
        let mut command = ann.command(&[&["--json"], command].concat());
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        while input.write_all(&[byte; 1 << 16]).is_ok() {}
        assert_eq!(failure(&child.wait_with_output().unwrap()), (1, code.into()), "{command:?}");
    }
    let text = "Fine\nВсе люди рождаются свободными и равными в своем достоинстве и правах.";
    let output = ann
        .attempt_with_input(&["post", "--lines", "-"], &encoding_rs::WINDOWS_1251.encode(text).0);
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("line 2 of - is not UTF-8 text; save it as UTF-8")
    );
    assert_eq!(ann.post_count(), 0);
}

#[test]
fn standard_input_is_not_given_to_two_arguments() {
    let ann = Person::new("Ann");
    let file = ann.file("list.txt", "Plums");
    let twice = ["post", "-", "--attach", &file, "--alt", "-"];
    assert_eq!(failure(&ann.attempt_with_input(&twice, b"Shopping")), (1, "invalid".into()));
    assert_eq!(ann.post_count(), 0);
}

#[test]
fn a_name_that_nobody_has_is_not_taken_for_an_id_and_what_was_done_is_named() {
    let (ann, dad) = (Person::new("Ann"), "dad0".repeat(16));
    ann.run(&["follow", &dad]);
    assert_eq!(failure(&ann.attempt(&["unfollow", "Dad"])).1, "not-found");
    assert_eq!(failure(&ann.attempt(&["unfollow", "dad"])).1, "not-found");
    assert_eq!(ann.run(&["unfollow", "dad0dad0"])["id"], dad);

    let says = |args: &[&str]| String::from_utf8(ann.command(args).output().unwrap().stdout);
    let family = text(&ann.run(&["group", "create", "Family"])["id"]);
    assert!(says(&["send", &family[..8], "Tea?"]).unwrap().starts_with("Sent to Family: "));
    assert_eq!(says(&["delete", &ann.post("A slip")[..8]]).unwrap(), "Deleted: A slip\n");
}

#[test]
fn posting_lines_says_how_many_it_had_posted_when_it_was_stopped() {
    let ann = Person::online("Ann");
    let (lines, complaint) = (ann.file("lines", "Plums\n".repeat(200_000)), ann.path("complaint"));
    let mut command = ann.command(&["post", "--lines", &lines]);
    let posting = Process::start(command.stderr(fs::File::create(&complaint).unwrap()));
    until("it had begun", || ann.post_count() > 0);
    assert_eq!(posting.end(Signal::INT).code(), Some(1));
    let said = format!("cordial: stopped, after {} of 200000 posts\n", ann.post_count());
    assert_eq!(fs::read_to_string(complaint).unwrap(), said);
}

#[test]
fn unmuting_someone_unmutes_their_chat_and_a_notice_has_a_kind_and_ids() {
    let [ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    ann.run(&["coins", "issue", "Bob", "1"]);
    ann.run(&["mute", "Bob", "--chat"]);
    ann.run(&["unmute", "Bob"]);
    let chat = &ann.run(&["chats"])[0];
    let notice = &chat["last"]["notice"];
    assert_eq!(
        [&chat["muted"], &notice["kind"], &notice["deal"]["amount"], &notice["who"]],
        [
            &json!(false),
            &json!("deal"),
            &json!(1),
            &json!({"id": ann.id(), "label": "Ann", "me": true})
        ]
    );
}
