//! The encoding of everything that passes between people: CBOR (RFC 8949), with numbers in place of
//! field and variant names.
//!
//! A struct is an array of its fields, and an enum an array of its variant's number and then its
//! fields. The `#[n(…)]` attributes are the format. A reader ignores fields that it does not know,
//! so a type grows by an optional field or by a variant, each under a number that has never been
//! used. A tuple has to have exactly its length, so it cannot grow, but the type that holds it can.
//!
//! A variant that the reader does not know makes the whole value unreadable, unless it is within
//! [`if_known`] or [`known_items`]. An `Option` that has an enum in it needs [`optional`].

use minicbor::decode::Error;
use minicbor::encode::{self, Write};
use minicbor::{Decode, Decoder, Encode, Encoder};

type Written<W> = Result<(), encode::Error<<W as Write>::Error>>;

pub(crate) fn encode(value: &impl Encode<()>) -> Vec<u8> {
    // Most values are small, and reserving room saves them several reallocations.
    encode_onto(Vec::with_capacity(256), value)
}

pub(crate) fn encode_onto(mut bytes: Vec<u8>, value: &impl Encode<()>) -> Vec<u8> {
    minicbor::encode(value, &mut bytes).expect("our types always encode, and a Vec grows");
    bytes
}

/// Decodes a value and ignores what follows it.
pub(crate) fn decode<'b, T: Decode<'b, ()>>(bytes: &'b [u8]) -> Option<T> {
    minicbor::decode(bytes).ok()
}

/// Codec for an optional field, which decodes as `None` if it holds a variant of a later version.
pub(crate) mod if_known {
    use super::*;

    pub(crate) fn encode<C, W: Write>(
        value: &impl Encode<C>,
        out: &mut Encoder<W>,
        context: &mut C,
    ) -> Written<W> {
        value.encode(out, context)
    }

    pub(crate) fn decode<'b, C, T: Decode<'b, C>>(
        input: &mut Decoder<'b>,
        context: &mut C,
    ) -> Result<Option<T>, Error> {
        match whole::decode(input, context) {
            Err(error) if error.is_unknown_variant() => input.skip().map(|()| None),
            known => known.map(Some),
        }
    }
}

/// Codec for an enum that has a variant without fields. minicbor would leave a field that a later
/// version gives that variant unread, and take it for whatever comes next.
pub(crate) mod whole {
    pub(crate) use super::if_known::encode;
    use super::*;

    pub(crate) fn decode<'b, C, T: Decode<'b, C>>(
        input: &mut Decoder<'b>,
        context: &mut C,
    ) -> Result<T, Error> {
        let value = T::decode(&mut input.clone(), context)?;
        input.skip().map(|()| value)
    }
}

/// Codec for a list, which drops the items that hold a variant of a later version.
pub(crate) mod known_items {
    pub(crate) use super::if_known::encode;
    use super::*;

    pub(crate) fn decode<'b, C, T: Decode<'b, C>>(
        input: &mut Decoder<'b>,
        context: &mut C,
    ) -> Result<Vec<T>, Error> {
        let length = input.array()?.ok_or_else(|| Error::message("a list has no length"))?;
        (0..length).filter_map(|_| if_known::decode(input, context).transpose()).collect()
    }
}

/// Codec for an `Option` that must fail to decode if its contents do. By default, minicbor would
/// skip only part of an unknown variant inside the `Option`, and misread all that follows.
pub(crate) mod optional {
    pub(crate) use super::if_known::encode;
    use super::*;

    pub(crate) fn decode<'b, C, T: Decode<'b, C>>(
        input: &mut Decoder<'b>,
        context: &mut C,
    ) -> Result<Option<T>, Error> {
        Option::decode(input, context).map_err(Error::custom)
    }
}

/// Codec for a field of [`Bytes`](::bytes::Bytes).
pub(crate) mod bytes {
    use super::*;

    pub(crate) fn encode<C, W: Write>(bytes: &[u8], out: &mut Encoder<W>, _: &mut C) -> Written<W> {
        out.bytes(bytes)?.ok()
    }

    pub(crate) fn decode<C>(input: &mut Decoder<'_>, _: &mut C) -> Result<::bytes::Bytes, Error> {
        input.bytes().map(::bytes::Bytes::copy_from_slice)
    }
}

/// Codec for an optional field of [`Bytes`](::bytes::Bytes).
pub(crate) mod optional_bytes {
    use ::bytes::Bytes;

    use super::*;

    pub(crate) fn encode<C, W: Write>(
        bytes: &Option<Bytes>,
        out: &mut Encoder<W>,
        context: &mut C,
    ) -> Written<W> {
        minicbor::bytes::encode(&bytes.as_deref(), out, context)
    }

    pub(crate) fn decode<C>(
        input: &mut Decoder<'_>,
        context: &mut C,
    ) -> Result<Option<Bytes>, Error> {
        let bytes: Option<&[u8]> = minicbor::bytes::decode(input, context)?;
        Ok(bytes.map(Bytes::copy_from_slice))
    }
}

/// Codec for the two halves of a signature, which are written as one string of bytes.
pub(crate) mod signature {
    use super::*;

    pub(crate) fn encode<C, W: Write>(
        halves: &[[u8; 32]; 2],
        out: &mut Encoder<W>,
        _: &mut C,
    ) -> Written<W> {
        out.bytes(halves.as_flattened())?.ok()
    }

    pub(crate) fn decode<C>(input: &mut Decoder<'_>, _: &mut C) -> Result<[[u8; 32]; 2], Error> {
        match input.bytes()?.as_chunks() {
            (&[first, second], []) => Ok([first, second]),
            _ => Err(Error::message("a signature has 64 bytes")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::id::{SpaceId, Topic};
    use crate::format::invite::GroupCode;
    use crate::format::wire::{BundleItems, Item};
    use crate::testing::person;

    #[test]
    fn a_later_field_of_a_variant_that_had_none_is_not_taken_for_the_next_value() {
        let (ann, bob) = (person(1).id(), person(2).id());
        assert_eq!(decode(&encode(&((0, bob), ann))), Some(Topic::public(ann)));
        assert_eq!(decode::<Topic>(&[&[0x82][..], &encode(&(0, ann))].concat()), None);

        let holdings = encode(&Item::Holdings)[1];
        let items: BundleItems = decode(&encode(&([(holdings, "later"); 2],))).unwrap();
        assert!(matches!(items.items[..], [Item::Holdings, Item::Holdings]));
    }

    #[test]
    fn an_admin_in_an_invite_is_kept_with_the_addresses_that_are_known() {
        let known: crate::Address = "192.0.2.7:7".parse().unwrap();
        let admin = (person(1).id(), ((99, "later"), &known));
        let bytes = encode(&(SpaceId::from_bytes([1; 32]), "Family", false, [admin]));
        assert_eq!(decode::<GroupCode>(&bytes).unwrap().admins[0].addresses, [known]);
    }
}
