//! Getting each reader's [`Mark`] to the author whom it is for.
//!
//! Whoever has a mark and is linked with its author hands it over. Otherwise, in a small group,
//! every member keeps it until they are. In a large one it moves round the
//! [ring](crate::peers::dialling), and rests with the last member who is online before its author.
//! Between friends it also goes in letters and bundles.

mod shelf;

use std::collections::BTreeMap;
use std::time::Duration;

use crate::format::block::Strict;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, SpaceId};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::{Timers, Uptime};
use crate::format::wire::{self, Envelope, Frame, GroupFrame, Label, Lapse, Mark};
use crate::lace::store::StoreResult;
use crate::peers::dialling::distance;
use crate::peers::links::{Links, Sender};
use crate::peers::member_sync::{self, MemberSync};
use crate::state::contacts::address_blocks;
use crate::state::invite::request::{self, Origin, Request};
use crate::state::private::{Roster, direct, receipts, ticks};
use crate::state::social::{follow, profile};
use crate::state::{Context, lock_out};

/// How long news is gathered before a mark is signed. In a large group it is that long for each
/// member, since all of them tell the same author.
const DELAY: Duration = Duration::from_millis(100);

/// When to sign the marks that are due in each space.
#[derive(Default)]
pub(crate) struct Marks(Timers<SpaceId>);

/// The links on which a space's marks may travel.
#[derive(Clone, Copy)]
pub(crate) struct Ways<'a> {
    pub(crate) links: &'a Links,
    pub(crate) members: &'a MemberSync,
}

impl Marks {
    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.0.next()
    }

    /// Signs and sends the marks whose time has come, and schedules those that this step has called
    /// for. Returns whom each new mark is for, and in which space.
    pub(crate) fn run_timers(
        &mut self,
        cx: &mut Context<'_>,
        ways: Ways<'_>,
    ) -> StoreResult<Vec<(SpaceId, AgentId)>> {
        for space in std::mem::take(&mut cx.effects.marks_due) {
            let size = Roster::load(&cx.txn, space)?.map_or(0, |roster| roster.size());
            let delay = DELAY * if size > limits::SMALL_GROUP { size as u32 } else { 1 };
            self.0.no_later_than(space, cx.after(delay));
        }
        let mut signed = Vec::new();
        while let Some(space) = self.0.pop_due(cx.now.uptime) {
            signed.extend(sign(cx, ways, space)?);
        }
        Ok(signed)
    }
}

/// Signs and sends every mark that is due, without waiting. Returns what [`Marks::run_timers`] does.
pub(crate) fn sign_all(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
) -> StoreResult<Vec<(SpaceId, AgentId)>> {
    let mut signed = Vec::new();
    for space in receipts::spaces_due(&cx.txn)? {
        signed.extend(sign(cx, ways, space)?);
    }
    Ok(signed)
}

fn sign(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
    space: SpaceId,
) -> StoreResult<Vec<(SpaceId, AgentId)>> {
    let mut signed = Vec::new();
    for (to, mark) in receipts::take_due(cx, space)? {
        if let Some(envelope) = shelf::seal(cx, to, &mark)? {
            shelf::keep(cx, space, &envelope)?;
            signed.push(envelope);
        }
    }
    let authors = signed.iter().map(|envelope| (space, envelope.label.to)).collect();
    send(cx, ways, space, signed, |_| true).map(|()| authors)
}

/// This device's latest mark for `to`, and whether they may still lack it.
pub(crate) fn own(
    cx: &Context<'_>,
    space: SpaceId,
    to: AgentId,
) -> StoreResult<Option<(Envelope, bool)>> {
    let own = shelf::own(cx, space, to)?;
    Ok(own.map(|kept| (kept.is_pending(cx.now.wall), kept)).map(|(is, kept)| (kept.envelope, is)))
}

