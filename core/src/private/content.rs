//! Sealing what is said in a private space, and reading it. It is opened anew for each reading,
//! so that it never rests in plain.

use rand::CryptoRng;
use zeroize::Zeroizing;

use super::body::{Body, Content, Deed};
use super::keys::{self, Opened};
use super::roster::{Clock, Roster};
use crate::block::{Block, Draft};
use crate::coins::Books;
use crate::id::{BlockId, SpaceId};
use crate::identity::Identity;
use crate::lace::{self, Held, Slot};
use crate::message::Said;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view::{Happening, Role};
use crate::{codec, social};

/// Every naming of a group, the one that wins first.
const TITLES: Table<(SpaceId, [u8; 8], [u8; 8], BlockId), Slot> = Table::new(Tag::Titles);

/// The body that holds `content`, for the block that `draft` will be and for no other.
pub(crate) fn seal(
    rng: &mut dyn CryptoRng,
    key: &Opened,
    draft: &Draft,
    content: &Content,
) -> Body {
    let plain = Zeroizing::new(codec::encode(content));
    Body::Sealed { key: key.id, sealed: key.secret.seal(rng, &draft.setting(), &plain) }
}

pub(super) fn open(key: &Opened, block: &Block, sealed: &[u8]) -> Option<Content> {
    Content::decode(&key.secret.open(&block.header().setting(), sealed)?, block.header().deletable)
}

/// A name that was given knowing of more acts wins, whatever time the other claims. So a dismissed
/// admin cannot leave behind a name that nobody can change.
pub(super) fn note_title(txn: &mut Txn<'_>, space: SpaceId, held: &Held, past: &Clock) {
    let descending = |number: u64| (!number).to_be_bytes();
    let (acts, time) = (descending(past.len()), descending(held.block.header().time.as_millis()));
    TITLES.put(txn, &(space, acts, time, held.block.id()), &held.slot);
}

/// A group's name and when it claims to have been given, once any has come, even one that is void.
pub(crate) fn title(
    txn: &Txn<'_>,
    identity: &Identity,
    space: SpaceId,
) -> Stored<Option<(String, Timestamp)>> {
    let mut title = None;
    for entry in TITLES.scan(txn, space) {
        title = Some(("Unnamed group".into(), Timestamp::default()));
        let held = lace::load(txn, entry?.1)?;
        if let Some(Said::Notice(Happening::Named { name }, _)) = read(txn, identity, &held)? {
            return Ok(Some((name, held.block.header().time)));
        }
    }
    Ok(title)
}

/// What a block of a private space says in its chat, if it opens and counts.
pub(crate) fn read(txn: &Txn<'_>, identity: &Identity, held: &Held) -> Stored<Option<Said>> {
    let Some((space, body)) = Body::of(&held.block) else { return Ok(None) };
    let roster = Roster::load(txn, space)?;
    let (key, sealed) = match (body, &roster) {
        (Body::Sealed { key, sealed }, _) => (key, sealed),
        (Body::Act { deed, .. }, Some(roster)) => return notice(roster, &held.block, &deed),
        _ => return Ok(None),
    };
    let Some(key) = keys::get(txn, identity, space, key)? else { return Ok(None) };
    let content = open(&key, &held.block, &sealed);
    if let Some(Content::Coins(reader, entry)) = &content {
        let deal = Books { txn, identity }.line(&held.block, *reader, entry)?;
        return Ok(
            deal.map(|deal| Said::Notice(Happening::Deal { deal: deal.into() }, Some(*reader)))
        );
    }
    let Some(said) = content.and_then(said) else { return Ok(None) };
    let role = if let Said::Notice(..) = said { Role::Admin } else { Role::Member };
    let counts = roster.map_or(Ok(role == Role::Member), |it| it.vouches(held, &key.past, role))?;
    Ok(counts.then_some(said))
}

/// What a sealed block says, if it opens, whether or not it counts.
pub(crate) fn utterance(txn: &Txn<'_>, identity: &Identity, block: &Block) -> Stored<Option<Said>> {
    let Some((space, Body::Sealed { key, sealed })) = Body::of(block) else { return Ok(None) };
    let key = keys::get(txn, identity, space, key)?;
    Ok(key.and_then(|key| open(&key, block, &sealed)).and_then(said))
}

fn said(content: Content) -> Option<Said> {
    Some(match content {
        Content::Message { parent, words } => Said::Message { parent, words },
        Content::Amendment(target, amendment) => Said::Amendment(target, amendment),
        Content::Title(name) => {
            Said::Notice(Happening::Named { name: social::tidy_name(&name) }, None)
        }
        Content::Profile(_) | Content::Delete(_) | Content::Coins(..) => return None,
    })
}

fn notice(roster: &Roster<'_>, block: &Block, deed: &Deed) -> Stored<Option<Said>> {
    let (happening, who) = match *deed {
        Deed::Found { .. } => (Happening::Founded, block.author()),
        Deed::Add { who, invite: Some(_), .. } => (Happening::Joined, who),
        Deed::Add { who, .. } => (Happening::Added, who),
        Deed::Promote { who } => (Happening::Promoted, who),
        Deed::Dismiss { who, .. } => (Happening::Dismissed, who),
        Deed::Remove { who, .. } => (Happening::Removed, who),
        Deed::Leave { .. } => (Happening::Left, block.author()),
        Deed::Invite { .. } | Deed::Revoke { .. } => return Ok(None),
    };
    Ok(roster.is_news(block.id(), who)?.then_some(Said::Notice(happening, Some(who))))
}
