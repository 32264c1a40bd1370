//! See [`cordial_fuzz::bundle`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| cordial_fuzz::bundle::run(data));
