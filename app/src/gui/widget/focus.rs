//! What the keyboard needs and iced lacks: buttons that take the focus, parts that Tab passes over,
//! keys that are not for text fields, and a caret that comes to rest.

use std::time::{Duration, Instant};

use iced::advanced::widget::operation::{Focusable, Scrollable, TextInput};
use iced::advanced::widget::{Id, Operation, Tree, tree};
use iced::advanced::{
    Clipboard, Layout, Renderer as _, Shell, Widget, input_method, layout, overlay, renderer,
};
use iced::keyboard::key::{Key, Named};
use iced::{
    Color, Element, Event, Length, Rectangle, Renderer, Size, Theme, Vector, keyboard, mouse,
    window,
};

use crate::gui::theme::style;

/// Each blink draws the window, which would be most of an idle program's work.
const BLINKING_TIME: Duration = Duration::from_secs(5);

/// `content`, which Tab stops at, and Enter or Space presses, if it has a `message`.
pub(super) fn pressable<'a, M: Clone + 'a>(
    content: Element<'a, M>,
    message: Option<M>,
) -> Element<'a, M> {
    let press = message.map(|message| Box::new(move || message.clone()) as Box<dyn Fn() -> M>);
    Element::new(Wrapper { content, role: Role::Pressable(press) })
}

/// `content`, in which nothing can be given the focus if it `is_inert`.
pub(in crate::gui) fn inert<'a, M: 'a>(
    content: impl Into<Element<'a, M>>,
    is_inert: bool,
) -> Element<'a, M> {
    Element::new(Wrapper { content: content.into(), role: Role::Inert(is_inert) })
}

/// `content`, which does not hear the Enter that confirms an input method's candidate, and in which
/// a shortcut such as Ctrl+1 types nothing, and a caret that is left alone stops blinking.
pub(in crate::gui) fn composing<'a, M: 'a>(content: impl Into<Element<'a, M>>) -> Element<'a, M> {
    Element::new(Wrapper { content: content.into(), role: Role::Composing })
}

enum Role<'a, M> {
    Pressable(Option<Box<dyn Fn() -> M + 'a>>),
    Inert(bool),
    Composing,
}

struct Wrapper<'a, M> {
    content: Element<'a, M>,
    role: Role<'a, M>,
}

#[derive(Default)]
struct State {
    is_focused: bool,
    has_candidate: bool,
    /// Some input methods clear their candidate first, and pass the key on before the next frame.
    had_candidate: bool,
    /// When the first and the latest input came.
    used: Option<(Instant, Instant)>,
}

impl State {
    /// What to draw by in place of `event`, if the caret is at rest: a time before it ever blinked.
    fn stopped_clock(&mut self, event: &Event) -> Option<Event> {
        let (first, latest) = self.used.get_or_insert_with(|| (Instant::now(), Instant::now()));
        match event {
            Event::Window(window::Event::RedrawRequested(now)) => (*now > *latest + BLINKING_TIME)
                .then_some(Event::Window(window::Event::RedrawRequested(*first))),
            _ => {
                *latest = Instant::now();
                None
            }
        }
    }
}

impl Focusable for State {
    fn is_focused(&self) -> bool {
        self.is_focused
    }

    fn focus(&mut self) {
        self.is_focused = true;
    }

    fn unfocus(&mut self) {
        self.is_focused = false;
    }
}

impl<M> Wrapper<'_, M> {
    /// Says whether the event is used up.
    fn intercept(&self, state: &mut State, event: &Event, shell: &mut Shell<'_, M>) -> bool {
        let key = match event {
            Event::Keyboard(keyboard::Event::KeyPressed { key: Key::Named(key), .. }) => Some(*key),
            _ => None,
        };
        match (&self.role, event, key) {
            (Role::Pressable(Some(press)), _, Some(Named::Enter | Named::Space))
                if state.is_focused =>
            {
                shell.publish(press());
                return true;
            }
            (Role::Pressable(_), Event::Mouse(mouse::Event::ButtonPressed(_)), _)
                if state.is_focused =>
            {
                state.is_focused = false;
                shell.request_redraw();
            }
            (Role::Composing, _, Some(Named::Enter)) => return state.had_candidate,
            (Role::Composing, Event::InputMethod(news), _) => {
                state.has_candidate =
                    matches!(news, input_method::Event::Preedit(text, _) if !text.is_empty());
                state.had_candidate |= state.has_candidate;
                shell.request_redraw();
            }
            (Role::Composing, Event::Window(window::Event::RedrawRequested(_)), _) => {
                state.had_candidate = state.has_candidate;
            }
            _ => {}
        }
        false
    }
}

/// `event` with nothing to type, if it is a shortcut. Some systems report AltGr as Ctrl and Alt.
fn without_text(event: &Event) -> Option<Event> {
    let Event::Keyboard(press) = event else { return None };
    let mut press = press.clone();
    let keyboard::Event::KeyPressed { text, modifiers, .. } = &mut press else { return None };
    text.take_if(|_| modifiers.command() && !modifiers.alt())?;
    Some(Event::Keyboard(press))
}

