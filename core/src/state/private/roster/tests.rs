//! Arbitrary roster changes give the same roster in whatever order they arrive, and a flood of them
//! hides no removal.

use std::collections::VecDeque;

use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::format::block::Draft;
use crate::format::body::private::{RosterChange, RosterOp};
use crate::format::cbor;
use crate::format::id::DeviceId;
use crate::format::view::Role;
use crate::format::wire::Consent;
use crate::lace::store::MemoryStore;
use crate::testing::person;

const PEOPLE: u8 = 4;
const NONCE: [u8; 16] = [0; 16];

/// One roster change to generate: its author, its operation, its subject, whether it follows the
/// latest change, and which other earlier changes it follows.
type Plan = (u8, u8, u8, bool, Vec<Index>);

fn plans() -> impl Strategy<Value = Vec<Plan>> {
    let by = prop_oneof![Just(0), 0..PEOPLE];
    let after = prop::collection::vec(any::<Index>(), 1..3);
    prop::collection::vec((by, 0..8u8, 0..PEOPLE, any::<bool>(), after), 1..30)
}

fn space() -> SpaceId {
    group_id(person(0).id(), NONCE)
}

fn sign(by: u8, number: usize, after: Vec<BlockId>, op: RosterOp) -> Block {
    let topic = Topic { space: Space::Private(space()), author: person(by).id() };
    let draft = Draft {
        chain: topic.on(DeviceId::from_bytes((number as u64).to_be_bytes())),
        previous: None,
        time: Timestamp::from_millis(number as u64),
        pointers: Vec::new(),
        lifetime: None,
        succession: None,
        deletable: false,
        body: cbor::encode(&Body::RosterChange(RosterChange {
            after,
            op: Some(op),
            skippable: false,
        }))
        .into(),
    };
    Block::sign(draft, &person(by))
}

/// Offers a roster change, and returns `false` if it has to wait for another.
fn offer(txn: &mut Txn<'_>, change: &Block) -> bool {
    let Some((_, Body::RosterChange(body))) = Body::of(change) else { unreachable!() };
    !matches!(take(txn, space(), change, &body).unwrap(), Taken::Early(_))
}

/// Signs the roster changes that `plans` describe. Each follows only changes that were recorded,
/// though it may itself be ignored.
fn history(plans: Vec<Plan>) -> Vec<Block> {
    let store = MemoryStore::default();
    let (mut txn, mut changes) = (
        Txn::new(&store),
        vec![sign(0, 0, Vec::new(), RosterOp::Found { nonce: NONCE, root: None })],
    );
    let mut recorded = vec![changes[0].id()];
    offer(&mut txn, &changes[0]);
    for (by, op, whom, is_up_to_date, after) in plans {
        let (who, last, now) =
            (person(whom).id(), Cut::new(), Timestamp::from_millis(changes.len() as u64));
        let op = match op {
            0 => RosterOp::Add { who, consent: None, invite: None, root: None },
            1 => RosterOp::Add {
                who,
                consent: Some(Consent::give(&person(whom), space(), now)),
                root: None,
                invite: None,
            },
            2 | 3 => RosterOp::Promote { who },
            4 => RosterOp::Dismiss { who, last },
            5 => RosterOp::Remove { who, last },
            6 => RosterOp::Transfer { who },
            _ => RosterOp::Leave { last },
        };
        let latest = recorded.last().copied().filter(|_| is_up_to_date);
        let change = sign(
            by,
            changes.len(),
            after.iter().map(|at| *at.get(&recorded)).chain(latest).collect(),
            op,
        );
        offer(&mut txn, &change);
        recorded
            .extend(STAMPS.contains(&txn, &(space(), change.id())).unwrap().then(|| change.id()));
        changes.push(change);
    }
    changes
}

/// The members, and the roster changes that are void.
fn outcome(txn: &Txn<'_>) -> (Vec<(AgentId, Role)>, Vec<BlockId>) {
    let Some(roster) = Roster::load(txn, space()).unwrap() else { return Default::default() };
    let mut void = Vec::new();
    for agent in roster.named().unwrap() {
        let about = roster.about(agent).unwrap();
        void.extend(about.entries.iter().filter(|change| !change.counts).map(|change| change.id));
    }
    void.sort_unstable();
    let members = roster.members().unwrap();
    assert_eq!(roster.size(), members.len());
    assert!(members.iter().filter(|(_, role)| *role == Role::Founder).count() <= 1);
    let mut afresh = roster.history().unwrap();
    afresh.judge();
    assert!(afresh.people == roster.history().unwrap().people, "a short cut has missed a verdict");
    (members, void)
}

