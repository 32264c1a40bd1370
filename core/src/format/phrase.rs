//! The recovery phrase: a seed as 24 English words (BIP-39), and reading them back as people write
//! them down.

use bip39::{Language, Mnemonic};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use zeroize::Zeroizing;

use crate::format::identity::Identity;

const WORDS: usize = 24;
/// No two words of the list begin with the same four letters.
const UNIQUE_PREFIX_LETTERS: usize = 4;
/// The most characters of an unknown word that an error quotes.
const LONGEST_SHOWN: usize = 24;

/// Why some text is not a recovery phrase.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PhraseError {
    /// A word is not on the list.
    #[error(
        "word {number}, \"{word}\", cannot be in a recovery phrase; did you mean \"{suggestion}\"?"
    )]
    Unknown {
        /// Its place, counted from 1.
        number: usize,
        /// The word.
        word: String,
        /// The most similar word on the list.
        suggestion: &'static str,
    },
    /// There are too few words, or too many.
    #[error("a recovery phrase has {WORDS} words, and this has {0}")]
    Count(usize),
    /// Each word is on the list, but the checksum does not match.
    #[error(
        "these words do not fit together: one is mistaken for another, or they are out of order. Check each against what you wrote down"
    )]
    Checksum,
}

impl Identity {
    /// The 24 words that spell this identity, separated by spaces, unless its seed has been erased.
    pub fn phrase(&self) -> Option<Zeroizing<String>> {
        let words =
            Mnemonic::from_entropy(self.seed()?).expect("256 bits are a length that BIP-39 has");
        Some(Zeroizing::new(words.to_string()))
    }

    /// The identity that `text` spells. The words may be in any case, under a heading, and
    /// numbered, also in columns.
    pub fn from_phrase(text: &str) -> Result<Self, PhraseError> {
        let text = Zeroizing::new(plain(text));
        let words = words_in(&text);
        if let Some(at) = words.iter().position(|word| Language::English.find_word(word).is_none())
        {
            let word: String = words[at].chars().take(LONGEST_SHOWN).collect();
            return Err(PhraseError::Unknown { number: at + 1, suggestion: nearest(&word), word });
        }
        if words.len() != WORDS {
            return Err(PhraseError::Count(words.len()));
        }
        let joined = Zeroizing::new(words.join(" "));
        let mnemonic = Mnemonic::parse_in_normalized(Language::English, &joined);
        let entropy = Zeroizing::new(mnemonic.map_err(|_| PhraseError::Checksum)?.to_entropy());
        entropy.first_chunk().map(Self::from_seed).ok_or(PhraseError::Checksum)
    }
}

/// `text` in lower case, without accents, full-width forms, or what is invisible inside a word.
fn plain(text: &str) -> String {
    let is_invisible =
        |c| matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let letters = text.nfkd().filter(|&c| !is_combining_mark(c) && !is_invisible(c));
    letters.flat_map(char::to_lowercase).collect()
}

/// The words of the phrase: in the order of their numbers if all are numbered, and otherwise in the
/// order written.
fn words_in(text: &str) -> Vec<&str> {
    let mut numbered = numbered_words(text);
    numbered.retain(|(number, _)| number.is_some());
    // A heading may hold a number too, as in "24 words", so the last word with each number wins.
    let by_number = |wanted| numbered.iter().rfind(|(number, _)| *number == Some(wanted));
    if let Some(words) = (1..=WORDS).map(|it| Some(by_number(it)?.1)).collect() {
        return words;
    }
    let words = |text| Vec::from_iter(numbered_words(text).into_iter().map(|(_, word)| word));
    let after_heading = text.split_once(':').map(|(_, rest)| words(rest));
    let is_known = |word: &&str| Language::English.find_word(word).is_some();
    let whole_lines = text.lines().map(words).filter(|line| line.iter().all(is_known)).flatten();
    let mut candidates = after_heading.into_iter().chain([whole_lines.collect()]);
    let fitting = candidates.find(|words| words.len() == WORDS);
    fitting.unwrap_or_else(|| words(text))
}

