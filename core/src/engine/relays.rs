//! What an echoer owes to those who have a message only from them: its edits and its delete. And what
//! an author, or a group's founder, passes on to those who do not follow the people who react.

use std::collections::BTreeMap;

use super::step::Step;
use crate::amend::deletion::{self, Debt, Drops};
use crate::amend::{self, Amendment};
use crate::block::RawBlock;
use crate::id::{AgentId, BlockId, Space, Topic};
use crate::lace::{self, Slot, erasure};
use crate::private::Content;
use crate::social::{self, Body, Purpose, echo, follow, group, regard};
use crate::store::Stored;
use crate::{Error, Settings, limits};

impl Step<'_> {
    /// Writes an echo of the message `id`, and after it, of the amendments that go with it.
    pub(super) fn echo(&mut self, echo: &Body, id: BlockId) -> Stored<BlockId> {
        self.amended.insert((id, None));
        self.write(echo, self.cx.now.wall)
    }

    pub(super) fn echo_responses(&mut self) -> Stored<()> {
        if self.arrived.is_empty() || !Settings::load(&self.cx.txn)?.echo_responses {
            return Ok(());
        }
        for id in std::mem::take(&mut self.arrived) {
            for (body, id) in echo::completions(&self.cx.txn, self.cx.rng, self.cx.me, id)? {
                self.echo(&body, id)?;
            }
        }
        Ok(())
    }

    pub(super) fn echo_amendments(&mut self) -> Stored<()> {
        for (target, only) in std::mem::take(&mut self.amended) {
            for body in self.echoes_owed(target, only)? {
                self.write(&body, self.cx.now.wall)?;
            }
        }
        // Those that our own echoes have just brought are passed on already.
        self.amended.clear();
        Ok(())
    }

    fn echoes_owed(&mut self, target: BlockId, only: Option<AgentId>) -> Stored<Vec<Body>> {
        let (txn, me, mut owed) = (&self.cx.txn, self.cx.me, Vec::new());
        let Some(message) = self.reader().original(target)? else {
            // We may have taken back the only echo that we had it from.
            let Some(author) = only else { return Ok(Vec::new()) };
            let read = |held| Ok(social::amendment(held));
            let edits = amend::edits(txn, target, author, &read)?;
            if let Some(edit) = edits.last()
                && echo::has_passed_on(txn, target, author)?
                && !regard::is_blocked(txn, author)?
                && !echo::has_passed_on(txn, edit.block.id(), author)?
            {
                owed.push(echo::body(txn, self.cx.rng, &edit.block, Purpose::Amendment)?);
            }
            return Ok(owed);
        };
        if message.header().chain.topic.space != Space::Public {
            return Ok(owed);
        }
        for amended in self.reader().amendments_of(&message, only)? {
            let by = amended.block.author();
            let is_owed = match (group::charter_of(&message), &amended.amendment) {
                (Some(group), _) => group.founder == me,
                (None, Amendment::Edit(_)) => {
                    echo::has_passed_on(txn, target, by)? && !regard::is_blocked(txn, by)?
                }
                (None, Amendment::Reaction(_)) => {
                    message.author() == me
                        && follow::follows(txn, me, by)?
                        && Settings::load(txn)?.echo_responses
                }
            };
            if is_owed && by != me && !echo::has_passed_on(txn, amended.block.id(), by)? {
                owed.push(echo::body(txn, self.cx.rng, &amended.block, Purpose::Amendment)?);
            }
        }
        Ok(owed)
    }

    /// Writes a delete for each block of ours that another delete has erased.
    pub(super) fn pay_debts(&mut self) -> Stored<()> {
        let mut owed = BTreeMap::<(Space, u64), Vec<_>>::new();
        for Debt { space, cause, block } in std::mem::take(&mut self.cx.debts) {
            let blocks = owed.entry((space, cause.to_word())).or_default();
            let topic = Topic { space, author: self.cx.me };
            if let Some((device, position)) = block
                && !erasure::is_condemned(&self.cx.txn, topic.on(device), position)?
            {
                blocks.push((device, position));
            }
        }
        for ((space, cause), blocks) in owed {
            let cause = self.original_delete(Slot::from_word(cause))?;
            let only_news = (blocks.is_empty() && cause.is_some()).then_some(&[][..]);
            for drops in
                blocks.chunks(limits::DROPS).chain(only_news).map(|part| Drops(part.to_vec()))
            {
                match space {
                    Space::Public => {
                        let body = Body::Delete { drops, cause: cause.clone().map(Box::new) };
                        self.write(&body, self.cx.now.wall)?;
                    }
                    Space::Private(space) => match self.open_venue(space).map(drop) {
                        Ok(()) => _ = self.say(space, &Content::Delete(drops))?,
                        Err(Error::Store(error)) => return Err(error),
                        Err(_) => {}
                    },
                }
            }
        }
        Ok(())
    }

    /// The delete that the block at `slot` is or carries, if it is public and someone else's.
    fn original_delete(&self, slot: Slot) -> Stored<Option<RawBlock>> {
        let block = lace::load(&self.cx.txn, slot)?.block;
        Ok(match Body::of(&block) {
            Some(Body::Delete { cause: Some(cause), .. }) => {
                deletion::original(*cause).map(|(cause, _)| cause.raw().clone())
            }
            Some(Body::Delete { .. }) if block.author() != self.cx.me => Some(block.raw().clone()),
            _ => None,
        })
    }
}
