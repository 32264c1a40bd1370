//! The window's screens, clicked and typed into without a display, on real nodes.

use std::time::{Duration, Instant};

use cordial_core::BlockId;
use cordial_core::view::{Page, Person};
use iced::futures::StreamExt;
use iced::{Point, Task};
use iced_test::runtime::{Action, clipboard, task};
use iced_test::{Selector, Simulator};
use tempfile::TempDir;
use tokio::sync::mpsc;

use super::app::{App, Message};
use super::keys::Key;
use super::screen::CODE_FIELD;
use super::screen::welcome::NAME_FIELD;
use super::widget::composer::EDITOR;
use super::widget::timeline::PAGE;
use super::{shell, theme};
use crate::api::{Accepted, Client, Invitation, Request};
use crate::{Home, Session};

const PATIENCE: Duration = Duration::from_secs(60);
/// Tall enough that nothing has to be scrolled to.
const SIZE: (f32, f32) = (1000.0, 8000.0);

/// Stands in for iced's runtime: it runs the app's tasks, and keeps a clipboard.
struct Window {
    app: App,
    sender: mpsc::UnboundedSender<Action<Message>>,
    actions: mpsc::UnboundedReceiver<Action<Message>>,
    clipboard: String,
}

impl Window {
    fn open(home: &Home, link: Option<String>) -> Self {
        let (app, opening) = App::new(home.clone(), link);
        let (sender, actions) = mpsc::unbounded_channel();
        let window = Self { app, sender, actions, clipboard: String::new() };
        window.run(opening);
        window
    }

    fn run(&self, task: Task<Message>) {
        let (Some(mut actions), sender) = (task::into_stream(task), self.sender.clone()) else {
            return;
        };
        tokio::spawn(async move {
            while actions.next().await.is_some_and(|action| sender.send(action).is_ok()) {}
        });
    }

    fn update(&mut self, message: Message) {
        let task = self.app.update(message);
        self.run(task);
    }

    /// Takes one action of a task, and says whether it was to exit.
    async fn step(&mut self, waiting_for: &str) -> bool {
        let action = tokio::time::timeout(PATIENCE, self.actions.recv()).await;
        match action.unwrap_or_else(|_| panic!("never saw {waiting_for}")).unwrap() {
            Action::Output(message) => self.update(message),
            Action::Clipboard(clipboard::Action::Write { contents, .. }) => {
                self.clipboard = contents
            }
            Action::Clipboard(clipboard::Action::Read { channel, .. }) => {
                _ = channel.send(Some(self.clipboard.clone()))
            }
            Action::Exit => return true,
            _ => {}
        }
        false
    }

    fn screen(&self) -> Simulator<'_, Message> {
        Simulator::with_size(theme::settings(), SIZE, self.app.view())
    }

    fn shows(&self, text: &str) -> bool {
        self.screen().find(text).is_ok()
    }

    async fn see<S: Selector<Output: Clone + Send> + Clone + Send>(
        &mut self,
        what: S,
    ) -> S::Output {
        let began = Instant::now();
        loop {
            let found = self.screen().find(what.clone());
            match found {
                Ok(found) => return found,
                Err(error) => assert!(began.elapsed() < PATIENCE, "{error}"),
            }
            self.step(&what.description()).await;
        }
    }

    fn interact(&mut self, at: Point, typed: &str) {
        let mut screen = self.screen();
        screen.point_at(at);
        screen.simulate(iced_test::simulator::click());
        screen.typewrite(typed);
        screen
            .into_messages()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|message| self.update(message));
    }

    async fn click(&mut self, text: &str) {
        let at = self.see(text).await.bounds().center();
        self.interact(at, "");
    }

    async fn type_into(&mut self, field: iced::widget::Id, text: &str) {
        let at = self.see(field).await.bounds().center();
        self.interact(at, text);
    }

    fn press(&mut self, key: Key) {
        self.update(Message::Shell(shell::Message::Key(key)));
    }

    async fn close(mut self) {
        self.update(Message::Close);
        while !self.step("the window close").await {}
    }
}

/// Someone with a running node.
struct Friend {
    home: Home,
    session: Session,
    client: Client,
    _folder: TempDir,
}

fn new_home() -> (Home, TempDir) {
    let folder = TempDir::new().unwrap();
    (Home::new(folder.path(), Some("127.0.0.1:0".parse().unwrap())), folder)
}

impl Friend {
    async fn new(name: &str) -> Self {
        let (home, folder) = new_home();
        home.init(name).await.unwrap();
        let session = home.go_online().await.unwrap();
        Self { home, client: session.client(), session, _folder: folder }
    }

    async fn invite(&self) -> String {
        self.client.ask::<Invitation>(Request::usual_invite()).await.unwrap().code
    }

    async fn accept(&self, code: String) {
        let accepted: Accepted = self.client.ask(Request::Accept(code)).await.unwrap();
        let answered = |inviter: &Person| inviter.follows_me || inviter.lapse.is_some();
        self.client.until(Request::Person(accepted.person.id.to_string()), answered).await.unwrap();
    }

    async fn post(&self, text: &str) -> BlockId {
        self.client.write(Request::Post(vec![text.into()])).await.unwrap()
    }

    async fn newest(&self, enough: impl Fn(&cordial_core::view::Message) -> bool) {
        let feed = Request::Feed { author: None, from: None, limit: 1 };
        let arrival =
            self.client.until(feed, |page: &Page| page.messages.first().is_some_and(&enough));
        tokio::time::timeout(PATIENCE, arrival).await.unwrap().unwrap();
    }
}