/// Sends a peer who has just linked, or has just agreed that we are both members, the marks that it
/// should have. Our own goes to its author even if they have had it, since they may have lost it.
pub(crate) fn greet(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
    (link, peer): (LinkId, AgentId),
    space: SpaceId,
) -> StoreResult<()> {
    let is_wanted = |kept: &shelf::Kept| {
        let Label { to, from, .. } = kept.envelope.label;
        kept.is_pending(cx.now.wall) || to == peer && [to, from].contains(&cx.me)
    };
    let all = shelf::all(&cx.txn, space)?.into_iter().map(|(_, kept)| kept);
    let marks = all.filter(is_wanted).map(|kept| kept.envelope).collect();
    send(cx, ways, space, marks, |other| other == link)
}

/// Has our marks signed again that may not have arrived, since their key no longer counts.
pub(crate) fn sign_again(cx: &mut Context<'_>) -> StoreResult<()> {
    for (space, kept) in shelf::all(&cx.txn, ())? {
        if kept.envelope.label.from == cx.me && kept.is_pending(cx.now.wall) {
            receipts::renew(cx, space, kept.envelope.label.to);
        }
    }
    Ok(())
}

/// Like [`greet`], for the direct chats that a new link serves.
pub(crate) fn greet_directly(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
    from: Sender,
) -> StoreResult<()> {
    let partners = match from.agent == cx.me {
        true => follow::ever_followed_by(&cx.txn, cx.me)?,
        false => vec![from.agent],
    };
    let me = cx.me;
    let mut spaces = partners.into_iter().map(|partner| direct::id(me, partner));
    spaces.try_for_each(|space| greet(cx, ways, (from.link, from.agent), space))
}

/// Finds another way for the marks that a link with `author` may have lost as it ended.
pub(crate) fn reroute(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
    space: SpaceId,
    author: AgentId,
) -> StoreResult<()> {
    let all = shelf::all(&cx.txn, (space, author))?.into_iter().map(|(_, kept)| kept);
    let pending = all.filter(|kept| kept.is_pending(cx.now.wall)).map(|kept| kept.envelope);
    let pending = pending.collect();
    send(cx, ways, space, pending, |_| true)
}

pub(crate) fn on_marks(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
    Sender { link, agent: peer, .. }: Sender,
    space: SpaceId,
    marks: Vec<Envelope>,
) -> StoreResult<()> {
    if !member_sync::shares(cx, space, peer)? {
        return Ok(());
    }
    let (is_large, mut new, mut taken) = (is_large(cx, space)?, Vec::new(), Vec::new());
    for envelope in marks {
        let Some(is_new) = take(cx, space, &envelope)? else { continue };
        // A reader whose folder has been put back may use serials again. The author then shows them
        // the mark that stands, and they sign a later one.
        let Label { to, from, .. } = envelope.label;
        if (to, from) == (peer, cx.me) {
            receipts::renew(cx, space, to);
        } else if (to, from) == (cx.me, peer)
            && let Some(standing) = shelf::rival_of(&cx.txn, space, &envelope)?
        {
            cx.tell(link, Frame::Group(space, GroupFrame::Marks(vec![standing])));
        }
        taken.extend((is_large || envelope.label.to == cx.me).then_some(envelope.label));
        new.extend(is_new.then_some(envelope));
    }
    if !taken.is_empty() {
        cx.tell(link, Frame::Group(space, GroupFrame::MarksTaken(taken)));
    }
    send(cx, ways, space, new, |other| other != link)
}

pub(crate) fn on_taken(
    cx: &mut Context<'_>,
    peer: AgentId,
    space: SpaceId,
    labels: &[Label],
) -> StoreResult<()> {
    let hands_over = is_large(cx, space)? && member_sync::shares(cx, space, peer)?;
    let me = cx.me;
    let is_nearer = |to| distance(peer, to) < distance(me, to);
    let mut done = labels.iter().filter(|it| it.to == peer || hands_over && is_nearer(it.to));
    done.try_for_each(|label| shelf::release(cx, space, *label, hands_over))
}

/// Takes a mark that has come in a letter or a bundle, and so has not been verified.
pub(crate) fn take_enclosed(
    cx: &mut Context<'_>,
    space: SpaceId,
    mark: &Envelope,
) -> StoreResult<()> {
    if mark.label.to == cx.me && mark.is_signed(&Strict) {
        take(cx, space, mark)?;
    }
    Ok(())
}

