//! What messages have in common, in the feed and in chats: how one is taken in, and how it is shown.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::amend::{self, Amended, Amendment, deletion};
use crate::block::Block;
use crate::context::Context;
use crate::files::ledger::{self, Holder, Source};
use crate::files::{Enclosure, FileRef};
use crate::id::{AgentId, BlockId};
use crate::lace::{Arrival, Held};
use crate::social::{self, profile, regard};
use crate::store::{Stored, Txn};
use crate::text::{self, Words};
use crate::view::{self, Attachment, Happening, Reaction, SpaceKind, SpaceRef, Target};
use crate::{Settings, notifications};

/// The files of an older message are fetched when it is looked at.
const RECENT: Duration = ledger::PATIENCE;

/// What a block says.
pub(crate) enum Said {
    Message {
        parent: Option<BlockId>,
        words: Words,
    },
    /// With the message that it amends.
    Amendment(BlockId, Amendment),
    /// With whom it happened to.
    Notice(Happening, Option<AgentId>),
}

impl Said {
    pub(crate) fn into_amended(self, carrier: Held, block: Block) -> Option<Amended> {
        let Self::Amendment(target, amendment) = self else { return None };
        Some(Amended { carrier, block, target, amendment })
    }
}

/// Takes in a message that `carrier` is or echoes. It `concerns_others` if it answers or reposts.
pub(crate) fn take(
    cx: &mut Context<'_>,
    carrier: &Held,
    original: &Block,
    words: &Words,
    concerns_others: bool,
) -> Stored<()> {
    if concerns_others || !words.mentions.is_empty() {
        notifications::consider(cx, carrier)?;
    }
    if words.attachments.is_empty() {
        return Ok(());
    }
    let via = carrier.block.header().chain.topic;
    let files: Vec<_> = words.attachments.iter().flat_map(Enclosure::files).collect();
    ledger::claim(cx, Holder::Block(carrier.slot), via, &files)?;
    if carrier.arrival.date + RECENT < cx.now.wall
        || regard::is_blocked(&cx.txn, original.author())?
    {
        return Ok(());
    }
    let most = u64::from(Settings::load(&cx.txn)?.auto_download) << 20;
    let wanted = |enclosure: &Enclosure| -> [Option<FileRef>; 2] {
        [
            enclosure.thumbnail.map(|small| small.file),
            Some(enclosure.file).filter(|file| file.size <= most),
        ]
    };
    let mut wanted = words.attachments.iter().flat_map(wanted).flatten();
    wanted.try_for_each(|file| ledger::want(cx, file.id, Source { bytes: file.stored_size(), via }))
}

/// Takes in an edit or a reaction, and says whether its message may still be there.
pub(crate) fn take_amendment(cx: &mut Context<'_>, amended: &Amended) -> Stored<bool> {
    let edited = amended.amendment.is_edit().then_some(amended.target);
    if let Some(cause) = deletion::cause(&cx.txn, &amended.block, edited)? {
        return deletion::erase(cx, amended.carrier.slot, cause).map(|()| false);
    }
    amend::file(&mut cx.txn, amended)?;
    cx.changes.messages = true;
    notifications::consider(cx, &amended.carrier).map(|()| true)
}

/// `words` as the edit among `amendments` has left them.
pub(crate) fn current(words: &Words, amendments: &[Amended]) -> Words {
    let edit = amendments.iter().find_map(|amended| match &amended.amendment {
        Amendment::Edit(edit) => Some(edit),
        Amendment::Reaction(_) => None,
    });
    Words { attachments: words.attachments.clone(), ..edit.unwrap_or(words).clone() }
}

/// `block` as a post that nothing answers: what a message of any kind starts from.
pub(crate) fn view(
    txn: &Txn<'_>,
    me: AgentId,
    (block, arrival): (&Block, &Arrival),
    words: &Words,
    amendments: &[Amended],
) -> Stored<view::Message> {
    let (author, words) = (block.author(), current(words, amendments));
    let (profile, marks) = (profile::get(txn, author)?, words.marks());
    let (mut tags, mut mentions, mut links) = (Vec::new(), Vec::new(), Vec::new());
    for mark in &marks {
        match &mark.target {
            Target::Tag(tag) => tags.push(tag.clone()),
            Target::Link(_) => links.push(words.text[mark.start..mark.end].to_owned()),
            Target::Mention(agent) => {
                mentions.extend((!mentions.contains(agent)).then_some(*agent))
            }
        }
    }
    let reacted = reactions(txn, me, amendments)?;
    let mut reactions = BTreeMap::new();
    reacted.iter().for_each(|reaction| *reactions.entry(reaction.emoji.clone()).or_default() += 1);
    Ok(view::Message {
        id: block.id(),
        seq: arrival.seq,
        space: SpaceRef { kind: SpaceKind::Feed, id: None },
        author,
        label: social::label(txn, author, profile.shown_name())?,
        name: profile.shown_name().into(),
        picture: profile.shown_picture(txn)?,
        mine: author == me,
        time: arrival.date,
        received: arrival.received,
        parent: None,
        parent_label: None,
        parent_text: None,
        parent_deleted: false,
        responses: 0,
        echoed_by: Vec::new(),
        echoed_by_labels: Vec::new(),
        edited: amendments.iter().any(|amended| amended.amendment.is_edit()),
        tags,
        mentions,
        links,
        marks,
        reactions,
        reacted,
        attachments: words
            .attachments
            .into_iter()
            .map(|it| attachment(txn, me, it))
            .collect::<Stored<_>>()?,
        text: words.text,
        delivery: None,
    })
}

/// Each emoji is spelt as the first to use it did.
fn reactions(txn: &Txn<'_>, me: AgentId, amendments: &[Amended]) -> Stored<Vec<Reaction>> {
    let (mut reactions, mut spellings) = (Vec::new(), BTreeMap::new());
    for Amended { block, amendment, .. } in amendments {
        if let (Amendment::Reaction(emoji), by) = (amendment, block.author())
            && !emoji.is_empty()
            && !regard::is_blocked(txn, by)?
        {
            let emoji = (*spellings.entry(text::canonical_emoji(emoji)).or_insert(emoji)).clone();
            reactions.push(Reaction { emoji, by, label: profile::label(txn, by)?, mine: by == me });
        }
    }
    Ok(reactions)
}

fn attachment(txn: &Txn<'_>, me: AgentId, enclosure: Enclosure) -> Stored<Attachment> {
    let Enclosure { file, name, alt, thumbnail } = enclosure;
    let thumbnail = thumbnail.map(|thumbnail| -> Stored<_> {
        let (id, (width, height)) = (thumbnail.file.id, thumbnail.size);
        Ok(view::Thumbnail { id, width, height, progress: ledger::progress(txn, me, id)? })
    });
    Ok(Attachment {
        id: file.id,
        name,
        size: file.size,
        alt,
        thumbnail: thumbnail.transpose()?,
        progress: ledger::progress(txn, me, file.id)?,
    })
}
