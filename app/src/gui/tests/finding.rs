//! Search, the switcher and notifications.

use super::{Key, Message, Window, with_friend};
use crate::api::Request;
use crate::gui::screen::search::SEARCH_FIELD;
use crate::gui::{dialog, shell};

impl Window {
    pub(super) async fn is_titled(&mut self, start: &str) {
        self.until(start, |window| window.app.title().starts_with(start)).await;
    }

    fn take_alerts(&mut self) -> Vec<(String, String)> {
        let alerts = self.app.shell.as_mut().unwrap().alert_tracker.alerts.drain(..);
        alerts.map(|alert| (alert.title, alert.text)).collect()
    }
}

#[tokio::test]
async fn search_finds_posts_chats_and_people_as_one_types_and_leads_to_them() {
    let (mut window, _ann, bob) = with_friend().await;
    bob.post("Crème brûlée").await;
    bob.send("Ann", "明天吃寿司").await;
    window.see(super::EDITOR).await;
    window.press(Key::Search);
    window.type_into(SEARCH_FIELD, "BRULEE").await;
    window.click("Crème brûlée").await;
    window.until("the thread", |window| window.app.title().contains("Thread –")).await;
    window.press(Key::Back);
    window.replace_in(SEARCH_FIELD, "plum").await;
    window.see("Nothing matches").await;
    window.replace_in(SEARCH_FIELD, "bo").await;
    window.see("Friend").await;
    window.replace_in(SEARCH_FIELD, "寿").await;
    window.see("Posts and messages").await;
    window.close().await;
}

#[tokio::test]
async fn a_tag_leads_to_its_posts_and_the_switcher_to_any_screen() {
    let (mut window, _ann, bob) = with_friend().await;
    bob.post("Ripe #plums").await;
    window.see("React").await;
    window.press(Key::Next);
    window.press(Key::OnMessage(crate::gui::keys::MessageAction::Menu));
    window.click("Open #plums").await;
    window.until("the tag", |window| window.app.title().contains("#plums –")).await;
    window.see("Repost").await;

    bob.send("Ann", "Bring a #ladder").await;
    window.click("Bring a #ladder").await;
    window.see("Today").await;
    window.press(Key::Previous);
    window.press(Key::OnMessage(crate::gui::keys::MessageAction::Menu));
    window.click("Open #ladder").await;
    window.see("Posts and messages").await;

    window.press(Key::Switch);
    window.type_into(dialog::FIELD, "sett").await;
    window.press_enter(dialog::FIELD).await;
    window.see("Appearance").await;
    assert!(!window.shows("Go to"));
    window.close().await;
}

#[tokio::test]
async fn the_title_counts_what_is_unread_and_a_muted_chat_neither_counts_nor_alerts() {
    let (mut window, ann, bob) = with_friend().await;
    window.is_titled("(1) Home").await;
    window.click("Notifications").await;
    window.see("Bob follows you").await;
    window.is_titled("Notifications").await;

    window.update(Message::Shell(shell::Message::Focused(false)));
    bob.send("Ann", "Lunch?").await;
    window.is_titled("(1) Notifications").await;
    assert_eq!(window.take_alerts(), [("Bob".into(), "Lunch?".into())]);

    ann.client.ask(Request::MuteChat { chat: "Bob".into(), muted: true }).await.unwrap();
    window.is_titled("Notifications").await;
    bob.send("Ann", "Or dinner?").await;
    window.see("Or dinner?").await;
    bob.post("Where is @Ann today?").await;
    window.is_titled("(1) Notifications").await;
    assert_eq!(window.take_alerts(), [("Bob mentioned you".into(), "Where is @Ann today?".into())]);
    window.click("Where is @Ann today?").await;
    window.until("the thread", |window| window.app.title().contains("Thread –")).await;
    window.close().await;
}
