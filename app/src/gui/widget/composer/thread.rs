//! Writing a thread in one go. Its posts are typed in one editor, with a line of their own between them, so that
//! the whole is one draft and a break can be moved or taken away like any text.

use cordial_core::Composition;

pub(super) const BREAK: &str = "— next post —";

/// The posts that `message` has been split into. The first has its files, poll and quote, and all have its warning.
pub(super) fn posts(mut message: Composition) -> Vec<Composition> {
    let text = std::mem::take(&mut message.text);
    let lines: Vec<_> = text.lines().collect();
    let mut texts =
        lines.split(|line| line.trim() == BREAK).map(|lines| lines.join("\n").trim().to_owned());
    message.text = texts.next().unwrap_or_default();
    let later = texts.filter(|text| !text.is_empty()).map(|text| {
        let mut post = Composition::from(text);
        post.warning = message.warning.clone();
        post
    });
    let later: Vec<_> = later.collect();
    [message].into_iter().chain(later).collect()
}

pub(super) fn has_breaks(text: &str) -> bool {
    text.lines().any(|line| line.trim() == BREAK)
}
