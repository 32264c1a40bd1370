//! What every command is given, and the ways of asking the node that they share.

use std::io::Write;
use std::path::{Path, PathBuf};

use cordial_core::ProfileChange;
use cordial_storage::Outgoing;
use serde::Serialize;

use super::flags::Qr;
use super::output::Output;
use super::text;
use crate::Home;
use crate::api::{Answered, Ask, Client, Error, Id, Invitation, Original, Request};
use crate::picture::qr;

/// How many items go in one request. Long lists are handled a page at a time, so that a running
/// node can serve its friends in between.
pub(super) const PAGE_SIZE: usize = 500;

pub(super) struct Cli<'a> {
    pub(super) home: &'a Home,
    pub(super) output: Output,
    pub(super) passphrase_file: Option<&'a Path>,
}

impl Cli<'_> {
    /// Opens the profile, runs `work`, and closes the profile again. Callers print only afterwards,
    /// so a slow reader of the output cannot keep other processes out of the profile.
    pub(super) async fn with_client<T>(
        &self,
        work: impl AsyncFnOnce(&Client) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.home.with_client(work).await
    }

    pub(super) async fn ask<T: Answered>(&self, request: impl Ask<Reply = T>) -> Result<T, Error> {
        self.with_client(async |client| client.ask(request).await).await
    }

    pub(super) async fn show<T>(
        &self,
        request: impl Ask<Reply = T>,
        text: impl FnOnce(&T) -> String,
    ) -> Result<(), Error>
    where
        T: Answered + Serialize,
    {
        self.output.print(&self.ask(request).await?, text)
    }

    pub(super) async fn list<T: Serialize>(
        &self,
        request: impl Ask<Reply = Vec<T>>,
        text: impl FnOnce(&[T]) -> String,
    ) -> Result<(), Error>
    where
        Vec<T>: Answered,
    {
        self.show(request, |list: &Vec<T>| text(list)).await
    }

    pub(super) async fn confirm(
        &self,
        request: impl Ask<Reply = Id>,
        text: &str,
    ) -> Result<(), Error> {
        self.show(request, |_: &Id| text.to_owned()).await
    }

    pub(super) async fn invite(
        &self,
        request: impl Ask<Reply = Invitation>,
        whom: &str,
        qr: Qr,
    ) -> Result<(), Error> {
        self.make_code(request, qr, |invitation, running| {
            text::invitation(invitation, whom, running)
        })
        .await
    }

    /// Makes an invite or a follow link. `describe` is also told whether the node is online.
    pub(super) async fn make_code(
        &self,
        request: impl Ask<Reply = Invitation>,
        Qr { qr, force }: Qr,
        describe: impl FnOnce(&Invitation, bool) -> String,
    ) -> Result<(), Error> {
        // Open the file first, so that no invite is made if its QR code cannot be saved.
        let path = qr.clone().flatten();
        let file =
            path.as_ref().map(|path| Outgoing::create(path, force.overwrite())).transpose()?;
        file.iter().try_for_each(Outgoing::require_free)?;
        let (invitation, running): (Invitation, _) = self.ask_with_online_state(request).await?;
        let drawn = match path.zip(file) {
            Some((path, mut file)) => {
                let written = file.write_all(&qr::png(&invitation.code)?);
                written.map_err(Error::io(format!("write {}", path.display())))?;
                file.finish()?;
                format!("Its QR code is in {}.\n", path.display())
            }
            None if qr.is_some() => qr::text(&invitation.code)? + "\n",
            None => String::new(),
        };
        self.output.print(&invitation, |invitation| drawn + &describe(invitation, running))
    }

    pub(super) async fn set_profile(
        &self,
        mut change: ProfileChange,
        picture: Option<PathBuf>,
    ) -> Result<(), Error> {
        if let Some(picture) = picture {
            // Storing the picture needs no node, so the client is used after its session has
            // closed.
            let client = self.with_client(async |client| Ok(client.clone())).await?;
            change.picture = Some(client.avatar(Original::File(picture)).await?);
        }
        self.confirm(Request::SetProfile(change), "Your profile is saved.").await
    }

    /// Returns the reply, and whether the node that gave it is online.
    pub(super) async fn ask_with_online_state<T: Answered>(
        &self,
        request: impl Ask<Reply = T>,
    ) -> Result<(T, bool), Error> {
        self.with_client(async |client| {
            Ok((client.ask(request).await?, client.ask(Request::Status).await?.running))
        })
        .await
    }
}
