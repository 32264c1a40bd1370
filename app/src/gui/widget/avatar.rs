//! Someone's initials, on a colour from their key.

use cordial_core::AgentId;
use cordial_core::view::Person;
use iced::Element;
use iced::widget::{bottom_right, container, space, stack, text};
use unicode_segmentation::UnicodeSegmentation;

use crate::gui::theme::{BOLD, style};

pub(in crate::gui) fn avatar<'a, M: 'a>(agent: AgentId, name: &str, size: f32) -> Element<'a, M> {
    let initials = text(initials(name)).font(BOLD).size(size * 0.4).wrapping(text::Wrapping::None);
    container(initials).center(size).clip(true).style(style::avatar(agent)).into()
}

/// An avatar with a dot while the person is online.
pub(in crate::gui) fn avatar_with_presence<'a, M: 'a>(
    person: &Person,
    size: f32,
) -> Element<'a, M> {
    let dot = container(space()).width(size * 0.34).height(size * 0.34).style(style::online_dot);
    stack![avatar(person.id, &person.name, size), person.connected.then(|| bottom_right(dot))]
        .into()
}

fn initials(name: &str) -> String {
    let mut words = name
        .split_whitespace()
        .filter_map(|word| word.graphemes(true).find(|g| g.starts_with(char::is_alphanumeric)));
    let first = words.next().or_else(|| name.graphemes(true).next());
    first.into_iter().chain(words.next_back()).collect::<String>().to_uppercase()
}

#[cfg(test)]
mod tests {
    use super::initials;

    #[test]
    fn initials_are_whole_letters_of_the_first_and_last_word() {
        for (name, expected) in [
            ("ann", "A"),
            ("Ann van (Lee)", "AL"),
            ("e\u{301}mile 🎄", "E\u{301}"),
            ("王小明", "王"),
            ("🎄", "🎄"),
        ] {
            assert_eq!(initials(name), expected);
        }
    }
}
