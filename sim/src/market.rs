//! A random run of coins. Friends issue, pay, swap and redeem from one computer or two, while the
//! network splits, and computers crash, are rolled back or are lost. Then it stops, for an audit.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::view::{Balance, DealState, Ledger};
use cordial_core::{AgentId, BlockId, Command, Dealing, Error, Outcome};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Graph, Links, Summary, Who, World, audit};

const EVENTS: usize = 120;
/// Fewer than make an author pass the limit on branches.
const MOST_ROLLBACKS: usize = 3;

struct Market {
    world: World,
    rng: StdRng,
    links: Links,
    /// Each person's computers that are not lost.
    computers: BTreeMap<AgentId, Vec<Who>>,
    friendships: Vec<[AgentId; 2]>,
    /// The one whose computer is rolled back, and lost.
    careless: AgentId,
    /// Whether they issue coins too. If not, every ledger of the run is sound.
    is_risky: bool,
    copy: Option<(Who, MemoryStore)>,
    rollbacks: usize,
    /// Who has asked for what, by the id that they were given.
    orders: BTreeMap<BlockId, (AgentId, Dealing)>,
    summary: Summary,
}

pub(crate) fn live(seed: u64, links: Links) -> Summary {
    let mut market = Market::open(seed, links);
    for _ in 0..EVENTS {
        market.event();
        let longest = [0.001, 0.1, 3.0, 20.0][market.rng.random_range(0..4)];
        market.world.pass(Duration::from_secs_f64(market.rng.random_range(0.0..longest)));
    }
    market.calm_down();
    let Market { mut world, computers, orders, careless, is_risky, summary, .. } = market;
    let mut total = audit::check(&world, &computers, &orders, is_risky.then_some(careless));
    world.check_silence();
    world.check_some_store();
    let frames = world.everyone().into_iter().map(|who| world.sent(who).frames).sum();
    total += Summary { frames, ..summary };
    total
}

impl Market {
    fn open(seed: u64, links: Links) -> Self {
        let (mut world, mut rng) = (World::new(seed), StdRng::seed_from_u64(!seed));
        let graph = Graph::made_up(rng.random_range(4..=5), rng.random_range(2..=3), seed);
        let people: Vec<_> =
            (0..graph.people()).map(|n| world.person(&format!("Agent {n}"))).collect();
        graph.edges().for_each(|edge| world.befriend(&edge.map(|n| people[n])));
        world.settle();
        let mut computers: BTreeMap<_, _> =
            people.iter().map(|&it| (world.id(it), vec![it])).collect();
        for &first in people.sample(&mut rng, 2) {
            let second = world.restore(first);
            world.befriend(&[first, second]);
            computers.entry(world.id(first)).or_default().push(second);
        }
        world.settle();
        let friendships = graph.edges().map(|edge| edge.map(|n| world.id(people[n]))).collect();
        let careless = world.id(people[rng.random_range(0..people.len())]);
        let is_risky = links != Links::Reliable && rng.random_bool(0.5);
        let (copy, rollbacks, orders, summary) = Default::default();
        let weather = links.weather(&mut rng);
        let mut market = Self {
            world,
            rng,
            links,
            computers,
            friendships,
            careless,
            is_risky,
            copy,
            rollbacks,
            orders,
            summary,
        };
        // Until everyone's computers agree on which keeps the ledger, two of them might.
        for [one, other] in market.friendships.clone() {
            for (from, to) in [(one, other), (other, one)] {
                let gift = Dealing::Pay { to, coin: None, amount: 10, note: String::new() };
                market.order(market.computers[&from][0], gift);
            }
        }
        market.world.settle();
        market.world.set_weather(weather);
        market
    }

    fn all(&self) -> Vec<Who> {
        self.computers.values().flatten().copied().collect()
    }

    fn friends_of(&self, agent: AgentId) -> Vec<AgentId> {
        let with = self.friendships.iter().filter(|pair| pair.contains(&agent));
        with.flatten().copied().filter(|other| *other != agent).collect()
    }

    fn event(&mut self) {
        let all = self.all();
        let who = all[self.rng.random_range(0..all.len())];
        self.world.start(who);
        self.check_flags(who);
        let (me, wallet) = (self.world.id(who), self.world.wallet(who));
        let mut people = self.friends_of(me);
        let to = people[self.rng.random_range(0..people.len())];
        let (amount, note) = (self.rng.random_range(1..12), String::new());
        let offers =
            Vec::from_iter(wallet.waiting.iter().filter(|it| it.state == DealState::Offered));
        let (offer, held) = (offers.choose(&mut self.rng), wallet.held.choose(&mut self.rng));
        match (self.rng.random_range(0..100), held) {
            (0..12, _) => self.order(who, Dealing::Pay { to, coin: None, amount, note }),
            (12..18, _) => self.order(who, Dealing::Offer { to, amount, note }),
            (18..30, _) if let Some(offer) = offer => self.order(who, Dealing::Accept(offer.id)),
            (30..33, _) if let Some(offer) = offer => self.order(who, Dealing::CallOff(offer.id)),
            (33..48, Some(&Balance { coin, .. })) => {
                people.push(me);
                let wanted =
                    people.sample(&mut self.rng, 3).copied().filter(|it| *it != coin).collect();
                self.order(who, Dealing::Redeem { coin, amount, wanted });
            }
            (48..58, Some(held)) => self.spend_everywhere(held),
            (58..78, _) if self.links != Links::Reliable => self.fault(who),
            (_, Some(it)) => {
                self.order(who, Dealing::Pay { to, coin: Some(it.coin), amount, note })
            }
            _ => {}
        }
    }

