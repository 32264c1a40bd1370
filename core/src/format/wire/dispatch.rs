//! Dispatches: public blocks that travel by themselves, to someone who does not follow their author.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::WireError;
use super::signed::{Signed, Statement};
use crate::format::block::{Block, RawBlock, Verifier};
use crate::format::id::{AgentId, BlockId, ChainId, Position};

/// Identifies a dispatch: whom it is for, and where its block is on its author's chain.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
pub struct Slip {
    #[n(0)]
    pub(crate) to: AgentId,
    #[n(1)]
    pub(crate) chain: ChainId,
    #[n(2)]
    pub(crate) position: Position,
}

impl Slip {
    pub(crate) fn of(to: AgentId, block: &Block) -> Self {
        Self { to, chain: block.header().chain, position: block.position() }
    }
}

/// A block on its way to the person whom it addresses.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Encode, Decode)]
pub struct Dispatch<B = RawBlock> {
    /// The addressee.
    #[n(0)]
    pub to: AgentId,
    /// A message of theirs that the block concerns. The dispatch goes back along the way that this came.
    #[n(1)]
    pub about: Option<BlockId>,
    /// How many more nodes may pass it on.
    #[n(2)]
    pub hops: u8,
    /// The block.
    #[n(3)]
    pub block: B,
    /// If `block` is a restatement, the message that it restates, without its body.
    #[n(4)]
    pub restated: Option<B>,
    /// The profile of its author. It is verified by whoever uses it.
    #[n(5)]
    pub profile: Option<RawBlock>,
}

impl Dispatch {
    pub(crate) fn size(&self) -> usize {
        [&self.block]
            .into_iter()
            .chain(&self.restated)
            .chain(&self.profile)
            .map(RawBlock::size)
            .sum()
    }
}

impl Dispatch<Block> {
    pub(crate) fn slip(&self) -> Slip {
        Slip::of(self.to, &self.block)
    }

    pub(crate) fn to_raw(&self) -> Dispatch {
        let Self { to, about, hops, .. } = *self;
        let restated = self.restated.as_ref().map(|it| it.raw().clone());
        let (block, profile) = (self.block.raw().clone(), self.profile.clone());
        Dispatch { to, about, hops, block, restated, profile }
    }
}

/// An addressee's last word on a dispatch.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct Reception {
    #[n(0)]
    pub(crate) slip: Slip,
    /// Whether they have it. Otherwise they take nothing of the kind from its author.
    #[n(1)]
    pub(crate) is_taken: bool,
}

impl Statement for Reception {
    const NAME: &str = "reception";

    fn signer(&self) -> AgentId {
        self.slip.to
    }
}

/// Why a dispatch has to be sent again later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(index_only)]
pub enum Delay {
    /// The addressee has had their fill from its author, or from strangers.
    #[n(0)]
    Quota,
    /// A node on the way carries no more for now.
    #[n(1)]
    Way,
    /// The addressee does not hold what it answers.
    #[n(2)]
    Unrelated,
}

/// One link message about a dispatch.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum DispatchFrame<B = RawBlock> {
    /// "Take this, or pass it on."
    #[n(0)]
    Dispatch(#[n(0)] Box<Dispatch<B>>),
    /// It goes to everyone with whom the dispatch was exchanged.
    #[n(1)]
    Reception(#[n(0)] Box<Signed<Reception>>),
    /// It is not signed, since it only explains a wait.
    #[n(2)]
    Delayed(#[n(0)] Slip, #[n(1)] Delay),
}

impl DispatchFrame {
    /// Returns `None` for a block of a later format.
    pub(super) fn verify(
        self,
        verifier: &dyn Verifier,
    ) -> Result<Option<DispatchFrame<Block>>, WireError> {
        Ok(Some(match self {
            Self::Dispatch(dispatch) => {
                let Dispatch { to, about, hops, block, restated, profile } = *dispatch;
                if !restated.iter().chain([&block]).all(RawBlock::is_in_a_known_format) {
                    return Ok(None);
                }
                let block = block.verify(verifier)?;
                let restated = restated.map(|it| it.verify(verifier)).transpose()?;
                DispatchFrame::Dispatch(
                    Dispatch { to, about, hops, block, restated, profile }.into(),
                )
            }
            Self::Reception(it) if it.is_signed(verifier) => DispatchFrame::Reception(it),
            Self::Reception(_) => return Err(WireError::Forged),
            Self::Delayed(slip, why) => DispatchFrame::Delayed(slip, why),
        }))
    }
}