/// Ann's window, and her friend Bob.
async fn with_friend() -> (Window, Friend, Friend) {
    let (ann, bob) = (Friend::new("Ann").await, Friend::new("Bob").await);
    bob.accept(ann.invite().await).await;
    (Window::open(&ann.home, None), ann, bob)
}

#[tokio::test]
async fn the_first_run_asks_for_a_name_and_then_offers_the_link_it_was_opened_with() {
    let (bob, (home, _folder)) = (Friend::new("Bob").await, new_home());
    let mut window = Window::open(&home, Some(bob.invite().await));
    window.type_into(NAME_FIELD, "Ann").await;
    window.click("Start").await;
    window.see("An invite from Bob. Accepting makes you friends.").await;
    assert_eq!(window.app.title(), "People – Ann – Cordial");
    window.click("Accept").await;
    window.see("You and Bob are now friends.").await;
    window.see("Online").await;
    window.close().await;
}

#[tokio::test]
async fn new_posts_wait_behind_a_button_while_there_is_something_to_read() {
    let (mut window, _ann, bob) = with_friend().await;
    window.see("Nothing here yet").await;
    bob.post("First").await;
    window.see("First").await;
    bob.post("Second").await;
    window.see("Show 1 new post").await;
    assert!(!window.shows("Second"));
    window.click("Show 1 new post").await;
    window.see("Second").await;
}

#[tokio::test]
async fn posting_responding_and_reposting_reach_a_friend() {
    let (mut window, _ann, bob) = with_friend().await;
    let post = bob.post("Picnic?").await;
    window.click("Respond").await;
    window.type_into(EDITOR, "Yes").await;
    window.click("Send response").await;
    window.see("1 response").await;
    bob.newest(|message| message.text == "Yes" && message.parent == Some(post)).await;

    window.click("Repost").await;
    window.click("Yes, repost").await;
    window.see("Reposted by Ann").await;
    bob.newest(|message| message.echoed_by_labels == ["Ann"]).await;

    window.press(Key::Back);
    window.type_into(EDITOR, "My own").await;
    window.click("Post").await;
    bob.newest(|message| message.text == "My own" && message.parent.is_none()).await;
}

#[tokio::test]
async fn a_long_feed_is_shown_a_page_at_a_time() {
    let ann = Friend::new("Ann").await;
    let posts = (0..=PAGE).map(|n| format!("Post {n}")).collect();
    ann.client.ask::<Vec<BlockId>>(Request::Post(posts)).await.unwrap();
    let mut window = Window::open(&ann.home, None);
    window.see("Post 1").await;
    assert!(!window.shows("Post 0"));
    window.click("Older posts").await;
    window.see("Post 0").await;
    assert!(!window.shows("Post 1"));
}

#[tokio::test]
async fn a_draft_outlasts_the_window() {
    let (home, _folder) = new_home();
    home.init("Ann").await.unwrap();
    let mut window = Window::open(&home, None);
    window.type_into(EDITOR, "Half a thought").await;
    window.close().await;

    let mut window = Window::open(&home, None);
    // What an editor holds cannot be read from outside, but it can be posted once it is back.
    while !window.shows("Half a thought") {
        window.step("the draft come back").await;
        if window.shows("Post") {
            window.click("Post").await;
        }
    }
    window.close().await;
}

#[tokio::test]
async fn the_window_takes_over_when_the_node_that_it_was_using_stops() {
    let (mut window, ann, bob) = with_friend().await;
    window.see("Nothing here yet").await;
    ann.session.close().await.unwrap();
    bob.post("Still there?").await;
    window.see("Still there?").await;
    window.close().await;
}

#[tokio::test]
async fn a_damaged_invite_is_explained_and_stays_in_its_field() {
    let (mut window, _ann, bob) = with_friend().await;
    window.click("People").await;
    let half = &bob.invite().await[..40];
    window.type_into(CODE_FIELD, half).await;
    window.click("Accept").await;
    window
        .see("This invite is damaged: part of it is missing. Copy all of it, or ask for a new one.")
        .await;
    window.click("Home").await;
    window.click("People").await;
    window.see(half).await;
}

#[tokio::test]
async fn a_copied_invite_admits_one_person_and_the_next_are_asked_about() {
    let [ann, bob, cat, dan] = [
        Friend::new("Ann").await,
        Friend::new("Bob").await,
        Friend::new("Cat").await,
        Friend::new("Dan").await,
    ];
    let mut window = Window::open(&ann.home, None);
    window.click("Invite a friend").await;
    window.click("Copy my invite").await;
    while window.clipboard.is_empty() {
        window.step("the invite on the clipboard").await;
    }
    for friend in [&bob, &cat] {
        friend.accept(window.clipboard.clone()).await;
    }
    window.see("The invite they used was already used up.").await;
    window.click("Be friends").await;
    window.see("Online now: 2").await;

    dan.accept(window.clipboard.clone()).await;
    window.click("Decline").await;
    window.click("Yes, decline").await;
    while window.shows("Dan") {
        window.step("Dan's request go").await;
    }
}

#[tokio::test]
async fn a_profile_can_be_edited_and_a_friend_unfollowed() {
    let (mut window, _ann, bob) = with_friend().await;
    window.click("My profile").await;
    window.click("Edit profile").await;
    window.type_into("about".into(), "Keeps bees").await;
    window.click("Home").await;
    window.click("My profile").await;
    window.click("Save").await;
    let known = |people: &Vec<Person>| people[0].about == "Keeps bees";
    bob.client.until(Request::People, known).await.unwrap();

    window.click("Bob").await;
    window.click("Unfollow").await;
    window.see("Follows you").await;
}
