//! Where a node is on the network, or where it will be when it next runs.

use std::fs::File;
use std::io;
use std::net::SocketAddr;

use cordial_core::{Address, FileId};
use cordial_net::{Network, Socket, reachable_at};
use cordial_storage::{Files, Folder};

use crate::api::Error;

pub(super) enum Place {
    Online(Network),
    Offline { folder: Folder, listen: Option<SocketAddr> },
}

impl Place {
    pub(super) fn network(&self) -> Option<&Network> {
        match self {
            Self::Online(network) => Some(network),
            Self::Offline { .. } => None,
        }
    }

    /// The addresses of the interfaces that a node listens on, or will.
    pub(super) fn addresses(&self) -> Result<Vec<Address>, Error> {
        Ok(match self {
            Self::Online(network) => network.interfaces(),
            Self::Offline { folder, listen } => reachable_at(promise(folder, *listen)?),
        })
    }
}

/// Binds the node's socket, on the port that it had last time unless another is named.
pub(super) fn bind(folder: &Folder, listen: Option<SocketAddr>) -> Result<Socket, Error> {
    let usual_port = folder.last_address()?.map(|address| address.port());
    let socket = Socket::bind(listen, usual_port).map_err(|cause| {
        let address = listen.map_or("any address".into(), |listen| listen.to_string());
        Error::new(
            "listen",
            format_args!("cannot listen on {address}: {cause}; choose another with --listen"),
        )
    })?;
    folder.remember_address(socket.address())?;
    Ok(socket)
}

/// Where the next node will listen, which is settled now if none has run yet.
fn promise(folder: &Folder, listen: Option<SocketAddr>) -> Result<SocketAddr, Error> {
    Ok(match (listen, folder.last_address()?) {
        (Some(listen), _) if listen.port() != 0 => {
            folder.remember_address(listen)?;
            listen
        }
        (Some(listen), Some(last)) => SocketAddr::new(listen.ip(), last.port()),
        (None, Some(last)) => last,
        (_, None) => bind(folder, listen)?.address(),
    })
}

/// The profile's files, for the network to read and fill.
pub(super) struct SharedFiles(pub(super) Files);

impl cordial_net::FileStore for SharedFiles {
    fn open(&self, id: FileId) -> io::Result<File> {
        self.0.open(id)
    }

    fn open_partial(&self, id: FileId) -> io::Result<File> {
        self.0.open_partial(id)
    }

    fn complete(&self, id: FileId) -> io::Result<bool> {
        self.0.complete(id)
    }
}
