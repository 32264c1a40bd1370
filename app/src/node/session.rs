//! Having the use of a profile's node, be it this process's own or another's.

use super::Node;
use crate::api::{Client, Error};

/// The use of a profile, until it is closed.
pub struct Session {
    pub(super) client: Client,
    /// The node, if it is this process's own.
    pub(super) node: Option<Node>,
}

impl Session {
    /// The way to ask the node things.
    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// Whether the node is this process's own, and ends with this session.
    pub(crate) fn owns_node(&self) -> bool {
        self.node.is_some()
    }

    /// Ends the session. If the node is its own and has failed, this says why.
    pub async fn close(self) -> Result<(), Error> {
        match self.node {
            Some(node) => node.stop().await,
            None => Ok(()),
        }
    }
}
