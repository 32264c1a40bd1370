//! An eavesdropper who has all the secrets of one computer, keeps every key that it obtains, and is
//! given every frame that was sent on any link. It decodes by the documented formats, without the
//! engine's help.

use std::collections::{BTreeMap, BTreeSet};

use chacha20poly1305::XChaCha20Poly1305;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use cordial_core::block::{Header, RawBlock};
use cordial_core::wire::{Frame, GroupFrame, Label, Mail, WrappedKey};
use cordial_core::{AgentId, BlockId, Generation, Identity, PublicKey, Space, Topic};
use ed25519_dalek::SigningKey;
use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256 as X25519;
use hpke::{Deserializable, Kem, OpModeR};
use minicbor::Decode;
use minicbor::bytes::{ByteArray, ByteVec};
use serde::Serialize;

use crate::key_file::Secrets;

type WorkingKey = (PublicKey, Generation);

/// The body of a key block.
#[derive(Decode)]
struct Key {
    #[n(1)]
    after: Vec<BlockId>,
    #[n(2)]
    commitment: ByteArray<32>,
    #[n(3)]
    wraps: Vec<Wrap>,
    #[n(4)]
    is_shared: bool,
    #[n(6)]
    allows_for: Option<Vec<(AgentId, Option<WorkingKey>)>>,
}

#[derive(Decode)]
struct Wrap {
    #[n(1)]
    sealed: ByteVec,
    #[n(2)]
    generation: Generation,
}

#[derive(Default, Decode)]
struct Letter {
    #[n(0)]
    sections: Vec<Section>,
}

/// The part of a section that holds blocks and keys.
#[derive(Decode)]
struct Section {
    #[n(3)]
    blocks: Vec<RawBlock>,
    #[n(4)]
    keys: Vec<WrappedKey>,
}

