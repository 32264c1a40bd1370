//! Test helpers for people, friendships and the feed. Each panics if the engine refuses the
//! command.

use std::time::Duration;

use cordial_core::ProfileChange;
use cordial_core::view::{FeedQuery, Message, Page, Person};
use cordial_core::{
    AgentId, BlockId, Code, Command, DeviceId, Identity, Outcome, Terms, Timestamp,
};
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::{Who, World};

/// More than twice the longest back-off of a dial, a fetch or a push.
const SETTLING_TIME: Duration = Duration::from_secs(5 * 60);
pub(super) const WEEK: Duration = Duration::from_secs(7 * 24 * 60 * 60);

impl World {
    /// A new person on a computer of their own.
    pub fn person(&mut self, name: &str) -> Who {
        let identity = Identity::generate(&mut self.rng);
        let who = self.install(identity);
        self.act(who, Command::SetProfile(ProfileChange::name(name)));
        who
    }

    /// Adds a computer that has `who`'s identity and an empty store, as after a restore from the
    /// recovery phrase.
    pub fn restore(&mut self, who: Who) -> Who {
        self.install(self.phrases[&self.id(who)].without_seed())
    }

    /// Several new people.
    pub fn people<const N: usize>(&mut self, names: [&str; N]) -> [Who; N] {
        names.map(|name| self.person(name))
    }

    /// The secret identity of the person at a computer.
    pub fn identity(&self, who: Who) -> &Identity {
        &self.computers[who.0].identity
    }

    /// The agent id of the person at a computer.
    pub fn id(&self, who: Who) -> AgentId {
        self.identity(who).id()
    }

    /// Gives a command that must succeed.
    pub fn act(&mut self, who: Who, command: Command) -> Outcome {
        self.execute(who, command).unwrap_or_else(|error| self.fail(error))
    }

    /// Makes an invite that `uses` people can accept within a week.
    pub fn invite(&mut self, who: Who, uses: u32) -> Code {
        let addresses = self.interfaces(who);
        self.code(who, Command::Invite { uses, lifetime: WEEK, addresses })
    }

    /// Makes a follow link without an end, which the friend `via` serves if there is one.
    pub fn follow_link(&mut self, who: Who, via: Option<Who>) -> Code {
        let (via, addresses) = (via.map(|host| self.id(host)), self.interfaces(who));
        self.code(who, Command::InviteFollowers { lifetime: None, via, addresses })
    }

    /// Changes a setting.
    pub fn configure(&mut self, who: Who, key: &str, value: &str) {
        self.act(who, Command::Configure { key: key.into(), value: value.into() });
    }

    /// Runs a command that makes an invite, and returns the invite's code.
    pub fn code(&mut self, who: Who, command: Command) -> Code {
        match self.act(who, command) {
            Outcome::Invited { code, .. } => code,
            other => self.fail(format_args!("an invite gave {other:?}")),
        }
    }

    /// Accepts a code, and returns the reply code.
    pub fn accept(&mut self, who: Who, code: &Code) -> Code {
        if let Some((link, mapping)) = code.follow.zip(self.mapping.as_mut()) {
            mapping.oracle.subscribe(who.0, code.agent, link.via.unwrap_or(code.agent));
        }
        match self
            .act(who, Command::Accept { text: code.to_string(), addresses: self.interfaces(who) })
        {
            Outcome::Accepted { reply, .. } => reply,
            other => self.fail(format_args!("accepting gave {other:?}")),
        }
    }

    /// Has each of `people` accept an invite from the previous one, which makes a line of friends.
    pub fn befriend(&mut self, people: &[Who]) {
        for pair in people.windows(2) {
            let code = self.invite(pair[0], 1);
            self.accept(pair[1], &code);
        }
    }

