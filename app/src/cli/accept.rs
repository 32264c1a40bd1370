//! `accept`, and waiting for what comes of it.

use std::time::Duration;

use cordial_core::view::{ChatState, Conversation, Pending};
use serde::Serialize;

use super::commands::Cli;
use super::output::{self, Output};
use super::text;
use crate::api::{Accepted, Client, Error, Request, Status};

/// What a friend holds changes too often to be announced, so `--wait` looks for itself.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// The person or the group that a code was to, with the reply code beside its fields.
#[derive(Serialize)]
struct WithReply<'a, T> {
    #[serde(flatten)]
    subject: &'a T,
    reply: &'a str,
}

impl Cli<'_> {
    pub(super) async fn accept(&self, code: String, wait: bool) -> Result<(), Error> {
        let accept = async |client: &Client| {
            let accepted: Accepted = client.ask(Request::Accept(code)).await?;
            Ok((accepted, client.ask::<Status>(Request::Status).await?.running))
        };
        let (mut accepted, running) = self.with_client(accept).await?;
        if wait {
            if self.output == Output::Text {
                output::note(&text::waiting(&accepted));
            }
            // Nobody can answer unless a node runs, so this process is one if no other is.
            let session = self.home.go_online().await?;
            let answered = answer(&session.client(), &mut accepted).await;
            session.close().await.and(answered)?;
        }
        let (reply, text) = (&accepted.reply, text::accepted(&accepted, running));
        match &accepted.group {
            Some(group) => self.output.print(&WithReply { subject: group, reply }, |_| text),
            None => self.output.print(&WithReply { subject: &accepted.person, reply }, |_| text),
        }
    }
}

/// Waits until both sides know how it has ended, or that a person has to decide.
async fn answer(client: &Client, accepted: &mut Accepted) -> Result<(), Error> {
    loop {
        accepted.person = client.ask(Request::Person(accepted.person.id.to_string())).await?;
        let person = &accepted.person;
        let is_settled = match &mut accepted.group {
            Some(group) => {
                let outline = Request::outline(group.id);
                **group = client.ask::<Conversation>(outline).await?.chat;
                group.state != ChatState::Joining
            }
            None => {
                person.pending == Some(Pending::Approval)
                    || person.pending.is_none() && person.up_to_date
                    || !person.following
            }
        };
        if is_settled {
            return Ok(());
        }
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
}
