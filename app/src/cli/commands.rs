//! What each command asks of the node, and how its answer is shown.

use std::path::Path;

use cordial_core::BlockId;
use cordial_core::view::{Message, Page};
use serde::Serialize;

use super::args::{Bundle, Command, Config, Invite, Profile, Requests};
use super::output::Output;
use super::{input, running, text};
use crate::api::{Client, Error, Id, Reply, Request, Status};
use crate::{Home, words};

/// Long lists go a part at a time, so that a running node serves its friends in between.
pub(super) const AT_ONCE: usize = 500;

#[derive(Serialize)]
struct Count {
    count: usize,
}

#[derive(Serialize)]
struct Blocks {
    blocks: u64,
}

pub(super) async fn run(home: &Home, command: Command, output: Output) -> Result<(), Error> {
    let cli = Cli { home, output };
    match command {
        Command::Demo => unreachable!("the demo has profiles of its own"),
        Command::Init { name } => output.print(&home.init(&name).await?, text::welcome),
        Command::Serve { always_on } => running::serve(home, always_on, output).await,
        Command::Watch { since } => running::watch(home, since, output).await,
        Command::Status => cli.status().await,
        Command::Reconnect => running::reconnect(home, output).await,
        Command::Profile(Profile::Set { name, about }) => {
            let about = about.map(input::text).transpose()?;
            cli.confirm(Request::SetProfile { name, about }, "Your profile is saved.").await
        }
        Command::Config(Config::List) => cli.show(Request::Settings, text::settings).await,
        Command::Config(Config::Set { key, value }) => {
            cli.show(Request::Configure { key, value }, text::settings).await
        }

        Command::Invite { uses, expires, command: None } => {
            let (uses, lifetime) =
                (uses.unwrap_or(1), expires.unwrap_or(Request::USUAL_INVITE_LIFETIME));
            cli.invite(Request::Invite { uses, lifetime }, "your friend").await
        }
        Command::Invite { command: Some(Invite::List), .. } => {
            cli.list(Request::Invites, text::invites).await
        }
        Command::Invite { command: Some(Invite::Revoke { id }), .. } => {
            cli.confirm(Request::Revoke(id), "That invite no longer admits anyone.").await
        }
        Command::Accept { code, wait } => cli.accept(input::code(code)?, wait).await,
        Command::Requests(Requests::List) => cli.list(Request::Requests, text::requests).await,
        Command::Requests(Requests::Accept(asker)) => {
            cli.confirm(asker.into_request(Request::Approve), "Accepted.").await
        }
        Command::Requests(Requests::Decline(asker)) => {
            cli.confirm(asker.into_request(Request::Decline), "Declined. They are not told.").await
        }
        Command::Follow { id } => cli.confirm(Request::Follow(id), "You follow them.").await,
        Command::Unfollow { id } => {
            cli.confirm(Request::Unfollow(id), "You no longer follow them.").await
        }
        Command::People => cli.list(Request::People, text::people).await,

        Command::Post { lines: Some(file), .. } => cli.post_lines(&file).await,
        Command::Post { text, .. } => {
            cli.write(Request::Post(vec![input::text(text.unwrap_or_default())?]), "Posted").await
        }
        Command::Respond { block, text } => {
            cli.write(Request::Respond { parent: block, text: input::text(text)? }, "Responded")
                .await
        }
        Command::Echo { block } => cli.write(Request::Echo(block), "Reposted").await,
        Command::Feed { limit, author } => {
            let feed = cli.with_client(async |client| feed(client, author, limit).await).await?;
            output.print(&feed, |feed| if limit == 0 { String::new() } else { text::feed(feed) })
        }
        Command::Thread { block } => cli.list(Request::Thread(block), text::thread).await,

        Command::Group(command) => cli.group(command).await,
        Command::Send { chat, text } => {
            cli.write(Request::Send { chat, parent: None, text: input::text(text)? }, "Sent").await
        }
        Command::Chat { chat, limit } => cli.chat(chat, limit).await,
        Command::Bundle(Bundle::Export { friend, file }) => {
            let blocks =
                cli.with_client(async |client| client.export_bundle(&friend, &file).await).await?;
            output.print(&Blocks { blocks }, |_| words::EXPORTED.into())
        }
        Command::Bundle(Bundle::Import { file }) => {
            let blocks = cli.with_client(async |client| client.import_bundle(&file).await).await?;
            output.print(&Blocks { blocks }, |_| words::imported(blocks).into())
        }
        Command::Chats => cli.list(Request::Chats, text::chats).await,
    }
}

