//! Who may have which private chains: members, and nobody else.

use super::direct;
use super::roster::{self, Roster};
use crate::id::{AgentId, Space, SpaceId, Topic};
use crate::lace::Chain;
use crate::social::follow;
use crate::store::{Stored, Txn};
use crate::sync::{self, Access, Audience};

/// The audience of the private spaces, as `me` sees it.
pub(crate) struct Members {
    pub(crate) me: AgentId,
}

impl Members {
    /// Whether all of a group passes between us and `peer`. Our own devices also share what is
    /// held of a group that we are out of.
    pub(crate) fn shares_all(&self, roster: &Roster<'_>, peer: AgentId) -> Stored<bool> {
        if peer == self.me { roster.names(peer) } else { roster.has_both(self.me, peer) }
    }

    /// The topics of one group on which `peer` might have any access.
    fn topics_in(&self, roster: &Roster<'_>, peer: AgentId) -> Stored<Vec<Topic>> {
        let authors = match (roster.is_member(self.me)?, roster.is_member(peer)?) {
            _ if self.shares_all(roster, peer)? => roster.named()?,
            (true, false) if roster.names(peer)? => vec![peer],
            (false, true) => vec![self.me],
            _ => Vec::new(),
        };
        Ok(authors.into_iter().map(|author| roster.topic(author)).collect())
    }

    /// Whether we have left a group, and no member is known to hold all that we wrote in it.
    pub(crate) fn is_parting(&self, txn: &Txn<'_>, roster: &Roster<'_>) -> Stored<bool> {
        let Some((chain, leaving)) = roster.parting(self.me)? else { return Ok(false) };
        let chain = Chain::load(txn, chain)?;
        let Some(slot) = chain.locate(txn, leaving)? else { return Ok(false) };
        Ok(!sync::is_delivered(txn, &chain, slot)?)
    }

    fn in_group(
        &self,
        txn: &Txn<'_>,
        space: SpaceId,
        peer: AgentId,
        author: AgentId,
    ) -> Stored<Access> {
        let Some(roster) = Roster::load(txn, space)? else { return Ok(Access::default()) };
        Ok(match (roster.is_member(self.me)?, roster.is_member(peer)?) {
            _ if self.shares_all(&roster, peer)? => Access::all_if(roster.names(author)?),
            // Someone who leaves hands over what they wrote before it, and is told that it came.
            (false, true) if author == self.me && self.is_parting(txn, &roster)? => {
                Access { send: true, receive: false, tell: true }
            }
            (true, false) if author == peer => match roster.parting(peer)? {
                Some((chain, leaving)) => {
                    let receive = Chain::load(txn, chain)?.locate(txn, leaving)?.is_none();
                    Access { send: false, receive, tell: true }
                }
                None => Access::default(),
            },
            _ => Access::default(),
        })
    }
}

impl Audience for Members {
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> Stored<Vec<Topic>> {
        let partners =
            if peer == self.me { follow::ever_followed_by(txn, peer)? } else { vec![peer] };
        let mut topics: Vec<_> =
            partners.into_iter().flat_map(|partner| direct::topics(self.me, partner)).collect();
        for roster in roster::all(txn)? {
            topics.extend(self.topics_in(&roster, peer)?);
        }
        Ok(topics)
    }

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> Stored<Access> {
        let Topic { space: Space::Private(space), author } = topic else {
            return Ok(Access::default());
        };
        let Some(partner) = direct::partner(txn, space)? else {
            return self.in_group(txn, space, peer, author);
        };
        let are_members = [peer, author].iter().all(|&who| who == self.me || who == partner);
        Ok(Access::all_if(
            are_members && (peer == self.me || follow::follows(txn, self.me, partner)?),
        ))
    }
}
