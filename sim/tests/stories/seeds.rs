//! Random runs against the oracle.

use cordial_sim::{Links, Run, Summary, Workload};

const SEEDS: u64 = 80;

fn check(links: Links, first: u64) -> Summary {
    let runs = (first..first + SEEDS).map(|seed| Run { seed, links, plot: Workload::Feeds });
    let summary = Summary::of(runs).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(summary.owed > 100 * SEEDS as usize && summary.floors > 0, "{summary:?}");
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
fn an_unfollow_that_also_acknowledges_a_push_calls_forth_no_more() {
    let run = Run { seed: 828, links: Links::Lossy(0), plot: Workload::Feeds };
    assert!(Summary::of([run].into_iter()).is_ok_and(|summary| summary.owed > 0));
}

fn check_group(links: Links, first: u64) {
    let runs = (first..first + SEEDS / 2).map(|seed| Run { seed, links, plot: Workload::Group });
    let summary = Summary::of(runs).unwrap_or_else(|failure| panic!("{failure}"));
    let Summary { delivered, erased, kept_secret, kept_apart, turned_away, .. } = summary;
    assert!(
        summary.owed > 500
            && [delivered, erased, kept_secret, kept_apart, turned_away].iter().all(|it| *it > 0),
        "there was something to check: {summary:?}"
    );
    assert!(
        links == Links::Reliable || summary.vouched > 0 && summary.rollbacks > 0,
        "people did act at once: {summary:?}"
    );
}

#[test]
fn members_agree_and_nobody_else_reads_on_reliable_links() {
    check_group(Links::Reliable, 0);
}

#[test]
fn members_agree_and_nobody_else_reads_through_partitions_and_crashes() {
    check_group(Links::Lossy(0), 1000);
}

#[test]
fn members_agree_and_nobody_else_reads_at_30_percent_loss() {
    check_group(Links::Lossy(30), 2040);
}

#[test]
fn a_direct_chat_gets_through_by_carriers_whatever_is_lost_or_put_back() {
    for links in [Links::Reliable, Links::Lossy(0), Links::Lossy(30)] {
        let runs = (0..SEEDS / 4).map(|seed| Run { seed, links, plot: Workload::Chat });
        let summary = Summary::of(runs).unwrap_or_else(|failure| panic!("{failure}"));
        assert!(
            summary.owed > 50 && summary.delivered > 100 && summary.turned_away > 0,
            "{summary:?}"
        );
        assert!(links == Links::Reliable || summary.rollbacks > 200, "{summary:?}");
    }
}

fn check_coins(links: Links, first: u64) -> Summary {
    let runs = (first..first + SEEDS / 4).map(|seed| Run { seed, links, plot: Workload::Coins });
    let summary = Summary::of(runs).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(summary.owed > 400 && summary.double_spends > 0, "there was trade: {summary:?}");
    summary
}

#[test]
fn coins_are_conserved_on_reliable_links() {
    assert_eq!(check_coins(Links::Reliable, 0).disputes, 0);
}

#[test]
fn coins_are_conserved_through_partitions_crashes_and_restores() {
    let summary = check_coins(Links::Lossy(0), 1000);
    assert!(summary.lost_batches > 0 && summary.disputes > 0, "the faults did happen: {summary:?}");
}

#[test]
fn coins_are_conserved_at_30_percent_loss() {
    check_coins(Links::Lossy(30), 2000);
}

fn check_theft(links: Links, first: u64) -> Summary {
    let runs = (first..first + SEEDS / 4).map(|seed| Run { seed, links, plot: Workload::Theft });
    let summary = Summary::of(runs).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(
        summary.lock_outs > 20 && summary.turned_away > 200 && summary.kept_secret > 200,
        "{summary:?}"
    );
    summary
}

#[test]
fn thieves_are_locked_out_on_reliable_links() {
    check_theft(Links::Reliable, 0);
}

#[test]
fn thieves_are_locked_out_through_partitions_crashes_and_loss() {
    assert!(check_theft(Links::Lossy(0), 1000).taken_back > 0);
    assert!(check_theft(Links::Lossy(30), 2000).taken_back > 0);
}

#[test]
fn a_seed_replays_its_run_exactly() {
    for plot in [Workload::Feeds, Workload::Group, Workload::Chat, Workload::Coins, Workload::Theft]
    {
        let run = |seed| Run { seed, links: Links::Lossy(30), plot }.check().unwrap();
        assert_eq!(run(7), run(7));
        assert_ne!(run(7), run(8));
    }
}
