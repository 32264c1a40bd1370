//! Checking a store, and repairing one that is damaged.

use std::collections::BTreeSet;

use cordial_core::store::{Batch, MemoryStore, Store};
use cordial_core::view::History;
use cordial_core::{Command, ContactSetting, GroupChange, SpaceId, Terms};
use cordial_sim::{Who, World};

use crate::{SECOND, contains, family, roles};

const LOOSE_BLOCKS: u8 = 187;
/// The tables of profiles and of keys. What a member handed over is in no block, and has to come from
/// a member again.
const HANDED_OVER: [u8; 2] = [41, 74];
/// The numbers of the tables that are derived from blocks, and that [`busy`] fills.
const DERIVED: &[u8] = &[
    6, 10, 14, 19, 22, 40, 41, 42, 43, 44, 45, 47, 48, 50, 51, 53, 54, 65, 70, 71, 72, 73, 74, 75,
    76, 90, 91, 93, 130, 132, 133, 188, 189,
];
/// The table that has the nodes of every packed index, under the number of that index.
const INDEX_NODES: u8 = 242;

/// A world in which Bob's store has a little of everything. He joined the private group late, so
/// its first key was handed to him. Returns Ann, Bob and Cat, and then the private group, a public
/// group and a direct chat.
fn busy() -> (World, [Who; 3], [SpaceId; 3]) {
    let (mut world, [ann, cat], group) = family(["Ann", "Cat"]);
    world.act(ann, Command::ChangeGroup(group, GroupChange::History(History::Shared)));
    world.settle();
    let (early, bob) = (world.say(cat, group, "Before Bob"), world.person("Bob"));
    world.befriend(&[ann, bob]);
    world.settle();
    world.change(ann, group, GroupChange::Add, bob);
    let (club, direct) = (world.public_group(ann, "Club", &[bob]), world.direct(ann, bob));
    let [post, doomed] = ["The plums are ripe", "A slip"].map(|text| world.post(bob, text));
    world.settle();
    world.respond(ann, post, "Save me some");
    world.react(ann, post, "👍");
    world.echo(ann, post);
    world.edit(bob, post, "The pears are ripe");
    world.delete(bob, doomed);
    world.respond(bob, early, "After Bob");
    world.say(bob, club, "Hello");
    world.say(ann, direct, "Read");
    world.pass(SECOND);
    world.act(bob, Command::MarkRead(direct, None));
    world.say(ann, direct, "Unread");
    world.act(
        bob,
        Command::ContactSetting(world.id(ann), ContactSetting::Nickname(Some("Mum".into()))),
    );
    world.act(bob, Command::ContactSetting(world.id(ann), ContactSetting::Verified(true)));
    world.settle();
    (world, [ann, bob, cat], [group, club, direct])
}

/// Everything that `who` can see, as text, except what depends on their current links.
fn all_views(world: &World, who: Who, chats: [SpaceId; 3]) -> String {
    let query = world.query(who);
    let people: Vec<_> = query
        .people()
        .unwrap()
        .into_iter()
        .map(|it| (it.label, it.verified, it.follows_me))
        .collect();
    let lines = chats.map(|chat| (world.lines(who, chat), world.members(who, chat)));
    let found = world.search(who, &Terms::words("pear"));
    format!("{:?}", (world.messages(who), people, lines, found, query.notifications(None, 9)))
}

/// A copy of `store` with `damage` applied to each key and value. `damage` returns `None` to keep
/// the entry, `Some(None)` to delete it, or a new value.
fn damaged(
    store: &MemoryStore,
    damage: impl Fn(&[u8], &[u8]) -> Option<Option<Vec<u8>>>,
) -> MemoryStore {
    let entries = store.range_from(&[]).map(Result::unwrap);
    let batch: Batch =
        entries.filter_map(|(key, value)| Some((key.to_vec(), damage(&key, &value)?))).collect();
    assert!(!batch.is_empty());
    let mut store = store.clone();
    store.apply(batch).unwrap();
    store
}

#[test]
fn the_loss_of_any_index_is_found_and_made_good_with_no_friend_online() {
    let (mut world, [ann, bob, cat], chats) = busy();
    [ann, cat].into_iter().for_each(|who| world.stop(who));
    let (store, before) = (world.copy_store(bob), all_views(&world, bob, chats));
    let (findings, _) = world.rebuild(bob, &store);
    assert_eq!(findings.faults, BTreeSet::new());
    assert_eq!(findings.blocks, world.query(bob).block_count().unwrap());

    for &table in DERIVED {
        for value in [None, Some(vec![0xff])] {
            let is_in_it = |key: &[u8]| key[0] == table || key.starts_with(&[INDEX_NODES, table]);
            let store = damaged(&store, |key, _| is_in_it(key).then(|| value.clone()));
            let (findings, repaired) = world.rebuild(bob, &store);
            // Table 65 lists chats. Its entries have no value, so a garbled value is no fault.
            assert!(!findings.faults.is_empty() || table == 65 && value.is_some(), "{table}");
            world.roll_back(bob, &repaired);
            world.check_store(bob);
            let is_whole = all_views(&world, bob, chats) == before;
            assert!(is_whole || HANDED_OVER.contains(&table), "{table}");
        }
    }

    let lost = damaged(&store, |key, _| HANDED_OVER.contains(&key[0]).then_some(None));
    let (_, repaired) = world.rebuild(bob, &lost);
    world.roll_back(bob, &repaired);
    world.start(ann);
    world.settle();
    assert_eq!(roles(&world, bob, chats[0]), ["Mum Founder", "Bob Member", "Cat Member"]);
    assert_eq!(world.chat(bob, chats[0]), ["Before Bob", "After Bob"]);
}

#[test]
fn friends_resupply_damaged_blocks_and_texts_and_nothing_forks() {
    for (damage, is_block_lost) in [(&b"Save me some"[..], false), (b"Bob", true)] {
        let (mut world, [ann, bob, _], chats) = busy();
        let seen = |world: &World| {
            let chats = chats.map(|chat| BTreeSet::from_iter(world.chat(bob, chat)));
            (BTreeSet::from_iter(world.feed(bob)), chats)
        };
        let (store, before) = (world.copy_store(bob), seen(&world));
        let store = damaged(&store, |key, value| {
            let at = value
                .windows(damage.len())
                .position(|it| it == damage && key[0] == LOOSE_BLOCKS)?;
            Some(Some([&value[..at], b"?", &value[at + 1..]].concat()))
        });
        let (findings, repaired) = world.rebuild(bob, &store);
        assert!(!findings.faults.is_empty() && (findings.lost_blocks > 0) == is_block_lost);
        assert!(!repaired.range_from(&[]).any(|it| contains(&it.unwrap().1, b"?ave me")));

        world.roll_back(bob, &repaired);
        world.say(bob, chats[0], "Repaired");
        world.settle();
        let mut expected = before;
        expected.1[0].insert("Repaired".into());
        assert_eq!(seen(&world), expected);
        assert!(!world.sees(ann, bob).forked);
        assert_eq!(world.query(bob).devices().unwrap().len(), 1);
        world.check_store(bob);
    }
}

#[test]
fn a_store_whose_only_post_was_deleted_is_sound() {
    let (mut world, [ann]) = crate::line(["Ann"]);
    let post = world.post(ann, "A slip");
    world.delete(ann, post);
    world.check_store(ann);
}
