//! Ways to misbehave. A misbehaving participant runs the real engine, and its frames are altered.

use cordial_core::block::Header;
use cordial_core::store::Bytes;
use cordial_core::wire::Frame;
use cordial_core::{BlockId, Index, Position, Space, limits};

/// How a participant treats its peers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Conduct {
    /// It follows the protocol.
    #[default]
    Honest,
    /// It discloses what it holds, and sends none of it.
    Stalls,
    /// It claims blocks that do not exist.
    Lies,
    /// It strips the body from every deletable block, which is still valid without one.
    Strips,
    /// It spoils every signature in a page that the receiver does not check at once.
    Spoils,
    /// It changes one byte of each page that it sends: the one at this offset, counted round and round.
    Tampers(usize),
    /// It never asks for anything, so that it gets only what is pushed to it.
    NeverFetches,
    /// It speaks an earlier version of the wire protocol, so its handshakes with up-to-date peers
    /// fail.
    Outdated,
    /// It ignores the news that it has been locked out, and goes on using its key.
    Thief,
}

impl Conduct {
    /// The frame that is sent in place of `frame`, or `None` if nothing is sent.
    pub(crate) fn alter(self, mut frame: Frame) -> Option<Frame> {
        match (self, &mut frame) {
            (Self::Stalls, Frame::Blocks(_) | Frame::Page(..))
            | (Self::NeverFetches, Frame::Fetch(..)) => return None,
            (Self::Lies, Frame::Disclosure(topics)) => {
                let chains = topics.iter_mut().flat_map(|topic| &mut topic.chains);
                for head in chains.flat_map(|it| {
                    it.heads.iter_mut().chain(it.ranges.iter_mut().map(|it| &mut it.head))
                }) {
                    *head = Position {
                        index: Index(head.index.0 + 1000),
                        id: BlockId::from_bytes([0xee; 32]),
                    };
                }
            }
            (Self::Strips, Frame::Blocks(parcels) | Frame::Page(_, parcels)) => {
                for parcel in parcels {
                    if Header::read(&parcel.block.header).is_some_and(|header| header.deletable) {
                        parcel.block.body = None;
                    }
                }
            }
            (Self::Spoils, Frame::Page(_, parcels)) if parcels.len() > limits::CHECKED_AT_ONCE => {
                for at in 1..parcels.len() {
                    let (next, block) =
                        (Header::read(&parcels[at].block.header)?, &mut parcels[at - 1].block);
                    let header = Header::read(&block.header)?;
                    if header.deletable
                        && header.chain.topic.space == Space::Public
                        && next.previous == Some(block.id())
                    {
                        block.signature[1][0] = block.signature[1][0].wrapping_add(1);
                    }
                }
            }
            _ => {}
        }
        Some(frame)
    }

    /// The bytes that are sent for `frame`.
    pub(crate) fn encode(self, frame: &Frame) -> Bytes {
        let (Self::Tampers(at), Frame::Page(..)) = (self, frame) else { return frame.encode() };
        let mut bytes = frame.encode().to_vec();
        let at = at % bytes.len();
        bytes[at] ^= 1;
        bytes.into()
    }
}
