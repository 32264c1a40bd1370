//! Carrying: private messages reach someone who is never online with us, through a friend in
//! common who cannot read them.
//!
//! The [`outbox`] seals a [`letter`] with everything that a friend is not known to hold, and [`offers`]
//! it to carriers, who keep it on a [`shelf`]. A receipt is a letter with no blocks. A device has
//! one [`series`] of envelopes at a time for each person, which can always be sealed again from the
//! blocks, so losing one causes only a delay.

mod letter;
mod offers;
mod outbox;
mod perishables;
mod series;
pub(crate) mod shelf;

use std::collections::{BTreeMap, BTreeSet};

use self::outbox::Outbox;
use self::shelf::Shelf;
use crate::format::block::{Block, Strict};
use crate::format::id::{AgentId, Space, SpaceId};
use crate::format::io::LinkId;
use crate::format::time::Uptime;
use crate::format::wire::{Envelope, Frame, Label, Mail, Perishable, Section, TopicState};
use crate::lace::store::StoreResult;
use crate::lace::{Chain, known};
use crate::peers::links::{Links, Sender};
use crate::peers::replication::Replication;
use crate::peers::{late_deletes, lock_outs, marks, member_sync};
use crate::state::private::{self, Roster, profiles};
use crate::state::social::follow;
use crate::state::{self, Context, lock_out};

#[derive(Default)]
pub(crate) struct Mailroom {
    pub(crate) outbox: Outbox,
    pub(crate) shelf: Shelf,
}

impl Mailroom {
    pub(crate) fn on_frame(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        replication: &mut Replication,
        Sender { link, agent: peer, .. }: Sender,
        mail: Mail,
    ) -> StoreResult<()> {
        let me = cx.me;
        let answer = match mail {
            Mail::Envelope(envelope, perishables) if envelope.label.to == me => {
                // An envelope from an unknown sender is refused so that the carrier keeps it: a
                // restored profile may be about to learn that the sender is a friend.
                if follow::has_ever_followed(&cx.txn, me, envelope.label.from)? {
                    self.open(cx, links, replication, (&envelope, &perishables))?;
                    Mail::Collected(envelope.label)
                } else {
                    Mail::Refused(envelope.label)
                }
            }
            Mail::Refused(label) if label.to == peer => {
                return self.shelf.deferred(cx, link, label);
            }
            Mail::Envelope(envelope, perishables) => {
                let label @ Label { to, from, .. } = envelope.label;
                if from != peer || !self.shelf.accept(cx, &envelope, perishables)? {
                    Mail::Refused(label)
                } else {
                    if let Some((theirs, _)) = links.established_with(to) {
                        self.shelf.deliver(cx, theirs, to)?;
                    }
                    Mail::Held(label)
                }
            }
            Mail::Asks(label) => {
                let label = Label { from: peer, ..label };
                Mail::Held(Label { serial: shelf::last_serial(&cx.txn, label)?, ..label })
            }
            Mail::Held(label) => return self.outbox.held(cx, (link, peer), label),
            Mail::Refused(label) => return self.outbox.refused(cx, link, label),
            Mail::Collected(label) if label.to == peer => {
                return self.shelf.collected(cx, link, label);
            }
            Mail::Collected(_) => return Ok(()),
        };
        cx.tell(link, Frame::Mail(answer));
        Ok(())
    }

    /// Records what a friend has disclosed of the private spaces that are carried, so that a letter
    /// written while they are away can leave that out.
    pub(crate) fn on_disclosure(
        &mut self,
        cx: &mut Context<'_>,
        peer: AgentId,
        states: &[TopicState],
    ) -> StoreResult<()> {
        let private = |state: &TopicState| match state.topic.space {
            Space::Private(space) => Some(space),
            Space::Public | Space::Inbox => None,
        };
        let spaces: BTreeSet<SpaceId> = states.iter().filter_map(private).collect();
        if spaces.is_empty() || !follow::follows(&cx.txn, cx.me, peer)? {
            return Ok(());
        }
        for space in spaces {
            if !private::correspondents(&cx.txn, cx.me, space)?.contains(&peer) {
                continue;
            }
            for state in states.iter().filter(|state| private(state) == Some(space)) {
                for chain in &state.chains {
                    known::note(cx, peer, state.topic.on(chain.device), &chain.heads)?;
                }
            }
            self.outbox.on_disclosed(cx, peer, space)?;
        }
        Ok(())
    }

    pub(crate) fn link_ended(&mut self, cx: &Context<'_>, link: LinkId) {
        self.shelf.forget(link);
        self.outbox.link_lost(cx, link);
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.outbox.deadline().into_iter().chain(self.shelf.deadline()).min()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        self.outbox.run_timers(cx, links)?;
        match self.shelf.deadline() {
            Some(sweep) if sweep <= cx.now.uptime => self.shelf.sweep(cx, links),
            _ => Ok(()),
        }
    }