impl<M> Widget<M, Theme, Renderer> for Wrapper<'_, M> {
    fn size(&self) -> Size<Length> {
        self.content.as_widget().size()
    }

    fn tag(&self) -> tree::Tag {
        tree::Tag::of::<State>()
    }

    fn state(&self) -> tree::State {
        tree::State::new(State::default())
    }

    fn children(&self) -> Vec<Tree> {
        vec![Tree::new(&self.content)]
    }

    fn diff(&self, tree: &mut Tree) {
        tree.state.downcast_mut::<State>().is_focused &=
            matches!(self.role, Role::Pressable(Some(_)));
        tree.diff_children(std::slice::from_ref(&self.content));
    }

    fn layout(
        &mut self,
        tree: &mut Tree,
        renderer: &Renderer,
        limits: &layout::Limits,
    ) -> layout::Node {
        self.content.as_widget_mut().layout(&mut tree.children[0], renderer, limits)
    }

    fn operate(
        &mut self,
        tree: &mut Tree,
        layout: Layout<'_>,
        renderer: &Renderer,
        operation: &mut dyn Operation,
    ) {
        let (content, child) = (self.content.as_widget_mut(), &mut tree.children[0]);
        match self.role {
            Role::Inert(true) => {
                return content.operate(child, layout, renderer, &mut Unfocusing(operation));
            }
            Role::Pressable(Some(_)) => {
                operation.focusable(None, layout.bounds(), tree.state.downcast_mut::<State>())
            }
            _ => {}
        }
        content.operate(child, layout, renderer, operation);
    }

    fn update(
        &mut self,
        tree: &mut Tree,
        event: &Event,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        renderer: &Renderer,
        clipboard: &mut dyn Clipboard,
        shell: &mut Shell<'_, M>,
        viewport: &Rectangle,
    ) {
        if self.intercept(tree.state.downcast_mut(), event, shell) {
            return shell.capture_event();
        }
        let (stopped, shortcut) = match self.role {
            Role::Composing => {
                (tree.state.downcast_mut::<State>().stopped_clock(event), without_text(event))
            }
            _ => (None, None),
        };
        self.content.as_widget_mut().update(
            &mut tree.children[0],
            stopped.as_ref().or(shortcut.as_ref()).unwrap_or(event),
            layout,
            cursor,
            renderer,
            clipboard,
            shell,
            viewport,
        );
        if stopped.is_some() && matches!(shell.redraw_request(), window::RedrawRequest::At(_)) {
            Shell::replace_redraw_request(shell, window::RedrawRequest::Wait);
        }
    }

    fn draw(
        &self,
        tree: &Tree,
        renderer: &mut Renderer,
        theme: &Theme,
        inherited: &renderer::Style,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        viewport: &Rectangle,
    ) {
        self.content.as_widget().draw(
            &tree.children[0],
            renderer,
            theme,
            inherited,
            layout,
            cursor,
            viewport,
        );
        if tree.state.downcast_ref::<State>().is_focused {
            let (bounds, border) = (layout.bounds().expand(2), style::focus_ring(theme));
            renderer.fill_quad(
                renderer::Quad { bounds, border, ..Default::default() },
                Color::TRANSPARENT,
            );
        }
    }

    fn mouse_interaction(
        &self,
        tree: &Tree,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        viewport: &Rectangle,
        renderer: &Renderer,
    ) -> mouse::Interaction {
        self.content.as_widget().mouse_interaction(
            &tree.children[0],
            layout,
            cursor,
            viewport,
            renderer,
        )
    }

    fn overlay<'b>(
        &'b mut self,
        tree: &'b mut Tree,
        layout: Layout<'b>,
        renderer: &Renderer,
        viewport: &Rectangle,
        translation: Vector,
    ) -> Option<overlay::Element<'b, M, Theme, Renderer>> {
        self.content.as_widget_mut().overlay(
            &mut tree.children[0],
            layout,
            renderer,
            viewport,
            translation,
        )
    }
}

/// An operation that sees all but what can have the focus, and takes the focus from that.
struct Unfocusing<'o>(&'o mut dyn Operation);

impl Operation for Unfocusing<'_> {
    fn traverse(&mut self, operate: &mut dyn FnMut(&mut dyn Operation)) {
        self.0.traverse(&mut |inner| operate(&mut Unfocusing(inner)));
    }

    fn focusable(&mut self, _: Option<&Id>, _: Rectangle, state: &mut dyn Focusable) {
        state.unfocus();
    }

    fn container(&mut self, id: Option<&Id>, bounds: Rectangle) {
        self.0.container(id, bounds);
    }

    fn scrollable(
        &mut self,
        id: Option<&Id>,
        bounds: Rectangle,
        content: Rectangle,
        by: Vector,
        state: &mut dyn Scrollable,
    ) {
        self.0.scrollable(id, bounds, content, by, state);
    }

    fn text_input(&mut self, id: Option<&Id>, bounds: Rectangle, state: &mut dyn TextInput) {
        self.0.text_input(id, bounds, state);
    }

    fn text(&mut self, id: Option<&Id>, bounds: Rectangle, text: &str) {
        self.0.text(id, bounds, text);
    }
}
