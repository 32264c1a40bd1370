//! Which files are needed and by what, which are wanted and for whom, and how much of each is here.
//!
//! A file is kept for as long as something claims it, or it is held for a friend.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::FileRef;
use crate::context::Context;
use crate::engine::Action;
use crate::id::{AgentId, FileId, Prefix, Topic};
use crate::identity::Identity;
use crate::lace::Slot;
use crate::seal::Secret;
use crate::store::{Bytes, Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view::{DraftOf, Progress};
use crate::{codec, limits};

/// How long a file is wanted for.
pub(crate) const PATIENCE: Duration = limits::CARRYING_TIME;
/// How many friends in a row may be asked to fetch a file for the one before.
const HOPS: u8 = 3;

const CLAIMS: Table<(FileId, Holder), Claim> = Table::new(Tag::FileClaims);
const CLAIMED: Table<Holder, Vec<(FileId, u64)>> = Table::new(Tag::FilesClaimed);
/// For us until it has come, and for a friend until they have it.
const WANTS: Table<(FileId, AgentId), Want> = Table::new(Tag::FileWants);
const STATES: Table<FileId, State> = Table::new(Tag::FileStates);

/// Something that needs files.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Holder {
    Block(Slot),
    Profile(AgentId),
    Draft(DraftOf),
}

#[derive(Serialize, Deserialize)]
struct Claim {
    source: Source,
    /// The [`FileRef`], sealed for this disk.
    sealed: Bytes,
}

