//! What every text field needs and iced lacks: keys that are not for it, and a caret that comes to rest.

use std::time::{Duration, Instant};

use iced::advanced::{Shell, input_method};
use iced::keyboard::key::{Key, Named};
use iced::{Element, Event, keyboard, window};

use super::wrapper::{Behaviour, wrap};

/// Each blink draws the window, which would be most of an idle program's work.
const BLINKING_TIME: Duration = Duration::from_secs(5);

/// `content`, which does not hear the Enter that confirms an input method's candidate, and in which
/// a shortcut such as Ctrl+1 types nothing, and a caret that is left alone stops blinking.
pub(in crate::gui) fn composing<'a, M: 'a>(content: impl Into<Element<'a, M>>) -> Element<'a, M> {
    wrap(content.into(), Composing)
}

struct Composing;

#[derive(Default)]
struct State {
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

impl<M> Behaviour<M> for Composing {
    type State = State;

    fn update(
        &self,
        state: &mut State,
        event: &Event,
        shell: &mut Shell<'_, M>,
        pass_on: impl FnOnce(&Event, &mut Shell<'_, M>),
    ) {
        match event {
            Event::Keyboard(keyboard::Event::KeyPressed {
                key: Key::Named(Named::Enter), ..
            }) if state.had_candidate => {
                return shell.capture_event();
            }
            Event::InputMethod(news) => {
                state.has_candidate =
                    matches!(news, input_method::Event::Preedit(text, _) if !text.is_empty());
                state.had_candidate |= state.has_candidate;
                shell.request_redraw();
            }
            Event::Window(window::Event::RedrawRequested(_)) => {
                state.had_candidate = state.has_candidate
            }
            _ => {}
        }
        let (stopped, shortcut) = (state.stopped_clock(event), without_text(event));
        pass_on(stopped.as_ref().or(shortcut.as_ref()).unwrap_or(event), shell);
        if stopped.is_some() && matches!(shell.redraw_request(), window::RedrawRequest::At(_)) {
            Shell::replace_redraw_request(shell, window::RedrawRequest::Wait);
        }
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
