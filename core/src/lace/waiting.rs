//! Blocks that arrived before their predecessor, and wait for it.
//!
//! They are in memory only and have not been disclosed, so a block that is dropped is sent again.
//! That makes it safe to bound their size, for each link and in total.

use std::collections::BTreeMap;

use crate::format::block::Block;
use crate::format::id::BlockId;
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::Parcel;

#[derive(Default)]
pub(crate) struct Waiting {
    /// By the predecessor's id, then the block's own.
    blocks: BTreeMap<(BlockId, BlockId), (LinkId, Parcel<Block>)>,
    bytes: BTreeMap<LinkId, usize>,
}

impl Waiting {
    /// Keeps a block if there is room. Returns `false` if it was waiting already.
    pub(crate) fn park(&mut self, link: LinkId, parcel: Parcel<Block>) -> bool {
        let Some(previous) = parcel.block.header().previous else { return true };
        let key = (previous, parcel.block.id());
        if self.blocks.contains_key(&key) {
            return false;
        }
        let size = parcel.block.raw().size();
        let in_all: usize = self.bytes.values().sum();
        let of_link = self.bytes.entry(link).or_default();
        if *of_link + size <= limits::WAITING_BYTES_PER_LINK
            && in_all + size <= limits::WAITING_BYTES
        {
            *of_link += size;
            self.blocks.insert(key, (link, parcel));
        }
        true
    }

    /// Takes out the blocks that waited for `id`, each with the link that it came on.
    pub(crate) fn release(&mut self, id: BlockId) -> Vec<(LinkId, Parcel<Block>)> {
        let successors = (id, BlockId::from_bytes([0; 32]))..=(id, BlockId::from_bytes([0xff; 32]));
        let released: Vec<_> =
            self.blocks.extract_if(successors, |_, _| true).map(|(_, entry)| entry).collect();
        for (link, parcel) in &released {
            self.bytes.entry(*link).and_modify(|bytes| *bytes -= parcel.block.raw().size());
        }
        released
    }

    pub(crate) fn forget(&mut self, link: LinkId) {
        if self.bytes.remove(&link).is_some() {
            self.blocks.retain(|_, (from, _)| *from != link);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Timestamp;
    use crate::format::block::Draft;
    use crate::format::id::{DeviceId, Index, Position, Topic};
    use crate::format::identity::Identity;

    const ABSENT: BlockId = BlockId::from_bytes([7; 32]);
    const BODY_BYTES: usize = 100 * 1024;

    fn orphan(serial: u64) -> Parcel<Block> {
        let ann = Identity::from_seed(&[1; 32]);
        let draft = Draft {
            chain: Topic::public(ann.id()).on(DeviceId::from_bytes([2; 8])),
            previous: Some(Position { index: Index(5), id: ABSENT }),
            time: Timestamp::from_millis(serial),
            pointers: Vec::new(),
            lifetime: None,
            succession: None,
            deletable: true,
            body: vec![0; BODY_BYTES].into(),
        };
        Parcel { block: Block::sign(draft, &ann), age: None }
    }

    #[test]
    fn one_link_cannot_take_the_room_of_another() {
        let mut waiting = Waiting::default();
        (0..20).for_each(|serial| _ = waiting.park(LinkId(1), orphan(serial)));
        waiting.park(LinkId(2), orphan(20));

        let released = waiting.release(ABSENT);
        let from = |link| released.iter().filter(|(from, _)| *from == LinkId(link)).count();
        assert_eq!((from(1), from(2)), (limits::WAITING_BYTES_PER_LINK / BODY_BYTES, 1));
    }

    #[test]
    fn many_links_are_bounded_together_and_releasing_makes_room() {
        let mut waiting = Waiting::default();
        for _round in 0..2 {
            (0..100).for_each(|serial| _ = waiting.park(LinkId(serial), orphan(serial)));
            assert_eq!(waiting.release(ABSENT).len(), limits::WAITING_BYTES / BODY_BYTES);
        }
    }
}
