//! A random run of coins. Friends issue, pay, swap and redeem from one computer or two, while the
//! network splits, and computers crash, are rolled back or are lost. Then the faults stop, and the
//! accounts are audited.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::view::{Balance, DealState, Ledger};
use cordial_core::{AgentId, Command, DealKey, Dealing, Error, Outcome};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Graph, Links, Summary, Who, World, audit};

const EVENTS: usize = 120;
/// How often one run may put a store back from a copy.
const MAX_ROLLBACKS: usize = 3;

/// What goes wrong for the run's one unlucky person.
#[derive(Clone, Copy, PartialEq)]
enum FaultMode {
    /// Their computers are rolled back and lost at any moment, and they issue nothing.
    CarelessHolder,
    /// They issue coins, and lose a computer only when their friends have caught up with it. If it
    /// kept the ledger, a new computer takes the ledger over.
    IssuerTakeover,
    /// They issue coins, their computers are rolled back and lost at any moment, and they take the
    /// ledger over while the old keeper is still running. So their ledger can fork.
    CarelessIssuer,
}

struct Market {
    world: World,
    rng: StdRng,
    links: Links,
    /// Each person's computers that are not lost.
    computers: BTreeMap<AgentId, Vec<Who>>,
    friendships: Vec<[AgentId; 2]>,
    /// The one person whose computers are lost or rolled back.
    unlucky: AgentId,
    fault_mode: FaultMode,
    copy: Option<(Who, MemoryStore)>,
    rollbacks: usize,
    /// Who gave each order and what it was, by the key of the resulting deal.
    orders: BTreeMap<DealKey, (AgentId, Dealing)>,
    /// The orders that a crash, a rollback or the loss of a computer may have erased.
    maybe_lost: BTreeSet<DealKey>,
    unflushed: Vec<(Who, DealKey)>,
    summary: Summary,
}

