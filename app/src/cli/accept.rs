//! The `accept` command, and waiting for the other side's answer.

use std::time::Duration;

use cordial_core::view::{ChatState, Pending};
use serde::Serialize;

use super::context::Cli;
use super::output::Output;
use super::text;
use crate::api::{Accepted, Client, Error, Request, Status};
use crate::calls::Failure;
use crate::{signals, words};

/// How often `--wait` polls. It cannot use change notices, because what a friend holds changes too
/// often for the node to announce.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// If no block has arrived for this long and no catch-up is under way, the friend is taken to have
/// nothing more to send.
const QUIET_PERIOD: Duration = Duration::from_secs(1);
const REST_OF_RESTORE: &str =
    "What only other friends hold comes back while Cordial runs: the window, or `cordial serve`.";

/// The JSON output: the fields of the person or group that the code was for, plus the reply code.
#[derive(Serialize)]
struct WithReply<'a, T> {
    #[serde(flatten)]
    subject: &'a T,
    reply: &'a str,
    follows_again: bool,
}

impl Cli<'_> {
    pub(super) async fn accept(&self, code: String, wait: bool) -> Result<(), Error> {
        let request = Request::Accept(code);
        let (accepted, running): (Accepted, _) = if wait {
            // The other side can answer only a running node, so start one here if none is running.
            let session = self.home.go_online().await?;
            let answered = self.accept_and_wait(&session.client(), request).await;
            (session.close().await.and(answered)?, true)
        } else {
            self.ask_with_online_state(request).await?
        };
        let is_refused = accepted.person.by_link.as_ref().is_some_and(|it| it.refusal.is_some());
        if wait && is_refused && accepted.group.is_none() {
            return Err(Failure::FollowRefused(words::relationship(&accepted.person)).into());
        }
        let (reply, text) = (&accepted.reply, text::accepted(&accepted, running));
        let follows_again = accepted.follows_again;
        match &accepted.group {
            Some(group) => {
                self.output.print(&WithReply { subject: group, reply, follows_again }, |_| text)
            }
            None => self
                .output
                .print(&WithReply { subject: &accepted.person, reply, follows_again }, |_| text),
        }
    }

    async fn accept_and_wait(
        &self,
        client: &Client,
        request: Request::Accept,
    ) -> Result<Accepted, Error> {
        let is_restoring = client.ask(Request::Status).await?.restoring;
        let mut accepted = client.ask(request).await?;
        self.output.aside(&text::waiting(&accepted));
        let waiting = async {
            self.output
                .busy("Waiting", wait_for_answer(client, self.output, &mut accepted))
                .await?;
            if is_restoring {
                self.output.busy("Getting your messages back", wait_until_quiet(client)).await?;
                self.output.aside(REST_OF_RESTORE);
            } else if accepted.person.by_link.as_ref().is_some_and(|reading| reading.admitted) {
                self.output.busy("Getting their posts", wait_until_quiet(client)).await?;
            }
            Ok::<_, Error>(())
        };
        // Catch the signal so that the node shuts down cleanly and releases its port mapping.
        tokio::select! {
            answered = waiting => answered?,
            () = signals::interrupted()? => return Err(Failure::StoppedWaiting.into()),
        }
        Ok(accepted)
    }
}

/// Waits until both sides know the outcome of accepting the code, or until the outcome depends on
/// someone's approval. Keeps `accepted` up to date meanwhile.
async fn wait_for_answer(
    client: &Client,
    output: Output,
    accepted: &mut Accepted,
) -> Result<(), Error> {
    let mut has_warned = false;
    loop {
        if client.ask(Request::Custody).await?.locked_out {
            return Err(Error::from(cordial_core::Error::LockedOut)
                .advising(". Run `cordial phrase confirm`, and accepting goes on by itself"));
        }
        // Read the status before the person, so that once restoring has finished, the person that
        // is read has the restored name.
        let is_restoring = accepted.own && client.ask(Request::Status).await?.restoring;
        accepted.person = client.ask(Request::Person(accepted.person.id.to_string())).await?;
        let person = &accepted.person;
        if words::needs_to_update(person) && !std::mem::replace(&mut has_warned, true) {
            output.aside(&format!(
                "{} needs to update Cordial. This finishes once they have.",
                person.label
            ));
        }
        let is_settled = match &mut accepted.group {
            Some(group) => {
                let outline = Request::outline(group.id);
                **group = client.ask(outline).await?.chat;
                group.state != ChatState::Joining
            }
            None if accepted.own => person.connected && !is_restoring,
            None if let Some(reading) = &person.by_link => {
                reading.admitted || reading.refusal.is_some()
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
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

/// Waits until blocks have stopped arriving. The node may belong to this process, in which case
/// exiting earlier would cut the transfer short.
async fn wait_until_quiet(client: &Client) -> Result<(), Error> {
    let mut before = None;
    loop {
        let Status { blocks, catch_up, .. } = client.ask(Request::Status).await?;
        if before.replace(blocks) == Some(blocks) && catch_up.is_none() {
            return Ok(());
        }
        tokio::time::sleep(QUIET_PERIOD).await;
    }
}
