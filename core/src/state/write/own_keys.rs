//! What a node writes by itself about keys: our root in our profile, the roots of our friends, and after
//! a lock-out, what we stand by in each space.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::format::body::cut::KeyCut;
use crate::format::body::private::{self, RosterOp};
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, Space, SpaceId};
use crate::format::time::Uptime;
use crate::lace::store::StoreResult;
use crate::state::coins::dealing;
use crate::state::lock_out::{cuts, own, roots};
use crate::state::private::{Roster, direct, joined, roster};
use crate::state::social::follow;
use crate::state::write::{self, own_profile};
use crate::state::{Context, devices, notes};

/// How long changes are gathered. A restored computer is mostly handed its own records within it.
const DELAY: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct OwnKeys {
    due: Option<Uptime>,
    /// Those who have told us their root on a link.
    told: BTreeSet<AgentId>,
}

impl OwnKeys {
    /// Takes the working key into use if it is new, and writes whatever was left undone.
    pub(crate) fn start(
        &mut self,
        cx: &mut Context<'_>,
        new_key: Option<own::OwnKey>,
    ) -> StoreResult<()> {
        if cx.identity.seed().is_none() {
            notes::PHRASE_CONFIRMED.set(cx, &(), &true)?;
        }
        if let Some(key) = new_key {
            devices::begin_under_new_key(cx)?;
            if key.is_made_here {
                // The keeper may be the computer that is lost, and is locked out in any case.
                dealing::begin_own_term(cx)?;
                let cut = KeyCut::default();
                write::public(cx, &Body::Cut { cut, is_notice: true }, cx.now.wall)?;
            }
        }
        self.write(cx)
    }

    pub(crate) fn told_root(&mut self, cx: &Context<'_>, agent: AgentId) {
        self.told.insert(agent);
        self.due.get_or_insert(cx.after(DELAY));
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.due
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        if self.due.take_if(|due| *due <= cx.now.uptime).is_some() {
            self.write(cx)?;
        } else if cx.changes.has(Subject::People) && self.due.is_none() && may_have_work(cx)? {
            self.due = Some(cx.after(DELAY));
        }
        Ok(())
    }

    fn write(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        if cx.identity.succession().is_some() {
            publish_cuts(cx)?;
        }
        own_profile::sign_again_if_outdated(cx)?;
        for who in std::mem::take(&mut self.told) {
            if let Some(root) = roots::unrecorded(&cx.txn, who)?
                && follow::follows(&cx.txn, cx.me, who)?
            {
                write::public(cx, &Body::Root { who, root, is_compared: false }, cx.now.wall)?;
            }
        }
        Ok(())
    }
}

fn may_have_work(cx: &Context<'_>) -> StoreResult<bool> {
    Ok(cx.identity.succession().is_some() || own_profile::is_outdated(cx)?)
}

/// Publishes what we stand by and have not published. Each friend and each group gets a cut even if it
/// is empty, since that is how the news reaches those who are never online with us.
fn publish_cuts(cx: &mut Context<'_>) -> StoreResult<()> {
    let (me, mut owed) = (cx.me, cuts::unpublished(&cx.txn, cx.me)?);
    let mut chats: Vec<_> =
        follow::followed_by(&cx.txn, me)?.into_iter().map(|it| direct::id(me, it)).collect();
    for roster in roster::all(&cx.txn)? {
        chats.extend(joined::is_active(&cx.txn, &roster, me)?.then_some(roster.space()));
    }
    for space in chats.into_iter().map(Space::Private) {
        if cuts::is_published(&cx.txn, me, space)? != Some(true) {
            owed.entry(space).or_default();
        }
    }
    for (space, cut) in owed {
        for cut in cut.split() {
            match space {
                Space::Public => {
                    _ = write::public(cx, &Body::Cut { cut, is_notice: false }, cx.now.wall)?
                }
                Space::Private(chat) => publish_in(cx, chat, cut)?,
                Space::Inbox => {}
            }
        }
    }
    Ok(())
}

fn publish_in(cx: &mut Context<'_>, chat: SpaceId, cut: KeyCut) -> StoreResult<()> {
    if direct::partner(&cx.txn, chat)?.is_some() {
        write::plain(cx, chat, private::Body::Cut(cut))?;
    } else if Roster::load(&cx.txn, chat)?.map_or(Ok(false), |roster| roster.is_member(cx.me))? {
        write::roster_op_at(cx, chat, RosterOp::Cut { cut }, cx.now.wall)?;
    }
    Ok(())
}
