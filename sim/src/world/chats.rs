//! What people do in chats, in the words that stories are told in. Each panics if the engine refuses.

use cordial_core::view::{Chat, Delivery, Line, Part, Role};
use cordial_core::{AgentId, BlockId, Code, Command, GroupChange, Outcome, SpaceId};

use super::people::WEEK;
use super::{Who, World};

impl World {
    /// Makes a private group, and adds friends to it.
    pub fn group(&mut self, founder: Who, name: &str, friends: &[Who]) -> SpaceId {
        self.found(founder, Command::CreateGroup { name: name.into(), public: false }, friends)
    }

    /// Makes a public group, and adds friends to it.
    pub fn public_group(&mut self, founder: Who, name: &str, friends: &[Who]) -> SpaceId {
        self.found(founder, Command::CreateGroup { name: name.into(), public: true }, friends)
    }

    /// Adds, removes, promotes or demotes someone.
    pub fn change(&mut self, who: Who, group: SpaceId, how: fn(AgentId) -> GroupChange, whom: Who) {
        self.act(who, Command::ChangeGroup(group, how(self.id(whom))));
    }

    /// Leaves a group.
    pub fn leave(&mut self, who: Who, group: SpaceId) {
        self.act(who, Command::ChangeGroup(group, GroupChange::Leave));
    }

    /// The command for an invite to a group, which works for a week.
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
    pub fn link_to(&mut self, who: Who, group: SpaceId) -> Code {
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

    /// A chat as someone's list shows it, if it does.
    pub fn listed(&self, who: Who, chat: SpaceId) -> Option<Chat> {
        self.sound(self.query(who).chats()).into_iter().find(|listed| listed.id == chat)
    }

    /// All the lines of a chat, the oldest first, or none if it is unknown.
    pub fn lines(&self, who: Who, chat: SpaceId) -> Vec<Line> {
        let conversation = self.query(who).conversation(chat, Part::Latest, usize::MAX);
        conversation.map(|conversation| conversation.lines).unwrap_or_default()
    }

    /// The texts of the messages in a chat, the oldest first.
    pub fn chat(&self, who: Who, chat: SpaceId) -> Vec<String> {
        self.lines(who, chat).iter().filter_map(Line::message).map(|m| m.text.clone()).collect()
    }

    /// How far each of someone's own messages in a chat has got.
    pub fn ticks(&self, who: Who, chat: SpaceId) -> Vec<Delivery> {
        self.lines(who, chat).iter().filter_map(|line| line.message()?.delivery).collect()
    }

    /// The names and roles in a group, as someone sees it.
    pub fn members(&self, who: Who, group: SpaceId) -> Vec<(String, Role)> {
        let members = self.sound(self.query(who).members(group));
        members.into_iter().map(|member| (member.name, member.role)).collect()
    }

    /// Whether `who` takes `whom` for a member.
    pub fn counts_in(&self, who: Who, group: SpaceId, whom: Who) -> bool {
        self.sound(self.query(who).members(group)).iter().any(|member| member.id == self.id(whom))
    }

    fn found(&mut self, founder: Who, command: Command, friends: &[Who]) -> SpaceId {
        let Outcome::Created(group) = self.act(founder, command) else {
            self.fail("making a group gave none")
        };
        friends.iter().for_each(|&friend| self.change(founder, group, GroupChange::Add, friend));
        group
    }
}
