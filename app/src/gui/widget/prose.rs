//! Draws text that people wrote, in any script and either direction.

use std::ops::Range;

use cordial_core::view::{Mark, Target};
use iced::widget::text::{LineHeight, Span, Wrapping};
use iced::widget::{Column, container, rich_text, span, text};
use iced::{Element, Fill, Font, Left, Right};
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};
use unicode_segmentation::UnicodeSegmentation;

use super::direction;
use crate::gui::fonts::is_emoji;
use crate::gui::theme::{self, BOLD, EMOJI, REGULAR, size};
use crate::words;

/// The most combining marks that are drawn on one letter. It is enough for the tallest stacks in
/// Tibetan, Burmese and pointed Hebrew.
const MARKS_ON_A_LETTER: usize = 6;
/// A link with more letters than this is shown as its host and the start of its path.
const LINK_LETTERS: usize = 40;
const PATH_LETTERS: usize = 16;
const BRIEF_LETTERS: usize = 22;
const LINE_HEIGHT: LineHeight = LineHeight::Relative(1.45);

/// How much width a text takes.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::gui) enum TextWidth {
    /// The full width. Each line is aligned to the side that its script starts from.
    Wide,
    /// Only the width that the text needs. Every line is aligned to the side that the first starts
    /// from.
    Fitted,
}

/// A text of several lines.
pub(in crate::gui) fn prose<'a, M: 'a>(source: &str) -> Element<'a, M> {
    paragraphs(source, &[], TextWidth::Wide, |at| plain(&source[at], size::BODY))
}

/// Like [`prose`], with clickable links, tags and mentions. `source` may be only the start of the
/// text that `marks` refer to.
pub(in crate::gui) fn marked<'a>(
    source: &str,
    marks: &[Mark],
    width: TextWidth,
) -> Element<'a, Target> {
    paragraphs(source, marks, width, |at| {
        if marks_in(marks, &at).is_empty() {
            return plain(&source[at], size::BODY);
        }
        let lines = lines_of(source, at).flat_map(|line| marked_line(source, marks, line));
        let rich = rich_text(lines.collect::<Vec<_>>()).on_link_click(|target| target);
        rich.size(size::BODY).line_height(LINE_HEIGHT).wrapping(Wrapping::WordOrGlyph).into()
    })
}

fn marked_line<'a>(source: &str, marks: &[Mark], line: Range<usize>) -> Vec<Span<'a, Target>> {
    let names = names_in(source, marks, &line);
    let marker = direction::marker(&source[line.clone()], &names);
    // In a right-to-left line, iced draws an underline beside its text instead of under it.
    let can_underline = !direction::is_right_to_left(&source[line.clone()], &names);
    let (mut all, mut done) = (vec![span(marker)], line.start);
    for Mark { start, end, target, .. } in marks_in(marks, &line) {
        let (Some(before), Some(typed)) = (source.get(done..*start), source.get(*start..*end))
        else {
            continue;
        };
        let is_link = matches!(target, Target::Link(_));
        let short = if let Target::Link(url) = target { shortened(typed, url) } else { None };
        let typed = short.as_deref().unwrap_or(typed);
        // Bidi isolates make the span read the same, whatever the direction of the text around it,
        // even under a direction override.
        let typed = match is_link {
            _ if source.is_ascii() => typed.into(),
            true => format!("\u{2066}{typed}\u{2069}"),
            false => format!("\u{2068}{typed}\u{2069}"),
        };
        let as_link = |span: Span<'a, Target>| {
            span.link(target.clone())
                .color(theme::link_colour())
                .underline(is_link && can_underline)
        };
        all.extend(spans(before, REGULAR));
        all.extend(spans(&typed, REGULAR).into_iter().map(as_link));
        done = *end;
    }
    all.extend(spans(&source[done..line.end], REGULAR));
    all
}

/// What stands for a link that is long, or that has a user name which could pass for its host. The host is
/// the one that the browser will go to, and is never cut.
fn shortened(typed: &str, url: &str) -> Option<String> {
    let url = url::Url::parse(url).ok()?;
    let rest = &url[url::Position::AfterHost..];
    let rest = words::shorten(if rest == "/" { "" } else { rest }, PATH_LETTERS);
    let has_user = !url[url::Position::BeforeUsername..url::Position::BeforeHost].is_empty();
    (has_user || typed.chars().count() > LINK_LETTERS)
        .then_some(format!("{}{rest}", url.host_str()?))
}

/// The marks that lie wholly within `part`. `marks` must be sorted by position.
fn marks_in<'m>(marks: &'m [Mark], part: &Range<usize>) -> &'m [Mark] {
    let later = &marks[marks.partition_point(|mark| mark.start < part.start)..];
    &later[..later.partition_point(|mark| mark.end <= part.end)]
}

