//! See [`cordial_fuzz::frame`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| cordial_fuzz::frame::run(data));
