//! Coins on several computers: double spends, ledger takeovers and forked ledgers.

use cordial_core::view::{DealState, Ledger, Refusal};
use cordial_core::{Command, DealKey};
use cordial_sim::{Who, World};

use crate::coins::circle;
use crate::{MINUTE, SECOND};

fn second_computer(world: &mut World, who: Who) -> Who {
    let new = world.restore(who);
    world.befriend(&[who, new]);
    world.settle();
    new
}

fn is_flagged(world: &World, who: Who) -> bool {
    let wallet = world.wallet(who);
    wallet.held.iter().chain(&wallet.owed).any(|balance| balance.disputed)
}

/// Checks that exactly one of two payments of all Ann's coins was made, and that payer and payees
/// agree on which.
fn check_paid_once(world: &World, [cat, ann, bob, dan]: [Who; 4], payments: [DealKey; 2]) {
    let mut outcomes = [(bob, payments[0]), (dan, payments[1])].map(|(payee, id)| {
        assert_eq!(world.deal(ann, id).verdicts, 1);
        assert_eq!(world.deal(payee, id).state, world.deal(ann, id).state);
        (world.holds(payee, cat), world.deal(payee, id).refusal)
    });
    outcomes.sort();
    assert_eq!(outcomes, [(0, Some(Refusal::TooFewCoins)), (10, None)]);
    assert_eq!(world.holds(ann, cat), 0);
    assert!([cat, ann, bob, dan].iter().all(|&who| !is_flagged(world, who)));
}

#[test]
fn the_same_coins_spent_from_two_computers_pay_once() {
    let (mut world, people @ [cat, ann, bob, dan]) = circle(["Cat", "Ann", "Bob", "Dan"]);
    let laptop = second_computer(&mut world, ann);
    let payments = [world.pay(ann, bob, 10, cat), world.pay(laptop, dan, 10, cat)];
    world.settle();
    check_paid_once(&world, people, payments);
}

#[test]
fn the_same_coins_spent_again_from_a_rolled_back_profile_pay_once() {
    let (mut world, people @ [cat, ann, bob, dan]) = circle(["Cat", "Ann", "Bob", "Dan"]);
    let copy = world.copy_store(ann);
    let first = world.pay(ann, bob, 10, cat);
    world.settle();
    world.roll_back(ann, &copy);
    let second = world.pay(ann, dan, 10, cat);
    world.settle();
    check_paid_once(&world, people, [first, second]);
    assert_eq!(world.holds(bob, cat), 10);
}

#[test]
fn a_restored_issuer_answers_once_it_has_taken_over_and_answers_nothing_twice() {
    let (mut world, [cat, ann, bob]) = circle(["Cat", "Ann", "Bob"]);
    let old = world.pay(ann, bob, 3, cat);
    world.settle();
    world.crash(cat);
    let waiting = world.pay(ann, bob, 2, cat);
    let new = world.restore(cat);
    world.befriend(&[bob, new]);
    world.settle();
    assert_eq!((world.wallet(new).ledger, world.owes(new, ann)), (Ledger::Elsewhere, 7));
    assert_eq!(world.query(new).unanswered_deals().unwrap(), 1);
    assert_eq!(world.deal(ann, waiting).state, DealState::Waiting);

    world.act(new, Command::TakeLedgerOver);
    world.pass(SECOND);
    assert_eq!([ann, bob].map(|who| world.holds(who, cat)), [5, 5]);
    assert_eq!([old, waiting].map(|id| world.deal(ann, id).verdicts), [1, 1]);
    let blocks = world.query(new).block_count().unwrap();
    world.act(new, Command::TakeLedgerOver);
    assert_eq!(world.query(new).block_count().unwrap(), blocks, "it is the keeper already");
    world.check_store(new);
}

#[test]
fn a_takeover_before_anything_has_come_back_repeats_no_verdict() {
    let (mut world, [cat, ann, bob]) = circle(["Cat", "Ann", "Bob"]);
    world.issue(cat, ann, 990);
    world.pass(SECOND);
    // Make each chain longer than a page, so that the restored computer gets requests back before
    // their verdicts.
    (0..500).for_each(|_| _ = world.pay(ann, bob, 1, cat));
    world.settle();
    world.crash(cat);
    let new = world.restore(cat);
    world.act(new, Command::TakeLedgerOver);
    world.befriend(&[ann, new]);
    world.settle();
    assert!(world.deals(ann).iter().all(|deal| deal.verdicts <= 1));
    world.pay(bob, ann, 500, cat);
    world.pass(SECOND);
    assert_eq!([ann, bob].map(|who| world.holds(who, cat)), [1000, 0]);
}

