//! See [`cordial_fuzz::phrase`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| cordial_fuzz::phrase::run(data));