/// The mentions and links of a line.
fn names_in<'w>(source: &'w str, marks: &[Mark], line: &Range<usize>) -> Vec<&'w str> {
    let names = marks_in(marks, line).iter().filter(|it| !matches!(it.target, Target::Tag(_)));
    names.filter_map(|mark| source.get(mark.start..mark.end)).collect()
}

/// The byte range of each line in `part` of `source`, including its line break.
fn lines_of(source: &str, part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    source[part.clone()]
        .split_inclusive('\n')
        .scan(part.start, |start, line| Some(std::mem::replace(start, *start + line.len())..*start))
}

/// Splits `source` into paragraphs where its direction changes, and draws each with `draw`.
fn paragraphs<'a, M: 'a>(
    source: &str,
    marks: &[Mark],
    width: TextWidth,
    draw: impl Fn(Range<usize>) -> Element<'a, M>,
) -> Element<'a, M> {
    let directed = |line: Range<usize>| {
        (direction::is_right_to_left(&source[line.clone()], &names_in(source, marks, &line)), line)
    };
    let lines: Vec<_> = lines_of(source, 0..source.len()).map(directed).collect();
    let paragraphs = lines.chunk_by(|a, b| a.0 == b.0).map(|lines| {
        let ((is_right_to_left, first), (_, last)) = (&lines[0], &lines[lines.len() - 1]);
        let end = last.end - usize::from(source[..last.end].ends_with('\n'));
        let paragraph = container(draw(first.start..end));
        // Align the container and not the text, because iced draws nothing for right-to-left text
        // that is itself aligned.
        match width == TextWidth::Wide && *is_right_to_left {
            true => paragraph.align_right(Fill).into(),
            false => paragraph.into(),
        }
    });
    let starts_right = lines.first().is_some_and(|(is_right_to_left, _)| *is_right_to_left);
    let side = if width == TextWidth::Fitted && starts_right { Right } else { Left };
    Column::with_children(paragraphs).align_x(side).into()
}

/// Someone's name.
pub(in crate::gui) fn name<'a, M: 'a>(name: &str, size: f32) -> Element<'a, M> {
    styled(name, BOLD, size, Wrapping::WordOrGlyph)
}

/// Text on a single line, clipped to the available width.
pub(in crate::gui) fn one_line<'a, M: 'a>(
    source: &str,
    size: f32,
    is_bold: bool,
) -> Element<'a, M> {
    let source = styled(source, if is_bold { BOLD } else { REGULAR }, size, Wrapping::None);
    container(source).width(Fill).clip(true).into()
}

/// Text in which any emoji are drawn in colour.
pub(in crate::gui) fn plain<'a, M: 'a>(source: &str, size: f32) -> Element<'a, M> {
    styled(source, REGULAR, size, Wrapping::WordOrGlyph)
}

fn styled<'a, M: 'a>(source: &str, font: Font, size: f32, wrapping: Wrapping) -> Element<'a, M> {
    let source = &*direction::directed(source);
    if source.is_ascii() || !source.graphemes(true).any(is_emoji) {
        return text(drawable(source))
            .font(font)
            .size(size)
            .line_height(LINE_HEIGHT)
            .wrapping(wrapping)
            .into();
    }
    rich_text(spans::<()>(source, font))
        .size(size)
        .line_height(LINE_HEIGHT)
        .wrapping(wrapping)
        .into()
}

fn spans<'a, Link>(source: &str, font: Font) -> Vec<Span<'a, Link>> {
    let source = drawable(source);
    let graphemes: Vec<_> = source.graphemes(true).collect();
    let runs = graphemes.chunk_by(|a, b| is_emoji(a) == is_emoji(b));
    runs.map(|run| span(run.concat()).font(if is_emoji(run[0]) { EMOJI } else { font })).collect()
}

/// Shortens a name, for places that have only one line for it.
pub(in crate::gui) fn brief(name: &str) -> String {
    words::shorten(name, BRIEF_LETTERS)
}

/// Sanitises text so that it stays within its own lines. It drops excess combining marks, which
/// would be drawn over whatever is above, and replaces control characters, some of which would end
/// the paragraph for the layout engine.
pub(super) fn drawable(source: &str) -> String {
    if source.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')) {
        return source.into();
    }
    let source = source.replace("\r\n", "\n");
    let not_piled_up = source.graphemes(true).flat_map(|letter| {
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
    fn a_long_link_is_cut_in_its_path_and_never_in_its_host() {
        let host = "bank.example.com.a-very-long-name-that-goes-on.example.net";
        for (link, shown) in [
            ("https://example.org/plums".into(), None),
            (
                "https://example.org/2027/01/the-plums-are-ripe?from=mail".into(),
                Some("example.org/2027/01/the-plu…".into()),
            ),
            (format!("https://{host}/"), Some(host.to_owned())),
            ("https://bank.com@example.net/".into(), Some("example.net".into())),
        ] {
            assert_eq!(shortened(&link, &link), shown);
        }
    }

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
