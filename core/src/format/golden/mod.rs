//! The bytes of everything that is signed, sealed or sent, so that no format changes by accident.
//!
//! Each line of the two files is a name and some hex. The lines for format 1 are what its encoders
//! made of the same [`samples`], and never change. A new variant adds a line to the latest file
//! only.

mod samples;

use data_encoding::HEXLOWER as HEX;
use minicbor::Encode;

use crate::format::block::{Block, Draft, Header, RawBlock, Strict};
use crate::format::body::message::{Extra, MessageContent};
use crate::format::seal::Secret;
use crate::format::succession::WorkingKey;
use crate::format::version::{Format, Versioned};
use crate::format::wire::{AddressBlock, BundleItems, Envelope, Frame, Letter};
use crate::format::{cbor, codec, v1};
use crate::testing::{person, rng};
use crate::{AgentId, BlockId, Code, DeviceId, FollowCode};

fn golden(format: Format, name: &str) -> Option<Vec<u8>> {
    let lines = match format {
        Format::V1 => include_str!("format-1.txt"),
        Format::V2 => include_str!("format-2.txt"),
    };
    let hex = lines.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))?;
    Some(HEX.decode(hex.as_bytes()).unwrap())
}

fn old(name: &str) -> Vec<u8> {
    golden(Format::V1, name).unwrap()
}

fn assert_golden(name: &str, bytes: &[u8]) {
    assert_each_golden([(name.to_owned(), bytes.to_vec())]);
}

fn assert_each_golden(all: impl IntoIterator<Item = (String, Vec<u8>)>) {
    let changed =
        all.into_iter().filter(|(name, bytes)| golden(Format::V2, name).as_ref() != Some(bytes));
    let lines: String =
        changed.map(|(name, bytes)| name + " " + &HEX.encode(&bytes) + "\n").collect();
    assert!(lines.is_empty(), "they are now:\n{lines}");
}

/// Asserts that each value encodes to its golden bytes, and that those decode to it. The first
/// `in_format_1` values must also decode from their bytes in format 1.
fn assert_all<T: Versioned + Encode<()>>(kind: &str, in_format_1: usize, values: Vec<T>) {
    let name = |number| format!("{kind}-{number}");
    assert_each_golden(
        values.iter().enumerate().map(|(number, it)| (name(number), cbor::encode(it))),
    );
    for (number, value) in values.iter().enumerate() {
        let (name, bytes) = (name(number), cbor::encode(value));
        assert_eq!(cbor::encode(&Format::V2.decode::<T>(&bytes).unwrap()), bytes, "{name}");
        if number < in_format_1 {
            assert_eq!(cbor::encode(&T::from_v1(&old(&name)).unwrap()), bytes, "{name}");
        }
    }
}

#[test]
fn bodies() {
    assert_all("public", 19, samples::public_bodies());
    assert_all("private", 10, samples::private_bodies());
    assert_all("content", 20, samples::contents());
    let extras = vec![Extra { kind: 300, value: "value".into() }];
    assert_golden("extra", &cbor::encode(&MessageContent { extras, ..Default::default() }));
}

#[test]
fn a_block() {
    let block = Block::sign(samples::draft(), &person(1));
    assert_golden("block", &cbor::encode(block.raw()));
    assert_eq!(block.associated_data(), samples::draft().associated_data());

    let earlier = codec::decode::<RawBlock>(&old("block")).unwrap().verify(&Strict).unwrap();
    assert_eq!(*earlier.header(), Header { format: Format::V1, ..block.header().clone() });
    assert_eq!((earlier.body(), earlier.associated_data()), (block.body(), &old("setting")[..]));
}

#[test]
fn a_disappearing_block_by_a_later_key_and_the_secrets_behind_it() {
    let identity = samples::after_a_lock_out();
    let draft = Draft {
        lifetime: Some(30),
        succession: identity.succession().cloned(),
        ..samples::draft()
    };
    assert_golden("later-block", &cbor::encode(Block::sign(draft, &identity).raw()));
    assert_golden("secrets", &identity.to_bytes());
}

#[test]
fn an_invite() {
    assert_golden("code", samples::code().to_string().as_bytes());
    let with_root = Code { root: Some(person(1).root()), ..samples::code() };
    assert_golden("code-with-root", with_root.to_string().as_bytes());
    let follow = Some(FollowCode { via: Some(person(2).id()) });
    assert_golden("follow-link", Code { follow, group: None, ..with_root }.to_string().as_bytes());
    let (text, nobody) = (String::from_utf8(old("code")).unwrap(), AgentId::from_bytes([0; 32]));
    assert_eq!(Code::find(&text, nobody, DeviceId::from_bytes([0; 8])), Ok(samples::code()));
}

fn old_address_block() -> AddressBlock {
    v1::address_blocks(&old("address-blocks")).unwrap().remove(0)
}

#[test]
fn an_address_block_of_format_1_stays_valid_on_the_wire_and_in_the_store() {
    let sent: AddressBlock = cbor::decode(&cbor::encode(&old_address_block())).unwrap();
    let stored: AddressBlock = codec::decode(&codec::encode(&sent)).unwrap();
    assert!(stored.is_valid(&Strict));
    assert_eq!(*stored, samples::location());
}

#[test]
fn envelopes() {
    let (sender, label) = (person(1), samples::label());
    let (letter, items) = (samples::letter(), samples::bundle_items(old_address_block()));
    let to = (label, WorkingKey::of(label.to, None));
    let envelope = Envelope::seal((&sender, &mut rng()), to, &letter).unwrap();
    let part = Envelope::seal((&sender, &mut rng()), to, &items).unwrap();
    assert_golden("letter", &cbor::encode(&envelope));
    assert_golden("bundle-part", &cbor::encode(&part));

    for envelope in [envelope, v1::envelope(&old("letter")).unwrap()] {
        assert!(envelope.is_signed(&Strict) && envelope.open::<BundleItems>(&person(2)).is_none());
        assert_eq!(
            cbor::encode(&envelope.open::<Letter>(&person(2)).unwrap()),
            cbor::encode(&letter)
        );
    }
    for part in [part, v1::bundle_part(&old("bundle-part")).unwrap()] {
        assert!(part.is_signed(&Strict) && part.open::<Letter>(&person(2)).is_none());
        assert_eq!(
            cbor::encode(&part.open::<BundleItems>(&person(2)).unwrap()),
            cbor::encode(&items)
        );
    }
}

#[test]
fn the_notes_of_a_recovery_snapshot_are_the_same_in_both_formats() {
    assert_eq!(codec::encode(&samples::notes()), old("notes"));
}

#[test]
fn frames() {
    let frames = samples::frames();
    let named = |(number, frame): (_, &Frame)| (format!("frame-{number}"), frame.encode().into());
    assert_each_golden(frames.iter().enumerate().map(named));
    frames.iter().for_each(|frame| assert_eq!(Frame::decode(&frame.encode()).unwrap(), *frame));
}

#[test]
fn what_only_format_2_encloses() {
    let (letter, items) = samples::later_enclosures();
    assert_all("later-letter", 0, vec![letter]);
    assert_all("later-bundle-part", 0, vec![items]);
    assert_all("mark", 0, vec![samples::mark()]);
}

#[test]
fn derived_keys() {
    let [one, other] = [1, 2].map(|number| Secret::for_disk(&person(number)));
    assert_golden("next-key", one.next(BlockId::from_bytes([2; 32])).expose());
    assert_golden("commitment", &one.commitment(Some([3; 32])));
    assert_golden("edit-key", one.for_edit(&other).expose());
}
