//! Test helpers for groups and direct chats. Each panics if the engine refuses the command.

use std::time::Duration;

use cordial_core::view::{Chat, Delivery, Line, Part, Role};
use cordial_core::{AgentId, BlockId, Code, Command, GroupChange, Outcome, SpaceId};

use super::people::WEEK;
use super::{Who, World};

impl World {
    /// Makes a private group, and adds friends to it.
    pub fn group(&mut self, founder: Who, name: &str, friends: &[Who]) -> SpaceId {
        self.create_group(
            founder,
            Command::CreateGroup { name: name.into(), public: false },
            friends,
        )
    }

    /// Makes a public group, and adds friends to it.
    pub fn public_group(&mut self, founder: Who, name: &str, friends: &[Who]) -> SpaceId {
        self.create_group(
            founder,
            Command::CreateGroup { name: name.into(), public: true },
            friends,
        )
    }

    /// Adds, removes, promotes or demotes someone.
    pub fn change(&mut self, who: Who, group: SpaceId, how: fn(AgentId) -> GroupChange, whom: Who) {
        self.act(who, Command::ChangeGroup(group, how(self.id(whom))));
    }

    /// Has each of `people` join a group that they have been added to, and lets the world settle.
    pub fn join(&mut self, people: &[Who], group: SpaceId) {
        for &who in people {
            self.act(who, Command::ChangeGroup(group, GroupChange::Accept));
        }
        self.settle();
    }

    /// Leaves a group.
    pub fn leave(&mut self, who: Who, group: SpaceId) {
        self.act(who, Command::ChangeGroup(group, GroupChange::Leave));
    }

    /// Builds the command that makes an invite to a group. The invite lasts a week.
    pub fn invitation(
        &self,
        who: Who,
        group: SpaceId,
        uses: Option<u32>,
        approve: bool,
    ) -> Command {
        let addresses = self.interfaces(who);
        Command::InviteToGroup { group, uses, lifetime: WEEK, approve, addresses }
    }

    /// Makes an invite to a group that admits anyone who has it.
    pub fn group_invite(&mut self, who: Who, group: SpaceId) -> Code {
        self.code(who, self.invitation(who, group, None, false))
    }

    /// The direct chat that `who` has with `whom`.
    pub fn direct(&self, who: Who, whom: Who) -> SpaceId {
        let chat = self.query(who).resolve_chat(&self.id(whom).to_string());
        chat.unwrap_or_else(|error| self.fail(error))
    }

    /// Writes in a chat.
    pub fn say(&mut self, who: Who, chat: SpaceId, text: &str) -> BlockId {
        self.write(who, Command::Send { chat, parent: None, message: text.into() })
    }

    /// Has the later messages of a chat disappear after `lifetime`, or last.
    pub fn set_timer(&mut self, who: Who, chat: SpaceId, lifetime: Option<Duration>) {
        self.act(who, Command::SetTimer(chat, lifetime));
    }

    /// The chat's entry in `who`'s list of chats, if it is listed.
    pub fn listed(&self, who: Who, chat: SpaceId) -> Option<Chat> {
        self.expect_ok(self.query(who).chats()).into_iter().find(|listed| listed.id == chat)
    }

    /// All the lines of a chat, the oldest first. The list is empty if `who` does not know the
    /// chat.
    pub fn lines(&self, who: Who, chat: SpaceId) -> Vec<Line> {
        let conversation = self.query(who).conversation(chat, Part::Latest, usize::MAX);
        conversation.map(|conversation| conversation.lines).unwrap_or_default()
    }

    /// The texts of the messages in a chat, the oldest first.
    pub fn chat(&self, who: Who, chat: SpaceId) -> Vec<String> {
        self.lines(who, chat).iter().filter_map(Line::message).map(|m| m.text.clone()).collect()
    }

    /// The delivery state of each of `who`'s own messages in a chat.
    pub fn ticks(&self, who: Who, chat: SpaceId) -> Vec<Delivery> {
        self.lines(who, chat).iter().filter_map(|line| line.message()?.delivery).collect()
    }

    /// The names and roles in a group, as someone sees it.
    pub fn members(&self, who: Who, group: SpaceId) -> Vec<(String, Role)> {
        let members = self.expect_ok(self.query(who).members(group));
        members.into_iter().map(|member| (member.name, member.role)).collect()
    }

    /// Whether `whom` is a member of the group, according to `who`.
    pub fn sees_as_member(&self, who: Who, group: SpaceId, whom: Who) -> bool {
        self.expect_ok(self.query(who).members(group))
            .iter()
            .any(|member| member.id == self.id(whom))
    }

    fn create_group(&mut self, founder: Who, command: Command, friends: &[Who]) -> SpaceId {
        let Outcome::Created(group) = self.act(founder, command) else {
            self.fail("making a group gave none")
        };
        friends.iter().for_each(|&friend| self.change(founder, group, GroupChange::Add, friend));
        group
    }
}