pub(crate) fn run(seed: u64, links: Links) -> Summary {
    let mut market = Market::open(seed, links);
    for _ in 0..EVENTS {
        market.event();
        let longest = [0.001, 0.1, 3.0, 20.0][market.rng.random_range(0..4)];
        market.world.pass(Duration::from_secs_f64(market.rng.random_range(0.0..longest)));
    }
    market.stop_faults();
    let Market { mut world, computers, orders, maybe_lost, unlucky, fault_mode, summary, .. } =
        market;
    let forked = (fault_mode == FaultMode::CarelessIssuer).then_some(unlucky);
    let mut total = audit::check(&world, &computers, (&orders, &maybe_lost), forked);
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
        // Two friends have two computers each.
        let pair = graph.edges().nth(rng.random_range(0..graph.edges().count())).unwrap_or([0, 1]);
        for first in pair.map(|n| people[n]) {
            let second = world.restore(first);
            world.befriend(&[first, second]);
            computers.entry(world.id(first)).or_default().push(second);
        }
        world.settle();
        let friendships = graph.edges().map(|edge| edge.map(|n| world.id(people[n]))).collect();
        let fault_modes =
            [FaultMode::CarelessHolder, FaultMode::IssuerTakeover, FaultMode::CarelessIssuer];
        let (unlucky, fault_mode) =
            (world.id(people[pair[0]]), fault_modes[rng.random_range(0..3)]);
        let fault_mode =
            if links == Links::Reliable { FaultMode::IssuerTakeover } else { fault_mode };
        let weather = links.weather(&mut rng);
        let mut market = Self {
            world,
            rng,
            links,
            computers,
            friendships,
            unlucky,
            fault_mode,
            copy: None,
            rollbacks: 0,
            orders: BTreeMap::new(),
            maybe_lost: BTreeSet::new(),
            unflushed: Vec::new(),
            summary: Summary::default(),
        };
        // Everyone issues coins from their first computer before the faults begin. Until a person's
        // computers agree on which is the keeper, two of them might both act as keeper.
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
        self.unflushed.retain(|(who, _)| self.world.is_writing(*who));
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
                people.retain(|it| self.friends_of(coin).contains(it));
                people.push(me);
                let wanted = people.sample(&mut self.rng, 3).copied().collect();
                self.order(who, Dealing::Redeem { coin, amount, wanted });
            }
            (48..58, Some(held)) => self.spend_everywhere(held),
            (58..78, _) if self.links != Links::Reliable => self.fault(who),
            (78..80, _) => self.world.unfollow(who, self.computers[&to][0]),
            (80..86, _) => {
                people.iter().for_each(|it| self.world.follow(who, self.computers[it][0]))
            }
            (_, Some(it)) => {
                self.order(who, Dealing::Pay { to, coin: Some(it.coin), amount, note })
            }
            _ => {}
        }
    }

    /// Has each of the holder's computers spend the whole balance at the same moment, which is a
    /// double spend if there are two.
    fn spend_everywhere(&mut self, &Balance { coin, holder, amount, .. }: &Balance) {
        let people = self.friends_of(holder);
        for who in self.computers[&holder].clone() {
            let to = people[self.rng.random_range(0..people.len())];
            self.order(who, Dealing::Pay { to, coin: Some(coin), amount, note: String::new() });
        }
    }

    /// Has `who` attempt a deal, and records it for the audit. Deals are chosen at random and many
    /// are refused, so only a store error fails the run.
    fn order(&mut self, who: Who, dealing: Dealing) {
        let me = self.world.id(who);
        let issues = matches!(
            dealing,
            Dealing::Pay { coin: None, .. } | Dealing::Offer { .. } | Dealing::Accept(_)
        );
        if issues && me == self.unlucky && self.fault_mode == FaultMode::CarelessHolder {
            return;
        }
        self.world.start(who);
        match self.world.execute(who, Command::Deal(dealing.clone())) {
            Ok(Outcome::Dealt(key)) => {
                self.orders.entry(key).or_insert((me, dealing));
                self.unflushed.push((who, key));
                self.maybe_lost.extend(
                    (me == self.unlucky && self.fault_mode != FaultMode::IssuerTakeover)
                        .then_some(key),
                );
            }
            Err(error @ Error::Store(_)) => self.world.fail(error),
            _ => {}
        }
    }

    fn fault(&mut self, who: Who) {
        let theirs = self.computers[&self.unlucky].clone();
        let victim = theirs[self.rng.random_range(0..theirs.len())];
        self.world.start(victim);
        match self.rng.random_range(0..100) {
            0..20 => {
                // Give the computer something to write, so that the crash hits an unflushed batch.
                let gift =
                    Dealing::Pay { to: self.unlucky, coin: None, amount: 1, note: String::new() };
                self.order(who, gift);
                self.maybe_lost
                    .extend(self.unflushed.iter().filter(|it| it.0 == who).map(|it| it.1));
                self.summary.lost_batches += self.world.crash(who);
            }
            20..28 => self.world.stop(who),
            28..45 => self.world.move_to_side(who, 1),
            45..58 => self.all().into_iter().for_each(|who| self.world.move_to_side(who, 0)),
            58..65 => self.world.set_clock_error(who, self.rng.random_range(-600..600)),
            65..72 if self.fault_mode == FaultMode::IssuerTakeover => {
                self.reunite();
                self.lose(victim);
            }
            _ if self.fault_mode == FaultMode::IssuerTakeover => {}
            65..72 => self.lose(victim),
            72..84 if self.fault_mode == FaultMode::CarelessIssuer => self.split(&theirs),
            _ => match self.copy.take() {
                Some((who, copy)) if theirs.contains(&who) && self.rollbacks < MAX_ROLLBACKS => {
                    self.rollbacks += 1;
                    self.world.roll_back(who, &copy);
                    let wallet = self.world.wallet(who);
                    wallet.held.iter().for_each(|held| self.spend_everywhere(held));
                }
                _ => self.copy = Some((victim, self.world.copy_store(victim))),
            },
        }
    }

    /// Replaces a lost computer with a new one, which is restored from the recovery phrase alone.
    fn lose(&mut self, lost: Who) {
        let was_keeper = self.world.wallet(lost).ledger == Ledger::Here;
        self.world.crash(lost);
        let new = self.world.restore(lost);
        let friend = self.computers[&self.friends_of(self.unlucky)[0]][0];
        self.world.start(friend);
        self.world.befriend(&[friend, new]);
        let theirs = self.computers.entry(self.unlucky).or_default();
        theirs.retain(|who| *who != lost);
        theirs.push(new);
        if was_keeper || self.fault_mode == FaultMode::CarelessIssuer {
            self.world.act(new, Command::TakeLedgerOver);
        }
    }

    /// Tries to fork the unlucky issuer's ledger: puts a keeper on each side of a partition, and
    /// has a holder spend the same coins from each of their computers.
    fn split(&mut self, issuers: &[Who]) {
        self.reunite();
        let holders =
            self.friends_of(self.unlucky).into_iter().map(|it| self.computers[&it].clone());
        let Some(holders) = holders.max_by_key(Vec::len) else { return };
        let spare = issuers.iter().find(|&&it| self.world.wallet(it).ledger != Ledger::Here);
        let Some(&spare) = spare else { return };
        [spare, holders[0]].into_iter().for_each(|who| self.world.move_to_side(who, 1));
        self.world.act(spare, Command::TakeLedgerOver);
        let mut held = self.world.wallet(holders[0]).held;
        held.retain(|it| it.coin == self.unlucky);
        held.iter().for_each(|held| self.spend_everywhere(held));
    }

    /// Panics if `who`'s wallet flags an issuer whose ledger cannot have forked. A sound ledger
    /// must never look disputed, even while some of its blocks have yet to arrive.
    fn check_flags(&self, who: Who) {
        let wallet = self.world.wallet(who);
        let flagged: BTreeSet<_> = wallet
            .held
            .iter()
            .chain(&wallet.owed)
            .filter(|it| it.disputed)
            .map(|it| it.coin)
            .collect();
        if flagged
            .iter()
            .any(|coin| *coin != self.unlucky || self.fault_mode != FaultMode::CarelessIssuer)
        {
            self.world.fail(format_args!("{who:?} flags a sound issuer: {wallet:?}"));
        }
    }

    /// Ends all partitions, starts every computer, restores every friendship, and waits until
    /// everyone has caught up.
    fn reunite(&mut self) {
        for who in self.all() {
            self.world.move_to_side(who, 0);
            self.world.start(who);
        }
        self.follow_everyone();
        // An unfollow that a lost computer wrote may come back only now, from whoever had it.
        let is_followed = |who, id| self.world.query(who).person(id).is_ok_and(|it| it.following);
        let follows_all =
            |who| self.friends_of(self.world.id(who)).into_iter().all(|id| is_followed(who, id));
        if !self.all().into_iter().all(follows_all) {
            self.follow_everyone();
        }
    }

    fn follow_everyone(&mut self) {
        for who in self.all() {
            for friend in self.friends_of(self.world.id(who)) {
                self.computers[&friend]
                    .iter()
                    .for_each(|&it| self.world.follow_at_address(who, it));
            }
        }
        self.world.settle();
        self.world.settle();
    }

    /// Ends the faults before the audit. A careless issuer may be left with no keeper, or with
    /// requests that name lost blocks. One more takeover clears both.
    fn stop_faults(&mut self) {
        self.reunite();
        let theirs = &self.computers[&self.unlucky];
        let keeper = theirs.iter().find(|&&it| self.world.wallet(it).ledger == Ledger::Here);
        if self.fault_mode == FaultMode::CarelessIssuer {
            self.world.act(*keeper.unwrap_or(&theirs[0]), Command::TakeLedgerOver);
            self.world.settle();
        }
    }
}