    fn open(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        replication: &mut Replication,
        (envelope, perishables): (&Envelope, &[Perishable]),
    ) -> StoreResult<()> {
        let sender = envelope.label.from;
        if !lock_out::accepts(cx, sender, envelope.succession())? {
            return Ok(());
        }
        let Some((letter, is_latest)) = letter::open(cx, envelope)? else { return Ok(()) };
        lock_outs::take_enclosed(cx, envelope, letter.holdings.unwrap_or_default())?;
        let bodies = perishables::Opened::new(cx, envelope, perishables);
        let (mut sections, is_followed) =
            (BTreeMap::new(), follow::follows(&cx.txn, cx.me, sender)?);
        for section in letter.sections {
            // A delete is obeyed even after a friendship has ended, and nothing else is.
            for delete in section.deletes.iter().flatten() {
                if let Ok(delete) = delete.clone().verify(&Strict) {
                    late_deletes::take(cx, sender, section.space, &delete)?;
                }
            }
            if !is_followed {
                continue;
            }
            let has_gap = read(cx, replication, sender, (&section, &bodies))?;
            if section.deletes.is_some() || !is_latest {
                continue;
            } else if private::correspondents(&cx.txn, cx.me, section.space)?.contains(&sender) {
                note_holdings(cx, sender, &section)?;
                if has_gap {
                    // We have lost blocks, so a receipt has to go again even if it says the same.
                    series::discard(&mut cx.txn, sender)?;
                }
                if section.holds.is_some() || !section.blocks.is_empty() {
                    sections.insert(
                        section.space,
                        !section.blocks.is_empty() || is_ahead(cx, &section)?,
                    );
                }
            } else if !section.keys.is_empty()
                && let Some(roster) = Roster::load(&cx.txn, section.space)?
                && roster.names(sender)?
            {
                // Sending keys shows that the sender believes us both to be members. One of us is
                // not, so they need to be told.
                self.outbox.parted(cx, links, section.space, &[sender])?;
            }
        }
        if is_followed && is_latest {
            self.outbox.heard_from(cx, links, sender, sections)
        } else {
            Ok(())
        }
    }
}

/// Takes in one section of a letter, accepting only what we would accept from `sender` on a link.
/// Returns whether some of its blocks follow ones that we lack.
fn read(
    cx: &mut Context<'_>,
    replication: &mut Replication,
    sender: AgentId,
    (section, bodies): (&Section, &perishables::Opened),
) -> StoreResult<bool> {
    let roster_changes =
        section.roster_changes.iter().filter_map(|change| change.clone().verify(&Strict).ok());
    replication.take_roster_changes(cx, section.space, &Vec::from_iter(roster_changes), sender)?;
    let mut has_gap = false;
    for block in &section.blocks {
        has_gap |= replication.take_carried(cx, sender, bodies.complete(block.clone()))?;
    }
    if member_sync::shares(cx, section.space, sender)? {
        let mut all = section.profiles.iter().flatten();
        all.try_for_each(|profile| profiles::take_raw(cx, section.space, profile.clone()))?;
    }
    section.mark.iter().try_for_each(|mark| marks::take_enclosed(cx, section.space, mark))?;
    let mut keys = section.keys.iter();
    state::take_in(cx, section.space, |intake| keys.try_for_each(|key| intake.key(key)))?;
    Ok(has_gap)
}

/// Records what a section shows its `sender` to hold: what its receipt lists or, if it has none,
/// the blocks that it brings.
fn note_holdings(cx: &mut Context<'_>, sender: AgentId, section: &Section) -> StoreResult<()> {
    let space = Space::Private(section.space);
    if let Some(holds) = &section.holds {
        return known::replace(cx, sender, space, holds);
    }
    let blocks = section.blocks.iter().filter_map(|raw| Block::from_store(raw.clone()).ok());
    let mut blocks = blocks.filter(|block| block.header().chain.topic.space == space);
    blocks.try_for_each(|block| known::note_block(cx, sender, &block))
}

/// Whether the receipt in `section` lists a block that we lack.
fn is_ahead(cx: &Context<'_>, section: &Section) -> StoreResult<bool> {
    for (chain, heads) in section.holds.iter().flatten() {
        let chain = Chain::load(&cx.txn, *chain)?;
        let held = chain.locate_all(&cx.txn, heads)?.into_iter().filter(|it| chain.is_rooted(*it));
        if held.count() < heads.len() {
            return Ok(true);
        }
    }
    Ok(false)
}
