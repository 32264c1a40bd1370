//! Fuzzes invites. The input is tried as text that may hold a code, and as the fields inside a code
//! with a correct checksum.

use cordial_core::{Code, Command, DeviceId};
use data_encoding::BASE32_NOPAD;

use crate::harness::{FIXTURE, Harness};

/// Real codes, as text, in a mail, and as their fields.
pub fn seeds() -> Vec<Vec<u8>> {
    let fields = |code: &str| minicbor::to_vec(find(code)?).ok();
    let forms = |code: &String| {
        let mail = format!("AB> Hello=20\r\n> {}<br>\n> {}.", &code[..40], &code[40..]);
        [Some(code.clone().into()), Some(mail.into()), fields(code)]
    };
    FIXTURE.codes.iter().flat_map(forms).flatten().collect()
}

fn find(text: &str) -> Option<Code> {
    Code::find(text, FIXTURE.ann.id(), DeviceId::from_bytes([0; 8])).ok()
}

/// Tries one input.
pub fn run(data: &[u8]) {
    if let Some(code) = find(&String::from_utf8_lossy(data)) {
        assert_eq!(find(&code.to_string()), Some(code));
    }
    is_accepted(data);
}

pub(crate) fn is_accepted(fields: &[u8]) -> bool {
    is_accepted_in(1, fields) | is_accepted_in(2, fields)
}

fn is_accepted_in(format: u8, fields: &[u8]) -> bool {
    let groups = (3 + fields.len()).div_ceil(5) + 1;
    let mut bytes = [&[format][..], &(groups as u16).to_be_bytes(), fields].concat();
    bytes.resize(5 * (groups - 1), 0);
    bytes.extend(&blake3::derive_key("cordial invite checksum", &bytes)[..5]);
    let text = format!("cordial:{}", BASE32_NOPAD.encode(&bytes));
    find(&text).is_some() && {
        let mut harness = Harness::new();
        let is_accepted = harness.execute(Command::Accept { text, addresses: Vec::new() });
        harness.finish();
        is_accepted
    }
}
