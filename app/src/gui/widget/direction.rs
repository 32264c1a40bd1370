//! Decides whether a line of text runs left to right or right to left. Its first letter decides,
//! skipping mentions and web addresses, because a line that begins with a friend's Latin name may
//! well be in Hebrew.

use std::borrow::Cow;

use unicode_bidi::{BidiClass, Direction, bidi_class, get_base_direction};

/// The invisible prefixes that make a line right-to-left and left-to-right, in that order. In each,
/// the first character sets the direction, and the second keeps a leading `@` on the correct side
/// of its name.
pub(super) const MARKERS: [&str; 2] = ["\u{200f}\u{200e}", "\u{200e}\u{200f}"];
const SIGNS: [char; 2] = ['@', '＠'];

/// Whether `line` runs right to left. A mention is assumed to be one word long, unless it is one of
/// the `known` mentions.
pub(super) fn is_right_to_left(line: &str, known: &[impl AsRef<str>]) -> bool {
    let is_letter = |c| matches!(bidi_class(c), BidiClass::L | BidiClass::R | BidiClass::AL);
    let mut rest = line;
    loop {
        rest = rest.trim_start_matches(|c| !is_letter(c) && !SIGNS.contains(&c));
        let word = rest.split(char::is_whitespace).next().unwrap_or_default();
        let known =
            known.iter().map(AsRef::as_ref).filter(|it| !it.is_empty() && rest.starts_with(it));
        let unknown = (word.starts_with(SIGNS) || word.contains("://")).then_some(word.len());
        let Some(length) = known.map(str::len).max().or(unknown) else { break };
        rest = &rest[length..];
    }
    get_base_direction(if rest.is_empty() { line } else { rest }) == Direction::Rtl
}

/// The prefix that makes `line` run in the direction that [`is_right_to_left`] gives. Most lines
/// need none.
pub(super) fn marker(line: &str, known: &[impl AsRef<str>]) -> &'static str {
    match (is_right_to_left(line, known), get_base_direction(line) == Direction::Rtl) {
        (true, false) => MARKERS[0],
        (false, true) => MARKERS[1],
        _ => "",
    }
}

/// `text` with a marker before each line that needs one.
pub(super) fn directed(text: &str) -> Cow<'_, str> {
    match text.is_ascii() {
        true => text.into(),
        false => {
            text.split_inclusive('\n').flat_map(|line| [marker(line, &[""; 0]), line]).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_runs_as_its_first_word_that_is_no_mention_or_address() {
        for (line, expected) in [
            ("@Ada שלום עולם!", true),
            ("@Ada Lovelace, @Bob: مرحبا", true),
            ("https://example.org שלום", true),
            ("@דנה", true),
            ("@דנה hello!", false),
            ("Ada שלום", false),
            ("@Ada hello שלום", false),
            ("", false),
        ] {
            assert_eq!(is_right_to_left(line, &["@Ada Lovelace"]), expected, "{line}");
            let marked = format!("{}{line}", marker(line, &["@Ada Lovelace"]));
            assert_eq!(get_base_direction(&*marked) == Direction::Rtl, expected, "{line}");
        }
    }
}
