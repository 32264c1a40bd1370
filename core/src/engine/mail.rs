//! Envelopes that arrive, for us or to carry, and what peers' disclosures mean for ours.

use std::collections::{BTreeMap, BTreeSet};

use super::step::Step;
use crate::block::{RawBlock, Strict};
use crate::id::{AgentId, Space, SpaceId};
use crate::link::LinkId;
use crate::private::Roster;
use crate::private::carry;
use crate::private::carry::letter::{Letter, Sheet};
use crate::social::follow;
use crate::store::Stored;
use crate::sync::{Audience, Origin};
use crate::wire::{Channel, Envelope, Frame, Label, Mail, Parcel, TopicState};
use crate::{known, lace};

impl Step<'_> {
    pub(super) fn mail(&mut self, link: LinkId, peer: AgentId, mail: Mail) -> Stored<()> {
        let (me, engine) = (self.cx.me, &mut *self.engine);
        let answer = match mail {
            Mail::Envelope(envelope) if envelope.label.to == me => {
                // A profile that was restored may be about to learn that they are a friend.
                if follow::has_ever_followed(&self.cx.txn, me, envelope.label.from)? {
                    self.open(&envelope)?;
                    Mail::Collected(envelope.label)
                } else {
                    Mail::Refused(envelope.label)
                }
            }
            Mail::Refused(label) if label.to == peer => {
                return engine.shelf.deferred(&mut self.cx, link, label);
            }
            Mail::Envelope(envelope @ Envelope { label: label @ Label { to, from, .. }, .. }) => {
                if from != peer || !engine.shelf.accept(&mut self.cx, &envelope)? {
                    Mail::Refused(label)
                } else {
                    if let Some((theirs, _)) = engine.links.established_with(to) {
                        engine.shelf.deliver(&mut self.cx, theirs, to)?;
                    }
                    Mail::Held(label)
                }
            }
            Mail::Held(label) => {
                engine.outbox.answered(&mut self.cx, (link, peer), label, true)?;
                let is_carrier = label.from == me
                    && follow::are_friends(&self.cx.txn, me, peer)?
                    && follow::are_friends(&self.cx.txn, peer, label.to)?;
                return if is_carrier { self.entrust_files(link, label.to) } else { Ok(()) };
            }
            Mail::Refused(label) => {
                return engine.outbox.answered(&mut self.cx, (link, peer), label, false);
            }
            Mail::Collected(label) if label.to == peer => {
                return engine.shelf.collected(&mut self.cx, link, label);
            }
            Mail::Collected(_) => return Ok(()),
        };
        self.cx.send(link, Channel::Control, Frame::Mail(answer));
        Ok(())
    }

    fn open(&mut self, envelope: &Envelope) -> Stored<()> {
        let sender = envelope.label.from;
        if !follow::follows(&self.cx.txn, self.cx.me, sender)? {
            return Ok(());
        }
        let Some(letter) = Letter::open(&mut self.cx, envelope)? else { return Ok(()) };
        let mut sheets = BTreeMap::new();
        for sheet in letter.sheets {
            self.read(sender, &sheet)?;
            if carry::correspondents(&self.cx.txn, self.cx.me, sheet.space)?.contains(&sender) {
                sheet.believe(&mut self.cx, sender)?;
                sheets.insert(sheet.space, !sheet.blocks.is_empty());
            } else if !sheet.keys.is_empty()
                && let Some(roster) = Roster::load(&self.cx.txn, sheet.space)?
                && roster.names(sender)?
            {
                // They take us both for members.
                self.engine.outbox.parted(
                    &mut self.cx,
                    &self.engine.links,
                    sheet.space,
                    &[sender],
                )?;
            }
        }
        self.engine.outbox.heard_from(&mut self.cx, &self.engine.links, sender, sheets)
    }

    /// Takes from a letter what we would take from its sender on a link.
    fn read(&mut self, sender: AgentId, sheet: &Sheet) -> Stored<()> {
        let acts = sheet.acts.iter().filter_map(|act| act.clone().verify(&Strict).ok());
        self.take_acts(sheet.space, &Vec::from_iter(acts), sender)?;
        sheet.blocks.iter().try_for_each(|block| self.take_carried(sender, block.clone()))?;
        let mut keys = sheet.keys.iter();
        self.take_in(sheet.space, |intake| keys.try_for_each(|(id, key)| intake.key(*id, key)))
    }

    /// Takes a block that came from `sender` by some other way than a link, if it may on one.
    pub(super) fn take_carried(&mut self, sender: AgentId, block: RawBlock) -> Stored<()> {
        let Ok(block) = block.verify(&Strict) else { return Ok(()) };
        let (txn, topic) = (&self.cx.txn, block.header().chain.topic);
        if self.audience().access(txn, sender, topic)?.receive && !lace::is_paused(txn, topic)? {
            self.take(Origin::Carried, vec![Parcel { block, age: None }])?;
        }
        Ok(())
    }

    /// Remembers what a friend holds of the spaces that are carried, for when they are away.
    pub(super) fn note_disclosure(&mut self, peer: AgentId, states: &[TopicState]) -> Stored<()> {
        let private = |state: &TopicState| match state.topic.space {
            Space::Private(space) => Some(space),
            Space::Public => None,
        };
        let spaces: BTreeSet<SpaceId> = states.iter().filter_map(private).collect();
        if spaces.is_empty() || !follow::follows(&self.cx.txn, self.cx.me, peer)? {
            return Ok(());
        }
        for space in spaces {
            if !carry::correspondents(&self.cx.txn, self.cx.me, space)?.contains(&peer) {
                continue;
            }
            for state in states.iter().filter(|state| private(state) == Some(space)) {
                for chain in &state.chains {
                    known::note(&mut self.cx, peer, state.topic.on(chain.device), &chain.heads)?;
                }
            }
            self.engine.outbox.in_touch(&mut self.cx, peer, space)?;
        }
        Ok(())
    }
}
