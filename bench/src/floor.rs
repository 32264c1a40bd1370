//! The least time that catching up could take: that of checking the signatures, and nothing else.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use ed25519_dalek::{Signer, SigningKey};

pub(crate) fn verifying(count: u64) -> Duration {
    let signer = SigningKey::from_bytes(&[7; 32]);
    let signed: Vec<_> = (0..=u8::MAX).map(|it| ([it; 48], signer.sign(&[it; 48]))).collect();
    let (key, cores) =
        (signer.verifying_key(), thread::available_parallelism().map_or(1, usize::from));
    let start = Instant::now();
    thread::scope(|scope| {
        for _ in 0..cores {
            scope.spawn(|| {
                for (message, signature) in signed.iter().cycle().take(count as usize / cores) {
                    assert!(black_box(&key).verify_strict(message, signature).is_ok());
                }
            });
        }
    });
    start.elapsed()
}
