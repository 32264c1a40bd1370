//! What linked nodes say about the ways between them and to others.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::Address;
use crate::id::AgentId;
use crate::view::DialOutcome;

/// One link message about getting through.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PathFrame {
    /// "Are you still there, and where do you see me?"
    Where,
    /// Where the sender sees the receiver: on linking, on being asked, and when that changes.
    Seen(SocketAddr),
    /// "Have this person and me dial each other."
    Introduce(AgentId),
    /// "Dial this person there, now. They are being told the same of you."
    Meet(AgentId, SocketAddr),
    /// The sender is not, or no longer, linked with this person.
    Absent(AgentId),
    /// "Try these addresses of mine as a stranger would."
    Test(Vec<Address>),
    /// What came of that. An address that was not tried is left out.
    Tested(Vec<(Address, DialOutcome)>),
}
