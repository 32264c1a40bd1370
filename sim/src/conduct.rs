//! Ways to misbehave. A misbehaving participant runs the real engine, and its frames are altered.

use cordial_core::block::Strict;
use cordial_core::wire::Frame;
use cordial_core::{BlockId, Index, Position};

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
                for head in topics
                    .iter_mut()
                    .flat_map(|topic| &mut topic.chains)
                    .flat_map(|chain| &mut chain.heads)
                {
                    *head = Position {
                        index: Index(head.index.0 + 1000),
                        id: BlockId::from_bytes([0xee; 32]),
                    };
                }
            }
            (Self::Strips, Frame::Blocks(parcels) | Frame::Page(_, parcels)) => {
                for parcel in parcels {
                    if parcel
                        .block
                        .clone()
                        .verify(&Strict)
                        .is_ok_and(|block| block.header().deletable)
                    {
                        parcel.block.body = None;
                    }
                }
            }
            _ => {}
        }
        Some(frame)
    }
}
