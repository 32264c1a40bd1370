//! Reading someone by their follow link, which the paper does not have.
//!
//! An author makes [`follow_links`], and whoever accepts one keeps a [subscription](subscriptions). The
//! author's node, or that of the friend whom the link names, lets them in as a *reader*: someone who gets that
//! author's public chains and their files, and nothing else.

pub(crate) mod follow_links;
pub(crate) mod subscriptions;

use crate::format::id::{AgentId, InviteId};
use crate::format::invite::Token;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{Hosting, Lapse};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::contacts::address_blocks;
use crate::state::notes;
use crate::state::settings::Settings;
use crate::state::social::{contact_settings, follow};

/// For a reader and an author, the follow link that let the reader in. They stay in when it ends.
const READERS: Table<(AgentId, AgentId), InviteId> = Table::new(Tag::Readers);
const COUNTS: Table<AgentId, u32> = Table::new(Tag::ReaderCounts);
/// What each friend who names us in a follow link has told us.
const HOSTINGS: Table<AgentId, Hosting> = Table::new(Tag::Hostings);

/// The authors to whom `reader` has been let in, even if they have been removed since.
pub(crate) fn authors_of(txn: &Txn<'_>, reader: AgentId) -> StoreResult<Vec<AgentId>> {
    READERS.scan(txn, reader).map(|entry| Ok(entry?.0.1)).collect()
}

/// Everyone whom this device has let in to `author`.
pub(crate) fn all_of(txn: &Txn<'_>, author: AgentId) -> StoreResult<Vec<AgentId>> {
    let all: Vec<_> = READERS.scan(txn, ()).collect::<StoreResult<_>>()?;
    Ok(all.into_iter().filter_map(|((reader, of), _)| (of == author).then_some(reader)).collect())
}

/// How many readers this device has let in, to any author.
pub(crate) fn count(txn: &Txn<'_>) -> StoreResult<u32> {
    COUNTS.scan(txn, ()).map(|entry| Ok(entry?.1)).sum()
}

/// Whether `me` sends the public chains of `author` to `reader`.
pub(crate) fn may_read(
    txn: &Txn<'_>,
    me: AgentId,
    (reader, author): (AgentId, AgentId),
) -> StoreResult<bool> {
    Ok(READERS.contains(txn, &(reader, author))? && bar(txn, me, (reader, author))?.is_none())
}

/// What keeps `reader` from `author`, whatever link they have.
pub(crate) fn bar(
    txn: &Txn<'_>,
    me: AgentId,
    (reader, author): (AgentId, AgentId),
) -> StoreResult<Option<Lapse>> {
    let is_removed = match author == me {
        true => notes::FOLLOWER_REMOVED.get(txn, &reader)?,
        false if !is_hosting(txn, me, author)? => return Ok(Some(Lapse::Unknown)),
        false => {
            HOSTINGS.shared(txn, &author)?.removed.contains(&reader)
                || address_blocks::is_withheld(txn, author, reader)?
        }
    };
    Ok((is_removed || contact_settings::is_blocked(txn, reader)?).then_some(Lapse::Removed))
}

/// Whether a follow link of `author`'s has ever named us.
pub(crate) fn has_named_us(txn: &Txn<'_>, author: AgentId) -> StoreResult<bool> {
    HOSTINGS.contains(txn, &author)
}

/// Whether `me` serves the followers of `author`, who is someone else.
pub(crate) fn is_hosting(txn: &Txn<'_>, me: AgentId, author: AgentId) -> StoreResult<bool> {
    Ok(has_named_us(txn, author)?
        && Settings::load(txn)?.is_host()
        && follow::are_friends(txn, me, author)?)
}

/// Lets `reader` in to `author` if they are in already or have a good `token`, and otherwise says why not.
pub(crate) fn admit(
    txn: &mut Txn<'_>,
    (me, now): (AgentId, Timestamp),
    key @ (_, author): (AgentId, AgentId),
    token: Token,
) -> StoreResult<Option<Lapse>> {
    let (bar, id) = (bar(txn, me, key)?, token.invite());
    if bar.is_some() || READERS.contains(txn, &key)? {
        return Ok(bar);
    }
    let expires = match author == me {
        true => follow_links::get(txn, id)?.filter(|it| !it.is_withdrawn).map(|it| it.expires),
        false => HOSTINGS.shared(txn, &author)?.links.iter().find(|it| it.0 == id).map(|it| it.1),
    };
    Ok(match expires {
        None => Some(Lapse::Revoked),
        Some(expires) if expires <= now => Some(Lapse::Expired),
        Some(_) if COUNTS.get_or_default(txn, &author)? >= limits::READERS => Some(Lapse::Full),
        Some(_) => {
            READERS.put(txn, &key, &id);
            COUNTS.update(txn, &author, |count| *count += 1).map(|()| None)?
        }
    })
}

/// If `author` has as many readers as they can have, forgets those whose link `is_withdrawn`. So someone who has
/// filled the list with made-up readers does not keep real ones out for good.
pub(crate) fn make_room(
    txn: &mut Txn<'_>,
    author: AgentId,
    is_withdrawn: impl Fn(InviteId) -> bool,
) -> StoreResult<()> {
    if COUNTS.get_or_default(txn, &author)? >= limits::READERS {
        for (key, link) in READERS.scan(txn, ()).collect::<StoreResult<Vec<_>>>()? {
            if key.1 == author && is_withdrawn(link) {
                READERS.remove(txn, &key);
                COUNTS.update(txn, &author, |count| *count = count.saturating_sub(1))?;
            }
        }
    }
    Ok(())
}

/// Keeps what the friend `author` says of their readers, and returns whether it is news.
pub(crate) fn take_hosting(
    txn: &mut Txn<'_>,
    author: AgentId,
    mut hosting: Hosting,
) -> StoreResult<bool> {
    hosting.links.truncate(limits::FOLLOW_LINKS);
    hosting.removed.truncate(limits::REMOVED_FOLLOWERS);
    let is_news =
        HOSTINGS.get(txn, &author)?.is_none_or(|it| it.edition <= hosting.edition && it != hosting);
    if is_news {
        make_room(txn, author, |link| hosting.links.iter().all(|(open, _)| *open != link))?;
        HOSTINGS.put(txn, &author, &hosting);
    }
    Ok(is_news)
}
