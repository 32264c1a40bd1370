//! Group invites that we have accepted, kept until we become members.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::format::codec;
use crate::format::id::{AgentId, SpaceId};
use crate::format::identity::Identity;
use crate::format::invite::{GroupCode, Token};
use crate::format::seal::Secret;
use crate::format::time::Timestamp;
use crate::format::view::SpaceKind;
use crate::format::wire::{Answer, Lapse};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::{Context, social};

const JOININGS: Table<SpaceId, Joining> = Table::new(Tag::Joinings);
const CONTEXT: &[u8] = b"joining";

#[derive(Serialize, Deserialize)]
pub(crate) struct Joining {
    /// The admins whom the code named. Only they are shown the token.
    pub(crate) hosts: Vec<AgentId>,
    /// Why a host did not admit us at once, if one has said so.
    pub(crate) lapse: Option<Lapse>,
    public: bool,
    /// The token and the group's name. They are sealed because anyone with a copy of the store
    /// could otherwise use the token to join.
    sealed: Bytes,
}

impl Joining {
    pub(crate) fn kind(&self) -> SpaceKind {
        if self.public { SpaceKind::PublicGroup } else { SpaceKind::PrivateGroup }
    }

    pub(crate) fn token_and_name(&self, identity: &Identity) -> StoreResult<(Token, String)> {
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

pub(crate) fn get(txn: &Txn<'_>, space: SpaceId) -> StoreResult<Option<Joining>> {
    JOININGS.get(txn, &space)
}

pub(crate) fn all(txn: &Txn<'_>) -> StoreResult<Vec<(SpaceId, Joining)>> {
    JOININGS.scan(txn, ()).collect()
}

/// Records a host's answer, and returns whether anything changed. An answer that the invite is
/// unknown never replaces another reason, since a different admin may know the invite.
pub(crate) fn answered(
    txn: &mut Txn<'_>,
    host: AgentId,
    space: SpaceId,
    answer: Answer,
) -> StoreResult<bool> {
    let lapse = if let Answer::Waiting(lapse) = answer { Some(lapse) } else { None };
    let is_update = |joining: &Joining| {
        joining.hosts.contains(&host)
            && joining.lapse != lapse
            && (lapse != Some(Lapse::Unknown) || joining.lapse.is_none())
    };
    let Some(joining) = get(txn, space)?.filter(is_update) else { return Ok(false) };
    JOININGS.put(txn, &space, &Joining { lapse, ..joining });
    Ok(true)
}

pub(crate) fn end(txn: &mut Txn<'_>, space: SpaceId) {
    JOININGS.remove(txn, &space);
}

/// People whose reply code we have accepted, and until when we dial them to hear their request.
const EXPECTED: Table<AgentId, Timestamp> = Table::new(Tag::Expected);

pub(crate) fn expect(txn: &mut Txn<'_>, agent: AgentId, until: Timestamp) {
    EXPECTED.put(txn, &agent, &until);
}

pub(crate) fn stop_expecting(txn: &mut Txn<'_>, agent: AgentId) -> StoreResult<()> {
    if EXPECTED.contains(txn, &agent)? {
        EXPECTED.remove(txn, &agent);
    }
    Ok(())
}

/// The people whose request to join a group of ours is still expected.
pub(crate) fn expected(cx: &Context<'_>) -> StoreResult<Vec<AgentId>> {
    let all: Vec<_> = EXPECTED.scan(&cx.txn, ()).collect::<StoreResult<_>>()?;
    Ok(all.into_iter().filter(|(_, until)| cx.now.wall < *until).map(|(agent, _)| agent).collect())
}
