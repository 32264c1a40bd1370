//! Tests of the ledger with entries that no honest node writes, and with entries in any order.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::format::block::Draft;
use crate::format::body::coins::{Basis, Ruling, Tally};
use crate::format::body::stub;
use crate::format::id::{BlockId, DealKey, DeviceId};
use crate::format::limits;
use crate::format::time::{Now, Timestamp, Uptime};
use crate::format::view::{DealState, Ledger, Refusal};
use crate::lace::context::Env;
use crate::lace::store::{MemoryStore, Tag};
use crate::lace::{self, Inserted};
use crate::testing::{person, rng};

const ME: u8 = 0;
const CAT: u8 = 1;
const BOB: u8 = 2;
const KEY: DealKey = DealKey::from_bytes([1; 32]);
const ADVICE: Cause = Cause::Advice(BlockId::from_bytes([1; 32]));

fn id(number: u8) -> AgentId {
    person(number).id()
}

fn with_books(story: impl FnOnce(&mut Context<'_>)) {
    let (store, now) =
        (MemoryStore::default(), Now { wall: Timestamp::default(), uptime: Uptime::default() });
    story(&mut Context::new(
        &Arc::new(person(ME)),
        DeviceId::from_bytes([0; 8]),
        Env { store: &store, now, rng: &mut rng() },
    ));
}

/// Stores a block in the chat between two people. Each `number` gives a different block.
fn block(cx: &mut Context<'_>, [author, reader]: [u8; 2], number: u8) -> Held {
    let chain = direct::topic(id(author), id(reader)).on(DeviceId::from_bytes([number; 8]));
    let (time, body) = Default::default();
    let block = Block::sign(Draft::first(chain, time, body), &person(author));
    match lace::insert(&mut cx.txn, block, None, time).unwrap() {
        Inserted::New { held, .. } => held,
        _ => unreachable!("each block is the first of its chain"),
    }
}

fn apply_entry(cx: &mut Context<'_>, author: u8, number: u8, entry: Entry) -> BlockId {
    let reader = if author == ME { CAT } else { ME };
    let held = block(cx, [author, reader], number);
    take(cx, &held, id(reader), entry).unwrap();
    held.block.id()
}

fn signed(ask: Ask, ruling: Ruling, turn: u64) -> Verdict {
    Verdict::sign(&person(CAT), id(ME), ask, ruling, Tally { turn, credited: 10, forgiven: 0 })
}

fn verdict(ask: Ask, ruling: Ruling, turn: u64) -> Entry {
    Entry::Verdict(signed(ask, ruling, turn))
}

fn entries(cx: &Context<'_>, tags: &[Tag]) -> Vec<(Vec<u8>, Vec<u8>)> {
    let all = cx.txn.range_from(&[]).map(Result::unwrap).map(|(k, v)| (k.to_vec(), v.to_vec()));
    all.filter(|(key, _)| tags.iter().any(|tag| *tag as u8 == key[0])).collect()
}

#[test]
fn an_entry_that_is_unsound_or_in_the_wrong_chat_has_no_effect() {
    let issue = |amount| Entry::Issue { amount, note: String::new() };
    let redeem = |wanted: &[u8]| Ask::Redeem {
        amount: 5,
        wanted: wanted.iter().map(|it| id(*it)).collect(),
        nonce: [0; 16],
    };
    with_books(|cx| {
        let unsound = [
            issue(0),
            issue(u64::MAX),
            Entry::Credit { payer: id(ME), cause: ADVICE, amount: 1 },
            Entry::Advice { coin: id(ME), amount: 1, note: String::new() },
            Entry::Verdict(Verdict {
                ruling: Ok(vec![(id(BOB), 1)]),
                ..signed(redeem(&[BOB]), Err(Refusal::NoneHeld), 0)
            }),
            verdict(redeem(&[BOB]), Ok(vec![(id(BOB), 6)]), 0),
            verdict(redeem(&[BOB]), Ok(vec![(id(ME), 1)]), 0),
            verdict(redeem(&[BOB, BOB]), Ok(vec![(id(BOB), 1)]), 0),
            verdict(redeem(&[BOB, ME]), Ok(vec![(id(BOB), u64::MAX), (id(ME), 2)]), 0),
        ];
        (0..).zip(unsound).for_each(|(number, entry)| _ = apply_entry(cx, CAT, number, entry));
        let elsewhere = block(cx, [CAT, BOB], 0);
        take(cx, &elsewhere, id(ME), issue(1)).unwrap();
        assert_eq!(entries(cx, &[Tag::Deals, Tag::Accounts]), []);
    });
}

#[test]
fn no_verdict_by_itself_makes_us_owe_or_refund_anything() {
    with_books(|cx| {
        let offer = apply_entry(cx, CAT, 0, Entry::Offer { amount: 5, note: String::new() });
        apply_entry(cx, CAT, 1, verdict(Ask::Swap { offer }, Ok(Vec::new()), 0));
        let payout = Ask::Pay { to: id(BOB), amount: 5, cause: Cause::Redemption(KEY) };
        apply_entry(cx, CAT, 2, verdict(payout, Err(Refusal::NoFriend), 0));
        assert!(Books::of(cx).wallet(DeviceId::from_bytes([0; 8])).unwrap().owed.is_empty());
        assert_eq!(entries(cx, &[Tag::Obligations]), []);
    });
}

#[test]
fn a_debit_that_was_not_asked_for_or_is_larger_than_was_asked_shows() {
    for (cause, is_disputed) in [(Cause::Nonce([0; 16]), false), (Cause::Redemption(KEY), true)] {
        with_books(|cx| {
            let (pay, note) = (|amount| Ask::Pay { to: id(CAT), amount, cause }, String::new());
            apply_entry(cx, ME, 0, Entry::Request { ask: pay(1), note, basis: Basis::default() });
            apply_entry(cx, CAT, 0, verdict(pay(9), Ok(Vec::new()), 0));
            let newest = Books::of(cx).deals(None, 1).unwrap().deals.remove(0);
            assert_eq!(
                (newest.amount, newest.unasked, newest.disputed),
                (9, !is_disputed, is_disputed)
            );
        });
    }
}

#[test]
fn a_payer_cannot_have_an_issuer_flagged_but_by_the_issuers_own_signatures() {
    let cause = ADVICE;
    let paid = Ask::Pay { to: id(ME), amount: 1, cause }.key(id(CAT), id(BOB));
    let stub =
        |signer, payer, key, outcome| stub::Stub::sign(&person(signer), id(payer), key, outcome);
    let (grant, refused) = (stub(CAT, BOB, paid, Ok(Some(3))), Err(Refusal::TooFewCoins));
    for (stub, rival, is_proof) in [
        (stub(BOB, BOB, paid, refused), None, false),
        (grant, None, false),
        (grant, Some(grant), false),
        (grant, Some(stub(CAT, BOB, paid, Ok(Some(4)))), false),
        (grant, Some(stub(CAT, BOB, KEY, Ok(Some(4)))), false),
        (grant, Some(stub(CAT, BOB, KEY, refused)), false),
        (grant, Some(stub(CAT, ME, KEY, Ok(Some(3)))), false),
        (grant, Some(stub(BOB, BOB, KEY, Ok(Some(3)))), false),
        (grant, Some(stub(CAT, BOB, KEY, Ok(Some(3)))), true),
        (stub(CAT, BOB, paid, refused), None, true),
    ] {
        with_books(|cx| {
            apply_entry(cx, CAT, 0, Entry::Credit { payer: id(BOB), cause, amount: 1 });
            apply_entry(cx, BOB, 0, Entry::Word { coin: id(CAT), stub, rival });
            assert_eq!(Books::of(cx).account(id(CAT), id(ME)).unwrap().is_disputed(), is_proof);
        });
    }
}

#[test]
fn a_dispute_that_a_payee_was_told_of_stays_and_reaches_the_issuer_though_the_overdraft_is_covered()
{
    with_books(|cx| {
        let pay = |number| Ask::Pay { to: id(BOB), amount: 10, cause: Cause::Nonce([number; 16]) };
        for number in 0..2 {
            apply_entry(
                cx,
                ME,
                number,
                Entry::Request { ask: pay(number), note: String::new(), basis: Basis::default() },
            );
            apply_entry(cx, CAT, number, verdict(pay(number), Ok(Vec::new()), 0));
        }
        answer(cx, BOB, &mut (10..));
        let tally = Tally { turn: 1, credited: 30, forgiven: 0 };
        apply_entry(
            cx,
            CAT,
            2,
            Entry::Verdict(Verdict::sign(&person(CAT), id(ME), pay(2), Ok(Vec::new()), tally)),
        );
        assert!(!Books::of(cx).account(id(CAT), id(ME)).unwrap().is_overdrawn());
        answer(cx, CAT, &mut (20..));
        let deals = Books::of(cx).deals(None, 9).unwrap().deals;
        assert_eq!(deals.iter().filter(|deal| deal.disputed).count(), 2);
        assert_eq!(entries(cx, &[Tag::Obligations]), []);
    });
}

#[test]
fn a_redemption_cannot_be_paid_short_unseen_or_be_refunded_without_a_refusal() {
    let redeem = Ask::Redeem { amount: 5, wanted: vec![id(BOB)], nonce: [0; 16] };
    let (redemption, coin) = (redeem.key(id(CAT), id(ME)), id(BOB));
    let cause = Cause::Redemption(redemption);
    let key = Ask::Pay { to: id(ME), amount: 5, cause }.key(coin, id(CAT));
    let refund = |signer, amount| {
        let stub = stub::Stub::sign(&person(signer), id(CAT), key, Err(Refusal::NoFriend));
        (CAT, Entry::Refund { redemption, coin, amount, stub })
    };
    let credit = |amount| (BOB, Entry::Credit { payer: id(CAT), cause, amount });
    for ((author, entry), expected) in [
        (credit(5), (DealState::Done, 0)),
        (credit(1), (DealState::Done, 4)),
        (refund(BOB, 5), (DealState::Refused, 0)),
        (refund(BOB, 2), (DealState::Refused, 3)),
        (refund(CAT, 5), (DealState::Waiting, 0)),
    ] {
        with_books(|cx| {
            apply_entry(cx, CAT, 0, verdict(redeem.clone(), Ok(vec![(coin, 5)]), 0));
            apply_entry(cx, author, 1, entry);
            let deals = Books::of(cx).deals(None, 2).unwrap().deals;
            let payout = deals.iter().find(|deal| deal.id == key).unwrap();
            assert_eq!((payout.state, payout.shortfall), expected);
        });
    }
}

#[test]
fn a_friend_cannot_make_it_seem_that_we_have_a_ledger() {
    with_books(|cx| {
        let (ask, note) = (Ask::Pay { to: id(ME), amount: 1, cause: ADVICE }, String::new());
        apply_entry(cx, CAT, 0, Entry::Request { ask, note, basis: Basis::default() });
        let (books, device) = (Books::of(cx), DeviceId::from_bytes([0; 8]));
        assert_eq!(books.wallet(device).unwrap().ledger, Ledger::Unused);
        assert_eq!(books.unanswered(device).unwrap(), 0);
    });
}

#[test]
fn one_friends_flood_of_offers_hides_no_other_friends() {
    with_books(|cx| {
        let offer = || Entry::Offer { amount: 1, note: String::new() };
        apply_entry(cx, BOB, 0, offer());
        (0..250).for_each(|number| _ = apply_entry(cx, CAT, number, offer()));
        let waiting = Books::of(cx).waiting().unwrap();
        assert_eq!((waiting.len(), waiting[200].issuer), (201, id(BOB)));
    });
}

/// An entry that `author` can address to `reader`, drawn from so few values that entries often
/// concern the same deal. Witnesses, acceptances of swaps and rival stubs are not generated.
fn any_entry([author, reader]: [u8; 2]) -> impl Strategy<Value = Entry> {
    let anyone = || (0..3u8).prop_map(id);
    let amount = || select(vec![1, 5, limits::COINS]);
    let count = || select(vec![0, 1, u64::MAX]);
    let sum = || select(vec![0, 5, u128::MAX]);
    let redeem = |amount, coin| Ask::Redeem { amount, wanted: vec![coin], nonce: [0; 16] };
    let redemption = redeem(5, id(BOB)).key(id(CAT), id(ME));
    let cause = || select(vec![ADVICE, Cause::Nonce([0; 16]), Cause::Redemption(redemption)]);
    let ask = || {
        prop_oneof![
            (anyone(), amount(), cause()).prop_map(|(to, amount, cause)| Ask::Pay {
                to,
                amount,
                cause
            }),
            (amount(), anyone()).prop_map(move |(amount, coin)| redeem(amount, coin)),
        ]
    };
    let tally = (count(), sum(), sum());
    let ruling = prop_oneof![
        Just(Err(Refusal::TooFewCoins)),
        prop::collection::vec((anyone(), amount()), 0..2).prop_map(Ok)
    ];
    let refusal = move |coin: u8, ask: Ask| {
        let key = ask.key(id(coin), id(author));
        stub::Stub::sign(&person(coin), id(author), key, Err(Refusal::NoFriend))
    };
    let (third, note) = (ME + CAT + BOB - author - reader, String::new);
    prop_oneof![
        count().prop_map(Entry::Takeover),
        amount().prop_map(move |amount| Entry::Issue { amount, note: note() }),
        amount().prop_map(move |amount| Entry::Offer { amount, note: note() }),
        ask().prop_map(move |ask| Entry::Withdrawal(ask.key(id(author), id(reader)))),
        ask().prop_map(move |ask| Entry::Decline(ask.key(id(reader), id(author)))),
        ask().prop_map(move |ask| Entry::Request { ask, note: note(), basis: Basis::default() }),
        (ask(), ruling, tally).prop_map(move |(ask, ruling, (turn, credited, forgiven))| {
            let tally = Tally { turn, credited, forgiven };
            Entry::Verdict(Verdict::sign(&person(author), id(reader), ask, ruling, tally))
        }),
        (cause(), amount()).prop_map(move |(cause, amount)| Entry::Credit {
            payer: id(third),
            cause,
            amount
        }),
        amount().prop_map(move |amount| Entry::Advice { coin: id(third), amount, note: note() }),
        amount().prop_map(move |amount| {
            let payout = Ask::Pay { to: id(reader), amount, cause: Cause::Redemption(redemption) };
            Entry::Refund { redemption, coin: id(third), amount, stub: refusal(third, payout) }
        }),
        ask().prop_map(move |ask| Entry::Word {
            coin: id(third),
            stub: refusal(third, ask),
            rival: None
        }),
    ]
}

/// Writes an entry for each obligation towards `friend`.
fn answer(cx: &mut Context<'_>, friend: u8, numbers: &mut impl Iterator<Item = u8>) {
    for obligation in Obligation::ALL {
        for deal in Books::of(cx).obligations(id(friend), obligation, 2).unwrap() {
            let books = Books::of(cx);
            if let Some(entry) =
                books.entry_for(obligation, deal, &books.deal(deal).unwrap()).unwrap()
            {
                let held = block(cx, [ME, friend], numbers.next().unwrap());
                take(cx, &held, id(friend), entry).unwrap();
            }
        }
    }
}

proptest! {
    #![proptest_config(crate::testing::cases(48))]

    #[test]
    fn no_entries_make_the_books_fail_to_be_kept_or_read(
        said in prop::collection::vec(
            select(vec![[ME, CAT], [CAT, ME], [ME, BOB], [BOB, ME]])
                .prop_flat_map(|people| (Just(people), any_entry(people))),
            1..40,
        ),
    ) {
        with_books(|cx| {
            let (mut numbers, device) = (0..=u8::MAX, DeviceId::from_bytes([0; 8]));
            for (people, entry) in said {
                let held = block(cx, people, numbers.next().unwrap());
                take(cx, &held, id(people[1]), entry).unwrap();
                answer(cx, people[0] + people[1] - ME, &mut numbers);
            }
            let books = Books::of(cx);
            let (wallet, all) = (books.wallet(device).unwrap(), books.deals(None, 999).unwrap());
            assert!(wallet.held.iter().chain(&wallet.owed).all(|it| it.reserved <= it.amount));
            assert!(wallet.waiting.iter().all(|open| all.deals.iter().any(|it| it.id == open.id)));
            assert!(books.unanswered(device).unwrap() <= wallet.waiting.len());
        });
    }

    #[test]
    fn the_books_are_the_same_in_whatever_order_conflicting_entries_come(
        said in prop::collection::vec((0..5u8, 0..3u8, 1..8u64, 0..3u64), 1..16),
        seed: u64,
    ) {
        let books = |shuffles: bool| {
            let mut tables = Vec::new();
            with_books(|cx| {
                let mut all = Vec::new();
                for (number, &(kind, key, amount, turn)) in (0..).zip(&said) {
                    let (key, note) = (BlockId::from_bytes([key; 32]), String::new());
                    let pay = Ask::Pay { to: id(BOB), amount: 6, cause: Cause::Advice(key) };
                    let (wanted, nonce) = (vec![id(BOB)], [key.as_bytes()[0]; 16]);
                    let redeem = Ask::Redeem { amount: 9, wanted, nonce };
                    let (people, entry) = match kind {
                        0 => ([CAT, ME], Entry::Issue { amount, note }),
                        1 => ([ME, CAT], Entry::Request { ask: pay, note, basis: Basis::default() }),
                        2 => ([CAT, ME], verdict(pay, Ok(Vec::new()), turn)),
                        3 => ([CAT, ME], verdict(pay, Err(Refusal::TooFewCoins), turn)),
                        _ => ([CAT, ME], verdict(redeem, Ok(vec![(id(BOB), amount)]), turn)),
                    };
                    all.push((block(cx, people, number), id(people[1]), entry));
                }
                if shuffles {
                    use rand::{SeedableRng, seq::SliceRandom};
                    all.shuffle(&mut rand::rngs::StdRng::seed_from_u64(seed));
                }
                for (held, reader, entry) in all {
                    take(cx, &held, reader, entry).unwrap();
                }
                use Tag::{Accounts, DealHistory, Deals, Obligations, OpenDeals, Turns};
                tables = entries(cx, &[Deals, Accounts, Turns, Obligations, DealHistory, OpenDeals]);
            });
            tables
        };
        prop_assert!(!books(false).is_empty());
        prop_assert_eq!(books(false), books(true));
    }
}
