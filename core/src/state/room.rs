//! Adding up the room that blocks and files take, and choosing the files that can go.

use std::collections::{BTreeMap, BTreeSet};

use crate::format::id::{AgentId, FileId, Space, Topic};
use crate::format::view::{Among, Room};
use crate::lace::Chain;
use crate::lace::store::{StoreResult, Txn};
use crate::state::files::{self, Holder};

/// A file of up to this size is never dropped. Most are thumbnails, without which a chat looks broken.
const SMALL_BYTES: u64 = 64 << 10;

/// A file that is here whole.
struct Kept {
    id: FileId,
    bytes: u64,
    topics: BTreeSet<Topic>,
    /// Whether only other people's messages need it. Our own files stay, so that someone always has them.
    is_droppable: bool,
}

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) total: Room,
    pub(crate) spaces: BTreeMap<Space, Room>,
    pub(crate) authors: BTreeMap<AgentId, Room>,
}

impl Tally {
    pub(crate) fn of(txn: &Txn<'_>, me: AgentId) -> StoreResult<Self> {
        let mut tally = Self::default();
        for chain in Chain::all(txn) {
            let chain = chain?;
            tally.add(&[chain.id().topic].into(), |room| room.messages += chain.bytes);
        }
        for Kept { bytes, topics, is_droppable, .. } in kept(txn, me)? {
            tally.add(&topics, |room| {
                room.files += bytes;
                room.droppable += if is_droppable { bytes } else { 0 };
            });
        }
        Ok(tally)
    }

    /// Counts something once in all, and once for each space and each author among `topics`.
    fn add(&mut self, topics: &BTreeSet<Topic>, count: impl Fn(&mut Room)) {
        count(&mut self.total);
        let space =
            |topic: &Topic| if topic.space.is_sealed() { topic.space } else { Space::Public };
        for space in BTreeSet::from_iter(topics.iter().map(space)) {
            count(self.spaces.entry(space).or_default());
        }
        for author in BTreeSet::from_iter(topics.iter().map(|topic| topic.author)) {
            count(self.authors.entry(author).or_default());
        }
    }
}

/// The files `among` these that can be dropped, each with the topics that name it.
pub(crate) fn droppable(
    txn: &Txn<'_>,
    me: AgentId,
    among: Among,
) -> StoreResult<Vec<(FileId, BTreeSet<Topic>)>> {
    let is_meant = |topic: &Topic| match among {
        Among::All => true,
        Among::Posts => !topic.space.is_sealed(),
        Among::Chat(chat) => topic.space == Space::Private(chat),
        Among::Person(author) => topic.author == author,
    };
    let meant =
        kept(txn, me)?.into_iter().filter(|it| it.is_droppable && it.topics.iter().any(is_meant));
    Ok(meant.map(|it| (it.id, it.topics)).collect())
}

/// Whether the file `id` is here, and can be dropped.
pub(crate) fn is_droppable(txn: &Txn<'_>, me: AgentId, id: FileId) -> StoreResult<bool> {
    Ok(files::is_whole(txn, id)? && describe(txn, me, id)?.is_droppable)
}

fn kept(txn: &Txn<'_>, me: AgentId) -> StoreResult<Vec<Kept>> {
    files::all_whole(txn)?.into_iter().map(|id| describe(txn, me, id)).collect()
}

fn describe(txn: &Txn<'_>, me: AgentId, id: FileId) -> StoreResult<Kept> {
    let (claims, wants) = (files::claims(txn, id)?, files::wants_of(txn, id)?);
    let sources =
        claims.iter().map(|(_, source)| source).chain(wants.iter().map(|(_, want)| &want.source));
    let bytes = sources.map(|source| source.bytes).max().unwrap_or(0);
    let is_droppable = bytes > SMALL_BYTES
        && wants.is_empty()
        && claims
            .iter()
            .all(|(holder, source)| matches!(holder, Holder::Block(_)) && source.via.author != me);
    Ok(Kept {
        id,
        bytes,
        topics: claims.iter().map(|(_, source)| source.via).collect(),
        is_droppable,
    })
}
