//! What people say of themselves. The latest profile wins, however it came.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Body, follow, name};
use crate::block::{Block, RawBlock, Strict};
use crate::codec;
use crate::context::Context;
use crate::error::{self, Error};
use crate::files::FileRef;
use crate::files::ledger::{self, Holder, Source};
use crate::id::{AgentId, BlockId, FileId, Prefix, Topic};
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view::Party;
use crate::{Changes, limits};

const PROFILES: Table<AgentId, Profile> = Table::new(Tag::Profiles);

#[derive(Serialize, Deserialize)]
pub(crate) struct Profile {
    /// What they call themselves.
    pub(crate) name: String,
    /// What the reader calls them. It must never be sent to anyone.
    pub(crate) nickname: Option<String>,
    pub(crate) about: String,
    picture: Option<FileRef>,
    /// The block that says so, which echoes carry. A name from an invite has none.
    signed: Option<(Timestamp, BlockId, RawBlock)>,
}

/// What to change in one's own profile. What is `None` stays.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProfileChange {
    /// The new name.
    pub name: Option<String>,
    /// The new description.
    pub about: Option<String>,
    /// The new picture, which the driver already holds.
    pub picture: Option<FileRef>,
    /// Whether to take the old picture away.
    #[serde(default)]
    pub drop_picture: bool,
}

impl ProfileChange {
    /// A change of name alone.
    pub fn name(name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..Self::default() }
    }

    /// A change of description alone.
    pub fn about(about: impl Into<String>) -> Self {
        Self { about: Some(about.into()), ..Self::default() }
    }

    /// A new picture alone, or without one, taking the old one away.
    pub fn picture(picture: Option<FileRef>) -> Self {
        Self { picture, drop_picture: true, ..Self::default() }
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            name: name::UNKNOWN.into(),
            nickname: None,
            about: String::new(),
            picture: None,
            signed: None,
        }
    }
}

impl Profile {
    pub(crate) fn shown_name(&self) -> &str {
        self.nickname.as_ref().unwrap_or(&self.name)
    }

    /// All that they can be asked for by.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.nickname.as_deref().into_iter().chain([&*self.name])
    }

    /// Their picture, once it has come.
    pub(crate) fn shown_picture(&self, txn: &Txn<'_>) -> Stored<Option<FileId>> {
        let Some(FileRef { id, .. }) = self.picture else { return Ok(None) };
        Ok(ledger::is_whole(txn, id)?.then_some(id))
    }

    pub(crate) fn into_block(self) -> Option<RawBlock> {
        self.signed.map(|(.., block)| block)
    }

    fn version(&self) -> Option<(Timestamp, BlockId)> {
        self.signed.as_ref().map(|(time, id, _)| (*time, *id))
    }
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> Stored<Profile> {
    PROFILES.get_or_default(txn, &agent)
}

pub(crate) fn is_known(txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
    PROFILES.contains(txn, &agent)
}

/// `agent`'s name, told apart from anyone else's here.
pub(crate) fn label(txn: &Txn<'_>, agent: AgentId) -> Stored<String> {
    name::label(txn, agent, get(txn, agent)?.shown_name())
}

pub(crate) fn party(txn: &Txn<'_>, me: AgentId, id: AgentId) -> Stored<Party> {
    Ok(Party { id, label: label(txn, id)?, me: id == me })
}

/// The name that `block` gives its author, if it is a profile.
pub(crate) fn name_in(block: &Block) -> Option<String> {
    let Body::Profile { name, .. } = Body::of(block)? else { return None };
    Some(name::tidy(&name))
}

/// Takes a profile that came on `via`, where its picture may be had too.
pub(crate) fn apply(cx: &mut Context<'_>, block: &Block, via: Topic) -> Stored<()> {
    let Some(Body::Profile { name, about, picture }) = Body::of(block) else { return Ok(()) };
    let (agent, time) = (block.author(), block.header().time);
    let old = get(&cx.txn, agent)?;
    if old.version() >= Some((time, block.id())) {
        return Ok(());
    }
    let (nickname, signed) = (old.nickname.clone(), Some((time, block.id(), block.raw().clone())));
    put(
        &mut cx.txn,
        agent,
        &old,
        &Profile { name: name::tidy(&name), nickname, about, picture, signed },
    );
    cx.changes |= Changes::ALL;
    ledger::claim(cx, Holder::Profile(agent), via, picture.as_slice())?;
    picture
        .map_or(Ok(()), |file| ledger::want(cx, file.id, Source { bytes: file.stored_size(), via }))
}

