//! The commands that are about a running node: `serve`, `reconnect` and `watch`.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::time::Duration;

use cordial_core::AgentId;
use cordial_core::view::{Conversation, Pending, PendingRequest, Person};
use serde::Serialize;

use super::output::{self, Output};
use super::status::unanswered_deals;
use super::text;
use crate::api::{Client, Error, Id, Request, Settings, Status};
use crate::{Home, signals, words};

/// Links come and go in bursts.
const BETWEEN_REPORTS: Duration = Duration::from_secs(1);

#[derive(Serialize)]
struct Listening {
    id: AgentId,
    listen: Option<SocketAddr>,
}

#[derive(Serialize)]
struct Ready {
    ready: bool,
}

pub(super) async fn serve(home: &Home, always_on: bool, output: Output) -> Result<(), Error> {
    let interrupted = signals::interrupted()?;
    let session = home.go_online().await?;
    if !session.owns_node() {
        let message = format_args!("a node is already running on {}", home.path().display());
        return Err(Error::new("already-running", message));
    }
    let client = session.client();
    let serving = async {
        if always_on {
            let request = Request::Configure { key: "always-on".into(), value: "true".into() };
            client.ask::<Settings>(request).await?;
        }
        let Status { id, name, listen, .. } = client.ask(Request::Status).await?;
        let address = listen.map(|listen| listen.to_string()).unwrap_or_default();
        output.print(&Listening { id, listen }, |_| {
            format!("{name} is online at {address}. Ctrl+C stops.")
        })?;
        report(&client).await
    };
    let result = tokio::select! {
        () = interrupted => Ok(()),
        Err(error) = serving => Err(error),
    };
    session.close().await.and(result)
}

/// Says once, on standard error, each thing that waits for a person.
async fn report(client: &Client) -> Result<Infallible, Error> {
    let (mut updates, mut seen) = (client.updates().await?, None);
    let (mut of_people, mut said) = (Vec::new(), BTreeSet::new());
    loop {
        let revision = updates.next().await?.people;
        if seen.replace(revision) != Some(revision) {
            of_people = news_of_people(client).await?;
        }
        let status: Status = client.ask(Request::Status).await?;
        let mut current = BTreeSet::from_iter(of_people.clone());
        current.extend(words::safety::hindrances(&status).chain(unanswered_deals(&status)));
        current.difference(&said).for_each(|news| output::note(news));
        said = current;
        tokio::time::sleep(BETWEEN_REPORTS).await;
    }
}

async fn news_of_people(client: &Client) -> Result<Vec<String>, Error> {
    let requests: Vec<PendingRequest> = client.ask(Request::Requests).await?;
    let people: Vec<Person> = client.ask(Request::Troubled).await?;
    let asking = requests
        .iter()
        .map(|request| format!("{} See `cordial requests list`.", words::request(request)));
    let waiting = people.iter().filter(|person| person.pending == Some(Pending::Approval));
    let waiting = waiting.map(|person| format!("{}: {}", person.label, words::standing(person)));
    Ok(asking.chain(waiting).chain(people.iter().filter_map(words::fork_warning)).collect())
}

pub(super) async fn reconnect(home: &Home, output: Output) -> Result<(), Error> {
    let client = home.attach().await?.client();
    client.ask::<()>(Request::Reconnect).await?;
    let Status { id, .. } = client.ask(Request::Status).await?;
    output.print(&Id::of(id), |_| "Trying again. `cordial status` shows how it goes.".into())
}

pub(super) async fn watch(home: &Home, since: Option<u64>, output: Output) -> Result<(), Error> {
    let interrupted = signals::interrupted()?;
    let client = home.attach().await?.client();
    let watching = async {
        let mut watch = client.watch(since).await?;
        output
            .print(&Ready { ready: true }, |_| "Watching for messages. Ctrl+C stops.\n".into())?;
        loop {
            let message = watch.next().await?;
            let mut name = None;
            if let Some(chat) = message.space.id.filter(|_| output == Output::Text) {
                let outline = Request::outline(chat);
                name = client.ask::<Conversation>(outline).await.ok().map(|found| found.chat.name);
            }
            output.print(&message, |message| text::arrival(message, name.as_deref()))?;
        }
    };
    tokio::select! {
        () = interrupted => Ok(()),
        failed = watching => failed,
    }
}
