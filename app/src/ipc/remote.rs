//! The client's end of the socket.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio::sync::Mutex;

use super::{Call, Connection, Greeting, socket};
use crate::api::{Error, Reply, Request};

#[derive(Clone, Debug)]
pub(crate) struct Remote {
    home: PathBuf,
    /// Empty while a call is under way, so that one that is cancelled leaves no reply behind.
    idle: Arc<Mutex<Option<Connection>>>,
}

impl Remote {
    /// The node that is running on the profile at `home`, if one is.
    pub(crate) async fn find(home: &Path) -> Option<Self> {
        let connection = connect(home).await.ok()?;
        Some(Self { home: home.to_owned(), idle: Arc::new(Mutex::new(Some(connection))) })
    }

    /// Calls are answered in the order in which they are made.
    pub(crate) async fn call(&self, request: Request) -> Result<Reply, Error> {
        let own = Mutex::default();
        let mut idle = if request.is_slow() { &own } else { &*self.idle }.lock().await;
        let mut connection = match idle.take() {
            Some(connection) => connection,
            None => connect(&self.home).await?,
        };
        connection.send(&Call::Request(request)).await?;
        let reply = connection.receive().await?;
        *idle = Some(connection);
        reply
    }

    pub(crate) async fn subscribe(&self) -> Result<Connection, Error> {
        let mut connection = connect(&self.home).await?;
        connection.send(&Call::Subscribe).await?;
        Ok(connection)
    }
}

async fn connect(home: &Path) -> Result<Connection, Error> {
    let mut connection =
        Connection::new(socket::connect(home).await.map_err(|_| Error::stopped())?);
    connection.receive::<Greeting>().await?;
    Ok(connection)
}
