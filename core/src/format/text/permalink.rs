//! Links to messages: `cordial:post/` and the message's id.

use std::ops::Range;

use crate::format::id::BlockId;

const PREFIX: &str = "cordial:post/";
const ID_DIGITS: usize = 2 * size_of::<BlockId>();

impl BlockId {
    /// A link that opens this message for anyone who has it.
    pub fn link(self) -> String {
        format!("{PREFIX}{self}")
    }

    /// The message that the first link in `text` leads to.
    pub fn linked_in(text: &str) -> Option<Self> {
        find(text).next().map(|(_, id)| id)
    }
}

pub(super) fn find(text: &str) -> impl Iterator<Item = (Range<usize>, BlockId)> {
    text.match_indices(':').filter_map(|(colon, _)| {
        let start = colon.checked_sub(PREFIX.find(':')?)?;
        let digits = start + PREFIX.len();
        text.get(start..digits).filter(|it| it.eq_ignore_ascii_case(PREFIX))?;
        let id = text.get(digits..digits + ID_DIGITS)?.to_ascii_lowercase().parse().ok()?;
        Some((start..digits + ID_DIGITS, id))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_is_found_in_a_sentence_in_any_case_and_only_if_it_is_whole() {
        let id = BlockId::from_bytes([0xab; 32]);
        for text in [id.link(), format!("Sieh: <{}>.", id.link()), id.link().to_uppercase()] {
            assert_eq!(BlockId::linked_in(&text), Some(id), "{text}");
        }
        assert_eq!(BlockId::linked_in(&id.link()[..60]), None);
        assert_eq!(BlockId::linked_in("é:日本語:post/"), None);
    }
}
