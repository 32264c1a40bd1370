//! Fuzzes backups. The input is tried as a backup file, and as the records inside a correctly
//! sealed one. The resulting store is then rebuilt, as a damaged store would be.

use std::io;
use std::path::Path;
use std::time::Duration;

use cordial_core::store::{FORMAT_VERSION, MemoryStore, Store};
use cordial_core::{Env, FileKey};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::harness::{self, FIXTURE};

/// The records of a real store and a file, both unsealed and as a backup file.
pub fn seeds() -> Vec<Vec<u8>> {
    let field = |bytes: &[u8]| [&(bytes.len() as u64).to_be_bytes()[..], bytes].concat();
    let entries = FIXTURE
        .store
        .range_from(&[])
        .flatten()
        .flat_map(|(key, value)| [vec![1], field(&key), field(&value)]);
    let (version, file) =
        (FORMAT_VERSION.to_be_bytes().to_vec(), [vec![2], field(b"Plums")].concat());
    let small = [version, file].concat();
    vec![sealed(&small), [small.clone()].into_iter().chain(entries).flatten().collect(), small]
}

/// A backup in format 1, whose records are those of every format.
fn sealed(records: &[u8]) -> Vec<u8> {
    let (salt, derive) = ([0; 32], |purpose| {
        blake3::derive_key(
            purpose,
            &[FIXTURE.ann.seed().copied().unwrap_or_default(), [0; 32]].concat(),
        )
    });
    let (key, tag) =
        (FileKey::from_bytes(derive("cordial v1 backup key")), derive("cordial v1 backup key tag"));
    let start =
        [&b"cordial backup\n\x01"[..], &salt, &tag, blake3::hash(&[salt, tag].concat()).as_bytes()]
            .concat();
    let (full, last) = records.split_at(records.len() - records.len() % FileKey::PIECE_BYTES);
    let pieces = (0..).zip(full.chunks(FileKey::PIECE_BYTES).chain([last]));
    start.into_iter().chain(pieces.flat_map(|(number, piece)| key.seal(number, piece))).collect()
}

fn read(bytes: &[u8]) -> Option<MemoryStore> {
    let (mut store, drain) = (MemoryStore::default(), |file: &mut dyn io::Read| {
        io::copy(file, &mut io::sink()).map(drop)
    });
    cordial_storage::backup::read((bytes, Path::new("")), &FIXTURE.ann, &mut store, drain)
        .ok()
        .map(|()| store)
}

/// Tries one input.
pub fn run(data: &[u8]) {
    read(data);
    restores(data);
}

pub(crate) fn restores(records: &[u8]) -> bool {
    read(&sealed(records)).is_some_and(|store| {
        let env = Env {
            store: &store,
            now: harness::at(Duration::ZERO),
            rng: &mut StdRng::seed_from_u64(1),
        };
        cordial_core::rebuild(&FIXTURE.ann, env, &mut MemoryStore::default()).is_ok()
    })
}
