//! Groups, direct chats and carrying.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Person, Process, failure, text, texts, until};

impl Person {
    pub(crate) fn chat(&self, with: &str) -> Vec<String> {
        let output = self.attempt(&["chat", with, "--limit", "1000"]);
        // A chat that has yet to arrive has no messages. Any other failure is the test's.
        if !output.status.success() {
            assert_eq!(failure(&output).1, "not-found");
            return Vec::new();
        }
        texts(&serde_json::from_slice(&output.stdout).unwrap())
    }

    fn waits_for_delivery(&self, with: &str, delivery: &str) {
        until(delivery, || self.run(&["chat", with])[0]["delivery"] == delivery);
    }

    pub(crate) fn roles(&self, group: &str) -> Value {
        let members = self.run(&["group", "members", group]);
        members.as_array().unwrap().iter().map(|m| json!([m["name"], m["role"]])).collect()
    }

    pub(crate) fn refusal(&self, args: &[&str]) -> String {
        let (exit, code) = failure(&self.attempt(args));
        assert_eq!(exit, 1);
        code
    }
}

fn is_on_disk(path: &Path, word: &str) -> bool {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(Result::unwrap).any(|entry| is_on_disk(&entry.path(), word)),
        Err(_) => fs::read(path).is_ok_and(|bytes| cordial_sim::contains(&bytes, word.as_bytes())),
    }
}

#[test]
fn hundreds_of_direct_messages_arrive_once_and_in_order_while_nodes_stop_and_start() {
    const EACH: usize = 150;
    let mut people = ["Ann", "Bob", "Cat"].map(Person::online);
    [(0, 1), (1, 2), (2, 0)]
        .into_iter()
        .for_each(|(one, other)| people[one].befriend(&people[other]));
    let mut is_running = [true; 3];
    for n in 0..EACH {
        people[0].run(&["send", "Bob", &format!("Ann {n}")]);
        people[1].run(&["send", "Ann", &format!("Bob {n}")]);
        if n % 7 == 3 {
            let who = [0, 1, 0, 1, 2, 1, 0, 2][n / 7 % 8];
            match is_running[who] {
                false => _ = people[who].start(),
                true if n % 2 == 0 => people[who].kill(),
                true => people[who].stop(),
            }
            is_running[who] ^= true;
        }
    }
    people
        .iter_mut()
        .zip(is_running)
        .filter(|(_, runs)| !runs)
        .for_each(|(person, _)| _ = person.start());

    for (reader, other) in [(&people[0], "Bob"), (&people[1], "Ann")] {
        until("all have come", || reader.chat(other).len() >= 2 * EACH);
        let watch = Process::start(&mut reader.command(&["--json", "watch", "--since", "0"]));
        assert_eq!(watch.next_line(), json!({"ready": true}));
        let arrived: Vec<_> = (0..2 * EACH).map(|_| text(&watch.next_line()["text"])).collect();
        for (shown, sender) in
            [reader.chat(other), arrived].iter().flat_map(|all| [(all, "Ann"), (all, "Bob")])
        {
            let theirs: Vec<_> =
                shown.iter().filter(|text| text.starts_with(sender)).cloned().collect();
            assert_eq!(theirs, (0..EACH).map(|n| format!("{sender} {n}")).collect::<Vec<_>>());
        }
    }
    assert_eq!(people[0].run(&["chat", "Bob", "--limit", "3"]).as_array().unwrap().len(), 3);
}

