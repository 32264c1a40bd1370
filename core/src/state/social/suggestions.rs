//! Suggestions of whom to follow: people whom the user's friends follow or repost, and whom the user
//! has never followed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::{Break, Continue};

use super::message::Sighting;
use super::profile::Profile;
use super::{contact_settings, follow, name, profile};
use crate::format::body::public::{Body, Purpose};
use crate::format::id::AgentId;
use crate::format::view::Suggestion;
use crate::lace;
use crate::lace::store::{Order, StoreResult, Txn};
use crate::state::index;

/// These bound the work: the follows that are read, and the latest arrivals that are searched for
/// echoes.
const FOLLOWS_READ: usize = 20_000;
const ARRIVALS_READ: usize = 2000;

#[derive(Default)]
struct Ties {
    followed_by: BTreeSet<AgentId>,
    echoed_by: BTreeSet<AgentId>,
}

/// Up to `limit` suggestions, starting with the people whom the most friends follow or repost.
pub(crate) fn all(txn: &Txn<'_>, me: AgentId, limit: usize) -> StoreResult<Vec<Suggestion>> {
    let (mut ties, mut follows_read, mut arrivals_read) = (BTreeMap::<AgentId, Ties>::new(), 0, 0);
    for friend in follow::followed_by(txn, me)? {
        if follows_read < FOLLOWS_READ && follow::follows(txn, friend, me)? {
            for agent in follow::followed_by(txn, friend)? {
                follows_read += 1;
                ties.entry(agent).or_default().followed_by.insert(friend);
            }
        }
    }
    index::scan_arrivals(txn, 0..=u64::MAX, Order::Descending, |_, slot| {
        let echo = Sighting::of(lace::load(txn, slot)?);
        // That a friend has passed a stranger's reply on says nothing in that stranger's favour.
        if let Some(echo) = echo.filter(|it| it.purpose.is_some() && it.by() != me)
            && follow::follows(txn, me, echo.by())?
            && (echo.purpose == Some(Purpose::Repost)
                || follow::follows(txn, echo.by(), echo.original.author())?)
        {
            ties.entry(echo.original.author()).or_default().echoed_by.insert(echo.by());
        }
        arrivals_read += 1;
        Ok(if arrivals_read == ARRIVALS_READ { Break(()) } else { Continue(()) })
    })?;

    let mut ranked: Vec<_> = ties.into_iter().collect();
    ranked.sort_by_key(|(_, ties)| Reverse(ties.followed_by.len() + ties.echoed_by.len()));
    let parties = |agents: &BTreeSet<AgentId>| {
        agents.iter().map(|it| profile::party(txn, me, *it)).collect::<StoreResult<_>>()
    };
    let mut suggestions = Vec::new();
    for (id, Ties { followed_by, echoed_by }) in ranked {
        if suggestions.len() == limit {
            break;
        } else if follow::has_ever_followed(txn, me, id)?
            || contact_settings::get(txn, id)?.is_silenced()
        {
            continue;
        }
        let profile = profile::get(txn, id)?;
        let name = match profile::is_known(txn, id)? {
            true => profile.shown_name().into(),
            false => name_from_follows(txn, followed_by.iter().copied(), id)?
                .unwrap_or(profile.name.clone()),
        };
        suggestions.push(Suggestion {
            id,
            label: name::label(txn, id, &name)?,
            name,
            picture: profile.shown_picture(txn)?,
            followed_by: parties(&followed_by)?,
            reposted_by: parties(&echoed_by)?,
        });
    }
    Ok(suggestions)
}

/// `agent`'s profile, or if none is held, one with the name that `me`'s friends know them by.
pub(crate) fn profile_or_name_from_follows(
    txn: &Txn<'_>,
    me: AgentId,
    agent: AgentId,
) -> StoreResult<Profile> {
    let mut profile = profile::get(txn, agent)?;
    if !profile::is_known(txn, agent)? {
        profile.name =
            name_from_follows(txn, follow::followed_by(txn, me)?, agent)?.unwrap_or(profile.name);
    }
    Ok(profile)
}

/// The name that one of `followers` recorded for `agent` when following them. The first follower
/// who knew a name is used.
pub(crate) fn name_from_follows(
    txn: &Txn<'_>,
    followers: impl IntoIterator<Item = AgentId>,
    agent: AgentId,
) -> StoreResult<Option<String>> {
    for follower in followers {
        if let Some(slot) = follow::latest(txn, follower, agent)?
            && let Some(Body::Follow { name, .. }) = Body::of(&lace::load(txn, slot)?.block)
            && name != name::UNKNOWN
        {
            return Ok(Some(name::tidy(&name)));
        }
    }
    Ok(None)
}
