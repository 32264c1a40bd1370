//! Choosing carriers, and handing each of them what it lacks of a [`Series`].
//!
//! A carrier may lose what it holds, so on each new link it is asked how much it still has.

use std::collections::{BTreeMap, BTreeSet};

use super::series::Series;
use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{Capabilities, Frame, Label, Mail};
use crate::lace::store::{StoreResult, Txn};
use crate::peers::files;
use crate::peers::links::Links;
use crate::state::Context;
use crate::state::contacts::address_blocks;
use crate::state::social::follow;

/// The most friends whose envelopes may await an answer from one carrier.
const UNANSWERED_PER_LINK: usize = 8;

/// Where one friend's series stands on one link.
#[derive(Clone, Copy, PartialEq)]
enum Offer {
    /// The carrier has been asked how much of it they still have.
    Asked,
    /// The envelopes up to this serial are on their way.
    Sent(u64),
    /// The carrier has said on this link how much of it they have.
    Answered,
    Refused,
}

/// The offers that have been made, by recipient and link.
#[derive(Default)]
pub(crate) struct Offers(BTreeMap<(AgentId, LinkId), Offer>);

impl Offers {
    /// Sends the linked `carriers` what they lack of `series`, until enough of them have it all. Returns
    /// whether one had to be put off, because it has too much to answer already.
    pub(super) fn make(
        &mut self,
        cx: &mut Context<'_>,
        to: AgentId,
        series: &Series,
        carriers: &[(LinkId, AgentId)],
    ) -> StoreResult<bool> {
        let Some(last) = series.last else { return Ok(false) };
        let has_all = |(carrier, serial): (&AgentId, &u64)| (*serial == last).then_some(*carrier);
        let mut engaged: BTreeSet<_> = series.carriers.iter().filter_map(has_all).collect();
        for &(link, carrier) in carriers {
            let offer = self.0.get(&(to, link));
            engaged.extend(matches!(offer, Some(Offer::Asked | Offer::Sent(_))).then_some(carrier));
        }

        let mut is_put_off = false;
        for &(link, carrier) in carriers {
            let offer = self.0.get(&(to, link)).copied();
            if offer.is_none() && series.carriers.contains_key(&carrier) {
                let label = Label { to, from: cx.me, device: cx.device, serial: last };
                cx.tell(link, Frame::Mail(Mail::Asks(label)));
                self.0.insert((to, link), Offer::Asked);
                engaged.insert(carrier);
            }
            let is_idle = matches!(offer, None | Some(Offer::Answered));
            if !is_idle || engaged.contains(&carrier) || engaged.len() >= limits::CARRIERS {
                continue;
            }
            let on_link = self.0.iter().filter(|((_, other), _)| *other == link);
            if on_link.filter(|(_, offer)| matches!(offer, Offer::Sent(_))).count()
                >= UNANSWERED_PER_LINK
            {
                is_put_off = true;
                continue;
            }
            for (envelope, perishables) in series.next_for(cx, carrier)? {
                self.0.insert((to, link), Offer::Sent(envelope.label.serial));
                cx.tell(link, Frame::Mail(Mail::Envelope(envelope.into(), perishables)));
            }
            engaged.insert(carrier);
        }
        Ok(is_put_off)
    }

    /// Records a carrier's word that they hold a series up to the envelope with this label, and asks
    /// them to hold the files of what they have gained. Returns whether they are ready for more.
    pub(super) fn held(
        &mut self,
        cx: &mut Context<'_>,
        (link, carrier): (LinkId, AgentId),
        Label { to, serial, .. }: Label,
    ) -> StoreResult<bool> {
        let (Some(offer), Some(mut series)) =
            (self.0.get_mut(&(to, link)), Series::load(&cx.txn, to)?)
        else {
            return Ok(false);
        };
        let is_last = match *offer {
            Offer::Asked => true,
            Offer::Sent(last) if series.contains(&cx.txn, serial)? => serial >= last,
            _ => return Ok(false),
        };
        let gained = series.note_held(cx, carrier, serial)?;
        files::ask_to_carry_files(cx, link, to, gained);
        if is_last {
            *offer = Offer::Answered;
        }
        Ok(is_last && series.last != Some(serial))
    }

    /// Records that the carrier on `link` will not take the envelope with this label. Returns whether we
    /// were waiting for that answer.
    pub(super) fn refused(
        &mut self,
        txn: &Txn<'_>,
        link: LinkId,
        label: Label,
    ) -> StoreResult<bool> {
        if let Some(offer @ Offer::Sent(_)) = self.0.get_mut(&(label.to, link))
            && let Some(series) = Series::load(txn, label.to)?
            && series.contains(txn, label.serial)?
        {
            *offer = Offer::Refused;
            return Ok(true);
        }
        Ok(false)
    }

    /// The linked friends who could carry an envelope for `to`, and have not refused the current
    /// one.
    pub(crate) fn willing_carriers(
        &self,
        txn: &Txn<'_>,
        links: &Links,
        me: AgentId,
        to: AgentId,
    ) -> StoreResult<Vec<AgentId>> {
        let mut carriers = carriers(txn, links, (me, to), None)?;
        carriers.retain(|(link, _)| self.0.get(&(to, *link)) != Some(&Offer::Refused));
        Ok(carriers.into_iter().map(|(_, carrier)| carrier).collect())
    }

    /// Forgets the offers that were made on `link`, and returns their recipients.
    pub(super) fn forget_link(&mut self, link: LinkId) -> impl Iterator<Item = AgentId> {
        self.0.extract_if(.., move |(_, other), _| *other == link).map(|((to, _), _)| to)
    }

    pub(super) fn forget_series(&mut self, to: AgentId) {
        self.0.retain(|(other, _), _| *other != to);
    }

    pub(super) fn forget_refusals(&mut self) {
        self.0.retain(|_, offer| *offer != Offer::Refused);
    }
}

/// The possible carriers for `to`: one link with each friend in common who offers to carry. Those
/// who are always on come first, and then those who have some of `series` already.
pub(super) fn carriers(
    txn: &Txn<'_>,
    links: &Links,
    (me, to): (AgentId, AgentId),
    series: Option<&Series>,
) -> StoreResult<Vec<(LinkId, AgentId)>> {
    let mut carriers = BTreeMap::new();
    let willing = links.all().filter(|(_, link)| link.can(Capabilities::CARRIES));
    for (link, agent) in willing.map(|(id, link)| (id, link.agent)) {
        if ![me, to].contains(&agent)
            && follow::are_friends(txn, me, agent)?
            && follow::are_friends(txn, agent, to)?
        {
            let has_none = series.is_none_or(|series| !series.carriers.contains_key(&agent));
            let is_sometimes_off = !address_blocks::is_always_on(txn, agent)?;
            carriers.entry((is_sometimes_off, has_none, agent)).or_insert(link);
        }
    }
    Ok(carriers.into_iter().map(|((.., agent), link)| (link, agent)).collect())
}
