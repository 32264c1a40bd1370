//! Envelopes, and what is said of them between their sender, a carrier and their recipient.

use bytes::Bytes;
use minicbor::{Decode, Encode};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use super::signed::{Signed, Statement};
use crate::format::block::Block;
use crate::format::id::{AgentId, BlockId, DeviceId};
use crate::format::identity::Identity;
use crate::format::succession::{Generation, WorkingKey};
use crate::format::version::{Format, Versioned};
use crate::format::{cbor, codec, seal};

const PERISHABLE: &str = "perishable";

/// One link message about an envelope.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum Mail {
    /// An envelope, on its way from its sender to a carrier, or from a carrier to its recipient. With it
    /// go those of its disappearing messages that have time left.
    #[n(0)]
    Envelope(#[n(0)] Box<Envelope>, #[n(1)] Vec<Perishable>),
    /// The carrier has saved the envelope to disk, with those before it in its series. In answer to
    /// `Asks`, the serial is the last that it holds or has delivered, or 0 for none.
    #[n(1)]
    Held(#[n(0)] Label),
    /// The carrier will not take the envelope, or the recipient will not take it yet.
    #[n(2)]
    Refused(#[n(0)] Label),
    /// The recipient has the envelope, so the carrier may drop it.
    #[n(3)]
    Collected(#[n(0)] Label),
    /// The sender asks how much a carrier still has of the series that ends in this envelope.
    #[n(4)]
    Asks(#[n(0)] Label),
}

/// The body of a disappearing message, whose header is in an envelope. It is outside the envelope's
/// signature, so that a carrier can drop it and still deliver the rest. The header has its hash.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Encode, Decode)]
pub struct Perishable {
    /// For how many more milliseconds it may be kept.
    #[n(0)]
    pub left: u64,
    /// The block's id and its body, sealed as the envelope is.
    #[cbor(n(1), with = "cbor::bytes")]
    pub sealed: Bytes,
}

impl Perishable {
    /// An upper bound on the bytes that a perishable takes beyond its body.
    pub(crate) const OVERHEAD: usize = 100;

    pub(crate) fn size(&self) -> usize {
        const LENGTHS: usize = 16;
        self.sealed.len() + LENGTHS
    }
}

/// The unencrypted part of an envelope. A carrier learns only this, the envelope's size and its
/// timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Label {
    /// Who alone can open it.
    #[n(0)]
    pub to: AgentId,
    /// Who sealed it.
    #[n(1)]
    pub from: AgentId,
    /// The sender's device.
    #[n(2)]
    pub device: DeviceId,
    /// It rises with each envelope from the device.
    #[n(3)]
    pub serial: u64,
}

/// A letter or a part of a bundle, sealed to one person and signed.
pub type Envelope = Signed<Packet>;

/// What the signature of an envelope covers.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Packet {
    /// The unencrypted part.
    #[n(0)]
    pub label: Label,
    /// The contents, sealed to the recipient.
    #[cbor(n(1), with = "cbor::bytes")]
    pub sealed: Bytes,
    /// How far its serial is past that of the envelope that it follows in a series.
    #[n(2)]
    pub step: Option<u64>,
    /// For the first of a series, the last serial that its sender knows of having used for this
    /// recipient. It replaces the envelopes up to that one.
    #[n(3)]
    pub replaces: Option<u64>,
    /// Which of its recipient's working keys it is sealed to.
    #[n(4)]
    pub generation: Generation,
}

impl Statement for Packet {
    const NAME: &str = "envelope";

    fn signer(&self) -> AgentId {
        self.label.from
    }
}

/// What an envelope can hold.
pub(crate) trait Enclosed: Versioned + Encode<()> {
    /// The name of this kind of contents. It is part of the seal's context, so that one kind never
    /// opens as another.
    const NAME: &str;
}

impl Envelope {
    /// Seals `contents` to `key`, which is the working key of the recipient on the `label`. Returns
    /// `None` if that is not a usable key.
    pub(crate) fn seal<T: Enclosed>(
        sealer: (&Identity, &mut dyn CryptoRng),
        to: (Label, WorkingKey),
        contents: &T,
    ) -> Option<Self> {
        Self::seal_in_series(sealer, to, (None, None), contents)
    }

    /// Like [`Self::seal`], for an envelope that comes `after` another in a series, or else `replaces` some.
    pub(crate) fn seal_in_series<T: Enclosed>(
        (identity, rng): (&Identity, &mut dyn CryptoRng),
        (label, WorkingKey { key, generation }): (Label, WorkingKey),
        (after, replaces): (Option<u64>, Option<u64>),
        contents: &T,
    ) -> Option<Self> {
        let context = context(Format::LATEST, T::NAME, label);
        let sealed = seal::seal_to(rng, key, &context, &cbor::encode(contents))?;
        let step = after.map(|after| label.serial.saturating_sub(after));
        Some(Self::sign(identity, Packet { label, sealed, step, replaces, generation }))
    }

    pub(crate) fn open<T: Enclosed>(&self, identity: &Identity) -> Option<T> {
        let context = context(self.format(), T::NAME, self.label);
        self.format().decode(&seal::open_as((identity, self.generation), &context, &self.sealed)?)
    }

    /// Seals the body of `block` to go with this envelope, whose recipient has `key`.
    pub(crate) fn seal_body(
        &self,
        rng: &mut dyn CryptoRng,
        key: WorkingKey,
        block: &Block,
    ) -> Option<Bytes> {
        let plain = [&block.id().as_bytes()[..], block.body()?].concat();
        seal::seal_to(rng, key.key, &context(self.format(), PERISHABLE, self.label), &plain)
    }

    /// Opens a body that has come with this envelope, and returns it after its block's id.
    pub(crate) fn open_body(
        &self,
        identity: &Identity,
        body: &Perishable,
    ) -> Option<(BlockId, Bytes)> {
        let context = context(self.format(), PERISHABLE, self.label);
        let plain = seal::open_as((identity, self.generation), &context, &body.sealed)?;
        let (id, body) = plain.split_first_chunk()?;
        Some((BlockId::from_bytes(*id), Bytes::copy_from_slice(body)))
    }
}

fn context(format: Format, name: &str, Label { to, from, device, serial }: Label) -> Vec<u8> {
    codec::encode(&(format.purpose(name), to, from, device, serial))
}