#[test]
fn two_who_are_never_online_together_write_through_a_friend_who_cannot_read_it() {
    let [mut ann, mut bob, mut cat] = ["Ann", "Bob", "Cat"].map(Person::online);
    [(&ann, &bob), (&bob, &cat), (&cat, &ann)]
        .into_iter()
        .for_each(|(one, other)| one.befriend(other));
    ann.post("Medlar");
    until("all know each other's friends", || {
        [&ann, &bob, &cat].iter().all(|p| p.run(&["status"])["blocks"] == 10)
    });
    cat.stop();
    ann.stop();

    ann.run(&["send", "Cat", "Quince jelly"]);
    ann.waits_for_delivery("Cat", "queued");
    ann.start();
    ann.waits_for_delivery("Cat", "carried");
    ann.stop();
    assert_eq!(bob.run(&["status"])["carrying"], 1);

    cat.start();
    cat.reads("Ann", &["Quince jelly"]);
    cat.run(&["send", "Ann", "Quince tart"]);
    until("Bob has her answer", || cat.run(&["chat", "Ann"])[1]["delivery"] == "carried");
    cat.stop();
    ann.start();
    ann.reads("Cat", &["Quince jelly", "Quince tart"]);
    ann.waits_for_delivery("Cat", "delivered");
    assert_eq!(ann.run(&["chat", "Cat"])[0]["space"]["kind"], "direct");

    ann.stop();
    bob.stop();
    for person in [&ann, &bob, &cat] {
        assert!(is_on_disk(&person.home, "Medlar") && !is_on_disk(&person.home, "Quince"));
    }
}

#[test]
fn a_private_group_is_joined_by_one_link_and_goes_on_without_its_founder() {
    let [mut ann, bob, cat, dan] = ["Ann", "Bob", "Cat", "Dan"].map(Person::online);
    ann.befriend(&bob);
    let group = text(&ann.run(&["group", "create", "Quince lovers"])["id"]);
    ann.run(&["group", "set", &group, "--history", "shared"]);
    ann.run(&["send", &group, "Welcome"]);
    ann.run(&["group", "add", "quince lovers", "Bob"]);
    ann.run(&["group", "promote", &group[..8], "Bob"]);
    bob.reads(&group, &["Welcome"]);
    bob.run(&["group", "accept", &group]);
    until("Bob has joined", || ann.run(&["group", "members", &group])[1]["invited"] == false);
    let code = text(&ann.run(&["group", "invite", &group])["code"]);
    assert_eq!(cat.run(&["accept", &code, "--wait"])["id"], group);
    until("Bob knows of Cat", || bob.roles(&group)[2] == json!(["Cat", "member"]));
    ann.stop();

    assert_eq!(dan.run(&["accept", &code, "--wait"])["state"], "open");
    let said = text(&dan.run(&["send", &group, "Hello"])["id"]);
    [&bob, &cat].into_iter().for_each(|member| member.reads(&group, &["Welcome", "Hello"]));
    assert_eq!(
        cat.run(&["chat", &group])[1]["space"],
        json!({"kind": "private-group", "id": group})
    );
    assert_eq!(
        cat.roles(&group),
        json!([["Ann", "founder"], ["Bob", "admin"], ["Cat", "member"], ["Dan", "member"]])
    );
    assert_eq!((cat.run(&["people"]), cat.run(&["feed"])), (json!([]), json!([])));
    assert_eq!(cat.refusal(&["echo", &said]), "not-allowed");
    assert_eq!(cat.refusal(&["send", "Dan", "Psst"]), "not-friends");
    assert_eq!(cat.refusal(&["group", "remove", &group, "Dan"]), "not-allowed");

    bob.run(&["group", "remove", &group, "Dan"]);
    bob.run(&["group", "rename", &group, "Quince eaters"]);
    until("Cat has the new name", || cat.run(&["group", "list"])[0]["name"] == "Quince eaters");
    cat.run(&["respond", &said, "He has gone"]);
    cat.run(&["group", "leave", &group]);
    until("Dan knows that he is out", || dan.run(&["group", "list"]) == json!([]));
    for out in [&cat, &dan] {
        assert_eq!(out.refusal(&["send", &group, "Hello?"]), "not-member");
    }

    ann.start();
    ann.reads(&group, &["Welcome", "Hello", "He has gone"]);
    until("Ann has caught up", || {
        ann.roles(&group) == json!([["Ann", "founder"], ["Bob", "admin"]])
    });
    assert_eq!(dan.chat(&group), ["Welcome", "Hello"]);
    assert!([&ann, &bob, &cat, &dan].iter().all(|person| !is_on_disk(&person.home, "Quince")));
}

