//! How much is taken of whom in how long. Strangers' keys cost nothing, so besides the budget of each there is
//! one for all of them. A budget comes back evenly, and a restart fills it.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::format::id::AgentId;
use crate::format::time::Uptime;

const HOUR: Duration = Duration::from_secs(60 * 60);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Budget {
    /// What a peer who is no stranger hands us, for us or for others.
    Peer(AgentId),
    /// What a reader hands us.
    Reader(AgentId),
    /// What all readers together hand us for others.
    Readers,
    /// What we keep of someone whom we do not follow.
    Author(AgentId),
    /// What we keep of all those whom no friend follows either.
    Strangers,
}

impl Budget {
    /// The [weight](crate::state::addressed::queue::weight) that it has room for, and how long that takes to
    /// come back.
    fn size(self) -> (u32, Duration) {
        match self {
            Self::Peer(_) | Self::Readers => (4000, HOUR),
            Self::Reader(_) => (400, HOUR),
            Self::Author(_) => (120, HOUR),
            Self::Strangers => (5000, 24 * HOUR),
        }
    }
}

#[derive(Default)]
pub(super) struct Budgets {
    /// When each budget that has been used is whole again.
    whole_at: BTreeMap<Budget, Uptime>,
    next_sweep: Uptime,
}

impl Budgets {
    /// Takes `weight` from each of `budgets`, if they all have it.
    pub(super) fn spend(&mut self, now: Uptime, budgets: &[Budget], weight: u32) -> bool {
        if self.next_sweep <= now {
            self.whole_at.retain(|_, at| *at > now);
            self.next_sweep = now + HOUR;
        }
        let after = |budget: &Budget| {
            let (size, period) = budget.size();
            let whole_at = self.whole_at.get(budget).map_or(now, |at| now.max(*at));
            Some((*budget, whole_at + period * weight / size)).filter(|it| it.1 <= now + period)
        };
        let spent: Option<Vec<_>> = budgets.iter().map(after).collect();
        spent.map(|spent| self.whole_at.extend(spent)).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_comes_back_evenly_and_a_refusal_costs_nothing() {
        let (mut budgets, now) = (Budgets::default(), Uptime::default());
        let both = [Budget::Author(AgentId::from_bytes([1; 32])), Budget::Strangers];
        let mut taken =
            |now, budget: &[_]| (0..9000).filter(|_| budgets.spend(now, budget, 1)).count();
        assert_eq!(taken(now, &both), 120);
        assert_eq!(taken(now, &both[1..]), 5000 - 120);
        assert_eq!(taken(now + HOUR / 2, &both), 60);
    }
}
