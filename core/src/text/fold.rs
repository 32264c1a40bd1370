//! The forms in which texts that a reader would take for one are equal.

use unicode_normalization::UnicodeNormalization;

pub(crate) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{2064}' | '\u{fe0f}' | '\u{feff}')
}

/// `text` without its case, its width and what cannot be seen. It keeps its accents.
pub(crate) fn fold_case(text: &str) -> String {
    without_case(text.nfkd()).nfc().collect()
}

/// `text` as it is searched: without its case, its width, its accents and what cannot be seen.
///
/// Marks that make another letter or a vowel stay, as in Hindi, Thai and Japanese.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut bare = String::with_capacity(text.len());
    for c in without_case(text.nfkd().filter(|&c| !is_accent(c))) {
        match plain_spelling(c) {
            Some(letters) => bare.push_str(letters),
            None => bare.push(c),
        }
    }
    bare.nfc().collect()
}

/// By way of capitals, so that ß meets ss, ς meets σ, and ı meets i.
fn without_case(letters: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    let visible = letters.filter(|&c| !is_invisible(c));
    visible.flat_map(char::to_lowercase).flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}

fn is_accent(c: char) -> bool {
    matches!(c,
        '\u{300}'..='\u{36f}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}'
        // The points of Hebrew and Arabic, which most writers leave out, and Arabic's stretcher.
        | '\u{591}'..='\u{5bd}' | '\u{5bf}' | '\u{5c1}' | '\u{5c2}' | '\u{5c7}'
        | '\u{640}' | '\u{64b}'..='\u{65f}' | '\u{670}'
    )
}

/// For letters that Unicode does not take apart.
fn plain_spelling(c: char) -> Option<&'static str> {
    Some(match c {
        'æ' => "ae",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ł' => "l",
        'ø' => "o",
        'œ' => "oe",
        'þ' => "th",
        '‘' | '’' | 'ʼ' => "'",
        '“' | '”' => "\"",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_width_and_accents_make_no_difference() {
        for (one, other) in [
            ("Crème BRÛLÉE", "creme brulee"),
            ("Vie\u{323}\u{302}t", "VIỆT"),
            ("Straße", "STRASSE"),
            ("İstanbul ırmak", "istanbul IRMAK"),
            ("ΟΔΌΣ", "οδος"),
            ("Łódź Søren", "lodz soren"),
            ("ＡＢＣ ｶﾞ", "abc ガ"),
            ("שָׁלוֹם", "שלום"),
            ("مَرْحَبـًا", "مرحبا"),
            ("it’s", "it's"),
        ] {
            assert_eq!(fold(one), fold(other));
        }
    }

    #[test]
    fn marks_that_make_another_word_stay() {
        for (one, other) in [("かき", "かぎ"), ("कल", "काल"), ("ปา", "ป่า")]
        {
            assert!(!fold(other).contains(&fold(one)));
        }
        assert!(!fold("한").contains(&fold("하")));
        assert_ne!(fold_case("año"), fold_case("ano"));
    }
}
