//! Follow links on the wire: asking to read, letting readers in, and having them take turns.
//!
//! A reader stays a stranger to every other feature, and so gets no address, mail or third person's chain.

use std::time::Duration;

use crate::format::changes::Subject;
use crate::format::error::Error;
use crate::format::id::{AgentId, Topic};
use crate::format::invite::{Code, CodeError, FollowCode, Token};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{Frame, ReaderFrame};
use crate::lace::store::StoreResult;
use crate::peers::dialling::Dialling;
use crate::peers::links::{Links, Sender};
use crate::peers::relations;
use crate::state::contacts::address_book;
use crate::state::lock_out::roots::{self, Basis};
use crate::state::readers::subscriptions::{self, Subscription};
use crate::state::readers::{self, follow_links};
use crate::state::settings::Settings;
use crate::state::social::{follow, profile};
use crate::state::write::people;
use crate::state::{Context, Effect, addressed, notes};

/// How long a reader keeps their link at least, while others wait.
const TURN: Duration = Duration::from_secs(10);
/// A rest is this long, and longer by [`REST_PER_READER`] for each reader who has no link. So handshakes come at
/// a bounded rate, however many readers there are.
const SHORTEST_REST: Duration = Duration::from_secs(30);
const REST_PER_READER: Duration = Duration::from_millis(250);
const LONGEST_REST: Duration = Duration::from_secs(60 * 60);
/// How long someone who has been turned away waits before asking again.
const AFTER_A_REFUSAL: Duration = Duration::from_secs(5 * 60);

/// Follows the maker of the follow link `code`.
pub(crate) fn accept(cx: &mut Context<'_>, code: &Code, follow: FollowCode) -> Result<(), Error> {
    let (author, token) = (code.agent, code.token.ok_or(CodeError::Altered)?);
    code.root.map_or(Ok(()), |root| roots::learn(cx, author, root, Basis::Invited))?;
    profile::introduce(&mut cx.txn, author, &code.name)?;
    people::set_following(cx, author, true)?;
    let host = follow.via.unwrap_or(author);
    if host != cx.me {
        address_book::remember(&mut cx.txn, host, &code.addresses)?;
        let addresses = code.addresses.iter().take(limits::ADDRESSES).cloned().collect();
        notes::SUBSCRIPTION.set(cx, &author, &Some(Subscription { token, host, addresses }))?;
    }
    cx.effects.queue.push_back(Effect::Subscribed(author));
    Ok(addressed::tell_of_follow(cx, author)?)
}

/// Asks for the posts of `author`, if we follow them by a link, and dials whoever serves them.
pub(crate) fn subscribed(
    cx: &mut Context<'_>,
    links: &Links,
    dialling: &mut Dialling,
    author: AgentId,
) -> StoreResult<()> {
    let Some(Subscription { host, .. }) = subscriptions::get(&cx.txn, author)? else {
        return Ok(());
    };
    cx.effects.review(Some(host), Some(Topic::public(author)));
    dialling.dialer.try_now(cx.now.uptime, host);
    links.established_with(host).map_or(Ok(()), |(link, _)| ask(cx, link, host))
}

/// Says what a new link with `peer` calls for: whom we read by way of them, and whom they are to serve for us.
pub(crate) fn greet(cx: &mut Context<'_>, link: LinkId, peer: AgentId) -> StoreResult<()> {
    ask(cx, link, peer)?;
    if follow::are_friends(&cx.txn, cx.me, peer)?
        && let Some(hosting) = follow_links::hosting(cx, peer)?
    {
        cx.tell(link, Frame::Reader(ReaderFrame::Hosting(hosting)));
    }
    Ok(())
}

fn ask(cx: &mut Context<'_>, link: LinkId, host: AgentId) -> StoreResult<()> {
    for (author, token) in subscriptions::at(&cx.txn, cx.me, host)? {
        cx.tell(link, Frame::Reader(ReaderFrame::Asks(author, token)));
    }
    Ok(())
}

/// Tells our hosts that our follow links have changed, or whether `follower` may read us.
pub(crate) fn changed(
    cx: &mut Context<'_>,
    links: &Links,
    follower: Option<AgentId>,
) -> StoreResult<()> {
    for host in follow_links::all(&cx.txn)?.into_iter().filter_map(|link| link.via) {
        for (link, _) in links.with(host).filter(|(_, link)| link.is_established()) {
            greet(cx, link, host)?;
        }
    }
    let Some(follower) = follower else { return Ok(()) };
    cx.effects.review(Some(follower), None);
    links.with(follower).try_for_each(|(link, _)| tell_of_bars(cx, link, follower))
}

/// Handles a follow or unfollow between us and `other`. A friend needs no place among the readers, and their
/// own readers are served only while they are one.
pub(crate) fn friendship_changed(
    cx: &mut Context<'_>,
    links: &mut Links,
    other: AgentId,
) -> StoreResult<()> {
    for id in Vec::from_iter(links.with(other).map(|(id, _)| id)) {
        links.get_mut(id).into_iter().for_each(|link| link.is_reader = false);
    }
    if readers::has_named_us(&cx.txn, other)? { review(cx, links) } else { Ok(()) }
}

