//! Verifies a long run of one author's signatures faster, while still checking each by itself.
//!
//! A signature `(R, s)` of `M` under the key `A` is strictly valid if `s` is reduced, neither `A`
//! nor `R` has small order, and `R` is the encoding of `sB - kA`, where `k` is the hash of `R`, `A`
//! and `M`. Most of that work is doubling `B` and `A`, which are the same for the whole run, so
//! their multiples are precomputed once. This is not batch verification: nothing is random, no
//! equations are combined, and the verdict is always that of [`AgentId::signed`]. Nothing here is
//! secret, so none of it has to take constant time.

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest, Sha512};

use super::Claim;
use crate::format::id::AgentId;

/// The shortest run of signatures for which building a table saves time.
pub(super) const MIN_RUN_FOR_TABLE: usize = 24;
/// Wider digits mean fewer additions but a larger table. A key's table is used for one page only,
/// so its digits are narrower than the base point's.
const KEY_DIGIT_BITS: usize = 6;
const BASE_DIGIT_BITS: usize = 8;

static BASE: LazyLock<Multiples> =
    LazyLock::new(|| Multiples::of(ED25519_BASEPOINT_POINT, BASE_DIGIT_BITS));

/// Whether `author` signed every one of the `claims`.
pub(super) fn all_signed(author: AgentId, claims: &[Claim]) -> bool {
    let key = CompressedEdwardsY(*author.as_bytes()).decompress();
    let Some(key) = key.filter(|key| !key.is_small_order()) else { return false };
    let minus_key = Multiples::of(-key, KEY_DIGIT_BITS);
    let expected = |Claim { message, signature: [r, s], .. }: &Claim| {
        let s = Scalar::from_canonical_bytes(*s).into_option()?;
        let hash = Sha512::new().chain_update(r).chain_update(author.as_bytes());
        let k = Scalar::from_bytes_mod_order_wide(&hash.chain_update(message).finalize().into());
        Some(BASE.times(&s) + minus_key.times(&k)).filter(|r| !r.is_small_order())
    };
    let Some(expected) = claims.iter().map(expected).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let encodings = EdwardsPoint::compress_batch_alloc(&expected).into_iter().map(|r| r.0);
    encodings.eq(claims.iter().map(|claim| claim.signature[0]))
}

/// A fixed-base multiplication table: for each digit position of a scalar, the point times each
/// possible digit in that position. Digits are signed, so only those up to half the radix are kept.
struct Multiples {
    digit_bits: usize,
    places: Vec<Vec<EdwardsPoint>>,
}

impl Multiples {
    fn of(mut unit: EdwardsPoint, digit_bits: usize) -> Self {
        assert!((2..=8).contains(&digit_bits), "a digit is read from two bytes");
        let place = |_| {
            let sums = std::iter::successors(Some(unit), |sum| Some(sum + unit));
            let multiples: Vec<_> = sums.take(1 << (digit_bits - 1)).collect();
            unit = multiples[multiples.len() - 1] + multiples[multiples.len() - 1];
            multiples
        };
        // A scalar has 253 bits, and the last digit needs room for a carry.
        Self { digit_bits, places: (0..255usize.div_ceil(digit_bits)).map(place).collect() }
    }

