//! Fuzzes the parsing of text that may hold a recovery phrase.

use cordial_core::Identity;

/// A phrase, plain and numbered under a heading.
pub fn seeds() -> Vec<Vec<u8>> {
    let phrase = Identity::from_seed(&[7; 32]).phrase().unwrap_or_default();
    let numbered: String =
        (1..).zip(phrase.split(' ')).map(|(at, word)| format!("{at}. {word}\n")).collect();
    vec![phrase.as_bytes().into(), format!("My words:\n{numbered}").into()]
}

/// Tries one input.
pub fn run(data: &[u8]) {
    if let Ok(identity) = Identity::from_phrase(&String::from_utf8_lossy(data)) {
        assert_eq!(
            Identity::from_phrase(&identity.phrase().unwrap_or_default()).map(|it| it.id()),
            Ok(identity.id())
        );
    }
}
