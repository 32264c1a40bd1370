//! A node: the engine on a thread of its own, with its store, its network and its socket.

mod chores;
mod commands;
mod compaction;
mod handle;
mod home;
mod key;
mod phrase;
mod place;
mod questions;
mod restart;
mod rounds;
mod search;
mod session;
mod store;
mod upkeep;
mod worker;

use std::sync::Arc;
use std::thread;

use cordial_net::Network;
use cordial_storage::{Files, Folder, SearchSegments};
use tokio::sync::oneshot;

use self::handle::Handle;
pub use self::home::Home;
use self::place::{Place, SharedFiles};
pub use self::session::Session;
use self::worker::Worker;
use crate::api::Error;
use crate::ipc::Server;

/// Whether a node goes on the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    /// The node serves only this process, briefly, while other processes wait for the folder.
    Offline,
    Online,
}

struct Node {
    handle: Arc<Handle>,
    online: Option<(Network, Server)>,
    /// Dropping this stops the engine's thread.
    keep_running: oneshot::Sender<()>,
    /// The result of the engine's thread, sent after it has released the folder's lock.
    ended: oneshot::Receiver<Result<(), Error>>,
}

impl Node {
    async fn start(folder: Folder, home: &Home, mode: Mode) -> Result<Self, Error> {
        let (opening, opener, listen) = (folder.clone(), home.clone(), home.listen);
        let (identity, store) = crate::blocking(move || opener.open_store(&opening)).await?;

        let (place, events) = match mode {
            Mode::Offline => (Place::Offline { folder: folder.clone(), listen }, None),
            Mode::Online => {
                crate::log::keep_in(folder.path());
                let socket = place::bind(&folder, listen)?;
                let started =
                    Network::start(socket, identity.clone(), SharedFiles(Files::of(folder.path())));
                let (network, events) = started.map_err(Error::io("start the network"))?;
                (Place::Online(network), Some(events))
            }
        };
        let (id, network) = (identity.id(), place.network().cloned());
        let (handle, inbox) = Handle::new(SearchSegments::of(folder.path()));
        let handle = Arc::new(handle);
        let (starting, home) = (folder.clone(), home.clone());
        let worker =
            crate::blocking(move || Worker::start(identity, (starting, store), place, home))
                .await?;
        let server =
            |network| Ok::<_, Error>((network, Server::start(&folder, id, handle.clone())?));
        let online = network.map(server).transpose()?;

        let (keep_running, stop) = oneshot::channel();
        let (end, ended) = oneshot::channel();
        let engine = thread::Builder::new().name("engine".into());
        engine
            .spawn(move || end.send(worker.run(inbox, events, stop)))
            .map_err(Error::io("start a thread"))?;
        Ok(Self { handle, online, keep_running, ended })
    }

    /// Stops, and returns the failure that stopped the engine earlier, if one did.
    async fn stop(self) -> Result<(), Error> {
        // Stop the socket first, while we still hold the folder and can finish the requests under
        // way.
        if let Some((network, server)) = self.online {
            server.stop().await;
            network.stop().await;
        }
        drop(self.keep_running);
        self.ended.await.unwrap_or_else(|_| Err(Error::stopped()))
    }
}