    /// Makes `who` follow `whom` and learn their addresses, as accepting a reply code would.
    pub fn follow_at_address(&mut self, who: Who, whom: Who) {
        let (device, expires) = (DeviceId::from_bytes([0; 8]), Timestamp::from_millis(u64::MAX));
        let mut code = Code::new(self.id(whom), device, expires);
        (code.addresses, code.root) = (self.interfaces(whom), Some(self.identity(whom).root()));
        self.accept(who, &code);
    }

    /// Makes `who` follow `whom`, without learning an address for them.
    pub fn follow(&mut self, who: Who, whom: Who) {
        self.act(who, Command::Follow(self.id(whom)));
    }

    /// Stops following someone.
    pub fn unfollow(&mut self, who: Who, whom: Who) {
        self.act(who, Command::Unfollow(self.id(whom)));
    }

    /// Writes a post.
    pub fn post(&mut self, who: Who, text: &str) -> BlockId {
        self.write(who, Command::Post(vec![text.into()]))
    }

    /// Writes `count` posts of 140 bytes each, in one command.
    pub fn post_many(&mut self, who: Who, count: usize) {
        self.act(who, Command::Post((0..count).map(|n| format!("{n:.<140}").into()).collect()));
    }

    /// Writes a response.
    pub fn respond(&mut self, who: Who, parent: BlockId, text: &str) -> BlockId {
        self.write(who, Command::Respond { parent, message: text.into() })
    }

    /// Reposts a message.
    pub fn echo(&mut self, who: Who, id: BlockId) -> BlockId {
        self.write(who, Command::Echo(id))
    }

    /// Edits a message.
    pub fn edit(&mut self, who: Who, id: BlockId, text: &str) -> BlockId {
        self.write(who, Command::Edit(id, text.into()))
    }

    /// Reacts to a message. An empty `emoji` removes the reaction.
    pub fn react(&mut self, who: Who, id: BlockId, emoji: &str) -> BlockId {
        self.write(who, Command::React(id, Some(emoji.to_owned()).filter(|it| !it.is_empty())))
    }

    /// Deletes a message.
    pub fn delete(&mut self, who: Who, id: BlockId) -> BlockId {
        self.write(who, Command::Delete(id))
    }

    /// The texts that a search finds, the newest first.
    pub fn search(&self, who: Who, terms: &Terms) -> Vec<String> {
        let (query, mut page) = (self.query(who), Page::default());
        loop {
            let mut hits = query.search(terms.clone(), page.next);
            for name in self.expect_ok(query.segments()) {
                assert!(hits.scan(
                    &self.expect_ok(query.segment(name, &mut StdRng::seed_from_u64(self.seed)))
                ));
            }
            self.expect_ok(query.confirm(hits, usize::MAX, &mut page));
            if page.next.is_none() {
                return page.messages.into_iter().map(|message| message.text).collect();
            }
        }
    }

    /// Lets enough time pass for all pending dials, fetches and pushes to finish, retries included.
    pub fn settle(&mut self) {
        self.pass(SETTLING_TIME);
    }

    /// Someone's whole feed, the newest first.
    pub fn messages(&self, who: Who) -> Vec<Message> {
        self.expect_ok(self.query(who).feed(FeedQuery::newest(usize::MAX))).messages
    }

    /// The texts in someone's feed, the newest first.
    pub fn feed(&self, who: Who) -> Vec<String> {
        self.messages(who).into_iter().map(|message| message.text).collect()
    }

    /// The texts in a thread, as someone sees it.
    pub fn thread(&self, who: Who, id: BlockId) -> Vec<String> {
        self.expect_ok(self.query(who).thread(id)).into_iter().map(|message| message.text).collect()
    }

    /// What `who` knows of `whom`.
    pub fn sees(&self, who: Who, whom: Who) -> Person {
        self.expect_ok(self.query(who).person(self.id(whom)))
    }

    pub(super) fn write(&mut self, who: Who, command: Command) -> BlockId {
        match self.act(who, command) {
            Outcome::Written(ids) if ids.len() == 1 => ids[0],
            other => self.fail(format_args!("writing gave {other:?}")),
        }
    }
}