/// Looks again at who may read what, since we may have begun or ceased to serve someone's followers.
pub(crate) fn review(cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
    for (id, link) in links.all().filter(|(_, link)| link.is_reader) {
        cx.effects.review(Some(link.agent), None);
        tell_of_bars(cx, id, link.agent)?;
    }
    Ok(())
}

fn tell_of_bars(cx: &mut Context<'_>, link: LinkId, reader: AgentId) -> StoreResult<()> {
    for author in readers::authors_of(&cx.txn, reader)? {
        let bar = readers::bar(&cx.txn, cx.me, (reader, author))?;
        cx.tell(link, Frame::Reader(ReaderFrame::Admission(author, bar)));
    }
    Ok(())
}

pub(crate) fn on_frame(
    cx: &mut Context<'_>,
    links: &mut Links,
    dialling: &mut Dialling,
    from @ Sender { link, agent, .. }: Sender,
    frame: ReaderFrame,
) -> StoreResult<()> {
    let rest = match frame {
        ReaderFrame::Asks(author, token) => return on_asking(cx, links, from, author, token),
        ReaderFrame::Hosting(hosting) => {
            let is_news = follow::are_friends(&cx.txn, cx.me, agent)?
                && readers::take_hosting(&mut cx.txn, agent, hosting)?;
            return if is_news { review(cx, links) } else { Ok(()) };
        }
        ReaderFrame::Admission(author, refusal) => {
            let is_news = subscriptions::answered(&mut cx.txn, (agent, author), refusal)?;
            cx.changes.note_if(is_news, Subject::People);
            for (author, _) in subscriptions::at(&cx.txn, cx.me, agent)? {
                if subscriptions::view(&cx.txn, author)?.is_none_or(|it| it.refusal.is_none()) {
                    return Ok(());
                }
            }
            AFTER_A_REFUSAL
        }
        ReaderFrame::Rest(seconds) => Duration::from_secs(seconds.into()).min(LONGEST_REST),
    };
    if relations::is_only_a_host(cx, agent)? {
        dialling.dialer.rest(agent, cx.after(rest));
        links.close(cx, link);
    }
    Ok(())
}

fn on_asking(
    cx: &mut Context<'_>,
    links: &mut Links,
    Sender { link, agent, .. }: Sender,
    author: AgentId,
    token: Token,
) -> StoreResult<()> {
    let was_in = readers::may_read(&cx.txn, cx.me, (agent, author))?;
    let refusal = readers::admit(&mut cx.txn, (cx.me, cx.now.wall), (agent, author), token)?;
    cx.tell(link, Frame::Reader(ReaderFrame::Admission(author, refusal)));
    if refusal.is_some() {
        return Ok(());
    } else if !was_in {
        cx.effects.review(Some(agent), Some(Topic::public(author)));
        cx.changes.note_if(author == cx.me, Subject::People);
    }
    let is_seated = links.get(link).is_none_or(|link| link.is_reader);
    if is_seated || !relations::is_stranger(cx, agent)? {
        Ok(())
    } else {
        seat(cx, links, link, agent)
    }
}

/// Makes `link` one of those that are kept for readers. If they are all taken, the reader who has had theirs
/// the longest is told to rest, or the newcomer if that one has not had a whole turn. Whoever does not hang up
/// then is a stranger like any other, whose link the next strangers push out.
fn seat(cx: &mut Context<'_>, links: &mut Links, link: LinkId, agent: AgentId) -> StoreResult<()> {
    let room = Settings::load(&cx.txn)?.reader_links;
    let seated = || links.all().filter(|(_, link)| link.is_reader);
    let resting = match seated().find(|(_, link)| link.agent == agent) {
        Some((oldest, _))
            if seated().filter(|it| it.1.agent == agent).count() >= limits::LINKS_PER_READER =>
        {
            Some(oldest)
        }
        _ if seated().count() < room as usize => None,
        _ => {
            let oldest = seated().next().filter(|(_, it)| cx.now.uptime.since(it.opened) >= TURN);
            Some(oldest.map_or(link, |(id, _)| id))
        }
    };
    for (id, is_reader) in [(Some(link), true), (resting, false)] {
        id.and_then(|id| links.get_mut(id)).into_iter().for_each(|it| it.is_reader = is_reader);
    }
    if let Some(resting) = resting {
        let waiting = readers::count(&cx.txn)?.saturating_sub(room);
        let until = cx.after_about(SHORTEST_REST + REST_PER_READER * waiting);
        let seconds = until.since(cx.now.uptime).min(LONGEST_REST).as_secs() as u32;
        cx.tell(resting, Frame::Reader(ReaderFrame::Rest(seconds)));
    }
    Ok(())
}
