//! The wording for notifications, and which of them share a line.

use cordial_core::view::{Notification, NotificationKind as Kind, SpaceKind};

/// The reactions to one message, its reposts, or new followers. Any other notification stands alone.
pub(crate) struct Group<'a> {
    pub(crate) newest: &'a Notification,
    earlier: Vec<&'a Notification>,
}

/// Groups `items`, which come newest first. A group stands where its newest does.
pub(crate) fn grouped(items: &[Notification]) -> Vec<Group<'_>> {
    let subject = |it: &Notification| {
        let is_alike = matches!(it.concern, Kind::Reaction { .. } | Kind::Repost | Kind::Follow);
        is_alike.then(|| (std::mem::discriminant(&it.concern), it.message.as_ref().map(|it| it.id)))
    };
    let (mut groups, mut places) = (Vec::<Group<'_>>::new(), std::collections::HashMap::new());
    for item in items {
        let at = subject(item).map_or(groups.len(), |it| *places.entry(it).or_insert(groups.len()));
        match groups.get_mut(at) {
            Some(group) if group.newest.by != item.by => group.earlier.push(item),
            Some(_) => {}
            None => groups.push(Group { newest: item, earlier: Vec::new() }),
        }
    }
    groups
}

impl Group<'_> {
    #[cfg(feature = "gui")]
    pub(crate) fn is_of_several(&self) -> bool {
        !self.earlier.is_empty()
    }

    /// "Ann and 4 others reacted".
    pub(crate) fn headline(&self) -> String {
        let Self { newest, earlier } = self;
        // A message knows of those who are on other pages of the list too.
        let in_all = match (&newest.concern, &newest.message) {
            (Kind::Reaction { .. }, Some(it)) => it.reacted.iter().filter(|it| !it.mine).count(),
            (Kind::Repost, Some(it)) => it.echoed_by.iter().filter(|by| **by != it.author).count(),
            _ => 1 + earlier.len(),
        };
        // The left-to-right marks stop a right-to-left name from reversing the whole sentence.
        let name = |it: &Notification| match it.label.is_ascii() {
            true => it.label.clone(),
            false => format!("\u{200e}{}\u{200e}", it.label),
        };
        let others = match (&earlier[..], in_all) {
            ([], _) => return format!("{} {}", name(newest), what_they_did(newest)),
            ([other], ..=2) => name(other),
            _ => format!("{} others", earlier.len().max(in_all.saturating_sub(1))),
        };
        let deed = match newest.concern {
            Kind::Reaction { .. } => "reacted",
            Kind::Repost => "reposted you",
            _ => "follow you",
        };
        format!("{} and {others} {deed}", name(newest))
    }
}

/// What follows the name of whoever caused a notification.
pub(crate) fn what_they_did(item: &Notification) -> String {
    let is_post = item.message.as_ref().is_some_and(|it| it.space.kind == SpaceKind::Feed);
    match &item.concern {
        Kind::Response if is_post => "replied to you".into(),
        Kind::Response => "replied to you in a group".into(),
        Kind::Mention if is_post => "mentioned you".into(),
        Kind::Mention => "mentioned you in a group".into(),
        Kind::Quote => "quoted you".into(),
        Kind::Reaction { emoji } => format!("reacted with {emoji}"),
        Kind::Repost => "reposted you".into(),
        Kind::LockOut => {
            "has locked a lost computer out. Whatever it writes from now on is ignored".into()
        }
        _ => "follows you".into(),
    }
}
