//! From a request to the engine's commands and queries, and back to a reply.

use cordial_core::view::FeedQuery;
use cordial_core::{AgentId, Command, GroupChange, Outcome, SpaceId};

use super::worker::Worker;
use crate::api::{Accepted, Error, Id, Invitation, Reply, Request, Status, Traffic, Wish};

/// Few enough that reading them does not hold the engine up.
const ARRIVALS_AT_ONCE: usize = 200;

impl Worker {
    pub(super) fn answer(&mut self, request: Request) -> Result<Reply, Error> {
        let query = self.query();
        Ok(match request {
            Request::Status => self.status()?.into(),
            Request::Settings => query.settings()?.into(),
            Request::Invites => query.invites()?.into(),
            Request::Requests => query.requests()?.into(),
            Request::People => query.people()?.into(),
            Request::Person(given) => query.person(query.resolve_friend(&given)?)?.into(),
            Request::Thread(given) => query.thread(query.resolve_message(&given)?)?.into(),
            Request::Arrivals(seq) => query.arrivals(seq, ARRIVALS_AT_ONCE)?.into(),
            Request::Draft(of) => query.draft(of)?.into(),
            Request::Chats => query.chats()?.into(),
            Request::Members(given) => query.members(query.resolve_group(&given)?)?.into(),
            Request::Conversation { chat, part, limit } => {
                query.conversation(query.resolve_chat(&chat)?, part, limit)?.into()
            }
            Request::Feed { author, from, limit } => {
                let author = author.map(|given| query.resolve_friend(&given)).transpose()?;
                query.feed(FeedQuery { author, from, limit })?.into()
            }

            Request::Post(texts) => self.command(Command::Post(texts))?,
            Request::Respond { parent, text } => {
                self.command(Command::Respond { parent: query.resolve_message(&parent)?, text })?
            }
            Request::Echo(given) => self.command(Command::Echo(query.resolve_message(&given)?))?,
            Request::SaveDraft { of, text, quote } => {
                self.command(Command::SaveDraft { of, text, quote })?
            }
            Request::Send { chat, parent, text } => {
                self.command(Command::Send { chat: query.resolve_chat(&chat)?, parent, text })?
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
            Request::Configure { key, value } => {
                self.execute(Command::Configure { key, value })?;
                self.query().settings()?.into()
            }
            Request::Reconnect => self.command(Command::Reconnect)?,
            Request::SetProfile { name, about } => {
                self.about(self.engine.id(), |_: AgentId| Command::SetProfile { name, about })?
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
                Accepted { person, group, reply: reply.to_string() }.into()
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
        Ok(Status {
            id: self.engine.id(),
            name: query.person(self.engine.id())?.name,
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
            traffic: Traffic {
                bytes_sent: bytes.sent,
                bytes_received: bytes.received,
                blocks: self.engine.traffic(),
            },
        })
    }
}
