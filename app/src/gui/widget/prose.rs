//! Text that people wrote, in any script.

use std::ops::Range;

use cordial_core::view::{Mark, Target};
use iced::widget::text::{LineHeight, Span, Wrapping};
use iced::widget::{Column, container, rich_text, span, text};
use iced::{Element, Fill, Font, Left, Right};
use unicode_bidi::Direction;
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};
use unicode_segmentation::UnicodeSegmentation;

use crate::gui::fonts::is_emoji;
use crate::gui::theme::{self, BOLD, EMOJI, REGULAR, size};
use crate::words;

/// As many as the tallest stacks of Tibetan, Burmese or pointed Hebrew need.
const MARKS_ON_A_LETTER: usize = 6;
const BRIEF_LETTERS: usize = 22;
const LINE_HEIGHT: LineHeight = LineHeight::Relative(1.45);

/// How much room a text takes.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::gui) enum Room {
    /// All that there is. Each line is on the side that its script starts from.
    Wide,
    /// No more than it needs. It is all on the side that its start is on.
    Fitted,
}

/// A text of several lines.
pub(in crate::gui) fn prose<'a, M: 'a>(words: &str) -> Element<'a, M> {
    paragraphs(words, Room::Wide, |at| {
        styled(&words[at], REGULAR, size::BODY, Wrapping::WordOrGlyph)
    })
}

/// The same, with parts that lead somewhere. `words` may be only the start of what `marks` are in.
pub(super) fn marked<'a>(words: &str, marks: &[Mark], room: Room) -> Element<'a, Target> {
    paragraphs(words, room, |at| {
        let (mut all, mut done) = (Vec::new(), at.start);
        for Mark { start, end, target, .. } in
            marks.iter().filter(|it| at.start <= it.start && it.end <= at.end)
        {
            let (Some(before), Some(typed)) = (words.get(done..*start), words.get(*start..*end))
            else {
                continue;
            };
            let lead = |span: Span<'a, Target>| {
                span.link(target.clone())
                    .color(theme::link_colour())
                    .underline(matches!(target, Target::Link(_)))
            };
            all.extend(
                spans(before, REGULAR)
                    .into_iter()
                    .chain(spans(typed, REGULAR).into_iter().map(lead)),
            );
            done = *end;
        }
        if all.is_empty() {
            return styled(&words[at], REGULAR, size::BODY, Wrapping::WordOrGlyph);
        }
        all.extend(spans(&words[done..at.end], REGULAR));
        let rich = rich_text(all).on_link_click(|target| target);
        rich.size(size::BODY).line_height(LINE_HEIGHT).wrapping(Wrapping::WordOrGlyph).into()
    })
}

/// Splits `words` where their direction changes.
fn paragraphs<'a, M: 'a>(
    words: &str,
    room: Room,
    draw: impl Fn(Range<usize>) -> Element<'a, M>,
) -> Element<'a, M> {
    let (lines, mut start) = (words.split_inclusive('\n').collect::<Vec<_>>(), 0);
    let paragraphs =
        lines.chunk_by(|a, b| is_right_to_left(a) == is_right_to_left(b)).map(|lines| {
            let whole = &words[start..start + lines.iter().map(|line| line.len()).sum::<usize>()];
            let paragraph =
                container(draw(start..start + whole.strip_suffix('\n').unwrap_or(whole).len()));
            start += whole.len();
            // It is the container that is aligned: right-to-left text that is itself aligned vanishes.
            match room == Room::Wide && is_right_to_left(lines[0]) {
                true => paragraph.align_right(Fill).into(),
                false => paragraph.into(),
            }
        });
    let side = if room == Room::Fitted && is_right_to_left(words) { Right } else { Left };
    Column::with_children(paragraphs).align_x(side).into()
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

/// Words that may have emoji in them, which come out in colour.
pub(in crate::gui) fn plain<'a, M: 'a>(words: &str, size: f32) -> Element<'a, M> {
    styled(words, REGULAR, size, Wrapping::WordOrGlyph)
}

fn styled<'a, M: 'a>(words: &str, font: Font, size: f32, wrapping: Wrapping) -> Element<'a, M> {
    if words.is_ascii() || !words.graphemes(true).any(is_emoji) {
        return text(drawable(words))
            .font(font)
            .size(size)
            .line_height(LINE_HEIGHT)
            .wrapping(wrapping)
            .into();
    }
    rich_text(spans::<()>(words, font))
        .size(size)
        .line_height(LINE_HEIGHT)
        .wrapping(wrapping)
        .into()
}

fn spans<'a, Link>(words: &str, font: Font) -> Vec<Span<'a, Link>> {
    let words = drawable(words);
    let graphemes: Vec<_> = words.graphemes(true).collect();
    let runs = graphemes.chunk_by(|a, b| is_emoji(a) == is_emoji(b));
    runs.map(|run| span(run.concat()).font(if is_emoji(run[0]) { EMOJI } else { font })).collect()
}

/// The start of a name, for where there is one line for it.
pub(in crate::gui) fn brief(name: &str) -> String {
    words::shorten(name, BRIEF_LETTERS)
}

/// Keeps text within its own lines. Piled-up accents would be drawn over whatever is above, and
/// some control characters would end the paragraph for the layout engine.
pub(super) fn drawable(words: &str) -> String {
    if words.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')) {
        return words.into();
    }
    let words = words.replace("\r\n", "\n");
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
