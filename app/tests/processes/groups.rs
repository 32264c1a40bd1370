//! What a private group promises its members: history, ticks, settings and erasing.

use serde_json::{Value, json};

use crate::fixtures::RELEASE_1;
use crate::support::{Person, text, until};

/// Ann has made the group "Kin", and her friends Bob and Cat, who are strangers, have joined it.
fn kin() -> [Person; 3] {
    let people = ["Ann", "Bob", "Cat"].map(Person::online);
    let [ann, others @ ..] = &people;
    ann.run(&["group", "create", "Kin"]);
    others.iter().for_each(|friend| add(ann, "Kin", friend));
    people
}

fn add(admin: &Person, group: &str, friend: &Person) {
    admin.befriend(friend);
    admin.run(&["group", "add", group, &friend.id()]);
    until("they can join", || friend.attempt(&["group", "accept", group]).status.success());
}

fn listed(person: &Person) -> Value {
    person.run(&["group", "list"])[0].clone()
}

#[test]
fn a_newcomer_is_invited_and_reads_from_their_addition_unless_the_history_is_shared() {
    let [ann, bob, cat, dan] = ["Ann", "Bob", "Cat", "Dan"].map(Person::online);
    ann.run(&["group", "create", "Kin"]);
    ann.run(&["send", "Kin", "Alone"]);
    add(&ann, "Kin", &bob);
    ann.befriend(&cat);
    ann.run(&["group", "add", "Kin", "Cat"]);
    ann.run(&["send", "Kin", "Three of us"]);
    cat.reads("Kin", &["Three of us"]);
    bob.reads("Kin", &["Three of us"]);
    let cats = || bob.run(&["group", "members", "Kin"])[2].clone();
    assert_eq!(
        [&listed(&cat)["invited"], &cats()["invited"], &cats()["connected"]],
        [true, true, false]
    );
    cat.run(&["group", "accept", "Kin"]);
    until("Bob is linked with Cat", || cats()["connected"] == true && cats()["invited"] == false);

    assert_eq!(bob.refusal(&["group", "set", "Kin", "--history", "shared"]), "not-allowed");
    ann.run(&["group", "set", "Kin", "--history", "shared"]);
    let shared = text(&ann.run(&["send", "Kin", "Shard"])["id"]);
    ann.run(&["edit", &shared, "Shared"]);
    add(&ann, "Kin", &dan);
    dan.reads("Kin", &["Shared"]);
}

#[test]
fn receipts_say_who_has_a_message_and_who_has_read_it() {
    let [ann, bob, mut cat] = kin();
    cat.run(&["config", "set", "read-marks", "false"]);
    cat.stop();
    let id = text(&ann.run(&["send", "Kin", "Sunday?"])["id"]);
    let receipts = || {
        let all = ann.run(&["receipts", &id]);
        let all = all.as_array().unwrap().iter();
        Value::from_iter(all.map(|it| json!([it["name"], it["delivered"], it["read"]])))
    };
    until("Bob has it", || receipts() == json!([["Bob", true, false], ["Cat", false, false]]));
    assert_eq!(ann.run(&["chat", "Kin"])[0]["delivery"], "carried");

    cat.start();
    for reader in [&cat, &bob] {
        reader.reads("Kin", &["Sunday?"]);
        reader.run(&["read", "Kin"]);
        assert_eq!(listed(reader)["unread"], 0);
    }
    until("both have it", || receipts() == json!([["Bob", true, true], ["Cat", true, false]]));
    assert_eq!(ann.run(&["chat", "Kin"])[0]["delivery"], "delivered");
    assert_eq!(bob.refusal(&["receipts", &id]), "not-allowed");
}

