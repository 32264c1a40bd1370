//! From a request to the engine's commands, and back to a reply.

use cordial_core::{AgentId, Command, GroupChange, Outcome, ProfileChange, Regard, SpaceId};
use cordial_storage::Files;

use super::worker::Worker;
use crate::api::{Accepted, Error, Id, Invitation, Reply, Request, Settings, Wish};
use crate::autostart;

impl Worker {
    pub(super) fn carry_out(&mut self, request: Request) -> Result<Reply, Error> {
        let (query, files) = (self.query(), Files::of(self.home.path()));
        if !request.files().iter().all(|file| files.has(file.id)) {
            return Err(Error::new(
                "not-found",
                "an attachment is no longer here; attach it again",
            ));
        }
        Ok(match request {
            Request::ForgetDevice(given) => {
                self.execute(Command::ForgetDevice(query.resolve_device(&given)?))?;
                self.query().devices()?.into()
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
            Request::SendDraft { of, message, quote } => {
                self.command(Command::SendDraft { of, message, quote })?
            }
            Request::Echo(given) => self.command(Command::Echo(query.resolve_message(&given)?))?,
            Request::UndoEcho(given) => {
                self.command(Command::UndoEcho(query.resolve_message(&given)?))?
            }
            Request::Edit { message: given, text } => {
                self.command(Command::Edit(query.resolve_message(&given)?, text))?
            }
            Request::React { message: given, emoji } => {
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
                self.file(&self.query(), &given)?.into()
            }
            Request::MarkNotified(seq) => self.command(Command::MarkNotified(seq))?,
            Request::Regard { person: given, change } => {
                self.about(query.resolve_friend(&given)?, |agent| Command::Regard(agent, change))?
            }
            Request::Mute { who: given, muted: is_muted } => {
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
                        let agent = agent?;
                        if let Some(chat) = query.person(agent)?.chat.filter(|_| !is_muted) {
                            self.execute(Command::MuteChat(chat, false))?;
                        }
                        self.about(agent, |agent| Command::Regard(agent, Regard::Muted(is_muted)))?
                    }
                }
            }
            Request::MuteChat { chat: given, muted: is_muted } => {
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
            Request::BeginProfile(name) => self.begin_profile(name)?,
            Request::SetProfile(_) if !query.has_profile()? => {
                let why = "your profile has yet to come back from a friend, and this would replace its picture and description too";
                let advice = ". Wait for it, or begin it anew with `cordial init --name NAME`";
                return Err(Error::new("restoring", why).advising(advice));
            }
            Request::SetProfile(change) => {
                self.about(self.engine.id(), |_| Command::SetProfile(change))?
            }
            Request::Revoke(given) => self.about(query.resolve_invite(&given)?, Command::Revoke)?,
            Request::Approve { person: given, wish } => {
                self.decide(&given, wish, Command::Approve)?
            }
            Request::Decline { person: given, wish } => {
                self.decide(&given, wish, Command::Decline)?
            }
            Request::Follow(given) => self.about(query.resolve_person(&given)?, Command::Follow)?,
            Request::Unfollow(given) => {
                self.about(query.resolve_friend(&given)?, Command::Unfollow)?
            }
            Request::Deal(dealing) => {
                let person = |given: String| query.resolve_friend(&given);
                let dealing = dealing.resolve(person, |given| query.resolve_offer(&given))?;
                self.command(Command::Deal(dealing))?
            }
            Request::TakeLedgerOver => self.about(self.engine.id(), |_| Command::TakeLedgerOver)?,
            question => {
                let unknown = || Error::misunderstood("it does not take that request");
                self.look_up(&query, &question)?.ok_or_else(unknown)?
            }
        })
    }

    fn begin_profile(&mut self, name: String) -> Result<Reply, Error> {
        let (query, me) = (self.query(), self.engine.id());
        let owner = query.person(me)?.name;
        if query.has_profile()? && owner != cordial_core::check_name(&name)? {
            let message = format!("{} is already {owner}'s profile", self.home.path().display());
            let advice =
                "; rename it with `cordial profile set --name`, or make another with --home";
            return Err(Error::new("profile-exists", message).advising(advice));
        }
        self.about(me, |_| Command::SetProfile(ProfileChange::name(name)))
    }

    fn configure(&mut self, key: String, value: String) -> Result<Settings, Error> {
        let before = self.settings(&self.query())?.window;
        match before.with(&key, &value)? {
            None => _ = self.execute(Command::Configure { key, value })?,
            Some(after) if key == "start-at-login" => {
                autostart::set(self.home.path(), self.home.listen, after.start_at_login)?;
            }
            Some(after) => after.save(self.home.path())?,
        }
        self.pending.changes.people = true;
        self.settings(&self.query())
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
            Outcome::Dealt(key) => Id::of(key).into(),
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
}
