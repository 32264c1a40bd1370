//! The checks that turn a [`RawBlock`] into a [`Block`].

use super::{Block, Header, RawBlock, body_hash, signed_message};
use crate::format::id::{AgentId, BlockId, Index, Space};
use crate::format::limits;
use crate::format::succession::WorkingKey;
use crate::format::version::Format;

/// Why some bytes are not a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidBlock {
    /// The header's format is not one that this version knows.
    #[error("its format is unknown")]
    Version,
    /// The header does not decode, or contradicts itself.
    #[error("its header is malformed")]
    Header,
    /// It has too many pointers, or too long a header or body.
    #[error("it is too large")]
    TooLarge,
    /// The body is not the one that was signed, or is missing and not deletable.
    #[error("its body is not the one that was signed")]
    Body,
    /// The author did not sign it.
    #[error("its signature is wrong")]
    Signature,
}

/// Checks signatures. A simulation of many nodes can remember verdicts; a node uses [`Strict`].
pub trait Verifier {
    /// The verdict of [`AgentId::signed`].
    fn signed(&self, author: AgentId, message: &[u8], signature: &[u8; 64]) -> bool;

    /// [`Self::signed`] for many signatures by one `author`.
    fn signed_by(&self, author: AgentId) -> SignatureCheck<'_> {
        Box::new(move |message, signature| self.signed(author, message, signature))
    }
}

/// Says whether a signature on a message is right.
type SignatureCheck<'v> = Box<dyn Fn(&[u8], &[u8; 64]) -> bool + 'v>;

/// What it takes to check a block's signature.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Claim {
    pub(super) signer: AgentId,
    pub(super) id: BlockId,
    signature: [[u8; 32]; 2],
}

impl Claim {
    pub(super) fn of(block: &Block) -> Self {
        let signer = WorkingKey::of(block.author(), block.succession()).key.as_signer();
        Self { signer, id: block.id, signature: block.raw.signature }
    }

    pub(super) fn holds(&self, by_signer: &SignatureCheck<'_>) -> bool {
        let mut signature = [0; 64];
        signature.copy_from_slice(self.signature.as_flattened());
        by_signer(&signed_message(self.id), &signature)
    }
}

/// Checks every signature, every time.
#[derive(Clone, Copy, Debug)]
pub struct Strict;

impl Verifier for Strict {
    fn signed(&self, author: AgentId, message: &[u8], signature: &[u8; 64]) -> bool {
        author.signed(message, signature)
    }

    fn signed_by(&self, author: AgentId) -> SignatureCheck<'_> {
        Box::new(author.signature_check())
    }
}

impl Block {
    /// Whether its own signature is right, so that it can leave without the blocks after it.
    pub(crate) fn is_signed(&self, verifier: &dyn Verifier) -> bool {
        let claim = Claim::of(self);
        self.succession().is_none_or(|succession| succession.is_by(self.author(), verifier))
            && claim.holds(&verifier.signed_by(claim.signer))
    }

    /// Whether `next` is proof enough of this block for now. It proves nothing under another key, or a
    /// thief could vouch for a forgery. Only public content waits, since all else is soon copied into
    /// tables, letters or other blocks.
    pub(crate) fn can_rest_on(&self, next: &Self) -> bool {
        self.precedes(next) && self.succession() == next.succession() && self.is_public_content()
    }

    fn is_public_content(&self) -> bool {
        self.header.deletable && self.header.chain.topic.space == Space::Public
    }
}

impl RawBlock {
    /// Runs every check that needs only the block itself, the cheapest first.
    pub fn verify(self, verifier: &dyn Verifier) -> Result<Block, InvalidBlock> {
        let block = self.check_all_but_the_signature()?;
        block.is_signed(verifier).then_some(block).ok_or(InvalidBlock::Signature)
    }

    /// Verifies several blocks, and fails if any of them is invalid.
    pub(crate) fn verify_all(
        blocks: impl Iterator<Item = Self>,
        verifier: &dyn Verifier,
    ) -> Result<Vec<Block>, InvalidBlock> {
        blocks.map(|block| block.verify(verifier)).collect()
    }

