//! Spreading the news of a lock-out, turning the locked-out computer away, and telling its owner what we
//! held of their history.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::format::address::Address;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, Space};
use crate::format::io::{Action, LinkId};
use crate::format::limits;
use crate::format::succession::Generation;
use crate::format::time::{self, Uptime};
use crate::format::wire::{self, Envelope, Frame, Holding, News};
use crate::lace::store::StoreResult;
use crate::peers::links::{Link, Links};
use crate::peers::relations;
use crate::state::Context;
use crate::state::contacts::address_book;
use crate::state::lock_out::roots::{self, Basis};
use crate::state::lock_out::{self, Heard, cuts, own};
use crate::state::private::roster;
use crate::state::social::follow;

/// How long a locked-out computer's connection stays open, so that the news reaches it.
const TELLING_TIME: Duration = Duration::from_secs(2);
/// A friend's news of someone whom we do not know is kept while fewer people than this have any. A
/// restored computer is about to learn that it knows them.
const ROOM_FOR_STRANGERS: usize = 1024;

#[derive(Default)]
pub(crate) struct LockOuts {
    /// The connections of locked-out computers, and when to close each. No other feature knows of them.
    turned_away: BTreeMap<LinkId, Uptime>,
    /// What peers have said that they held, in spaces where we cannot tell yet whether they have a say.
    holdings: BTreeMap<LinkId, (AgentId, Vec<Holding>)>,
}

impl LockOuts {
    /// Tells the computer on `link` that `agent` has locked it out, and then hangs up.
    pub(crate) fn turn_away(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        agent: AgentId,
    ) -> StoreResult<()> {
        tracing::info!(?agent, "a locked-out computer is turned away");
        tell(cx, link, [agent])?;
        self.turned_away.insert(link, cx.after(TELLING_TIME));
        if self.turned_away.len() > limits::STRANGER_LINKS {
            cx.actions.extend(self.turned_away.pop_first().map(|(link, _)| Action::Close { link }));
        }
        Ok(())
    }

    /// Turns away `agent`'s computers that have an earlier key, and passes the news on.
    pub(crate) fn key_changed(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        agent: AgentId,
    ) -> StoreResult<()> {
        let theirs: Vec<_> =
            links.with(agent).map(|(id, link)| (id, link.succession.clone())).collect();
        for (link, succession) in theirs {
            if !lock_out::is_current(&cx.txn, agent, succession.as_deref())? {
                links.remove(cx.now.uptime, link);
                self.turn_away(cx, link, agent)?;
            }
        }
        for (link, peer) in links.established() {
            if peer == agent {
                tell_what_was_held(cx, link, peer)?;
            } else if is_concerned(cx, peer, agent)? {
                tell(cx, link, [agent])?;
            }
        }
        Ok(())
    }

    /// Takes a peer's word that they have heard of our lock-out, and of what they held then.
    pub(crate) fn on_heard(
        &mut self,
        cx: &mut Context<'_>,
        (link, peer): (LinkId, AgentId),
        generation: Generation,
        holdings: Vec<Holding>,
    ) -> StoreResult<()> {
        if generation == cx.identity.generation() {
            let undecided = take_holdings(cx, peer, holdings)?;
            self.holdings.insert(link, (peer, undecided));
            self.settle(cx)?;
        }
        Ok(())
    }

    /// Looks again at what peers have said who were strangers then, as all are to a restored computer.
    fn settle(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        for (link, (peer, holdings)) in std::mem::take(&mut self.holdings) {
            let (undecided, is_known) =
                (take_holdings(cx, peer, holdings)?, !relations::is_stranger(cx, peer)?);
            if is_known {
                own::note_heard(cx, peer, cx.identity.generation())?;
            }
            if !is_known || !undecided.is_empty() {
                self.holdings.insert(link, (peer, undecided));
            }
        }
        Ok(())
    }

    pub(crate) fn link_ended(&mut self, link: LinkId) {
        self.holdings.remove(&link);
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.turned_away.values().min().copied()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        let now = cx.now.uptime;
        let due = self.turned_away.extract_if(.., |_, at| *at <= now);
        cx.actions.extend(due.map(|(link, _)| Action::Close { link }));
        if cx.changes.has(Subject::People) { self.settle(cx) } else { Ok(()) }
    }
}

