//! A private group's name, description and picture, and the timer of any private chat.
//!
//! Of two values, the one whose key follows more roster changes wins, whatever times the blocks
//! claim. So a dismissed admin cannot leave behind a name that nobody can change. A newcomer lacks
//! the keys that the values were set under, so an admin repeats them, each with its first
//! [`Version`].

use super::content::{self, Opening};
use super::roster::{Clock, Roster};
use crate::format::body::private::{Content, Detail, Version};
use crate::format::changes::Subject;
use crate::format::file::FileRef;
use crate::format::id::{BlockId, SpaceId};
use crate::format::identity::Identity;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Held, Slot};
use crate::state::files::{self, Holder};
use crate::state::{Context, allowance, group_names, social};

/// A number that sorts with the highest first.
type Descending = [u8; 8];
/// A value's version, and then the rank and the id of the block that holds it.
type Precedence = (Descending, Descending, BlockId, Descending, BlockId);

/// Every value of each field, the winning one first: the slot of its block, and its place there.
const VALUES: Table<(SpaceId, u8, Precedence), (Slot, usize)> = Table::new(Tag::Details);

#[derive(Clone, Copy)]
pub(crate) enum Field {
    Name,
    About,
    Picture,
    Timer,
}

/// The value of a field, as an admin has stated it.
pub(crate) struct Stated {
    pub(crate) version: Version,
    pub(crate) detail: Detail,
    held: Held,
    /// The roster changes that the key of its block was made after.
    known: Clock,
}

impl Field {
    pub(crate) fn of(detail: &Detail) -> Self {
        match detail {
            Detail::Name(_) => Self::Name,
            Detail::About(_) => Self::About,
            Detail::Picture(_) => Self::Picture,
            Detail::Timer(_) => Self::Timer,
        }
    }
}

/// The values that a block's `content` states.
fn stated_in(held: &Held, content: Content, known: &Clock) -> Vec<(Version, Detail)> {
    let own = Version { rank: known.len(), time: held.block.header().time, block: held.block.id() };
    match content {
        Content::Title(name) => vec![(own, Detail::Name(name))],
        Content::Detail(detail) => vec![(own, detail)],
        Content::Welcome(details, _) => {
            let capped = |first: Version| Version { rank: first.rank.min(own.rank), ..first };
            details.into_iter().map(|(first, detail)| (capped(first), detail)).collect()
        }
        _ => Vec::new(),
    }
}

/// Indexes the values that a block states.
pub(super) fn take(
    cx: &mut Context<'_>,
    space: SpaceId,
    held: &Held,
    (content, known): (Content, &Clock),
) {
    let descending = |number: u64| (!number).to_be_bytes();
    for (at, (first, detail)) in stated_in(held, content, known).into_iter().enumerate() {
        let (rank, time) = (descending(first.rank), descending(first.time.as_millis()));
        let precedence = (rank, time, first.block, descending(known.len()), held.block.id());
        VALUES.put(&mut cx.txn, &(space, Field::of(&detail) as u8, precedence), &(held.slot, at));
        if let Detail::Name(name) = detail {
            group_names::note(cx, space, &social::tidy_name(&name));
        }
    }
    cx.changes.note(Subject::People);
}

/// Each value that an admin has given `field`, the winning one first. With `is_void_taken`, those too
/// whose author has turned out to be none.
fn values<'t>(
    txn: &'t Txn<'t>,
    identity: &Identity,
    (space, roster): (SpaceId, Option<&Roster<'_>>),
    (field, is_void_taken): (Field, bool),
) -> impl Iterator<Item = StoreResult<Stated>> {
    let read = move |entry: StoreResult<(_, (Slot, usize))>| {
        let (slot, at) = entry?.1;
        let held = lace::load(txn, slot)?;
        let Opening::Opened(content, known) = content::open(txn, identity, &held.block)? else {
            return Ok(None);
        };
        let counts = match roster {
            Some(roster) => {
                roster.is_by_admin(&held, &known)?
                    || is_void_taken && roster.has_been_admin(held.block.author())?
            }
            // In a direct chat nothing is repeated, so each change has its notice.
            None => matches!(content, Content::Detail(_)),
        };
        let stated = stated_in(&held, content, &known).into_iter().nth(at).filter(|_| counts);
        Ok(stated.map(|(version, detail)| Stated { version, detail, held, known }))
    };
    VALUES.scan(txn, (space, field as u8)).map(read).filter_map(Result::transpose)
}