/// Offers all of `changes`, checking that no key stays fit when the members change.
fn take_all(changes: Vec<Block>) -> (Vec<(AgentId, Role)>, Vec<BlockId>) {
    let store = MemoryStore::default();
    let (mut txn, mut waiting) = (Txn::new(&store), VecDeque::from(changes));
    while let Some(change) = waiting.pop_front() {
        let before = (outcome(&txn).0, GROUPS.get_or_default(&txn, &space()).unwrap().all);
        if !offer(&mut txn, &change) {
            waiting.push_back(change);
        }
        let roster = Roster::load(&txn, space()).unwrap();
        assert!(outcome(&txn).0 == before.0 || !roster.unwrap().is_current(&before.1));
    }
    outcome(&txn)
}

proptest! {
    #![proptest_config(crate::testing::cases(256))]

    #[test]
    fn the_same_changes_in_any_order_give_the_same_roster(
        (changes, shuffled) in plans().prop_map(history).prop_flat_map(|changes| (Just(changes.clone()), Just(changes).prop_shuffle())),
    ) {
        prop_assert_eq!(take_all(changes), take_all(shuffled));
    }
}

#[test]
fn a_flood_of_unknown_changes_by_a_member_does_not_keep_a_key_from_following_a_removal() {
    let (ann, bob, store) = (person(0), person(1), MemoryStore::default());
    let (space, mut txn) = (group_id(ann.id(), NONCE), Txn::new(&store));
    let mut written = 0u64;
    let mut record = |txn: &mut Txn<'_>, by: &crate::Identity, after, op| {
        written += 1;
        let topic = Topic { space: Space::Private(space), author: by.id() };
        let chain = topic.on(DeviceId::from_bytes(written.to_be_bytes()));
        let change = RosterChange { after, op, skippable: true };
        let body = match &change.op {
            Some(_) => cbor::encode(&Body::RosterChange(change.clone())),
            None => cbor::encode(&(0, (&change.after, (99,), true))),
        };
        let (time, body) = (Timestamp::default(), body.into());
        let draft = Draft::first(chain, time, body);
        let block = Block::sign(draft, by);
        assert!(matches!(take(txn, space, &block, &change), Ok(Taken::New { .. })));
        block.id()
    };
    let heads = |txn: &Txn<'_>| Roster::load(txn, space).unwrap().unwrap().heads().unwrap();
    let found = record(&mut txn, &ann, vec![], Some(RosterOp::Found { nonce: NONCE, root: None }));
    let add = RosterOp::Add { who: bob.id(), consent: None, invite: None, root: None };
    let add = record(&mut txn, &ann, vec![found], Some(add));
    for _ in 0..=2 * limits::ROSTER_CHANGE_HEADS {
        record(&mut txn, &bob, vec![add], None);
    }
    let after = heads(&txn);
    record(&mut txn, &ann, after, Some(RosterOp::Remove { who: bob.id(), last: vec![] }));
    let key_follows = closure(&txn, space, &heads(&txn)).unwrap().unwrap();
    assert!(Roster::load(&txn, space).unwrap().unwrap().is_current(&key_follows));
}

#[test]
fn an_addition_in_format_1_is_not_release_1s_once_it_follows_a_change_in_format_2() {
    let store = MemoryStore::default();
    let (mut txn, mut after) = (Txn::new(&store), Vec::new());
    let add =
        |whom| RosterOp::Add { who: person(whom).id(), consent: None, invite: None, root: None };
    let changes = [
        (RosterOp::Found { nonce: NONCE, root: None }, true),
        (add(1), true),
        (add(2), false),
        (add(3), true),
    ];
    for (number, (op, in_format_1)) in changes.into_iter().enumerate() {
        let block = sign(0, number, after, op);
        let Some((_, Body::RosterChange(body))) = Body::of(&block) else { unreachable!() };
        let block = if in_format_1 { block.into_format_1() } else { block };
        take(&mut txn, space(), &block, &body).unwrap();
        after = vec![block.id()];
    }
    let roster = Roster::load(&txn, space()).unwrap().unwrap();
    let has_old_keys =
        [0, 1, 2, 3].map(|who| roster.is_in_since_format_1(person(who).id()).unwrap());
    assert_eq!((roster.size(), has_old_keys), (4, [true, true, false, false]));
}
