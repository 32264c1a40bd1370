//! Holding back what the engine writes by itself, while our own history is still coming back.
//!
//! A device that has been restored sees old responses and old messages of its groups for the first
//! time. Whether they were echoed then, or their author removed since, is further along our own chains.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::step::Step;
use crate::id::{AgentId, BlockId};
use crate::social::group::Duty;
use crate::store::{Stored, Table, Tag};

/// How long none of our own backlog has to have come. No peer's claim can prolong it.
const QUIET: Duration = Duration::from_secs(10);

/// By the big-endian number of the last arrival before it.
const DEFERRED: Table<[u8; 8], Deferred> = Table::new(Tag::Deferred);

#[derive(Default, Serialize, Deserialize)]
struct Deferred {
    arrived: Vec<BlockId>,
    amended: Vec<(BlockId, Option<AgentId>)>,
    duties: Vec<Duty>,
}

impl Step<'_> {
    /// Blocks that we wrote elsewhere are arriving, or may be about to go on doing so.
    pub(super) fn recall(&mut self) {
        self.engine.resumption = Some(self.cx.after(QUIET));
    }

    pub(super) fn recall_if_unfinished(&mut self) -> Stored<()> {
        if DEFERRED.scan(&self.cx.txn, ()).next().transpose()?.is_some() {
            self.recall();
        }
        Ok(())
    }

    /// Puts this step's duties aside. Once it is quiet, each step takes up the oldest instead.
    pub(super) fn defer_or_resume(&mut self) -> Stored<()> {
        let Some(resumption) = self.engine.resumption else { return Ok(()) };
        if !self.arrived.is_empty() || !self.amended.is_empty() || !self.duties.is_empty() {
            let key = crate::lace::last_seq(&self.cx.txn)?.to_be_bytes();
            DEFERRED.update(&mut self.cx.txn, &key, |deferred| {
                deferred.arrived.append(&mut self.arrived);
                deferred.amended.extend(std::mem::take(&mut self.amended));
                deferred.duties.append(&mut self.duties);
            })?;
        }
        if resumption <= self.cx.now.uptime {
            let oldest = DEFERRED.scan(&self.cx.txn, ()).next().transpose()?;
            match oldest {
                None => self.engine.resumption = None,
                Some((key, Deferred { arrived, amended, duties })) => {
                    DEFERRED.remove(&mut self.cx.txn, &key);
                    (self.arrived, self.duties) = (arrived, duties);
                    self.amended.extend(amended);
                }
            }
        }
        Ok(())
    }
}
