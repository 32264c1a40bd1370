//! Invites to groups that we have accepted, until we are members.

use serde::{Deserialize, Serialize};

use super::{GroupCode, Token};
use crate::context::Context;
use crate::id::{AgentId, SpaceId};
use crate::identity::Identity;
use crate::seal::Secret;
use crate::social;
use crate::store::{Bytes, Stored, Table, Tag, Txn};
use crate::view::SpaceKind;
use crate::wire::{Answer, Lapse};

const JOININGS: Table<SpaceId, Joining> = Table::new(Tag::Joinings);
const CONTEXT: &[u8] = b"joining";

#[derive(Serialize, Deserialize)]
pub(crate) struct Joining {
    pub(crate) token: Token,
    /// The admins whom the code named. Only they are shown the token.
    pub(crate) hosts: Vec<AgentId>,
    /// Why one of them has not let us in at once.
    pub(crate) lapse: Option<Lapse>,
    public: bool,
    sealed_name: Bytes,
}

impl Joining {
    pub(crate) fn kind(&self) -> SpaceKind {
        if self.public { SpaceKind::PublicGroup } else { SpaceKind::PrivateGroup }
    }

    pub(crate) fn name(&self, identity: &Identity) -> Stored<String> {
        let name = Secret::for_disk(identity).open_text(CONTEXT, &self.sealed_name);
        name.ok_or_else(|| Tag::Joinings.damaged())
    }
}

pub(crate) fn begin(cx: &mut Context<'_>, group: &GroupCode, token: Token, hosts: Vec<AgentId>) {
    let name = social::tidy_name(&group.name);
    let sealed_name = Secret::for_disk(&cx.identity).seal(cx.rng, CONTEXT, name.as_bytes());
    let joining = Joining { token, hosts, lapse: None, public: group.public, sealed_name };
    JOININGS.put(&mut cx.txn, &group.id, &joining);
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
