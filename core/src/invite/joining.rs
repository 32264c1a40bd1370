//! Invites to groups that we have accepted, until we are members.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{GroupCode, Token};
use crate::context::Context;
use crate::id::{AgentId, SpaceId};
use crate::identity::Identity;
use crate::seal::Secret;
use crate::store::{Bytes, Stored, Table, Tag, Txn};
use crate::view::SpaceKind;
use crate::wire::{Answer, Lapse};
use crate::{codec, social};

const JOININGS: Table<SpaceId, Joining> = Table::new(Tag::Joinings);
const CONTEXT: &[u8] = b"joining";

#[derive(Serialize, Deserialize)]
pub(crate) struct Joining {
    /// The admins whom the code named. Only they are shown the token.
    pub(crate) hosts: Vec<AgentId>,
    /// Why one of them has not let us in at once.
    pub(crate) lapse: Option<Lapse>,
    public: bool,
    /// The token and the group's name. With the token, a copy of the store could join.
    sealed: Bytes,
}

impl Joining {
    pub(crate) fn kind(&self) -> SpaceKind {
        if self.public { SpaceKind::PublicGroup } else { SpaceKind::PrivateGroup }
    }

    pub(crate) fn token_and_name(&self, identity: &Identity) -> Stored<(Token, String)> {
        let plain = Secret::for_disk(identity).open(CONTEXT, &self.sealed);
        plain.and_then(|plain| codec::decode(&plain)).ok_or_else(|| Tag::Joinings.damaged())
    }
}

pub(crate) fn begin(cx: &mut Context<'_>, group: &GroupCode, token: Token, hosts: Vec<AgentId>) {
    let plain = Zeroizing::new(codec::encode(&(token, social::tidy_name(&group.name))));
    let sealed = Secret::for_disk(&cx.identity).seal(cx.rng, CONTEXT, &plain);
    JOININGS.put(
        &mut cx.txn,
        &group.id,
        &Joining { hosts, lapse: None, public: group.public, sealed },
    );
}

pub(crate) fn get(txn: &Txn<'_>, space: SpaceId) -> Stored<Option<Joining>> {
    JOININGS.get(txn, &space)
}

pub(crate) fn all(txn: &Txn<'_>) -> Stored<Vec<(SpaceId, Joining)>> {
    JOININGS.scan(txn, ()).collect()
}

/// Notes a host's answer, and says whether it is news. One admin's not knowing the invite says
/// nothing against another's answer.
pub(crate) fn answered(
    txn: &mut Txn<'_>,
    host: AgentId,
    space: SpaceId,
    answer: Answer,
) -> Stored<bool> {
    let lapse = if let Answer::Waiting(lapse) = answer { Some(lapse) } else { None };
    let is_news = |joining: &Joining| {
        joining.hosts.contains(&host)
            && joining.lapse != lapse
            && (lapse != Some(Lapse::Unknown) || joining.lapse.is_none())
    };
    let Some(joining) = get(txn, space)?.filter(is_news) else { return Ok(false) };
    JOININGS.put(txn, &space, &Joining { lapse, ..joining });
    Ok(true)
}

pub(crate) fn end(txn: &mut Txn<'_>, space: SpaceId) {
    JOININGS.remove(txn, &space);
}
