//! Friends read each other's posts, through restarts and crashes.

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Person, Process, text, texts, until};

#[test]
fn ann_posts_bob_echoes_cat_sees_it_and_a_restart_loses_nothing() {
    let (ann, mut bob, cat) = (Person::online("Ann"), Person::online("Bob"), Person::online("Cat"));
    ann.befriend(&bob);
    bob.befriend(&cat);

    let post = ann.post("The plums are ripe");
    bob.receives("The plums are ripe");
    bob.run(&["respond", &post[..10], "Save me some"]);
    assert_eq!(ann.receives("Save me some")["parent"], post);
    // Bob's response has reached Cat, so anything else that he was going to pass on has too.
    cat.receives("Save me some");
    assert_eq!((cat.feed().len(), &cat.run(&["status"])["posts"]), (1, &json!(1)));

    bob.run(&["echo", &post]);
    let repost = cat.receives("The plums are ripe");
    assert_eq!([&repost["id"], &repost["author"], &repost["name"]], [&post, &ann.id(), "Ann"]);
    assert_eq!(repost["echoed_by"], json!([bob.id()]));
    assert_eq!(texts(&cat.run(&["thread", &post])), ["The plums are ripe", "Save me some"]);

    bob.stop();
    until("Ann knows that Bob has gone", || ann.sees("Bob")["connected"] == false);
    ann.post("While Bob is away");
    bob.post("Written offline");
    assert_eq!(ann.receives("While Bob is away")["delivery"], "queued");
    bob.start();
    bob.receives("While Bob is away");
    ann.receives("Written offline");
    until("Ann knows that Bob has it", || {
        ann.receives("While Bob is away")["delivery"] == "delivered"
    });
}

#[test]
fn links_come_back_after_either_side_or_both_are_killed() {
    let mut people = [Person::online("Ann"), Person::online("Bob")];
    people[0].befriend(&people[1]);
    for (round, killed) in [&[0][..], &[1], &[0, 1]].into_iter().enumerate() {
        let posts = [0, 1].map(|n| format!("From {n} in round {round}"));
        people.iter().zip(&posts).for_each(|(person, post)| _ = person.post(post));
        killed.iter().for_each(|&n| people[n].kill());
        killed.iter().for_each(|&n| _ = people[n].start());
        people.iter().for_each(|person| posts.iter().for_each(|post| _ = person.receives(post)));
    }
    assert_eq!(people[0].sees("Bob")["forked"], false);
}

#[test]
fn a_friend_who_comes_back_on_another_port_is_found_there() {
    let (ann, mut bob) = (Person::online("Ann"), Person::online("Bob"));
    ann.befriend(&bob);
    let old = bob.run(&["status"])["listen"].clone();
    bob.stop();
    let _taken = std::net::UdpSocket::bind(text(&old));
    let new = bob.start()["listen"].clone();
    assert_ne!(new, old);
    until("Ann has Bob's new address", || ann.sees("Bob")["address"] == new);
}

#[test]
fn new_posts_come_as_datagrams_and_a_backlog_on_streams() {
    let (ann, bob) = (Person::online("Ann"), Person::online("Bob"));
    let file = ann.folder().join("posts.txt");
    fs::write(&file, (0..1200).map(|n| format!("Post {n} \r\n\r\n")).collect::<String>()).unwrap();
    let posted = ann.run(&["post", "--lines", file.to_str().unwrap()]);
    assert_eq!((&posted["count"], posted["ids"].as_array().unwrap().len()), (&json!(1200), 1200));
    ann.befriend(&bob);
    until("all have come", || bob.post_count() == 1200);
    let in_order: Vec<_> = (0..1200).rev().map(|n| format!("Post {n}")).collect();
    assert_eq!(texts(&bob.run(&["feed", "--limit", "5000"])), in_order);

    let traffic = |field: &str| bob.run(&["status"])["traffic"][field].as_u64().unwrap();
    let by_datagram = traffic("blocks_by_datagram");
    // A signature and a salt take 80 bytes, and do not compress.
    assert!(traffic("blocks_by_stream") >= 1200);
    assert!((1200 * 80..1200 * 200).contains(&traffic("bytes_received")));
    ann.post("Live");
    bob.receives("Live");
    until("a datagram brought it", || traffic("blocks_by_datagram") > by_datagram);
}

#[test]
fn watch_prints_each_message_once_and_resumes_from_a_seq() {
    let (ann, mut bob) = (Person::online("Ann"), Person::online("Bob"));
    ann.befriend(&bob);
    bob.post("Before");
    let watch = |args: &[&str]| {
        let watch = Process::start(bob.command(&["--json", "watch"]).args(args));
        assert_eq!(watch.next_line(), json!({"ready": true}));
        watch
    };

    let live = watch(&[]);
    let post = ann.post("One");
    let first = live.next_line();
    bob.run(&["echo", &post]);
    bob.post("Two");
    assert_eq!([&first["text"], &live.next_line()["text"]], ["One", "Two"]);
    assert!(live.end(Signal::INT).success());

    let resumed = watch(&["--since", &first["seq"].to_string()]);
    assert_eq!(resumed.next_line()["text"], "Two");
    bob.stop();
    assert_eq!(resumed.wait().code(), Some(1));
}

#[test]
fn a_profile_folder_rolled_back_and_written_to_loses_neither_branch() {
    let (mut ann, bob) = (Person::online("Ann"), Person::online("Bob"));
    ann.befriend(&bob);
    ann.stop();
    let copy = ann.folder().join("copy");
    assert!(Command::new("cp").arg("-a").args([&ann.home, &copy]).status().unwrap().success());
    ann.start();
    ann.post("Lost with the disk");
    bob.receives("Lost with the disk");
    ann.stop();

    fs::remove_dir_all(&ann.home).unwrap();
    fs::rename(&copy, &ann.home).unwrap();
    let device = ann.run(&["status"])["device"].clone();
    ann.post("Written on the old copy");
    ann.start();
    ann.receives("Lost with the disk");
    bob.receives("Written on the old copy");
    ann.post("And on it goes");
    bob.receives("And on it goes");
    assert_ne!(ann.run(&["status"])["device"], device);
    assert_eq!(bob.sees("Ann")["forked"], true);
}