/// Takes a profile that came inside another block, if it is signed by the one `whose` it should be.
pub(crate) fn take(
    cx: &mut Context<'_>,
    whose: AgentId,
    profile: Option<RawBlock>,
    via: Topic,
) -> Stored<()> {
    let known = get(&cx.txn, whose)?.version().map(|(_, id)| id);
    match profile
        .filter(|profile| Some(profile.id()) != known)
        .map(|profile| profile.verify(&Strict))
    {
        Some(Ok(profile)) if profile.author() == whose => apply(cx, &profile, via),
        _ => Ok(()),
    }
}

/// Notes the name that someone was introduced by, to use until their profile arrives.
pub(crate) fn introduce(txn: &mut Txn<'_>, agent: AgentId, name: &str) -> Stored<()> {
    let old = get(txn, agent)?;
    if old.signed.is_none() {
        let (name, nickname) = (name::tidy(name), old.nickname.clone());
        put(txn, agent, &old, &Profile { name, nickname, ..Profile::default() });
    }
    Ok(())
}

/// Takes what an `entry` of a damaged store's table says, for it may have come in no block held.
pub(crate) fn salvage(cx: &mut Context<'_>, (key, value): (&[u8], &[u8])) -> Stored<()> {
    match (codec::decode(&key[1..]), codec::decode(value)) {
        (Some(agent), Some(Profile { signed: None, name, .. })) => {
            introduce(&mut cx.txn, agent, &name)
        }
        (Some(agent), Some(old)) => take(cx, agent, old.into_block(), Topic::public(agent)),
        _ => Ok(()),
    }
}

pub(crate) fn set_nickname(
    txn: &mut Txn<'_>,
    agent: AgentId,
    nickname: Option<String>,
) -> Stored<()> {
    let old = get(txn, agent)?;
    let new = Profile { nickname, ..get(txn, agent)? };
    put(txn, agent, &old, &new);
    Ok(())
}

fn put(txn: &mut Txn<'_>, agent: AgentId, old: &Profile, new: &Profile) {
    name::rename(txn, agent, old.names(), new.names());
    PROFILES.put(txn, &agent, new);
}

/// The block that makes this change to `me`'s profile, with its time, unless it changes nothing.
pub(crate) fn change(
    txn: &Txn<'_>,
    me: AgentId,
    change: &ProfileChange,
    now: Timestamp,
) -> Result<Option<(Body, Timestamp)>, Error> {
    let old = get(txn, me)?;
    if old.signed.is_none() && change.name.is_none() {
        let why = "your profile has not come back from your friends yet";
        return Err(Error::Invalid(why.into()));
    }
    let name = change.name.as_deref().map_or_else(|| Ok(old.name.clone()), name::check_name)?;
    let about = change.about.as_deref().map_or(&*old.about, str::trim).to_owned();
    Error::unless_within(
        about.chars().count(),
        "a description",
        limits::ABOUT_CHARS,
        "characters",
    )?;
    let picture = change.picture.or(old.picture.filter(|_| !change.drop_picture));
    picture.iter().try_for_each(FileRef::check_as_thumbnail)?;
    if old.signed.is_some() && (&name, &about, picture) == (&old.name, &old.about, old.picture) {
        return Ok(None);
    }
    let time = old.version().map_or(now, |(last, _)| now.max(last.just_after()));
    Ok(Some((Body::Profile { name, about, picture }, time)))
}

/// Everyone known here in whose names `matches` finds something.
pub(crate) fn search(txn: &Txn<'_>, matches: impl Fn(&str) -> bool) -> Stored<BTreeSet<AgentId>> {
    let found = name::all(txn).filter(|entry| !matches!(entry, Ok((name, _)) if !matches(name)));
    found.map(|entry| entry.map(|(_, agent)| agent)).collect()
}

/// The person whom `given` stands for: an id, a name, a label, or the start of an id.
pub(crate) fn resolve(txn: &Txn<'_>, me: AgentId, given: &str) -> Result<AgentId, Error> {
    if let Ok(id) = given.parse() {
        return Ok(id);
    }
    let mut candidates = name::bearers(txn, given)?;
    if let Some(prefix) = Prefix::parse(given) {
        // Two are enough to show that a prefix is ambiguous.
        for entry in PROFILES.scan_from(txn, (), &AgentId::from_bytes(prefix.lowest)).take(2) {
            candidates.push(entry.map(|(agent, profile)| (agent, profile.name))?);
        }
        candidates.extend(
            follow::ever_followed_by(txn, me)?.into_iter().map(|agent| (agent, String::new())),
        );
    }
    let candidates = candidates.iter().map(|(agent, name)| (*agent, name.as_str()));
    error::only(name::matching(candidates, given), "person", given)
}
