//! Getting through routers, and what people are told when that fails.

use serde_json::json;

use super::lab::{Lab, Router, shell};
use super::{stun_server, swap_codes, talk};
use crate::support::{text, until};

#[test]
#[ignore = "needs root"]
fn with_one_side_behind_a_home_router_either_side_can_invite() {
    let lab = Lab::new();
    let (open, home) = (lab.site(Router::Open), lab.site(Router::Home));
    let (ann, bob, cat) =
        (lab.person("Ann", &open), lab.person("Bob", &home), lab.person("Cat", &open));
    assert!(bob.prints(&["invite"]).contains("This invite works on your local network only."));
    assert_eq!(ann.run(&["invite"])["reachability"], "public-address");

    // Cat cannot dial Bob, and is told so. Her reply code lets Bob dial her instead.
    let reply = text(&cat.run(&["accept", &bob.invite()])["reply"]);
    cat.waits_for_absence("Bob", "local-only");
    assert!(cat.prints(&["status"]).contains("Bob · Never seen Bob does not answer"));
    bob.run(&["accept", &reply, "--wait"]);
    talk(&bob, &cat, "the reply code");

    ann.befriend(&bob);
    talk(&ann, &bob, "the invite");
    ann.waits_for_link("Bob", &home.outside);
    bob.waits_for_reachability("behind-router");
    let seen = json!({"address": format!("{}:{}", home.outside, bob.port()), "source": "peers", "reached": null});
    assert_eq!(bob.status()["network"]["addresses"][1], seen);
}

#[test]
#[ignore = "needs root"]
fn two_behind_home_routers_are_brought_together_by_a_friend_and_then_do_without() {
    let lab = Lab::new();
    let [open, anns, bobs] = [Router::Open, Router::Home, Router::Home].map(|kind| lab.site(kind));
    let (ann, bob, mut cat) =
        (lab.person("Ann", &anns), lab.person("Bob", &bobs), lab.person("Cat", &open));
    cat.befriend(&ann);
    cat.befriend(&bob);
    ann.run(&["follow", &bob.id()]);
    bob.run(&["follow", &ann.id()]);
    ann.waits_for_link("Bob", &bobs.outside);
    bob.waits_for_link("Ann", &anns.outside);
    cat.stop();
    talk(&ann, &bob, "their own link");
}

#[test]
#[ignore = "needs root"]
fn two_behind_home_routers_with_no_friend_need_a_stun_server_and_a_reply_code() {
    let lab = Lab::new();
    let _server = stun_server(&lab);
    let count = "nft 'add table ip t; add chain ip t c { type filter hook input priority 0; }
                      add rule ip t c meta l4proto udp counter'";
    shell(&lab.internet, count);
    let [anns, bobs] = [Router::Home; 2].map(|kind| lab.site(kind));
    let (ann, bob) = (lab.person("Ann", &anns), lab.person("Bob", &bobs));
    swap_codes(&ann, &bob);
    ann.waits_for_absence("Bob", "local-only");
    bob.waits_for_absence("Ann", "local-only");
    let questions = || shell(&lab.internet, "nft list chain ip t c");
    assert!(questions().contains("packets 0 "), "no server is asked until one is named");

    for person in [&ann, &bob] {
        person.run(&["config", "set", "stun", Lab::SERVER]);
    }
    assert!(ann.prints(&["invite"]).contains("ask them for their reply code"));
    assert!(!questions().contains("packets 0 "));
    swap_codes(&ann, &bob);
    ann.waits_for_link("Bob", &bobs.outside);
    talk(&ann, &bob, "STUN");
}

