//! What people say of themselves. The latest profile wins, however it came.

use serde::{Deserialize, Serialize};

use super::{Body, follow, name};
use crate::block::{Block, RawBlock};
use crate::error::{self, Error};
use crate::id::{AgentId, BlockId, Prefix};
use crate::limits;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;

const PROFILES: Table<AgentId, Profile> = Table::new(Tag::Profiles);

#[derive(Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) name: String,
    pub(crate) about: String,
    /// The block that says so, which echoes carry. A name from an invite has none.
    signed: Option<(Timestamp, BlockId, RawBlock)>,
}

impl Default for Profile {
    fn default() -> Self {
        Self { name: name::UNKNOWN.into(), about: String::new(), signed: None }
    }
}

impl Profile {
    /// Whether its owner has written it, so that it is more than a name from an invite.
    fn is_signed(&self) -> bool {
        self.signed.is_some()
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
    name::label(txn, agent, &get(txn, agent)?.name)
}

/// The name that `block` gives its author, if it is a profile.
pub(crate) fn name_in(block: &Block) -> Option<String> {
    let Body::Profile { name, .. } = Body::of(block)? else { return None };
    Some(name::tidy(&name))
}

pub(crate) fn apply(txn: &mut Txn<'_>, block: &Block) -> Stored<()> {
    let Some(Body::Profile { name, about }) = Body::of(block) else { return Ok(()) };
    let signed = Some((block.header().time, block.id(), block.raw().clone()));
    put(txn, block.author(), &Profile { name: name::tidy(&name), about, signed })
}

/// Notes the name that someone was introduced by, to use until their profile arrives.
pub(crate) fn introduce(txn: &mut Txn<'_>, agent: AgentId, name: &str) -> Stored<()> {
    put(txn, agent, &Profile { name: name::tidy(name), ..Profile::default() })
}

fn put(txn: &mut Txn<'_>, agent: AgentId, profile: &Profile) -> Stored<()> {
    let old = get(txn, agent)?;
    if old.version() <= profile.version() {
        name::rename(txn, agent, &old.name, &profile.name);
        PROFILES.put(txn, &agent, profile);
    }
    Ok(())
}

/// The block that gives `me` this name and description, with its time, unless they have them.
pub(crate) fn change(
    txn: &Txn<'_>,
    me: AgentId,
    name: Option<&str>,
    about: Option<&str>,
    now: Timestamp,
) -> Result<Option<(Body, Timestamp)>, Error> {
    let old = get(txn, me)?;
    let name = name.map_or_else(|| Ok(old.name.clone()), name::check_name)?;
    let about = about.map_or(&*old.about, str::trim).to_owned();
    if about.chars().count() > limits::ABOUT_CHARS {
        return Err(Error::Limit {
            what: "a description",
            limit: limits::ABOUT_CHARS,
            unit: "characters",
        });
    }
    if old.is_signed() && (&name, &about) == (&old.name, &old.about) {
        return Ok(None);
    }
    let time = old.version().map_or(now, |(last, _)| now.max(last.just_after()));
    Ok(Some((Body::Profile { name, about }, time)))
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
