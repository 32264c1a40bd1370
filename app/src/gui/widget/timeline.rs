//! One page of a feed. While the user is reading, new posts are held back behind a button, so that
//! nothing moves.

use cordial_core::AgentId;
use cordial_core::view::{self, Cursor, Older, Page};
use iced::widget::{Column, row, space};
use iced::{Center, Element, Fill, Task};

use super::card::{self, Cards, Placement};
use super::{loading, page, primary, problem, secondary, small};
use crate::api::{AnyRequest, Ask, Client, Error, Request, SearchQuery};
use crate::gui::context::{Action, Context};
use crate::gui::keys::Key;
use crate::gui::theme::space as gap;
use crate::words;

/// The number of items on a page. iced lays out every row of a list, so lists have to be short.
pub(in crate::gui) const PAGE: usize = 40;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    /// The answer to the load with this number.
    Loaded(u64, Result<Fresh, Error>),
    ShowNewest,
    ShowNewer,
    ShowOlder(Cursor),
    FetchOlder,
    Card(card::Message),
}

#[derive(Clone, Debug)]
pub(in crate::gui) struct Fresh {
    /// The page as it would be if it were opened now.
    page: Page,
    /// The feed starting at the first message that is shown, if `page` starts somewhere else.
    from_shown: Option<Page>,
    older: Option<Older>,
}

/// Which posts the timeline shows.
#[derive(Clone)]
pub(in crate::gui) enum Source {
    All,
    Author(AgentId),
    Tag(String),
}

impl Source {
    fn request(&self, from: Option<Cursor>) -> AnyRequest<Page> {
        match self {
            Self::All => Request::Feed { author: None, from, limit: PAGE }.any(),
            Self::Author(author) => {
                Request::Feed { author: Some(author.to_string()), from, limit: PAGE }.any()
            }
            Self::Tag(tag) => {
                Request::Search { sought: SearchQuery::Tag(tag.clone()), from, limit: PAGE }.any()
            }
        }
    }

    /// Asks whether posts that belong on `page` are not on this computer. If the user has `turned` to it, any
    /// that a friend has are fetched.
    async fn older(
        &self,
        client: &Client,
        page: &Page,
        turned: bool,
    ) -> Result<Option<Older>, Error> {
        let author = match self {
            Self::All => None,
            Self::Author(author) => Some(author.to_string()),
            Self::Tag(_) => return Ok(None),
        };
        match client.ask(Request::Older { author: author.clone(), until: page.next }).await? {
            Some(Older::OnOffer) if turned => client
                .ask(Request::FetchOlder { author, until: page.next })
                .await
                .map(|()| Some(Older::Coming)),
            older => Ok(older),
        }
    }
}

pub(in crate::gui) struct Timeline {
    source: Source,
    /// The start of each older page that the user has turned to. The last is the current page.
    page_starts: Vec<Cursor>,
    shown: Option<Page>,
    /// Whether the next load replaces the page, even if the user is reading it.
    replace: bool,
    /// How many new messages belong on this page but are held back.
    unseen: usize,
    /// Whether posts that belong on this page are not on this computer.
    pub(in crate::gui) older: Option<Older>,
    loads: u64,
    error: Option<Error>,
    cards: Cards,
}

impl Timeline {
    /// Makes a timeline that is empty until it is refreshed.
    pub(in crate::gui) fn new(source: Source) -> Self {
        Self {
            source,
            page_starts: Vec::new(),
            shown: None,
            replace: true,
            unseen: 0,
            older: None,
            loads: 0,
            error: None,
            cards: Cards::default(),
        }
    }

    pub(in crate::gui) fn is_empty(&self) -> bool {
        self.page_starts.is_empty()
            && self.older.is_none()
            && self.shown.as_ref().is_some_and(|page| page.messages.is_empty())
    }

    pub(in crate::gui) fn refresh(&mut self, cx: &Context) -> Task<Message> {
        self.load(cx, false)
    }

