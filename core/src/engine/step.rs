//! One step of the engine: what it gathers as it goes, and all that follows from that at its end.

use std::collections::{BTreeMap, BTreeSet};

use super::addresses::Gossip;
use super::{Engine, Env, Output};
use crate::context::Context;
use crate::id::{AgentId, BlockId, Space, SpaceId, Topic};
use crate::private::{self, Members};
use crate::social::Followers;
use crate::social::group::Duty;
use crate::store::{Stored, Txn};
use crate::sync::{Access, Audience, Review};

pub(super) struct Step<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) cx: Context<'a>,
    pub(super) reviews: BTreeSet<Review>,
    pub(super) effects: BTreeMap<SpaceId, BTreeSet<private::Effect>>,
    pub(super) gossip: Gossip,
    /// Messages received in this step, which may call for echoes.
    pub(super) arrived: Vec<BlockId>,
    /// Messages whose amendments may call for echoes: everyone's, or this person's.
    pub(super) amended: BTreeSet<(BlockId, Option<AgentId>)>,
    pub(super) duties: Vec<Duty>,
}

/// The audience of every space.
pub(super) struct Audiences(Followers, Members);

impl Audience for Audiences {
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> Stored<Vec<Topic>> {
        Ok([self.0.topics(txn, peer)?, self.1.topics(txn, peer)?].concat())
    }

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> Stored<Access> {
        match topic.space {
            Space::Public => self.0.access(txn, peer, topic),
            Space::Private(_) => self.1.access(txn, peer, topic),
        }
    }
}

impl<'a> Step<'a> {
    pub(super) fn new<'e: 'a>(engine: &'a mut Engine, env: Env<'e>) -> Self {
        let cx = Context::new(&engine.identity, env);
        Self {
            engine,
            cx,
            reviews: BTreeSet::new(),
            effects: BTreeMap::new(),
            gossip: Gossip::default(),
            arrived: Vec::new(),
            amended: BTreeSet::new(),
            duties: Vec::new(),
        }
    }

    /// Does all that follows from what has happened in this step, and whatever has come due.
    pub(super) fn finish(mut self) -> Stored<Output> {
        let now = self.cx.now.uptime;
        self.defer_or_resume()?;
        self.echo_responses()?;
        for duty in std::mem::take(&mut self.duties) {
            self.fulfil(duty)?;
        }
        self.echo_amendments()?;
        self.pay_debts()?;
        self.keep_books()?;
        while let Some(friend) = self.engine.referrals.pop_due(now) {
            self.refer(friend)?;
        }
        while let Some(space) = self.engine.presentations.pop_due(now) {
            self.present(space, true)?;
        }
        self.spread()?;
        self.engine.sync.run_timers(&mut self.cx)?;
        self.run_link_timers()?;
        self.gossip()?;
        self.seek_files()?;
        self.share_notes()?;
        self.leave_keepsakes()?;

        let Engine { outbox, shelf, links, device, .. } = self.engine;
        outbox.run_timers(&mut self.cx, links, *device)?;
        if shelf.deadline().is_some_and(|sweep| sweep <= now) {
            shelf.sweep(&mut self.cx, links)?;
        }
        let Context { txn, actions, changes, .. } = self.cx;
        Ok(Output { batch: txn.into_batch(), actions, changes })
    }

    /// Lets `sync` act on the blocks gained so far, once it knows who may now have them.
    pub(super) fn spread(&mut self) -> Stored<()> {
        self.settle_spaces()?;
        let audience = self.audience();
        if !self.reviews.is_empty() {
            self.review_files();
        }
        for review in std::mem::take(&mut self.reviews) {
            self.engine.sync.review(&mut self.cx, &audience, review)?;
        }
        self.engine.sync.spread(&mut self.cx)
    }

    pub(super) fn audience(&self) -> Audiences {
        Audiences(Followers { me: self.cx.me }, Members { me: self.cx.me })
    }
}