/// What it takes to ask for a file.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Source {
    /// Its length as it travels. No more is taken.
    pub(crate) bytes: u64,
    /// Whoever shares this topic with us may have it.
    pub(crate) via: Topic,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Want {
    pub(crate) source: Source,
    pub(crate) until: Timestamp,
    /// How many more friends in a row may be asked to fetch it.
    pub(crate) hops: u8,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum State {
    Partial(u64),
    Whole,
    /// It could not be saved, for this reason, and waits to be asked for again.
    Failed(String),
}

/// Makes `files` all that `holder` needs. What nothing needs any more is erased.
pub(crate) fn claim(
    cx: &mut Context<'_>,
    holder: Holder,
    via: Topic,
    files: &[FileRef],
) -> Stored<()> {
    let before = claimed_by(&cx.txn, holder)?;
    for file in files {
        let (source, plain) = (Source { bytes: file.stored_size(), via }, codec::encode(file));
        let sealed = Secret::for_disk(&cx.identity).seal(cx.rng, file.id.as_bytes(), &plain);
        CLAIMS.put(&mut cx.txn, &(file.id, holder), &Claim { source, sealed });
    }
    if !files.is_empty() {
        let claimed = files.iter().map(|file| (file.id, file.stored_size())).collect();
        CLAIMED.put(&mut cx.txn, &holder, &claimed);
    } else if !before.is_empty() {
        CLAIMED.remove(&mut cx.txn, &holder);
    }
    for (id, _) in before.into_iter().filter(|(id, _)| files.iter().all(|file| file.id != *id)) {
        CLAIMS.remove(&mut cx.txn, &(id, holder));
        if !is_claimed(&cx.txn, id)? {
            for (agent, _) in wants_of(&cx.txn, id)? {
                WANTS.remove(&mut cx.txn, &(id, agent));
            }
            STATES.remove(&mut cx.txn, &id);
            // A draft's file may be on its way into a message. If not, the driver sweeps it up.
            if !matches!(holder, Holder::Draft(_)) {
                cx.actions.push(Action::Discard(id));
            }
        }
    }
    Ok(())
}

/// The files that `holder` needs, with their lengths.
pub(crate) fn claimed_by(txn: &Txn<'_>, holder: Holder) -> Stored<Vec<(FileId, u64)>> {
    CLAIMED.get_or_default(txn, &holder)
}

/// Where a file may be had, if anything needs it. No claim can shorten another's file.
pub(crate) fn source(txn: &Txn<'_>, id: FileId) -> Stored<Option<Source>> {
    let mut sources = CLAIMS.scan(txn, id).map(|entry| Ok(entry?.1.source));
    sources.try_fold(None, |longest: Option<Source>, source: Stored<_>| {
        Ok(longest.into_iter().chain([source?]).max_by_key(|source| source.bytes))
    })
}

/// The topics on which anything needs a file.
pub(crate) fn topics(txn: &Txn<'_>, id: FileId) -> Stored<BTreeSet<Topic>> {
    CLAIMS.scan(txn, id).map(|entry| Ok(entry?.1.source.via)).collect()
}

fn is_claimed(txn: &Txn<'_>, id: FileId) -> Stored<bool> {
    Ok(CLAIMS.scan(txn, id).next().transpose()?.is_some())
}

/// The ways to read a file that claims on it give, those with a key first.
pub(crate) fn refs(txn: &Txn<'_>, identity: &Identity, id: FileId) -> Stored<Vec<FileRef>> {
    let mut refs: Vec<FileRef> = Vec::new();
    for entry in CLAIMS.scan(txn, id) {
        let plain = Secret::for_disk(identity).open(id.as_bytes(), &entry?.1.sealed);
        refs.push(
            plain
                .and_then(|plain| codec::decode(&plain))
                .ok_or_else(|| Tag::FileClaims.damaged())?,
        );
    }
    refs.sort_by_key(|file| file.key.is_none());
    refs.dedup();
    Ok(refs)
}

/// Two of the needed files whose ids have `prefix`, which is enough to show it to be ambiguous.
pub(crate) fn with_prefix(txn: &Txn<'_>, prefix: Prefix) -> Stored<BTreeSet<FileId>> {
    let mut ids = BTreeSet::new();
    for entry in CLAIMS.scan_after(txn, FileId::from_bytes(prefix.lowest)) {
        let ((id, _), _) = entry?;
        if ids.len() > 1 || !prefix.matches(id.as_bytes()) {
            break;
        }
        ids.insert(id);
    }
    Ok(ids)
}

/// Wants a file for ourselves, unless it is here.
pub(crate) fn want(cx: &mut Context<'_>, id: FileId, source: Source) -> Stored<()> {
    if is_whole(&cx.txn, id)? {
        return Ok(());
    }
    let earlier = WANTS.get(&cx.txn, &(id, cx.me))?.map(|want| want.source);
    let source = earlier.filter(|earlier| earlier.bytes > source.bytes).unwrap_or(source);
    want_for(cx, id, cx.me, Want { source, until: cx.now.wall + PATIENCE, hops: HOPS });
    Ok(())
}

pub(crate) fn want_for(cx: &mut Context<'_>, id: FileId, agent: AgentId, want: Want) {
    WANTS.put(&mut cx.txn, &(id, agent), &Want { hops: want.hops.min(HOPS), ..want });
    cx.wanted.push(id);
}

/// `agent` wants a file no longer. If it was held only for them, it is erased.
pub(crate) fn end_want(cx: &mut Context<'_>, id: FileId, agent: AgentId) -> Stored<()> {
    if WANTS.contains(&cx.txn, &(id, agent))? {
        WANTS.remove(&mut cx.txn, &(id, agent));
        if !is_needed(&cx.txn, id)? {
            STATES.remove(&mut cx.txn, &id);
            cx.actions.push(Action::Discard(id));
        }
    }
    Ok(())
}

pub(crate) fn wants_of(txn: &Txn<'_>, id: FileId) -> Stored<Vec<(AgentId, Want)>> {
    WANTS.scan(txn, id).map(|entry| entry.map(|((_, agent), want)| (agent, want))).collect()
}

pub(crate) fn wants(txn: &Txn<'_>) -> Stored<Vec<((FileId, AgentId), Want)>> {
    WANTS.scan(txn, ()).collect()
}

/// The want that a file is to be fetched by, if it is to be.
pub(crate) fn pending(txn: &Txn<'_>, id: FileId) -> Stored<Option<Want>> {
    if matches!(STATES.get(txn, &id)?, Some(State::Whole | State::Failed(_))) {
        return Ok(None);
    }
    let wants = wants_of(txn, id)?.into_iter().map(|(_, want)| want);
    Ok(wants.max_by_key(|want| (want.hops, want.source.bytes)))
}

pub(crate) fn is_needed(txn: &Txn<'_>, id: FileId) -> Stored<bool> {
    Ok(is_claimed(txn, id)? || !wants_of(txn, id)?.is_empty())
}

pub(crate) fn is_whole(txn: &Txn<'_>, id: FileId) -> Stored<bool> {
    Ok(matches!(STATES.get(txn, &id)?, Some(State::Whole)))
}

pub(crate) fn all_whole(txn: &Txn<'_>) -> Stored<Vec<FileId>> {
    let whole = |(id, state)| matches!(state, State::Whole).then_some(id);
    STATES.scan(txn, ()).filter_map(|entry| entry.map(whole).transpose()).collect()
}

pub(crate) fn set_state(cx: &mut Context<'_>, id: FileId, state: &State) -> Stored<()> {
    STATES.put(&mut cx.txn, &id, state);
    cx.changes.messages = true;
    if let State::Whole = state {
        // It may be somebody's picture.
        cx.changes.people = true;
        end_want(cx, id, cx.me)?;
    }
    Ok(())
}

pub(crate) fn progress(txn: &Txn<'_>, me: AgentId, id: FileId) -> Stored<Progress> {
    Ok(match STATES.get(txn, &id)? {
        Some(State::Whole) => Progress::Here,
        Some(State::Failed(cause)) => Progress::Failed { cause },
        _ if !WANTS.contains(txn, &(id, me))? => Progress::Absent,
        Some(State::Partial(received)) => Progress::Coming { received },
        None => Progress::Coming { received: 0 },
    })
}