    /// Each computer of the holder's spends all of a balance at once.
    fn spend_everywhere(&mut self, &Balance { coin, holder, amount, .. }: &Balance) {
        let people = self.friends_of(holder);
        for who in self.computers[&holder].clone() {
            let to = people[self.rng.random_range(0..people.len())];
            self.order(who, Dealing::Pay { to, coin: Some(coin), amount, note: String::new() });
        }
    }

    /// People try whatever occurs to them, and much of it is refused.
    fn order(&mut self, who: Who, dealing: Dealing) {
        let me = self.world.id(who);
        let issues = matches!(
            dealing,
            Dealing::Pay { coin: None, .. } | Dealing::Offer { .. } | Dealing::Accept(_)
        );
        if issues && me == self.careless && !self.is_risky {
            return;
        }
        self.world.start(who);
        match self.world.execute(who, Command::Deal(dealing.clone())) {
            Ok(Outcome::Written(ids)) => _ = self.orders.entry(ids[0]).or_insert((me, dealing)),
            Err(error @ Error::Store(_)) => self.world.fail(error),
            _ => {}
        }
    }

    fn fault(&mut self, who: Who) {
        let theirs = self.computers[&self.careless].clone();
        let victim = theirs[self.rng.random_range(0..theirs.len())];
        self.world.start(victim);
        match self.rng.random_range(0..100) {
            0..20 => {
                // It is struck while it writes.
                let gift =
                    Dealing::Pay { to: self.careless, coin: None, amount: 1, note: String::new() };
                self.order(who, gift);
                self.summary.lost_batches += self.world.crash(who);
            }
            20..28 => self.world.stop(who),
            28..45 => self.world.move_to_side(who, 1),
            45..58 => self.all().into_iter().for_each(|who| self.world.move_to_side(who, 0)),
            58..65 => self.world.set_clock_error(who, self.rng.random_range(-600..600)),
            65..72 => self.lose(victim),
            72..80 if self.is_risky => _ = self.world.act(victim, Command::TakeLedgerOver),
            _ => match self.copy.take() {
                Some((who, copy)) if theirs.contains(&who) && self.rollbacks < MOST_ROLLBACKS => {
                    self.rollbacks += 1;
                    self.world.roll_back(who, &copy);
                    let wallet = self.world.wallet(who);
                    wallet.held.iter().for_each(|held| self.spend_everywhere(held));
                }
                _ => self.copy = Some((victim, self.world.copy_store(victim))),
            },
        }
    }

    /// A new computer takes the place of one that is gone, from the phrase alone.
    fn lose(&mut self, lost: Who) {
        self.world.crash(lost);
        let new = self.world.restore(lost);
        let friend = self.computers[&self.friends_of(self.careless)[0]][0];
        self.world.start(friend);
        self.world.befriend(&[friend, new]);
        let theirs = self.computers.entry(self.careless).or_default();
        theirs.retain(|who| *who != lost);
        theirs.push(new);
        if self.is_risky {
            self.world.act(new, Command::TakeLedgerOver);
        }
    }

    /// No part of a sound ledger looks unsound, whichever of its blocks have yet to come.
    fn check_flags(&self, who: Who) {
        let wallet = self.world.wallet(who);
        let flagged: BTreeSet<_> = wallet
            .held
            .iter()
            .chain(&wallet.owed)
            .filter(|it| it.disputed)
            .map(|it| it.coin)
            .collect();
        if flagged.iter().any(|coin| *coin != self.careless || !self.is_risky) {
            self.world.fail(format_args!("{who:?} flags a sound issuer: {wallet:?}"));
        }
    }

    /// The careless issuer does what their wallet tells them to, if it does.
    fn calm_down(&mut self) {
        for who in self.all() {
            self.world.move_to_side(who, 0);
            self.world.start(who);
        }
        for who in self.all() {
            for friend in self.friends_of(self.world.id(who)) {
                self.computers[&friend]
                    .iter()
                    .for_each(|&it| self.world.follow_at_address(who, it));
            }
        }
        self.world.settle();
        self.world.settle();
        let theirs = &self.computers[&self.careless];
        let keeper = theirs.iter().find(|&&it| self.world.wallet(it).ledger == Ledger::Here);
        if self.is_risky {
            self.world.act(*keeper.unwrap_or(&theirs[0]), Command::TakeLedgerOver);
            self.world.settle();
        }
    }
}
