//! What can be asked for on any screen, and is carried out for all of them in one place.

use cordial_core::view::{Message, Target};
use cordial_core::{BlockId, FileId};

use super::keys::Act;
use super::screen::Route;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Intent {
    Go(Route),
    /// Goes where a link, a tag or a mention leads.
    Follow(Target),
    Copy(String),
    /// With this emoji, or else takes one's reaction back.
    React(BlockId, Option<String>),
    PickReaction(BlockId),
    /// Lists all that can be done with a message.
    Menu(BlockId),
    Edit(BlockId),
    /// Asks whether to delete it.
    Delete(BlockId),
    /// Opens the picture that is this attachment of this message.
    View(BlockId, usize),
    Fetch(FileId),
    /// Saves a file, which its sender calls this.
    Save(FileId, String),
    /// The files that are chosen count as dropped on the screen.
    ChooseFiles,
    /// The emoji that is picked goes into the screen's composer.
    PickEmoji,
    /// Shows this invite as a QR code.
    ShowCode(String),
    Quit,
}

impl Intent {
    /// What a key means for the selected message, if anything.
    pub(super) fn of(act: Act, message: &Message) -> Option<Self> {
        let id = message.id;
        match act {
            Act::Menu => Some(Self::Menu(id)),
            Act::React => Some(Self::PickReaction(id)),
            Act::Copy => Some(Self::Copy(message.text.clone())),
            Act::Edit => message.mine.then_some(Self::Edit(id)),
            Act::Delete => message.mine.then_some(Self::Delete(id)),
        }
    }
}
