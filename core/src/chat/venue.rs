//! What kind of chat an id stands for, who is in it, and whether we may write there.

use crate::id::{AgentId, SpaceId};
use crate::invite::introduction;
use crate::private::{Roster, Standing, direct};
use crate::social::follow;
use crate::social::group::PublicGroup;
use crate::store::{Stored, Txn};
use crate::view::{ChatState, Role};

pub(crate) enum Venue<'t> {
    Direct(AgentId),
    Private(Roster<'t>),
    Public(PublicGroup),
}

impl<'t> Venue<'t> {
    pub(crate) fn load(txn: &'t Txn<'t>, space: SpaceId) -> Stored<Option<Self>> {
        if let Some(partner) = direct::partner(txn, space)? {
            return Ok(Some(Self::Direct(partner)));
        }
        match Roster::load(txn, space)? {
            Some(roster) => Ok(Some(Self::Private(roster))),
            None => Ok(PublicGroup::load(txn, space)?.map(Self::Public)),
        }
    }

    /// Where someone stands with the group. Nobody has a standing in a direct chat.
    pub(crate) fn standing(&self, txn: &Txn<'_>, agent: AgentId) -> Stored<Standing> {
        match self {
            Self::Direct(_) => Ok(Standing::Outside),
            Self::Private(roster) => roster.standing(agent),
            Self::Public(group) => group.standing(txn, agent),
        }
    }

    pub(crate) fn members(&self, txn: &Txn<'_>, me: AgentId) -> Stored<Vec<(AgentId, Role)>> {
        match self {
            Self::Direct(partner) => Ok(vec![(me, Role::Member), (*partner, Role::Member)]),
            Self::Private(roster) => roster.members(),
            Self::Public(group) => group.members(txn),
        }
    }

    pub(crate) fn size(&self, txn: &Txn<'_>, me: AgentId) -> Stored<usize> {
        match self {
            Self::Private(roster) => Ok(roster.size()),
            _ => Ok(self.members(txn, me)?.len()),
        }
    }

    pub(crate) fn state(&self, txn: &Txn<'_>, me: AgentId) -> Stored<ChatState> {
        let open_if = |is_open| if is_open { ChatState::Open } else { ChatState::NotFriends };
        Ok(match (self, self.standing(txn, me)?) {
            (Self::Direct(partner), _) => {
                // What is written just after accepting an invite waits for the friendship.
                let introduction = introduction::get(txn, *partner)?;
                let is_nearly = introduction.is_some_and(|knock| knock.lapse().is_none());
                open_if(is_nearly || follow::are_friends(txn, me, *partner)?)
            }
            (Self::Public(group), Standing::In(_)) => {
                open_if(follow::are_friends(txn, me, group.founder())?)
            }
            (_, Standing::In(_)) => ChatState::Open,
            (_, Standing::Left) => ChatState::Left,
            (_, Standing::Removed) => ChatState::Removed,
            (_, Standing::Outside) => ChatState::Reading,
        })
    }
}
