//! The parts that screens are made of.

pub(super) mod card;
pub(super) mod composer;
pub(super) mod page;
pub(super) mod timeline;
pub(super) mod transcript;
pub(super) mod when;

mod avatar;
mod basic;
mod prose;
mod tick;

pub(super) use self::avatar::{avatar, avatar_online, avatar_with_presence, chat_avatar};
pub(super) use self::basic::{
    Icon, badge, body, choice, empty, field, glyph, heading, icon, loading, note, panel, primary,
    problem, quiet, secondary, section, small, switch, tip, warning,
};
pub(super) use self::prose::{brief, fitted_prose, name, one_line, prose};
use self::tick::tick;
