//! See [`cordial_fuzz::block`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| cordial_fuzz::block::run(data));
