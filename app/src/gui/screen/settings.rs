//! The settings: how the window looks and behaves, and privacy. The network has a screen of its own.

use cordial_core::Regard;
use cordial_core::view::Person;
use iced::widget::{Column, Row, column, row};
use iced::{Center, Element, Fill, Task};

use super::{Action, Context, Route};
use crate::api::{self, Alerts, Closing, Error, Id, Request, Theme};
use crate::gui::intent::Intent;
use crate::gui::theme::{size, space};
use crate::gui::widget::page::Page;
use crate::gui::widget::{
    Icon, avatar, chip, entry, heading, icon, name, panel, problem, secondary, section, small,
    switch,
};
use crate::words;

const AVATAR: f32 = 32.0;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Set(&'static str, String),
    /// With the setting that it concerns.
    Saved(&'static str, Option<Error>),
    Silenced(Result<Vec<Person>, Error>),
    Undo(Request),
    Intend(Intent),
}

#[derive(Default)]
pub(in crate::gui) struct Settings {
    silenced: Vec<Person>,
    error: Option<(&'static str, Error)>,
}

impl Settings {
    pub(super) fn refresh(cx: &Context) -> Task<Message> {
        cx.ask(Request::Silenced, Message::Silenced)
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match message {
            Message::Set(key, value) => {
                let saved = move |saved: Result<api::Settings, _>| Message::Saved(key, saved.err());
                return cx.ask(Request::Configure { key: key.into(), value }, saved).into();
            }
            Message::Undo(request) => {
                return cx
                    .ask(request, |done: Result<Id, _>| Message::Saved("", done.err()))
                    .into();
            }
            Message::Saved(key, error) => self.error = error.map(|error| (key, error)),
            Message::Silenced(people) => self.silenced = people.unwrap_or_default(),
            Message::Intend(intent) => return Action::Intend(intent),
        }
        Action::none()
    }

    pub(super) fn view<'a>(&'a self, cx: &'a Context) -> Page<'a, Message> {
        let api::Settings { engine, window, .. } = &cx.settings;
        let group = |parts: Vec<Element<'a, Message>>| {
            panel(Column::with_children(parts).spacing(space::L))
        };
        let themes = [
            ("System", "system", Theme::System),
            ("Light", "light", Theme::Light),
            ("Dark", "dark", Theme::Dark),
        ];
        let sizes = [
            ("Small", "90", 90),
            ("Normal", "100", 100),
            ("Large", "115", 115),
            ("Larger", "130", 130),
            ("Largest", "150", 150),
        ];
        let alerts = [
            ("Name and message", "full", Alerts::Full),
            ("Name only", "name", Alerts::Name),
            ("None", "off", Alerts::Off),
        ];
        let closings = [
            ("Ask", "ask", Closing::Ask),
            ("Keep running", "background", Closing::Background),
            ("Quit", "quit", Closing::Quit),
        ];
        let downloads = [("Never", "0", 0), ("Up to 8 MiB", "8", 8), ("Always", "100", 100)];
        let quotas = [
            ("256 MiB", "256", 256),
            ("1 GiB", "1024", 1024),
            ("4 GiB", "4096", 4096),
            ("16 GiB", "16384", 16384),
        ];
        let way = |symbol, title, about, route| {
            entry(icon(symbol).size(size::HEADING), column![heading(title), small(about)], false)
                .on_press(Message::Intend(Intent::Go(route)))
        };
        let passing_on = "Your followers then see the responses and reactions to your posts, also from people they do not follow.";
        let body = column![
            way(
                Icon::KeyRound,
                "Recovery and backups",
                "Your recovery phrase, a passphrase, and copies",
                Route::Safety
            ),
            way(Icon::Laptop, "Your computers", "Use Cordial on more than one", Route::Devices),
            section("Appearance"),
            group(vec![
                self.choose("theme", "Theme", &themes, window.theme),
                self.choose("text-size", "Text size", &sizes, window.text_size)
            ]),
            section("On this computer"),
            group(vec![
                self.choose(
                    "notifications",
                    "Desktop notifications",
                    &alerts,
                    window.notifications
                ),
                self.choose(
                    "auto-download",
                    "Fetch attachments without asking",
                    &downloads,
                    engine.auto_download
                ),
                self.choose(
                    "author-quota",
                    "Room for one person's messages, without attachments",
                    &quotas,
                    engine.author_quota
                ),
                self.choose(
                    "on-close",
                    "On closing the window, where there is no tray",
                    &closings,
                    window.on_close
                ),
                self.toggle(
                    "start-at-login",
                    "Start at login",
                    "Without its window, so that friends can reach you.",
                    window.start_at_login
                ),
            ]),
            way(
                Icon::Router,
                "Network",
                words::network::reachability(cx.status.reachability),
                Route::Network
            ),
            section("Privacy"),
            group(vec![
                self.toggle(
                    "echo-responses",
                    "Pass responses on",
                    passing_on,
                    engine.echo_responses
                ),
                self.silenced()
            ]),
            row![
                small("Quitting takes you offline.").width(Fill),
                secondary("Quit Cordial").on_press(Message::Intend(Intent::Quit))
            ]
            .align_y(Center),
        ];
        Page::new(body.spacing(space::S))
    }

    /// Each choice is a label, what is set, and what that is read back as.
    fn choose<'a, T: PartialEq>(
        &self,
        key: &'static str,
        title: &'a str,
        choices: &[(&str, &str, T)],
        now: T,
    ) -> Element<'a, Message> {
        let chips = choices.iter().map(|(label, text, value)| {
            chip(label, *value == now).on_press(Message::Set(key, (*text).into())).into()
        });
        column![
            heading(title),
            Row::with_children(chips).spacing(space::S).wrap(),
            self.error_about(key)
        ]
        .spacing(space::S)
        .into()
    }

    fn toggle<'a>(
        &self,
        key: &'static str,
        title: &'a str,
        about: &str,
        is_on: bool,
    ) -> Element<'a, Message> {
        column![
            switch(title, about.into(), is_on).on_press(Message::Set(key, (!is_on).to_string())),
            self.error_about(key)
        ]
        .into()
    }

    fn silenced(&self) -> Element<'_, Message> {
        let people = self.silenced.iter().map(|person| {
            let (label, change) = if person.blocked {
                ("Unblock", Regard::Blocked(false))
            } else {
                ("Unmute", Regard::Muted(false))
            };
            let undo = secondary(label)
                .on_press(Message::Undo(Request::Regard { person: person.id.to_string(), change }));
            let who = column![name(&person.label, size::BODY), small(words::standing(person))]
                .width(Fill);
            row![avatar((person.id, &person.name, None), AVATAR), who, undo]
                .spacing(space::M)
                .align_y(Center)
                .into()
        });
        let none = self
            .silenced
            .is_empty()
            .then(|| small("Nobody. You can mute or block someone on their profile."));
        column![heading("Muted and blocked"), none]
            .extend(people)
            .push(self.error_about(""))
            .spacing(space::S)
            .into()
    }

    fn error_about<'a>(&self, key: &str) -> Option<Element<'a, Message>> {
        self.error
            .as_ref()
            .filter(|(about, _)| *about == key)
            .map(|(_, error)| problem(&error.message))
    }
}