#[test]
fn the_half_of_a_payment_that_was_lost_with_the_issuers_computer_is_written_again() {
    for payer_hears in [true, false] {
        let (mut world, [cat, ann, bob]) = circle(["Cat", "Ann", "Bob"]);
        let unaware = if payer_hears { bob } else { ann };
        world.stop(cat);
        let id = world.pay(ann, bob, 4, cat);
        world.settle();
        // The payer or the payee then loses Cat's answer in a rollback, and the only other copy is
        // lost with Cat's computer.
        let copy = world.copy_store(unaware);
        world.start(cat);
        world.settle();
        world.crash(cat);
        world.roll_back(unaware, &copy);
        world.settle();
        assert_eq!(world.deal(unaware, id).state, DealState::Waiting);

        let new = world.restore(cat);
        world.befriend(&[ann, new]);
        world.settle();
        world.act(new, Command::TakeLedgerOver);
        world.settle();
        assert_eq!(
            [ann, bob].map(|who| [world.holds(who, cat), world.owes(new, who)]),
            [[6; 2], [4; 2]]
        );
        assert!([new, ann, bob].iter().all(|&who| !is_flagged(&world, who)));
    }
}

#[test]
fn a_computer_that_has_been_taken_over_from_stops_answering() {
    let (mut world, [cat, ann, bob]) = circle(["Cat", "Ann", "Bob"]);
    let laptop = second_computer(&mut world, cat);
    world.issue(laptop, bob, 1);
    world.act(laptop, Command::TakeLedgerOver);
    world.settle();
    world.stop(laptop);
    let id = world.pay(ann, bob, 4, cat);
    world.settle();
    assert_eq!((world.wallet(cat).ledger, world.deal(cat, id).verdicts), (Ledger::Elsewhere, 0));
    world.start(laptop);
    world.settle();
    assert_eq!((world.holds(bob, cat), world.deal(cat, id).verdicts), (5, 1));
}

#[test]
fn an_issuer_who_lets_coins_be_spent_twice_is_flagged_to_those_affected_and_owes_both() {
    let (mut world, [cat, ann, bob, dan, eve]) = circle(["Cat", "Ann", "Bob", "Dan", "Eve"]);
    world.issue(cat, eve, 1);
    let [cats_laptop, anns_laptop] = [cat, ann].map(|who| second_computer(&mut world, who));
    [cats_laptop, anns_laptop].iter().for_each(|&who| world.move_to_side(who, 1));
    world.act(cats_laptop, Command::TakeLedgerOver);
    world.pass(MINUTE);
    let payments =
        [(bob, world.pay(ann, bob, 10, cat)), (dan, world.pay(anns_laptop, dan, 10, cat))];
    world.pass(MINUTE);
    [cats_laptop, anns_laptop].iter().for_each(|&who| world.move_to_side(who, 0));
    world.settle();

    for (payee, id) in payments {
        assert_eq!([world.holds(payee, cat), world.owes(cat, payee)], [10, 10]);
        assert!([cat, ann, payee].iter().all(|&who| world.deal(who, id).disputed));
    }
    // The ten coins that were spent twice are Cat's debt, and are not deducted from the coins that
    // Ann gets next.
    world.issue(cat, ann, 5);
    world.settle();
    world.pay(ann, eve, 2, cat);
    world.settle();
    assert_eq!(world.holds(ann, cat), 3);
    assert_eq!(
        [cat, ann, bob, dan, eve].map(|who| is_flagged(&world, who)),
        [true, true, true, true, false]
    );
    [cat, ann, bob].into_iter().for_each(|who| world.check_store(who));
}

#[test]
fn a_refusal_and_a_grant_of_one_request_count_as_a_grant_and_are_flagged() {
    let (mut world, [cat, ann, bob]) = circle(["Cat", "Ann", "Bob"]);
    let copy = world.copy_store(cat);
    world.move_to_side(bob, 1);
    world.unfollow(cat, bob);
    let (id, before) = (world.pay(ann, bob, 4, cat), world.copy_store(ann));
    world.settle();
    assert_eq!(world.deal(ann, id).refusal, Some(Refusal::NoFriend));

    // Cat's computer forgets its answer, and is asked again by a computer that never saw it.
    let informed = world.copy_store(ann);
    world.stop(ann);
    world.roll_back(cat, &copy);
    world.roll_back(ann, &before);
    world.settle();
    world.roll_back(ann, &informed);
    world.settle();
    world.follow(cat, bob);
    world.move_to_side(bob, 0);
    world.settle();
    for who in [cat, ann, bob] {
        let deal = world.deal(who, id);
        assert_eq!(
            (deal.state, deal.disputed, is_flagged(&world, who)),
            (DealState::Done, true, true)
        );
    }
    assert_eq!([ann, bob].map(|who| world.holds(who, cat)), [6, 4]);
}
