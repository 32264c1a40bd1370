//! The composer's text. It adds two things to iced's editor: one Backspace deletes a whole emoji,
//! and each line runs in the direction that it will have in the sent message.
//!
//! To set its direction, a line may begin with an invisible [marker](direction::marker). The marker
//! is not part of the text, and the caret skips it.

use std::ops::Range;

use iced::widget::text_editor::{Action, Content, Cursor, Edit, Motion, Position};
use unicode_segmentation::UnicodeSegmentation;

use crate::gui::fonts::is_emoji;
use crate::gui::widget::direction::{self, MARKERS};

#[derive(Default)]
pub(super) struct Editor {
    content: Content,
    /// The mentions that completion has offered. They show where a name of several words ends,
    /// which is needed to find a line's direction.
    mentions: Vec<String>,
}

impl Editor {
    pub(super) fn content(&self) -> &Content {
        &self.content
    }

    pub(super) fn text(&self) -> String {
        unmarked(&self.content.text())
    }

    /// Replaces the whole content with `text`, and puts the caret at the end.
    pub(super) fn fill(&mut self, text: &str) {
        self.content = Content::with_text(text);
        self.content.perform(Action::Move(Motion::DocumentEnd));
        self.mark_lines();
    }

    /// The text from the start of the caret's line up to the caret.
    pub(super) fn before_caret(&self) -> String {
        let Position { line, column } = self.content.cursor().position;
        unmarked(self.line(line).get(..column).unwrap_or_default())
    }

    pub(super) fn remember_mention(&mut self, mention: &str) {
        if !self.mentions.iter().any(|known| known == mention) {
            self.mentions.push(mention.into());
        }
    }

    /// Replaces the last `bytes` bytes before the caret with `text`.
    pub(super) fn replace_last(&mut self, bytes: usize, text: String) {
        let Position { line, column } = self.content.cursor().position;
        self.replace(line, column.saturating_sub(bytes)..column, text);
        self.mark_lines();
    }

    pub(super) fn perform(&mut self, action: Action) {
        let (Position { line, column }, before) =
            (self.content.cursor().position, self.before_caret());
        let (marker, has_selection) =
            (self.marker_length(line), self.content.selection().is_some());
        match (&action, before.graphemes(true).next_back()) {
            _ if has_selection => {}
            (Action::Edit(Edit::Backspace), Some(last)) if is_emoji(last) => {
                return self.replace_last(last.len(), String::new());
            }
            (Action::Edit(Edit::Backspace) | Action::Move(Motion::Left), None) if marker > 0 => {
                self.put_caret(line, 0);
            }
            (Action::Edit(_) | Action::Move(Motion::Right), _) if column < marker => {
                self.put_caret(line, marker);
            }
            _ => {}
        }
        let is_edit = action.is_edit();
        self.content.perform(action);
        if is_edit {
            return self.mark_lines();
        }
        let Position { line, column } = self.content.cursor().position;
        if (1..self.marker_length(line)).contains(&column) {
            self.put_caret(line, self.marker_length(line));
        }
    }

    fn line(&self, line: usize) -> String {
        self.content.line(line).map(|line| line.text.into_owned()).unwrap_or_default()
    }

    fn marker_length(&self, line: usize) -> usize {
        let line = self.line(line);
        MARKERS.into_iter().find(|marker| line.starts_with(marker)).map_or(0, str::len)
    }

    /// Moves the caret. If there is a selection, its other end stays where it is.
    fn put_caret(&mut self, line: usize, column: usize) {
        self.content.move_to(Cursor { position: Position { line, column }, selection: None });
    }

    fn replace(&mut self, line: usize, part: Range<usize>, text: String) {
        let [start, end] = [part.start, part.end].map(|column| Position { line, column });
        self.content.move_to(Cursor { position: end, selection: Some(start) });
        self.content.perform(Action::Edit(Edit::Paste(text.into())));
    }

    /// Gives each line the direction marker that it needs, and removes any other marker.
    fn mark_lines(&mut self) {
        let (caret, before) = (self.content.cursor().position, self.before_caret());
        let mut has_changed = false;
        for line in (0..self.content.line_count()).rev() {
            let present = self.line(line);
            let text = unmarked(&present);
            let marked = [direction::marker(&text, &self.mentions), &text].concat();
            if marked != present {
                // Lines are changed from the bottom up, because the editor highlights again only
                // from its last change onwards.
                self.replace(line, 0..present.len(), marked);
                has_changed = true;
            }
        }
        if has_changed {
            self.put_caret(caret.line, self.marker_length(caret.line) + before.len());
        }
    }
}

fn unmarked(text: &str) -> String {
    MARKERS.into_iter().fold(text.into(), |text, marker| text.replace(marker, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(text: &str) -> Editor {
        let mut editor = Editor::default();
        text.chars().for_each(|c| editor.perform(Action::Edit(Edit::Insert(c))));
        editor
    }

    #[test]
    fn one_backspace_takes_a_whole_emoji_but_only_one_mark_of_a_letter() {
        for (text, left) in [
            ("✌🏽", ""),
            ("🧑\u{200d}💻", ""),
            ("a🇳🇴🇸🇪", "a🇳🇴"),
            ("1\u{fe0f}\u{20e3}", ""),
            ("so ❤\u{fe0f}", "so "),
            ("कि", "क"),
        ] {
            let mut editor = typed(text);
            editor.perform(Action::Edit(Edit::Backspace));
            assert_eq!(editor.text(), left);
        }
    }

    #[test]
    fn hebrew_after_a_mention_runs_from_the_right_and_its_marker_is_no_part_of_the_text() {
        let mut editor = typed("Hi\n@Ada שלום!");
        assert_eq!(editor.line(1), format!("{}@Ada שלום!", MARKERS[0]));
        assert_eq!(editor.text(), "Hi\n@Ada שלום!");

        editor.put_caret(1, MARKERS[0].len());
        editor.perform(Action::Edit(Edit::Backspace));
        assert_eq!(editor.content.text(), "Hi@Ada שלום!");
        editor.perform(Action::Edit(Edit::Enter));
        editor.put_caret(1, 0);
        editor.perform(Action::Edit(Edit::Delete));
        assert_eq!(editor.content.text(), "Hi\nAda שלום!");
    }
}
