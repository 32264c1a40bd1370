//! The `watch` command: a line for each message or event, as it happens.

use std::convert::Infallible;

use cordial_core::SpaceId;
use cordial_core::view::Event;
use serde::Serialize;

use super::message_text::arrival;
use super::output::Output;
use super::text::short;
use crate::api::{Client, Error, Request};
use crate::{Home, signals, words};

#[derive(Serialize)]
struct Ready {
    ready: bool,
}

pub(super) async fn run(
    home: &Home,
    since: Option<u64>,
    wants_events: bool,
    output: Output,
) -> Result<(), Error> {
    let interrupted = signals::interrupted()?;
    let client = home.attach().await?.client();
    tokio::select! {
        () = interrupted => Ok(()),
        Err(error) = messages(&client, since, output), if !wants_events => Err(error),
        Err(error) = events(&client, since, output), if wants_events => Err(error),
    }
}

async fn messages(
    client: &Client,
    since: Option<u64>,
    output: Output,
) -> Result<Infallible, Error> {
    let mut watch = client.watch(since).await?;
    output.print(&Ready { ready: true }, |_| "Watching for messages. Ctrl+C stops.\n".into())?;
    loop {
        let message = watch.next().await?;
        let name = name_of(client, message.space.id, output).await;
        output.print(&message, |message| arrival(message, name.as_deref()))?;
    }
}

async fn events(client: &Client, since: Option<u64>, output: Output) -> Result<Infallible, Error> {
    let mut watch = client.watch_events(since).await?;
    output.print(&Ready { ready: true }, |_| "Watching for events. Ctrl+C stops.\n".into())?;
    loop {
        let event = watch.next().await?;
        let chat = match &event {
            Event::Message(message) | Event::Edit(message) => message.space.id,
            Event::Member { chat, .. } => Some(*chat),
            _ => None,
        };
        let name = name_of(client, chat, output).await;
        output.print(&event, |event| describe(event, name.as_deref()))?;
    }
}

/// The name of `chat`, if the output has any use for it.
async fn name_of(client: &Client, chat: Option<SpaceId>, output: Output) -> Option<String> {
    let outline = Request::outline(chat.filter(|_| output == Output::Text)?);
    client.ask(outline).await.ok().map(|found| found.chat.name)
}

fn describe(event: &Event, chat: Option<&str>) -> String {
    let news = match event {
        Event::Message(message) | Event::Edit(message) => return arrival(message, chat),
        Event::Delete { id, .. } => format!("{} was deleted", short(id)),
        Event::Reaction { id, by, emoji: Some(emoji), .. } => {
            format!("{} reacted to {} with {emoji}", by.label, short(id))
        }
        Event::Reaction { id, by, .. } => {
            format!("{} took back their reaction to {}", by.label, short(id))
        }
        Event::Follow { by, following: true, .. } => format!("{} follows you", by.label),
        Event::Follow { by, .. } => format!("{} no longer follows you", by.label),
        Event::Member { notice, .. } => {
            format!("In {}: {}", chat.unwrap_or("a group"), words::notice(notice))
        }
        _ => String::new(),
    };
    format!("* {news}\n")
}
