//! Checking a long run of one author's signatures, each by itself, in under half the time.
//!
//! A signature `(R, s)` of `M` under the key `A` is strictly valid if `s` is reduced, neither `A` nor
//! `R` has small order, and `R` is the encoding of `sB - kA`, where `k` is the hash of `R`, `A` and `M`.
//! Most of that work is doubling `B` and `A`, which are the same for the whole run, so their
//! multiples are tabled once. This is no batch verification: nothing is random, no equations are
//! combined, and the verdict is always that of [`Strict`]. Nothing here is secret, so none of it has
//! to take constant time.

use std::cell::RefCell;
use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest, Sha512};

use super::{Strict, Verifier};
use crate::id::AgentId;

/// A table costs about as much as this many signatures do without one. So whatever order authors
/// come in, tables never make the work more than twice as long.
const WORTH_A_TABLE: usize = 12;
const DIGIT_BITS: usize = 6;
/// Digits are signed, so this is the largest.
const HALF_RADIX: i32 = 1 << (DIGIT_BITS - 1);
/// A scalar has 253 bits, and the last digit has room for a carry.
const DIGITS: usize = 255usize.div_ceil(DIGIT_BITS);

static BASE: LazyLock<Multiples> = LazyLock::new(|| Multiples::of(ED25519_BASEPOINT_POINT));

/// Gives the verdicts of [`Strict`], and is faster where many blocks in a row have one author.
#[derive(Default)]
pub struct Bulk(RefCell<Option<Run>>);

struct Run {
    author: AgentId,
    length: usize,
    /// Of the negative of the author's key. A key that signs nothing never gets one.
    table: Option<Multiples>,
}

impl Verifier for Bulk {
    fn signed(&self, author: AgentId, message: &[u8], signature: &[u8; 64]) -> bool {
        let mut run = self.0.borrow_mut();
        run.take_if(|run| run.author != author);
        let run = run.get_or_insert(Run { author, length: 0, table: None });
        run.length += 1;
        if run.length == WORTH_A_TABLE {
            let key = CompressedEdwardsY(*author.as_bytes()).decompress();
            run.table = key.filter(|key| !key.is_small_order()).map(|key| Multiples::of(-key));
        }
        match &run.table {
            Some(minus_key) => holds(minus_key, author, message, signature),
            None => Strict.signed(author, message, signature),
        }
    }
}

fn holds(minus_key: &Multiples, author: AgentId, message: &[u8], signature: &[u8; 64]) -> bool {
    let ([r, s], _) = signature.as_chunks::<32>() else { return false };
    let Some(s) = Scalar::from_canonical_bytes(*s).into_option() else { return false };
    let hash = Sha512::new().chain_update(r).chain_update(author.as_bytes()).chain_update(message);
    let k = Scalar::from_bytes_mod_order_wide(&hash.finalize().into());
    let expected = BASE.times(&s) + minus_key.times(&k);
    expected.compress().as_bytes() == r && !expected.is_small_order()
}

/// For each place of a scalar, a point times each positive digit in that place.
struct Multiples(Vec<[EdwardsPoint; HALF_RADIX as usize]>);

impl Multiples {
    fn of(mut unit: EdwardsPoint) -> Self {
        let place = |_| {
            let mut multiple = EdwardsPoint::identity();
            let multiples = std::array::from_fn(|_| {
                multiple += unit;
                multiple
            });
            unit = multiple + multiple;
            multiples
        };
        Self((0..DIGITS).map(place).collect())
    }

