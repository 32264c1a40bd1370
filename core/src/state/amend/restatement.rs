//! Erasing the first text of a public message that has been edited.
//!
//! An edit has only the new words, so the rest of the message has to be kept. Its author *restates* it:
//! the same body without the text, in a block of its own. Everyone then erases the first body, and reads
//! the restatement in its place. Whoever has echoed the message restates that echo in the same way.

use super::deletion;
use crate::format::block::{Block, RawBlock, Strict};
use crate::format::body::message::MessageContent;
use crate::format::body::public::Body;
use crate::format::cbor;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, ChainId, Position, Space};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::sync::Origin;
use crate::lace::{self, Held, Slot, erasure};
use crate::state::lock_out::gate;
use crate::state::social::echo;
use crate::state::{self, Context, search};

fn of(block: &Block, body: &Body) -> Body {
    Body::Restate {
        device: block.header().chain.device,
        position: block.position(),
        body: cbor::encode(body).into(),
    }
}

/// The block that `restatement` is about.
pub(crate) fn subject(restatement: &Block) -> Option<(ChainId, Position)> {
    let Body::Restate { device, position, .. } = Body::of(restatement)? else { return None };
    Some((restatement.header().chain.topic.on(device), position))
}

/// What `block` says without its text. An echo takes the `restatement` of what it echoes.
fn without_text(block: &Block, restatement: Option<Box<RawBlock>>) -> Option<Body> {
    let blank = |content| MessageContent { text: String::new(), mentions: Vec::new(), ..content };
    Some(match Body::of(block)? {
        Body::Post { salt, content } => Body::Post { salt, content: blank(content) },
        Body::Say { salt, group, pass, content } => {
            Body::Say { salt, group, pass, content: blank(content) }
        }
        Body::Echo { salt, purpose, original, profile, .. } => {
            let original = RawBlock { body: None, ..*original }.into();
            Body::Echo { salt, purpose, original, profile, restatement: Some(restatement?) }
        }
        _ => return None,
    })
}

/// Whether `restatement` changes nothing in `whole` but the text. A field of a later version is not compared.
fn is_faithful(restatement: &Block, whole: &Block) -> Option<bool> {
    let said = Body::of(&whole.clone().restated_by(restatement.clone()))?;
    let inner = match &said {
        Body::Echo { original, restatement: inner, .. } => {
            let checked = verified((**original).clone(), inner.clone())?;
            // Echoes do not nest, so this goes no deeper.
            let echoed = echo::unwrap(whole)
                .filter(|it| !matches!(Body::of(it), Some(Body::Echo { .. })))?;
            is_faithful(checked.restatement()?, &echoed).filter(|is| *is)?;
            inner.clone()
        }
        _ => None,
    };
    Some(cbor::encode(&without_text(whole, inner)?) == cbor::encode(&said))
}

/// The block inside an echo, if its author has signed both it and any `restatement` of it.
pub(crate) fn verified(original: RawBlock, restatement: Option<Box<RawBlock>>) -> Option<Block> {
    let original = original.verify(&Strict).ok()?;
    let Some(restatement) = restatement else { return Some(original) };
    let restatement = restatement.verify(&Strict).ok()?;
    let is_of_it = subject(&restatement)? == (original.header().chain, original.position());
    is_of_it.then(|| original.restated_by(restatement))
}

/// The restatement to write for our own `message`, unless it has one.
pub(crate) fn of_own(message: &Block) -> Option<Body> {
    Some(of(message, &without_text(message, None)?)).filter(|_| message.restatement().is_none())
}

/// The restatements that `me` owes, of their echoes that still hold the first text of `message`. Each comes
/// with the space of its echo.
pub(crate) fn of_echoes(
    txn: &Txn<'_>,
    me: AgentId,
    message: &Block,
) -> StoreResult<Vec<(Space, Body)>> {
    let inner = erasure::restatement(txn, message.header().chain, message.position())?;
    let Some(inner) = inner.filter(|inner| inner.is_signed(&Strict)) else {
        return Ok(Vec::new());
    };
    let mut echoes = echo::own(txn, me, message.id())?;
    echoes.retain(|echo| {
        echo::unwrap(echo)
            .is_some_and(|it| it.body().is_some() && is_faithful(&inner, &it) == Some(true))
    });
    let restate = |echo: &Block| {
        let said = without_text(echo, Some(inner.raw().clone().into()))?;
        Some((echo.header().chain.topic.space, of(echo, &said)))
    };
    Ok(echoes.iter().filter_map(restate).collect())
}

