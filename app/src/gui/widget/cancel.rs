//! The button that backs out of a prompt. Esc presses it, wherever the focus is.

use iced::advanced::Shell;
use iced::keyboard::key::{Key, Named};
use iced::{Element, Event, keyboard};

use super::wrapper::{Behaviour, wrap};
use super::{Button, secondary};

pub(in crate::gui) fn cancel<'a, M: Clone + 'a>(message: M) -> Element<'a, M> {
    cancelling(secondary("Cancel"), message)
}

/// Like [`cancel`], for a button with another look or label.
pub(in crate::gui) fn cancelling<'a, M: Clone + 'a>(
    button: Button<'a, M>,
    message: M,
) -> Element<'a, M> {
    wrap(button.on_press(message.clone()).into(), OnEscape(message))
}

pub(super) fn is_escape(event: &Event) -> bool {
    matches!(
        event,
        Event::Keyboard(keyboard::Event::KeyPressed { key: Key::Named(Named::Escape), .. })
    )
}

struct OnEscape<M>(M);

impl<M: Clone> Behaviour<M> for OnEscape<M> {
    type State = ();

    fn update(
        &self,
        (): &mut (),
        event: &Event,
        shell: &mut Shell<'_, M>,
        pass_on: impl FnOnce(&Event, &mut Shell<'_, M>),
    ) {
        if is_escape(event) {
            shell.publish(self.0.clone());
            shell.capture_event();
        } else {
            pass_on(event, shell);
        }
    }
}
