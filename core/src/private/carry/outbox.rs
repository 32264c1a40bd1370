//! The sender's side: for each friend, the one envelope that is on its way, and who carries it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::letter::{self, Letter};
use crate::context::Context;
use crate::id::{AgentId, ChainId, DeviceId, Position, SpaceId};
use crate::link::{LinkId, Links, whereabouts};
use crate::social::follow;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::{Timers, Timestamp, Uptime};
use crate::wire::{Channel, Envelope, Frame, Label, Mail};
use crate::{limits, sync};

/// How long further messages may join one for a friend who is away.
const GATHERING: Duration = Duration::from_millis(300);
/// How long a linked friend may be silent, since a link can be dead for a while unnoticed.
const PATIENCE: Duration = Duration::from_secs(3);
/// Envelopes that one carrier has been sent and has not answered for.
const UNANSWERED_PER_LINK: usize = 8;

const OUTBOX: Table<AgentId, Entry> = Table::new(Tag::Outbox);
const ENVELOPES: Table<AgentId, Envelope> = Table::new(Tag::OutboxEnvelopes);
const LAST_SERIAL: Table<(), u64> = Table::new(Tag::LastSerial);

#[derive(Default, Serialize, Deserialize)]
struct Entry {
    /// Where we have written something that they may lack.
    written: BTreeSet<SpaceId>,
    /// Where they have carried something to us, and not heard from us since.
    receipts: BTreeSet<SpaceId>,
    /// Groups that one of us is out of, which they may not know. No receipt comes for that.
    partings: BTreeSet<SpaceId>,
    /// Whether there may be more to say than the envelope does.
    stale: bool,
    posted: Option<Posted>,
}