/// Applies a verified `restatement`, which the block at `carrier` is or holds.
pub(crate) fn apply(cx: &mut Context<'_>, restatement: &Block, carrier: Slot) -> StoreResult<()> {
    let Some((chain, position)) = subject(restatement) else { return Ok(()) };
    if let Some(cause) = erasure::deleter_of(&cx.txn, position.id, Some(chain.topic))? {
        return deletion::erase(cx, carrier, cause);
    }
    let held = lace::find(&cx.txn, chain, position)?;
    let is_unfit = |Held { block, .. }: &Held| {
        !block.header().deletable
            || block.body().is_some() && is_faithful(restatement, block) != Some(true)
    };
    if held.as_ref().is_some_and(is_unfit)
        || erasure::restatement(&cx.txn, chain, position)?.is_some()
        || !gate::counts(&cx.txn, restatement)?
    {
        return Ok(());
    }
    erasure::set_restatement(&mut cx.txn, chain, position, restatement);
    erasure::stop_wanting(&mut cx.txn, chain, position)?;
    cx.effects.echoes.amended.insert((position.id, Some(chain.topic.author)));
    let Some(held) = held else { return Ok(()) };
    let mut restated = Held { block: held.block.clone().restated_by(restatement.clone()), ..held };
    if held.block.is_blank() {
        // It has come without its body, and arrives only now that it can be read.
        if !cx.effects.is_replay {
            lace::arrive_again(&mut cx.txn, &mut restated, cx.now.wall)?;
        }
        return state::apply(cx, &restated, Origin::Carried);
    }
    erasure::erase(&mut cx.txn, &held)?;
    search::outdate(&mut cx.txn, held.arrival.seq)?;
    cx.changes.extend([Subject::Messages, Subject::Erased]);
    match echo::unwrap(&restated.block).filter(|inner| inner.id() != position.id) {
        Some(inner) => inner.restatement().map_or(Ok(()), |inner| apply(cx, inner, held.slot)),
        None => Ok(()),
    }
}

/// Replaces the copy of `restatement` that its message is read with, since that has a wrong signature.
pub(crate) fn mend(cx: &mut Context<'_>, restatement: &Block) -> StoreResult<()> {
    if let Some((chain, position)) = subject(restatement)
        && erasure::restatement(&cx.txn, chain, position)?
            .is_some_and(|it| it.id() == restatement.id())
    {
        erasure::set_restatement(&mut cx.txn, chain, position, restatement);
        cx.effects.echoes.amended.insert((position.id, Some(chain.topic.author)));
    }
    Ok(())
}

/// Erases the restatement of a block that the delete at `cause` has erased.
pub(super) fn erase(
    cx: &mut Context<'_>,
    chain: ChainId,
    position: Position,
    cause: Slot,
) -> StoreResult<()> {
    let Some(restatement) = erasure::restatement(&cx.txn, chain, position)? else { return Ok(()) };
    erasure::remove_restatement(&mut cx.txn, chain, position);
    let held = lace::find(&cx.txn, restatement.header().chain, restatement.position())?;
    held.map_or(Ok(()), |held| deletion::erase(cx, held.slot, cause))
}

/// Prepares a store that is being made anew. It drops the restatements that a lock-out has voided, so
/// that the first bodies are wanted again.
pub(crate) fn review_all(cx: &mut Context<'_>) -> StoreResult<()> {
    for (chain, position, restatement) in erasure::all_restated(&cx.txn)? {
        match gate::counts(&cx.txn, &restatement)? {
            true => _ = erasure::stop_wanting(&mut cx.txn, chain, position)?,
            false => {
                erasure::remove_restatement(&mut cx.txn, chain, position);
                erasure::want_again(&mut cx.txn, chain, position)?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::block::Draft;
    use crate::format::body::public::Purpose;
    use crate::format::id::{DeviceId, Topic};
    use crate::format::time::Timestamp;
    use crate::testing::person;

    fn sign(body: &Body) -> Block {
        let chain = Topic::public(person(1).id()).on(DeviceId::from_bytes([1; 8]));
        let draft = Draft::first(chain, Timestamp::default(), cbor::encode(body).into());
        Block::sign(Draft { deletable: body.is_content(), ..draft }, &person(1))
    }

    #[test]
    fn an_echo_can_be_restated_but_not_an_echo_of_an_echo() {
        let content = MessageContent { text: "Plums".into(), ..MessageContent::default() };
        let mut whole = sign(&Body::Post { salt: Default::default(), content });
        let mut restatement = sign(&of_own(&whole).unwrap());
        let verdicts = [(); 2].map(|()| {
            whole = sign(&Body::Echo {
                salt: Default::default(),
                purpose: Purpose::Repost,
                original: whole.raw().clone().into(),
                profile: None,
                restatement: None,
            });
            let inner = Some(restatement.raw().clone().into());
            restatement = sign(&of(&whole, &without_text(&whole, inner).unwrap()));
            is_faithful(&restatement, &whole)
        });
        assert_eq!(verdicts, [Some(true), None]);
    }
}
