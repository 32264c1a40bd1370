//! People's profiles. The latest profile wins, whether it arrived on its author's chain or inside
//! another block.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{name, renaming};
use crate::format::block::{Block, Header, RawBlock, Strict};
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::error::{Error, Invalid};
use crate::format::file::FileRef;
use crate::format::id::{AgentId, BlockId, FileId, Space, Topic};
use crate::format::succession::Generation;
use crate::format::time::Timestamp;
use crate::format::view::Party;
use crate::format::{codec, limits};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::Context;
use crate::state::files::{self, Holder};
use crate::state::given::{Fit, Given};
use crate::state::lock_out::{gate, roots};

const PROFILES: Table<AgentId, Profile> = Table::new(Tag::Profiles);

#[derive(Serialize, Deserialize)]
pub(crate) struct Profile {
    /// What they call themselves.
    pub(crate) name: String,
    /// What the user calls them. It must never be sent to anyone else.
    pub(crate) nickname: Option<String>,
    pub(crate) about: String,
    picture: Option<FileRef>,
    /// The signed profile block, which echoes carry, with its time and id. There is none if the
    /// name came from an invite.
    signed: Option<(Timestamp, BlockId, RawBlock)>,
}

/// A change to the user's own profile. Fields that are `None` are left as they are.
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

    /// A change of picture alone. `None` removes the old picture.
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

    /// The names by which the person can be looked up: their nickname, if any, and their own name.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.nickname.as_deref().into_iter().chain([&*self.name])
    }

    /// Their picture, once it has come.
    pub(crate) fn shown_picture(&self, txn: &Txn<'_>) -> StoreResult<Option<FileId>> {
        let Some(FileRef { id, .. }) = self.picture else { return Ok(None) };
        Ok(files::is_whole(txn, id)?.then_some(id))
    }

    pub(crate) fn into_block(self) -> Option<RawBlock> {
        self.signed.map(|(.., block)| block)
    }

    /// Which working key signed it.
    pub(crate) fn generation(&self) -> Generation {
        let header = self.signed.as_ref().and_then(|(.., block)| Header::read(&block.header));
        Generation::of(header.and_then(|header| header.succession).as_deref())
    }

    pub(super) fn version(&self) -> Option<(Timestamp, BlockId)> {
        self.signed.as_ref().map(|(time, id, _)| (*time, *id))
    }
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Profile> {
    let profile = stored(txn, agent)?;
    let nickname = profile.nickname.filter(|it| !crate::format::text::is_blank(it));
    Ok(Profile { name: name::visible(profile.name), nickname, ..profile })
}

