//! The keepsake: a person's notes, sealed to themselves, which each of their friends keeps.
//!
//! It is a function of the notes alone, so two devices that have the same notes make the same bytes,
//! and neither replaces the other's for ever. Its length is a power of two, to say little of them.

use bytes::Bytes;
use zeroize::Zeroizing;

use crate::id::AgentId;
use crate::seal::Secret;
use crate::store::{Stored, Table, Tag, Txn};
use crate::wire::{Digest, Note};
use crate::{Identity, codec, limits};

const CONTEXT: &[u8] = b"keepsake";
const LEAST_BYTES: usize = 1024;
/// What the length of the list may take.
const COUNT_BYTES: usize = 4;

/// Our friends' keepsakes. Linking reads only the digest.
const KEPT: Table<AgentId, Bytes> = Table::new(Tag::Keepsakes);
const DIGESTS: Table<AgentId, Digest> = Table::new(Tag::KeepsakeDigests);

pub(crate) fn seal(txn: &Txn<'_>, identity: &Identity) -> Stored<Bytes> {
    let (mut notes, mut bytes) = (Vec::new(), Secret::OVERHEAD + COUNT_BYTES);
    for note in super::all(txn) {
        let note = note?;
        bytes += note.size();
        if bytes > limits::KEEPSAKE_BYTES {
            break;
        }
        notes.push(note);
    }
    let mut plain = Zeroizing::new(codec::encode(&notes));
    let length = (plain.len() + Secret::OVERHEAD).next_power_of_two().max(LEAST_BYTES);
    plain.resize(length - Secret::OVERHEAD, 0);
    Ok(Secret::for_keepsakes(identity).seal_repeatably(CONTEXT, &plain))
}

pub(crate) fn open(identity: &Identity, sealed: &[u8]) -> Option<Vec<Note>> {
    codec::decode(&Secret::for_keepsakes(identity).open(CONTEXT, sealed)?)
}

pub(crate) fn digest(sealed: &[u8]) -> Digest {
    blake3::derive_key("cordial v1 keepsake digest", sealed)
}

pub(crate) fn kept(txn: &Txn<'_>, friend: AgentId) -> Stored<Option<Bytes>> {
    KEPT.get(txn, &friend)
}

pub(crate) fn kept_digest(txn: &Txn<'_>, friend: AgentId) -> Stored<Option<Digest>> {
    DIGESTS.get(txn, &friend)
}

pub(crate) fn keep(txn: &mut Txn<'_>, friend: AgentId, sealed: &Bytes) {
    KEPT.put(txn, &friend, sealed);
    DIGESTS.put(txn, &friend, &digest(sealed));
}

pub(crate) fn discard(txn: &mut Txn<'_>, friend: AgentId) {
    KEPT.remove(txn, &friend);
    DIGESTS.remove(txn, &friend);
}
