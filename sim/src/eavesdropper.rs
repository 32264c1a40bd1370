//! Someone who has one person's secret, forgets no key, and is handed everything that ever passed
//! on any link. It reads by the documented formats, without the engine's help.

use std::collections::{BTreeMap, BTreeSet};

use chacha20poly1305::XChaCha20Poly1305;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use cordial_core::block::{Header, RawBlock};
use cordial_core::wire::{Frame, GroupFrame, Mail};
use cordial_core::{BlockId, ChainId, Identity, Position, Space, SpaceId};
use ed25519_dalek::SigningKey;
use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256 as X25519;
use hpke::{Deserializable, Kem, OpModeR};
use serde::{Deserialize, Serialize};

const KEY: u8 = 1;
const SEALED: u8 = 2;
const MESSAGE: u8 = 0;

type Wrap = Vec<u8>;
/// A scheme, the acts named, a commitment, and the wraps.
type KeyBody = (u8, Vec<BlockId>, [u8; 32], Vec<([u8; 4], Wrap)>);
/// A space, the heads held, acts, blocks and keys.
type Sheet =
    (SpaceId, Vec<(ChainId, Vec<Position>)>, Vec<RawBlock>, Vec<RawBlock>, Vec<(BlockId, Wrap)>);

/// The text of every private message in `frames` that `identity` can open by any means.
pub fn overhear<'f>(
    identity: &Identity,
    frames: impl IntoIterator<Item = &'f Frame>,
) -> BTreeSet<String> {
    let (mut blocks, mut wraps) = (BTreeMap::new(), BTreeSet::new());
    let mut note = |block: &RawBlock| _ = blocks.insert(block.id(), block.clone());
    for frame in frames {
        frame.parcels().iter().for_each(|parcel| note(&parcel.block));
        match frame {
            Frame::Group(_, GroupFrame::Keys(keys)) => {
                wraps.extend(keys.iter().map(|(id, wrap)| (*id, wrap.to_vec())));
            }
            Frame::Mail(Mail::Envelope(envelope)) => {
                let letter =
                    open(identity, &("cordial v1 letter", envelope.label), &envelope.sealed);
                for (.., carried, keys) in
                    letter.and_then(|l| decode::<Vec<Sheet>>(&l)).unwrap_or_default()
                {
                    carried.iter().for_each(&mut note);
                    wraps.extend(keys);
                }
            }
            _ => {}
        }
    }

    let private = blocks.values().filter_map(|block| {
        let header: Header = decode(&block.header)?;
        let Space::Private(space) = header.chain.topic.space else { return None };
        let (&kind, fields) = block.body.as_ref()?.split_first()?;
        Some((block.id(), header, space, kind, fields))
    });
    let mut keys = Vec::new();
    for (id, _, space, _, fields) in private.clone().filter(|(.., kind, _)| *kind == KEY) {
        let Some((_, _, commitment, listed)) = decode::<KeyBody>(fields) else { continue };
        let passed_on = wraps.iter().filter(|(key, _)| *key == id).map(|(_, wrap)| wrap);
        let mut all = listed.iter().map(|(_, wrap)| wrap).chain(passed_on);
        keys.extend(
            all.find_map(|wrap| open(identity, &("cordial v1 key wrap", space, commitment), wrap)),
        );
    }
    let sealed = private.filter(|(.., kind, _)| *kind == SEALED);
    sealed
        .filter_map(|(_, header, _, _, fields)| {
            keys.iter().find_map(|key| read(key, &header, fields))
        })
        .collect()
}

/// Tries `key` on a sealed body, whichever key that names.
fn read(key: &[u8], header: &Header, fields: &[u8]) -> Option<String> {
    let (_, sealed): (BlockId, &[u8]) = decode(fields)?;
    let (nonce, msg) = sealed.split_first_chunk::<24>()?;
    let Header { version, chain, index, previous, time, pointers, deletable, .. } = header;
    let aad = &encode(&(version, chain, index, previous, time, pointers, deletable));
    let plain = XChaCha20Poly1305::new_from_slice(key)
        .ok()?
        .decrypt(nonce.into(), Payload { msg, aad })
        .ok()?;
    let (kind, _parent, text): (u8, Option<BlockId>, String) = decode(&plain)?;
    (kind == MESSAGE).then_some(text)
}

fn open(identity: &Identity, context: &impl Serialize, sealed: &[u8]) -> Option<Vec<u8>> {
    let signing = SigningKey::from_bytes(&blake3::derive_key(
        "cordial v1 agent signing key",
        identity.seed(),
    ));
    let key = <X25519 as Kem>::PrivateKey::from_bytes(&signing.to_scalar_bytes()).ok()?;
    let (ephemeral, sealed) = sealed.split_at_checked(32)?;
    let ephemeral = <X25519 as Kem>::EncappedKey::from_bytes(ephemeral).ok()?;
    let open = hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, X25519>;
    open(&OpModeR::Base, &key, &ephemeral, &encode(context), sealed, &[]).ok()
}

fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("these types have known lengths")
}
