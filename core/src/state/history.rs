//! The setting `history`: keeping only the recent posts of people who are not friends.
//!
//! Some people's chains are kept whole whatever it says, since more than posts depends on their old blocks:
//! those who have ever followed us, who have locked a computer out, or who have a part in a public group.

use std::time::Duration;

use crate::format::block::{Block, RawBlock};
use crate::format::body::public::Body;
use crate::format::id::{AgentId, Space};
use crate::format::time::{Timestamp, Uptime};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, history};
use crate::state::files::{self, Holder};
use crate::state::lock_out::gate;
use crate::state::settings::Settings;
use crate::state::social::{follow, profile};
use crate::state::{Context, Effect, search};

/// How often the posts that have grown old are dropped. It takes making the store anew.
const BETWEEN_TRIMS: Duration = Duration::from_secs(30 * 24 * 60 * 60);
/// How long a node has run by then at least, so that no single command has to wait for it.
const LEAST_UPTIME: Duration = Duration::from_secs(10 * 60);

const LAST_TRIM: Table<(), Timestamp> = Table::new(Tag::LastTrim);

/// Has the chains of `author` held whole from now on.
pub(crate) fn keep_whole(cx: &mut Context<'_>, author: AgentId) -> StoreResult<()> {
    if author != cx.me && history::keep_whole(&mut cx.txn, author)? {
        cx.effects.queue.push_back(Effect::HistoryWanted);
    }
    Ok(())
}

/// The blocks of `author` that `reader` should not have to wait for: their profile, and their follow of `reader`.
pub(crate) fn foreword(
    txn: &Txn<'_>,
    author: AgentId,
    reader: AgentId,
) -> StoreResult<Vec<RawBlock>> {
    let follow =
        follow::latest(txn, author, reader)?.map(|slot| lace::load(txn, slot)).transpose()?;
    let profile = profile::get(txn, author)?.into_block();
    Ok(profile.into_iter().chain(follow.map(|held| held.block.raw().clone())).collect())
}

/// Takes in a block of a [`foreword`]. A follow may since have been undone, so it only calls for its chain.
pub(crate) fn take_foreword(cx: &mut Context<'_>, block: &Block) -> StoreResult<()> {
    match Body::of(block) {
        Some(Body::Follow { who, .. }) if who == cx.me => keep_whole(cx, block.author()),
        _ => profile::apply(cx, block, block.header().chain.topic),
    }
}

/// The public chains that have a floor, of `author` or else of everyone whom `me` follows.
pub(crate) fn floored(
    txn: &Txn<'_>,
    me: AgentId,
    author: Option<AgentId>,
) -> StoreResult<Vec<Chain>> {
    let mut chains = Vec::new();
    for chain in Chain::all_floored(txn)? {
        let topic = chain.id().topic;
        if topic.space == Space::Public
            && author.is_none_or(|author| author == topic.author)
            && follow::follows(txn, me, topic.author)?
        {
            chains.push(chain);
        }
    }
    Ok(chains)
}

/// Drops old posts when the setting changes, and from time to time after that.
#[derive(Default)]
pub(crate) struct Trimmer {
    due: Option<Uptime>,
}

impl Trimmer {
    pub(crate) fn start(&mut self, cx: &Context<'_>) -> StoreResult<()> {
        let left = BETWEEN_TRIMS
            .saturating_sub(cx.now.wall.since(LAST_TRIM.get_or_default(&cx.txn, &())?));
        self.due =
            Settings::load(&cx.txn)?.history.duration().map(|_| cx.after(left.max(LEAST_UPTIME)));
        Ok(())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.due
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        if self.due.is_some_and(|due| due <= cx.now.uptime) { self.trim(cx) } else { Ok(()) }
    }

    /// Has the store made anew without the blocks that are older than the setting allows, if there are any.
    pub(crate) fn trim(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        let history = Settings::load(&cx.txn)?.history.duration();
        self.due = history.map(|_| cx.after(BETWEEN_TRIMS));
        let Some(horizon) = history.map(|history| cx.now.wall.minus(history)) else {
            return Ok(());
        };
        LAST_TRIM.put(&mut cx.txn, &(), &cx.now.wall);
        let mut drops_any = false;
        let chains = Chain::all(&cx.txn).collect::<StoreResult<Vec<_>>>()?;
        for theirs in chains.chunk_by(|one, next| one.id().topic == next.id().topic) {
            if history::may_be_partial(&cx.txn, cx.me, theirs[0].id().topic)?
                && !theirs.iter().any(Chain::is_forked)
            {
                for chain in theirs {
                    drops_any |= history::plan_trim(&mut cx.txn, chain, horizon)?;
                }
            }
        }
        if !drops_any {
            return Ok(());
        }
        for slot in files::blocks_with_claims(&cx.txn)? {
            let block = lace::load(&cx.txn, slot)?.block;
            let chain = block.header().chain;
            if block.is_blank() || history::is_trimmed(&cx.txn, chain, slot)? {
                files::claim(cx, Holder::Block(slot), chain.topic, &[])?;
            }
        }
        search::outdate_all(&mut cx.txn)?;
        gate::call_for_rereading(cx);
        Ok(())
    }
}
