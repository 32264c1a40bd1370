//! Desktop notifications: deciding which events deserve one, and showing it.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cordial_core::SpaceId;
use cordial_core::view::{Chat, Custody, Line, Notification, NotificationKind, SpaceKind};
use iced::Task;
use iced::task::Handle;
use notify_rust::NotificationResponse;

use super::DesktopRequest;
use crate::api::Alerts;
use crate::gui::context::Context;
use crate::gui::route::Route;
use crate::{blocking, words};

/// The most alerts that are queued at once. After a time offline, the sidebar shows the rest.
const MOST_AT_ONCE: usize = 3;
const DISAPPEARING: &str = "A disappearing message";
const CLICKABLE_FOR: Duration = Duration::from_secs(60 * 60);

#[derive(Clone, Debug, PartialEq)]
pub(in crate::gui) struct Alert {
    /// The chat that the alert is about. A later alert about the same chat replaces this one.
    chat: Option<SpaceId>,
    pub(in crate::gui) title: String,
    pub(in crate::gui) text: String,
}

/// Raises alerts by comparing each load of the chats and notifications with the one before. The
/// first load raises none.
#[derive(Default)]
pub(in crate::gui) struct AlertTracker {
    /// For each chat, its unread count and the seq of its last message.
    chats: Option<HashMap<SpaceId, (usize, u64)>>,
    notified: Option<u64>,
    pub(in crate::gui) alerts: Vec<Alert>,
}

impl AlertTracker {
    /// Raises an alert for each chat with a new message, except muted chats and `watched`, which
    /// the user is looking at.
    pub(in crate::gui) fn chats(&mut self, cx: &Context, watched: Option<SpaceId>) {
        let state = |chat: &Chat| {
            (chat.unread, chat.last.as_ref().and_then(|it| it.message()).map_or(0, |it| it.seq))
        };
        let Some(before) =
            self.chats.replace(cx.chats.iter().map(|it| (it.id, state(it))).collect())
        else {
            return;
        };
        for chat in cx.chats.iter().filter(|chat| !chat.muted && Some(chat.id) != watched) {
            let ((unread, seq), (was_unread, last_seq)) =
                (state(chat), before.get(&chat.id).copied().unwrap_or_default());
            let last = chat
                .last
                .as_ref()
                .filter(|line| line.unread && seq > last_seq)
                .and_then(|it| it.message());
            let text = match last {
                Some(message) if cx.silenced.contains(&message.author) => continue,
                // The desktop would keep its text after it has disappeared here.
                Some(message) if message.expires.is_some() => DISAPPEARING.into(),
                Some(_) => words::preview(chat),
                None if unread > was_unread => match chat.last.as_ref().and_then(Line::deal) {
                    Some(_) if chat.with.is_some_and(|it| cx.silenced.contains(&it)) => continue,
                    Some(deal) => words::coins::headline(deal),
                    None => "A new message".into(),
                },
                None => continue,
            };
            self.raise(cx, Some(chat.id), chat.name.clone(), text);
        }
    }

    pub(in crate::gui) fn notifications(&mut self, cx: &Context, newest: Option<&Notification>) {
        let before =
            self.notified.replace(newest.map_or(0, |it| it.seq).max(self.notified.unwrap_or(0)));
        let Some(item) = newest
            .filter(|it| it.unread && !cx.is_focused && before.is_some_and(|seq| seq < it.seq))
        else {
            return;
        };
        let place = item.message.as_ref().map(|message| message.space);
        let is_muted =
            cx.chats.iter().any(|chat| chat.muted && Some(chat.id) == place.and_then(|it| it.id));
        // A reply or a mention in a chat has already raised an alert as a new message.
        let has_own_alert =
            matches!(item.concern, NotificationKind::Response | NotificationKind::Mention)
                && place.is_some_and(|place| place.kind != SpaceKind::Feed);
        if !is_muted && !has_own_alert {
            let text = item
                .message
                .as_ref()
                .filter(|it| it.expires.is_none())
                .map(words::summary)
                .unwrap_or_default();
            self.raise(
                cx,
                None,
                format!("{} {}", item.label, words::notifications::what_they_did(item)),
                text,
            );
        }
    }

    /// Raises an alert if `custody`, unlike the one before, has a new computer or a lock-out of this one.
    pub(in crate::gui) fn custody(&mut self, cx: &Context, custody: &Custody) {
        let is_new = |new: &&cordial_core::view::Sighting| {
            cx.custody.sightings.iter().all(|old| old.device != new.device)
        };
        let news = match custody.sightings.iter().find(is_new) {
            _ if custody.locked_out && !cx.custody.locked_out => words::safety::LOCKED_OUT.into(),
            Some(sighting) => words::safety::sighting(sighting),
            None => return,
        };
        if !cx.is_focused {
            self.raise(cx, None, "Your computers".into(), news);
        }
    }

    pub(in crate::gui) fn request(&mut self, cx: &Context) {
        if !cx.is_focused {
            self.raise(
                cx,
                None,
                "A new request".into(),
                "Someone is waiting for your answer.".into(),
            );
        }
    }

    fn raise(&mut self, cx: &Context, chat: Option<SpaceId>, title: String, text: String) {
        let text = match cx.settings.window.notifications {
            Alerts::Full => text,
            Alerts::Name if chat.is_some() => "A new message".into(),
            Alerts::Name => String::new(),
            _ => return,
        };
        if self.alerts.len() < MOST_AT_ONCE {
            self.alerts.push(Alert { chat, title, text });
        }
    }
}

/// The notifications that have been shown, by chat. Each has its id on the desktop, and the handle
/// of the task that waits for a click on it.
#[derive(Default)]
pub(in crate::gui) struct Shown(HashMap<Option<SpaceId>, (Arc<AtomicU32>, Option<Handle>)>);

impl Shown {
    pub(in crate::gui) fn show(&mut self, alert: Alert) -> Task<DesktopRequest> {
        let (number, waiting) = self.0.entry(alert.chat).or_default();
        let (task, handle) =
            Task::future(show(alert, number.clone())).and_then(Task::done).abortable();
        *waiting = Some(handle.abort_on_drop());
        task
    }
}

async fn show(
    Alert { chat, title, text }: Alert,
    number: Arc<AtomicU32>,
) -> Option<DesktopRequest> {
    let capabilities =
        blocking(|| Ok(notify_rust::get_capabilities().unwrap_or_default())).await.ok()?;
    let text = sanitise(&text, capabilities.iter().any(|capability| capability == "body-markup"));
    let mut notification = notify_rust::Notification::new();
    notification.appname("Cordial").icon("cordial").summary(&sanitise(&title, false)).body(&text);
    let shown = notification.id(number.load(Relaxed)).action("default", "Open").show_async().await;
    let shown =
        shown.inspect_err(|error| tracing::debug!("no notification can be shown: {error}")).ok()?;
    number.store(shown.id(), Relaxed);
    let mut is_clicked = false;
    let answer = shown.wait_for_action_async(|answer| {
        is_clicked = !matches!(answer, NotificationResponse::Closed(_))
    });
    tokio::time::timeout(CLICKABLE_FOR, answer).await.ok()?;
    is_clicked.then(|| DesktopRequest::Show(Some(chat.map_or(Route::Notifications, Route::Chat))))
}

/// Sanitises text that other people wrote, so that it is not read as markup and cannot reverse the
/// direction of the text around it.
fn sanitise(text: &str, is_markup: bool) -> String {
    let text = text.replace(|c: char| c.is_control() || words::is_control_or_bidi(c), "");
    if is_markup {
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
    } else {
        text
    }
}