    fn times(&self, scalar: &Scalar) -> EdwardsPoint {
        let byte = |at: usize| i32::from(scalar.as_bytes().get(at).copied().unwrap_or(0));
        let (radix, mut sum, mut carry) = (1 << self.digit_bits, EdwardsPoint::identity(), 0);
        for (bit, multiples) in (0..).step_by(self.digit_bits).zip(&self.places) {
            let bits = (byte(bit / 8) | byte(bit / 8 + 1) << 8) >> (bit % 8);
            let unsigned = bits % radix + carry;
            carry = i32::from(unsigned > radix / 2);
            match unsigned - carry * radix {
                0 => {}
                digit @ 1.. => sum += &multiples[digit as usize - 1],
                digit => sum -= &multiples[-digit as usize - 1],
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use curve25519_dalek::constants::EIGHT_TORSION;
    use proptest::prelude::*;

    use super::*;
    use crate::format::block::{Strict, Verifier};

    fn scalar() -> impl Strategy<Value = Scalar> {
        let bytes =
            prop::array::uniform32(prop_oneof![any::<u8>(), Just(0), Just(0x80), Just(0xff)]);
        let edges = prop::sample::select(vec![Scalar::ZERO, Scalar::ONE, -Scalar::ONE]);
        prop_oneof![4 => bytes.prop_map(Scalar::from_bytes_mod_order), 1 => edges]
    }

    fn encoded(secret: Scalar, torsion: usize) -> [u8; 32] {
        (EdwardsPoint::mul_base(&secret) + EIGHT_TORSION[torsion]).compress().0
    }

    /// A signature by the holder of `secret`, with the small-order points that `torsion` selects
    /// added to the key and to `R`.
    fn claim([secret, nonce]: [u8; 2], torsion: [usize; 2], message: u8) -> Claim {
        let [secret, nonce] = [secret, nonce].map(Scalar::from);
        let (key, r) = (encoded(secret, torsion[0]), encoded(nonce, torsion[1]));
        let hash = Sha512::digest([&r[..], &key, &[message]].concat());
        let s = nonce + Scalar::from_bytes_mod_order_wide(&hash.into()) * secret;
        let author = AgentId::from_bytes(key);
        Claim { author, message: vec![message], signature: [r, s.to_bytes()] }
    }

    fn verdict(claim: Claim) -> bool {
        let strict = claim.holds(&Strict);
        assert_eq!(all_signed(claim.author, &[claim]), strict);
        strict
    }

    #[test]
    fn an_r_that_is_right_but_for_its_sign_is_refused() {
        let (mut claim, [secret, nonce]) = (claim([77, 5], [0, 0], 0), [77u8, 5].map(Scalar::from));
        let r = encoded(-nonce, 0);
        let hash = Sha512::digest([&r[..], claim.author.as_bytes(), &[0]].concat());
        let s = nonce + Scalar::from_bytes_mod_order_wide(&hash.into()) * secret;
        claim.signature = [r, s.to_bytes()];
        assert!(!verdict(claim));
    }

    #[test]
    fn a_key_or_an_r_that_is_no_point_or_is_not_reduced_is_refused() {
        // No point has a y of 2. The other two values are the field's order plus 1, and plus 3.
        let beyond = |lowest| {
            let mut bytes = [0xff; 32];
            (bytes[0], bytes[31]) = (lowest, 0x7f);
            bytes
        };
        for bytes in [Scalar::from(2u8).to_bytes(), beyond(0xee), beyond(0xf0)] {
            let sound = || claim([77, 5], [0, 0], 0);
            assert!(!verdict(Claim { author: AgentId::from_bytes(bytes), ..sound() }));
            assert!(!verdict(Claim { signature: [bytes, sound().signature[1]], ..sound() }));
        }
    }

    #[test]
    fn points_outside_the_prime_order_group_get_the_strict_verdict() {
        // If both the key and `R` have a small-order part, the signature's validity depends on its
        // hash.
        let accepted = |secrets| {
            let cases = (0..128).map(|case| claim(secrets, [case % 8, case / 8 % 8], case as u8));
            cases.map(verdict).filter(|is_valid| *is_valid).count()
        };
        assert!((3..64).contains(&accepted([77, 5])));
        assert_eq!([[0, 5], [77, 0], [0, 0]].map(accepted), [0; 3]);
    }

    #[test]
    fn an_s_that_is_not_reduced_is_refused() {
        assert!(verdict(claim([77, 5], [0, 0], 0)));
        // Adds the group's order, which is one more than the highest scalar.
        let (mut claim, mut carry) = (claim([77, 5], [0, 0], 0), 1);
        for (byte, more) in claim.signature[1].iter_mut().zip((-Scalar::ONE).to_bytes()) {
            let sum = u16::from(*byte) + u16::from(more) + carry;
            (*byte, carry) = (sum as u8, sum >> 8);
        }
        assert!(!verdict(claim));
    }

    proptest! {
        #![proptest_config(crate::testing::cases(64))]

        #[test]
        fn a_table_multiplies_as_the_curve_does(by in scalar(), of in scalar(), torsion in 0..8usize) {
            let point = EdwardsPoint::mul_base(&of) + EIGHT_TORSION[torsion];
            for bits in [KEY_DIGIT_BITS, BASE_DIGIT_BITS] {
                prop_assert_eq!(Multiples::of(point, bits).times(&by), point * by);
            }
        }

        #[test]
        fn one_wrong_bit_anywhere_in_runs_of_several_authors_is_found(
            lengths in [1..3 * MIN_RUN_FOR_TABLE as u8, 1..3 * MIN_RUN_FOR_TABLE as u8],
            wrong: prop::sample::Index,
            bit in 0..512usize,
        ) {
            let run = |(secret, length)| (0..length).map(move |n| claim([secret, n + 1], [0, 0], n));
            let mut claims: Vec<_> = (1..).zip(lengths).flat_map(run).collect();
            prop_assert!(Strict.all_signed(&claims));
            wrong.get_mut(&mut claims).signature.as_flattened_mut()[bit / 8] ^= 1 << (bit % 8);
            prop_assert!(!Strict.all_signed(&claims));
        }
    }
}