#[test]
fn a_new_founder_describes_the_group_and_lets_only_admins_write() {
    let [ann, bob, cat] = kin();
    ann.run(&["group", "transfer", "Kin", "Bob"]);
    until("Bob is the founder", || listed(&bob)["role"] == "founder");
    let picture = RELEASE_1.path("files/plum.png");
    let picture = picture.to_str().unwrap();
    bob.run(&[
        "group",
        "set",
        "Kin",
        "--about",
        "Lunches",
        "--picture",
        picture,
        "--only-admins",
        "true",
    ]);
    bob.run(&["group", "demote", "Kin", "Ann"]);
    until("Cat has the picture", || {
        listed(&cat)["picture"].is_string() && listed(&cat)["only_admins"] == true
    });
    until("Ann is no admin", || listed(&ann)["role"] == "member");
    assert_eq!(listed(&cat)["about"], "Lunches");
    let saved = cat.path("picture");
    cat.run(&["attachment", &text(&listed(&cat)["picture"]), "--out", &saved]);
    assert!(image::load_from_memory(&std::fs::read(saved).unwrap()).is_ok());
    assert_eq!(ann.refusal(&["send", "Kin", "But"]), "not-allowed");

    let not_a_picture = bob.file("notes.txt", "Plums");
    let set = ["group", "set", "Kin", "--about", "Dinners", "--picture", &not_a_picture];
    assert_eq!((&*bob.refusal(&set), &listed(&bob)["about"]), ("not-a-picture", &json!("Lunches")));
}

#[test]
fn messages_are_deleted_by_an_admin_by_someone_who_has_left_and_for_oneself() {
    let [ann, bob, cat] = kin();
    let [rude, regretted, dull] =
        ["Rude", "Regretted", "Dull"].map(|said| text(&bob.run(&["send", "Kin", said])["id"]));
    [&ann, &cat].iter().for_each(|it| it.reads("Kin", &["Rude", "Regretted", "Dull"]));
    assert_eq!(cat.refusal(&["delete", &rude]), "not-allowed");
    ann.run(&["delete", &rude]);
    cat.run(&["delete", &dull, "--for-me"]);
    bob.run(&["group", "leave", "Kin"]);
    until("Bob is out", || [&ann, &cat].iter().all(|it| listed(it)["members"] == 2));
    bob.run(&["delete", &regretted]);
    ann.reads("Kin", &["Dull"]);
    cat.reads("Kin", &[]);

    let shown = String::from_utf8(cat.command(&["chat", "Kin"]).output().unwrap().stdout).unwrap();
    assert!(shown.contains("Ann deleted a message from Bob, as an admin"), "{shown}");
    assert!(shown.contains("Bob deleted a message"), "{shown}");
}

#[test]
fn two_members_become_friends_from_the_list_and_a_block_ends_their_link() {
    let [_ann, bob, cat] = kin();
    until("Bob knows of Cat", || bob.attempt(&["follow", "Cat"]).status.success());
    until("Cat is asked", || cat.run(&["requests", "list"])[0]["met_in"] == "Kin");
    cat.run(&["requests", "accept", "Bob"]);
    until("they are friends", || bob.attempt(&["send", "Cat", "Psst"]).status.success());
    cat.reads("Bob", &["Psst"]);

    cat.run(&["block", "Bob"]);
    let is_online = || bob.run(&["group", "members", "Kin"])[2]["connected"] == true;
    until("Bob has lost sight of Cat", || !is_online());
    bob.run(&["reconnect"]);
    cat.run(&["send", "Kin", "Still here"]);
    bob.reads("Kin", &["Still here"]);
    assert!(!is_online());
}

#[test]
fn a_group_from_release_1_keeps_its_history_from_a_newcomer_and_erases_what_is_edited() {
    let [mut ann, mut bob] = ["Ann", "Bob"].map(|name| RELEASE_1.profile(name));
    [&mut ann, &mut bob].into_iter().for_each(|person| _ = person.start());
    ann.befriend(&bob);
    let eve = Person::online("Eve");
    add(&ann, "Family", &eve);
    let messages = ann.run(&["chat", "Family"]);
    let old = messages.as_array().unwrap().iter().find(|it| it["mine"] == true).unwrap();
    ann.run(&["edit", &text(&old["id"]), "Edited since"]);
    ann.run(&["send", "Family", "Welcome"]);

    eve.reads("Family", &["Welcome"]);
    until("Bob has it all", || bob.chat("Family").contains(&"Welcome".into()));
    assert!(bob.chat("Family").contains(&"Edited since".into()));
    assert_eq!(bob.run(&["search", &text(&old["text"])]), json!([]));
    let everyone =
        json!([["Bob", "founder"], ["Ann", "admin"], ["Cat", "member"], ["Eve", "member"]]);
    until("Eve knows everyone", || eve.roles("Family") == everyone);
    assert_eq!(eve.run(&["group", "members", "Family"])[2]["invited"], false);
    [ann, bob, eve].iter().for_each(|person| assert_eq!(person.run(&["check"])["ok"], true));
}
