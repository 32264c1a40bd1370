//! Reading what is known of people, and finding them by name.

use std::collections::{BTreeMap, BTreeSet};

use super::Query;
use crate::error::{self, Error};
use crate::id::{AgentId, Topic};
use crate::invite::{introduction, request};
use crate::lace::{self, Chain, quota};
use crate::link::{self, Link, LinkId, last_seen, whereabouts};
use crate::private::direct;
use crate::search::Terms;
use crate::social::{self, follow, profile, regard, suggestions};
use crate::store::StoreError;
use crate::view::{Party, Pending, Person, Suggestion};

/// As many suggestions as a name is looked for among.
const MOST_SUGGESTIONS: usize = 200;

impl Query<'_> {
    /// Everyone whom one follows or once followed and has not blocked, by name.
    pub fn people(&self) -> Result<Vec<Person>, StoreError> {
        self.by_name(regard::unblocked(&self.txn, follow::ever_followed_by(&self.txn, self.me)?)?)
    }

    /// Those of them who have yet to approve of being friends, or whose posts have forked or are paused.
    pub fn troubled(&self) -> Result<Vec<Person>, StoreError> {
        let txn = &self.txn;
        let mut agents = BTreeSet::from_iter(introduction::lapsed(txn)?);
        agents.extend(lace::paused_authors(txn)?);
        for chain in Chain::all(txn) {
            let chain = chain?;
            agents.extend(chain.is_forked().then_some(chain.id().topic.author));
        }
        let mut followed = follow::ever_followed_by(txn, self.me)?;
        followed.retain(|agent| agents.contains(agent));
        self.by_name(regard::unblocked(txn, followed)?)
    }

    /// Those who are over quota, be they followed or only in a group.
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

    /// Everyone whom one has muted or blocked, by name.
    pub fn silenced(&self) -> Result<Vec<Person>, StoreError> {
        self.by_name(regard::silenced(&self.txn)?)
    }

    /// Up to `limit` of the people known here whose names have the `terms`, those followed first.
    pub fn find_people(&self, terms: &Terms, limit: usize) -> Result<Vec<Person>, StoreError> {
        let mut found = Vec::new();
        for agent in
            regard::unblocked(&self.txn, profile::search(&self.txn, |name| terms.are_in(name))?)?
        {
            found.push((!follow::follows(&self.txn, self.me, agent)?, agent));
        }
        found.sort_unstable();
        let mut people =
            self.by_name(found.into_iter().take(limit).map(|(_, agent)| agent).collect())?;
        people.sort_by_key(|person| !person.following);
        Ok(people)
    }

    /// Up to `limit` people whom one's friends follow or echo.
    pub fn suggestions(&self, limit: usize) -> Result<Vec<Suggestion>, StoreError> {
        suggestions::all(&self.txn, self.me, limit)
    }

    fn by_name(&self, agents: Vec<AgentId>) -> Result<Vec<Person>, StoreError> {
        let mut people: Vec<_> =
            agents.into_iter().map(|agent| self.person(agent)).collect::<Result<_, _>>()?;
        people.sort_by_cached_key(|person| person.label.to_lowercase());
        Ok(people)
    }

    /// What is known of anyone, oneself included.
    pub fn person(&self, id: AgentId) -> Result<Person, StoreError> {
        let txn = &self.txn;
        let profile = suggestions::profile_as_heard(txn, self.me, id)?;
        let regard = regard::get(txn, id)?;
        let (link_id, link) = self.engine.links.established_with(id).unzip();
        let chat = direct::id(self.me, id);
        let follows_me = follow::follows(txn, id, self.me)?;
        let introduction = introduction::get(txn, id)?.filter(|_| !follows_me);
        let lapse = introduction.as_ref().and_then(|introduction| introduction.lapse());
        let following = follow::follows(txn, self.me, id)?;
        let is_missed = following && id != self.me && link.is_none();
        Ok(Person {
            id,
            label: social::label(txn, id, profile.shown_name())?,
            name: profile.shown_name().into(),
            picture: profile.shown_picture(txn)?,
            own_name: profile.name,
            nickname: profile.nickname,
            muted: regard.muted,
            blocked: regard.blocked,
            verified: regard.verified,
            safety_code: regard::safety_code(self.me, id),
            about: profile.about,
            following,
            follows_me,
            chat: direct::partner(txn, chat)?.map(|_| chat),
            connected: link.is_some(),
            up_to_date: link_id.map_or(Ok(false), |link| self.is_up_to_date(link))?,
            address: match link {
                Some(link) => Some(link.address.to_string()),
                None => link::addresses(txn, id)?.first().map(ToString::to_string),
            },
            last_seen: last_seen::get(txn, id)?.filter(|_| link.is_none()),
            absence: if is_missed { self.absence(id)? } else { None },
            always_on: whereabouts::is_always_on(txn, id)?,
            forked: Chain::all_of(txn, Topic::public(id))?.iter().any(Chain::is_forked),
            paused: lace::is_paused(txn, Topic::public(id))?,
            over_quota: quota::is_over(txn, id)?,
            pending: introduction.map(|_| lapse.map_or(Pending::Connecting, |_| Pending::Approval)),
            lapse,
            clock_skew: link.and_then(|link| link.skew(self.now)),
        })
    }

    /// How many of the people followed are linked now.
    pub fn online(&self) -> Result<usize, StoreError> {
        Ok(self.followed_links()?.len())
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

    /// The person whom an id, a name, a label or the start of an id stands for.
    ///
    /// People who have only asked to be friends, or are only suggested, come after all others, so that
    /// a stranger cannot make a friend's name ambiguous.
    pub fn resolve_person(&self, given: &str) -> Result<AgentId, Error> {
        match profile::resolve(&self.txn, self.me, given.trim()) {
            Err(Error::NotFound { .. }) => {}
            other => return other,
        }
        let asking =
            request::all(&self.txn)?.into_iter().map(|((id, _), request)| (id, request.name));
        let suggested = self.suggestions(MOST_SUGGESTIONS)?.into_iter().map(|it| (it.id, it.name));
        let others: Vec<_> = asking.chain(suggested).collect();
        let matches =
            social::matching(others.iter().map(|(id, name)| (*id, &**name)), given.trim());
        error::only(matches, "person", given)
    }

    fn is_up_to_date(&self, link: LinkId) -> Result<bool, StoreError> {
        let own = Chain::load(&self.txn, Topic::public(self.me).on(self.engine.device))?;
        let head = own.heads().next();
        head.map_or(Ok(true), |head| {
            self.engine.sync.has_disclosed(&self.txn, link, own.id(), head)
        })
    }

    /// One established link with each person who is followed and has any.
    fn followed_links(&self) -> Result<BTreeMap<AgentId, &Link>, StoreError> {
        let mut links = BTreeMap::new();
        for (_, link) in self.engine.links.all().filter(|(_, link)| link.is_established()) {
            if link.agent != self.me && follow::follows(&self.txn, self.me, link.agent)? {
                links.insert(link.agent, link);
            }
        }
        Ok(links)
    }
}
