//! Desktop notifications: what is worth one, and showing it.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cordial_core::SpaceId;
use cordial_core::view::{Chat, Concern, Line, Notification, SpaceKind};
use iced::Task;
use iced::task::Handle;
use notify_rust::NotificationResponse;

use super::Summons;
use crate::api::Alerts;
use crate::gui::screen::{Context, Route};
use crate::{blocking, words};

/// After a time away, the sidebar says the rest.
const MOST_AT_ONCE: usize = 3;
const CLICKABLE_FOR: Duration = Duration::from_secs(60 * 60);

#[derive(Clone, Debug, PartialEq)]
pub(in crate::gui) struct Alert {
    /// The chat that it is about. A later one about the same takes its place.
    chat: Option<SpaceId>,
    pub(in crate::gui) title: String,
    pub(in crate::gui) text: String,
}

/// Finds what is new. What was there at the first look is not.
#[derive(Default)]
pub(in crate::gui) struct Lookout {
    /// Each chat's unread messages, and its last one's seq.
    chats: Option<HashMap<SpaceId, (usize, u64)>>,
    notified: Option<u64>,
    pub(in crate::gui) alerts: Vec<Alert>,
}

impl Lookout {
    /// `watched` is the chat that the person is looking at.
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
        // A new message in a group has had an alert of its own.
        let is_told = matches!(item.concern, Concern::Response | Concern::Mention)
            && place.is_some_and(|place| place.kind != SpaceKind::Feed);
        if !is_muted && !is_told {
            let text = item.message.as_ref().map(words::gist).unwrap_or_default();
            self.raise(cx, None, format!("{} {}", item.label, words::deed(item)), text);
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

/// The notifications on the desktop: each one's number there, and the wait for its being clicked.
#[derive(Default)]
pub(in crate::gui) struct Shown(HashMap<Option<SpaceId>, (Arc<AtomicU32>, Option<Handle>)>);

impl Shown {
    pub(in crate::gui) fn show(&mut self, alert: Alert) -> Task<Summons> {
        let (number, waiting) = self.0.entry(alert.chat).or_default();
        let (task, handle) =
            Task::future(show(alert, number.clone())).and_then(Task::done).abortable();
        *waiting = Some(handle.abort_on_drop());
        task
    }
}

async fn show(Alert { chat, title, text }: Alert, number: Arc<AtomicU32>) -> Option<Summons> {
    let abilities =
        blocking(|| Ok(notify_rust::get_capabilities().unwrap_or_default())).await.ok()?;
    let text = plain(&text, abilities.iter().any(|ability| ability == "body-markup"));
    let mut notification = notify_rust::Notification::new();
    notification.appname("Cordial").icon("cordial").summary(&plain(&title, false)).body(&text);
    let shown = notification.id(number.load(Relaxed)).action("default", "Open").show_async().await;
    let shown =
        shown.inspect_err(|error| tracing::debug!("no notification can be shown: {error}")).ok()?;
    number.store(shown.id(), Relaxed);
    let mut is_clicked = false;
    let answer = shown.wait_for_action_async(|answer| {
        is_clicked = !matches!(answer, NotificationResponse::Closed(_))
    });
    tokio::time::timeout(CLICKABLE_FOR, answer).await.ok()?;
    is_clicked.then(|| Summons::Show(Some(chat.map_or(Route::Notifications, Route::Chat))))
}

/// Keeps people's text from being taken for markup, or from turning what is around it backwards.
fn plain(text: &str, is_markup: bool) -> String {
    let text = text.replace(|c: char| c.is_control() || words::is_unruly(c), "");
    if is_markup {
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
    } else {
        text
    }
}