pub(super) struct Cli<'a> {
    pub(super) home: &'a Home,
    pub(super) output: Output,
}

impl Cli<'_> {
    /// The profile is let go before anything is printed, so a slow reader holds nobody up.
    pub(super) async fn with_client<T>(
        &self,
        work: impl AsyncFnOnce(&Client) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let session = self.home.open().await?;
        let result = work(&session.client()).await;
        session.close().await.and(result)
    }

    pub(super) async fn ask<T: TryFrom<Reply, Error = Error>>(
        &self,
        request: Request,
    ) -> Result<T, Error> {
        self.with_client(async |client| client.ask(request).await).await
    }

    pub(super) async fn show<T>(
        &self,
        request: Request,
        text: impl FnOnce(&T) -> String,
    ) -> Result<(), Error>
    where
        T: TryFrom<Reply, Error = Error> + Serialize,
    {
        self.output.print(&self.ask(request).await?, text)
    }

    pub(super) async fn list<T: Serialize>(
        &self,
        request: Request,
        text: fn(&[T]) -> String,
    ) -> Result<(), Error>
    where
        Vec<T>: TryFrom<Reply, Error = Error>,
    {
        self.show(request, |list: &Vec<T>| text(list)).await
    }

    pub(super) async fn confirm(&self, request: Request, text: &str) -> Result<(), Error> {
        self.show(request, |_: &Id| text.to_owned()).await
    }

    pub(super) async fn invite(&self, request: Request, whom: &str) -> Result<(), Error> {
        let (invitation, running) = self.ask_where(request).await?;
        self.output.print(&invitation, |invitation| text::invitation(invitation, whom, running))
    }

    /// The reply, and whether it came from a node that is on the network.
    pub(super) async fn ask_where<T: TryFrom<Reply, Error = Error>>(
        &self,
        request: Request,
    ) -> Result<(T, bool), Error> {
        self.with_client(async |client| {
            Ok((client.ask(request).await?, client.ask::<Status>(Request::Status).await?.running))
        })
        .await
    }

    async fn write(&self, request: Request, done: &str) -> Result<(), Error> {
        let id = self.with_client(async |client| client.write(request).await).await?;
        self.output.print(&Id::of(id), |_| format!("{done}: {}", text::short(&id)))
    }

    async fn post_lines(&self, file: &Path) -> Result<(), Error> {
        let lines = input::lines(file)?;
        let post = async |client: &Client| {
            for (part, lines) in lines.chunks(AT_ONCE).enumerate() {
                client.ask::<Vec<BlockId>>(Request::Post(lines.to_vec())).await.map_err(
                    |error| match part {
                        0 => error,
                        _ => Error::new(
                            &error.code,
                            format_args!("{error}, after {} posts", part * AT_ONCE),
                        ),
                    },
                )?;
            }
            Ok(Count { count: lines.len() })
        };
        let posted = self.with_client(post).await?;
        self.output
            .print(&posted, |posted| format!("Posted {}.", words::count(posted.count, "post")))
    }
}

async fn feed(
    client: &Client,
    author: Option<String>,
    limit: usize,
) -> Result<Vec<Message>, Error> {
    let (mut messages, mut from) = (Vec::new(), None);
    loop {
        let limit = AT_ONCE.min(limit - messages.len());
        let page: Page = client.ask(Request::Feed { author: author.clone(), from, limit }).await?;
        messages.extend(page.messages);
        from = page.next;
        if from.is_none() || limit < AT_ONCE {
            return Ok(messages);
        }
    }
}
