//! What a person has decided or seen, and nobody else is told: nicknames, mutes, blocks, read marks,
//! and where their friends and groups are.
//!
//! Notes are on no chain. Each is a register in which the highest rank wins, so any two sets of them
//! merge, in any order, and nothing records what a note said before. They pass between one's own
//! devices on a link, and by way of friends in a [`keepsake`].

mod effects;
pub(crate) mod keepsake;
pub(crate) mod leads;
pub(crate) mod marks;

use std::marker::PhantomData;

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::effects::{apply, merge};
use crate::context::Context;
use crate::id::{AgentId, ChainId, DeviceId, SpaceId};
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::wire::Note;
use crate::{Address, codec};

const NOTES: Table<(u8, Bytes), (u64, Bytes)> = Table::new(Tag::Notes);

// The numbers are part of the format. A keepsake that is too large loses the highest first.
pub(crate) const BLOCKED: Kind<AgentId, bool> = Kind::new(0);
pub(crate) const ECHO_RESPONSES: Kind<(), Option<bool>> = Kind::new(1);
const GROUP_LEADS: Kind<SpaceId, Vec<(AgentId, Vec<Address>)>> = Kind::new(2);
pub(crate) const MUTED: Kind<AgentId, bool> = Kind::new(3);
pub(crate) const NICKNAME: Kind<AgentId, Option<String>> = Kind::new(4);
pub(crate) const VERIFIED: Kind<AgentId, bool> = Kind::new(5);
const FRIEND_LEAD: Kind<AgentId, Vec<Address>> = Kind::new(6);
pub(crate) const CHAT_MUTED: Kind<SpaceId, bool> = Kind::new(7);
/// It is kept out of the list while we are not in it.
pub(crate) const CHAT_HIDDEN: Kind<SpaceId, bool> = Kind::new(8);
pub(crate) const DEVICE_NAME: Kind<DeviceId, String> = Kind::new(9);
/// It is neither listed nor dialled.
pub(crate) const DEVICE_FORGOTTEN: Kind<DeviceId, bool> = Kind::new(10);
pub(crate) const NOTIFIED: Kind<ChainId, Timestamp> = Kind::new(200);
pub(crate) const READ: Kind<(SpaceId, AgentId, DeviceId), Timestamp> = Kind::new(201);

/// The notes that say a `V` of an `S`.
pub(crate) struct Kind<S, V>(u8, PhantomData<fn() -> (S, V)>);

impl<S, V> Kind<S, V>
where
    S: Serialize + DeserializeOwned,
    V: Serialize + DeserializeOwned + Default + PartialEq,
{
    const fn new(number: u8) -> Self {
        Self(number, PhantomData)
    }

    pub(crate) fn get(&self, txn: &Txn<'_>, subject: &S) -> Stored<V> {
        Ok(self.ranked(txn, subject)?.unwrap_or_default().1)
    }

    fn ranked(&self, txn: &Txn<'_>, subject: &S) -> Stored<Option<(u64, V)>> {
        let note = NOTES.get(txn, &(self.0, codec::encode(subject).into()))?;
        Ok(note.and_then(|(rank, value)| Some((rank, codec::decode(&value)?))))
    }

    /// Each subject, and when it was last noted.
    pub(crate) fn times(&self, txn: &Txn<'_>) -> Stored<Vec<(S, Timestamp)>> {
        let timed = |((_, subject), (rank, _)): ((u8, Bytes), (u64, Bytes))| {
            Some((codec::decode(&subject)?, Timestamp::from_millis(rank)))
        };
        NOTES.scan(txn, self.0).filter_map(|entry| entry.map(timed).transpose()).collect()
    }

    /// Notes `value`, unless that holds already. It wins even if the clock has stepped back.
    pub(crate) fn set(&self, cx: &mut Context<'_>, subject: &S, value: &V) -> Stored<()> {
        let (rank, old) = self.ranked(&cx.txn, subject)?.unwrap_or_default();
        if old == *value {
            return Ok(());
        }
        let note = self.note(subject, cx.now.wall.as_millis().max(rank.saturating_add(1)), value);
        write(cx, &note)?;
        apply(cx, &note)
    }

    fn note(&self, subject: &S, rank: u64, value: &V) -> Note {
        let (subject, value) = (codec::encode(subject).into(), codec::encode(value).into());
        Note { kind: self.0, subject, rank, value }
    }

    /// What `note` says, if it is of this kind.
    fn read(&self, note: &Note) -> Option<(S, V)> {
        let note = Some(note).filter(|note| note.kind == self.0)?;
        codec::decode(&note.subject).zip(codec::decode(&note.value))
    }
}

/// Keeps a note if it wins, and says whether it does.
fn write(cx: &mut Context<'_>, note: &Note) -> Stored<bool> {
    let (key, new) = ((note.kind, note.subject.clone()), (note.rank, note.value.clone()));
    let wins = NOTES.get(&cx.txn, &key)?.is_none_or(|old| old < new);
    if wins {
        NOTES.put(&mut cx.txn, &key, &new);
        cx.noted.push(note.clone());
    }
    Ok(wins)
}

/// Every note, by kind.
pub(crate) fn all<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = Stored<Note>> {
    let note = |((kind, subject), (rank, value))| Note { kind, subject, rank, value };
    NOTES.scan(txn, ()).map(move |entry| entry.map(note))
}

impl Note {
    /// No less than the bytes that this takes in a list.
    pub(crate) fn size(&self) -> usize {
        const KIND_RANK_AND_LENGTHS: usize = 1 + 10 + 2 * 3;
        self.subject.len() + self.value.len() + KIND_RANK_AND_LENGTHS
    }

    pub(crate) fn is_read_mark(&self) -> bool {
        [NOTIFIED.0, READ.0].contains(&self.kind)
    }
}
