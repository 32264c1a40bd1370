//! The recovery snapshot: a person's notes, sealed to themselves, which each of their friends
//! keeps.
//!
//! A snapshot depends only on the notes. So two devices with the same notes produce the same bytes,
//! and do not keep replacing each other's snapshots. Its length is padded to a power of two, to
//! reveal little about the notes.
//!
//! So that the bytes always match, a snapshot has no optional fields, and is the same in every
//! format version. It is extended by adding kinds of note, which older versions keep unchanged.

use bytes::Bytes;
use zeroize::Zeroizing;

use crate::format::id::AgentId;
use crate::format::identity::Identity;
use crate::format::seal::Secret;
use crate::format::wire::{Digest, Note};
use crate::format::{codec, limits};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const CONTEXT: &[u8] = b"keepsake";
const LEAST_BYTES: usize = 1024;
/// The most bytes that the list's length prefix can take.
const COUNT_BYTES: usize = 4;

/// Our friends' recovery snapshots. Their digests are stored separately, since setting up a link
/// needs only the digest.
const KEPT: Table<AgentId, Bytes> = Table::new(Tag::RecoverySnapshots);
const DIGESTS: Table<AgentId, Digest> = Table::new(Tag::RecoverySnapshotDigests);

pub(crate) fn seal(txn: &Txn<'_>, identity: &Identity) -> StoreResult<Bytes> {
    let (mut notes, mut bytes) = (Vec::new(), Secret::OVERHEAD + COUNT_BYTES);
    for note in super::all(txn) {
        let note = note?;
        bytes += note.size();
        if bytes > limits::RECOVERY_SNAPSHOT_BYTES {
            break;
        }
        notes.push(note);
    }
    let mut plain = Zeroizing::new(codec::encode(&notes));
    let length = (plain.len() + Secret::OVERHEAD).next_power_of_two().max(LEAST_BYTES);
    plain.resize(length - Secret::OVERHEAD, 0);
    Ok(Secret::for_recovery_snapshots(identity).seal_repeatably(CONTEXT, &plain))
}

pub(crate) fn open(identity: &Identity, sealed: &[u8]) -> Option<Vec<Note>> {
    codec::decode(&Secret::for_recovery_snapshots(identity).open(CONTEXT, sealed)?)
}

pub(crate) fn digest(sealed: &[u8]) -> Digest {
    blake3::derive_key("cordial v1 keepsake digest", sealed)
}

pub(crate) fn kept(txn: &Txn<'_>, friend: AgentId) -> StoreResult<Option<Bytes>> {
    KEPT.get(txn, &friend)
}

pub(crate) fn kept_digest(txn: &Txn<'_>, friend: AgentId) -> StoreResult<Option<Digest>> {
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
