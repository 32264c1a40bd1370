//! Hashtags, which end where a reader of their script would expect.

use std::ops::Range;

use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

use super::links::ends_an_address;

const SIGNS: [char; 2] = ['#', '＃'];
/// How far back a web address is looked for.
const LONGEST_ADDRESS: usize = 512;

/// Each hashtag's range, which includes its `#`, and its text, which does not.
pub(super) fn find(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    text.match_indices(SIGNS).filter_map(|(start, sign)| {
        let (before, rest) = (&text[..start], &text[start + sign.len()..]);
        let (word, after) = rest.split_at(rest.find(|c| !is_part(c)).unwrap_or(rest.len()));
        let tag = word.trim_end_matches(only_joins);
        // An entity such as &#x41;, a keycap, and a chord such as C#m are not tags.
        let stands_alone = !before.ends_with(|c| c == '&' || is_part(c) && !ends_an_emoji(c))
            && !tag.starts_with(is_mark)
            && !after.starts_with(SIGNS)
            && !after.starts_with("://");
        let has_letter =
            tag.contains(|c: char| c.general_category_group() == GeneralCategoryGroup::Letter);
        (stands_alone && has_letter && !ends_in_an_address(before))
            .then_some((start..start + sign.len() + tag.len(), tag))
    })
}

fn is_part(c: char) -> bool {
    c.general_category_group() == GeneralCategoryGroup::Letter
        || c.general_category() == GeneralCategory::DecimalNumber
        || is_mark(c)
        || only_joins(c)
        || matches!(
            c,
            '_' | '＿' | '\u{200c}' | '\u{200d}' | '\u{a67e}'
            | '׳' | '״' // Hebrew abbreviations
            | '་' | '༌' // the ends of Tibetan syllables
            | '〃' | '〇' | '〜' | '～' | '゛' | '゜' // Japanese
        )
}

/// Whether `c` may be inside a tag but not at its end: Catalan's middle dot, Hebrew's hyphen and
/// Japanese separators.
fn only_joins(c: char) -> bool {
    matches!(c, '·' | '־' | '・' | '･' | '゠')
}

fn is_mark(c: char) -> bool {
    c.general_category_group() == GeneralCategoryGroup::Mark
}

fn ends_an_emoji(c: char) -> bool {
    matches!(c, '\u{fe0e}' | '\u{fe0f}' | '\u{20e3}')
}

/// Whether the last word of `text` is a host followed by the start of a path or a query, with or
/// without a scheme.
fn ends_in_an_address(text: &str) -> bool {
    let recent = &text[text.ceil_char_boundary(text.len().saturating_sub(LONGEST_ADDRESS))..];
    let word = recent.rsplit(ends_an_address).next().unwrap_or_default();
    let Some(path) = word.rfind(['/', '?']) else { return false };
    let mut parts = word[..path].split(['.', ':']).skip(1);
    word.contains("://") || parts.any(|part| part.starts_with(char::is_alphanumeric))
}

#[cfg(test)]
mod tests {
    fn tags(text: &str) -> Vec<&str> {
        super::find(text).map(|(_, tag)| tag).collect()
    }

    #[test]
    fn a_tag_is_a_whole_word_of_its_script() {
        for tag in [
            "plums",
            "2nd_try",
            "cafe\u{301}",
            "हिन्दी",
            "ภาษาไทย",
            "می\u{200c}خواهم",
            "ශ්\u{200d}රී",
            "ｐｌｕｍｓ１",
            "コーヒー・タイム",
            "時々",
            "いいね〜",
            "בית־ספר",
            "צה״ל",
            "וכו׳",
            "བོད་ཡིག་",
            "col·lecció",
            "𠮷野家",
        ] {
            for (before, after) in [("#", ""), ("so #", ", yes"), ("（＃", "）"), ("はい、#", "。")]
            {
                assert_eq!(tags(&format!("{before}{tag}{after}")), [tag]);
            }
        }
        assert_eq!(
            tags("#one/#two #ann's #梅・ ❤\u{fe0f}#love"),
            ["one", "two", "ann", "梅", "love"]
        );
    }

    #[test]
    fn numbers_keycaps_and_parts_of_addresses_are_no_tags() {
        for text in [
            "# #1 #２０２６ #٣ #_ #1_2",
            "C#m &#x41; a#b #a#b",
            "#\u{fe0f}\u{20e3}go #\u{20e3}",
            "https://example.org/#top example.org/a/#top ftp://host/#top",
            "example.org?#top 192.0.2.1/#top localhost:8080/#top пример.рф/#верх",
            "#https://example.org",
        ] {
            assert_eq!(tags(text), [""; 0], "{text}");
        }
    }
}
