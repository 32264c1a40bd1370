//! The audit at the end of a random run of coins.
//!
//! The expected balances are worked out independently, from the orders that people gave. From the
//! engines it takes only the outcome of each deal, and the payouts that an issuer made
//! automatically.

use std::collections::{BTreeMap, BTreeSet};

use cordial_core::view::{Balance, Deal, DealKind, DealState, Refusal};
use cordial_core::{AgentId, DealKey, Dealing};

use crate::{Summary, Who, World};

/// Balances, keyed by issuer and holder. An issuer's balance in their own coins is the negative of
/// all that they have in circulation.
type Balances = BTreeMap<(AgentId, AgentId), i128>;

struct Audit<'a> {
    world: &'a World,
    /// The one issuer who may have kept two ledgers.
    forked: Option<AgentId>,
    expected: Balances,
    /// The accounts that paid in a disputed deal, and then the accounts that were paid in one.
    disputed: [BTreeSet<(AgentId, AgentId)>; 2],
    summary: Summary,
}

/// Panics unless coins are conserved, every request has one verdict, and all parties agree on it.
/// Only the orders in `maybe_lost` may have vanished without trace.
pub(crate) fn check(
    world: &World,
    computers: &BTreeMap<AgentId, Vec<Who>>,
    (orders, maybe_lost): (&BTreeMap<DealKey, (AgentId, Dealing)>, &BTreeSet<DealKey>),
    forked: Option<AgentId>,
) -> Summary {
    let mut audit = Audit {
        world,
        forked,
        expected: Balances::new(),
        disputed: Default::default(),
        summary: Summary::default(),
    };
    let mut views = BTreeMap::<_, Vec<_>>::new();
    for (&agent, theirs) in computers {
        for &who in theirs {
            world
                .deals(who)
                .into_iter()
                .for_each(|it| views.entry(it.id).or_default().push((agent, it)));
        }
    }
    for (id, order) in orders {
        audit.ensure(views.contains_key(id) || maybe_lost.contains(id), "vanished", order);
    }
    for (id, views) in &views {
        let deal = audit.agreed(views);
        audit.apply_deal(deal, orders.get(id));
    }
    audit.check_payouts(views.values().map(|views| &views[0].1));
    for (&issuer, &holder) in computers.keys().flat_map(|a| computers.keys().map(move |b| (a, b))) {
        if issuer != holder {
            audit.check_account((issuer, &computers[&issuer]), (holder, &computers[&holder]));
        }
    }
    audit.summary
}

