//! What nodes say to each other about one group or direct chat, apart from disseminating its chains.

use bytes::Bytes;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::signed::Signature;
use super::{Answer, Envelope, Label};
use crate::format::block::{Block, InvalidBlock, RawBlock, Strict, Verifier};
use crate::format::id::{AgentId, BlockId, SpaceId};
use crate::format::identity::Identity;
use crate::format::invite::Token;
use crate::format::succession::Generation;
use crate::format::time::Timestamp;
use crate::format::{cbor, codec};

const CONSENT: &str = "cordial v1 consent to join";

/// One link message about a group.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum GroupFrame<B = RawBlock> {
    /// "I accepted an invite to this group."
    #[n(0)]
    Join {
        /// The invite's secret.
        #[n(0)]
        token: Token,
        /// The sender's signed consent, which lets an admin add them even if they have left before.
        #[n(1)]
        consent: Consent,
        /// The sender's public profile, for their name.
        #[n(2)]
        profile: Box<B>,
    },
    /// The reply to a `Join`.
    #[n(1)]
    Answer(#[n(0)] Answer),
    /// Says whether the sender believes that both ends of the link are members. If the two ends
    /// disagree, they exchange roster changes.
    #[n(2)]
    MembershipClaim {
        /// Whether the sender believes that both are members.
        #[n(0)]
        both_members: bool,
        /// Whether the sender wants the receiver's claim in return.
        #[n(1)]
        asks: bool,
        /// Roster changes that the sender holds, each together with all the changes that it
        /// follows.
        #[n(2)]
        landmarks: Vec<BlockId>,
    },
    /// Roster changes that are sent ahead of their chains, each after those that it follows.
    #[n(3)]
    RosterChanges(#[n(0)] Vec<B>),
    /// The ids of keys that the sender lacks. The receiver sends each key once it has it.
    #[n(4)]
    Lacks(#[n(0)] Vec<BlockId>),
    /// Keys that the receiver has asked for.
    #[n(5)]
    Keys(#[n(0)] Vec<WrappedKey>),
    /// The people in the group whose profiles the sender lacks.
    #[n(6)]
    Unnamed(#[n(0)] Vec<AgentId>),
    /// Profiles that the receiver has asked for.
    #[n(7)]
    Profiles(#[n(0)] Vec<B>),
    /// Marks, on their way to the authors whom they are sealed to.
    #[n(8)]
    Marks(#[n(0)] Vec<Envelope>),
    /// The sender has saved the marks with these labels.
    #[n(9)]
    MarksTaken(#[n(0)] Vec<Label>),
    /// The sender is typing a message.
    #[n(10)]
    Typing,
    /// Deletes by the sender, whose chain the receiver no longer takes. It needs no hello.
    #[n(11)]
    Deletes(#[n(0)] Vec<B>),
    /// The deletes with these ids have taken effect. It needs no hello.
    #[n(12)]
    DeletesTaken(#[n(0)] Vec<BlockId>),
}

/// A key of a private space, sealed to the one person whom it is sent to.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct WrappedKey {
    /// The block that announced it.
    #[n(0)]
    pub id: BlockId,
    /// The key.
    #[cbor(n(1), with = "cbor::bytes")]
    pub sealed: Bytes,
    /// Which of that person's working keys it is sealed to.
    #[n(2)]
    pub generation: Generation,
}

impl GroupFrame {
    /// Verifies the blocks in this frame, and leaves out those of a later format. Returns `None` if
    /// the frame means nothing without one of those.
    pub(super) fn verify(
        self,
        verifier: &dyn Verifier,
    ) -> Result<Option<GroupFrame<Block>>, InvalidBlock> {
        let verify_all = |blocks: Vec<RawBlock>| {
            RawBlock::verify_all(
                blocks.into_iter().filter(RawBlock::is_in_a_known_format),
                verifier,
            )
        };
        Ok(Some(match self {
            Self::Join { profile, .. } if !profile.is_in_a_known_format() => return Ok(None),
            Self::Join { token, consent, profile } => {
                GroupFrame::Join { token, consent, profile: profile.verify(verifier)?.into() }
            }
            Self::Answer(answer) => GroupFrame::Answer(answer),
            Self::MembershipClaim { both_members, asks, landmarks } => {
                GroupFrame::MembershipClaim { both_members, asks, landmarks }
            }
            Self::RosterChanges(changes) => GroupFrame::RosterChanges(verify_all(changes)?),
            Self::Lacks(ids) => GroupFrame::Lacks(ids),
            Self::Keys(wraps) => GroupFrame::Keys(wraps),
            Self::Unnamed(people) => GroupFrame::Unnamed(people),
            Self::Profiles(profiles) => GroupFrame::Profiles(verify_all(profiles)?),
            Self::Marks(marks) => GroupFrame::Marks(marks),
            Self::MarksTaken(labels) => GroupFrame::MarksTaken(labels),
            Self::Typing => GroupFrame::Typing,
            Self::Deletes(deletes) => GroupFrame::Deletes(verify_all(deletes)?),
            Self::DeletesTaken(ids) => GroupFrame::DeletesTaken(ids),
        }))
    }
}

/// A person's signed consent to be added to a group. The signature covers a fixed tuple, the same
/// in every format, so that a request from before an upgrade can be granted after it. It is
/// by their first key, since it does nothing unless an admin acts on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, Encode, Decode)]
pub struct Consent {
    /// When the person gave it. It lets them be added again only if they left before this time.
    #[n(0)]
    pub time: Timestamp,
    #[n(1)]
    signature: Signature,
}

impl Consent {
    pub(crate) fn give(identity: &Identity, group: SpaceId, time: Timestamp) -> Self {
        Self {
            time,
            signature: Signature::by(
                &identity.first_key(),
                CONSENT,
                &codec::encode(&(group, time)),
            ),
        }
    }

    pub(crate) fn is_by(&self, agent: AgentId, group: SpaceId) -> bool {
        self.signature.holds(&Strict, agent, CONSENT, &codec::encode(&(group, self.time)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::block::Draft;
    use crate::format::id::{DeviceId, Topic};
    use crate::format::wire::Frame;
    use crate::testing::{person, rng};

    #[test]
    fn a_block_of_a_later_format_is_left_out_and_is_no_error() {
        let (ann, group, time) = (person(1), SpaceId::from_bytes([2; 32]), Timestamp::default());
        let chain = Topic::public(ann.id()).on(DeviceId::from_bytes([3; 8]));
        let body = Bytes::new();
        let draft = Draft::first(chain, time, body);
        let known = Block::sign(draft, &ann);
        let mut later = known.raw().clone();
        later.header = [&[3], &later.header[1..]].concat().into();
        let verified = |frame| Frame::Group(group, frame).verify(&Strict).unwrap();

        let changes = GroupFrame::RosterChanges(vec![later.clone(), known.raw().clone()]);
        assert_eq!(verified(changes), Frame::Group(group, GroupFrame::RosterChanges(vec![known])));
        let (token, consent) = (Token::generate(&mut rng()), Consent::give(&ann, group, time));
        let join = GroupFrame::Join { token, consent, profile: later.into() };
        assert_eq!(verified(join), Frame::Unknown);
    }
}