/// Keeps a mark between two people of `space`, and reads it if it is for us. Returns whether it is
/// new, or `None` if it does not belong there.
fn take(cx: &mut Context<'_>, space: SpaceId, envelope: &Envelope) -> StoreResult<Option<bool>> {
    let Label { to, from, device, .. } = envelope.label;
    let belongs = match Roster::load(&cx.txn, space)? {
        Some(roster) => roster.names(to)? && roster.names(from)?,
        None => direct::id(to, from) == space && [to, from].contains(&cx.me),
    };
    if !belongs || to == from || envelope.size() > limits::MARK_BYTES + 1024 {
        return Ok(None);
    } else if !lock_out::accepts(cx, from, envelope.succession())? {
        return Ok(Some(false));
    } else if to != cx.me {
        return shelf::keep(cx, space, envelope).map(Some);
    }
    // The space is inside the seal, so a relay cannot pass a mark off as one for another.
    let Some(mark) = envelope.open(&cx.identity).filter(|mark: &Mark| mark.space == space) else {
        return Ok(None);
    };
    lock_out::own::note_heard(cx, from, envelope.generation)?;
    let is_new = shelf::keep(cx, space, envelope)?;
    if is_new {
        ticks::take(cx, space, (from, device), mark.chains)?;
        if mark.asks_to_be_friends && !follow::has_ever_followed(&cx.txn, cx.me, from)? {
            let (name, received) = (profile::get(&cx.txn, from)?.name, cx.now.wall);
            let (origin, lapse) = (Origin::Group(space), Lapse::Unknown);
            let request = Request { name, origin, lapse, received, application: None };
            cx.changes.note_if(request::file(&mut cx.txn, from, None, &request)?, Subject::People);
        }
    }
    Ok(Some(is_new))
}

/// Sends each of `marks` on those of its next links that are `allowed`.
fn send(
    cx: &mut Context<'_>,
    ways: Ways<'_>,
    space: SpaceId,
    marks: Vec<Envelope>,
    allowed: impl Fn(LinkId) -> bool,
) -> StoreResult<()> {
    if marks.is_empty() {
        return Ok(());
    }
    let (peers, is_large) = (ways.members.peers_in(cx, ways.links, space)?, is_large(cx, space)?);
    let is_group = direct::partner(&cx.txn, space)?.is_none();
    let mut by_link = BTreeMap::<_, Vec<_>>::new();
    for mark in marks {
        let Label { to, from, .. } = mark.label;
        let distance = |it| distance(it, to);
        // Its label shows when its sender was online, which someone whom they block must not see.
        let mut next = Vec::new();
        for &(link, peer) in &peers {
            next.extend(
                (!address_blocks::is_withheld(&cx.txn, from, peer)?).then_some((link, peer)),
            );
        }
        if to == cx.me || !is_group || peers.iter().any(|(_, peer)| *peer == to) {
            next.retain(|(_, peer)| *peer == to);
        } else if is_large {
            // A reader may have only one link, so their own mark takes it whichever way it leads.
            next.retain(|(_, peer)| {
                *peer != from && (from == cx.me || distance(*peer) < distance(cx.me))
            });
            next = Vec::from_iter(next.into_iter().min_by_key(|(_, peer)| distance(*peer)));
        }
        for (link, _) in next.into_iter().filter(|(link, _)| allowed(*link)) {
            by_link.entry(link).or_default().push(mark.clone());
        }
    }
    for (link, marks) in by_link {
        for page in wire::pages(marks, Envelope::size) {
            cx.tell(link, Frame::Group(space, GroupFrame::Marks(page)));
        }
    }
    Ok(())
}

fn is_large(cx: &Context<'_>, space: SpaceId) -> StoreResult<bool> {
    Ok(Roster::load(&cx.txn, space)?.is_some_and(|roster| roster.size() > limits::SMALL_GROUP))
}
