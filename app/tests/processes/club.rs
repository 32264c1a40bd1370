//! Thirty-four real processes, in which everyone follows everyone.

use cordial_sim::Graph;

use crate::support::{Person, until};

const POSTS: u64 = 5;

/// This test uses every core for a while, so it is run by itself.
#[test]
#[ignore = "starts 34 nodes; .ci/run runs it"]
fn a_block_is_received_about_once_and_then_nothing_moves() {
    let graph = Graph::club().unwrap();
    println!("{} friendships; the karate club has 78", graph.edges().count());
    let mut people: Vec<_> =
        (0..graph.people()).map(|n| Person::new(&format!("Member {n}"))).collect();
    let (ids, size): (Vec<_>, _) = (people.iter().map(Person::id).collect(), people.len() as u64);
    people.iter_mut().for_each(|person| _ = person.start());
    graph.edges().for_each(|[one, other]| people[one].befriend(&people[other]));
    for person in &people {
        ids.iter().for_each(|id| _ = person.run(&["follow", id]));
    }

    // Each has written a profile, and a follow of everyone else.
    let received_once_all_hold = |blocks_each: u64| {
        until("everyone holds everything", || {
            people.iter().all(|person| person.run(&["status"])["blocks"] == blocks_each * size)
        });
        let traffic = people.iter().map(|person| person.run(&["status"])["traffic"].clone());
        traffic
            .map(|traffic| {
                ["blocks_by_datagram", "blocks_by_stream"].map(|how| traffic[how].as_u64().unwrap())
            })
            .map(|[a, b]| a + b)
            .sum::<u64>()
    };
    let history = received_once_all_hold(size);
    for round in 0..POSTS {
        people.iter().for_each(|person| _ = person.post(&format!("Round {round}")));
    }
    received_once_all_hold(size + POSTS);
    // Only waiting can show that nothing more is sent. This pause is longer than any relay holds a
    // block back.
    let after_a_pause = || {
        std::thread::sleep(std::time::Duration::from_secs(8));
        received_once_all_hold(size + POSTS)
    };
    let total = after_a_pause();
    assert_eq!(after_a_pause(), total, "blocks moved with all in step");

    for (what, received, written) in [("follows", history, size), ("posts", total - history, POSTS)]
    {
        let delivered = written * size * (size - 1);
        let copies = received as f64 / delivered as f64;
        println!("{what}: {received} received for {delivered} delivered, {copies:.3} copies");
        assert!(copies <= 1.3);
    }
}
