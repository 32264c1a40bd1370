//! How things are put to people, the same in the window and on the command line.

use std::fmt::Display;

use cordial_core::Timestamp;
use cordial_core::view::{FriendRequest, Message, Pending, Person};
use cordial_core::wire::Lapse;
use jiff::ZonedDateTime;
use jiff::tz::TimeZone;

use crate::api::Reachability;

/// "1 post", "2 posts".
pub(crate) fn count<N: Display + PartialEq + From<u8>>(n: N, noun: &str) -> String {
    let plural = if n == N::from(1) { "" } else { "s" };
    format!("{n} {noun}{plural}")
}

pub(crate) fn local(time: Timestamp) -> ZonedDateTime {
    let instant = i64::try_from(time.as_millis())
        .ok()
        .and_then(|ms| jiff::Timestamp::from_millisecond(ms).ok());
    instant.unwrap_or(jiff::Timestamp::MAX).to_zoned_datetime(TimeZone::system())
}

pub(crate) fn full_time(time: Timestamp) -> String {
    local(time).strftime("%-d %b %Y, %H:%M").to_string()
}

pub(crate) fn reachability(reachability: Reachability) -> &'static str {
    match reachability {
        Reachability::Offline => "Offline: no node is running",
        Reachability::ThisComputer => "Reachable from this computer only",
        Reachability::LocalNetwork => "Reachable on your local network",
        Reachability::PublicAddress => "Reachable at your public address",
    }
}

/// Where the reader stands with someone.
pub(crate) fn standing(person: &Person) -> String {
    match (person.following, person.follows_me, person.lapse) {
        (true, true, _) => "Friend".into(),
        (true, false, Some(lapse)) => {
            format!("Waiting for their approval: their invite {}.", lapsed(lapse))
        }
        (true, false, _) if person.pending == Some(Pending::Connecting) => {
            "Invite accepted. Waiting to reach them.".into()
        }
        (true, false, _) => "You follow them".into(),
        (false, true, _) => "Follows you".into(),
        (false, false, _) => "Not followed".into(),
    }
}

pub(crate) fn request(request: &FriendRequest) -> String {
    format!("{} asks to be friends. {}", request.label, request_reason(request))
}

pub(crate) fn request_reason(request: &FriendRequest) -> String {
    format!("The invite they used {}.", lapsed(request.lapse))
}

fn lapsed(lapse: Lapse) -> &'static str {
    match lapse {
        Lapse::UsedUp => "was already used up",
        Lapse::Expired => "had expired",
        Lapse::Revoked => "was withdrawn",
        Lapse::Unknown => "was not recognised",
    }
}

pub(crate) fn fork_warning(person: &Person) -> Option<String> {
    let name = &person.label;
    if person.paused {
        Some(format!(
            "{name} has rewritten their history many times, so nothing new of theirs is accepted."
        ))
    } else {
        let cause = "usually from restoring an old copy of a profile";
        person
            .forked
            .then(|| format!("{name} has two versions of their history, {cause}. Both are kept."))
    }
}

/// For a clock that is `seconds` ahead of its friends' clocks.
pub(crate) fn clock_warning(seconds: i64) -> String {
    let minutes = (seconds.unsigned_abs() + 30) / 60;
    let by = match minutes {
        0..120 => count(minutes, "minute"),
        120..2880 => count((minutes + 30) / 60, "hour"),
        _ => count((minutes + 720) / 1440, "day"),
    };
    let side = if seconds > 0 { "ahead of" } else { "behind" };
    format!("This computer's clock is about {by} {side} your friends'. Check its date and time.")
}

pub(crate) fn responding_to(message: &Message) -> Option<String> {
    let whom = message.parent_label.as_deref().unwrap_or("a post you do not have");
    message.parent.map(|_| format!("Responding to {whom}"))
}

pub(crate) fn reposted_by(message: &Message) -> Option<String> {
    let who = match message.echoed_by_labels.as_slice() {
        [] => return None,
        [one] => one.clone(),
        [one, other] => format!("{one} and {other}"),
        [.., last] => format!("{last} and {} others", message.echoed_by_labels.len() - 1),
    };
    Some(format!("Reposted by {who}"))
}
