//! The wording for messages and their attachments.

use cordial_core::view::{Hindrance, Message, SpaceKind, Tally, Undelivered};

use super::{count, first_line, some_of};

pub(crate) fn responding_to(message: &Message) -> Option<String> {
    let missing = match (message.space.kind, message.parent_deleted) {
        (SpaceKind::Feed, true) => "a deleted post",
        (SpaceKind::Feed, false) => "a post that is not available",
        (_, true) => "a deleted message",
        (_, false) => "a message that is not available",
    };
    message
        .parent
        .map(|_| format!("Replying to {}", message.parent_label.as_deref().unwrap_or(missing)))
}

pub(crate) fn reposted_by(message: &Message) -> Option<String> {
    Some(format!("Reposted by {}", some_of(&message.echoed_by_labels)?))
}

/// What stands in for the part of a message that this version cannot show.
pub(crate) fn unsupported_notice(message: &Message) -> Option<&'static str> {
    let is_all = message.text.trim().is_empty() && message.attachments.is_empty();
    message.needs_newer_version.then_some(match is_all {
        true => "This message needs a newer version of Cordial",
        false => "Part of this message needs a newer version of Cordial",
    })
}

/// A one-line summary of a message: its warning, or the start of its text, or if it has none, its attachments.
pub(crate) fn summary(message: &Message) -> String {
    match &message.attachments[..] {
        _ if let Some(warning) = &message.warning => format!("Warning: {}", first_line(warning)),
        _ if message.poll.is_some() => format!("Poll: {}", first_line(&message.text)),
        _ if !message.text.trim().is_empty() => first_line(&message.text),
        [] => unsupported_notice(message).unwrap_or_default().into(),
        [file] if file.thumbnail.is_some() => "A picture".into(),
        [file] => file_name(&file.name),
        files if files.iter().all(|file| file.thumbnail.is_some()) => count(files.len(), "picture"),
        files => count(files.len(), "file"),
    }
}

pub(crate) const MISSING_QUOTE: &str = "The quoted post is not available";

/// "3 votes", or where one can choose several, "3 people have voted".
pub(crate) fn voters(poll: &Tally) -> String {
    match (poll.multiple, poll.voters) {
        (false, voters) => count(voters, "vote"),
        (true, 1) => "1 person has voted".into(),
        (true, voters) => format!("{voters} people have voted"),
    }
}

/// Why the reader's message, or their reaction or vote on someone else's, has not got where it was meant to.
pub(crate) fn undelivered(message: &Message) -> impl Iterator<Item = String> {
    let what = if message.mine { "This" } else { "Your reaction or vote" };
    message.undelivered.iter().map(move |Undelivered { to, why, .. }| {
        let why = match why {
            Hindrance::Declined => "they do not take replies from you",
            Hindrance::Quota => "they have had too many lately. It is tried again later",
            Hindrance::Way => "a computer on the way is full. It is tried again later",
            Hindrance::Unrelated => "they do not have what it answers. It is tried again later",
            _ => "no way to them was found in 30 days",
        };
        format!("{what} has not reached {}: {why}.", to.label)
    })
}

pub(crate) fn size(bytes: u64) -> String {
    match bytes {
        0..1000 => count(bytes, "byte"),
        1000..999_500 => format!("{:.0} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

/// Sanitises a file name that someone else chose, for showing and for saving. The result is a
/// single path component that is not a hidden file, does not look like a command-line option, and
/// cannot disguise its extension.
pub(crate) fn file_name(given: &str) -> String {
    let is_unseen = |c: &char| {
        c.is_control()
            || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{61c}' | '\u{feff}')
    };
    let last = given.rsplit(['/', '\\']).next().unwrap_or_default();
    let plain: String = last.chars().filter(|c| !is_unseen(c)).collect();
    let plain = plain.replace([':', '*', '?', '"', '<', '>', '|'], "_");
    let plain = plain.split_whitespace().collect::<Vec<_>>().join(" ");
    match plain.trim_start_matches(['.', '-', '~', ' ']).trim_end_matches(['.', ' ']) {
        "" => "file".into(),
        name => name.into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_senders_name_for_a_file_is_never_a_path_or_a_disguise() {
        for (given, name) in [
            ("Zoë’s tart.jpg", "Zoë’s tart.jpg"),
            ("../../.ssh/authorized_keys", "authorized_keys"),
            ("C:\\Users\\..\\.profile", "profile"),
            ("/etc/", "file"),
            ("..", "file"),
            ("-rf", "rf"),
            ("photo\u{202e}gpj.exe", "photogpj.exe"),
            ("a.jpg          \n\u{1b}.exe", "a.jpg .exe"),
        ] {
            assert_eq!(super::file_name(given), name);
        }
    }
}
