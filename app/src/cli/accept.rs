//! `accept`, and waiting for what comes of it.

use std::time::Duration;

use cordial_core::view::{ChatState, Conversation, Pending};
use serde::Serialize;

use super::commands::Cli;
use super::text;
use crate::api::{Accepted, Client, Error, Request, Status};
use crate::signals;

/// What a friend holds changes too often to be announced, so `--wait` looks for itself.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// A friend who has sent nothing for this long, and owes nothing that was asked for, has no more.
const LULL: Duration = Duration::from_secs(1);
const REST_OF_RESTORE: &str =
    "What only other friends hold comes back while Cordial runs: the window, or `cordial serve`.";
const STOPPED_WAITING: &str =
    "stopped waiting; the code is accepted, and the rest happens when Cordial runs";

/// The person or the group that a code was to, with the reply code beside its fields.
#[derive(Serialize)]
struct WithReply<'a, T> {
    #[serde(flatten)]
    subject: &'a T,
    reply: &'a str,
}

impl Cli<'_> {
    pub(super) async fn accept(&self, code: String, wait: bool) -> Result<(), Error> {
        let request = Request::Accept(code);
        let (accepted, running): (Accepted, _) = if wait {
            // Nobody can answer unless a node runs, so this process is one if no other is.
            let session = self.home.go_online().await?;
            let answered = self.accept_and_wait(&session.client(), request).await;
            (session.close().await.and(answered)?, true)
        } else {
            self.ask_where(request).await?
        };
        let (reply, text) = (&accepted.reply, text::accepted(&accepted, running));
        match &accepted.group {
            Some(group) => self.output.print(&WithReply { subject: group, reply }, |_| text),
            None => self.output.print(&WithReply { subject: &accepted.person, reply }, |_| text),
        }
    }

    async fn accept_and_wait(&self, client: &Client, request: Request) -> Result<Accepted, Error> {
        let is_restoring = client.ask::<Status>(Request::Status).await?.restoring;
        let mut accepted = client.ask(request).await?;
        self.output.aside(&text::waiting(&accepted));
        let waiting = async {
            self.output.busy("Waiting", answer(client, &mut accepted)).await?;
            if is_restoring {
                self.output.busy("Getting your messages back", lull(client)).await?;
                self.output.aside(REST_OF_RESTORE);
            }
            Ok::<_, Error>(())
        };
        // Stopping in good order gives the router its port back.
        tokio::select! {
            answered = waiting => answered?,
            () = signals::interrupted()? => return Err(Error::new("interrupted", STOPPED_WAITING)),
        }
        Ok(accepted)
    }
}

/// Waits until both sides know how it has ended, or that a person has to decide.
async fn answer(client: &Client, accepted: &mut Accepted) -> Result<(), Error> {
    loop {
        // First, so that the person has their name once this is over.
        let is_restoring = accepted.own && client.ask::<Status>(Request::Status).await?.restoring;
        accepted.person = client.ask(Request::Person(accepted.person.id.to_string())).await?;
        let person = &accepted.person;
        let is_settled = match &mut accepted.group {
            Some(group) => {
                let outline = Request::outline(group.id);
                **group = client.ask::<Conversation>(outline).await?.chat;
                group.state != ChatState::Joining
            }
            None if accepted.own => person.connected && !is_restoring,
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

/// Waits until blocks have stopped coming. The node may be this process's, and end with it.
async fn lull(client: &Client) -> Result<(), Error> {
    let mut before = None;
    loop {
        let Status { blocks, catch_up, .. } = client.ask(Request::Status).await?;
        if before.replace(blocks) == Some(blocks) && catch_up.is_none() {
            return Ok(());
        }
        tokio::time::sleep(LULL).await;
    }
}
