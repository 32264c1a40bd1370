//! Making the parts of a bundle, and taking them in.

use super::step::Step;
use crate::block::Strict;
use crate::bundle::{self, BundleCursor, BundleError, BundlePart, Item};
use crate::id::AgentId;
use crate::social::follow;
use crate::sync::Audience;
use crate::wire::Label;
use crate::{Error, known, lace};

impl Step<'_> {
    pub(super) fn export(
        &mut self,
        to: AgentId,
        from: Option<BundleCursor>,
    ) -> Result<BundlePart, Error> {
        if to == self.cx.me {
            return Err(Error::Invalid("a bundle is made for a friend, not for yourself".into()));
        }
        let (audience, is_followed) =
            (self.audience(), follow::follows(&self.cx.txn, self.cx.me, to)?);
        let part = is_followed
            .then(|| bundle::part(&mut self.cx, &audience, (to, self.engine.device), from));
        part.transpose()?.flatten().ok_or(Error::NotFriends(self.label(to)?))
    }

    /// Takes from a part what we would take from its maker on a link, and counts the new blocks.
    pub(super) fn import(&mut self, part: &[u8]) -> Result<u64, Error> {
        let envelope = bundle::envelope(part).ok_or(BundleError::Damaged)?;
        let (me, Label { to, from: sender, .. }) = (self.cx.me, envelope.label);
        if sender == me {
            return Err(BundleError::Own(self.label(to)?).into());
        } else if to != me {
            return Err(BundleError::Foreign.into());
        } else if !follow::follows(&self.cx.txn, me, sender)? {
            return Err(BundleError::Stranger.into());
        }

        let before = lace::block_count(&self.cx.txn)?;
        for item in bundle::open(&self.cx, &envelope).ok_or(BundleError::Damaged)? {
            match item {
                Item::Act(space, act) => {
                    if let Ok(act) = act.verify(&Strict) {
                        self.take_acts(space, &[act], sender)?;
                    }
                }
                Item::Block(block) => self.take_carried(sender, block)?,
                Item::Key(space, id, wrap) => {
                    self.take_in(space, |intake| intake.key(id, &wrap))?
                }
                Item::Address(block) => {
                    if block.edition.agent == sender && block.is_valid(&Strict) {
                        self.keep_address(&block)?;
                    }
                }
                Item::Holdings => known::forget(&mut self.cx.txn, sender)?,
                Item::Holds(chain, heads) => {
                    if self.audience().access(&self.cx.txn, sender, chain.topic)?.tell {
                        known::note(&mut self.cx, sender, chain, &heads)?;
                    }
                }
            }
        }
        Ok(lace::block_count(&self.cx.txn)? - before)
    }
}