/// Each run of letters, with the number that stands right before it, if one does.
fn numbered_words(mut text: &str) -> Vec<(Option<usize>, &str)> {
    let mut words = Vec::new();
    while let Some(start) = text.find(char::is_alphabetic) {
        let (before, rest) = text.split_at(start);
        let number = before.rsplit(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty());
        let word;
        (word, text) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
        words.push((number.and_then(|digits| digits.parse().ok()), word));
    }
    words
}

/// The word on the list that `word` was most likely meant to be.
fn nearest(word: &str) -> &'static str {
    let distance = |listed: &&&str| {
        let shared = listed.chars().zip(word.chars()).take_while(|(a, b)| a == b).count();
        let is_cut_short = shared >= UNIQUE_PREFIX_LETTERS && listed.starts_with(word);
        (!is_cut_short, strsim::damerau_levenshtein(listed, word), std::cmp::Reverse(shared))
    };
    Language::English.word_list().iter().min_by_key(distance).copied().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::person;

    fn read(text: &str) -> Result<crate::AgentId, PhraseError> {
        Identity::from_phrase(text).map(|identity| identity.id())
    }

    #[test]
    fn the_words_are_those_of_bip_39() {
        assert_eq!(*person(0).phrase().unwrap(), format!("{}art", "abandon ".repeat(23)));
        assert_eq!(*person(0xff).phrase().unwrap(), format!("{}vote", "zoo ".repeat(23)));
    }

    #[test]
    fn a_phrase_is_read_as_people_write_it_down() {
        let phrase = person(7).phrase().unwrap();
        let words: Vec<_> = phrase.split(' ').collect();
        let each = |form: &dyn Fn(usize, &str) -> String| -> String {
            words.iter().zip(1..).map(|(word, number)| form(number, word)).collect()
        };
        let columns = (0..12)
            .map(|at| format!("{}. {}\t{}. {}\n", at + 1, words[at], at + 13, words[at + 12]));
        for text in [
            phrase.to_uppercase(),
            format!("\u{feff}  {}\r\n\r\n", words.join("\r\n")),
            words.join(", "),
            words.join("\u{a0}"),
            each(&|number, word| format!("{number}. {word}\n")),
            each(&|number, word| format!("{number:02}){word} ")),
            each(&|number, word| format!("{number}: {word}\n")),
            each(&|_, word| format!("- “{word}”\n")),
            format!("My 24 words, of 2026:\n{}", columns.collect::<String>()),
            format!("Recovery phrase: {}", *phrase),
            format!("Cordial\n\n{}\n\nin the blue folder\n", *phrase),
            format!("{{\"phrase\":\"{}\"}}", *phrase),
            phrase
                .chars()
                .filter_map(|c| char::from_u32(c as u32 + if c == ' ' { 0 } else { 0xfee0 }))
                .collect(),
        ] {
            assert_eq!(read(&text), Ok(person(7).id()), "{text}");
        }
    }

    #[test]
    fn a_wrong_word_is_named_with_a_suggestion() {
        for (wrong, right) in [("abandn", "abandon"), ("bnaana", "banana"), ("umbr", "umbrella")] {
            let text = format!("zoo zoo {wrong} {}vote", "zoo ".repeat(20));
            let error = PhraseError::Unknown { number: 3, word: wrong.into(), suggestion: right };
            assert_eq!(read(&text), Err(error));
        }
        assert_eq!(read(&"zoo ".repeat(23)), Err(PhraseError::Count(23)));
        assert_eq!(read(&"zoo ".repeat(24)), Err(PhraseError::Checksum));
        assert_eq!(read(""), Err(PhraseError::Count(0)));
    }

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn every_seed_comes_back_from_its_phrase(seed: [u8; 32]) {
            let identity = Identity::from_seed(&seed);
            prop_assert_eq!(read(&identity.phrase().unwrap()), Ok(identity.id()));
        }
    }
}