#[test]
fn a_request_to_join_is_told_from_a_request_to_be_friends() {
    let [ann, bob] = ["Ann", "Bob"].map(Person::online);
    let group = text(&ann.run(&["group", "create", "Kin"])["id"]);
    let code = text(&ann.run(&["group", "invite", "Kin", "--approve"])["code"]);
    assert_eq!(bob.run(&["accept", &code, "--wait"])["state"], "approval");
    let withdrawn = ann.run(&["invite"]);
    ann.run(&["invite", "revoke", &text(&withdrawn["id"])]);
    bob.run(&["accept", &text(&withdrawn["code"]), "--wait"]);
    assert_eq!(ann.run(&["requests", "list"])[0]["group"], group);

    assert_eq!(ann.refusal(&["requests", "accept", "Bob"]), "ambiguous");
    for _twice in 0..2 {
        ann.run(&["requests", "accept", "Bob", "--group", "Kin"]);
    }
    until("Bob is in", || bob.run(&["group", "list"])[0]["id"] == group);
    assert_eq!(
        (ann.sees("Bob"), &ann.run(&["requests", "list"])[0]["group"]),
        (Value::Null, &Value::Null)
    );
}

#[test]
fn a_public_group_is_echoed_to_members_and_followers() {
    let [ann, bob, cat] = ["Ann", "Bob", "Cat"].map(Person::online);
    [&bob, &cat].into_iter().for_each(|friend| ann.befriend(friend));
    let group = text(&ann.run(&["group", "create", "Chess", "--public"])["id"]);
    ann.run(&["group", "add", "Chess", "Bob"]);
    until("Bob can write", || bob.attempt(&["send", "Chess", "e4"]).status.success());
    cat.reads("Chess", &["e4"]);
    let listed = &cat.run(&["group", "list"])[0];
    assert_eq!(
        [&listed["id"], &listed["name"], &listed["public"]],
        [&json!(group), &json!("Chess"), &json!(true)]
    );
    assert_eq!(
        (cat.refusal(&["send", "Chess", "e5"]).as_str(), cat.feed().len()),
        ("not-member", 0)
    );
}

#[test]
fn a_spare_computer_that_is_always_on_is_among_the_carriers_and_bridges_two_who_never_meet() {
    let (mut ann, mut bob) = (Person::online("Ann"), Person::online("Bob"));
    // Other things being equal, the three friends with the lowest ids are chosen as carriers. So
    // the friend with the highest id is the one that is always on.
    let mut friends = ["Cat", "Dan", "Eve", "Fay"].map(Person::new);
    friends.sort_by_cached_key(Person::id);
    let [others @ .., spare] = &mut friends;
    others.iter_mut().for_each(|friend| _ = friend.start());
    spare.serve(&["--always-on"]);
    ann.befriend(&bob);
    for friend in &friends {
        friend.befriend(&ann);
        friend.befriend(&bob);
        // Once Ann has a post that the friend wrote after following Bob, she also has that follow.
        friend.post(&friend.id());
        ann.receives(&friend.id());
    }
    let always_on = || {
        ann.run(&["people"]).as_array().unwrap().iter().filter(|it| it["always_on"] == true).count()
    };
    until("Ann knows who is always on", || always_on() == 1);
    bob.post("Goodbye");
    ann.receives("Goodbye");
    bob.stop();

    ann.run(&["send", "Bob", "Ring me"]);
    let carrying = |friend: &Person| friend.run(&["status"])["carrying"].as_u64().unwrap();
    until("three friends carry it", || friends.iter().map(carrying).sum::<u64>() == 3);
    assert_eq!(carrying(&friends[3]), 1);
    ann.stop();
    friends[..3].iter_mut().for_each(Person::stop);
    bob.start();
    until("Bob has it", || bob.chat("Ann") == ["Ring me"]);
}
