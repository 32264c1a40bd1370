//! Any acts at all, by anyone and after anything, taken in any order.

use std::collections::VecDeque;

use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::block::Draft;
use crate::private::Body;
use crate::store::MemoryStore;
use crate::testing::person;
use crate::view::Role;
use crate::wire::Consent;
use crate::{DeviceId, codec};

const PEOPLE: u8 = 4;
const NONCE: [u8; 16] = [0; 16];

/// Who does which deed to whom, and after which of the earlier acts beside perhaps the last.
type Plan = (u8, u8, u8, bool, Vec<Index>);

fn plans() -> impl Strategy<Value = Vec<Plan>> {
    let by = prop_oneof![Just(0), 0..PEOPLE];
    let after = prop::collection::vec(any::<Index>(), 1..3);
    prop::collection::vec((by, 0..7u8, 0..PEOPLE, any::<bool>(), after), 1..30)
}

fn space() -> SpaceId {
    group_id(person(0).id(), NONCE)
}

fn sign(by: u8, number: usize, after: Vec<BlockId>, deed: Deed) -> Block {
    let topic = Topic { space: Space::Private(space()), author: person(by).id() };
    let draft = Draft {
        chain: topic.on(DeviceId::from_bytes((number as u64).to_be_bytes())),
        previous: None,
        time: Timestamp::from_millis(number as u64),
        pointers: Vec::new(),
        deletable: false,
        body: codec::encode(&Body::Act { after, deed }).into(),
    };
    Block::sign(draft, &person(by))
}

/// Takes an act, and says whether it is done with.
fn offer(txn: &mut Txn<'_>, act: &Block) -> bool {
    let Some((_, Body::Act { after, deed })) = Body::of(act) else { unreachable!() };
    !matches!(take(txn, space(), act, &after, &deed).unwrap(), Taken::Early(_))
}

/// The acts of `plans`, each after acts that were recorded, with some that are not.
fn history(plans: Vec<Plan>) -> Vec<Block> {
    let store = MemoryStore::default();
    let (mut txn, mut acts) =
        (Txn::new(&store), vec![sign(0, 0, Vec::new(), Deed::Found { nonce: NONCE })]);
    let mut recorded = vec![acts[0].id()];
    offer(&mut txn, &acts[0]);
    for (by, deed, whom, is_up_to_date, after) in plans {
        let (who, last, now) =
            (person(whom).id(), Cut::new(), Timestamp::from_millis(acts.len() as u64));
        let deed = match deed {
            0 => Deed::Add { who, consent: None, invite: None },
            1 => Deed::Add {
                who,
                consent: Some(Consent::give(&person(whom), space(), now)),
                invite: None,
            },
            2 | 3 => Deed::Promote { who },
            4 => Deed::Dismiss { who, last },
            5 => Deed::Remove { who, last },
            _ => Deed::Leave { last },
        };
        let latest = recorded.last().copied().filter(|_| is_up_to_date);
        let act = sign(
            by,
            acts.len(),
            after.iter().map(|at| *at.get(&recorded)).chain(latest).collect(),
            deed,
        );
        offer(&mut txn, &act);
        recorded.extend(STAMPS.contains(&txn, &(space(), act.id())).unwrap().then(|| act.id()));
        acts.push(act);
    }
    acts
}

/// The members, and the acts that are void.
fn verdict(txn: &Txn<'_>) -> (Vec<(AgentId, Role)>, Vec<BlockId>) {
    let Some(roster) = Roster::load(txn, space()).unwrap() else { return Default::default() };
    let mut void = Vec::new();
    for agent in roster.named().unwrap() {
        let about = roster.about(agent).unwrap();
        void.extend(
            about
                .iter()
                .filter(|act| !roster.counts(agent, act, &about).unwrap())
                .map(|act| act.id),
        );
    }
    void.sort_unstable();
    let members = roster.members().unwrap();
    assert_eq!(roster.size(), members.len());
    (members, void)
}

/// Keys change only for acts that count when they come, so one that is void must stay void.
fn take_all(acts: Vec<Block>) -> (Vec<(AgentId, Role)>, Vec<BlockId>) {
    let store = MemoryStore::default();
    let (mut txn, mut waiting) = (Txn::new(&store), VecDeque::from(acts));
    while let Some(act) = waiting.pop_front() {
        let (_, void_before) = verdict(&txn);
        if !offer(&mut txn, &act) {
            waiting.push_back(act);
        }
        let (_, void) = verdict(&txn);
        assert!(void_before.iter().all(|id| void.contains(id)));
    }
    verdict(&txn)
}

proptest! {
    #![proptest_config(crate::testing::cases(256))]

    #[test]
    fn the_same_acts_in_any_order_give_the_same_roster(
        (acts, shuffled) in plans().prop_map(history).prop_flat_map(|acts| (Just(acts.clone()), Just(acts).prop_shuffle())),
    ) {
        prop_assert_eq!(take_all(acts), take_all(shuffled));
    }
}
