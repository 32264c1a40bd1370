//! From a request to the engine's commands and queries, and back to a reply.

use cordial_core::view::{FeedQuery, Progress};
use cordial_core::{AgentId, Command, GroupChange, Outcome, Regard, SpaceId, Terms};
use cordial_storage::Files;

use super::worker::Worker;
use crate::api::{
    Accepted, Error, FileInfo, Id, Invitation, Preferences, Reply, Request, Settings, Status,
    Traffic, Wish,
};
use crate::autostart;

/// Few enough that reading them does not hold the engine up.
const ARRIVALS_AT_ONCE: usize = 200;
/// How many people are found, suggested, and offered for a mention.
const PEOPLE_AT_ONCE: usize = 20;
const COMPLETIONS: usize = 5;

impl Worker {
    pub(super) fn answer(&mut self, request: Request) -> Result<Reply, Error> {
        let (query, files) = (self.query(), Files::of(self.home.path()));
        if !request.files().iter().all(|file| files.has(file.id)) {
            return Err(Error::new(
                "not-found",
                "an attachment is no longer here; attach it again",
            ));
        }
        Ok(match request {
            Request::Status => self.status()?.into(),
            Request::Settings => self.settings()?.into(),
            Request::Invites => query.invites()?.into(),
            Request::Requests => query.requests()?.into(),
            Request::People => query.people()?.into(),
            Request::Person(given) => query.person(query.resolve_friend(&given)?)?.into(),
            Request::Thread(given) => query.thread(query.resolve_message(&given)?)?.into(),
            Request::Arrivals(seq) => query.arrivals(seq, ARRIVALS_AT_ONCE)?.into(),
            Request::Draft(of) => query.draft(of)?.into(),
            Request::Message(given) => {
                Box::new(query.message(query.resolve_message(&given)?)?).into()
            }
            Request::FindPeople(words) => {
                query.find_people(&Terms::words(&words), PEOPLE_AT_ONCE)?.into()
            }
            Request::Silenced => query.silenced()?.into(),
            Request::Suggestions => query.suggestions(PEOPLE_AT_ONCE)?.into(),
            Request::Completions(of, typed) => query.completions(of, &typed, COMPLETIONS)?.into(),
            Request::Notifications { from, limit } => query.notifications(from, limit)?.into(),
            Request::File(given) => self.file(&given)?.into(),
            Request::Search { .. } | Request::Backup(_) => {
                unreachable!("its caller's handle does it")
            }
            Request::Check { .. } => self.repair()?.into(),
            Request::Devices => query.devices()?.into(),
            Request::ForgetDevice(given) => {
                self.execute(Command::ForgetDevice(query.resolve_device(&given)?))?;
                self.query().devices()?.into()
            }
            Request::Chats => query.chats()?.into(),
            Request::Members(given) => query.members(query.resolve_group(&given)?)?.into(),
            Request::Conversation { chat, part, limit } => {
                query.conversation(query.resolve_chat(&chat)?, part, limit)?.into()
            }
            Request::Feed { author, from, limit } => {
                let author = author.map(|given| query.resolve_friend(&given)).transpose()?;
                query.feed(FeedQuery { author, from, limit })?.into()
            }

            Request::Post(posts) => self.command(Command::Post(posts))?,
            Request::Respond { parent, message } => {
                self.command(Command::Respond { parent: query.resolve_message(&parent)?, message })?
            }
            Request::Send { chat, parent, message } => {
                self.command(Command::Send { chat: query.resolve_chat(&chat)?, parent, message })?
            }
            Request::SaveDraft { of, message, quote } => {
                self.command(Command::SaveDraft { of, message, quote })?
            }
            Request::Echo(given) => self.command(Command::Echo(query.resolve_message(&given)?))?,
            Request::UndoEcho(given) => {
                self.command(Command::UndoEcho(query.resolve_message(&given)?))?
            }
            Request::Edit(given, text) => {
                self.command(Command::Edit(query.resolve_message(&given)?, text))?
            }
            Request::React(given, emoji) => {
                self.command(Command::React(query.resolve_message(&given)?, emoji))?
            }
            Request::Delete(given) => self.command(match query.resolve_deleted(&given)? {
                Some(deleted) => Command::Delete(deleted),
                None => match query.resolve_message(&given)? {
                    id if id.to_string().starts_with(&given.trim().to_lowercase()) => {
                        Command::Delete(id)
                    }
                    echoed => Command::UndoEcho(echoed),
                },
            })?,
            Request::Fetch(given) => {
                let id = query.resolve_file(&given)?;
                if !files.has(id) {
                    self.execute(Command::Fetch(id))?;
                }
                self.file(&given)?.into()
            }
            Request::MarkNotified(seq) => self.command(Command::MarkNotified(seq))?,
            Request::Regard(given, change) => {
                self.about(query.resolve_friend(&given)?, |agent| Command::Regard(agent, change))?
            }
            Request::Mute(given, is_muted) => {
                match (query.resolve_friend(&given), query.resolve_group(&given)) {
                    (Ok(agent), Ok(group)) if agent.as_bytes() != group.as_bytes() => {
                        return Err(cordial_core::Error::Ambiguous {
                            kind: "person or group",
                            given,
                        }
                        .into());
                    }
                    (_, Ok(group)) => {
                        self.about(group, |group| Command::MuteChat(group, is_muted))?
                    }
                    (agent, _) => {
                        self.about(agent?, |agent| Command::Regard(agent, Regard::Muted(is_muted)))?
                    }
                }
            }
            Request::MuteChat(given, is_muted) => {
                self.about(query.resolve_chat(&given)?, |chat| Command::MuteChat(chat, is_muted))?
            }
            Request::ExportBundle { person, from } => {
                self.command(Command::ExportBundle(query.resolve_friend(&person)?, from))?
            }
            Request::ImportBundle(part) => self.command(Command::ImportBundle(part.into()))?,
            Request::MarkRead { chat, places } => self.command(Command::MarkRead(chat, places))?,
            Request::CreateGroup { name, public } => {
                self.command(Command::CreateGroup { name, public })?
            }
            Request::ChangeGroup { group, change } => {
                let (group, adds) =
                    (query.resolve_group(&group)?, matches!(change, GroupChange::Add(_)));
                let change = change.resolve(|given| match adds {
                    true => query.resolve_friend(&given),
                    false => query.resolve_member(group, &given),
                })?;
                self.about(group, |group| Command::ChangeGroup(group, change))?
            }
            Request::InviteToGroup { group, uses, lifetime, approve } => {
                let (group, addresses) = (query.resolve_group(&group)?, self.place.addresses()?);
                self.command(Command::InviteToGroup { group, uses, lifetime, approve, addresses })?
            }
            Request::Invite { uses, lifetime } => self.command(Command::Invite {
                uses,
                lifetime,
                addresses: self.place.addresses()?,
            })?,
            Request::Accept(text) => {
                self.command(Command::Accept { text, addresses: self.place.addresses()? })?
            }
            Request::Configure { key, value } => self.configure(key, value)?.into(),
            Request::Reconnect => self.command(Command::Reconnect)?,
            Request::SetProfile(change) => {
                self.about(self.engine.id(), |_| Command::SetProfile(change))?
            }
            Request::Revoke(given) => self.about(query.resolve_invite(&given)?, Command::Revoke)?,
            Request::Approve(given, wish) => self.decide(&given, wish, Command::Approve)?,
            Request::Decline(given, wish) => self.decide(&given, wish, Command::Decline)?,
            Request::Follow(given) => self.about(query.resolve_person(&given)?, Command::Follow)?,
            Request::Unfollow(given) => {
                self.about(query.resolve_friend(&given)?, Command::Unfollow)?
            }
        })
    }

