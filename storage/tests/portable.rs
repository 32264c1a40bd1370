//! Backups and bundles give back what was put in, and no damaged one is taken.
#![allow(clippy::unwrap_used)]

use std::fs;
use std::io::Write;
use std::path::Path;

use cordial_core::store::{Batch, MemoryStore, Store};
use cordial_core::{FileKey, Identity};
use cordial_storage::{Error, Files, Overwrite, backup, bundle};
use proptest::prelude::*;
use proptest::sample::Index;
use rand::SeedableRng;
use rand::rngs::StdRng;
use tempfile::tempdir;

fn ann() -> Identity {
    Identity::from_seed(&[1; 32])
}

fn back_up(store: &MemoryStore, file: &[u8]) -> Vec<u8> {
    let dir = tempdir().unwrap();
    let (files, path) = (Files::of(dir.path()), dir.path().join("backup"));
    let mut new = files.create().unwrap();
    new.write_all(file).and_then(|()| new.finish()).unwrap();
    backup::write(
        (&path, Overwrite::default()),
        &ann().without_seed(),
        (store, &files),
        &mut StdRng::seed_from_u64(1),
        &mut |_| (),
    )
    .unwrap();
    fs::read(path).unwrap()
}

fn restore(bytes: &[u8]) -> Result<(MemoryStore, Vec<u8>), Error> {
    let (mut store, mut file) = (MemoryStore::default(), Vec::new());
    backup::read((bytes, Path::new("")), &ann(), &mut store, |it| {
        it.read_to_end(&mut file).map(drop)
    })?;
    Ok((store, file))
}

fn unbundle(bytes: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    let mut reader = bundle::Reader::new(bytes, Path::new(""))?;
    std::iter::from_fn(|| reader.part().transpose()).collect()
}

fn damaged(bytes: &[u8], at: Index) -> [Vec<u8>; 2] {
    let (at, mut flipped) = (at.index(bytes.len()), bytes.to_vec());
    flipped[at] ^= 0x10;
    [flipped, bytes[..at].to_vec()]
}

#[test]
fn a_backup_that_is_cut_between_two_pieces_or_two_records_is_damaged() {
    // The store's version and the file's record take 13 bytes, so the first piece ends with the
    // file.
    let whole = back_up(&MemoryStore::default(), &vec![7; FileKey::PIECE_BYTES - 13]);
    assert!(restore(&whole).is_ok());
    assert_eq!(
        restore(&whole[..whole.len() - FileKey::TAG_BYTES]).unwrap_err().code().as_str(),
        "damaged-backup"
    );
}

#[test]
fn the_computer_that_makes_a_backup_can_replace_it_and_cannot_read_it() {
    let (dir, store) = (tempdir().unwrap(), MemoryStore::default());
    let (files, path) = (Files::of(dir.path()), dir.path().join("backup"));
    let write = |identity: &Identity| {
        let written = backup::write(
            (&path, Overwrite::default()),
            identity,
            (&store, &files),
            &mut StdRng::seed_from_u64(1),
            &mut |_| (),
        );
        written.map(drop).map_err(|error| error.to_string())
    };
    let (old, new) =
        (ann().without_seed(), ann().lock_out(Default::default(), Default::default()).unwrap());
    assert_eq!([&old, &old, &new, &new].map(write), [const { Ok(()) }; 4]);
    assert!(write(&old).unwrap_err().contains("cannot be compared"));
    assert!(write(&Identity::from_seed(&[2; 32])).unwrap_err().contains("another profile"));

    let bytes = fs::read(&path).unwrap();
    assert!(restore(&bytes).is_ok());
    assert!(
        backup::read((&bytes[..], &path), &new, &mut MemoryStore::default(), |_| Ok(())).is_err()
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_backup_gives_back_its_store_and_files_or_nothing(
        entries in prop::collection::btree_map(prop::collection::vec(2u8.., 1..9), any::<Vec<u8>>().prop_map(Some), 0..20),
        length in 0..200_000usize,
        at: Index,
    ) {
        let (mut store, file) = (MemoryStore::default(), vec![7; length]);
        store.apply(entries as Batch).unwrap();
        let whole = back_up(&store, &file);
        prop_assert!(restore(&whole).unwrap() == (store, file));
        prop_assert!(damaged(&whole, at).iter().all(|bytes| restore(bytes).is_err()));
    }

    #[test]
    fn a_bundle_gives_back_its_parts_or_nothing(
        parts in prop::collection::vec(prop::collection::vec(any::<u8>(), 1..300), 0..9),
        at: Index,
    ) {
        let dir = tempdir().unwrap();
        let mut writer = bundle::Writer::create(&dir.path().join("bundle"), Overwrite::default(), (ann().id(), ann().id())).unwrap();
        parts.iter().for_each(|part| writer.part(part).unwrap());
        writer.finish().unwrap();
        let whole = fs::read(dir.path().join("bundle")).unwrap();
        prop_assert_eq!(unbundle(&whole).unwrap(), parts);
        prop_assert!(damaged(&whole, at).iter().all(|bytes| unbundle(bytes).is_err()));
    }
}
