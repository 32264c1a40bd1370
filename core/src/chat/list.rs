//! The list of chats, and finding one by what a person calls it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::index::CHATS;
use super::{Reader, Venue};
use crate::drafts;
use crate::error::{self, Error};
use crate::id::{Prefix, SpaceId};
use crate::invite::{joining, request};
use crate::notes;
use crate::private::{content, direct};
use crate::social::{self, follow, profile, regard};
use crate::store::Stored;
use crate::view::{Chat, ChatState, DraftOf, Role, SpaceKind};

impl Reader<'_> {
    /// Every chat that has a line or a draft, or is being joined, the latest first.
    pub(crate) fn chats(&self) -> Stored<Vec<Chat>> {
        let mut chats = Vec::new();
        for space in self.spaces()? {
            let partner = direct::partner(self.txn, space)?;
            if partner.map_or(Ok(false), |partner| regard::is_blocked(self.txn, partner))? {
                continue;
            }
            let is_hidden = notes::CHAT_HIDDEN.get(self.txn, &space)?;
            let is_over = |chat: &Chat| matches!(chat.state, ChatState::Left | ChatState::Removed);
            chats.extend(self.chat(space)?.filter(|chat| !is_hidden || !is_over(chat)));
        }
        chats.sort_by_key(|chat| {
            (chat.last.is_some(), Reverse(chat.last.as_ref().map(|l| l.place)))
        });
        Ok(chats)
    }

    pub(crate) fn chat(&self, space: SpaceId) -> Stored<Option<Chat>> {
        let Some(mut chat) = self.outline(space)? else { return Ok(None) };
        chat.unread = self.unread(space, Chat::MOST_UNREAD)?.len();
        if chat.role.is_some_and(Role::manages) {
            let requests = request::all(self.txn)?;
            chat.requests = requests.iter().filter(|((_, group), _)| *group == Some(space)).count();
        }
        let last = self.lines_before(space, None, 1)?.pop();
        chat.last = last.map(|line| self.view(&line)).transpose()?;
        Ok(Some(chat))
    }

    /// A chat without anything of its lines. A group is none until its name is known.
    pub(crate) fn outline(&self, space: SpaceId) -> Stored<Option<Chat>> {
        let (txn, me) = (self.txn, self.identity.id());
        let (venue, joining) = (Venue::load(txn, space)?, joining::get(txn, space)?);
        let joining = joining.filter(|_| !matches!(venue, Some(Venue::Direct(_))));
        let known = match &venue {
            Some(Venue::Direct(partner)) => {
                Some((SpaceKind::Direct, profile::label(txn, *partner)?, Some(*partner)))
            }
            Some(Venue::Private(_)) => content::title(txn, self.identity, space)?
                .map(|(name, _)| (SpaceKind::PrivateGroup, name, None)),
            Some(Venue::Public(group)) if follow::follows(txn, me, group.founder())? => {
                Some((SpaceKind::PublicGroup, group.name.clone(), Some(group.founder())))
            }
            _ => None,
        };
        let (mut state, mut role, mut members) = (ChatState::Joining, None, 0);
        if let Some(venue) = venue.filter(|_| known.is_some()) {
            (state, role) = (venue.state(txn, me)?, venue.standing(txn, me)?.role());
            members = venue.size(txn, me)?;
        }
        let lapse = joining.as_ref().filter(|_| role.is_none()).and_then(|joining| joining.lapse);
        if joining.is_some() && role.is_none() {
            state = lapse.map_or(ChatState::Joining, |_| ChatState::Approval);
        }
        let (kind, name, with) = match (known, joining) {
            (Some(known), _) => known,
            (None, Some(joining)) => {
                (joining.kind(), joining.token_and_name(self.identity)?.1, None)
            }
            (None, None) => return Ok(None),
        };
        let (public, connected, unread, last) = (kind == SpaceKind::PublicGroup, false, 0, None);
        let partner = with.filter(|_| kind == SpaceKind::Direct);
        let picture = partner.map(|partner| profile::get(txn, partner)?.shown_picture(txn));
        Ok(Some(Chat {
            id: space,
            picture: picture.transpose()?.flatten(),
            muted: notes::CHAT_MUTED.get(txn, &space)?,
            has_draft: drafts::exists(txn, DraftOf::Chat(space))?,
            kind,
            name,
            public,
            with,
            connected,
            state,
            lapse,
            role,
            members,
            unread,
            requests: 0,
            last,
        }))
    }

    /// The chat that `given` stands for: a group's or a friend's name, or the start of an id.
    ///
    /// Chats that we can write in come first, so that neither an old group nor one of someone whom we
    /// follow makes a name ambiguous. But a public one never wins over a private one, or words that
    /// were meant for a group that we are out of would be published.
    pub(crate) fn resolve(&self, given: &str, groups_only: bool) -> Result<SpaceId, Error> {
        let (txn, me, prefix) = (self.txn, self.identity.id(), Prefix::parse(given));
        if let Ok(space) = given.parse()
            && self
                .outline(space)?
                .is_some_and(|chat| !groups_only || chat.kind != SpaceKind::Direct)
        {
            return Ok(space);
        }
        let mut spaces = self.spaces()?;
        let partners = if groups_only { Vec::new() } else { follow::ever_followed_by(txn, me)? };
        spaces.extend(partners.into_iter().map(|partner| direct::id(me, partner)));

        let mut tiers: [BTreeSet<SpaceId>; 3] = Default::default();
        let (mut closed_private, mut is_open_private) = (Vec::new(), false);
        for space in spaces {
            let Some(chat) = self.outline(space)? else { continue };
            let partner = chat.with.filter(|_| chat.kind == SpaceKind::Direct);
            let is_named = match partner {
                Some(_) if groups_only => continue,
                Some(partner) => profile::get(txn, partner)?
                    .names()
                    .any(|name| social::is_called(partner, name, given)),
                None => social::is_name(&chat.name, given),
            };
            let has_prefix = |id: &[u8; 32]| prefix.is_some_and(|prefix| prefix.matches(id));
            if is_named {
                let is_open = chat.state == ChatState::Open;
                is_open_private |= is_open && !chat.public;
                closed_private.extend((!is_open && !chat.public).then_some(space));
                tiers[usize::from(!is_open)].insert(space);
            }
            if has_prefix(space.as_bytes()) || partner.is_some_and(|p| has_prefix(p.as_bytes())) {
                tiers[2].insert(space);
            }
        }
        tiers[0].extend(closed_private.into_iter().filter(|_| !is_open_private));
        if Prefix::is_long(given) {
            tiers.rotate_right(1);
        }
        let matches = tiers.into_iter().find(|tier| !tier.is_empty()).unwrap_or_default();
        if matches.is_empty()
            && !groups_only
            && let Ok(stranger) = profile::resolve(txn, me, given)
            && profile::is_known(txn, stranger)?
        {
            return Err(match stranger == me {
                true => Error::Invalid("you cannot have a chat with yourself".into()),
                false => regard::not_friends(txn, me, stranger)?,
            });
        }
        error::only(matches, if groups_only { "group" } else { "group or friend" }, given)
    }

    fn spaces(&self) -> Stored<BTreeSet<SpaceId>> {
        let joined = joining::all(self.txn)?.into_iter().map(|(space, _)| Ok(space));
        let begun = drafts::chats(self.txn)?.into_iter().map(Ok);
        CHATS.scan(self.txn, ()).map(|entry| Ok(entry?.0)).chain(joined).chain(begun).collect()
    }
}
