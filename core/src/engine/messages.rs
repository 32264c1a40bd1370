//! Writing, editing, reacting and deleting, each in the place where the message is.

use rand::RngExt;

use super::step::Step;
use crate::amend::deletion::Drops;
use crate::amend::{self, Amendment};
use crate::block::Block;
use crate::chat::{self, Venue};
use crate::files::Enclosure;
use crate::id::{AgentId, BlockId, Space, SpaceId};
use crate::lace::{self, erasure};
use crate::message::Said;
use crate::private::Content;
use crate::social::Body;
use crate::social::echo::{self, Repost};
use crate::social::group::{self, PublicGroup};
use crate::store::Stored;
use crate::text::{self, Composition, Words, mentions};
use crate::view::DraftOf;
use crate::{Error, drafts, error, limits, message};

impl Step<'_> {
    pub(super) fn post(
        &mut self,
        parent: Option<BlockId>,
        posts: Vec<Composition>,
    ) -> Result<Vec<BlockId>, Error> {
        posts.iter().try_for_each(Composition::check)?;
        let answered = parent.map(|parent| self.message(parent)).transpose()?.map(|it| it.author());
        let mut ids = Vec::new();
        for post in posts {
            let (salt, words) = (self.cx.rng.random(), self.words(post, None, answered)?);
            let body = match parent {
                None => Body::Post { salt, words },
                Some(parent) => Body::Response { salt, parent, words },
            };
            ids.push(self.write(&body, self.cx.now.wall)?);
        }
        Ok(ids)
    }

    pub(super) fn respond(
        &mut self,
        parent: BlockId,
        message: Composition,
    ) -> Result<Vec<BlockId>, Error> {
        match self.reader().chat_of(parent)? {
            Some(chat) => Ok(vec![self.send(chat, Some(parent), message)?]),
            None => self.post(Some(parent), vec![message]),
        }
    }

    pub(super) fn send_draft(
        &mut self,
        of: DraftOf,
        message: Composition,
        quote: Option<BlockId>,
    ) -> Result<Vec<BlockId>, Error> {
        let written = match of {
            DraftOf::Post => self.post(None, vec![message])?,
            DraftOf::Response(parent) => self.respond(parent, message)?,
            DraftOf::Chat(chat) => vec![self.send(chat, quote, message)?],
        };
        // By now the message holds the draft's files.
        drafts::save(&mut self.cx, of, &Composition::default(), None)?;
        Ok(written)
    }

    pub(super) fn send(
        &mut self,
        space: SpaceId,
        parent: Option<BlockId>,
        message: Composition,
    ) -> Result<BlockId, Error> {
        message.check()?;
        if let Some(parent) = parent {
            let here = self.reader().chat_of(parent)?.filter(|chat| *chat == space);
            error::only(here, "message", &parent.to_string())?;
        }
        let Venue::Public(PublicGroup { charter: group, .. }) = self.open_venue(space)? else {
            if message.attachments.iter().flat_map(Enclosure::files).any(|file| file.key.is_none())
            {
                return Err(Error::Invalid("a file for a private chat has to be sealed".into()));
            }
            let words = self.words(message, Some(space), None)?;
            self.present(space, true)?;
            return Ok(self.say(space, &Content::Message { parent, words })?);
        };
        let (pass, words) = (
            group::pass(&self.cx.txn, group, self.cx.me)?,
            self.words(message, Some(space), None)?,
        );
        let body = Body::Say { salt: self.cx.rng.random(), group, pass, parent, words };
        Ok(self.write(&body, chat::next_time(&self.cx.txn, space, self.cx.now.wall)?)?)
    }

    /// What a checked composition says, with its mentions found. From here on its files are ours.
    fn words(
        &mut self,
        message: Composition,
        chat: Option<SpaceId>,
        answered: Option<AgentId>,
    ) -> Stored<Words> {
        let Composition { text, attachments } = message;
        self.has_files(attachments.iter().flat_map(Enclosure::files).map(|file| file.id))?;
        let mentions = match text.contains(mentions::SIGNS) {
            true => self.reader().directory(chat, answered)?.mentions_in(&text),
            false => Vec::new(),
        };
        Ok(Words { text, mentions, attachments })
    }

    pub(super) fn repost(&mut self, id: BlockId) -> Result<BlockId, Error> {
        if self.reader().chat_of(id)?.is_some() {
            let why = "a message in a group or a direct chat cannot be reposted";
            return Err(Error::NotAllowed(why.into()));
        }
        match echo::repost(&self.cx.txn, self.cx.rng, self.cx.me, id)? {
            Repost::Done(echo) => Ok(echo),
            Repost::Write(body) => Ok(self.echo(&body, id)?),
        }
    }

    /// Takes our repost back, and returns the delete, if one was needed.
    pub(super) fn undo_repost(&mut self, id: BlockId) -> Result<Option<BlockId>, Error> {
        let reposts = echo::own(&self.cx.txn, self.cx.me, &self.message(id)?, true)?;
        if reposts.is_empty() {
            return Ok(None);
        }
        let drops = Drops(reposts.iter().map(Drops::place).take(limits::DROPS).collect());
        Ok(Some(self.write(&Body::Delete { drops, cause: None }, self.cx.now.wall)?))
    }

    pub(super) fn edit(&mut self, id: BlockId, text: String) -> Result<BlockId, Error> {
        let (original, chat) = (self.own_message(id, "edit")?, self.reader().chat_of(id)?);
        let Some(Said::Message { parent, words }) = self.reader().said_by(&original)? else {
            return Err(Error::NotFound { kind: "message", given: id.to_string() });
        };
        let earlier = self.reader().amendments_of(&original, Some(self.cx.me))?;
        Composition::new(&*text, words.attachments.clone()).check()?;
        if message::current(&words, &earlier).text == text {
            return Ok(earlier
                .iter()
                .find(|it| it.amendment.is_edit())
                .map_or(id, |it| it.block.id()));
        }
        let answered = parent.map(|parent| self.reader().original(parent)).transpose()?.flatten();
        let words = self.words(text.into(), chat, answered.map(|parent| parent.author()))?;
        self.amend(&original, Amendment::Edit(words))
    }

    /// One reaction of ours stands on a message at a time. Without an emoji, none does.
    pub(super) fn react(&mut self, id: BlockId, emoji: Option<&str>) -> Result<BlockId, Error> {
        let (original, emoji) = (self.message(id)?, emoji.map_or(Ok(""), text::check_emoji)?);
        let earlier = self.reader().amendments_of(&original, Some(self.cx.me))?;
        let standing = earlier.iter().find_map(|amended| match &amended.amendment {
            Amendment::Reaction(emoji) => Some((&**emoji, amended.block.id())),
            Amendment::Edit(_) => None,
        });
        match standing.unwrap_or(("", id)) {
            (same, by) if text::canonical_emoji(same) == text::canonical_emoji(emoji) => Ok(by),
            _ => self.amend(&original, Amendment::Reaction(emoji.into())),
        }
    }

    fn amend(&mut self, original: &Block, amendment: Amendment) -> Result<BlockId, Error> {
        let target = original.id();
        if let Some(chat) = self.reader().chat_of(target)? {
            self.open_venue(chat)?;
        }
        // It has to win, even if the clock has stepped back since the one that it replaces.
        let earlier = self.reader().amendments_of(original, Some(self.cx.me))?;
        let times = earlier.iter().map(|amended| amended.block.header().time.just_after());
        let time = times.fold(self.cx.now.wall, Ord::max);
        Ok(match original.header().chain.topic.space {
            Space::Public => {
                let salt = self.cx.rng.random();
                self.write(&Body::Amend { salt, target, amendment }, time)?
            }
            Space::Private(space) => {
                self.present(space, true)?;
                self.say_at(space, &Content::Amendment(target, amendment), time)?
            }
        })
    }

    pub(super) fn delete(&mut self, id: BlockId) -> Result<BlockId, Error> {
        let (txn, me) = (&self.cx.txn, self.cx.me);
        if let Some((_, chain, delete)) = erasure::condemned_with(txn, id.into())?
            && chain.topic.author == me
        {
            return Ok(lace::load(txn, delete)?.block.id());
        }
        let original = self.own_message(id, "delete")?;
        let edits = amend::edits(txn, id, me, &|held| self.reader().any_amendment(held))?;
        let mut blocks: Vec<_> = edits.into_iter().map(|edit| edit.block).collect();
        blocks.extend(echo::own(txn, me, &original, false)?);
        blocks.dedup();
        // Any that do not fit are erased all the same, and listed in a further delete.
        let drops = Drops(
            [&original].into_iter().chain(&blocks).map(Drops::place).take(limits::DROPS).collect(),
        );
        Ok(match original.header().chain.topic.space {
            Space::Public => self.write(&Body::Delete { drops, cause: None }, self.cx.now.wall)?,
            Space::Private(space) => {
                self.open_venue(space)?;
                self.say(space, &Content::Delete(drops))?
            }
        })
    }

    fn message(&self, id: BlockId) -> Result<Block, Error> {
        error::only(self.reader().original(id)?, "message", &id.to_string())
    }

    fn own_message(&self, id: BlockId, verb: &str) -> Result<Block, Error> {
        match self.message(id)? {
            own if own.author() == self.cx.me => Ok(own),
            other => Err(Error::NotAllowed(format!(
                "only {} can {verb} this message",
                self.label(other.author())?
            ))),
        }
    }
}
