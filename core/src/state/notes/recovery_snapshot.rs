//! The recovery snapshot: a person's notes, sealed to themselves, which each of their friends
//! keeps.
//!
//! A snapshot depends only on the notes. So two devices with the same notes produce the same bytes,
//! and do not keep replacing each other's snapshots. Its length is padded to a power of two, to
//! reveal little about the notes.
//!
//! So that the bytes always match, a snapshot has no optional fields, and is the same in every
//! format version. It is extended by adding kinds of note, which older versions keep unchanged. After a
//! lock-out it begins with the generation whose key seals it.

use bytes::Bytes;
use zeroize::Zeroizing;

use crate::format::id::AgentId;
use crate::format::identity::Identity;
use crate::format::seal::Secret;
use crate::format::succession::Generation;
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
    let generation = identity.generation();
    let prefix = Some(generation.0.to_be_bytes()).filter(|_| generation != Generation::FIRST);
    let prefix = prefix.as_ref().map_or(&[][..], |bytes| bytes);
    let overhead = prefix.len() + Secret::OVERHEAD;
    let (mut notes, mut bytes) = (Vec::new(), overhead + COUNT_BYTES);
    for note in super::all(txn) {
        let note = note?;
        bytes += note.size();
        if bytes > limits::RECOVERY_SNAPSHOT_BYTES {
            break;
        }
        notes.push(note);
    }
    let mut plain = Zeroizing::new(codec::encode(&notes));
    let length = (plain.len() + overhead).next_power_of_two().max(LEAST_BYTES);
    plain.resize(length - overhead, 0);
    let secret =
        Secret::for_recovery_snapshots(identity, generation).expect("it is our own generation");
    Ok([prefix, &secret.seal_repeatably(CONTEXT, &plain)].concat().into())
}

/// The key that sealed a snapshot of ours, and its notes. Of one under an earlier key, it leaves out those that were noted
/// after the last lock-out, as a thief's would be.
pub(crate) fn open(identity: &Identity, sealed: &[u8]) -> Option<(Generation, Vec<Note>)> {
    let open = |generation, sealed| {
        let plain = Secret::for_recovery_snapshots(identity, generation)?.open(CONTEXT, sealed)?;
        let mut notes: Vec<Note> = codec::decode(&plain)?;
        let own = identity.generation();
        notes.retain(|note| generation == own || note.rank <= own.time().as_millis());
        Some((generation, notes))
    };
    let (prefix, rest) = sealed.split_first_chunk()?;
    open(Generation(u64::from_be_bytes(*prefix)), rest).or_else(|| open(Generation::FIRST, sealed))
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
