//! Envelopes, and what is said of them between their sender, a carrier and their recipient.

use bytes::Bytes;
use minicbor::{Decode, Encode};
use rand::CryptoRng;

use super::signed::{Signed, Statement};
use crate::format::id::{AgentId, DeviceId};
use crate::format::identity::Identity;
use crate::format::version::{Format, Versioned};
use crate::format::{cbor, codec, seal};

/// One link message about an envelope.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum Mail {
    /// An envelope, on its way from its sender to a carrier, or from a carrier to its recipient.
    #[n(0)]
    Envelope(#[n(0)] Envelope),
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
    /// Seals `contents` to the recipient on the `label`. Returns `None` if their id is not a usable
    /// key.
    pub(crate) fn seal<T: Enclosed>(
        sealer: (&Identity, &mut dyn CryptoRng),
        label: Label,
        contents: &T,
    ) -> Option<Self> {
        Self::seal_in_series(sealer, label, (None, None), contents)
    }

    /// Like [`Self::seal`], for an envelope that comes `after` another in a series, or else `replaces` some.
    pub(crate) fn seal_in_series<T: Enclosed>(
        (identity, rng): (&Identity, &mut dyn CryptoRng),
        label: Label,
        (after, replaces): (Option<u64>, Option<u64>),
        contents: &T,
    ) -> Option<Self> {
        let context = context::<T>(Format::LATEST, label);
        let sealed = seal::seal_to(rng, label.to, &context, &cbor::encode(contents))?;
        let step = after.map(|after| label.serial.saturating_sub(after));
        Some(Self::sign(identity, Packet { label, sealed, step, replaces }))
    }

    pub(crate) fn open<T: Enclosed>(&self, identity: &Identity) -> Option<T> {
        let context = context::<T>(self.format(), self.label);
        self.format().decode(&seal::open_as(identity, &context, &self.sealed)?)
    }
}

fn context<T: Enclosed>(format: Format, Label { to, from, device, serial }: Label) -> Vec<u8> {
    codec::encode(&(format.purpose(T::NAME), to, from, device, serial))
}