impl Entry {
    /// Forgets an envelope that its carriers have dropped. By then the friend sends their blocks
    /// again, which calls for a new receipt.
    fn expire(&mut self, now: Timestamp) {
        if self.posted.take_if(|posted| now.since(posted.time) >= limits::CARRYING_TIME).is_some() {
            self.receipts.clear();
            self.partings.clear();
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Posted {
    serial: u64,
    time: Timestamp,
    fingerprint: [u8; 32],
    tips: Vec<(ChainId, Position)>,
    carriers: Vec<AgentId>,
}

#[derive(Default)]
pub(crate) struct Outbox {
    timers: Timers<AgentId>,
    /// The links on which each friend's envelope has gone out, and whether it was refused there.
    offers: BTreeMap<(AgentId, LinkId), bool>,
}

impl Outbox {
    /// We have written in `space`.
    pub(crate) fn wrote(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        space: SpaceId,
    ) -> Stored<()> {
        for friend in super::correspondents(&cx.txn, cx.me, space)? {
            self.change(cx, links, friend, |entry| _ = entry.written.insert(space))?;
        }
        Ok(())
    }

    /// We, or these `people`, are out of a group. Those of them who are linked hear of it there.
    pub(crate) fn parted(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        space: SpaceId,
        people: &[AgentId],
    ) -> Stored<()> {
        for &friend in people.iter().filter(|&&person| links.established_with(person).is_none()) {
            if follow::follows(&cx.txn, cx.me, friend)? {
                self.change(cx, links, friend, |entry| _ = entry.partings.insert(space))?;
            }
        }
        Ok(())
    }

    /// A letter has come from `friend`, on these spaces, each with blocks or without. Where it has
    /// none they need no receipt, and its own may leave room in our envelope for more.
    pub(crate) fn heard_from(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        friend: AgentId,
        sheets: BTreeMap<SpaceId, bool>,
    ) -> Stored<()> {
        self.change(cx, links, friend, |entry| {
            entry.receipts.extend(sheets.keys());
            entry.receipts.retain(|space| sheets.get(space) != Some(&false));
        })
    }

    /// `friend` has disclosed `space` on a link, so they need no receipt, and are taking our blocks.
    pub(crate) fn in_touch(
        &mut self,
        cx: &mut Context<'_>,
        friend: AgentId,
        space: SpaceId,
    ) -> Stored<()> {
        let Some(mut entry) = OUTBOX.get(&cx.txn, &friend)? else { return Ok(()) };
        if entry.receipts.remove(&space) | !std::mem::replace(&mut entry.stale, true) {
            OUTBOX.put(&mut cx.txn, &friend, &entry);
        }
        self.timers.set(friend, cx.after(PATIENCE));
        Ok(())
    }

    /// What went out on `link` and was not answered for needs another carrier.
    pub(crate) fn link_lost(&mut self, cx: &Context<'_>, link: LinkId) {
        for ((friend, _), _) in self.offers.extract_if(.., |(_, other), _| *other == link) {
            self.timers.no_later_than(friend, cx.after(GATHERING));
        }
    }

    /// There may be a new carrier, or one who refused may now know better.
    pub(crate) fn look_again(&mut self, cx: &Context<'_>, links: &Links) -> Stored<()> {
        self.offers.retain(|_, refused| !*refused);
        for entry in OUTBOX.scan(&cx.txn, ()) {
            self.wake(cx, links, entry?.0);
        }
        Ok(())
    }

    /// A carrier has said whether they `hold` an envelope.
    pub(crate) fn answered(
        &mut self,
        cx: &mut Context<'_>,
        (link, carrier): (LinkId, AgentId),
        label: Label,
        holds: bool,
    ) -> Stored<()> {
        let Some(mut entry) = OUTBOX.get(&cx.txn, &label.to)? else { return Ok(()) };
        let Some(posted) = entry.posted.as_mut().filter(|posted| posted.serial == label.serial)
        else {
            return Ok(());
        };
        if self.offers.remove(&(label.to, link)).is_none() {
            return Ok(());
        }
        if holds {
            posted.carriers.push(carrier);
            posted.tips.iter().try_for_each(|(chain, tip)| sync::carried(cx, *chain, *tip))?;
            OUTBOX.put(&mut cx.txn, &label.to, &entry);
        } else {
            self.offers.insert((label.to, link), true);
            self.timers.no_later_than(label.to, cx.now.uptime);
        }
        Ok(())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.timers.next()
    }

    pub(crate) fn run_timers(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        device: DeviceId,
    ) -> Stored<()> {
        while let Some(friend) = self.timers.pop_due(cx.now.uptime) {
            self.post(cx, links, device, friend)?;
        }
        Ok(())
    }

    fn change(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        friend: AgentId,
        change: impl FnOnce(&mut Entry),
    ) -> Stored<()> {
        self.wake(cx, links, friend);
        OUTBOX.update(&mut cx.txn, &friend, |entry| {
            entry.expire(cx.now.wall);
            change(entry);
            entry.stale = true;
        })
    }

    fn wake(&mut self, cx: &Context<'_>, links: &Links, friend: AgentId) {
        let pause = if links.established_with(friend).is_some() { PATIENCE } else { GATHERING };
        self.timers.no_later_than(friend, cx.after(pause));
    }

    /// Brings the envelope for `to` up to date, and hands it to carriers until enough have it.
    fn post(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        device: DeviceId,
        to: AgentId,
    ) -> Stored<()> {
        let Some(mut entry) = OUTBOX.get(&cx.txn, &to)? else { return Ok(()) };
        entry.expire(cx.now.wall);
        for space in std::mem::take(&mut entry.written) {
            entry.written.extend(letter::is_owed(&cx.txn, cx.me, to, space)?.then_some(space));
        }
        if links.established_with(to).is_some() {
            entry.partings.clear();
        }
        if [&entry.written, &entry.receipts, &entry.partings].iter().all(|spaces| spaces.is_empty())
        {
            OUTBOX.remove(&mut cx.txn, &to);
            ENVELOPES.remove(&mut cx.txn, &to);
            self.offers.retain(|(friend, _), _| *friend != to);
            return Ok(());
        }

        let carriers = carriers(&cx.txn, links, cx.me, to)?;
        if !carriers.is_empty() && (std::mem::take(&mut entry.stale) || entry.posted.is_none()) {
            self.seal(cx, Label { to, from: cx.me, device, serial: 0 }, &mut entry)?;
        }
        OUTBOX.put(&mut cx.txn, &to, &entry);
        let Some(posted) = &entry.posted else { return Ok(()) };
        let age = cx.now.wall.since(posted.time);
        self.timers.set(to, cx.after(limits::CARRYING_TIME - age));

        for (link, _) in carriers.into_iter().filter(|(_, agent)| !posted.carriers.contains(agent))
        {
            let unanswered =
                || self.offers.iter().filter(|(_, refused)| !**refused).map(|(key, _)| key);
            let out =
                posted.carriers.len() + unanswered().filter(|(friend, _)| *friend == to).count();
            if out >= limits::CARRIERS || self.offers.contains_key(&(to, link)) {
                continue;
            }
            if unanswered().filter(|(_, other)| *other == link).count() >= UNANSWERED_PER_LINK {
                self.timers.no_later_than(to, cx.after(PATIENCE));
            } else if let Some(envelope) = ENVELOPES.get(&cx.txn, &to)? {
                self.offers.insert((to, link), false);
                cx.send(link, Channel::Control, Frame::Mail(Mail::Envelope(envelope)));
            }
        }
        Ok(())
    }

    /// Seals a new envelope, unless it would say the same. That is why receipts cause no receipts.
    fn seal(&mut self, cx: &mut Context<'_>, label: Label, entry: &mut Entry) -> Stored<()> {
        let owed = &entry.written | &entry.partings;
        let letter = Letter::write(cx, label.to, &(&owed | &entry.receipts), &owed)?;
        let (fingerprint, time) = (letter.fingerprint(), cx.now.wall);
        if entry.posted.as_ref().is_some_and(|posted| posted.fingerprint == fingerprint) {
            return Ok(());
        }
        // By the clock, a store that was rolled back still outnumbers what it sent before.
        let serial = LAST_SERIAL.update(&mut cx.txn, &(), |last| {
            *last = time.as_millis().max(last.saturating_add(1));
            *last
        })?;
        let Some(envelope) = letter.seal(cx, Label { serial, ..label }) else { return Ok(()) };
        ENVELOPES.put(&mut cx.txn, &label.to, &envelope);
        let tips = letter.own_tips(cx.me)?;
        entry.posted = Some(Posted { serial, time, fingerprint, tips, carriers: Vec::new() });
        self.offers.retain(|(friend, _), _| *friend != label.to);
        Ok(())
    }
}

/// One link with each friend whom we have in common with `to`, those who are always on first.
fn carriers(
    txn: &Txn<'_>,
    links: &Links,
    me: AgentId,
    to: AgentId,
) -> Stored<Vec<(LinkId, AgentId)>> {
    let mut carriers = BTreeMap::new();
    for (link, agent) in links.established().filter(|(_, agent)| ![me, to].contains(agent)) {
        if follow::are_friends(txn, me, agent)? && follow::are_friends(txn, agent, to)? {
            carriers.entry((!whereabouts::is_always_on(txn, agent)?, agent)).or_insert(link);
        }
    }
    Ok(carriers.into_iter().map(|((_, agent), link)| (link, agent)).collect())
}
