//! Text folding: normal forms in which texts that look the same to a reader compare equal.

use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;
use unicode_normalization::UnicodeNormalization;

/// Raise this whenever [`fold`] or a row of the search index changes, so that the index is remade.
pub(crate) const FOLDING_VERSION: u8 = 3;

/// Whether `c` is drawn as nothing: either Unicode calls it ignorable, or it is a blank such as the
/// empty Braille cell.
pub(crate) fn is_invisible(c: char) -> bool {
    !c.is_ascii() && CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
        || matches!(
            c,
            '\u{2800}' | '\u{fff9}'
                ..='\u{fffc}' | '\u{13441}' | '\u{13442}' | '\u{16fe4}' | '\u{1d159}'
        )
}

/// Whether `text` shows as nothing.
pub(crate) fn is_blank(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() || is_invisible(c))
}

/// `text` without its case and its width. Stored keys are made with this, so it must not change.
pub(crate) fn fold_case(text: &str) -> String {
    let is_left_out = |c: &char| matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{2064}' | '\u{fe0f}' | '\u{feff}');
    without_case(text.nfkd().filter(|c| !is_left_out(c))).nfc().collect()
}

/// The form in which names and tags are compared: without case, width or invisible characters, and
/// the same from any keyboard. Accents are kept.
pub(crate) fn fold_spelling(text: &str) -> String {
    let visible = text.nfkd().filter(|&c| !is_invisible(c));
    without_case(visible).map(as_on_any_keyboard).nfc().collect::<String>().trim().into()
}

/// `text` as it is searched: without its case, its width, its accents and what cannot be seen.
///
/// Marks that make another letter or a vowel stay, as in Hindi, Thai and Japanese.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut bare = String::with_capacity(text.len());
    let letters = text.nfkd().filter(|&c| !is_accent(c) && !is_invisible(c));
    for c in without_case(letters).map(as_on_any_keyboard) {
        match plain_spelling(c) {
            Some(letters) => bare.push_str(letters),
            None => bare.push(c),
        }
    }
    bare.nfc().collect()
}

/// Folds case by way of upper case, so that ß matches ss, ς matches σ, and ı matches i.
fn without_case(letters: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    letters.flat_map(char::to_lowercase).flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}

fn is_accent(c: char) -> bool {
    matches!(c,
        '\u{300}'..='\u{36f}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}'
        // Hebrew and Arabic vowel points, which most writers leave out, and the Arabic tatweel.
        | '\u{591}'..='\u{5bd}' | '\u{5bf}' | '\u{5c1}' | '\u{5c2}' | '\u{5c7}'
        | '\u{640}' | '\u{64b}'..='\u{65f}' | '\u{670}' | '\u{610}'..='\u{61a}' | '\u{6d6}'..='\u{6ed}'
    )
}

/// Maps look-alike characters to one form. Keyboards differ in their quotes, and those for Arabic,
/// Persian and Urdu also differ in some letters and digits.
fn as_on_any_keyboard(c: char) -> char {
    let digit = |zero: char| char::from(b'0' + (c as u32 - zero as u32) as u8);
    match c {
        '‘' | '’' | 'ʼ' => '\'',
        '“' | '”' => '"',
        'ک' => 'ك',
        'ی' | 'ى' | 'ے' => 'ي',
        'ہ' | 'ە' => 'ه',
        '٠'..='٩' => digit('٠'),
        '۰'..='۹' => digit('۰'),
        _ => c,
    }
}

/// The plain spelling of a letter that Unicode does not decompose.
fn plain_spelling(c: char) -> Option<&'static str> {
    Some(match c {
        'æ' => "ae",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ł' => "l",
        'ø' => "o",
        'œ' => "oe",
        'þ' => "th",
        // Writers of Arabic and Persian often leave out the marks that distinguish these from the
        // plain letters.
        'ة' | 'ۃ' => "ه",
        'ٱ' => "ا",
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
            ("کتاب خوبی", "كتاب خوبي"),
            ("مصطفى في المدرسة", "مصطفي فى المدرسه"),
            ("خانۀ أحمد", "خانه احمد"),
            ("۱۴۰۳ ١٤٠٣", "1403 1403"),
            ("pl\u{34f}um\u{3164}", "plum"),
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
        assert_ne!(fold_spelling("año"), fold_spelling("ano"));
    }
}
