//! Upgrading a store whose blocks an earlier version kept without understanding them.

use proptest::prelude::*;

use super::*;
use crate::format::block::{Block, Draft};
use crate::format::body::message::MessageContent;
use crate::format::body::public::Body;
use crate::format::id::Topic;
use crate::format::time::{Timestamp, Uptime};
use crate::format::view::FeedQuery;
use crate::format::{cbor, codec};
use crate::lace::store::MemoryStore;
use crate::state::social::feed;
use crate::testing::{person, rng};

const NOW: Now = Now {
    wall: Timestamp::from_millis(1_800_000_000_000),
    uptime: Uptime(std::time::Duration::ZERO),
};
const DEVICE: DeviceId = DeviceId::from_bytes([1; 8]);

fn step<T>(store: &mut MemoryStore, work: impl FnOnce(&mut Context<'_>) -> T) -> T {
    let rng = &mut rng();
    let mut cx = Context::new(&Arc::new(person(1)), DEVICE, Env { store, now: NOW, rng });
    let (result, batch) = (work(&mut cx), cx.txn.into_batch());
    store.apply(batch).unwrap();
    result
}

/// A store of version 1 that holds these posts, but has not applied them.
fn not_understood(texts: &[String]) -> MemoryStore {
    let (mut store, mut previous) = (MemoryStore::default(), None);
    step(&mut store, |cx| {
        owner::claim(cx).unwrap();
        cx.txn.remove(Tag::Version.key(&()));
        for text in texts {
            let content = MessageContent { text: text.clone(), ..Default::default() };
            let (chain, body) = (
                Topic::public(cx.me).on(DEVICE),
                cbor::encode(&Body::Post { salt: [0; 16], content }),
            );
            let draft = Draft {
                chain,
                previous,
                time: NOW.wall,
                pointers: Vec::new(),
                lifetime: None,
                succession: None,
                deletable: true,
                body: body.into(),
            };
            let block = Block::sign(draft, &person(1));
            previous = Some(block.position());
            lace::insert(&mut cx.txn, block, None, NOW.wall).unwrap();
        }
    });
    store
}

fn upgraded(store: &MemoryStore, progress: &mut dyn FnMut(f32)) -> StoreResult<MemoryStore> {
    let mut new = MemoryStore::default();
    upgrade(&person(1), Env { store, now: NOW, rng: &mut rng() }, &mut new, progress).map(|()| new)
}

fn shown(store: &MemoryStore) -> Vec<String> {
    let page = feed::page(&Txn::new(store), person(1).id(), FeedQuery::newest(usize::MAX)).unwrap();
    page.messages.into_iter().rev().map(|message| message.text).collect()
}

proptest! {
    #![proptest_config(crate::testing::cases(16))]

    #[test]
    fn what_was_only_kept_takes_effect_with_the_upgrade(texts in prop::collection::vec(".{1,9}", 1..700)) {
        let (old, mut told) = (not_understood(&texts), Vec::new());
        prop_assert!(shown(&old).is_empty() && needs_upgrade(&old).unwrap());
        let new = upgraded(&old, &mut |done| told.push(done)).unwrap();
        prop_assert_eq!(shown(&new), texts);
        prop_assert!(!needs_upgrade(&new).unwrap() && told.is_sorted() && told.last() == Some(&1.0));
        prop_assert_eq!(owner::device(&Txn::new(&new)).unwrap(), Some(DEVICE));
    }
}

#[test]
fn no_engine_starts_on_a_store_of_another_version() {
    let mut store = not_understood(&[]);
    assert!(matches!(step(&mut store, owner::claim), Err(StoreError::Version(1))));
    let later = FORMAT_VERSION + 1;
    step(&mut store, |cx| cx.txn.put(Tag::Version.key(&()), codec::encode(&later)));
    assert!(matches!(step(&mut store, owner::claim), Err(StoreError::Version(it)) if it == later));
    assert!(matches!(upgraded(&store, &mut |_| ()), Err(StoreError::Version(it)) if it == later));
}

#[test]
fn a_damaged_store_is_not_upgraded_but_can_be_repaired() {
    let mut store = not_understood(&["Plums".into(), "Pears".into()]);
    let (key, run) = readable(&store, Tag::LooseBlocks).flatten().last().unwrap();
    let mut run = run.to_vec();
    *run.last_mut().unwrap() ^= 1;
    store.apply([(key.into(), Some(run))].into()).unwrap();
    assert!(matches!(upgraded(&store, &mut |_| ()), Err(StoreError::Damaged(Damage::Upgrade))));

    let mut repaired = MemoryStore::default();
    rebuild(&person(1), Env { store: &store, now: NOW, rng: &mut rng() }, &mut repaired).unwrap();
    assert!(shown(&repaired) == ["Plums"] && !needs_upgrade(&repaired).unwrap());
}