impl Audit<'_> {
    fn ensure(&self, holds: bool, what: &str, about: &dyn std::fmt::Debug) {
        if !holds {
            self.world.fail(format_args!("{what}: {about:#?}"));
        }
    }

    /// Checks that all parties' `views` of one deal agree, and returns the issuer's view.
    fn agreed<'v>(&mut self, views: &'v [(AgentId, Deal)]) -> &'v Deal {
        let issuers = views.iter().find(|(agent, deal)| *agent == deal.coin.id);
        let (_, deal) =
            issuers.unwrap_or_else(|| self.world.fail(format_args!("unheard: {views:#?}")));
        let (is_forked, is_paid) =
            (self.forked == Some(deal.coin.id), deal.state == DealState::Done);
        let has_seen = |party: AgentId| views.iter().any(|(agent, _)| *agent == party);
        self.ensure(has_seen(deal.from.id) && (!is_paid || has_seen(deal.to.id)), "unseen", &views);
        for (_, view) in views {
            self.ensure(view.state != DealState::Waiting, "no verdict", &views);
            self.ensure(
                (view.state, view.amount) == (deal.state, deal.amount),
                "disagreement",
                &views,
            );
            self.ensure(view.shortfall == 0, "paid short", &views);
            self.ensure(view.disputed == deal.disputed, "flagged to some only", &views);
            self.ensure(is_forked || !view.disputed, "a sound issuer is flagged", &views);
        }
        if deal.kind != DealKind::Issue
            && matches!(deal.state, DealState::Done | DealState::Refused)
        {
            self.ensure(
                deal.verdicts == 1 || is_forked && deal.verdicts > 1,
                "not one verdict",
                deal,
            );
            self.summary.owed += 1;
            self.summary.double_spends += usize::from(deal.refusal == Some(Refusal::TooFewCoins));
        }
        deal
    }

    fn transfer(&mut self, coin: AgentId, [from, to]: [AgentId; 2], amount: u64) {
        *self.expected.entry((coin, from)).or_default() -= i128::from(amount);
        *self.expected.entry((coin, to)).or_default() += i128::from(amount);
    }

    /// Updates the expected balances for one deal. `order` is who asked for it and what they asked,
    /// which is `None` for an automatic payout.
    fn apply_deal(&mut self, deal: &Deal, order: Option<&(AgentId, Dealing)>) {
        let parties = [deal.from.id, deal.to.id];
        for (accounts, party) in self.disputed.iter_mut().zip(parties) {
            accounts.extend(deal.disputed.then_some((deal.coin.id, party)));
        }
        match (deal.state, order) {
            (DealState::Done, None) if deal.kind == DealKind::Payout => {
                self.transfer(deal.coin.id, parties, deal.amount);
            }
            (DealState::Refused, None) if deal.kind == DealKind::Payout => {
                self.transfer(deal.from.id, parties, deal.amount);
            }
            (DealState::Done, Some(&(from, Dealing::Pay { to, coin, amount, .. }))) => {
                self.transfer(coin.unwrap_or(from), [from, to], amount);
            }
            (DealState::Done, Some(&(from, Dealing::Offer { to, amount, .. }))) => {
                self.transfer(from, [from, to], amount);
                self.transfer(to, [to, from], amount);
            }
            (DealState::Done, Some(&(from, Dealing::Redeem { coin, amount, .. }))) => {
                let redeemed = deal.wanted.iter().map(|share| share.amount).sum();
                self.ensure((1..=amount).contains(&redeemed), "redeemed amiss", deal);
                self.transfer(coin, [from, coin], redeemed);
            }
            (state, order) => {
                self.ensure(order.is_some() && state != DealState::Done, "unasked", deal)
            }
        }
    }

    /// Checks that each issuer has paid out as many coins as they took back in redemptions. An
    /// issuer whose ledger forked may have paid out more.
    fn check_payouts<'d>(&self, deals: impl Iterator<Item = &'d Deal>) {
        let mut surplus = Balances::new();
        for deal in deals {
            let (from, to) = (deal.from.id, deal.to.id);
            if deal.kind == DealKind::Payout {
                *surplus.entry((from, to)).or_default() += i128::from(deal.amount);
            }
            for share in &deal.wanted {
                *surplus.entry((to, from)).or_default() -= i128::from(share.amount);
            }
        }
        for ((issuer, _), &extra) in &surplus {
            self.ensure(
                extra == 0 || extra > 0 && self.forked == Some(*issuer),
                "payouts",
                &surplus,
            );
        }
    }

    /// Checks that every computer of the issuer and of the holder shows the balance that their
    /// deals add up to. If the issuer granted an overdraft, the balance may be higher, because the
    /// excess is the issuer's debt.
    fn check_account(&mut self, issuer: (AgentId, &[Who]), holder: (AgentId, &[Who])) {
        let account = (issuer.0, holder.0);
        let view = |list: Vec<Balance>| {
            let balance = list.into_iter().find(|it| (it.coin, it.holder) == account);
            balance.map_or((0, 0, false), |it| (i128::from(it.amount), it.reserved, it.disputed))
        };
        let owed = Vec::from_iter(issuer.1.iter().map(|&who| view(self.world.wallet(who).owed)));
        let held = Vec::from_iter(holder.1.iter().map(|&who| view(self.world.wallet(who).held)));
        let [has_paid, was_paid] = self.disputed.each_ref().map(|it| it.contains(&account));
        let (amount, _, is_flagged) = owed[0];
        let expected = self.expected.get(&account).copied().unwrap_or_default();
        let about = (issuer, holder, expected, &owed, &held);
        // The issuer sees a flag on an account where their verdicts conflict. The holder sees that
        // flag too, and also sees one if they were paid in a disputed deal.
        let agree = owed.iter().all(|it| *it == (amount, 0, is_flagged))
            && held.iter().all(|it| *it == (amount, 0, is_flagged || was_paid));
        self.ensure(agree, "two balances", &about);
        self.ensure(amount == expected || has_paid && amount > expected, "not conserved", &about);
        self.ensure(is_flagged == has_paid || was_paid, "flagged amiss", &about);
        self.summary.disputes += usize::from(is_flagged || was_paid);
    }
}
