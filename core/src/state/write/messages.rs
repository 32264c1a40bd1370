//! Writing, editing and reacting, each in the place where the message is.

use rand::RngExt;

use crate::format::block::Block;
use crate::format::body::amendment::{Amendment, Drops};
use crate::format::body::message::MessageContent;
use crate::format::body::private::{self, Content, Erasure, Reason};
use crate::format::body::public::Body;
use crate::format::error::{self, Error, Invalid, NotAllowed, Thing};
use crate::format::file::AttachedFile;
use crate::format::id::{AgentId, BlockId, Space, SpaceId};
use crate::format::limits;
use crate::format::text::{self, Composition, mentions};
use crate::format::view::DraftOf;
use crate::lace;
use crate::lace::store::StoreResult;
use crate::state::amend::restatement;
use crate::state::chat::{self, ChatKind, Reader};
use crate::state::message::{self, Payload};
use crate::state::private::{content, details, expiry, keys};
use crate::state::social::echo::{self, Repost};
use crate::state::social::group::{self, PublicGroup};
use crate::state::social::profile;
use crate::state::write::{self, deletes, echoes, groups, own_profile};
use crate::state::{Context, drafts, files};

pub(crate) fn post(
    cx: &mut Context<'_>,
    parent: Option<BlockId>,
    posts: Vec<Composition>,
) -> Result<Vec<BlockId>, Error> {
    posts.iter().try_for_each(Composition::check)?;
    let answered = parent.map(|parent| find(cx, parent)).transpose()?.map(|it| it.author());
    let mut ids = Vec::new();
    for post in posts {
        let content = MessageContent { parent, ..compose(cx, post, None, answered)? };
        let body = Body::Post { salt: cx.rng.random(), content };
        ids.push(write::public(cx, &body, cx.now.wall)?);
    }
    Ok(ids)
}

pub(crate) fn respond(
    cx: &mut Context<'_>,
    parent: BlockId,
    message: Composition,
) -> Result<Vec<BlockId>, Error> {
    match Reader::of(cx).chat_of(parent)? {
        Some(chat) => Ok(vec![send(cx, chat, Some(parent), message)?]),
        None => post(cx, Some(parent), vec![message]),
    }
}

pub(crate) fn save_draft(
    cx: &mut Context<'_>,
    of: DraftOf,
    message: &Composition,
    quote: Option<BlockId>,
) -> StoreResult<()> {
    if drafts::save(cx, of, message, quote)? {
        files::mark_whole(
            cx,
            message.attachments.iter().flat_map(AttachedFile::files).map(|it| it.id),
        )?;
    }
    Ok(())
}

pub(crate) fn send_draft(
    cx: &mut Context<'_>,
    of: DraftOf,
    message: Composition,
    quote: Option<BlockId>,
) -> Result<Vec<BlockId>, Error> {
    let written = match of {
        DraftOf::Post => post(cx, None, vec![message])?,
        DraftOf::Response(parent) => respond(cx, parent, message)?,
        DraftOf::Chat(chat) => vec![send(cx, chat, quote, message)?],
    };
    // The sent message has claimed the draft's files, so clearing the draft does not erase them.
    drafts::save(cx, of, &Composition::default(), None)?;
    Ok(written)
}

pub(crate) fn send(
    cx: &mut Context<'_>,
    space: SpaceId,
    parent: Option<BlockId>,
    message: Composition,
) -> Result<BlockId, Error> {
    message.check()?;
    if let Some(parent) = parent {
        let here = Reader::of(cx).chat_of(parent)?.filter(|chat| *chat == space);
        error::only(here, Thing::Message, &parent.to_string())?;
    }
    let ChatKind::Public(PublicGroup { origin: group, .. }) = groups::open_to_messages(cx, space)?
    else {
        if message.attachments.iter().flat_map(AttachedFile::files).any(|file| file.key.is_none()) {
            return Err(Invalid::UnsealedFile.into());
        }
        let content = MessageContent { parent, ..compose(cx, message, Some(space), None)? };
        join_and_share_profile(cx, space)?;
        let said = (&Content::Message(content), details::timer(&cx.txn, &cx.identity, space)?);
        return Ok(write::sealed_with(cx, (space, None), said, cx.now.wall)?);
    };
    let pass = group::pass(&cx.txn, group, cx.me)?;
    let content = MessageContent { parent, ..compose(cx, message, Some(space), None)? };
    let body = Body::Say { salt: cx.rng.random(), group, pass, content };
    Ok(write::public(cx, &body, chat::next_time(&cx.txn, space, cx.now.wall)?)?)
}

