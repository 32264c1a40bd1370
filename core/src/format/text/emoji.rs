//! What may be a reaction.

use crate::format::error::{Error, Invalid};

/// More than the longest emoji, a kiss with two skin tones.
const MOST_BYTES: usize = 48;

/// Returns the emoji that `given` is, or that it names by a shortcode such as `:tada:`.
pub(crate) fn check(given: &str) -> Result<&str, Error> {
    let given = given.trim();
    if emojis::get(given).is_some() || given.chars().count() == 1 && is_reaction(given) {
        return Ok(given);
    }
    let named = given.strip_prefix(':').and_then(|rest| rest.strip_suffix(':'));
    let refusal = || Error::from(Invalid::NotAnEmoji);
    named.and_then(emojis::get_by_shortcode).map(emojis::Emoji::as_str).ok_or_else(refusal)
}

/// Whether a received reaction is shown. It may be an emoji that is newer than this program.
pub(crate) fn is_reaction(text: &str) -> bool {
    let is_picture = |c| matches!(c, '\u{2600}'..='\u{27bf}' | '\u{1f000}'..='\u{1faff}');
    let is_part = |c| is_picture(c) || matches!(c, '\u{200d}' | '\u{fe0f}');
    emojis::get(text).is_some()
        || text.len() <= MOST_BYTES && text.starts_with(is_picture) && text.chars().all(is_part)
}

/// The canonical form of an emoji that keyboards encode in several ways.
pub(crate) fn canonical(emoji: &str) -> &str {
    emojis::get(emoji).map_or(emoji, |known| known.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reaction_is_one_emoji() {
        for emoji in ["👍", "👍🏽", "❤", "❤\u{fe0f}", "🇳🇴", "1\u{fe0f}\u{20e3}", "👩\u{200d}🚀", "🏻"]
        {
            assert_eq!(check(emoji).unwrap(), emoji);
        }
        assert_eq!(check(" :tada: ").unwrap(), "🎉");
        for other in ["", "a", "1", "yes", "👍👍", "👍 x", ":nothing:"] {
            assert!(check(other).is_err(), "{other}");
        }
        assert_eq!(canonical("❤"), canonical("❤\u{fe0f}"));
    }
}
