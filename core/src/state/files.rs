//! Which files are needed and by what, which are wanted and for whom, and how much of each is here.
//!
//! A file is kept for as long as something claims it, or it is held for a friend.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::format::changes::Subject;
use crate::format::file::FileRef;
use crate::format::id::{AgentId, FileId, Prefix, SpaceId, Topic};
use crate::format::identity::Identity;
use crate::format::io::Action;
use crate::format::seal::Secret;
use crate::format::time::Timestamp;
use crate::format::view::{DraftOf, Progress};
use crate::format::{codec, limits};
use crate::lace::store::{Bytes, StoreResult, Table, Tag, Txn};
use crate::lace::{self, Slot};
use crate::state::private::expiry;
use crate::state::{Context, Effect};

/// How long we keep trying to fetch a wanted file.
pub(crate) const WANT_LIFETIME: Duration = limits::CARRYING_TIME;
/// The longest chain of relay requests, in which each friend fetches a file for the previous one.
const HOPS: u8 = 3;

const CLAIMS: Table<(FileId, Holder), Claim> = Table::new(Tag::FileClaims);
const CLAIMED: Table<Holder, Vec<(FileId, u64)>> = Table::new(Tag::FilesClaimed);
/// Who wants each file. Our own want lasts until the file arrives, and a friend's until they have
/// collected it.
const WANTS: Table<(FileId, AgentId), Want> = Table::new(Tag::FileWants);
const STATES: Table<FileId, State> = Table::new(Tag::FileStates);
/// The files that the driver has been told to erase since the engine started.
const DISCARDED: Table<FileId, ()> = Table::new(Tag::Discarded);

/// Something that needs files.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Holder {
    Block(Slot),
    Profile(AgentId),
    Draft(DraftOf),
    /// The picture of this group.
    Group(SpaceId),
}

#[derive(Serialize, Deserialize)]
struct Claim {
    source: Source,
    /// The [`FileRef`], sealed for this disk.
    sealed: Bytes,
}

/// The details needed to ask a peer for a file.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Source {
    /// The file's length as it is transferred. No more bytes than this are accepted.
    pub(crate) bytes: u64,
    /// The topic on which the file was mentioned. Peers who share it with us may have the file.
    pub(crate) via: Topic,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Want {
    pub(crate) source: Source,
    pub(crate) until: Timestamp,
    /// How many more times the relay request may be passed from friend to friend.
    pub(crate) hops: u8,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum State {
    Partial(u64),
    Whole,
    /// The file could not be saved, for this reason. It is not fetched until it is asked for again.
    Failed(String),
}

/// Replaces the files that `holder` needs with `files`. A file that loses its last claim is erased.
pub(crate) fn claim(
    cx: &mut Context<'_>,
    holder: Holder,
    via: Topic,
    files: &[FileRef],
) -> StoreResult<()> {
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
            // A draft's file may be about to be claimed by the message that is being sent. If it is
            // not, the driver cleans it up later.
            if !matches!(holder, Holder::Draft(_)) {
                discard(cx, id);
            }
        }
    }
    Ok(())
}

fn discard(cx: &mut Context<'_>, id: FileId) {
    DISCARDED.put(&mut cx.txn, &id, &());
    cx.actions.push(Action::Discard(id));
}

/// Has the driver erase once more what it was told to before it stopped, since it may have been killed first.
pub(crate) fn discard_again(cx: &mut Context<'_>) -> StoreResult<()> {
    for (id, ()) in DISCARDED.scan(&cx.txn, ()).collect::<StoreResult<Vec<_>>>()? {
        DISCARDED.remove(&mut cx.txn, &id);
        cx.actions.extend((!is_needed(&cx.txn, id)?).then_some(Action::Discard(id)));
    }
    Ok(())
}

/// The files that `holder` needs, with their lengths.
pub(crate) fn claimed_by(txn: &Txn<'_>, holder: Holder) -> StoreResult<Vec<(FileId, u64)>> {
    CLAIMED.get_or_default(txn, &holder)
}

