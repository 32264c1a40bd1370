//! The wording for messages, their attachments and notifications about them.

use cordial_core::view::{Message, Notification, NotificationKind, SpaceKind};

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

/// A one-line summary of a message: the start of its text, or if it has none, its attachments.
pub(crate) fn summary(message: &Message) -> String {
    match &message.attachments[..] {
        _ if !message.text.trim().is_empty() => first_line(&message.text),
        [] => unsupported_notice(message).unwrap_or_default().into(),
        [file] if file.thumbnail.is_some() => "A picture".into(),
        [file] => file_name(&file.name),
        files if files.iter().all(|file| file.thumbnail.is_some()) => count(files.len(), "picture"),
        files => count(files.len(), "file"),
    }
}

/// What follows the name of whoever caused a notification.
pub(crate) fn what_they_did(item: &Notification) -> String {
    let is_post = item.message.as_ref().is_some_and(|it| it.space.kind == SpaceKind::Feed);
    match &item.concern {
        NotificationKind::Response if is_post => "replied to you".into(),
        NotificationKind::Response => "replied to you in a group".into(),
        NotificationKind::Mention if is_post => "mentioned you".into(),
        NotificationKind::Mention => "mentioned you in a group".into(),
        NotificationKind::Reaction { emoji } => format!("reacted with {emoji}"),
        NotificationKind::Repost => "reposted you".into(),
        NotificationKind::LockOut => {
            "has locked a lost computer out. Whatever it writes from now on is ignored".into()
        }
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
