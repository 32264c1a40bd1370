//! What a backup has before its sealed parts: their keys, and enough to tell a wrong phrase from damage.
//!
//! | format | after the heading |
//! |---|---|
//! | 1 | a salt, the owner's tag, a checksum |
//! | 2 | a salt, the owner's tag, the working key's generation, the list's length, both keys sealed to the phrase, a checksum |

use std::io::Read;
use std::path::Path;

use cordial_core::{FileKey, Generation, Identity, Timestamp};
use rand::{CryptoRng, RngExt};
use zeroize::Zeroizing;

use super::{BACKUP, array};
use crate::Error;

const KEYS: &[u8] = b"cordial v2 backup keys";
/// Two keys, and what sealing adds to them.
const SEALED_KEYS_BYTES: usize = 2 * 32 + crate::sealed::TO_PHRASE_BYTES;

/// Those of a backup's keys that its reader can come by.
#[derive(Default)]
pub(super) struct Keys {
    /// The key of the list of contents, and the sealed length of that.
    pub(super) list: Option<(FileKey, u64)>,
    pub(super) contents: Option<FileKey>,
}

/// A secret for one backup, which takes the working key of `generation`.
fn secret(
    identity: &Identity,
    purpose: &str,
    generation: Generation,
    salt: &[u8; 32],
) -> Option<[u8; 32]> {
    Some(blake3::keyed_hash(&*identity.secret_for(purpose, generation)?, salt).into())
}

fn list_key(identity: &Identity, generation: Generation, salt: &[u8; 32]) -> Option<[u8; 32]> {
    secret(identity, "cordial v2 backup list", generation, salt)
}

fn owners_tag(identity: &Identity, salt: &[u8; 32]) -> Option<[u8; 32]> {
    secret(identity, "cordial v2 backup owner", Generation::FIRST, salt)
}

/// The keys for a new backup's list and contents, and all its bytes before those.
pub(super) fn make(
    identity: &Identity,
    list_bytes: u64,
    rng: &mut dyn CryptoRng,
) -> (FileKey, FileKey, Vec<u8>) {
    const OURS: &str = "an identity has its own keys";
    let (salt, generation) = (rng.random(), identity.generation());
    let keys = Zeroizing::new([list_key(identity, generation, &salt).expect(OURS), rng.random()]);
    let fields = [
        &salt[..],
        &owners_tag(identity, &salt).expect(OURS),
        &generation.time().as_millis().to_be_bytes(),
        &list_bytes.to_be_bytes(),
        &identity.seal_to_phrase(rng, KEYS, keys.as_flattened()),
    ]
    .concat();
    let bytes = [&BACKUP.heading()[..], &fields, blake3::hash(&fields).as_bytes()].concat();
    (FileKey::from_bytes(keys[0]), FileKey::from_bytes(keys[1]), bytes)
}

/// Reads and checks everything before the sealed parts.
pub(super) fn read(
    (input, path): (&mut impl Read, &Path),
    identity: &Identity,
) -> Result<Keys, Error> {
    let is_format_1 = BACKUP.expect(input, path)?.ends_with(&[1]);
    let mut fields = vec![0; 2 * 32 + if is_format_1 { 0 } else { 2 * 8 + SEALED_KEYS_BYTES }];
    let sum = input.read_exact(&mut fields).and_then(|()| array::<32>(input));
    if blake3::hash(&fields) != sum.map_err(|cause| BACKUP.failure(path, cause))? {
        return Err(BACKUP.damaged());
    }
    let keys = match fields.as_chunks() {
        ([salt, tag], _) => format_1(identity, salt, tag),
        ([salt, tag, ..], _) if owners_tag(identity, salt) == Some(*tag) => {
            format_2(identity, salt, &fields[2 * 32..])
        }
        _ => None,
    };
    keys.ok_or(Error::ForeignBackup)
}

fn format_1(identity: &Identity, salt: &[u8; 32], tag: &[u8; 32]) -> Option<Keys> {
    let Some(seed) = identity.seed() else { return Some(Keys::default()) };
    let material = Zeroizing::new([*seed, *salt]);
    let [key, expected] = ["cordial v1 backup key", "cordial v1 backup key tag"]
        .map(|purpose| blake3::derive_key(purpose, material.as_flattened()));
    (expected == *tag).then(|| Keys { list: None, contents: Some(FileKey::from_bytes(key)) })
}

fn format_2(identity: &Identity, salt: &[u8; 32], rest: &[u8]) -> Option<Keys> {
    let ((time, rest), number) =
        (rest.split_first_chunk()?, |bytes: &[u8; 8]| u64::from_be_bytes(*bytes));
    let (length, sealed) = rest.split_first_chunk()?;
    let [list, contents] = match identity.open_with_phrase(KEYS, sealed) {
        Some(keys) => [keys.first_chunk().copied(), keys.last_chunk().copied()],
        None => {
            [list_key(identity, Generation::at(Timestamp::from_millis(number(time))), salt), None]
        }
    }
    .map(|key| key.map(FileKey::from_bytes));
    Some(Keys { list: list.map(|key| (key, number(length))), contents })
}
