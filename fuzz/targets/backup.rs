//! See [`cordial_fuzz::backup`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| cordial_fuzz::backup::run(data));
