//! A session with a profile's node, whether that node is in this process or another.

use super::Node;
use crate::api::{Client, Error};

/// An open profile, which can be used until the session is closed.
pub struct Session {
    pub(super) client: Client,
    /// The node, if it is this process's own.
    pub(super) node: Option<Node>,
}

impl Session {
    /// Returns a client for sending requests to the node.
    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// Whether the node is this process's own, and ends with this session.
    pub(crate) fn owns_node(&self) -> bool {
        self.node.is_some()
    }

    /// Ends the session. If the session owns the node, this stops it, and returns the error that
    /// made it fail earlier, if any.
    pub async fn close(self) -> Result<(), Error> {
        match self.node {
            Some(node) => node.stop().await,
            None => Ok(()),
        }
    }
}
