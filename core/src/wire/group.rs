//! What passes between nodes about one group, beside its chains.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::Answer;
use super::signed::Signature;
use crate::block::{Block, InvalidBlock, RawBlock, Strict, Verifier};
use crate::id::{AgentId, BlockId, SpaceId};
use crate::identity::Identity;
use crate::invite::Token;
use crate::time::Timestamp;

const CONSENT: &str = "cordial v1 consent to join";

/// One link message about a group.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum GroupFrame<B = RawBlock> {
    /// "I accepted an invite to this group."
    Join {
        /// The invite's secret.
        token: Token,
        /// What lets an admin add the sender, even if they have left before.
        consent: Consent,
        /// The sender's public profile, for their name.
        profile: Box<B>,
    },
    /// The reply to that.
    Answer(Answer),
    /// Whether the sender takes both sides for members. Where two disagree, acts follow.
    Stance {
        /// Whether it does.
        fellows: bool,
        /// Whether it wants the receiver's stance in return.
        asks: bool,
        /// Acts that the sender holds, with all that they follow.
        landmarks: Vec<BlockId>,
    },
    /// Acts ahead of their chains, each after those that it follows.
    Acts(Vec<B>),
    /// The keys that the sender lacks. They are sent once the receiver has them.
    Lacks(Vec<BlockId>),
    /// Keys, each wrapped for the receiver.
    Keys(Vec<(BlockId, Bytes)>),
}

impl GroupFrame {
    pub(super) fn verify(self, verifier: &dyn Verifier) -> Result<GroupFrame<Block>, InvalidBlock> {
        Ok(match self {
            Self::Join { token, consent, profile } => {
                GroupFrame::Join { token, consent, profile: profile.verify(verifier)?.into() }
            }
            Self::Answer(answer) => GroupFrame::Answer(answer),
            Self::Stance { fellows, asks, landmarks } => {
                GroupFrame::Stance { fellows, asks, landmarks }
            }
            Self::Acts(acts) => GroupFrame::Acts(
                acts.into_iter().map(|act| act.verify(verifier)).collect::<Result<_, _>>()?,
            ),
            Self::Lacks(ids) => GroupFrame::Lacks(ids),
            Self::Keys(wraps) => GroupFrame::Keys(wraps),
        })
    }
}

/// A person's signed wish to be in a group.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Consent {
    /// When they gave it. It outweighs only their leavings of before then.
    pub time: Timestamp,
    signature: Signature,
}

impl Consent {
    pub(crate) fn give(identity: &Identity, group: SpaceId, time: Timestamp) -> Self {
        Self { time, signature: Signature::of(identity, CONSENT, &(group, time)) }
    }

    pub(crate) fn is_by(&self, agent: AgentId, group: SpaceId) -> bool {
        self.signature.holds(&Strict, agent, CONSENT, &(group, self.time))
    }
}
