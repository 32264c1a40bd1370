//! The time that verifying signatures takes by itself, which is a lower bound for having checked them all.

use std::hint::black_box;
use std::thread;
use std::time::Instant;

use ed25519_dalek::{Signer, SigningKey};

/// The seconds that ed25519-dalek takes to verify `count` signatures one at a time, on all cores.
pub(crate) fn verifying(count: u64) -> f64 {
    let signer = SigningKey::from_bytes(&[7; 32]);
    let signed: Vec<_> = (0..=u8::MAX).map(|it| ([it; 48], signer.sign(&[it; 48]))).collect();
    let (key, cores) =
        (signer.verifying_key(), thread::available_parallelism().map_or(1, usize::from));
    let verify = |number: u64| {
        let (message, signature) = &signed[number as usize % signed.len()];
        assert!(black_box(&key).verify_strict(message, signature).is_ok());
    };
    let start = Instant::now();
    thread::scope(|scope| {
        for core in 0..cores as u64 {
            scope.spawn(move || (core..count).step_by(cores).for_each(verify));
        }
    });
    start.elapsed().as_secs_f64()
}
