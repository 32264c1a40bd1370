//! What each command asks of the node, and how its answer is shown.

use std::path::{Path, PathBuf};

use cordial_core::ProfileChange;
use serde::Serialize;

use super::args::{Bundle, Command, Config, Invite, Profile, Qr, Requests};
use super::output::Output;
use super::{input, running, text};
use crate::api::{Client, Error, Id, Invitation, Original, Reply, Request, Status};
use crate::picture::qr;
use crate::{Home, words};

/// Long lists go a part at a time, so that a running node serves its friends in between.
pub(super) const AT_ONCE: usize = 500;

#[derive(Serialize)]
struct Blocks {
    blocks: u64,
}

pub(super) async fn run(cli: Cli<'_>, command: Command) -> Result<(), Error> {
    let Cli { home, output, .. } = cli;
    match command {
        Command::Demo | Command::Completions { .. } | Command::Man { .. } => {
            unreachable!("it needs no profile")
        }
        Command::Init { name } => output.print(&home.init(&name).await?, text::welcome),
        Command::Serve { always_on } => running::serve(home, always_on, output).await,
        Command::Watch { since } => running::watch(home, since, output).await,
        Command::Status => cli.status().await,
        Command::Reconnect => running::reconnect(home, output).await,
        Command::Profile(Profile::Set { name, about, picture, no_picture }) => {
            let mut change = ProfileChange::default();
            change.about = about.map(input::text).transpose()?;
            (change.name, change.drop_picture) = (name, no_picture);
            cli.set_profile(change, picture).await
        }
        Command::Config(Config::List) => cli.show(Request::Settings, text::settings).await,
        Command::Config(Config::Set { key, value }) => {
            cli.show(Request::Configure { key, value }, text::settings).await
        }

        Command::Invite { uses, expires, qr, command: None } => {
            let (uses, lifetime) =
                (uses.unwrap_or(1), expires.unwrap_or(Request::USUAL_INVITE_LIFETIME));
            cli.invite(Request::Invite { uses, lifetime }, "your friend", qr).await
        }
        Command::Invite { command: Some(Invite::List), .. } => {
            cli.list(Request::Invites, text::invites).await
        }
        Command::Invite { command: Some(Invite::Revoke { id }), .. } => {
            cli.confirm(Request::Revoke(id), "That invite no longer admits anyone.").await
        }
        Command::Accept { qr: Some(picture), wait, .. } => {
            let picture = Original::File(picture);
            cli.accept(qr::read(&picture.read()?).map_err(|error| picture.blame(error))?, wait)
                .await
        }
        Command::Accept { code, wait, .. } => {
            cli.accept(input::code(code.unwrap_or_default())?, wait).await
        }
        Command::Requests(Requests::List) => cli.list(Request::Requests, text::requests).await,
        Command::Requests(Requests::Accept(asker)) => {
            cli.confirm(asker.answer(true), "Accepted.").await
        }
        Command::Requests(Requests::Decline(asker)) => {
            cli.confirm(asker.answer(false), "Declined. They are not told.").await
        }
        Command::People(command) => cli.people(command).await,
        Command::Write(command) => cli.write(command).await,
        Command::Read(command) => cli.read(command).await,
        Command::Group(command) => cli.group(command).await,
        Command::Chat { chat, limit } => cli.chat(chat, limit).await,
        Command::Bundle(Bundle::Export { friend, file }) => {
            let export = cli.with_client(async |client| client.export_bundle(&friend, &file).await);
            let blocks = output.busy("Writing", export).await?;
            output.print(&Blocks { blocks }, |_| words::EXPORTED.into())
        }
        Command::Bundle(Bundle::Import { file }) => {
            let import = cli.with_client(async |client| client.import_bundle(&file).await);
            let blocks = output.busy("Reading", import).await?;
            output.print(&Blocks { blocks }, |_| words::imported(blocks).into())
        }
        Command::Coins(command) => cli.coins(command).await,
        Command::Safety(command) => cli.safety(command).await,
        Command::Chats => cli.list(Request::Chats, text::chats).await,
    }
}

pub(super) struct Cli<'a> {
    pub(super) home: &'a Home,
    pub(super) output: Output,
    pub(super) passphrase_file: Option<&'a Path>,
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
        text: impl FnOnce(&[T]) -> String,
    ) -> Result<(), Error>
    where
        Vec<T>: TryFrom<Reply, Error = Error>,
    {
        self.show(request, |list: &Vec<T>| text(list)).await
    }

    pub(super) async fn confirm(&self, request: Request, text: &str) -> Result<(), Error> {
        self.show(request, |_: &Id| text.to_owned()).await
    }

    pub(super) async fn invite(
        &self,
        request: Request,
        whom: &str,
        Qr { qr }: Qr,
    ) -> Result<(), Error> {
        // A file that cannot be written is found out before there is an invite.
        let unwritable = |path: &PathBuf| Error::io(format!("write {}", path.display()));
        let file = qr.iter().flatten().next();
        if let Some(path) = file.filter(|path| path.metadata().is_ok_and(|it| it.len() > 0)) {
            let message = format_args!("{} exists; choose another name", path.display());
            return Err(Error::new("file-exists", message));
        }
        file.map(|path| std::fs::File::create(path).map_err(unwritable(path))).transpose()?;
        let (invitation, running): (Invitation, _) = self.ask_where(request).await?;
        let drawn = match &qr {
            None => String::new(),
            Some(None) => qr::text(&invitation.code)? + "\n",
            Some(Some(path)) => {
                std::fs::write(path, qr::png(&invitation.code)?).map_err(unwritable(path))?;
                format!("Its QR code is in {}.\n", path.display())
            }
        };
        self.output
            .print(&invitation, |invitation| drawn + &text::invitation(invitation, whom, running))
    }

    async fn set_profile(
        &self,
        mut change: ProfileChange,
        picture: Option<PathBuf>,
    ) -> Result<(), Error> {
        if let Some(picture) = picture {
            let client = self.with_client(async |client| Ok(client.clone())).await?;
            change.picture = Some(client.portrait(Original::File(picture)).await?);
        }
        self.confirm(Request::SetProfile(change), "Your profile is saved.").await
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
}
