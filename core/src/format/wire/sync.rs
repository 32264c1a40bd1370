//! What is said in dissemination: disclosures, fetches, and the blocks themselves.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::block::RawBlock;
use crate::format::id::{DeviceId, Index, Position, Topic};

/// Part of a disclosure: what the sender wants, offers and holds of one topic.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct TopicState {
    /// The topic.
    #[n(0)]
    pub topic: Topic,
    /// The sender takes pushes of this topic's blocks from the receiver, and will disclose them.
    #[n(1)]
    pub wants: bool,
    /// The sender gives this topic's blocks to the receiver.
    #[n(2)]
    pub offers: bool,
    /// The sender has just begun to share this topic, and asks for the receiver's state of it.
    #[n(3)]
    pub asks: bool,
    /// The chains that are new or changed on this link. A chain never listed is empty.
    #[n(4)]
    pub chains: Vec<ChainState>,
}

/// What the sender holds of one chain.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct ChainState {
    /// Which of the topic's chains this is.
    #[n(0)]
    pub device: DeviceId,
    /// The head of each branch that is held from the start of the chain.
    #[n(1)]
    pub heads: Vec<Position>,
    /// How many bodies the sender lacks below those heads.
    #[n(2)]
    pub gaps: Gaps,
    /// The receiver is the sender's source for this chain, and so should push new blocks without
    /// delay.
    #[n(3)]
    pub source: bool,
    /// The branches that are held only from a floor.
    #[n(4)]
    pub ranges: Vec<Range>,
}

/// Consecutive blocks of a chain, without those before them.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct Range {
    /// The index of the first.
    #[n(0)]
    pub floor: Index,
    /// The last.
    #[n(1)]
    pub head: Position,
}

/// A count of missing bodies. It is kept as two totals that only grow, so that every change is
/// visible even if the difference stays the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
pub struct Gaps {
    /// Blocks that arrived without their body.
    #[n(0)]
    pub opened: u32,
    /// How many of those blocks have since received their body, or been deleted.
    #[n(1)]
    pub closed: u32,
}

/// Which of a link's fetches a page answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
#[cbor(transparent)]
pub struct FetchId(#[n(0)] pub u64);

/// What a fetch asks for.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
pub enum Wanted {
    /// The blocks on the path to `head`, starting after the last of `held` that is on that path.
    #[n(0)]
    Blocks {
        /// A head that the receiver disclosed.
        #[n(0)]
        head: Position,
        /// Blocks of the chain that the sender holds, with all that comes before them.
        #[n(1)]
        held: Vec<Position>,
    },
    /// These blocks again, with their bodies and the right signatures.
    #[n(1)]
    Bodies(#[n(0)] Vec<Position>),
    /// The same as `Blocks`, but from the other end: the page is the last part of the path.
    #[n(2)]
    Back {
        /// The newest block that is wanted.
        #[n(0)]
        head: Position,
        /// Blocks of the chain that the sender holds.
        #[n(1)]
        held: Vec<Position>,
        /// Whether this is the first page, which is short so that it comes soon.
        #[n(2)]
        is_first: bool,
    },
    /// The page before the last one that was sent of this chain. So several can be asked for at once.
    #[n(3)]
    Further,
}

/// A block in transit.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Parcel<B = RawBlock> {
    /// The block.
    #[n(0)]
    pub block: B,
    /// How many milliseconds ago the block was written, by the sender's estimate. A duration means
    /// the same on every clock, which the block's own timestamp does not.
    #[n(1)]
    pub age: Option<u64>,
}

/// Codec for the blocks of a page, which travel as a [`Stretch`](crate::format::block::Stretch) whose notes are their ages.
pub(super) mod page {
    use std::borrow::Borrow;

    use minicbor::decode::Error;
    use minicbor::encode::{self, Write};
    use minicbor::{Decoder, Encoder};

    use super::{Parcel, RawBlock};
    use crate::format::block::Stretch;
    use crate::format::cbor;

    pub(crate) fn encode<C, W: Write>(
        parcels: &[Parcel<impl Borrow<RawBlock>>],
        out: &mut Encoder<W>,
        context: &mut C,
    ) -> Result<(), encode::Error<W::Error>> {
        let ages = cbor::encode(&Vec::from_iter(parcels.iter().map(|parcel| parcel.age)));
        out.encode_with(Stretch::of(parcels.iter().map(|it| it.block.borrow()), &ages), context)?
            .ok()
    }

    pub(crate) fn decode<C, B: From<RawBlock>>(
        input: &mut Decoder<'_>,
        context: &mut C,
    ) -> Result<Vec<Parcel<B>>, Error> {
        let stretch: Stretch = input.decode_with(context)?;
        let parcels = stretch.open().and_then(|(blocks, ages)| {
            let ages = cbor::decode::<Vec<_>>(&ages).filter(|ages| ages.len() == blocks.len())?;
            Some(
                blocks
                    .into_iter()
                    .zip(ages)
                    .map(|(it, age)| Parcel { block: it.into(), age })
                    .collect(),
            )
        });
        parcels.ok_or_else(|| Error::message("a page is malformed"))
    }
}