    /// Like [`Self::verify_all`], but in a long page it leaves the signature of a post for later if
    /// the next block names that post.
    ///
    /// If the *last* block comes back unchecked, its signature is wrong and nothing here proves the page. The
    /// caller must drop the page unless that block [can rest on](Block::can_rest_on) one that is held.
    pub(crate) fn verify_page(
        blocks: impl Iterator<Item = Self>,
        verifier: &dyn Verifier,
    ) -> Result<Vec<Block>, InvalidBlock> {
        let mut blocks: Vec<_> =
            blocks.map(Self::check_all_but_the_signature).collect::<Result<_, _>>()?;
        let is_long = blocks.len() > limits::CHECKED_AT_ONCE;
        for at in 0..blocks.len() {
            let (block, next) = (&blocks[at], blocks.get(at + 1));
            let can_wait = next.map_or(block.is_public_content(), |next| block.can_rest_on(next));
            // An honest relay may pass on a signature that someone before it has spoilt.
            blocks[at].is_unchecked =
                can_wait && is_long && next.is_some() || !block.is_signed(verifier);
            if blocks[at].is_unchecked && !can_wait {
                return Err(InvalidBlock::Signature);
            }
        }
        Ok(blocks)
    }

    pub(crate) fn is_in_a_known_format(&self) -> bool {
        self.header.first().copied().and_then(Format::from_number).is_some()
    }

    fn check_all_but_the_signature(self) -> Result<Block, InvalidBlock> {
        if !self.is_in_a_known_format() {
            return Err(InvalidBlock::Version);
        }
        let header = Header::read(&self.header).ok_or(InvalidBlock::Header)?;
        if header.previous.is_none() != (header.index == Index::FIRST) {
            return Err(InvalidBlock::Header);
        }
        if header.pointers.len() > limits::POINTERS
            || self.header.len() > limits::HEADER_BYTES
            || self.body.as_ref().is_some_and(|body| body.len() > limits::BODY_BYTES)
        {
            return Err(InvalidBlock::TooLarge);
        }
        let body_fits = match &self.body {
            Some(body) => self.header.ends_with(&body_hash(body)),
            None => header.deletable,
        };
        if !body_fits {
            return Err(InvalidBlock::Body);
        }
        Ok(Block { id: self.id(), header, raw: self, restatement: None, is_unchecked: false })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Timestamp;
    use crate::format::block::{Draft, Pointer};
    use crate::format::cbor;
    use crate::format::id::{DeviceId, Topic};
    use crate::format::identity::Identity;
    use crate::testing::{chain_of, person};

    fn ann() -> Identity {
        Identity::from_seed(&[1; 32])
    }

    fn draft() -> Draft {
        let chain = Topic::public(ann().id()).on(DeviceId::from_bytes([2; 8]));
        let (time, body) =
            (Timestamp::from_millis(1_700_000_000_000), "no such kind of body".into());
        Draft { deletable: true, ..Draft::first(chain, time, body) }
    }

    fn signed(draft: Draft) -> RawBlock {
        Block::sign(draft, &ann()).raw
    }

    /// Ann's signature on a header that `Block::sign` would never produce.
    fn with_associated_data(associated_data: Vec<u8>) -> RawBlock {
        let header = [associated_data, body_hash(&draft().body).into()].concat();
        let mut raw = RawBlock { header: header.into(), ..signed(draft()) };
        let signature = ann().sign(&signed_message(raw.id()));
        raw.signature.as_flattened_mut().copy_from_slice(&signature);
        raw
    }

    #[test]
    fn a_signed_block_verifies_whatever_its_body_means() {
        let block = Block::sign(draft(), &ann());
        assert_eq!(block.raw.clone().verify(&Strict), Ok(block));
    }

    #[test]
    fn no_byte_of_a_block_can_be_changed() {
        let bytes = cbor::encode(&signed(draft()));
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 2;
            let block = cbor::decode::<RawBlock>(&changed).and_then(|raw| raw.verify(&Strict).ok());
            assert_eq!(block, None, "byte {at}");
        }
    }

    #[test]
    fn nobody_signs_for_another() {
        let forged = Block::sign(draft(), &Identity::from_seed(&[9; 32])).raw;
        assert_eq!(forged.verify(&Strict), Err(InvalidBlock::Signature));
    }

    #[test]
    fn a_later_key_signs_only_under_its_own_succession() {
        let [hers, his] = [1, 9].map(|it| {
            Identity::from_seed(&[it; 32]).lock_out(Default::default(), draft().time).unwrap()
        });
        let verdict = |signer: &Identity, under: Option<&Identity>| {
            let succession = under.and_then(Identity::succession).cloned();
            let raw = Block::sign(Draft { succession, ..draft() }, signer).raw;
            let in_a_page =
                RawBlock::verify_page([signed(draft()), raw.clone()].into_iter(), &Strict);
            let is_proven = in_a_page.is_ok_and(|page| !page[1].is_unchecked);
            assert_eq!(is_proven, raw.clone().verify(&Strict).is_ok());
            is_proven
        };
        assert!(verdict(&hers, Some(&hers)));
        assert!(
            !verdict(&hers, None) && !verdict(&ann(), Some(&hers)) && !verdict(&his, Some(&his))
        );
    }

