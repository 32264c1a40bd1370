//! Who may have which public chains: the paper's rule, its two exceptions, and readers.

use super::{contact_settings, follow, followers, pending_unfollow};
use crate::format::id::{AgentId, Space, Topic};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::sync::{Access, Audience};
use crate::state::readers::{self, subscriptions};

/// The audience of the public space, as `me` sees it.
pub(crate) struct Followers {
    pub(crate) me: AgentId,
}

impl Audience for Followers {
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> StoreResult<Vec<Topic>> {
        let mut authors = vec![self.me, peer];
        if follow::are_friends(txn, self.me, peer)? {
            let theirs = follow::followed_by(txn, peer)?;
            let ours = follow::followed_by(txn, self.me)?.into_iter();
            authors.extend(ours.filter(|author| theirs.binary_search(author).is_ok()));
        }
        authors.extend(readers::authors_of(txn, peer)?);
        authors.extend(subscriptions::at(txn, self.me, peer)?.into_iter().map(|it| it.0));
        Ok(authors.into_iter().map(Topic::public).collect())
    }

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> StoreResult<Access> {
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
            // Our own chains must also reach people who are not yet friends, or have ceased to be,
            // or no follow or unfollow would ever arrive. And anyone may send us back blocks that
            // we signed, since a profile restored from an old copy may not know who its friends
            // are.
            let is_delivering_leave = pending_unfollow::pending(txn, peer)?.is_some()
                && follow::has_ever_followed(txn, peer, self.me)?;
            let is_follower = follows(peer, self.me)?
                && !contact_settings::is_blocked(txn, peer)?
                && !followers::is_removed(txn, peer)?
                || readers::may_read(txn, self.me, (peer, author))?;
            let send = follows(self.me, peer)? || is_follower || is_delivering_leave;
            Access { send, receive: true, tell: send }
        } else if author == peer {
            // The same two exceptions as the peer sees them: we exchange the peer's own chains with
            // them, unless we have never followed them.
            Access::all_if(follow::has_ever_followed(txn, self.me, peer)?)
        } else {
            // One of us may be serving the author's followers, and the other be one of those.
            let send = readers::may_read(txn, self.me, (peer, author))?;
            let receive =
                follows(self.me, author)? && subscriptions::is_host_of(txn, peer, author)?;
            Access { send, receive, tell: send || receive }
        })
    }
}
