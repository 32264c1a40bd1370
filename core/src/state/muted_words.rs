//! The setting `muted-words`, which keeps posts out of the home feed and of notifications.

use crate::format::text;
use crate::format::view::Message;
use crate::lace::store::{StoreResult, Txn};
use crate::state::search;
use crate::state::settings::Settings;

pub(super) struct MutedWords(Vec<String>);

impl MutedWords {
    pub(super) fn load(txn: &Txn<'_>) -> StoreResult<Self> {
        let words = Settings::load(txn)?.muted_words;
        Ok(Self(words.split(',').map(text::fold_phrase).filter(|word| !word.is_empty()).collect()))
    }

    /// Whether someone else's `message`, or the post that it quotes, has any of the words as a whole word.
    pub(super) fn are_in(&self, message: &Message) -> bool {
        let has_one = |message: &Message| {
            let text = text::fold_phrase(&search::words_of(message));
            self.0.iter().any(|word| text::has_word(&text, word))
        };
        !self.0.is_empty()
            && !message.mine
            && (has_one(message) || message.quote.as_deref().is_some_and(has_one))
    }
}