/// The profile as it is stored. Unlike [`get`], this does not replace names that would display as
/// blank.
fn stored(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Profile> {
    PROFILES.get_or_default(txn, &agent)
}

pub(crate) fn is_known(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    PROFILES.contains(txn, &agent)
}

/// `agent`'s displayed name, with a suffix if someone else known here has the same name.
pub(crate) fn label(txn: &Txn<'_>, agent: AgentId) -> StoreResult<String> {
    name::label(txn, agent, get(txn, agent)?.shown_name())
}

pub(crate) fn party(txn: &Txn<'_>, me: AgentId, id: AgentId) -> StoreResult<Party> {
    Ok(Party { id, label: label(txn, id)?, me: id == me })
}

/// The name that `block` gives its author, if it is a profile.
pub(crate) fn name_in(block: &Block) -> Option<String> {
    let Body::Profile { name, .. } = Body::of(block)? else { return None };
    Some(name::tidy(&name))
}

/// Applies a profile block that arrived on the topic `via`, which is also where its picture can be
/// fetched.
pub(crate) fn apply(cx: &mut Context<'_>, block: &Block, via: Topic) -> StoreResult<()> {
    let Some(Body::Profile { name, about, picture, root }) = Body::of(block) else { return Ok(()) };
    let (agent, time) = (block.author(), block.header().time);
    root.map_or(Ok(()), |root| roots::learn(cx, agent, root, roots::Basis::Claimed))?;
    let (old, name) = (stored(&cx.txn, agent)?, name::as_stored(&name));
    // Without their chains we cannot tell what an earlier key of theirs signed in time, so the profile
    // under the later key wins.
    let by_key = match gate::can_judge(&cx.txn, cx.me, agent)? {
        true if !gate::counts(&cx.txn, block)? => return Ok(()),
        true => Ordering::Equal,
        false if !gate::has_its_root(&cx.txn, block)? => return Ok(()),
        false => old.generation().cmp(&block.generation()),
    };
    if by_key.then(old.version().cmp(&Some((time, block.id())))).is_ge() {
        if old.name != name {
            renaming::note(&mut cx.txn, agent.as_bytes(), &name);
        }
        return Ok(());
    } else if old.name != name {
        renaming::changed(&mut cx.txn, cx.me, agent, &old.name)?;
    }
    let (nickname, signed) = (old.nickname.clone(), Some((time, block.id(), block.raw().clone())));
    put(&mut cx.txn, agent, &old, &Profile { name, nickname, about, picture, signed });
    cx.changes.note(Subject::People);
    files::claim(cx, Holder::Profile(agent), via, picture.as_slice())?;
    // Nobody whom we would ask has the picture of a stranger who has written to us.
    let picture = picture.filter(|_| via.space != Space::Inbox);
    picture.map_or(Ok(()), |file| crate::state::allowance::want_unasked(cx, file, via))
}

/// Applies a profile that arrived inside another block, provided that `whose` signed it.
pub(crate) fn take(
    cx: &mut Context<'_>,
    whose: AgentId,
    profile: Option<RawBlock>,
    via: Topic,
) -> StoreResult<()> {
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
pub(crate) fn introduce(txn: &mut Txn<'_>, agent: AgentId, name: &str) -> StoreResult<()> {
    let old = stored(txn, agent)?;
    if old.signed.is_none() {
        let (name, nickname) = (name::as_stored(name), old.nickname.clone());
        put(txn, agent, &old, &Profile { name, nickname, ..Profile::default() });
    }
    Ok(())
}

/// Recovers a profile from an entry of a damaged store's table, since no held block may contain it.
pub(crate) fn salvage(cx: &mut Context<'_>, (key, value): (&[u8], &[u8])) -> StoreResult<()> {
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
) -> StoreResult<()> {
    let old = stored(txn, agent)?;
    let new = Profile { nickname, ..stored(txn, agent)? };
    put(txn, agent, &old, &new);
    Ok(())
}

fn put(txn: &mut Txn<'_>, agent: AgentId, old: &Profile, new: &Profile) {
    name::rename(txn, agent, old.names(), new.names());
    renaming::note(txn, agent.as_bytes(), &new.name);
    PROFILES.put(txn, &agent, new);
}

/// The body and the time of the block that makes this change to `me`'s profile, or `None` if
/// nothing would change.
pub(crate) fn change(
    txn: &Txn<'_>,
    me: AgentId,
    change: &ProfileChange,
    now: Timestamp,
) -> Result<Option<(Body, Timestamp)>, Error> {
    let old = get(txn, me)?;
    if old.signed.is_none() && change.name.is_none() {
        return Err(Invalid::ProfileNotBack.into());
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
    Ok(Some((Body::Profile { name, about, picture, root: roots::of(txn, me)? }, time)))
}

/// Everyone known here who has a name or a nickname for which `matches` returns true.
pub(crate) fn search(
    txn: &Txn<'_>,
    matches: impl Fn(&str) -> bool,
) -> StoreResult<BTreeSet<AgentId>> {
    let found = name::all(txn).filter(|entry| !matches!(entry, Ok((name, _)) if !matches(name)));
    found.map(|entry| entry.map(|(_, agent)| agent)).collect()
}

/// The known people whose current name or id may match `given`. Some of them may not, so the caller
/// checks each with [`fit`].
pub(crate) fn candidates(txn: &Txn<'_>, given: &Given<'_>) -> StoreResult<Vec<AgentId>> {
    let mut candidates = name::people_named(txn, given.text)?;
    if let Some(prefix) = given.prefix {
        // Two are enough to show that a prefix is ambiguous.
        for entry in PROFILES.scan_from(txn, (), &AgentId::from_bytes(prefix.lowest)).take(2) {
            candidates.push(entry?.0);
        }
    }
    Ok(candidates)
}

/// How well `agent` matches `given`. `heard` is a name for them that is known only at second hand.
pub(crate) fn fit(
    txn: &Txn<'_>,
    given: &Given<'_>,
    agent: AgentId,
    heard: Option<&str>,
) -> StoreResult<Option<Fit>> {
    let Profile { name, nickname, .. } = get(txn, agent)?;
    let mut fits = Vec::from_iter(given.fit_of_id(agent.as_bytes()));
    fits.extend(nickname.filter(|it| given.calls(agent, it)).map(|_| Fit::Nickname));
    fits.extend(
        heard.into_iter().chain([&*name]).find(|it| given.calls(agent, it)).map(|_| Fit::Name),
    );
    for name in given.names_for(agent) {
        fits.extend(renaming::has_had(txn, agent.as_bytes(), name)?.then_some(Fit::FormerName));
    }
    Ok(fits.into_iter().min())
}