    /// Whether a file is here is for the disk to say.
    fn file(&self, given: &str) -> Result<FileInfo, Error> {
        let query = self.query();
        let id = query.resolve_file(given)?;
        let progress = match query.progress(id)? {
            _ if Files::of(self.home.path()).has(id) => Progress::Here,
            Progress::Here => Progress::Absent,
            progress => progress,
        };
        Ok(FileInfo { id, progress, refs: query.file_refs(id)? })
    }

    fn settings(&self) -> Result<Settings, Error> {
        let (home, engine) = (self.home.path(), self.query().settings()?);
        let window =
            Preferences { start_at_login: autostart::is_on(home), ..Preferences::load(home) };
        Ok(Settings { engine, window })
    }

    fn configure(&mut self, key: String, value: String) -> Result<Settings, Error> {
        let before = self.settings()?.window;
        match before.with(&key, &value)? {
            None => _ = self.execute(Command::Configure { key, value })?,
            Some(after) if key == "start-at-login" => {
                autostart::set(self.home.path(), self.home.listen, after.start_at_login)?;
            }
            Some(after) => after.save(self.home.path())?,
        }
        self.changes.people = true;
        self.settings()
    }

    fn decide(
        &mut self,
        given: &str,
        wish: Option<Wish>,
        command: fn(AgentId, Option<SpaceId>) -> Command,
    ) -> Result<Reply, Error> {
        let query = self.query();
        let only = wish.map(|wish| match wish {
            Wish::Friendship => Ok(None),
            Wish::Group(group) => query.resolve_group(&group).map(Some),
        });
        let (agent, group) = query.resolve_request(given, only.transpose()?)?;
        self.about(agent, |agent| command(agent, group))
    }

    /// Runs a command, and replies with what came of it.
    fn command(&mut self, command: Command) -> Result<Reply, Error> {
        Ok(match self.execute(command)? {
            Outcome::Written(ids) => ids.into(),
            Outcome::Exported(part) => part.into(),
            Outcome::Imported(blocks) => blocks.into(),
            Outcome::Created(group) => Id::of(group).into(),
            Outcome::Invited { id, code } => {
                let reachability = self.query().reachability_at(&self.place.addresses()?)?;
                Invitation { code: code.to_string(), id, expires: code.expires, reachability }
                    .into()
            }
            Outcome::Accepted { agent, reply } => {
                let query = self.query();
                let group = reply.group.as_ref().map(|group| query.chat(group.id)).transpose()?;
                let (person, group) = (query.person(agent)?, group.map(Box::new));
                Accepted { person, group, own: agent == self.engine.id(), reply: reply.to_string() }
                    .into()
            }
            _ => ().into(),
        })
    }

    /// Runs a command about `id`, and replies with that id.
    fn about<T: Copy + ToString>(
        &mut self,
        id: T,
        command: impl FnOnce(T) -> Command,
    ) -> Result<Reply, Error> {
        self.execute(command(id))?;
        Ok(Id::of(id).into())
    }

    fn status(&self) -> Result<Status, Error> {
        let (query, network) = (self.query(), self.place.network());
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
            carrying: query.carried_count()?,
            online: query.online()?,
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
