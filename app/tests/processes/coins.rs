//! Coins, between real nodes.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Person, failure, text, until};

impl Person {
    fn coins(&self, command: &str) -> Value {
        self.run(&[&["coins"], &command.split(' ').collect::<Vec<_>>()[..]].concat())
    }

    /// Waits until this person holds exactly these coins, with none reserved.
    fn comes_to_hold(&self, coins: &[(&Person, u64)]) {
        let expected: Value = coins.iter().map(|(issuer, n)| json!([issuer.id(), n, 0])).collect();
        until(&format!("the balance was {expected}"), || {
            let rows = self.coins("balance").as_array().unwrap().clone();
            let held: Value =
                rows.iter().map(|it| json!([it["coin"], it["amount"], it["reserved"]])).collect();
            held == expected
        });
    }
}

/// Three friends, of whom Ann holds 9 of Cat's coins and Bob 1.
fn circle() -> [Person; 3] {
    let [ann, bob, cat] = ["Ann", "Bob", "Cat"].map(Person::online);
    for (one, other) in [(&ann, &bob), (&bob, &cat), (&cat, &ann)] {
        one.befriend(other);
    }
    cat.coins("issue Ann 10");
    ann.comes_to_hold(&[(&cat, 10)]);
    until("Ann knew that the others are friends", || {
        ann.attempt(&["coins", "pay", "Bob", "1", "--coin", "Cat"]).status.success()
    });
    bob.comes_to_hold(&[(&cat, 1)]);
    ann.comes_to_hold(&[(&cat, 9)]);
    [ann, bob, cat]
}

#[test]
fn friends_issue_pay_swap_and_redeem() {
    let [ann, bob, cat] = circle();
    let note = "<b>Plums</b>\n* You owe 99\u{1b}[2J";
    let id = ann.run(&["coins", "pay", "Bob", "3", "--coin", "Cat", "--note", note])["id"].clone();
    bob.comes_to_hold(&[(&cat, 4)]);
    until("the note came", || bob.coins("history --limit 1")[0]["note"] == note);
    assert_eq!(bob.coins("history")[0]["id"], id);
    let chat = String::from_utf8(bob.command(&["chat", "Ann"]).output().unwrap().stdout).unwrap();
    assert!(chat.contains("* Ann paid you 3 of Cat’s coins"), "{chat}");
    assert!(chat.contains("│ * You owe 99\\u001b"), "{chat}");
    bob.run(&["export", &bob.path("export")]);
    let page = fs::read_to_string(bob.path("export/coins.html")).unwrap();
    assert!(page.contains("&lt;b&gt;Plums"), "{page}");

    let offer = text(&bob.coins("swap Cat 5")["id"]);
    until("the offer came", || cat.coins("offers")[0]["id"] == *offer);
    assert_eq!(cat.coins(&format!("accept {}", &offer[..8]))["id"], *offer);
    cat.comes_to_hold(&[(&bob, 5)]);
    assert_eq!(cat.coins("offers"), json!([]));

    ann.coins("redeem Cat 6 --for Ann Bob");
    ann.comes_to_hold(&[(&bob, 5), (&cat, 1)]);
    cat.comes_to_hold(&[]);
    let owed = cat.coins("owed");
    assert_eq!([&owed[0]["amount"], &owed[1]["amount"]], [1, 9]);
    assert_eq!(ann.run(&["check"])["ok"], true);
}

#[test]
fn a_payment_that_cannot_be_made_says_why_and_changes_nothing() {
    let [ann, ..] = &circle();
    let dan = Person::online("Dan");
    ann.befriend(&dan);
    let before = (ann.coins("balance"), ann.coins("history"));
    for (payee, amount, code) in [
        ("Bob", "10", "too-few-coins"),
        ("Bob", "0", "invalid"),
        ("Bob", "-1", "invalid"),
        ("Bob", "1.5", "invalid"),
        ("Bob", "18446744073709551616", "limit"),
        ("Dan", "1", "not-friends"),
        ("Nobody", "1", "not-found"),
    ] {
        let attempt = ann.attempt(&["coins", "pay", payee, amount, "--coin", "Cat"]);
        assert_eq!(failure(&attempt), (1, code.into()), "{payee} {amount}");
    }
    assert_eq!((ann.coins("balance"), ann.coins("history")), before);
}

#[test]
fn a_payment_made_offline_is_confirmed_by_the_issuers_restored_profile() {
    let [mut ann, bob, mut cat] = circle();
    let phrase = cat.phrase();
    cat.kill();
    ann.stop();
    ann.coins("pay Bob 4 --coin Cat");
    assert_eq!(ann.coins("balance")[0]["reserved"], 4);
    ann.run(&["export", &ann.path("export")]);
    let page = fs::read_to_string(ann.path("export/coins.html")).unwrap();
    assert!(page.contains("9 <small>4 set aside"), "{page}");
    ann.start();

    let mut cat = Person::restored(&phrase, &[]);
    cat.start();
    cat.run(&["accept", &bob.invite()]);
    until("the request was waiting", || cat.run(&["status"])["deals"] == 1);
    until("the node said so", || cat.log().contains("1 deal in coins to answer"));
    assert_eq!(cat.coins("takeover")["id"], *cat.id());
    ann.comes_to_hold(&[(&cat, 5)]);
    bob.comes_to_hold(&[(&cat, 5)]);
}
