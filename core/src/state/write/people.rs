//! Following and unfollowing people, and changing the user's private settings about them.

use serde::{Deserialize, Serialize};

use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::error::{Error, Invalid};
use crate::format::id::{AgentId, PublicKey};
use crate::lace::store::StoreResult;
use crate::state::contacts::address_book;
use crate::state::invite::request;
use crate::state::lock_out::roots::{self, Basis};
use crate::state::notes::{self, contact_hints};
use crate::state::private::{receipts, roster};
use crate::state::social::{self, follow, followers, profile, suggestions};
use crate::state::{Context, addressed, write};

/// A change to one of the private settings about someone. They are not told of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ContactSetting {
    /// Set their nickname, or with `None`, go back to the name that they chose.
    Nickname(Option<String>),
    /// Mute or unmute them. Muted people are kept out of the home feed and of notifications.
    Muted(bool),
    /// Block or unblock them. Blocking unfollows them, hides them from every view, and keeps them
    /// from linking with the user or learning their address. It also hides their replies in the user's
    /// threads for everyone, and takes back what the user has passed on of theirs. Unblocking does not follow them again.
    Blocked(bool),
    /// Note that their safety code has been compared, or take that back.
    Verified(bool),
    /// Note that this is the safety code that they see too, which also says which root key is theirs.
    Compared(String),
    /// Note that the change of their name has been seen.
    NewNameSeen,
}

pub(crate) fn change_setting(
    cx: &mut Context<'_>,
    agent: AgentId,
    change: ContactSetting,
) -> Result<(), Error> {
    match change {
        _ if agent == cx.me => return Err(Invalid::Yourself.into()),
        ContactSetting::Nickname(name) => {
            let name = name.filter(|name| !name.trim().is_empty());
            let name = name.as_deref().map(social::check_name).transpose()?;
            notes::NICKNAME.set(cx, &agent, &name)?;
        }
        ContactSetting::Muted(muted) => notes::MUTED.set(cx, &agent, &muted)?,
        ContactSetting::Verified(verified) => notes::VERIFIED.set(cx, &agent, &verified)?,
        ContactSetting::Compared(code) => compare(cx, agent, &code)?,
        ContactSetting::NewNameSeen => {
            let name = profile::get(&cx.txn, agent)?.name;
            social::renaming::mark_seen(&mut cx.txn, agent, &name);
        }
        ContactSetting::Blocked(blocked) => {
            if let Some(request) = request::get(&cx.txn, agent, None)?.filter(|_| blocked) {
                profile::introduce(&mut cx.txn, agent, &request.name)?;
            }
            // A friend who serves our followers has to be told of this one.
            let is_a_reader = followers::includes(&cx.txn, cx.me, agent)?
                && !follow::has_ever_followed(&cx.txn, cx.me, agent)?;
            if is_a_reader || !blocked {
                notes::FOLLOWER_REMOVED.set(cx, &agent, &blocked)?;
            }
            notes::BLOCKED.set(cx, &agent, &blocked)?;
            if blocked {
                set_following(cx, agent, false)?;
                write::hiding::disown(cx, agent)?;
            } else {
                write::hiding::own_again(cx, agent)?;
            }
        }
    }
    cx.changes.note(Subject::People);
    Ok(())
}

/// Pins the root of `who` under which our safety code is `code`.
fn compare(cx: &mut Context<'_>, who: AgentId, code: &str) -> Result<(), Error> {
    let digits = |code: &str| code.matches(|c: char| c.is_ascii_digit()).collect::<String>();
    let own = (cx.me, Some(cx.identity.root()));
    let fits =
        |root: &PublicKey| digits(&roots::safety_code([own, (who, Some(*root))])) == digits(code);
    let Some(root) = roots::candidates(&cx.txn, who)?.into_iter().find(fits) else {
        return Err(Invalid::SafetyCode { who: profile::label(&cx.txn, who)? }.into());
    };
    // A record is public, and so is made only of someone whom we publicly follow.
    if roots::of(&cx.txn, who)? != Some(root) && follow::follows(&cx.txn, cx.me, who)? {
        write::public(cx, &Body::Root { who, root, is_compared: true }, cx.now.wall)?;
    }
    roots::learn(cx, who, root, Basis::Compared(cx.now.wall))?;
    Ok(notes::VERIFIED.set(cx, &who, &true)?)
}

/// Follows someone whom we have no invite from. If we have read them by their link before, they are told.
pub(crate) fn follow(cx: &mut Context<'_>, agent: AgentId) -> Result<(), Error> {
    let is_news = !follow::follows(&cx.txn, cx.me, agent)?;
    set_following(cx, agent, true)?;
    Ok(if is_news { addressed::tell_of_follow(cx, agent) } else { Ok(()) }?)
}

/// Follows or unfollows. Following someone grants their friend request, and unblocks them.
pub(crate) fn set_following(
    cx: &mut Context<'_>,
    agent: AgentId,
    following: bool,
) -> Result<(), Error> {
    let (me, txn) = (cx.me, &mut cx.txn);
    if following && !follow::follows(txn, me, agent)? {
        if let Some(request) = request::get(txn, agent, None)? {
            profile::introduce(txn, agent, &request.name)?;
            address_book::remember(txn, agent, &request.addresses())?;
        } else if !profile::is_known(txn, agent)?
            && let Some(name) =
                suggestions::name_from_follows(txn, follow::followed_by(txn, me)?, agent)?
        {
            profile::introduce(txn, agent, &name)?;
        }
    }
    let Some((body, time)) = follow::change(txn, me, agent, following, cx.now.wall)? else {
        return Ok(());
    };
    match following {
        true => {
            notes::BLOCKED.set(cx, &agent, &false)?;
            notes::FOLLOWER_REMOVED.set(cx, &agent, &false)?;
        }
        false => contact_hints::forget_friend(cx, agent)?,
    }
    write::public(cx, &body, time)?;
    if following && !follow::follows(&cx.txn, agent, me)? {
        ask_as_fellow_member(cx, agent)?;
    }
    Ok(())
}

/// Has our next mark for `agent` ask them to be friends, in each private group that we share.
fn ask_as_fellow_member(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    let mut shared = Vec::new();
    for roster in roster::all(&cx.txn)? {
        shared.extend(roster.has_both(cx.me, agent)?.then_some(roster.space()));
    }
    shared.into_iter().for_each(|space| receipts::renew(cx, space, agent));
    Ok(())
}
