//! The frame around every screen: a title, one reading column that scrolls, and room below it.

use iced::advanced::widget::operation::{self, Outcome, Scrollable};
use iced::advanced::widget::{self, Id, Operation};
use iced::widget::scrollable::{AbsoluteOffset, Direction, Scrollbar};
use iced::widget::{button, column, container, row, scrollable, space};
use iced::{Center, Element, Fill, Rectangle, Task, Vector};

use super::{Icon, heading, icon, tip};
use crate::gui::theme::{COLUMN_WIDTH, size, space as gap, style};

const SCROLLER: Id = Id::new("page");
pub(in crate::gui) const HEADER_HEIGHT: f32 = 60.0;

/// What a screen shows.
pub(in crate::gui) struct Page<'a, M> {
    pub(in crate::gui) body: Element<'a, M>,
    /// Stands beside the title, so that its coming moves and covers nothing.
    pub(in crate::gui) news: Option<Element<'a, M>>,
    /// Stays in sight below the body.
    pub(in crate::gui) footer: Option<Element<'a, M>>,
}

impl<'a, M: 'a> Page<'a, M> {
    pub(in crate::gui) fn new(body: impl Into<Element<'a, M>>) -> Self {
        Self { body: body.into(), news: None, footer: None }
    }

    pub(in crate::gui) fn map<N: 'a>(self, wrap: impl Fn(M) -> N + Copy + 'a) -> Page<'a, N> {
        let map = |element: Element<'a, M>| element.map(wrap);
        Page { body: map(self.body), news: self.news.map(map), footer: self.footer.map(map) }
    }

    pub(in crate::gui) fn view(
        self,
        title: &'a str,
        back: Option<M>,
        scrolled: fn(f32) -> M,
    ) -> Element<'a, M>
    where
        M: Clone,
    {
        let in_column = |content: Element<'a, M>, padding: f32| {
            container(
                container(content).width(Fill).max_width(COLUMN_WIDTH).padding([padding, gap::L]),
            )
            .center_x(Fill)
        };
        let back = back.map(|back| {
            tip(
                button(icon(Icon::ArrowLeft).size(size::HEADING))
                    .padding([gap::XS, gap::S])
                    .style(style::quiet)
                    .on_press(back),
                "Back (Esc)",
            )
        });
        let header = row![back, heading(title).size(size::HEADING).width(Fill), self.news]
            .spacing(gap::S)
            .align_y(Center);
        let body = scrollable(in_column(self.body, gap::L))
            .id(SCROLLER)
            .direction(Direction::Vertical(
                Scrollbar::new().width(gap::S).scroller_width(gap::S).margin(2),
            ))
            .on_scroll(move |viewport| scrolled(viewport.absolute_offset().y))
            .style(style::scroller)
            .height(Fill);
        column![
            in_column(header.into(), 0.0).center_y(HEADER_HEIGHT).style(style::surface),
            rule(),
            body,
            self.footer
                .map(|footer| column![rule(), in_column(footer, gap::M).style(style::surface)]),
        ]
        .into()
    }
}

pub(in crate::gui) fn rule<'a, M: 'a>() -> Element<'a, M> {
    container(space()).width(Fill).height(1).style(style::line).into()
}

pub(in crate::gui) fn scroll_to<M>(y: f32) -> Task<M> {
    iced::widget::operation::scroll_to(SCROLLER, AbsoluteOffset { x: 0.0, y })
}

/// Scrolls as little as will bring the container `id` into sight.
pub(in crate::gui) fn reveal<M: Send + 'static>(id: Id) -> Task<M> {
    widget::operate(Reveal { id, viewport: None, target: None })
}

struct Reveal {
    id: Id,
    /// The scroller's bounds, and how far it has scrolled.
    viewport: Option<(Rectangle, f32)>,
    target: Option<Rectangle>,
}

impl<T: 'static> Operation<T> for Reveal {
    fn traverse(&mut self, operate: &mut dyn FnMut(&mut dyn Operation<T>)) {
        operate(self);
    }

    fn scrollable(
        &mut self,
        id: Option<&Id>,
        bounds: Rectangle,
        _: Rectangle,
        scrolled: Vector,
        _: &mut dyn Scrollable,
    ) {
        if id == Some(&SCROLLER) {
            self.viewport = Some((bounds, scrolled.y));
        }
    }

    fn container(&mut self, id: Option<&Id>, bounds: Rectangle) {
        if id == Some(&self.id) {
            self.target = Some(bounds);
        }
    }

    fn finish(&self) -> Outcome<T> {
        let (Some((viewport, scrolled)), Some(target)) = (self.viewport, self.target) else {
            return Outcome::None;
        };
        let top = target.y - viewport.y - gap::L;
        let bottom = top + target.height + 2.0 * gap::L;
        let offset =
            AbsoluteOffset { x: None, y: Some(scrolled.max(bottom - viewport.height).min(top)) };
        Outcome::Chain(Box::new(operation::scrollable::scroll_to(SCROLLER, offset)))
    }
}
