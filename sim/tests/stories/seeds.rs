//! Random runs against the oracle.

use cordial_sim::{Links, Run, Summary};

const SEEDS: u64 = 80;

fn check(links: Links, first: u64) -> Summary {
    let runs = (first..first + SEEDS).map(|seed| Run { seed, links });
    let summary = Summary::of(runs).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(summary.owed > 100 * SEEDS as usize, "{summary:?}");
    summary
}

fn check_lossy(percent: u8) {
    let summary = check(Links::Lossy(percent), 1000 * u64::from(percent));
    assert!(
        summary.lost_batches > 0 && summary.forks_seen > 0,
        "the faults did happen: {summary:?}"
    );
}

#[test]
fn every_owed_block_arrives_on_reliable_links() {
    check(Links::Reliable, 0);
}

#[test]
fn every_owed_block_arrives_through_faults_at_no_loss() {
    check_lossy(0);
}

#[test]
fn every_owed_block_arrives_at_10_percent_loss() {
    check_lossy(10);
}

#[test]
fn every_owed_block_arrives_at_30_percent_loss() {
    check_lossy(30);
}

#[test]
fn every_owed_block_arrives_at_50_percent_loss() {
    check_lossy(50);
}

#[test]
fn a_seed_replays_its_run_exactly() {
    let run = |seed| Run { seed, links: Links::Lossy(30) }.check().unwrap();
    assert_eq!(run(7), run(7));
    assert_ne!(run(7), run(8));
}
