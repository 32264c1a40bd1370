//! The compact form of blocks that follow each other on a chain, for pages and for the store.
//!
//! A header loses the hash of its body and the id of the block before it, since the reader can work
//! both out. Compression then takes what the headers repeat, such as the author and the device. This
//! works on bytes, so it gives any block back exactly, whatever its format or its unknown fields.

use bytes::Bytes;
use memchr::memmem;
use minicbor::{Decode, Encode};

use super::{Header, RawBlock, body_hash};
use crate::format::compression::Compressed;
use crate::format::id::BlockId;
use crate::format::{cbor, limits};

/// Blocks in their compact form, with notes on them that are compressed alongside.
#[derive(Encode, Decode)]
pub(crate) struct Stretch {
    /// The [`Columns`].
    #[n(0)]
    columns: Compressed,
    /// Each block's signature, and then its body if that is sealed. Neither would compress.
    #[cbor(n(1), with = "cbor::bytes")]
    random: Bytes,
}

#[derive(Encode, Decode)]
struct Columns<'a> {
    #[b(0)]
    outlines: Vec<Outline<'a>>,
    #[cbor(b(1), with = "minicbor::bytes")]
    notes: &'a [u8],
    /// The bodies end to end, or `None` if they are sealed.
    #[cbor(b(2), with = "minicbor::bytes")]
    bodies: Option<&'a [u8]>,
}

/// A header in two parts, without what is implied.
#[derive(Encode, Decode)]
struct Outline<'a> {
    #[cbor(b(0), with = "minicbor::bytes")]
    start: &'a [u8],
    /// If there is a second part, the id of the block before belongs between the two.
    #[cbor(b(1), with = "minicbor::bytes")]
    rest: Option<&'a [u8]>,
    /// Whether the hash of the body belongs at the end.
    #[n(2)]
    lacks_hash: bool,
    #[n(3)]
    body_length: Option<usize>,
}

impl Stretch {
    pub(crate) fn of<'b>(blocks: impl IntoIterator<Item = &'b RawBlock>, notes: &[u8]) -> Self {
        let mut blocks = blocks.into_iter().peekable();
        let first = blocks.peek().and_then(|block| Header::read(&block.header));
        let is_public = first.is_some_and(|header| !header.chain.topic.space.is_sealed());
        let (mut outlines, mut bodies, mut random) = (Vec::new(), Vec::new(), Vec::new());
        let mut previous = None;
        for block @ RawBlock { header, signature, body } in blocks {
            let unhashed = body.as_ref().and_then(|body| header.strip_suffix(&body_hash(body)));
            let fields = unhashed.unwrap_or(header);
            let at =
                previous.replace(block.id()).and_then(|id| memmem::find(fields, id.as_bytes()));
            outlines.push(Outline {
                start: &fields[..at.unwrap_or(fields.len())],
                rest: at.map(|at| &fields[at + size_of::<BlockId>()..]),
                lacks_hash: unhashed.is_some(),
                body_length: body.as_ref().map(Bytes::len),
            });
            random.extend_from_slice(signature.as_flattened());
            let column = if is_public { &mut bodies } else { &mut random };
            column.extend_from_slice(body.as_deref().unwrap_or_default());
        }
        let columns = Columns { outlines, notes, bodies: is_public.then_some(&bodies) };
        Self { columns: Compressed::of(&cbor::encode(&columns)), random: random.into() }
    }

    /// The blocks and the notes, unless they are malformed or would take more than a frame may.
    pub(crate) fn open(self) -> Option<(Vec<RawBlock>, Bytes)> {
        let (plain, mut random) =
            (Bytes::from(self.columns.expand(limits::FRAME_BYTES)?), self.random);
        let Columns { outlines, notes, bodies } = cbor::decode(&plain)?;
        let mut bodies = bodies.map(|bodies| plain.slice_ref(bodies));
        let mut blocks = Vec::<RawBlock>::new();
        for Outline { start, rest, lacks_hash, body_length } in outlines {
            let signature = take(&mut random, 64)?.as_chunks().0.try_into().ok()?;
            let body = match body_length {
                Some(length) => Some(take(bodies.as_mut().unwrap_or(&mut random), length)?),
                None => None,
            };
            let previous = if rest.is_some() { Some(blocks.last()?.id()) } else { None };
            let hash = if lacks_hash { Some(body_hash(body.as_ref()?)) } else { None };
            let header = [
                start,
                previous.as_ref().map_or(&[], |id| id.as_bytes()),
                rest.unwrap_or_default(),
                hash.as_ref().map_or(&[], |hash| hash),
            ];
            blocks.push(RawBlock { header: header.concat().into(), signature, body });
        }
        Some((blocks, plain.slice_ref(notes)))
    }
}

fn take(bytes: &mut Bytes, length: usize) -> Option<Bytes> {
    (length <= bytes.len()).then(|| bytes.split_to(length))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::id::{Space, SpaceId, Topic};
    use crate::testing::{chain_of, person};

    fn raw(topic: Topic, body: &'static str) -> Vec<RawBlock> {
        chain_of(topic, (0..100).map(|_| body.into())).iter().map(|it| it.raw().clone()).collect()
    }

    #[test]
    fn a_block_costs_little_more_than_its_signature_and_what_is_new_in_its_body() {
        let blocks = raw(Topic::public(person(1).id()), "The plums are ripe");
        let bytes = cbor::encode(&Stretch::of(&blocks, &[]));
        assert!(bytes.len() < blocks.len() * (64 + 8), "{}", bytes.len());
        assert_eq!(cbor::decode::<Stretch>(&bytes).unwrap().open().unwrap().0, blocks);
    }

    #[test]
    fn sealed_bodies_are_compressed_with_nothing() {
        let space = Space::Private(SpaceId::from_bytes([1; 32]));
        let blocks = raw(Topic { space, author: person(1).id() }, "alike, alike, alike");
        let stretch = Stretch::of(&blocks, &[]);
        assert_eq!(memmem::find_iter(&stretch.random, "alike, alike, alike").count(), blocks.len());
        assert_eq!(stretch.open().unwrap().0, blocks);
    }

    proptest! {
        #![proptest_config(crate::testing::cases(64))]

        #[test]
        fn any_blocks_come_back_exactly(
            changes in prop::collection::vec((0..100usize, 0..4u8, any::<Vec<u8>>()), 0..20),
            notes: Vec<u8>,
        ) {
            let mut blocks = raw(Topic::public(person(1).id()), "Plums");
            for (at, how, bytes) in changes {
                match how {
                    0 => blocks[at].header = bytes.into(),
                    1 => blocks[at].body = Some(bytes.into()),
                    2 => blocks[at].body = None,
                    _ => blocks.swap(at, 0),
                }
            }
            prop_assert_eq!(Stretch::of(&blocks, &notes).open(), Some((blocks, notes.into())));
        }
    }
}
