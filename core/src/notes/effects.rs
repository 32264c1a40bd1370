//! What a note changes in other tables, whichever device wrote it.

use std::collections::BTreeSet;

use super::{
    BLOCKED, ECHO_RESPONSES, FRIEND_LEAD, GROUP_LEADS, MUTED, NICKNAME, NOTIFIED, READ, VERIFIED,
    leads,
};
use crate::context::Context;
use crate::id::AgentId;
use crate::invite::request;
use crate::social::{profile, regard};
use crate::store::Stored;
use crate::wire::Note;
use crate::{Changes, Settings, chat, link, notifications};

/// What the engine has to do about notes from elsewhere.
#[derive(Default)]
pub(crate) struct Merged {
    /// People for whom there are new addresses.
    pub(crate) to_dial: BTreeSet<AgentId>,
    /// People who have been blocked or unblocked.
    pub(crate) to_review: BTreeSet<AgentId>,
}

/// Takes in notes from another device, or from a keepsake.
pub(crate) fn merge(cx: &mut Context<'_>, notes: &[Note]) -> Stored<Merged> {
    let (mut merged, mut chats, mut was_notified) = (Merged::default(), BTreeSet::new(), false);
    for note in notes {
        if !super::write(cx, note)? {
            continue;
        }
        apply(cx, note)?;
        cx.changes |= Changes::ALL;
        merged.to_review.extend(BLOCKED.read(note).map(|(agent, _)| agent));
        chats.extend(READ.read(note).map(|((chat, ..), _)| chat));
        was_notified |= NOTIFIED.read(note).is_some();

        let mut people = Vec::from_iter(FRIEND_LEAD.read(note));
        if let Some((group, members)) = GROUP_LEADS.read(note) {
            leads::seek(cx, group, &members)?;
            people = members;
        }
        for (agent, addresses) in people {
            let is_news = link::remember_too(&mut cx.txn, agent, &addresses)?;
            merged.to_dial.extend((is_news || note.kind == GROUP_LEADS.0).then_some(agent));
        }
    }
    chats.into_iter().try_for_each(|chat| chat::follow_marks(&mut cx.txn, chat))?;
    if was_notified {
        notifications::follow_marks(cx)?;
    }
    Ok(merged)
}

/// Brings the tables that views read into line with `note`.
pub(crate) fn apply(cx: &mut Context<'_>, note: &Note) -> Stored<()> {
    let txn = &mut cx.txn;
    if let Some((agent, blocked)) = BLOCKED.read(note) {
        regard::change(txn, agent, |regard| regard.blocked = blocked)?;
        if blocked {
            request::forget_all(txn, agent)?;
        }
    } else if let Some((agent, muted)) = MUTED.read(note) {
        regard::change(txn, agent, |regard| regard.muted = muted)?;
    } else if let Some((agent, verified)) = VERIFIED.read(note) {
        regard::change(txn, agent, |regard| regard.verified = verified)?;
    } else if let Some((agent, nickname)) = NICKNAME.read(note) {
        profile::set_nickname(txn, agent, nickname)?;
    } else if let Some(((), Some(echoes))) = ECHO_RESPONSES.read(note) {
        Settings::put(txn, Settings::ECHO_RESPONSES, &echoes.to_string());
    }
    Ok(())
}
