//! A node's place on the network: its live network, or when offline, the address that it will
//! listen on when it next runs.

use std::fs::File;
use std::io;
use std::net::SocketAddr;

use cordial_core::{Address, FileId};
use cordial_net::{Network, Socket, reachable_at};
use cordial_storage::{Files, Folder};

use crate::api::Error;
use crate::calls::Failure;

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
            Self::Offline { folder, listen } => reachable_at(next_listen_address(folder, *listen)?),
        })
    }
}

/// Binds the node's socket, on the port that it had last time unless another is named.
pub(super) fn bind(folder: &Folder, listen: Option<SocketAddr>) -> Result<Socket, Error> {
    let usual_port = folder.last_address()?.map(|address| address.port());
    let socket = Socket::bind(listen, usual_port)
        .map_err(|cause| Failure::Listen { address: listen, cause })?;
    folder.remember_address(socket.address())?;
    Ok(socket)
}

/// Returns the address that the next node will listen on, for an invite that is made offline. If no
/// node has run yet, a port is chosen and remembered.
fn next_listen_address(folder: &Folder, listen: Option<SocketAddr>) -> Result<SocketAddr, Error> {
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

    fn can_spare(&self, bytes: u64) -> bool {
        self.0.can_spare(bytes)
    }
}
