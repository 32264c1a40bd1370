//! Undoing what mail and chat apps do to a code.
//!
//! A code has only letters and digits, so everything else can simply go: line breaks, quote marks,
//! hyphens, and whatever is invisible. The checksum catches any mistake made here.

use unicode_normalization::UnicodeNormalization;

/// Escapes and markup that would otherwise leave letters or digits behind.
const MARKUP: &[&str] = &[
    "=20", "=0a", "=0d", "%20", "%0a", "%0d", "%3e", "\\n", "\\r", "<br>", "<br/>", "<br />",
    "<wbr>", "<wbr/>", "&gt;", "&nbsp;", "&shy;", "&#8203;",
];

/// The ASCII letters, digits and colons of `text`, in lower case.
pub(super) fn letters(text: &str) -> String {
    let mut text = folded(text).replace("%3a", ":");
    for markup in MARKUP {
        text = text.replace(markup, "");
    }
    text.retain(|c| c.is_ascii_alphanumeric() || c == ':');
    text
}

/// `text` without the "AB> " that some mail programs quote each line with.
pub(super) fn without_initials(text: &str) -> String {
    let unquoted = |line| match str::split_once(line, '>') {
        Some((initials, rest)) if initials.trim().chars().all(char::is_alphabetic) => rest,
        _ => line,
    };
    text.lines().map(unquoted).collect()
}

/// Whether `scheme` is followed by a run of characters that is too long to be an ordinary word.
pub(super) fn has_long_word_after(text: &str, scheme: &str) -> bool {
    const LONGEST_WORD: usize = 24;
    let text = folded(text);
    let mut words = text.split(scheme).skip(1).filter_map(|rest| rest.split_whitespace().next());
    words.any(|word| word.len() > LONGEST_WORD)
}

/// Decomposing turns full-width and accented letters back into plain ones.
fn folded(text: &str) -> String {
    text.nfkd().map(|c| c.to_ascii_lowercase()).collect()
}