/// The blocks that need any file.
pub(crate) fn blocks_with_claims(txn: &Txn<'_>) -> StoreResult<Vec<Slot>> {
    let slot = |(holder, _)| if let Holder::Block(slot) = holder { Some(slot) } else { None };
    CLAIMED.scan(txn, ()).filter_map(|entry| entry.map(slot).transpose()).collect()
}

/// Where to fetch a file, if anything claims it. The greatest claimed length wins, so that a false
/// claim cannot truncate someone else's file.
pub(crate) fn source(txn: &Txn<'_>, id: FileId) -> StoreResult<Option<Source>> {
    let mut sources = CLAIMS.scan(txn, id).map(|entry| Ok(entry?.1.source));
    sources.try_fold(None, |longest: Option<Source>, source: StoreResult<_>| {
        Ok(longest.into_iter().chain([source?]).max_by_key(|source| source.bytes))
    })
}

/// When the last message that has a file disappears, if all of them do.
pub(crate) fn kept_until(txn: &Txn<'_>, id: FileId) -> StoreResult<Option<Timestamp>> {
    let mut deadlines = Vec::new();
    for entry in CLAIMS.scan(txn, id) {
        let ((_, Holder::Block(slot)), _) = entry? else { return Ok(None) };
        let Some(deadline) = expiry::deadline(txn, &lace::load(txn, slot)?)? else {
            return Ok(None);
        };
        deadlines.push(deadline);
    }
    Ok(deadlines.into_iter().max())
}

/// All that needs a file, each with what it says of the file.
pub(crate) fn claims(txn: &Txn<'_>, id: FileId) -> StoreResult<Vec<(Holder, Source)>> {
    CLAIMS
        .scan(txn, id)
        .map(|entry| entry.map(|((_, holder), claim)| (holder, claim.source)))
        .collect()
}

/// Erases a file that is still claimed. It can be fetched again.
pub(crate) fn let_go(cx: &mut Context<'_>, id: FileId) {
    STATES.remove(&mut cx.txn, &id);
    cx.actions.push(Action::Discard(id));
    cx.changes.note(Subject::Messages);
}

/// The topics on which anything needs a file.
pub(crate) fn topics(txn: &Txn<'_>, id: FileId) -> StoreResult<BTreeSet<Topic>> {
    CLAIMS.scan(txn, id).map(|entry| Ok(entry?.1.source.via)).collect()
}

fn is_claimed(txn: &Txn<'_>, id: FileId) -> StoreResult<bool> {
    Ok(CLAIMS.scan(txn, id).next().transpose()?.is_some())
}

