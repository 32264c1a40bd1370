//! A profile folder keeps what it is given, and refuses what it cannot trust.
#![allow(clippy::unwrap_used)]

use std::fs;
use std::path::Path;

use cordial_core::Identity;
use cordial_core::store::{Batch, MemoryStore, Store};
use cordial_storage::{Folder, KeyFile, Passphrase};
use proptest::prelude::*;
use proptest::sample::Index;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tempfile::tempdir;

fn lock(path: &Path) -> Folder {
    Folder::try_lock(path).unwrap().unwrap()
}

fn ann() -> Identity {
    Identity::from_seed(&[1; 32])
}

fn entries(store: &dyn Store, start: &[u8]) -> Vec<(Vec<u8>, Vec<u8>)> {
    store.range_from(start).map(Result::unwrap).map(|(k, v)| (k.to_vec(), v.to_vec())).collect()
}

#[test]
fn reopens_with_what_a_store_in_memory_would_hold() {
    let dir = tempdir().unwrap();
    let mut model = MemoryStore::default();
    for round in 0..20u8 {
        let mut store = lock(dir.path()).open_store().unwrap();
        assert_eq!(entries(&store, &[round]), entries(&model, &[round]));

        let mut batch: Batch = (0..40)
            .map(|key| (vec![key, round % 3], (key % 5 != round % 5).then(|| vec![round; 100])))
            .collect();
        // Large enough for a blob file.
        batch.insert(vec![200], Some(vec![round; 700_000]));
        model.apply(batch.clone()).unwrap();
        store.apply(batch).unwrap();
        store.flush().unwrap();
        assert_eq!(store.get(&[200]).unwrap(), model.get(&[200]).unwrap());
    }
}

#[test]
fn is_locked_for_as_long_as_its_store_is_open() {
    let dir = tempdir().unwrap();
    let store = lock(dir.path()).open_store().unwrap();
    assert!(Folder::try_lock(dir.path()).unwrap().is_none());
    drop(store);
    assert!(Folder::try_lock(dir.path()).unwrap().is_some());
}

#[test]
fn opens_after_a_kill_during_opening() {
    let dir = tempdir().unwrap();
    let mut store = lock(dir.path()).open_store().unwrap();
    store.apply(Batch::from([(vec![1], Some(vec![2]))])).unwrap();
    store.flush().unwrap();
    drop(store);

    fs::write(dir.path().join("store/snap.7FFFFFFFFFFFFFFF.generating"), b"half").unwrap();
    assert_eq!(entries(&lock(dir.path()).open_store().unwrap(), &[]), [(vec![1], vec![2])]);
}

#[test]
fn refuses_a_newer_store_untouched() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("format"), format!("{}\n", cordial_core::store::FORMAT_VERSION + 1))
        .unwrap();
    assert_eq!(Folder::try_lock(dir.path()).unwrap_err().code().as_str(), "newer-version");
    assert!(!dir.path().join("store").exists());
}

#[test]
fn a_snapshot_stays_as_the_store_was_whatever_is_written_while_it_is_read() {
    let dir = tempdir().unwrap();
    let (mut store, mut rng) = (lock(dir.path()).open_store().unwrap(), StdRng::seed_from_u64(1));
    let mut scribble = |store: &mut dyn Store| {
        let mut write = || {
            (
                vec![rng.random_range(0..40), rng.random_range(0..3)],
                rng.random::<bool>().then(|| vec![rng.random()]),
            )
        };
        store.apply((0..20).map(|_| write()).collect()).unwrap();
    };
    for _ in 0..20 {
        scribble(&mut store);
        let (before, snapshot) = (entries(&store, &[]), store.snapshot());
        let mut read = Vec::new();
        for entry in snapshot.range_from(&[]) {
            let (key, value) = entry.unwrap();
            scribble(&mut store);
            assert_eq!(snapshot.get(&key).unwrap().as_ref(), Some(&value));
            read.push((key.to_vec(), value.to_vec()));
        }
        assert_eq!(read, before);
    }
}

#[test]
fn a_store_that_was_made_and_not_yet_put_in_is_put_in_after_a_kill() {
    let dir = tempdir().unwrap();
    let mut store = lock(dir.path()).open_store().unwrap();
    store.apply(Batch::from([(vec![1], Some(vec![2]))])).unwrap();
    store.flush().unwrap();
    drop(store);

    fs::rename(dir.path().join("store"), dir.path().join("store.ready")).unwrap();
    fs::create_dir(dir.path().join("store.scratch-half")).unwrap();
    assert_eq!(entries(&lock(dir.path()).open_store().unwrap(), &[]), [(vec![1], vec![2])]);
    assert!(!dir.path().join("store.scratch-half").exists());
}