#[test]
#[ignore = "needs root"]
fn between_symmetric_routers_everything_goes_through_a_friend_in_common() {
    let lab = Lab::new();
    let _server = stun_server(&lab);
    let [open, anns, bobs] =
        [Router::Open, Router::Symmetric, Router::Symmetric].map(|kind| lab.site(kind));
    let (ann, mut bob, cat) =
        (lab.person("Ann", &anns), lab.person("Bob", &bobs), lab.person("Cat", &open));
    cat.befriend(&ann);
    cat.befriend(&bob);
    swap_codes(&ann, &bob);
    ann.waits_for_absence("Bob", "blocked");
    talk(&ann, &bob, "going round");
    until("the receipt is back", || ann.run(&["chat", "Bob"])[0]["delivery"] == "delivered");

    let group = text(&ann.run(&["group", "create", "Family"])["id"]);
    ann.run(&["group", "add", &group, "Bob"]);
    ann.run(&["send", &group, "Lunch is at one"]);
    until("Bob is in the group", || bob.run(&["group", "list"])[0]["id"] == group);
    until("Bob has the group's message", || bob.chat(&group) == ["Lunch is at one"]);
    assert_eq!(
        [&ann.sees("Bob")["connected"], &ann.sees("Bob")["last_seen"]],
        [&json!(false), &json!(null)]
    );
    until("the status says who helps", || {
        ann.prints(&["status"]).contains("Posts and messages go through Cat.")
    });

    // A symmetric router is recognised only once two observers see different ports, so Ann asks a
    // STUN server as well as Cat.
    ann.run(&["config", "set", "stun", Lab::SERVER]);
    ann.waits_for_reachability("behind-strict-router");
    bob.stop();
    ann.waits_for_absence("Bob", "away");
}

#[test]
#[ignore = "needs root"]
fn a_public_address_may_be_a_host_name_and_a_friend_finds_out_whether_it_works() {
    let lab = Lab::new();
    let [open, anns, bobs] =
        [Router::Open, Router::Home, Router::Symmetric].map(|kind| lab.site(kind));
    let (ann, mut bob, mut cat) =
        (lab.person("Ann", &anns), lab.newcomer("Bob", &bobs), lab.newcomer("Cat", &open));
    for person in [&mut bob, &mut cat] {
        lab.name(person, "ann.example.org", &["2001:db8:dead::1", "198.18.0.9", &anns.outside]);
        person.start();
    }
    ann.run(&["config", "set", "public-address", "ann.example.org"]);
    assert!(ann.prints(&["invite"]).contains("No friend has tried your public address yet."));
    cat.befriend(&ann);
    let reached = |outcome: bool| {
        until("Cat has tried it", || ann.status()["network"]["addresses"][0]["reached"] == outcome);
    };
    reached(false);
    let (port, status) = (ann.port(), ann.prints(&["status"]));
    assert!(status.contains(&format!(
        "tried your public address, ann.example.org:{port}, and got no answer"
    )));
    assert_eq!(ann.status()["reachability"], "behind-router");

    // The router forwards a different outside port, so Ann can be reached only at the configured
    // public address.
    let inside = text(&ann.status()["network"]["addresses"][1]["address"]);
    anns.nft(&format!(
        "add rule inet filter prerouting iifname wan udp dport 4040 dnat ip to {inside}"
    ));
    ann.run(&["config", "set", "public-address", "ann.example.org:4040"]);
    reached(true);
    assert_eq!(ann.status()["reachability"], "public-address");
    ann.befriend(&bob);
    bob.waits_for_link("Ann", &format!("{}:4040", anns.outside));
}

#[test]
#[ignore = "needs root"]
fn a_friend_in_common_who_shares_a_home_with_one_of_two_brings_them_together() {
    let lab = Lab::new();
    let [home, bobs] = [Router::Home; 2].map(|kind| lab.site(kind));
    let (ann, bob, mut cat) =
        (lab.person("Ann", &home), lab.person("Bob", &bobs), lab.person("Cat", &home));
    let inside = text(&cat.status()["network"]["addresses"][0]["address"]);
    home.nft(&format!(
        "add rule inet filter prerouting iifname wan udp dport 4040 dnat ip to {inside}"
    ));
    cat.run(&["config", "set", "public-address", &format!("{}:4040", home.outside)]);
    cat.befriend(&ann);
    cat.befriend(&bob);
    ann.run(&["follow", &bob.id()]);
    bob.run(&["follow", &ann.id()]);
    bob.waits_for_link("Ann", &home.outside);
    cat.stop();
    talk(&ann, &bob, "their own link");
}
