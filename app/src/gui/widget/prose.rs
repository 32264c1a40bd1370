//! Text that people wrote, in any script.

use iced::widget::text::{LineHeight, Wrapping};
use iced::widget::{Column, container, rich_text, span, text};
use iced::{Element, Fill, Font, Left, Right};
use unicode_bidi::Direction;
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};
use unicode_segmentation::UnicodeSegmentation;

use crate::gui::theme::{BOLD, EMOJI, REGULAR, size};
use crate::words;

/// As many as the tallest stacks of Tibetan, Burmese or pointed Hebrew need.
const MARKS_ON_A_LETTER: usize = 6;
const BRIEF_LETTERS: usize = 22;
const LINE_HEIGHT: LineHeight = LineHeight::Relative(1.45);

/// A text of several lines, each on the side that its script starts from.
pub(in crate::gui) fn prose<'a, M: 'a>(words: &str) -> Element<'a, M> {
    let lines: Vec<_> = words.lines().collect();
    let paragraphs =
        lines.chunk_by(|a, b| is_right_to_left(a) == is_right_to_left(b)).map(|lines| {
            let paragraph =
                container(styled(&lines.join("\n"), REGULAR, size::BODY, Wrapping::WordOrGlyph));
            // It is the container that is aligned: right-to-left text that is itself aligned vanishes.
            if is_right_to_left(lines[0]) {
                paragraph.align_right(Fill).into()
            } else {
                paragraph.into()
            }
        });
    Column::with_children(paragraphs).into()
}

/// A text that is no wider than it has to be, all on the side that its start is on.
pub(in crate::gui) fn fitted_prose<'a, M: 'a>(words: &str) -> Element<'a, M> {
    let lines: Vec<_> = words.lines().collect();
    let paragraphs = lines.chunk_by(|a, b| is_right_to_left(a) == is_right_to_left(b));
    let paragraphs = paragraphs
        .map(|lines| styled(&lines.join("\n"), REGULAR, size::BODY, Wrapping::WordOrGlyph));
    Column::with_children(paragraphs)
        .align_x(if is_right_to_left(words) { Right } else { Left })
        .into()
}

fn is_right_to_left(line: &str) -> bool {
    unicode_bidi::get_base_direction(line) == Direction::Rtl
}

/// Someone's name.
pub(in crate::gui) fn name<'a, M: 'a>(name: &str, size: f32) -> Element<'a, M> {
    styled(name, BOLD, size, Wrapping::WordOrGlyph)
}

/// As much of some words as fits one line.
pub(in crate::gui) fn one_line<'a, M: 'a>(words: &str, size: f32, is_bold: bool) -> Element<'a, M> {
    let words = styled(words, if is_bold { BOLD } else { REGULAR }, size, Wrapping::None);
    container(words).width(Fill).clip(true).into()
}

fn styled<'a, M: 'a>(words: &str, font: Font, size: f32, wrapping: Wrapping) -> Element<'a, M> {
    let words = drawable(words);
    let graphemes: Vec<_> = words.graphemes(true).collect();
    if !graphemes.iter().any(|grapheme| is_emoji(grapheme)) {
        return text(words)
            .font(font)
            .size(size)
            .line_height(LINE_HEIGHT)
            .wrapping(wrapping)
            .into();
    }
    let runs = graphemes.chunk_by(|a, b| is_emoji(a) == is_emoji(b));
    let spans: Vec<text::Span<'a>> = runs
        .map(|run| span(run.concat()).font(if is_emoji(run[0]) { EMOJI } else { font }))
        .collect();
    rich_text(spans).size(size).line_height(LINE_HEIGHT).wrapping(wrapping).into()
}

/// The start of a name, for where there is one line for it.
pub(in crate::gui) fn brief(name: &str) -> String {
    words::shorten(name, BRIEF_LETTERS)
}

/// Keeps text within its own lines. Piled-up accents would be drawn over whatever is above, and
/// some control characters would end the paragraph for the layout engine.
pub(super) fn drawable(words: &str) -> String {
    let not_piled_up = words.graphemes(true).flat_map(|letter| {
        let mut marks = 0;
        letter.chars().filter(move |&c| {
            marks += usize::from(c.general_category_group() == GeneralCategoryGroup::Mark);
            marks <= MARKS_ON_A_LETTER
        })
    });
    let has_no_glyph = |c: char| c.is_control() && c != '\n' && c != '\t' || c == '\u{2029}';
    not_piled_up.map(|c| if has_no_glyph(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

fn is_emoji(grapheme: &str) -> bool {
    grapheme.contains(|c| matches!(c, '\u{fe0f}' | '\u{2600}'..='\u{27bf}' | '\u{2b50}' | '\u{1f000}'..='\u{1faff}'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pile_of_accents_is_cut_and_real_writing_is_not() {
        assert_eq!(
            drawable(&format!("Z{}a", "\u{301}".repeat(80))).chars().count(),
            2 + MARKS_ON_A_LETTER
        );
        let real = "Vie\u{323}\u{302}t स्त्री བསྒྲུབས 👩\u{200d}❤\u{fe0f}\u{200d}👩";
        assert_eq!(drawable(real), real);
    }
}