#[test]
fn any_damage_to_a_key_file_is_told_from_a_wrong_passphrase() {
    let dir = tempdir().unwrap();
    let (key, path) = (KeyFile::of(dir.path()), dir.path().join("key"));
    let [right, wrong] = ["caf\u{e9}", "cafe"].map(Passphrase::new);
    for passphrase in [None, Some(&right)] {
        key.write(&ann(), passphrase, &mut StdRng::seed_from_u64(1)).unwrap();
        let whole = fs::read(&path).unwrap();
        assert_eq!(whole.windows(32).any(|it| it == ann().seed().unwrap()), passphrase.is_none());
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1;
            for damaged in [&flipped, &whole[..at]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(key.read(passphrase).unwrap_err().code().as_str(), "damaged-key");
            }
        }
        fs::write(&path, whole).unwrap();
    }
    assert_eq!(key.read(Some(&Passphrase::new("cafe\u{301}"))).unwrap().id(), ann().id());
    assert_eq!(key.read(Some(&wrong)).unwrap_err().code().as_str(), "wrong-passphrase");
    assert_eq!(key.read(None).unwrap_err().code().as_str(), "locked");
}

#[test]
fn closing_after_much_writing_leaves_nothing_for_the_next_opening_to_replay() {
    let dir = tempdir().unwrap();
    let mut store = lock(dir.path()).open_store().unwrap();
    store.apply((0..40).map(|key| (vec![key], Some(vec![key; 100_000]))).collect()).unwrap();
    store.flush().unwrap();
    store.close().unwrap();
    // sled names its snapshot file after the log position that it covers.
    let names = fs::read_dir(dir.path().join("store")).unwrap().map(|it| it.unwrap().file_name());
    let place = |name: &str| u64::from_str_radix(name.strip_prefix("snap.")?, 16).ok();
    assert!(names.filter_map(|name| place(name.to_str()?)).max() > Some(1 << 20));
}

/// Writes `values` entries of `bytes` each, all of which sled has yet to replay, and applies
/// `damage` to the store's files. Opening must then fail and leave the log unchanged.
fn refuses_untouched(values: usize, bytes: usize, damage: fn(&Path)) {
    let dir = tempdir().unwrap();
    let (mut store, path) = (lock(dir.path()).open_store().unwrap(), dir.path().join("store"));
    for key in 0..values {
        store.apply(Batch::from([(key.to_be_bytes().into(), Some(vec![7; bytes]))])).unwrap();
        store.flush().unwrap();
    }
    drop(store);
    damage(&path);
    let before = fs::read(path.join("db")).unwrap();
    assert_eq!(lock(dir.path()).open_store().err().unwrap().code().as_str(), "damaged-profile");
    assert!(fs::read(path.join("db")).unwrap() == before);
}

fn flip(path: &Path, at: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_damaged_header_far_back_in_the_log_is_noticed() {
    refuses_untouched(300, 20_000, |store| flip(&store.join("db"), (2 << 20) + 5));
}

#[test]
fn a_damaged_blob_file_is_noticed_before_the_log_is_cut_off_there() {
    refuses_untouched(3, 700_000, |store| {
        fs::read_dir(store.join("blobs")).unwrap().for_each(|it| flip(&it.unwrap().path(), 99));
    });
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_store_with_any_stretch_of_its_log_overwritten_is_whole_or_refused(
        at: Index,
        noise in prop::collection::vec(any::<u8>(), 1..600),
    ) {
        let dir = tempdir().unwrap();
        let (mut store, path) = (lock(dir.path()).open_store().unwrap(), dir.path().join("store/db"));
        for round in 0..12 {
            store.apply((0..9).map(|key| (vec![key, round % 5], Some(vec![round; 90]))).collect()).unwrap();
            store.flush().unwrap();
        }
        let whole = entries(&store, &[]);
        drop(store);
        let mut log = fs::read(&path).unwrap();
        let at = at.index(log.iter().rposition(|byte| *byte != 0).unwrap());
        log[at..].iter_mut().zip(noise).for_each(|(byte, noise)| *byte = noise);
        fs::write(&path, &log).unwrap();

        match lock(dir.path()).open_store() {
            Ok(store) => prop_assert_eq!(entries(&store, &[]), whole),
            Err(error) => prop_assert_eq!(error.code().as_str(), "damaged-profile"),
        }
        // Asking for the owner salvages a store that was refused.
        prop_assert_eq!(lock(dir.path()).owner().unwrap(), None);
    }
}
