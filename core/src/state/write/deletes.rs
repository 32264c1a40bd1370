//! Deleting a message: for everyone, as its author or as an admin, or for ourselves alone.

use crate::format::block::Block;
use crate::format::body::amendment::Drops;
use crate::format::body::private::{Body, Erasure, Reason};
use crate::format::body::public;
use crate::format::changes::Subject;
use crate::format::error::{Error, NotAllowed};
use crate::format::id::BlockId;
use crate::format::limits;
use crate::lace::store::StoreResult;
use crate::lace::{self, erasure};
use crate::state::chat::Reader;
use crate::state::private::{Roster, content, late_deletes};
use crate::state::social::{echo, profile};
use crate::state::write::{self, groups, messages};
use crate::state::{Context, amend, index, notes};

/// Deletes a message for everyone, and returns the block that does so.
pub(crate) fn delete(cx: &mut Context<'_>, id: BlockId) -> Result<BlockId, Error> {
    let (txn, me) = (&cx.txn, cx.me);
    if let Some((_, chain, delete)) = erasure::condemned_with(txn, id.into())?
        && chain.topic.author == me
    {
        return Ok(lace::load(txn, delete)?.block.id());
    }
    let original = match Reader::of(cx).deleted(id.into())? {
        Some((_, delete)) if delete != id => return Ok(delete),
        // It is deleted for us alone, and the others still have it.
        Some(_) => hidden(cx, id)?.ok_or(Error::Deleted)?,
        None => messages::find(cx, id)?,
    };
    let (author, mut edits) = (original.author(), edits_of(cx, &original)?);
    let label = profile::label(txn, author)?;
    let refusal = NotAllowed::OnlyAuthorDeletes { author: label.clone() };
    let Some((space, key)) = content::key_of(txn, &original)? else {
        if author != me {
            return Err(refusal.into());
        }
        // Blocks beyond the limit are still erased, and are listed in a further delete.
        let echoes = echo::own(txn, me, id)?;
        let all = [Drops::place(&original)].into_iter().chain(edits.0);
        let drops = Drops(all.chain(echoes.iter().map(Drops::place)).take(limits::DROPS).collect());
        return Ok(write::public(cx, &public::Body::Delete { drops, cause: None }, cx.now.wall)?);
    };

    let reason = match Roster::load(txn, space)? {
        _ if author == me => Reason::Deleted,
        Some(roster) if roster.manages(me)? => {
            groups::writable(cx, space)?;
            Reason::ByAdmin { author, after: roster.heads()? }
        }
        Some(_) => return Err(NotAllowed::OnlyAuthorOrAdminDeletes { author: label }.into()),
        None => return Err(refusal.into()),
    };
    edits.0.truncate(limits::EDITS_IN_A_DELETE);
    let erasure = Erasure { message: Drops::place(&original), key, edits, reason };
    let delete = write::plain_block(cx, space, Body::Erasure(erasure))?;
    if author == me {
        late_deletes::keep(cx, space, delete.raw().clone())?;
    }
    Ok(delete.id())
}

/// The block of the message `id`, although it is not shown.
fn hidden(cx: &Context<'_>, id: BlockId) -> StoreResult<Option<Block>> {
    for carrier in index::carriers(&cx.txn, id)? {
        if let Some((block, _)) = Reader::of(cx).utterance(&carrier)?.filter(|it| it.0.id() == id) {
            return Ok(Some(block));
        }
    }
    Ok(None)
}

/// The edits of `message` that still have their text.
pub(super) fn edits_of(cx: &Context<'_>, message: &Block) -> StoreResult<Drops> {
    let read = |held| Reader::of(cx).any_amendment(held);
    let edits = amend::edits(&cx.txn, message.id(), message.author(), &read)?;
    let mut places: Vec<_> = edits.iter().map(|edit| Drops::place(&edit.block)).collect();
    places.dedup();
    places.truncate(limits::DROPS);
    Ok(Drops(places))
}

/// Takes a message, or its placeholder, out of its chat on all our devices. Its sealed block stays,
/// since other members may need it from us.
pub(crate) fn delete_for_me(cx: &mut Context<'_>, id: BlockId) -> Result<(), Error> {
    if Reader::of(cx).chat_of(id)?.is_none() && Reader::of(cx).deleted(id.into())?.is_none() {
        messages::find(cx, id)?;
        return Err(NotAllowed::DeletePostForMe.into());
    }
    cx.changes.note(Subject::Messages);
    Ok(notes::DELETED_FOR_ME.set(cx, &id, &true)?)
}