#[derive(Decode)]
#[cbor(flat)]
enum Body {
    #[n(0)]
    RosterChange,
    #[n(1)]
    Key(#[n(0)] Key),
    #[n(2)]
    Sealed(#[n(1)] ByteVec),
}

#[derive(Decode)]
#[cbor(flat)]
enum Content {
    #[n(0)]
    Message(#[n(0)] Message),
    #[n(3)]
    Amendment(#[n(1)] Amendment),
}

#[derive(Decode)]
#[cbor(flat)]
enum Amendment {
    #[n(0)]
    Edit(#[n(0)] Message),
}

#[derive(Decode)]
#[cbor(map)]
struct Message {
    #[n(0)]
    text: String,
}

/// The text of every private message and edit in `frames` that `identity` can open by any means.
pub fn overhear<'f>(
    identity: &Identity,
    frames: impl IntoIterator<Item = &'f Frame>,
) -> BTreeSet<String> {
    let secrets = &Secrets::of(identity);
    let (mut blocks, mut wraps) = (BTreeMap::new(), Vec::new());
    let mut note = |block: &RawBlock| {
        // A body that was ever sent is kept, even if it has since been erased.
        if block.body.is_some() {
            blocks.insert(block.id(), block.clone());
        }
    };
    for frame in frames {
        frame.parcels().iter().for_each(|parcel| note(&parcel.block));
        match frame {
            Frame::Group(_, GroupFrame::Keys(keys)) => wraps.extend_from_slice(keys),
            Frame::Group(_, GroupFrame::RosterChanges(changes)) => {
                changes.iter().for_each(&mut note)
            }
            Frame::Mail(Mail::Envelope(envelope, _)) => {
                let Label { to, from, device, serial } = envelope.label;
                let context = ("cordial v2 letter", to, from, device, serial);
                let letter = open(secrets, &context, (envelope.generation, &envelope.sealed))
                    .unwrap_or_default();
                let Letter { sections } = minicbor::decode(&letter).unwrap_or_default();
                for Section { blocks: carried, keys } in sections {
                    carried.iter().for_each(&mut note);
                    wraps.extend(keys);
                }
            }
            _ => {}
        }
    }

    let (mut keys, mut messages) = (BTreeSet::new(), Vec::new());
    let (mut commitments, mut roster_changes) = (Vec::new(), Vec::new());
    for (id, block) in &blocks {
        let topic = Header::read(&block.header).map(|header| header.chain.topic);
        let (Some(Topic { space: Space::Private(space), author }), Some(body)) =
            (topic, &block.body)
        else {
            continue;
        };
        match minicbor::decode(body) {
            Ok(Body::Key(Key { after, commitment, wraps: listed, is_shared, allows_for })) => {
                let passed_on = wraps
                    .iter()
                    .filter(|key| key.id == *id)
                    .map(|key| (key.generation, &key.sealed[..]));
                let mut all =
                    listed.iter().map(|wrap| (wrap.generation, &wrap.sealed[..])).chain(passed_on);
                let context = ("cordial v1 key wrap", space, *commitment);
                keys.extend(all.find_map(|wrap| open(secrets, &context, wrap)));
                let terms = postcard::to_stdvec(&(space, author, after, is_shared, allows_for))
                    .unwrap_or_default();
                commitments.push((blake3::hash(&terms), commitment));
            }
            Ok(Body::Sealed(sealed)) => messages.push((&block.header, sealed)),
            Ok(Body::RosterChange) => roster_changes.push(*id),
            Err(_) => {}
        }
    }

    // Every key is hashed with every roster change, whatever any block says, for as long as that
    // gives keys that someone has announced.
    let mut to_try = Vec::from_iter(keys.iter().cloned());
    while let Some(key) = to_try.pop() {
        for change in &roster_changes {
            let next = hashed("cordial v2 next key", &key, change.as_bytes());
            let commits_to = |(terms, commitment): &(blake3::Hash, ByteArray<32>)| {
                hashed("cordial v2 key commitment", &next, terms.as_bytes()) == commitment[..]
            };
            if commitments.iter().any(commits_to) && keys.insert(next.clone()) {
                to_try.push(next);
            }
        }
    }
    let pairs = keys.iter().flat_map(|key| keys.iter().map(move |original| (key, original)));
    let for_edits = pairs.map(|(key, original)| hashed("cordial v2 edit key", key, original));
    let all: Vec<_> = keys.iter().cloned().chain(for_edits).collect();
    let opened = messages
        .iter()
        .map(|(header, sealed)| all.iter().find_map(|key| read(key, header, sealed)));
    opened.flatten().collect()
}

fn hashed(purpose: &str, one: &[u8], other: &[u8]) -> Vec<u8> {
    blake3::derive_key(purpose, &[one, other].concat()).into()
}

/// Tries to decrypt a sealed body with `key`, even if the body names another key. Returns the
/// message's text.
fn read(key: &[u8], header: &[u8], sealed: &[u8]) -> Option<String> {
    let ((nonce, msg), (aad, _)) =
        (sealed.split_first_chunk::<24>()?, header.split_last_chunk::<32>()?);
    let plain = XChaCha20Poly1305::new_from_slice(key)
        .ok()?
        .decrypt(nonce.into(), Payload { msg, aad })
        .ok()?;
    let (Content::Message(message) | Content::Amendment(Amendment::Edit(message))) =
        minicbor::decode(&plain).ok()?;
    Some(message.text)
}

/// Opens something that was sealed with HPKE under `context`. It tries the first key too, whatever
/// `generation` is claimed.
fn open(
    secrets: &Secrets,
    context: &impl Serialize,
    (generation, sealed): (Generation, &[u8]),
) -> Option<Vec<u8>> {
    [Some(secrets.first_key), secrets.key_of(generation)]
        .iter()
        .flatten()
        .find_map(|key| open_with(key, context, sealed))
}

fn open_with(key: &[u8; 32], context: &impl Serialize, sealed: &[u8]) -> Option<Vec<u8>> {
    let signing = SigningKey::from_bytes(key);
    let key = <X25519 as Kem>::PrivateKey::from_bytes(&signing.to_scalar_bytes()).ok()?;
    let (ephemeral, sealed) = sealed.split_at_checked(32)?;
    let ephemeral = <X25519 as Kem>::EncappedKey::from_bytes(ephemeral).ok()?;
    let open = hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, X25519>;
    open(&OpModeR::Base, &key, &ephemeral, &postcard::to_stdvec(context).ok()?, sealed, &[]).ok()
}
