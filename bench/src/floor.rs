//! The time that verifying signatures takes by itself, which is a lower bound for catching up.

use std::hint::black_box;
use std::thread;
use std::time::Instant;

use cordial_core::block::{Block, Draft, Strict};
use cordial_core::wire::{Frame, Parcel};
use cordial_core::{DeviceId, Identity, Timestamp, Topic};
use ed25519_dalek::{Signer, SigningKey};

/// About as many posts as a page holds.
const PAGE: u64 = 400;

/// The seconds that ed25519-dalek takes to verify `count` signatures one at a time, on all cores.
pub(crate) fn one_by_one(count: u64) -> f64 {
    let signer = SigningKey::from_bytes(&[7; 32]);
    let signed: Vec<_> = (0..=u8::MAX).map(|it| ([it; 48], signer.sign(&[it; 48]))).collect();
    let key = signer.verifying_key();
    on_all_cores(count, |number| {
        let (message, signature) = &signed[number as usize % signed.len()];
        assert!(black_box(&key).verify_strict(message, signature).is_ok());
    })
}

/// The seconds that a node's code takes to verify `count` blocks, in pages by one author, on all
/// cores.
pub(crate) fn by_the_page(count: u64) -> f64 {
    let author = Identity::from_seed(&[7; 32]);
    let parcel = |number| {
        let draft = Draft {
            chain: Topic::public(author.id()).on(DeviceId::from_bytes([0; 8])),
            previous: None,
            time: Timestamp::from_millis(number),
            pointers: Vec::new(),
            lifetime: None,
            succession: None,
            deletable: true,
            body: crate::seed::text(number).into(),
        };
        Parcel { block: Block::sign(draft, &author).raw().clone(), age: None }
    };
    let page = Frame::Blocks((0..PAGE).map(parcel).collect());
    on_all_cores(count.div_ceil(PAGE), |_| assert!(page.clone().verify(&Strict).is_ok()))
}

fn on_all_cores(count: u64, work: impl Fn(u64) + Sync) -> f64 {
    let (cores, start) = (thread::available_parallelism().map_or(1, usize::from), Instant::now());
    thread::scope(|scope| {
        for core in 0..cores as u64 {
            let work = &work;
            scope.spawn(move || (core..count).step_by(cores).for_each(work));
        }
    });
    start.elapsed().as_secs_f64()
}
