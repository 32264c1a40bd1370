//! Who may have which chains, in every kind of space.

use crate::format::id::{AgentId, Space, Topic};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::sync::{Access, Audience};
use crate::state::private::Members;
use crate::state::social::Followers;

pub(crate) struct Audiences(Followers, Members);

impl Audiences {
    /// The audiences of the public space and the private spaces, as `me` sees them.
    pub(crate) fn of(me: AgentId) -> Self {
        Self(Followers { me }, Members { me })
    }
}

impl Audience for Audiences {
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> StoreResult<Vec<Topic>> {
        let inbox = Vec::from_iter((peer == self.0.me).then_some(Topic::inbox(peer)));
        Ok([self.0.topics(txn, peer)?, self.1.topics(txn, peer)?, inbox].concat())
    }

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> StoreResult<Access> {
        match topic.space {
            Space::Public => self.0.access(txn, peer, topic),
            Space::Private(_) => self.1.access(txn, peer, topic),
            Space::Inbox => Ok(Access::all_if([peer, topic.author] == [self.0.me; 2])),
        }
    }
}
