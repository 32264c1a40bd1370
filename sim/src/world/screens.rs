//! Checks that whenever a step changes what a screen shows, the step's `Changes` say so. Otherwise
//! the window would not reload that screen, and it would go stale.

use cordial_core::view::{FeedQuery, Part};
use cordial_core::{Changes, Error, Query, SpaceId};

use super::{Who, World};

const PAGE: usize = 30;

/// What a window may be showing.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Screen {
    Feed,
    Chats,
    Chat(SpaceId),
    Notifications,
    Wallet,
    People,
    Members(SpaceId),
    Network,
    Settings,
}

impl Screen {
    fn is_touched_by(self, changes: &Changes) -> bool {
        match self {
            Self::Feed => changes.touches_feed(),
            Self::Chats => changes.touches_chats(),
            Self::Chat(chat) => changes.touches_chat(chat),
            Self::Notifications => changes.touches_notifications(),
            Self::Wallet => changes.touches_coins(),
            Self::People | Self::Members(_) | Self::Network => changes.touches_people(),
            Self::Settings => changes.touches_settings(),
        }
    }

    fn show(self, query: &Query<'_>) -> Result<String, Error> {
        Ok(match self {
            Self::Feed => format!("{:#?}", query.feed(FeedQuery::newest(PAGE))?),
            Self::Chats => format!("{:#?}", query.chats()?),
            Self::Chat(chat) => format!("{:#?}", query.conversation(chat, Part::Latest, PAGE).ok()),
            Self::Notifications => format!("{:#?}", query.notifications(None, PAGE)?),
            Self::Wallet => format!("{:#?}", (query.wallet()?, query.deals(None, PAGE)?)),
            Self::People => {
                format!("{:#?}", (query.people()?, query.requests()?, query.invites()?))
            }
            Self::Members(group) => format!("{:#?}", query.members(group)?),
            Self::Network => format!("{:#?}", (query.network()?, query.devices()?)),
            Self::Settings => format!("{:#?}", query.settings()?),
        })
    }
}

/// What each screen of one computer showed before a step.
#[derive(Default)]
pub(super) struct Screens(Vec<(Screen, String)>);

impl World {
    /// Turns the check on for all later steps. It runs every screen's queries before and after each
    /// step, so it suits only small worlds.
    pub fn watch_screens(&mut self) {
        self.watches_screens = true;
    }

    pub(super) fn screens(&self, who: Who) -> Screens {
        use Screen::{Chats, Feed, Network, Notifications, People, Settings, Wallet};
        if !self.watches_screens || self.computers[who.0].engine.is_none() {
            return Screens::default();
        }
        let chats = self.expect_ok(self.query(who).chats());
        let of_chats = chats.iter().flat_map(|it| [Screen::Chat(it.id), Screen::Members(it.id)]);
        let all = [Feed, Chats, Notifications, Wallet, People, Network, Settings].into_iter();
        Screens(all.chain(of_chats).map(|screen| (screen, self.show(who, screen))).collect())
    }

    pub(super) fn check_screens(&self, who: Who, before: Screens, changes: &Changes) {
        for (screen, old) in before.0.into_iter().filter(|it| !it.0.is_touched_by(changes)) {
            let new = self.show(who, screen);
            if let Some((old, new)) = old.lines().zip(new.lines()).find(|(old, new)| old != new) {
                let (old, new) = (old.trim(), new.trim());
                self.fail(format!(
                    "{screen:?} went from `{old}` to `{new}`, with only {changes:?}"
                ));
            }
        }
    }

    fn show(&self, who: Who, screen: Screen) -> String {
        screen.show(&self.query(who)).unwrap_or_else(|error| self.fail(error))
    }
}
