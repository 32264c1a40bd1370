//! Fixes for all of iced's text fields: they ignore keys that are not meant for them, and an idle
//! caret stops blinking.

use std::time::{Duration, Instant};

use iced::advanced::{Shell, input_method};
use iced::keyboard::key::{Key, Named};
use iced::{Element, Event, keyboard, window};

use super::wrapper::{Behaviour, wrap};

/// How long the caret blinks after the last input. Each blink redraws the window, which would be
/// most of an idle program's work.
const BLINKING_TIME: Duration = Duration::from_secs(5);

/// Wraps `content` so that it does not receive the Enter that confirms an input method's candidate,
/// a shortcut such as Ctrl+1 types nothing into it, and an idle caret stops blinking.
pub(in crate::gui) fn composing<'a, M: 'a>(content: impl Into<Element<'a, M>>) -> Element<'a, M> {
    wrap(content.into(), Composing)
}

struct Composing;

#[derive(Default)]
struct State {
    has_candidate: bool,
    /// Whether there has been a candidate at any time since the last frame. Some input methods
    /// clear their candidate and then pass the Enter on, both before the next frame.
    had_candidate: bool,
    /// The times of the first and the latest input.
    used: Option<(Instant, Instant)>,
}

impl State {
    /// If the caret is idle, returns a redraw event to use instead of `event`. Its time is from
    /// before the caret first blinked, so the caret stays visible.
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

/// Returns `event` without its text if it is a shortcut, which means that either Ctrl or Alt is
/// held but not both. Some systems report AltGr as Ctrl and Alt together. On macOS Alt types
/// letters, so it does not count there.
fn without_text(event: &Event) -> Option<Event> {
    let Event::Keyboard(press) = event else { return None };
    let mut press = press.clone();
    let keyboard::Event::KeyPressed { text, modifiers, .. } = &mut press else { return None };
    let has_alt = modifiers.alt() && !cfg!(target_os = "macos");
    text.take_if(|_| modifiers.command() != has_alt)?;
    Some(Event::Keyboard(press))
}
