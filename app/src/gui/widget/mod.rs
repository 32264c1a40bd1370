//! The parts that screens are made of.

pub(super) mod card;
pub(super) mod composer;
pub(super) mod page;
pub(super) mod timeline;

mod avatar;
mod basic;
mod prose;
mod when;

pub(super) use self::avatar::{avatar, avatar_with_presence};
pub(super) use self::basic::{
    Icon, body, empty, field, heading, icon, loading, note, panel, primary, problem, quiet,
    secondary, small, tip, warning,
};
pub(super) use self::prose::{brief, name, prose};
