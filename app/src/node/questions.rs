//! Answering the requests that change nothing.

use cordial_core::view::{FeedQuery, Progress};
use cordial_core::{Query, Terms};
use cordial_storage::Files;

use super::worker::Worker;
use crate::api::{Error, FileInfo, Preferences, Reply, Request, Settings, Status, Traffic};
use crate::autostart;

/// Few enough that reading them does not hold the engine up.
const ARRIVALS_AT_ONCE: usize = 200;
/// How many people are found, suggested, and offered for a mention.
const PEOPLE_AT_ONCE: usize = 20;
const COMPLETIONS: usize = 5;

impl Worker {
    /// The reply, unless the request is a command.
    pub(super) fn look_up(
        &self,
        query: &Query<'_>,
        request: &Request,
    ) -> Result<Option<Reply>, Error> {
        Ok(Some(match request {
            Request::Status => self.status(query)?.into(),
            Request::Settings => self.settings(query)?.into(),
            Request::Devices => query.devices()?.into(),
            Request::Invites => query.invites()?.into(),
            Request::Requests => query.requests()?.into(),

            Request::People => query.people()?.into(),
            Request::Troubled => query.troubled()?.into(),
            Request::Person(given) => query.person(query.resolve_friend(given)?)?.into(),
            Request::FindPeople(words) => {
                query.find_people(&Terms::words(words), PEOPLE_AT_ONCE)?.into()
            }
            Request::Silenced => query.silenced()?.into(),
            Request::Suggestions => query.suggestions(PEOPLE_AT_ONCE)?.into(),
            Request::Completions { of, typed } => {
                query.completions(*of, typed, COMPLETIONS)?.into()
            }

            &Request::Feed { ref author, from, limit } => {
                let author = author.as_ref().map(|it| query.resolve_friend(it)).transpose()?;
                let mut part = FeedQuery::newest(limit);
                (part.author, part.from) = (author, from);
                query.feed(part)?.into()
            }
            Request::Thread(given) => query.thread(query.resolve_message(given)?)?.into(),
            Request::Message(given) => {
                Box::new(query.message(query.resolve_message(given)?)?).into()
            }
            &Request::Arrivals(seq) => query.arrivals(seq, ARRIVALS_AT_ONCE)?.into(),
            &Request::Notifications { from, limit } => query.notifications(from, limit)?.into(),
            &Request::Draft(of) => query.draft(of)?.into(),
            Request::File(given) => self.file(query, given)?.into(),

            Request::Chats => query.chats()?.into(),
            Request::Members(given) => query.members(query.resolve_group(given)?)?.into(),
            &Request::Conversation { ref chat, part, limit } => {
                query.conversation(query.resolve_chat(chat)?, part, limit)?.into()
            }

            Request::Wallet => query.wallet()?.into(),
            &Request::Deals { from, limit } => query.deals(from, limit)?.into(),
            _ => return Ok(None),
        }))
    }

    /// Whether a file is here is for the disk to say.
    pub(super) fn file(&self, query: &Query<'_>, given: &str) -> Result<FileInfo, Error> {
        let id = query.resolve_file(given)?;
        let progress = match query.progress(id)? {
            _ if Files::of(self.home.path()).has(id) => Progress::Here,
            Progress::Here => Progress::Absent,
            progress => progress,
        };
        Ok(FileInfo { id, progress, refs: query.file_refs(id)? })
    }

    pub(super) fn settings(&self, query: &Query<'_>) -> Result<Settings, Error> {
        let (home, engine) = (self.home.path(), query.settings()?);
        let window =
            Preferences { start_at_login: autostart::is_on(home), ..Preferences::load(home) };
        Ok(Settings { engine, window })
    }

    fn status(&self, query: &Query<'_>) -> Result<Status, Error> {
        let network = self.place.network();
        let listen = network.map(|network| network.address());
        let bytes = network.map(|network| network.traffic()).unwrap_or_default();
        let me = query.person(self.engine.id())?;
        Ok(Status {
            id: self.engine.id(),
            name: me.name,
            picture: me.picture,
            device: self.engine.device(),
            running: listen.is_some(),
            listen,
            reachability: query.reachability()?,
            network: query.network()?,
            posts: query.post_count()?,
            blocks: query.block_count()?,
            seq: query.last_seq()?,
            requests: query.requests()?.len(),
            deals: query.unanswered_deals()?,
            carrying: query.carried_count()?,
            online: query.online()?,
            catch_up: query.catch_up()?,
            clock_skew: query.clock_skew()?,
            restoring: !query.has_profile()?,
            disk_full: self.is_stalled(),
            over_quota: query.over_quota()?,
            traffic: Traffic {
                bytes_sent: bytes.sent,
                bytes_received: bytes.received,
                blocks: self.engine.traffic(),
            },
        })
    }
}