pub(crate) fn get(
    txn: &Txn<'_>,
    identity: &Identity,
    roster: &Roster<'_>,
    field: Field,
) -> StoreResult<Option<Stated>> {
    // A void name is better than none, which is what someone has whose addition was undone.
    let void = matches!(field, Field::Name)
        .then(|| values(txn, identity, (roster.space(), Some(roster)), (field, true)));
    values(txn, identity, (roster.space(), Some(roster)), (field, false))
        .chain(void.into_iter().flatten())
        .next()
        .transpose()
}

/// Like [`get`], in a group or a direct chat.
pub(crate) fn in_chat(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
    field: Field,
) -> StoreResult<Option<Stated>> {
    match Roster::load(txn, space)? {
        Some(roster) => get(txn, identity, &roster, field),
        None => values(txn, identity, (space, None), (field, false)).next().transpose(),
    }
}

/// After how many seconds the new messages of a chat disappear, if they do.
pub(crate) fn timer(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
) -> StoreResult<Option<u32>> {
    Ok(match in_chat(txn, identity, space, Field::Timer)? {
        Some(Stated { detail: Detail::Timer(seconds), .. }) => seconds,
        _ => None,
    })
}

/// Each name that a group has had, the present one first.
pub(crate) fn names<'t>(
    txn: &'t Txn<'t>,
    identity: &Identity,
    roster: &Roster<'_>,
) -> impl Iterator<Item = StoreResult<String>> {
    values(txn, identity, (roster.space(), Some(roster)), (Field::Name, false))
        .map(|stated| name_in(stated?))
}

fn name_in(stated: Stated) -> StoreResult<String> {
    match stated.detail {
        Detail::Name(name) => Ok(social::tidy_name(&name)),
        _ => Err(Tag::Details.damaged()),
    }
}

/// A group's name, or `None` until one has arrived.
pub(crate) fn name(
    txn: &Txn<'_>,
    identity: &Identity,
    roster: &Roster<'_>,
) -> StoreResult<Option<String>> {
    get(txn, identity, roster, Field::Name)?.map(name_in).transpose()
}

pub(crate) fn about(
    txn: &Txn<'_>,
    identity: &Identity,
    roster: &Roster<'_>,
) -> StoreResult<String> {
    Ok(match get(txn, identity, roster, Field::About)? {
        Some(Stated { detail: Detail::About(about), .. }) => about,
        _ => String::new(),
    })
}

pub(crate) fn picture(
    txn: &Txn<'_>,
    identity: &Identity,
    roster: &Roster<'_>,
) -> StoreResult<Option<(FileRef, Held)>> {
    Ok(match get(txn, identity, roster, Field::Picture)? {
        Some(Stated { detail: Detail::Picture(Some(file)), held, .. }) => Some((file, held)),
        _ => None,
    })
}

/// Fetches a group's present picture, and lets go of any earlier one.
pub(super) fn claim_picture(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<()> {
    let Some(roster) = Roster::load(&cx.txn, space)? else { return Ok(()) };
    let (own, claimed) = (roster.topic(cx.me), files::claimed_by(&cx.txn, Holder::Group(space))?);
    match picture(&cx.txn, &cx.identity, &roster)? {
        None => files::claim(cx, Holder::Group(space), own, &[]),
        Some((file, _)) if claimed == [(file.id, file.stored_size())] => Ok(()),
        Some((file, held)) => {
            let via = held.block.header().chain.topic;
            files::claim(cx, Holder::Group(space), via, &[file])?;
            allowance::want_unasked(cx, file, via)
        }
    }
}

/// The winning values that some member has no key to.
pub(crate) fn to_repeat(
    txn: &Txn<'_>,
    identity: &Identity,
    roster: &Roster<'_>,
) -> StoreResult<Vec<(Version, Detail)>> {
    let mut details = Vec::new();
    for field in [Field::Name, Field::About, Field::Picture, Field::Timer] {
        let stated = get(txn, identity, roster, field)?;
        let unseen = stated.filter(|stated| !roster.reaches_everyone(&stated.known));
        details.extend(unseen.map(|stated| (stated.version, stated.detail)));
    }
    Ok(details)
}
