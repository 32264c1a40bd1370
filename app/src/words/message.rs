//! How messages, their files and what people do to them are put to people.

use cordial_core::view::{Concern, Message, Notification, SpaceKind};

use super::{count, first_line, some_of};

pub(crate) fn responding_to(message: &Message) -> Option<String> {
    let (verb, missing) = match (message.space.kind, message.parent_deleted) {
        (SpaceKind::Feed, true) => ("Responding", "a deleted post"),
        (SpaceKind::Feed, false) => ("Responding", "a post that is not available"),
        (_, true) => ("Replying", "a deleted message"),
        (_, false) => ("Replying", "a message that is not available"),
    };
    message
        .parent
        .map(|_| format!("{verb} to {}", message.parent_label.as_deref().unwrap_or(missing)))
}

pub(crate) fn reposted_by(message: &Message) -> Option<String> {
    Some(format!("Reposted by {}", some_of(&message.echoed_by_labels)?))
}

/// The start of a message, on one line, or without text, what goes with it.
pub(crate) fn gist(message: &Message) -> String {
    match &message.attachments[..] {
        _ if !message.text.trim().is_empty() => first_line(&message.text),
        [file] if file.thumbnail.is_some() => "A picture".into(),
        [file] => file_name(&file.name),
        files if files.iter().all(|file| file.thumbnail.is_some()) => count(files.len(), "picture"),
        files => count(files.len(), "file"),
    }
}

/// What follows the name of whoever caused a notification.
pub(crate) fn deed(item: &Notification) -> String {
    let is_post = item.message.as_ref().is_some_and(|it| it.space.kind == SpaceKind::Feed);
    match &item.concern {
        Concern::Response if is_post => "responded to you".into(),
        Concern::Response => "replied to you in a group".into(),
        Concern::Mention if is_post => "mentioned you".into(),
        Concern::Mention => "mentioned you in a group".into(),
        Concern::Reaction { emoji } => format!("reacted with {emoji}"),
        Concern::Repost => "reposted you".into(),
        _ => "follows you".into(),
    }
}

pub(crate) fn size(bytes: u64) -> String {
    match bytes {
        0..1000 => count(bytes, "byte"),
        1000..999_500 => format!("{:.0} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

/// What someone else calls a file, made fit to show and to save under: one plain part of a path,
/// which is not hidden, is no option, and cannot disguise its ending.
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
