//! The client, which hides whether the node is in this process or another.

use std::collections::VecDeque;
use std::path::Path;

use cordial_core::BlockId;
use cordial_core::view::Message;
use cordial_storage::Files;
use tokio::sync::watch;

use super::{Error, Reply, Request, Revision, Status};
use crate::{ipc, node};

/// A way to ask one node things. Clones share it.
#[derive(Clone, Debug)]
pub struct Client {
    route: Route,
    pub(super) files: Files,
}

#[derive(Clone, Debug)]
enum Route {
    Local(node::Handle),
    Remote(ipc::Remote),
}

impl Client {
    pub(crate) fn local(handle: node::Handle, home: &Path) -> Self {
        Self { route: Route::Local(handle), files: Files::of(home) }
    }

    pub(crate) fn remote(remote: ipc::Remote, home: &Path) -> Self {
        Self { route: Route::Remote(remote), files: Files::of(home) }
    }

    /// Asks, and takes the `T` out of the reply. What a command wrote is durable by then.
    pub async fn ask<T: TryFrom<Reply, Error = Error>>(
        &self,
        request: Request,
    ) -> Result<T, Error> {
        match &self.route {
            Route::Local(handle) => handle.call(request).await,
            Route::Remote(remote) => remote.call(request).await,
        }?
        .try_into()
    }

    /// Asks for one block to be written, and returns its id.
    pub async fn write(&self, request: Request) -> Result<BlockId, Error> {
        self.ask::<Vec<BlockId>>(request)
            .await?
            .pop()
            .ok_or_else(|| Error::misunderstood("it wrote nothing"))
    }

    /// Begins to listen for changes.
    pub async fn updates(&self) -> Result<Updates, Error> {
        Ok(Updates(match &self.route {
            Route::Local(handle) => Source::Local(handle.revisions()),
            Route::Remote(remote) => Source::Remote(remote.subscribe().await?),
        }))
    }

    /// Asks again after each change, until the reply is one that `enough` takes.
    pub async fn until<T: TryFrom<Reply, Error = Error>>(
        &self,
        request: Request,
        enough: impl Fn(&T) -> bool,
    ) -> Result<T, Error> {
        let mut updates = self.updates().await?;
        loop {
            updates.next().await?;
            let reply = self.ask(request.clone()).await?;
            if enough(&reply) {
                return Ok(reply);
            }
        }
    }

    /// Begins to watch for messages that arrive after the one numbered `since`, or from now on.
    pub async fn watch(&self, since: Option<u64>) -> Result<Watch, Error> {
        let updates = self.updates().await?;
        let seq = match since {
            Some(seq) => seq,
            None => self.ask::<Status>(Request::Status).await?.seq,
        };
        Ok(Watch { client: self.clone(), updates, seq, fetched: VecDeque::new() })
    }
}

/// A node's revisions. A slow reader skips to the latest, so it never holds the node up.
#[derive(Debug)]
pub struct Updates(Source);

#[derive(Debug)]
enum Source {
    Local(watch::Receiver<Revision>),
    Remote(ipc::Connection),
}

impl Updates {
    /// The present revision at first, and then each later one. It fails once the node has stopped.
    pub async fn next(&mut self) -> Result<Revision, Error> {
        match &mut self.0 {
            Source::Local(revisions) => {
                revisions.changed().await.map_err(|_| Error::stopped())?;
                Ok(*revisions.borrow_and_update())
            }
            Source::Remote(connection) => connection.receive().await,
        }
    }
}

/// Messages in their order of arrival. They are read from the store, so none is ever skipped.
#[derive(Debug)]
pub struct Watch {
    client: Client,
    updates: Updates,
    seq: u64,
    fetched: VecDeque<Message>,
}

impl Watch {
    /// Waits for the next message.
    pub async fn next(&mut self) -> Result<Message, Error> {
        loop {
            if let Some(message) = self.fetched.pop_front() {
                self.seq = message.seq;
                return Ok(message);
            }
            self.fetched =
                self.client.ask::<Vec<Message>>(Request::Arrivals(self.seq)).await?.into();
            if self.fetched.is_empty() {
                self.updates.next().await?;
            }
        }
    }
}