    #[test]
    fn a_page_rests_on_its_last_signature_and_on_every_byte_of_its_headers_and_bodies() {
        let chain = chain_of(Topic::public(person(1).id()), (0..20).map(|_| "Plums".into()));
        let verdict = |at: usize, alter: fn(&mut RawBlock)| {
            let mut page: Vec<_> = chain.iter().map(|block| block.raw.clone()).collect();
            alter(&mut page[at]);
            let page = RawBlock::verify_page(page.into_iter(), &Strict);
            page.map(|page| page.iter().filter(|block| block.is_unchecked).count())
        };
        assert_eq!(verdict(5, |block| block.signature[0][0] ^= 1), Ok(19));
        assert_eq!(verdict(19, |block| block.signature[0][0] ^= 1), Ok(20));
        let forge = |block: &mut RawBlock| {
            let fields = &block.header[..block.header.len() - 32];
            block.header = [fields, &body_hash(b"Pears")].concat().into();
            block.body = Some("Pears".into());
        };
        assert!((0..19).all(|at| verdict(at, forge) == Err(InvalidBlock::Signature)));
        assert_eq!(verdict(19, forge), Ok(20));
    }

    #[test]
    fn a_stolen_key_cannot_vouch_for_a_block_that_claims_a_later_one() {
        let succession =
            ann().lock_out(Default::default(), draft().time).unwrap().succession().cloned();
        let mut page = vec![Block::sign(Draft { succession, ..draft() }, &ann())];
        for _ in 0..20 {
            let previous = page.last().map(Block::position);
            page.push(Block::sign(Draft { previous, ..draft() }, &ann()));
        }
        let verdict = RawBlock::verify_page(page.into_iter().map(|block| block.raw), &Strict);
        assert_eq!(verdict, Err(InvalidBlock::Signature));
    }

    #[test]
    fn a_key_that_would_accept_any_message_signs_nothing() {
        let mut neutral_point = [0; 32];
        neutral_point[0] = 1;
        let chain = Topic::public(AgentId::from_bytes(neutral_point)).on(draft().chain.device);
        let raw =
            RawBlock { signature: [neutral_point, [0; 32]], ..signed(Draft { chain, ..draft() }) };
        assert_eq!(raw.verify(&Strict), Err(InvalidBlock::Signature));
    }

    #[test]
    fn only_a_deletable_block_is_valid_without_its_body() {
        let stripped =
            |deletable| RawBlock { body: None, ..signed(Draft { deletable, ..draft() }) };
        assert!(stripped(true).verify(&Strict).is_ok());
        assert_eq!(stripped(false).verify(&Strict), Err(InvalidBlock::Body));
    }

    #[test]
    fn a_field_of_a_later_version_is_under_the_signature_and_bounded() {
        let with_field = |length| {
            let mut associated_data = draft().associated_data();
            // The two fields that a plain block leaves out come first, as nulls.
            associated_data[1] += 3;
            associated_data.extend([0xf6; 2]);
            with_associated_data(cbor::encode_onto(associated_data, &"x".repeat(length)))
        };
        let (plain, grown) = (Block::sign(draft(), &ann()), with_field(9).verify(&Strict).unwrap());
        assert_eq!(grown.header(), plain.header());
        assert!(grown.id() != plain.id() && grown.associated_data().ends_with(b"xxxxxxxxx"));
        assert_eq!(with_field(limits::HEADER_BYTES).verify(&Strict), Err(InvalidBlock::TooLarge));
    }

    #[test]
    fn only_the_first_block_has_no_predecessor() {
        let header = Header { index: Index(1), ..Block::sign(draft(), &ann()).header };
        assert_eq!(
            with_associated_data(header.associated_data()).verify(&Strict),
            Err(InvalidBlock::Header)
        );
    }

    #[test]
    fn sizes_hold_on_receipt() {
        let with_body =
            |len| signed(Draft { body: vec![0; len].into(), ..draft() }).verify(&Strict);
        assert!(with_body(limits::BODY_BYTES).is_ok());
        assert_eq!(with_body(limits::BODY_BYTES + 1), Err(InvalidBlock::TooLarge));

        let pointer = Pointer::to(draft().chain, Block::sign(draft(), &ann()).position());
        let with_pointers =
            |n| signed(Draft { pointers: vec![pointer; n], ..draft() }).verify(&Strict);
        assert!(with_pointers(limits::POINTERS).is_ok());
        assert_eq!(with_pointers(limits::POINTERS + 1), Err(InvalidBlock::TooLarge));
    }
}
