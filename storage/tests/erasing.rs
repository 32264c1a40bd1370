//! What is erased leaves the files of a profile, and nothing else does.
#![allow(clippy::unwrap_used)]

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use cordial_core::Identity;
use cordial_core::store::{Batch, Store};
use cordial_storage::{Folder, KeyFile, Keyring, Passphrase};
use rand::SeedableRng;
use rand::rngs::StdRng;
use tempfile::tempdir;
use zeroize::Zeroizing;

#[derive(Debug, Default)]
struct Ring(Mutex<BTreeMap<String, String>>);

impl Keyring for Ring {
    fn get(&self, name: &str) -> Option<Zeroizing<String>> {
        self.0.lock().unwrap().get(name).cloned().map(Zeroizing::new)
    }

    fn set(&self, name: &str, secret: &str) {
        self.0.lock().unwrap().insert(name.into(), secret.into());
    }

    fn remove(&self, name: &str) {
        self.0.lock().unwrap().remove(name);
    }
}

fn is_in(path: &Path, part: &[u8]) -> bool {
    match fs::read_dir(path) {
        Ok(mut entries) => entries.any(|entry| is_in(&entry.unwrap().path(), part)),
        Err(_) => memchr::memmem::find(&fs::read(path).unwrap(), part).is_some(),
    }
}

#[test]
fn the_keyring_seals_only_a_key_that_has_neither_seed_nor_passphrase() {
    let (dir, ring, rng) =
        (tempdir().unwrap(), Arc::new(Ring::default()), &mut StdRng::seed_from_u64(1));
    let (key, ann) =
        (KeyFile::of(dir.path()).with_keyring(Some(ring.clone())), Identity::from_seed(&[7; 32]));
    let (bare, kept) = (ann.without_seed(), || ring.0.lock().unwrap().len());
    key.write(&ann, None, rng).unwrap();
    fs::copy(dir.path().join("key"), dir.path().join(".tmpAb12Cd")).unwrap();
    assert!(is_in(dir.path(), &[7; 32]) && kept() == 0);

    for _ in 0..2 {
        key.write(&bare, None, rng).unwrap();
        assert!(
            !is_in(dir.path(), &[7; 32])
                && !is_in(dir.path(), &bare.to_bytes()[1..33])
                && kept() == 1
        );
        assert_eq!(key.read(None).unwrap().to_bytes(), bare.to_bytes());
    }
    assert_eq!(KeyFile::of(dir.path()).read(None).unwrap_err().code().as_str(), "no-keyring");

    let passphrase = Passphrase::new("plum");
    key.write(&bare, Some(&passphrase), rng).unwrap();
    assert!(
        kept() == 0 && KeyFile::of(dir.path()).read(Some(&passphrase)).unwrap().seed().is_none()
    );
}

#[test]
fn a_compaction_keeps_what_is_written_meanwhile_and_drops_what_was_erased_before() {
    let dir = tempdir().unwrap();
    let folder = Folder::try_lock(dir.path()).unwrap().unwrap();
    let mut store = folder.open_store().unwrap();
    let write = |store: &mut dyn Store, entries: &[(u8, Option<&str>)]| {
        let batch: Batch =
            entries.iter().map(|(key, value)| (vec![*key], value.map(Vec::from))).collect();
        store.apply(batch).and_then(|()| store.flush()).unwrap();
    };
    write(
        &mut store,
        &[(1, Some("a secret")), (2, Some("changed")), (3, Some("removed")), (4, Some("kept"))],
    );
    write(&mut store, &[(1, None)]);
    assert!(is_in(dir.path(), b"a secret"));
    assert!(folder.compact(store.snapshot(), &AtomicBool::new(true)).unwrap().is_none());

    let copy = folder.compact(store.snapshot(), &AtomicBool::default()).unwrap().unwrap();
    write(&mut store, &[(2, Some("anew")), (3, None), (5, Some("added"))]);
    copy.finish(store).unwrap();
    assert!(!is_in(dir.path(), b"a secret"));
    let values: Vec<_> =
        folder.open_store().unwrap().range_from(&[]).map(|entry| entry.unwrap().1).collect();
    assert_eq!(values, ["anew", "kept", "added"]);
}
