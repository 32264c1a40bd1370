//! Keys that text fields must ignore, and typing that comes before a draft has loaded or with no
//! field in focus.

use cordial_core::view::{Draft, DraftOf};
use iced::advanced::input_method::Event::{Commit, Preedit};
use iced::{Event, event, keyboard};
use iced_test::simulator;

use super::{EDITOR, Key, enter, with_command, with_friend};
use crate::api::Request;
use crate::gui::screen::search::SEARCH_FIELD;

#[tokio::test]
async fn the_enter_that_confirms_a_candidate_does_not_send() {
    let (mut window, _ann, bob) = with_friend().await;
    bob.send("Ann", "Lunch?").await;
    window.click("Lunch?").await;
    window.see("Send").await;
    for (typed, chosen) in [("すし", "寿司"), ("です", "です")] {
        let news =
            [Preedit(typed.into(), None), Preedit(String::new(), None), Commit(chosen.into())];
        window
            .send_to(EDITOR, news.map(Event::InputMethod).into_iter().chain(enter()).collect())
            .await;
    }
    window.press_enter(EDITOR).await;
    let arrival = bob.has_chat(|chat| super::chats::last_is(chat, "寿司です"));
    window.meanwhile(arrival).await;
    window.close().await;
}

#[tokio::test]
async fn a_shortcut_passes_through_every_kind_of_text_field() {
    let (mut window, _ann, _bob) = with_friend().await;
    let press = with_command(keyboard::Key::Character("1".into()), Some("1"));
    for field in [EDITOR, SEARCH_FIELD] {
        let at = window.see(field).await.bounds().center();
        let mut screen = window.screen();
        screen.point_at(at);
        screen.simulate(simulator::click());
        assert_eq!(screen.simulate([press.clone()]), [event::Status::Ignored]);
        assert_eq!(screen.typewrite("1"), event::Status::Captured);
        drop(screen);
        window.press(Key::Search);
    }
    window.close().await;
}

#[tokio::test]
async fn what_is_typed_before_a_draft_has_been_read_is_added_to_it() {
    let (mut window, ann, _bob) = with_friend().await;
    window.click("People").await;
    let of = DraftOf::Post;
    ann.client
        .ask(Request::SaveDraft { of, message: "A long thought".into(), quote: None })
        .await
        .unwrap();
    window.press(Key::Compose);
    window.type_into(EDITOR, "And").await;
    let draft = ann.client.until(Request::Draft(of), |it: &Draft| it.message.text.contains("And"));
    window
        .meanwhile(async { assert_eq!(draft.await.unwrap().message.text, "A long thought\nAnd") })
        .await;
}

#[tokio::test]
async fn typing_in_a_chat_goes_to_its_composer_wherever_the_focus_is() {
    let (mut window, ann, bob) = with_friend().await;
    ann.send("Bob", "Lunch at one").await;
    window.click("You: Lunch at one").await;
    window.see("Lunch at one").await;
    window.press(Key::Previous);
    window.type_at_random("ok see you soon", enter());
    window.meanwhile(bob.has_chat(|chat| super::chats::last_is(chat, "ok see you soon"))).await;
    assert_eq!(bob.texts("Ann").await, ["Lunch at one", "ok see you soon"]);
    window.close().await;
}

#[tokio::test]
async fn letters_and_enter_in_the_feed_repost_nothing() {
    let (mut window, ann, bob) = with_friend().await;
    bob.post("The plums are ripe").await;
    window.see("Repost").await;
    window.type_at_random("just", Vec::new());
    window.see("Yes, repost").await;
    window.type_at_random("t", enter());
    window.see("Thread").await;
    let blocks = ann.client.ask(Request::Feed { author: None, from: None, limit: 9 });
    assert!(blocks.await.unwrap().messages.iter().all(|it| it.echoed_by.is_empty()));
    window.close().await;
}