/// The references to a file that its claims hold, with those that include a key first.
pub(crate) fn refs(txn: &Txn<'_>, identity: &Identity, id: FileId) -> StoreResult<Vec<FileRef>> {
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

/// Up to two claimed files whose ids have `prefix`. Two are enough to show that it is ambiguous.
pub(crate) fn with_prefix(txn: &Txn<'_>, prefix: Prefix) -> StoreResult<BTreeSet<FileId>> {
    let mut ids = BTreeSet::new();
    for entry in CLAIMS.scan_to_end(txn, FileId::from_bytes(prefix.lowest)) {
        let ((id, _), _) = entry?;
        if ids.len() > 1 || !prefix.matches(id.as_bytes()) {
            break;
        }
        ids.insert(id);
    }
    Ok(ids)
}

/// Marks a file as wanted by us, unless we already have all of it.
pub(crate) fn want(cx: &mut Context<'_>, id: FileId, source: Source) -> StoreResult<()> {
    if is_whole(&cx.txn, id)? {
        return Ok(());
    }
    let earlier = WANTS.get(&cx.txn, &(id, cx.me))?.map(|want| want.source);
    let source = earlier.filter(|earlier| earlier.bytes > source.bytes).unwrap_or(source);
    want_for(cx, id, cx.me, Want { source, until: cx.now.wall + WANT_LIFETIME, hops: HOPS });
    Ok(())
}

pub(crate) fn want_for(cx: &mut Context<'_>, id: FileId, agent: AgentId, want: Want) {
    WANTS.put(&mut cx.txn, &(id, agent), &Want { hops: want.hops.min(HOPS), ..want });
    cx.effects.files_wanted.push(id);
}

/// Removes `agent`'s want of a file. If the file was held only for them, it is erased.
pub(crate) fn end_want(cx: &mut Context<'_>, id: FileId, agent: AgentId) -> StoreResult<()> {
    if WANTS.contains(&cx.txn, &(id, agent))? {
        WANTS.remove(&mut cx.txn, &(id, agent));
        if !is_needed(&cx.txn, id)? {
            STATES.remove(&mut cx.txn, &id);
            discard(cx, id);
        }
    }
    Ok(())
}

pub(crate) fn wants_of(txn: &Txn<'_>, id: FileId) -> StoreResult<Vec<(AgentId, Want)>> {
    WANTS.scan(txn, id).map(|entry| entry.map(|((_, agent), want)| (agent, want))).collect()
}

pub(crate) fn wants(txn: &Txn<'_>) -> StoreResult<Vec<((FileId, AgentId), Want)>> {
    WANTS.scan(txn, ()).collect()
}

/// The want to use when fetching a file. There is none if the file is complete, has failed or is
/// not wanted.
pub(crate) fn pending(txn: &Txn<'_>, id: FileId) -> StoreResult<Option<Want>> {
    if matches!(STATES.get(txn, &id)?, Some(State::Whole | State::Failed(_))) {
        return Ok(None);
    }
    let wants = wants_of(txn, id)?.into_iter().map(|(_, want)| want);
    Ok(wants.max_by_key(|want| (want.hops, want.source.bytes)))
}

pub(crate) fn is_needed(txn: &Txn<'_>, id: FileId) -> StoreResult<bool> {
    Ok(is_claimed(txn, id)? || !wants_of(txn, id)?.is_empty())
}

pub(crate) fn is_whole(txn: &Txn<'_>, id: FileId) -> StoreResult<bool> {
    Ok(matches!(STATES.get(txn, &id)?, Some(State::Whole)))
}

pub(crate) fn all_whole(txn: &Txn<'_>) -> StoreResult<Vec<FileId>> {
    let whole = |(id, state)| matches!(state, State::Whole).then_some(id);
    STATES.scan(txn, ()).filter_map(|entry| entry.map(whole).transpose()).collect()
}

pub(crate) fn set_state(cx: &mut Context<'_>, id: FileId, state: &State) -> StoreResult<()> {
    STATES.put(&mut cx.txn, &id, state);
    cx.changes.note(Subject::Messages);
    if let State::Whole = state {
        // The file may be somebody's profile picture.
        cx.changes.note(Subject::People);
        end_want(cx, id, cx.me)?;
    }
    Ok(())
}

pub(crate) fn progress(txn: &Txn<'_>, me: AgentId, id: FileId) -> StoreResult<Progress> {
    Ok(match STATES.get(txn, &id)? {
        Some(State::Whole) => Progress::Here,
        Some(State::Failed(cause)) => Progress::Failed { cause },
        _ if !WANTS.contains(txn, &(id, me))? => Progress::Absent,
        Some(State::Partial(received)) => Progress::Coming { received },
        None => Progress::Coming { received: 0 },
    })
}

/// Notes that the driver has the whole of each of these files.
pub(crate) fn mark_whole(
    cx: &mut Context<'_>,
    ids: impl IntoIterator<Item = FileId>,
) -> StoreResult<()> {
    for id in ids {
        set_state(cx, id, &State::Whole)?;
        cx.effects.queue.push_back(Effect::FileWhole(id));
    }
    Ok(())
}
