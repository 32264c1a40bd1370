//! Invites, as people really send them.

use serde_json::json;

use crate::support::{Person, failure, json, text, until};

#[test]
fn an_invite_made_and_accepted_with_no_node_running_completes_by_itself() {
    let (mut ann, mut bob) = (Person::new("Ann"), Person::new("Bob"));
    let code = ann.invite().to_uppercase();
    let lines: Vec<_> = code.as_bytes().chunks(30).map(String::from_utf8_lossy).collect();
    let mail =
        format!("Ann wrote:\r\n> Try this, \u{200b}{} and tell me\r\n", lines.join("\u{ad}\r\n> "));
    let accepted = json(&bob.attempt_with_input(&["accept", "-"], mail.as_bytes()));
    assert_eq!(accepted["id"], ann.id());
    assert!(text(&accepted["reply"]).starts_with("cordial:"));
    assert_eq!([&bob.sees("Ann")["following"], &bob.sees("Ann")["follows_me"]], [true, false]);

    bob.post("Hello from Bob");
    bob.start();
    ann.start();
    ann.receives("Hello from Bob");
    until("Bob knows that Ann follows him", || bob.sees("Ann")["follows_me"] == true);
}

#[test]
fn waiting_with_no_node_running_leaves_both_sides_knowing_that_they_are_friends() {
    let (ann, bob) = (Person::online("Ann"), Person::new("Bob"));
    ann.befriend(&bob);
    assert_eq!([&ann.sees("Bob")["follows_me"], &bob.sees("Ann")["follows_me"]], [true, true]);
}

#[test]
fn a_bad_invite_says_what_is_wrong_and_changes_nothing() {
    let (ann, bob) = (Person::new("Ann"), Person::new("Bob"));
    let expired = text(&ann.run(&["invite", "--expires", "1ms"])["code"]);
    let (good, before) = (ann.invite(), bob.run(&["status"]));
    for (code, error) in [
        (expired.as_str(), "expired-invite"),
        (&good[..good.len() - 5], "damaged-invite"),
        (&format!("{}{}", &good[..30], &good[31..]), "damaged-invite"),
        ("hello there", "not-an-invite"),
        (&bob.invite(), "own-invite"),
    ] {
        assert_eq!(failure(&bob.attempt(&["accept", code])), (1, error.into()));
    }
    assert_eq!((bob.run(&["status"]), bob.run(&["people"])), (before, json!([])));
}

#[test]
fn a_used_up_or_revoked_invite_becomes_a_request_that_can_be_accepted_or_declined() {
    let [ann, bob, cat, dan] = ["Ann", "Bob", "Cat", "Dan"].map(Person::online);
    let (code, revoked) = (ann.invite(), ann.run(&["invite", "--uses", "5"]));
    ann.run(&["invite", "revoke", &text(&revoked["id"])[..8]]);
    assert_eq!(ann.run(&["invite", "list"]).as_array().unwrap().len(), 1);
    bob.run(&["accept", &code, "--wait"]);
    assert_eq!(ann.run(&["invite", "list"]), json!([]));

    for (person, code, lapse) in
        [(&cat, code, "used-up"), (&dan, text(&revoked["code"]), "revoked")]
    {
        let told = person.run(&["accept", &code, "--wait"]);
        assert_eq!([&told["pending"], &told["lapse"]], ["approval", lapse]);
    }
    let shown = cat.command(&["people"]).output().unwrap().stdout;
    assert!(String::from_utf8(shown).unwrap().contains("Waiting for their approval"));
    let request = &ann.run(&["requests", "list"])[0];
    assert_eq!(
        [&request["id"], &request["name"], &request["group"]],
        [&json!(cat.id()), &json!("Cat"), &json!(null)]
    );

    let dan_id = dan.id();
    for _twice in 0..2 {
        ann.run(&["requests", "accept", "cat"]);
        ann.run(&["requests", "decline", &dan_id]);
    }
    cat.post("Thank you");
    ann.receives("Thank you");
    assert_eq!((ann.run(&["requests", "list"]), ann.sees("Dan")), (json!([]), json!(null)));
}