/// Takes in news from the peer on `link`. One whom we have turned away can tell us only of our own.
pub(crate) fn on_news(
    cx: &mut Context<'_>,
    link: Option<&Link>,
    news: Vec<News>,
) -> StoreResult<()> {
    let is_from_friend =
        link.map_or(Ok(false), |link| follow::follows(&cx.txn, cx.me, link.agent))?;
    let mut room = match is_from_friend {
        true => ROOM_FOR_STRANGERS.saturating_sub(lock_out::people(&cx.txn)?.len()),
        false => 0,
    };
    for News { succession, age } in news {
        let agent = succession.agent;
        if link.is_none() && agent != cx.me {
            continue;
        } else if relations::is_stranger(cx, agent)? {
            let Some(left) = room.checked_sub(1) else { continue };
            room = left;
        }
        // A thief would like the lock-out to seem later than it was.
        let is_believed = match link {
            Some(link) if link.agent == agent => {
                Generation::of(link.succession.as_deref()) >= succession.generation
            }
            Some(link) => !relations::is_stranger(cx, link.agent)?,
            None => false,
        };
        lock_out::hear(cx, &succession, age.filter(|_| is_believed).map(Duration::from_millis))?;
        // Our earlier addresses have just been dropped, and no friend may be online to tell us new ones.
        if let Some(link) =
            link.filter(|it| it.agent == agent && it.succession.as_deref() == Some(&succession))
            && agent == cx.me
            && lock_out::is_current(&cx.txn, agent, Some(&succession))?
        {
            address_book::remember(&mut cx.txn, agent, &[Address::Ip(link.address)])?;
        }
    }
    Ok(())
}

/// Takes in what a peer who is no stranger has shown of their keys on `link`, and tells them of the
/// lock-outs that concern them.
pub(crate) fn greet(cx: &mut Context<'_>, id: LinkId, link: &Link) -> StoreResult<()> {
    let peer = link.agent;
    link.root().map_or(Ok(()), |root| roots::learn(cx, peer, root, Basis::Told))?;
    if !lock_out::accepts(cx, peer, link.succession.as_deref())? {
        return Ok(());
    }
    let mut concerning = Vec::new();
    for agent in lock_out::people(&cx.txn)?.into_iter().filter(|it| ![cx.me, peer].contains(it)) {
        concerning.extend(is_concerned(cx, peer, agent)?.then_some(agent));
    }
    tell(cx, id, concerning)?;
    tell_what_was_held(cx, id, peer)
}

/// Sends the lock-outs of these `people` on `link`.
pub(crate) fn tell(
    cx: &mut Context<'_>,
    link: LinkId,
    people: impl IntoIterator<Item = AgentId>,
) -> StoreResult<()> {
    const NEWS_BYTES: usize = 300;
    let mut all = Vec::new();
    for agent in people {
        let news = |Heard { succession, at, is_dated }| News {
            succession,
            age: is_dated.then(|| time::millis(cx.now.wall.since(at))),
        };
        all.extend(lock_out::all_of(&cx.txn, agent)?.into_iter().map(news));
    }
    wire::pages(all, |_| NEWS_BYTES)
        .into_iter()
        .for_each(|page| cx.tell(link, Frame::LockOuts(page)));
    Ok(())
}

/// Whether `peer` follows `agent`, or all three of us are in a group.
fn is_concerned(cx: &Context<'_>, peer: AgentId, agent: AgentId) -> StoreResult<bool> {
    let mut is_concerned = peer == cx.me || follow::follows(&cx.txn, peer, agent)?;
    for roster in roster::all(&cx.txn)? {
        is_concerned = is_concerned || roster.has_both(cx.me, peer)? && roster.is_member(agent)?;
    }
    Ok(is_concerned)
}

fn tell_what_was_held(cx: &mut Context<'_>, link: LinkId, peer: AgentId) -> StoreResult<()> {
    let generation = lock_out::generation(&cx.txn, peer)?;
    if generation != Generation::FIRST {
        let holdings = holdings(cx, peer)?;
        cx.tell(link, Frame::Heard(generation, holdings));
    }
    Ok(())
}

/// What counts here of `agent`'s earlier keys, and they have not published. It is as much as fits a
/// page, and the rest goes once they have published that.
pub(crate) fn holdings(cx: &Context<'_>, agent: AgentId) -> StoreResult<Vec<Holding>> {
    let (mut holdings, mut bytes) = (Vec::new(), 0);
    for (space, cut) in cuts::unpublished(&cx.txn, agent)? {
        if bytes + cut.size() < limits::PAGE_BYTES {
            bytes += cut.size();
            holdings.extend(cut.split().into_iter().map(|cut| Holding { space, cut }));
        }
    }
    Ok(holdings)
}

/// Takes the `holdings` that have come in an envelope for us, which shows by its seal what its sender has heard.
pub(crate) fn take_enclosed(
    cx: &mut Context<'_>,
    envelope: &Envelope,
    holdings: Vec<Holding>,
) -> StoreResult<()> {
    if envelope.generation == cx.identity.generation() {
        own::note_heard(cx, envelope.label.from, envelope.generation)?;
        take_holdings(cx, envelope.label.from, holdings)?;
    }
    Ok(())
}

/// Takes what `peer` held in each space where they have a say, and returns the rest.
fn take_holdings(
    cx: &mut Context<'_>,
    peer: AgentId,
    mut holdings: Vec<Holding>,
) -> StoreResult<Vec<Holding>> {
    // The public space comes first, and says whom we follow.
    for space in holdings.iter().map(|holding| holding.space).collect::<BTreeSet<Space>>() {
        if own::take_holdings(cx, peer, space, &holdings)? {
            holdings.retain(|holding| holding.space != space);
        }
    }
    Ok(holdings)
}
