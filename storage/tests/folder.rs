//! A profile folder keeps what it is given, and refuses what it cannot trust.
#![allow(clippy::unwrap_used)]

use std::fs;
use std::path::Path;

use cordial_core::Identity;
use cordial_core::store::{Batch, MemoryStore, Store};
use cordial_storage::Folder;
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
    fs::write(dir.path().join("format"), "2\n").unwrap();
    assert_eq!(lock(dir.path()).open_store().err().unwrap().code(), "newer-version");
    assert!(!dir.path().join("store").exists());
}

#[test]
fn keeps_its_first_identity() {
    let dir = tempdir().unwrap();
    lock(dir.path()).identity_or(ann).unwrap();
    let again = lock(dir.path()).identity_or(|| Identity::from_seed(&[2; 32])).unwrap();
    assert_eq!(again.id(), ann().id());
}

#[test]
fn a_damaged_or_lost_key_is_never_replaced() {
    let dir = tempdir().unwrap();
    let (folder, key) = (lock(dir.path()), dir.path().join("key"));
    folder.identity_or(ann).unwrap();
    drop(folder.open_store().unwrap());

    let whole = fs::read(&key).unwrap();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1;
        for damaged in [&flipped, &whole[..at]] {
            fs::write(&key, damaged).unwrap();
            assert_eq!(folder.identity_or(ann).unwrap_err().code(), "damaged-profile");
            assert_eq!(fs::read(&key).unwrap(), damaged);
        }
    }
    fs::remove_file(&key).unwrap();
    assert_eq!(folder.identity_or(ann).unwrap_err().code(), "damaged-profile");
}

#[cfg(unix)]
#[test]
fn the_key_and_the_store_are_for_the_owner_alone() {
    use std::os::unix::fs::PermissionsExt;

    let dir = tempdir().unwrap();
    let folder = lock(&dir.path().join("new"));
    folder.identity_or(ann).unwrap();
    folder.open_store().unwrap();
    for name in ["", "key", "store"] {
        let mode = fs::metadata(folder.path().join(name)).unwrap().permissions().mode();
        assert_eq!(mode & 0o077, 0, "{name}");
    }
}
