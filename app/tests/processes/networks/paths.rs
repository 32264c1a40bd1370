//! Networks that lack IPv4 or IPv6, lose packets, or carry only small packets.

use std::fs;

use super::lab::{Lab, Router, computer, shell};
use super::{swap_codes, talk};
use crate::support::{text, until};

#[test]
#[ignore = "needs root"]
fn with_ipv6_only_friends_link_also_through_two_firewalls() {
    let lab = Lab::new();
    let [open, anns, bobs] =
        [Router::OpenIpv6, Router::HomeIpv6, Router::HomeIpv6].map(|kind| lab.site(kind));
    let (ann, bob, cat) =
        (lab.person("Ann", &anns), lab.person("Bob", &bobs), lab.person("Cat", &open));
    let reply = text(&bob.run(&["accept", &ann.invite()])["reply"]);
    bob.waits_for_absence("Ann", "silent");
    ann.run(&["accept", &reply]);
    ann.waits_for_link("Bob", "[2001:db8:");
    talk(&ann, &bob, "IPv6");

    cat.befriend(&ann);
    cat.waits_for_reachability("public-address");
    until("Ann's address was tried", || {
        ann.status()["network"]["addresses"][0]["reached"] == false
    });
    assert_eq!(ann.status()["reachability"], "behind-router");
}

#[test]
#[ignore = "needs root"]
fn one_port_serves_both_families_and_joins_two_who_have_one_each() {
    let lab = Lab::new();
    let [both, four, six] =
        [Router::Open, Router::Home, Router::HomeIpv6].map(|kind| lab.site(kind));
    let (mut ann, bob, mut cat) =
        (lab.newcomer("Ann", &four), lab.person("Bob", &six), lab.person("Cat", &both));
    shell(computer(&ann), "echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6");
    ann.start();
    cat.befriend(&ann);
    cat.befriend(&bob);
    swap_codes(&ann, &bob);
    talk(&ann, &bob, "having no family in common");
    ann.waits_for_absence("Bob", "blocked");
    assert_eq!(ann.sees("Bob")["absence"]["tried"][0]["outcome"], "no-route");

    // Neither Ann nor Bob can be dialled, so they find Cat again only if she keeps her port.
    let port = cat.port();
    cat.stop();
    cat.start();
    assert_eq!(cat.port(), port);
    cat.waits_for_link("Ann", &four.outside);
    cat.waits_for_link("Bob", "[2001:db8:");
}

#[test]
#[ignore = "needs root"]
fn a_port_that_is_taken_is_no_failure() {
    let lab = Lab::new();
    let [anns, bobs] = [Router::Open; 2].map(|kind| lab.site(kind));
    let (mut ann, bob) = (lab.person("Ann", &anns), lab.person("Bob", &bobs));
    ann.befriend(&bob);
    let port = ann.port();
    ann.stop();
    let mut squatter = crate::support::Person::new("Cat");
    squatter.namespace = ann.namespace.clone();
    squatter.serve(&["--listen", &format!("0.0.0.0:{port}")]);
    assert!(text(&ann.start()["listen"]).starts_with("[::]:") && ann.port() != port);
    talk(&ann, &bob, "another port");
}

#[test]
#[ignore = "needs root"]
fn with_30_percent_of_packets_lost_each_way_everything_arrives() {
    let lab = Lab::new();
    let (open, home) = (lab.site(Router::Open), lab.site(Router::Home));
    home.nft("insert rule inet filter forward numgen random mod 100 < 30 counter drop");
    let (ann, bob) = (lab.person("Ann", &open), lab.person("Bob", &home));
    // Turn segmentation offload off. Otherwise a whole burst would pass the drop rule as one
    // packet.
    for person in [&ann, &bob] {
        shell(computer(person), "ip link set eth0 gso_max_segs 1");
    }
    ann.post_many(200, &".".repeat(135));
    ann.befriend(&bob);
    bob.waits_for_posts(200);
    (0..5).for_each(|round| talk(&ann, &bob, &format!("loss, round {round}")));
    assert!(!home.nft("list chain inet filter forward").contains("packets 0 "));
}

#[test]
#[ignore = "needs root"]
fn a_path_of_1280_bytes_carries_everything_even_if_it_narrows_silently() {
    for (kind, narrows_later) in
        [(Router::Home, false), (Router::HomeIpv6, false), (Router::Home, true)]
    {
        let lab = Lab::new();
        let (open, home) = (lab.site(Router::Open), lab.site(kind));
        let narrow = || {
            shell(&home.namespace, "ip link set wan mtu 1280");
            home.nft("insert rule inet filter forward meta length > 1280 drop");
        };
        let (ann, bob) = (lab.person("Ann", &open), lab.person("Bob", &home));
        for person in [&ann, &bob] {
            shell(computer(person), "ip link set eth0 gso_max_segs 1");
        }
        if !narrows_later {
            narrow();
        }
        ann.befriend(&bob);
        talk(&ann, &bob, "small things");
        if narrows_later {
            narrow();
        }

        // The lengths are around the limit of what fits in a datagram, and then the largest
        // allowed.
        let file = ann.folder().join("post");
        for length in (700..1100).step_by(100).chain([32 * 1024]) {
            fs::write(&file, "x".repeat(length)).unwrap();
            ann.run(&["post", "--lines", file.to_str().unwrap()]);
            bob.receives(&"x".repeat(length));
        }
        bob.post_many(1000, &".".repeat(135));
        ann.waits_for_posts(1007);
    }
}