    fn load(&mut self, cx: &Context, fetches_older: bool) -> Task<Message> {
        self.loads += 1;
        let (client, load, source) = (cx.client.clone(), self.loads, self.source.clone());
        let (start, shown_start) =
            (self.page_starts.last().copied(), self.shown.as_ref().and_then(|page| page.start));
        let fresh = async move {
            let page = client.ask(source.request(start)).await?;
            let from_shown = match shown_start {
                Some(_) if shown_start != page.start => {
                    Some(client.ask(source.request(shown_start)).await?)
                }
                _ => None,
            };
            Ok(Fresh {
                older: source.older(&client, &page, fetches_older).await?,
                page,
                from_shown,
            })
        };
        Task::perform(fresh, move |fresh| Message::Loaded(load, fresh))
    }

    pub(in crate::gui) fn key(&mut self, key: Key) -> Task<Message> {
        if key == Key::Newest {
            return Task::done(Message::ShowNewest);
        }
        let messages = self.shown.as_ref().map_or(&[][..], |page| &page.messages);
        self.cards.key(key, messages).map(Message::Card)
    }

    pub(in crate::gui) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match message {
            Message::Card(message) => return self.cards.update(message, cx).map(Message::Card),
            Message::Loaded(load, result) => {
                if load == self.loads {
                    self.error = result.map(|fresh| self.apply(fresh, cx.is_reading)).err();
                }
                return Action::none();
            }
            Message::FetchOlder => return self.load(cx, true).into(),
            Message::ShowNewest => self.page_starts.clear(),
            Message::ShowNewer => drop(self.page_starts.pop()),
            Message::ShowOlder(next) => self.page_starts.push(next),
        }
        self.replace = true;
        Task::batch([self.load(cx, !self.page_starts.is_empty()), page::scroll_to(0.0)]).into()
    }

    fn apply(&mut self, Fresh { page, from_shown, older }: Fresh, is_reading: bool) {
        self.older = older;
        let must_hold_still = is_reading && !self.replace;
        let Some(shown) =
            self.shown.as_mut().filter(|shown| must_hold_still && !shown.messages.is_empty())
        else {
            (self.shown, self.unseen, self.replace) = (Some(page), 0, false);
            return;
        };
        let is_shown =
            |message: &&view::Message| shown.messages.iter().any(|shown| shown.id == message.id);
        // Older posts that have moved up from the next page do not count as new.
        let below =
            page.messages.iter().rposition(|it| is_shown(&it)).map_or(usize::MAX, |at| at + 1);
        self.unseen = page.messages.iter().take(below).filter(|it| !is_shown(it)).count();
        // Update the shown posts in place. Any that is deleted, hidden or by someone no longer
        // followed is removed at once.
        let fresh: Vec<_> =
            page.messages.iter().chain(from_shown.iter().flat_map(|it| &it.messages)).collect();
        shown.messages.retain_mut(|stale| {
            fresh.iter().find(|it| it.id == stale.id).map(|it| *stale = (*it).clone()).is_some()
        });
        if self.unseen == 0 || shown.messages.is_empty() {
            (*shown, self.unseen) = (page, 0);
        }
    }

    /// The button that shows the posts that are held back, if there are any.
    pub(in crate::gui) fn news(&self) -> Option<Element<'_, Message>> {
        let label = match self.unseen {
            _ if !self.page_starts.is_empty() => return None,
            0 => return None,
            PAGE => "Show new posts".into(),
            unseen => format!("Show {}", words::count(unseen, "new post")),
        };
        Some(primary(label).on_press(Message::ShowNewest).into())
    }

    pub(in crate::gui) fn view(&self, me: AgentId) -> Element<'_, Message> {
        let mut list = Column::new()
            .spacing(gap::S)
            .push(self.error.as_ref().map(|error| problem(&error.message)));
        let Some(page) = &self.shown else { return list.push(loading("Loading posts…")).into() };
        list = list.extend(
            page.messages
                .iter()
                .map(|message| self.cards.view(message, Placement::Feed, me).map(Message::Card)),
        );
        let older = self.older.map(|older| {
            let fetch = (older == Older::OnOffer)
                .then(|| secondary("Fetch them").on_press(Message::FetchOlder));
            row![small(words::storage::older(older)).width(Fill), fetch]
                .spacing(gap::M)
                .align_y(Center)
        });
        list.push(older)
            .push(row![
                (!self.page_starts.is_empty())
                    .then(|| secondary("Newer posts").on_press(Message::ShowNewer)),
                space::horizontal(),
                page.next.map(|next| secondary("Older posts").on_press(Message::ShowOlder(next))),
            ])
            .into()
    }
}