    fn times(&self, scalar: &Scalar) -> EdwardsPoint {
        let byte = |at: usize| i32::from(scalar.as_bytes().get(at).copied().unwrap_or(0));
        let (mut sum, mut carry) = (EdwardsPoint::identity(), 0);
        for (bit, multiples) in (0..).step_by(DIGIT_BITS).zip(&self.0) {
            let bits = (byte(bit / 8) | byte(bit / 8 + 1) << 8) >> (bit % 8);
            let unsigned = bits % (2 * HALF_RADIX) + carry;
            carry = i32::from(unsigned > HALF_RADIX);
            match unsigned - carry * 2 * HALF_RADIX {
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

    fn scalar() -> impl Strategy<Value = Scalar> {
        let bytes = prop::array::uniform32(prop_oneof![any::<u8>(), Just(0), Just(0xff)]);
        let edges = prop::sample::select(vec![Scalar::ZERO, Scalar::ONE, -Scalar::ONE]);
        prop_oneof![4 => bytes.prop_map(Scalar::from_bytes_mod_order), 1 => edges]
    }

    fn encoded(secret: Scalar, torsion: usize) -> [u8; 32] {
        (EdwardsPoint::mul_base(&secret) + EIGHT_TORSION[torsion]).compress().0
    }

    /// What the holder of `secret` can sign, whatever they claim their key and their `R` to be.
    fn sign(secret: Scalar, key: [u8; 32], nonce: Scalar, r: [u8; 32], message: &[u8]) -> [u8; 64] {
        let hash = Sha512::digest([&r[..], &key, message].concat());
        let s = nonce + Scalar::from_bytes_mod_order_wide(&hash.into()) * secret;
        [r, s.to_bytes()].as_flattened().try_into().unwrap()
    }

    /// One that is well into a run of `author`'s.
    fn in_a_run(author: AgentId) -> Bulk {
        let bulk = Bulk::default();
        (0..WORTH_A_TABLE).for_each(|_| _ = bulk.signed(author, b"", &[0; 64]));
        bulk
    }

    #[test]
    fn keys_and_nonces_outside_the_prime_order_group_get_the_strict_verdict() {
        let (secret, mut accepted) = (Scalar::from(77u8), [0; 2]);
        for (secret, torsion) in (0..8).flat_map(|it| [(secret, it), (Scalar::ZERO, it)]) {
            let key = encoded(secret, torsion);
            let (author, bulk) = (AgentId::from_bytes(key), in_a_run(AgentId::from_bytes(key)));
            for case in 0..128u8 {
                let nonce = Scalar::from(case / 8 % 2);
                let r = encoded(nonce, usize::from(case % 8));
                let signature = sign(secret, key, nonce, r, &[case]);
                let verdict = Strict.signed(author, &[case], &signature);
                assert_eq!(bulk.signed(author, &[case], &signature), verdict, "{torsion} {case}");
                accepted[usize::from(torsion > 0)] += usize::from(verdict);
            }
        }
        assert!(accepted.iter().all(|&count| count > 0), "{accepted:?}");
    }

    #[test]
    fn an_s_that_is_not_reduced_is_refused() {
        let (secret, nonce) = (Scalar::from(77u8), Scalar::from(5u8));
        let author = AgentId::from_bytes(encoded(secret, 0));
        let mut signature = sign(secret, *author.as_bytes(), nonce, encoded(nonce, 0), b"");
        let bulk = in_a_run(author);
        assert!(bulk.signed(author, b"", &signature));
        // Adds the group's order, which is one more than the highest scalar.
        let mut carry = 1;
        for (byte, more) in signature[32..].iter_mut().zip((-Scalar::ONE).to_bytes()) {
            let sum = u16::from(*byte) + u16::from(more) + carry;
            (*byte, carry) = (sum as u8, sum >> 8);
        }
        assert!(!bulk.signed(author, b"", &signature));
    }

    #[test]
    fn one_authors_table_does_not_serve_the_next() {
        let [ann, bob] = [1, 2].map(|seed| crate::Identity::from_seed(&[seed; 32]));
        let bulk = in_a_run(ann.id());
        assert!(bulk.signed(bob.id(), b"", &bob.sign(b"")));
        assert!(!bulk.signed(bob.id(), b"", &ann.sign(b"")));
    }

    proptest! {
        #![proptest_config(crate::testing::cases(64))]

        #[test]
        fn a_table_multiplies_as_the_curve_does(by in scalar(), of in scalar(), torsion in 0..8usize) {
            let point = EdwardsPoint::mul_base(&of) + EIGHT_TORSION[torsion];
            prop_assert_eq!(Multiples::of(point).times(&by), point * by);
        }

        #[test]
        fn a_signature_holds_until_a_bit_of_it_changes(seed: [u8; 32], message: Vec<u8>, bit in 0..512usize) {
            let identity = crate::Identity::from_seed(&seed);
            let (bulk, mut signature) = (in_a_run(identity.id()), identity.sign(&message));
            prop_assert!(bulk.0.borrow().as_ref().unwrap().table.is_some());
            prop_assert!(bulk.signed(identity.id(), &message, &signature));
            signature[bit / 8] ^= 1 << (bit % 8);
            prop_assert!(!bulk.signed(identity.id(), &message, &signature));
        }
    }
}
