//! Reading what is known of people, and finding them by name.

use std::collections::{BTreeMap, BTreeSet};

use super::Query;
use crate::format::error::StoreError;
use crate::format::id::{AgentId, Topic};
use crate::format::io::LinkId;
use crate::format::text;
use crate::format::view::{Party, Pending, Person, Profile, Suggestion};
use crate::lace::{self, Chain, quota};
use crate::peers::links::Link;
use crate::state::contacts::{address_blocks, address_book, last_seen};
use crate::state::invite::introduction;
use crate::state::lock_out::{self, roots};
use crate::state::private::direct;
use crate::state::readers::subscriptions;
use crate::state::search::Terms;
use crate::state::social::{
    self, contact_settings, follow, followers, pin, profile, renaming, suggestions,
};

impl Query<'_> {
    /// Everyone whom one follows or once followed and has not blocked, by name.
    pub fn people(&self) -> Result<Vec<Person>, StoreError> {
        self.people_sorted_by_name(contact_settings::unblocked(
            &self.txn,
            follow::ever_followed_by(&self.txn, self.me)?,
        )?)
    }

    /// Those among [`Self::people`] who have yet to approve our friend request, or whose chains
    /// have forked or are paused.
    pub fn people_with_warnings(&self) -> Result<Vec<Person>, StoreError> {
        let txn = &self.txn;
        let mut agents = BTreeSet::from_iter(introduction::lapsed(txn)?);
        agents.extend(lace::quota::all_over(txn)?);
        agents.extend(roots::disputed(txn).collect::<Result<Vec<_>, _>>()?);
        for chain in Chain::all(txn) {
            let chain = chain?;
            agents.extend(chain.is_forked().then_some(chain.id().topic.author));
        }
        let mut followed = follow::ever_followed_by(txn, self.me)?;
        followed.retain(|agent| agents.contains(agent));
        self.people_sorted_by_name(contact_settings::unblocked(txn, followed)?)
    }

    /// The people followed who have changed their name, until the change is marked as seen.
    pub fn renamed(&self) -> Result<Vec<Person>, StoreError> {
        let mut agents = Vec::new();
        for agent in renaming::renamed(&self.txn)? {
            let name = profile::get(&self.txn, agent)?.name;
            let is_news = renaming::unseen(&self.txn, agent, &name)?.is_some();
            agents
                .extend((is_news && follow::follows(&self.txn, self.me, agent)?).then_some(agent));
        }
        self.people_sorted_by_name(agents)
    }

    /// The authors who are over quota, whether they are followed or only share a group with us.
    pub fn over_quota(&self) -> Result<Vec<Party>, StoreError> {
        quota::all_over(&self.txn)?
            .into_iter()
            .map(|it| profile::party(&self.txn, self.me, it))
            .collect()
    }

    /// Whether one's own profile is held. After a restore it is not, until a friend hands it back.
    pub fn has_profile(&self) -> Result<bool, StoreError> {
        Ok(profile::get(&self.txn, self.me)?.into_block().is_some())
    }

    /// One's followers, by name.
    pub fn followers(&self) -> Result<Vec<Person>, StoreError> {
        self.people_sorted_by_name(followers::all(&self.txn, self.me)?)
    }

    /// The followers whom one has removed and has not blocked, by name.
    pub fn removed_followers(&self) -> Result<Vec<Person>, StoreError> {
        self.people_sorted_by_name(contact_settings::unblocked(
            &self.txn,
            followers::removed(&self.txn)?,
        )?)
    }

    /// What the top of someone's page shows.
    pub fn profile(&self, id: AgentId) -> Result<Profile, StoreError> {
        let (txn, mut person) = (&self.txn, self.person(id)?);
        person.uncarried = self.is_uncarried(&person)?;
        let chains = Chain::all_of(txn, Topic::public(id))?;
        let is_whole =
            person.following && !chains.is_empty() && !chains.iter().any(Chain::has_floor);
        let pinned = pin::of(txn, id)?.map(|post| social::view(txn, self.me, post)).transpose()?;
        Ok(Profile {
            about_marks: text::marks(&person.about, &[]),
            posts: social::post_count_by(txn, id)?,
            follows: is_whole.then(|| follow::followed_by(txn, id)).transpose()?.map(|it| it.len()),
            followers: (id == self.me)
                .then(|| followers::all(txn, id))
                .transpose()?
                .map(|it| it.len()),
            pinned: pinned.flatten().filter(|post| post.author == id).map(Box::new),
            person,
        })
    }

    /// Whether we follow `person`, and know of no way for their posts to come.
    fn is_uncarried(&self, person: &Person) -> Result<bool, StoreError> {
        Ok(person.following
            && !person.follows_me
            && person.pending.is_none()
            && person.by_link.is_none()
            && !follow::is_followed_by_a_friend(&self.txn, self.me, person.id)?)
    }

    /// Everyone whom one has muted or blocked, by name.
    pub fn silenced(&self) -> Result<Vec<Person>, StoreError> {
        self.people_sorted_by_name(contact_settings::silenced(&self.txn)?)
    }

    /// Up to `limit` of the people known here whose names have the `terms`, those followed first.
    pub fn find_people(&self, terms: &Terms, limit: usize) -> Result<Vec<Person>, StoreError> {
        let mut found = Vec::new();
        for agent in contact_settings::unblocked(
            &self.txn,
            profile::search(&self.txn, |name| terms.are_in(name))?,
        )? {
            found.push((!follow::follows(&self.txn, self.me, agent)?, agent));
        }
        found.sort_unstable();
        let mut people = self.people_sorted_by_name(
            found.into_iter().take(limit).map(|(_, agent)| agent).collect(),
        )?;
        people.sort_by_key(|person| !person.following);
        Ok(people)
    }

    /// Up to `limit` people whom one's friends follow or echo.
    pub fn suggestions(&self, limit: usize) -> Result<Vec<Suggestion>, StoreError> {
        suggestions::all(&self.txn, self.me, limit)
    }

    fn people_sorted_by_name(&self, agents: Vec<AgentId>) -> Result<Vec<Person>, StoreError> {
        let mut people: Vec<_> =
            agents.into_iter().map(|agent| self.person(agent)).collect::<Result<_, _>>()?;
        people.sort_by_cached_key(|person| person.label.to_lowercase());
        Ok(people)
    }

    /// What is known of anyone, oneself included.
    pub fn person(&self, id: AgentId) -> Result<Person, StoreError> {
        let txn = &self.txn;
        let profile = suggestions::profile_or_name_from_follows(txn, self.me, id)?;
        let contact_settings = contact_settings::get(txn, id)?;
        let (link_id, link) = self.engine.links.established_with(id).unzip();
        let chat = direct::id(self.me, id);
        let following = follow::follows(txn, self.me, id)?;
        let removed = followers::is_removed(txn, id)?;
        // Two who follow each other are friends only once each has the other's chain.
        let follows_me = match following {
            true => follow::follows(txn, id, self.me)?,
            false => {
                !removed && follow::follows(txn, id, self.me)?
                    || followers::includes(txn, self.me, id)?
            }
        };
        let by_link = subscriptions::view(txn, id)?.filter(|_| following && !follows_me);
        let chains = Chain::all_of(txn, Topic::public(id))?;
        let introduction = introduction::get(txn, id)?.filter(|_| !follows_me);
        let lapse = introduction.as_ref().and_then(|introduction| introduction.lapse());
        let is_unexpectedly_offline = following
            && id != self.me
            && link.is_none()
            && by_link.as_ref().is_none_or(|it| it.via.is_none());
        let code_under =
            |root| roots::safety_code([(self.me, Some(self.engine.identity.root())), (id, root)]);
        let mut person = Person {
            id,
            label: social::label(txn, id, profile.shown_name())?,
            name: profile.shown_name().into(),
            picture: profile.shown_picture(txn)?,
            former_names: renaming::former_names(txn, id, &profile.name)?,
            renamed_from: renaming::unseen(txn, id, &profile.name)?.filter(|_| following),
            own_name: profile.name,
            nickname: profile.nickname,
            muted: contact_settings.muted,
            blocked: contact_settings.blocked,
            verified: contact_settings.verified,
            safety_code: code_under(roots::of(txn, id)?),
            rival_codes: match roots::is_disputed(txn, id)? {
                true => roots::candidates(txn, id)?.into_iter().map(Some).map(code_under).collect(),
                false => Vec::new(),
            },
            locked_out_at: lock_out::latest(txn, id)?.map(|heard| heard.at),
            about: profile.about,
            following,
            follows_me,
            removed,
            by_link,
            uncarried: false,
            chat: direct::partner(txn, chat)?.map(|_| chat),
            connected: link.is_some(),
            up_to_date: link_id.map_or(Ok(false), |link| self.is_up_to_date(link))?,
            address: match link {
                Some(link) => Some(link.address.to_string()),
                None => address_book::addresses(txn, id)?.first().map(ToString::to_string),
            },
            last_seen: last_seen::get(txn, id)?.filter(|_| link.is_none()),
            absence: if is_unexpectedly_offline { self.absence(id)? } else { None },
            always_on: address_blocks::is_always_on(txn, id)?,
            serves_followers: address_blocks::of_host(txn, id)?.is_some(),
            forked: chains.iter().any(Chain::is_forked),
            paused: lace::quota::is_over(txn, id)?,
            over_quota: quota::is_over(txn, id)?,
            pending: introduction.map(|_| lapse.map_or(Pending::Connecting, |_| Pending::Approval)),
            lapse,
            clock_skew: link.and_then(|link| link.skew(self.now)),
        };
        // Asking every friend takes too long for a list, where it is done only for those of whom nothing has come.
        person.uncarried = chains.is_empty() && self.is_uncarried(&person)?;
        Ok(person)
    }

    /// How many of the people followed are linked now, apart from those who are only read by their follow link.
    pub fn online(&self) -> Result<usize, StoreError> {
        let mut count = 0;
        for agent in self.followed_links()?.into_keys() {
            let is_only_read = subscriptions::get(&self.txn, agent)?.is_some()
                && !follow::are_friends(&self.txn, self.me, agent)?;
            count += usize::from(!is_only_read);
        }
        Ok(count)
    }

    /// How many seconds our clock is ahead, if most linked friends agree that it is minutes off.
    pub fn clock_skew(&self) -> Result<Option<i64>, StoreError> {
        let links = self.followed_links()?.into_values();
        let mut skews: Vec<_> = links.map(|link| link.skew(self.now).unwrap_or(0)).collect();
        skews.sort_unstable();
        let Some(last) = skews.len().checked_sub(1) else { return Ok(None) };
        let (low, high) = (skews[last / 2], skews[skews.len() / 2]);
        Ok((low.signum() * high.signum() > 0).then_some(high))
    }

    fn is_up_to_date(&self, link: LinkId) -> Result<bool, StoreError> {
        let own = Chain::load(&self.txn, Topic::public(self.me).on(self.engine.device))?;
        let head = own.heads().next();
        head.map_or(Ok(true), |head| {
            self.engine.replication.sync.has_disclosed(&self.txn, link, own.id(), head)
        })
    }

    /// One established link with each person who is followed and has any.
    fn followed_links(&self) -> Result<BTreeMap<AgentId, &Link>, StoreError> {
        let mut links = BTreeMap::new();
        for (_, link) in
            self.engine.links.all().filter(|(_, link)| link.is_established() && !link.is_reader)
        {
            if link.agent != self.me && follow::follows(&self.txn, self.me, link.agent)? {
                links.insert(link.agent, link);
            }
        }
        Ok(links)
    }
}
