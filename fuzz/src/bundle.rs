//! Fuzzes bundles. The input is tried as a bundle file, or else as the items in a part that a
//! friend has sealed and signed.

use std::path::Path;

use cordial_core::wire::{Envelope, Label};
use cordial_core::{Command, DeviceId};
use cordial_storage::bundle::Reader;
use ed25519_dalek::SigningKey;
use hpke::aead::ChaCha20Poly1305 as Cipher;
use hpke::kdf::HkdfSha256 as Kdf;
use hpke::kem::X25519HkdfSha256 as X25519;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use minicbor::bytes::ByteVec;
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::harness::{FIXTURE, Harness};

fn anns_key() -> Option<<X25519 as Kem>::PrivateKey> {
    let key = SigningKey::from_bytes(&blake3::derive_key(
        "cordial v1 agent signing key",
        FIXTURE.ann.seed()?,
    ));
    Deserializable::from_bytes(&key.to_scalar_bytes()).ok()
}

fn context(Label { to, from, device, serial }: Label) -> Option<Vec<u8>> {
    postcard::to_stdvec(&("cordial v2 bundle part", to, from, device, serial)).ok()
}

/// A real bundle, and the items in it.
pub fn seeds() -> Vec<Vec<u8>> {
    let items = || {
        let envelope: Envelope = minicbor::decode(&FIXTURE.bundle).ok()?;
        let (ephemeral, sealed) = envelope.sealed.split_at(32);
        let (ephemeral, open) = (
            Deserializable::from_bytes(ephemeral).ok()?,
            hpke::single_shot_open::<Cipher, Kdf, X25519>,
        );
        open(&OpModeR::Base, &anns_key()?, &ephemeral, &context(envelope.label)?, sealed, &[]).ok()
    };
    let length = (FIXTURE.bundle.len() as u32).to_be_bytes();
    let file = [&b"cordial bundle\n\x02"[..], &length, &FIXTURE.bundle, &[0; 4]].concat();
    items().into_iter().chain([[&file[..], blake3::hash(&file).as_bytes()].concat()]).collect()
}

/// Tries one input.
pub fn run(data: &[u8]) {
    match Reader::new(data, Path::new("")) {
        Ok(mut reader) => import(std::iter::from_fn(|| reader.part().ok().flatten())),
        Err(_) => blocks_taken(data),
    };
}

fn import(parts: impl Iterator<Item = Vec<u8>>) -> u64 {
    let mut harness = Harness::new();
    parts.for_each(|part| _ = harness.execute(Command::ImportBundle(part.into())));
    harness.finish()
}

pub(crate) fn blocks_taken(items: &[u8]) -> u64 {
    let part = || {
        let label = Label {
            to: FIXTURE.ann.id(),
            from: FIXTURE.bob.id(),
            device: DeviceId::from_bytes([9; 8]),
            serial: 0,
        };
        let (key, seal) = (
            X25519::sk_to_pk(&anns_key()?),
            hpke::single_shot_seal_with_rng::<Cipher, Kdf, X25519>,
        );
        let (ephemeral, sealed) =
            seal(&OpModeS::Base, &key, &context(label)?, items, &[], &mut StdRng::seed_from_u64(1))
                .ok()?;
        let fields =
            minicbor::to_vec((label, ByteVec::from([&ephemeral.to_bytes()[..], &sealed].concat())))
                .ok()?;
        let signature = FIXTURE
            .bob
            .sign(&[&b"cordial v2 envelope\0"[..], blake3::hash(&fields).as_bytes()].concat());
        minicbor::to_vec((2, ByteVec::from(fields), ByteVec::from(signature.to_vec()))).ok()
    };
    import(part().into_iter())
}