fn join_and_share_profile(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<()> {
    write::join(cx, space)?;
    own_profile::share_with_group(cx, space, true)
}

/// Turns a checked composition into a message's content: resolves its mentions, and records that
/// its files are held.
fn compose(
    cx: &mut Context<'_>,
    message: Composition,
    chat: Option<SpaceId>,
    answered: Option<AgentId>,
) -> StoreResult<MessageContent> {
    let Composition { text, attachments } = message;
    files::mark_whole(cx, attachments.iter().flat_map(AttachedFile::files).map(|file| file.id))?;
    let mentions = match text.contains(mentions::SIGNS) {
        true => Reader::of(cx).directory(chat, answered)?.mentions_in(&text),
        false => Vec::new(),
    };
    Ok(MessageContent { text, mentions, attachments, ..Default::default() })
}

pub(crate) fn repost(cx: &mut Context<'_>, id: BlockId) -> Result<BlockId, Error> {
    if Reader::of(cx).chat_of(id)?.is_some() {
        return Err(NotAllowed::RepostFromChat.into());
    }
    match echo::repost(&cx.txn, cx.rng, cx.me, id)? {
        Repost::Done(echo) => Ok(echo),
        Repost::Write(body) => Ok(echoes::write(cx, &body, id)?),
    }
}

/// Takes our repost back, and returns the delete, if one was needed.
pub(crate) fn undo_repost(cx: &mut Context<'_>, id: BlockId) -> Result<Option<BlockId>, Error> {
    let reposts = echo::own(&cx.txn, cx.me, &find(cx, id)?, true)?;
    if reposts.is_empty() {
        return Ok(None);
    }
    let drops = Drops(reposts.iter().map(Drops::place).take(limits::DROPS).collect());
    Ok(Some(write::public(cx, &Body::Delete { drops, cause: None }, cx.now.wall)?))
}

pub(crate) fn edit(cx: &mut Context<'_>, id: BlockId, text: String) -> Result<BlockId, Error> {
    let (original, chat) = (find(cx, id)?, Reader::of(cx).chat_of(id)?);
    if original.author() != cx.me {
        let author = profile::label(&cx.txn, original.author())?;
        return Err(NotAllowed::OnlyAuthorEdits { author }.into());
    }
    let Some(Payload::Message(content)) = Reader::of(cx).payload_of(&original)? else {
        return Err(Error::NotFound { kind: Thing::Message, given: id.to_string() });
    };
    let earlier = Reader::of(cx).amendments_of(&original, Some(cx.me))?;
    Composition::new(&*text, content.attachments.clone()).check()?;
    if message::current(&content, &earlier).text == text {
        return Ok(earlier.iter().find(|it| it.amendment.is_edit()).map_or(id, |it| it.block.id()));
    }
    let answered =
        content.parent.map(|parent| Reader::of(cx).original(parent)).transpose()?.flatten();
    if let Some(chat) = chat {
        groups::open_to_messages(cx, chat)?;
    }
    let words = compose(cx, text.into(), chat, answered.map(|parent| parent.author()))?;
    // Everything before the edit is erased.
    let edits = deletes::edits_of(cx, &original)?;
    let Some((space, key)) = content::key_of(&cx.txn, &original)? else {
        let edit = amend(cx, &original, Amendment::Edit(words))?;
        let first = restatement::of_own(&lace::erasure::as_restated(&cx.txn, original)?);
        let later = (!edits.0.is_empty()).then_some(Body::Delete { drops: edits, cause: None });
        for erasure in first.into_iter().chain(later) {
            write::public(cx, &erasure, cx.now.wall)?;
        }
        return Ok(edit);
    };
    // In a private space the edit is the whole message.
    let whole = MessageContent {
        text: words.text,
        mentions: words.mentions,
        ..message::current(&content, &earlier)
    };
    let edit = amend(cx, &original, Amendment::Edit(whole))?;
    let erasure = Erasure { message: Drops::place(&original), key, edits, reason: Reason::Edited };
    write::plain(cx, space, private::Body::Erasure(erasure))?;
    Ok(edit)
}

/// Sets our reaction to a message, replacing any earlier one. `None` removes it.
pub(crate) fn react(
    cx: &mut Context<'_>,
    id: BlockId,
    emoji: Option<&str>,
) -> Result<BlockId, Error> {
    let (original, emoji) = (find(cx, id)?, emoji.map_or(Ok(""), text::check_emoji)?);
    let earlier = Reader::of(cx).amendments_of(&original, Some(cx.me))?;
    let standing = earlier.iter().find_map(|amended| match &amended.amendment {
        Amendment::Reaction(emoji) => Some((&**emoji, amended.block.id())),
        Amendment::Edit(_) => None,
    });
    match standing.unwrap_or(("", id)) {
        (same, by) if text::canonical_emoji(same) == text::canonical_emoji(emoji) => Ok(by),
        _ => amend(cx, &original, Amendment::Reaction(emoji.into())),
    }
}

fn amend(cx: &mut Context<'_>, original: &Block, amendment: Amendment) -> Result<BlockId, Error> {
    let target = original.id();
    if let Some(chat) = Reader::of(cx).chat_of(target)? {
        groups::writable(cx, chat)?;
    }
    // The new amendment must win, even if the clock has stepped back since the one that it
    // replaces.
    let earlier = Reader::of(cx).amendments_of(original, Some(cx.me))?;
    let times = earlier.iter().map(|amended| amended.block.header().time.just_after());
    let time = times.fold(cx.now.wall, Ord::max);
    Ok(match original.header().chain.topic.space {
        Space::Public => {
            let salt = cx.rng.random();
            write::public(cx, &Body::Amend { salt, target, amendment }, time)?
        }
        Space::Private(space) => {
            let key = match content::key_of(&cx.txn, original)? {
                Some((_, key)) if amendment.is_edit() => {
                    keys::get(&cx.txn, &cx.identity, space, key)?
                }
                _ => None,
            };
            join_and_share_profile(cx, space)?;
            let said = Content::Amendment(target, amendment);
            let lifetime = time_left(cx, original)?;
            write::sealed_with(cx, (space, key.as_ref()), (&said, lifetime), time)?
        }
    })
}

/// The lifetime for an amendment of `message`, if that disappears. It is rounded up, so that the message
/// is never shown without its edit.
fn time_left(cx: &Context<'_>, message: &Block) -> StoreResult<Option<u32>> {
    let Some(held) = lace::find(&cx.txn, message.header().chain, message.position())? else {
        return Ok(None);
    };
    let left = expiry::deadline(&cx.txn, &held)?.map(|at| at.since(cx.now.wall).as_secs() + 1);
    Ok(left.map(|seconds| u32::try_from(seconds).unwrap_or(u32::MAX)))
}

pub(super) fn find(cx: &Context<'_>, id: BlockId) -> Result<Block, Error> {
    error::only(Reader::of(cx).original(id)?, Thing::Message, &id.to_string())
}
