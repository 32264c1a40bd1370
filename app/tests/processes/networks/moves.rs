//! Computers that change networks, or sleep.
//!
//! These tests print how long a link takes to come back, but leave asserting it to the simulator,
//! which has its own clock. They assert that the node noticed the change, and did not wait for a
//! timeout.

use std::time::{Duration, Instant};

use rustix::process::Signal;

use super::lab::{Lab, Router, shell};
use super::{swap_codes, talk};
use crate::support::{Person, until};

/// Runs `disrupt`, and then checks that a post by `from` reaches `to` without either node logging a
/// timeout.
fn recovers(what: &str, from: &Person, to: &Person, disrupt: impl FnOnce()) {
    let logged = [from, to].map(|person| person.log().len());
    disrupt();
    let began = Instant::now();
    from.post(what);
    to.receives(what);
    println!("{what}: a post arrived after {:.1?}", began.elapsed());
    for (person, before) in [from, to].into_iter().zip(logged) {
        assert!(!person.log()[before..].contains("timed out"), "{what}");
    }
}

#[test]
#[ignore = "needs root"]
fn a_transfer_goes_on_when_either_side_changes_its_address_in_the_middle() {
    // Compressed, they take 1.2 MB.
    const POSTS: usize = 12_000;
    // Bob dials Ann, and QUIC migrates a connection only when the dialler moves. So when Ann moves,
    // she has to find Bob again by herself.
    for (mover, bobs_router) in [(0, Router::Open), (1, Router::Home)] {
        let lab = Lab::new();
        let [anns, bobs, elsewhere] =
            [Router::Open, bobs_router, Router::Open].map(|kind| lab.site(kind));
        let people = [lab.person("Ann", &anns), lab.person("Bob", &bobs)];
        let [ann, bob] = &people;
        ann.post_many(POSTS, &".".repeat(135));
        // After 500 kB only small packets get through, so the move is sure to come in the middle of
        // the transfer.
        let throttled = [&anns, &bobs][mover];
        throttled.nft("add rule inet filter forward meta length > 600 quota over 500 kbytes drop");
        bob.run(&["accept", &ann.invite()]);
        let held = || bob.status()["posts"].as_u64().unwrap() as usize;
        until("the transfer has begun", || held() > 500);
        assert!(held() < POSTS);

        lab.plug(&people[mover], &elsewhere);
        bob.waits_for_posts(POSTS);
        assert!(
            bob.status()["traffic"]["duplicate_blocks"].as_u64().unwrap() < 1000,
            "it began again"
        );
        talk(ann, bob, "the move");
    }
}

#[test]
#[ignore = "needs root"]
fn links_follow_a_laptop_from_network_to_network() {
    let lab = Lab::new();
    let kinds = [Router::Open, Router::Home, Router::Home, Router::Home, Router::Open];
    let [cats, bobs, home, cafe, office] = kinds.map(|kind| lab.site(kind));
    let (ann, bob, cat) =
        (lab.person("Ann", &home), lab.person("Bob", &bobs), lab.person("Cat", &cats));
    cat.befriend(&ann);
    cat.befriend(&bob);
    swap_codes(&ann, &bob);
    bob.waits_for_link("Ann", &home.outside);

    for (site, place) in [(&cafe, &*cafe.outside), (&office, "198.19."), (&home, &home.outside)] {
        let mut began = Instant::now();
        recovers(&format!("Moved to {place}"), &ann, &cat, || {
            lab.plug(&ann, site);
            began = Instant::now();
        });
        bob.waits_for_link("Ann", place);
        println!(
            "Moved to {place}: linked through a friend's router after {:.1?}",
            began.elapsed()
        );
        assert!(!bob.log().contains("timed out"));
    }
}

#[test]
#[ignore = "needs root"]
fn two_who_both_moved_while_apart_meet_again_through_a_friend_who_stayed() {
    let lab = Lab::new();
    let (cats, [first, second, anns, bobs]) =
        (lab.site(Router::Open), [Router::Home; 4].map(|kind| lab.site(kind)));
    let (ann, mut bob, mut cat) =
        (lab.person("Ann", &first), lab.person("Bob", &second), lab.person("Cat", &cats));
    cat.befriend(&ann);
    cat.befriend(&bob);
    swap_codes(&ann, &bob);
    talk(&ann, &bob, "leaving");

    cat.stop();
    bob.stop();
    lab.unplug(&ann);
    ann.waits_for_reachability("this-computer");
    ann.waits_for_absence("Bob", "no-route");
    lab.plug(&ann, &anns);
    lab.plug(&bob, &bobs);
    bob.start();
    ann.waits_for_absence("Bob", "silent");
    bob.waits_for_absence("Ann", "silent");
    assert!(ann.sees("Bob")["last_seen"].is_string());

    cat.start();
    ann.waits_for_link("Bob", &bobs.outside);
    cat.stop();
    talk(&ann, &bob, "meeting again");
}

#[test]
#[ignore = "needs root"]
fn a_computer_that_wakes_finds_out_at_once_that_its_links_are_gone() {
    let lab = Lab::new();
    let (open, home) = (lab.site(Router::Open), lab.site(Router::Home));
    let (ann, mut bob) = (lab.person("Ann", &home), lab.person("Bob", &open));
    bob.befriend(&ann);

    // In a real sleep, Ann's timers would stand still while Bob's and her router's ran out. To
    // imitate that before her own timers expire, Bob is killed and her router's connection table is
    // flushed.
    ann.signal(Signal::STOP);
    bob.kill();
    shell(&home.namespace, "conntrack --flush");
    bob.start();
    std::thread::sleep(Duration::from_secs(5));
    recovers("Woken", &ann, &bob, || ann.signal(Signal::CONT));
    assert!(ann.log().contains("after a sleep of Some"));
}

#[test]
#[ignore = "needs root"]
fn a_new_address_on_the_router_is_noticed_by_way_of_a_friend() {
    let lab = Lab::new();
    let (open, home) = (lab.site(Router::Open), lab.site(Router::Home));
    let (ann, bob) = (lab.person("Ann", &home), lab.person("Bob", &open));
    bob.befriend(&ann);
    ann.waits_for_reachability("behind-router");

    let (old, (network, _)) = (&home.outside, home.outside.rsplit_once('.').unwrap());
    let renumber = format!(
        "ip address delete {old}/24 dev wan; ip address add {network}.77/24 dev wan
         ip route replace default via {network}.1; conntrack --flush"
    );
    recovers("The router has a new address", &ann, &bob, || _ = shell(&home.namespace, &renumber));
    let new = format!("{network}.77:{}", ann.port());
    until("Ann gives out the new one", || {
        ann.status()["network"]["addresses"][1]["address"] == new
    });
}
