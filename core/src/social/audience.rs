//! Who may have which public chains: the paper's rule, and its two exceptions.

use super::{farewell, follow, regard};
use crate::id::{AgentId, Space, Topic};
use crate::store::{Stored, Txn};
use crate::sync::{Access, Audience};

/// The audience of the public space, as `me` sees it.
pub(crate) struct Followers {
    pub(crate) me: AgentId,
}

impl Audience for Followers {
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> Stored<Vec<Topic>> {
        let mut authors = vec![self.me, peer];
        if follow::are_friends(txn, self.me, peer)? {
            let theirs = follow::followed_by(txn, peer)?;
            let ours = follow::followed_by(txn, self.me)?.into_iter();
            authors.extend(ours.filter(|author| theirs.binary_search(author).is_ok()));
        }
        Ok(authors.into_iter().map(Topic::public).collect())
    }

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> Stored<Access> {
        let Topic { space: Space::Public, author } = topic else { return Ok(Access::default()) };
        let follows = |follower, followee| follow::follows(txn, follower, followee);

        // The rule: friends pass each other the blocks of everyone whom both follow.
        if follows(self.me, author)?
            && follows(peer, author)?
            && follow::are_friends(txn, self.me, peer)?
        {
            return Ok(Access::all_if(true));
        }
        Ok(if author == self.me {
            // Our own chains must also reach those who are not yet, or no longer, friends, or no
            // follow or unfollow would arrive. And anyone may hand us back what we signed, since a
            // profile restored from an old copy may not know its friends.
            let is_parting = farewell::pending(txn, peer)?.is_some()
                && follow::has_ever_followed(txn, peer, self.me)?;
            let is_follower = follows(peer, self.me)? && !regard::is_blocked(txn, peer)?;
            let send = follows(self.me, peer)? || is_follower || is_parting;
            Access { send, receive: true, tell: send }
        } else if author == peer {
            // The other side of both, though never with a stranger.
            Access::all_if(follow::has_ever_followed(txn, self.me, peer)?)
        } else {
            Access::default()
        })
    }
}
