//! Ceasing to hand something on: hiding a message, undoing a repost, and blocking its author.

use crate::format::block::Block;
use crate::format::body::amendment::{Amendment, Drops, Kind};
use crate::format::body::public::{Body, Purpose};
use crate::format::error::{Error, NotAllowed, Thing};
use crate::format::id::{AgentId, BlockId};
use crate::format::limits;
use crate::lace::store::StoreResult;
use crate::state::chat::Reader;
use crate::state::social::group::{self, Duty};
use crate::state::social::{self, contact_settings, echo, hiding};
use crate::state::write::{self, amendments, echoes};
use crate::state::{Context, amend, index};

/// Hides someone's message in a thread or a public group of ours for everyone, or shows it again.
pub(crate) fn hide(cx: &mut Context<'_>, id: BlockId, hides: bool) -> Result<BlockId, Error> {
    let mut carriers = index::carriers(&cx.txn, id)?.into_iter();
    let public = carriers.find_map(|it| social::utterance(&it.block).filter(|it| it.0.id() == id));
    let Some((message, _)) = public else {
        return Err(match Reader::of(cx).original(id)? {
            Some(_) => NotAllowed::HideElsewhere.into(),
            None => Error::NotFound { kind: Thing::Message, given: id.to_string() },
        });
    };
    if hiding::owner_over(&cx.txn, &message)? != Some(cx.me) {
        return Err(NotAllowed::HideElsewhere.into());
    }
    let was_hidden = hiding::is_hidden(&cx.txn, &message)?;
    let written = amendments::amend_unless_so(cx, &message, Amendment::Hide(hides))?;
    if hides {
        take_back(cx, &message)?;
    } else if was_hidden {
        echo_again(cx, &message)?;
    }
    Ok(written)
}

fn echo_again(cx: &mut Context<'_>, message: &Block) -> StoreResult<()> {
    if group::origin_of(message).is_some() {
        cx.effects.echoes.duties.push(Duty::Echo(message.header().chain, message.position()));
    } else if echo::has_passed_on(&cx.txn, message.id(), message.author())?
        && let Some(echo) = echo::body(&cx.txn, cx.rng, message, Purpose::Thread)?
    {
        echoes::write(cx, &echo, message.id())?;
    }
    Ok(())
}

/// Deletes our public echoes of `message` and of its edits, unless a quote needs them. Returns the first delete.
pub(super) fn take_back(cx: &mut Context<'_>, message: &Block) -> StoreResult<Option<BlockId>> {
    let (quotes, mut echoes): (Vec<_>, Vec<_>) = echo::published(&cx.txn, cx.me, message.id())?
        .into_iter()
        .partition(|(_, purpose)| *purpose == Purpose::Quote);
    if quotes.is_empty() {
        let read = |held| Ok(social::amendment(held));
        for edit in amend::edits(&cx.txn, message.id(), message.author(), &read)? {
            echoes.extend(echo::published(&cx.txn, cx.me, edit.block.id())?);
        }
    }
    delete_echoes(cx, echoes)
}

fn delete_echoes(
    cx: &mut Context<'_>,
    echoes: Vec<(Block, Purpose)>,
) -> StoreResult<Option<BlockId>> {
    let (mut places, mut first) =
        (Vec::from_iter(echoes.iter().map(|it| Drops::place(&it.0))), None);
    places.sort_unstable();
    places.dedup();
    for drops in places.chunks(limits::DROPS).map(|part| Drops(part.to_vec())) {
        first =
            first.or(Some(write::public(cx, &Body::Delete { drops, cause: None }, cx.now.wall)?));
    }
    Ok(first)
}

/// Hides the replies of `blocked` in our threads, and takes back all that we have echoed of theirs. What they
/// have written in a public group stays, since its members rely on the founder's echoes.
pub(super) fn disown(cx: &mut Context<'_>, blocked: AgentId) -> Result<(), Error> {
    let ids = echo::passed_on_of(&cx.txn, blocked)?;
    ids.iter().try_for_each(|id| hide_if_blocked(cx, *id))?;
    let mut echoes = Vec::new();
    for id in ids {
        for (echo, purpose) in echo::published(&cx.txn, cx.me, id)? {
            let is_for_a_group = match echo::unwrap(&echo).as_ref().and_then(Body::of) {
                Some(Body::Amend { target, .. }) => is_in_a_group(cx, target)?,
                _ => purpose == Purpose::Group,
            };
            echoes.extend((!is_for_a_group).then_some((echo, purpose)));
        }
    }
    Ok(delete_echoes(cx, echoes).map(drop)?)
}

/// Has the reactions and votes of `unblocked` passed on again, since they count here once more.
pub(super) fn own_again(cx: &mut Context<'_>, unblocked: AgentId) -> StoreResult<()> {
    for id in echo::passed_on_of(&cx.txn, unblocked)? {
        for kept in echo::own(&cx.txn, cx.me, id)? {
            if let Some(Body::Amend { target, .. }) =
                echo::unwrap(&kept).as_ref().and_then(Body::of)
            {
                cx.effects.echoes.amended.insert((target, Some(unblocked)));
            }
        }
    }
    Ok(())
}

fn is_in_a_group(cx: &Context<'_>, id: BlockId) -> StoreResult<bool> {
    let mut messages =
        index::carriers(&cx.txn, id)?.into_iter().filter_map(|it| echo::unwrap(&it.block));
    Ok(messages.any(|it| it.id() == id && group::origin_of(&it).is_some()))
}

/// Hides the reply `id` if it is in a thread of ours, its author is blocked, and we have not decided on it yet.
pub(super) fn hide_if_blocked(cx: &mut Context<'_>, id: BlockId) -> StoreResult<()> {
    if let Some(reply) = social::original(&cx.txn, id)?
        && contact_settings::is_blocked(&cx.txn, reply.author())?
        && hiding::owner_over(&cx.txn, &reply)? == Some(cx.me)
        && !(Reader::of(cx).amendments_of(&reply, Some(cx.me))?.iter())
            .any(|it| it.amendment.kind() == Kind::Hide)
    {
        let (salt, amendment) = (rand::RngExt::random(cx.rng), Amendment::Hide(true));
        write::public(cx, &Body::Amend { salt, target: id, amendment }, cx.now.wall)?;
    }
    Ok(())
}
