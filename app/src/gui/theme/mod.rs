//! The look: colours, and one scale each for space and for type. No other module names a colour.

pub(super) mod style;

use std::cell::Cell;

use iced::theme::{Base, Mode};
use iced::{Color, Font, Theme, color, font};

pub(super) mod space {
    pub(in crate::gui) const XS: f32 = 4.0;
    pub(in crate::gui) const S: f32 = 8.0;
    pub(in crate::gui) const M: f32 = 12.0;
    pub(in crate::gui) const L: f32 = 16.0;
    pub(in crate::gui) const XL: f32 = 24.0;
}

pub(super) mod size {
    pub(in crate::gui) const SMALL: f32 = 13.0;
    pub(in crate::gui) const BODY: f32 = 15.0;
    pub(in crate::gui) const HEADING: f32 = 19.0;
    pub(in crate::gui) const TITLE: f32 = 28.0;
}

pub(super) const SIDEBAR_WIDTH: f32 = 280.0;
/// About 40 em of text, beside an avatar.
pub(super) const COLUMN_WIDTH: f32 = 680.0;

pub(super) const REGULAR: Font = Font::with_name("Inter Variable");
pub(super) const BOLD: Font = Font { weight: font::Weight::Semibold, ..REGULAR };
pub(super) const ICONS: Font = Font::with_name("lucide");
/// Emoji come out in colour only where their font is named.
pub(super) const EMOJI: Font = Font::with_name("Noto Color Emoji");

/// Text and icons need no font from the system. Other scripts and emoji do.
pub(super) fn settings() -> iced::Settings {
    iced::Settings {
        fonts: vec![
            damascene_fonts_inter::INTER_VARIABLE.into(),
            lucide_icons::LUCIDE_FONT_BYTES.into(),
        ],
        default_font: REGULAR,
        default_text_size: size::BODY.into(),
        ..Default::default()
    }
}

struct Palette {
    // What things stand on.
    page: Color,
    surface: Color,
    hover: Color,
    accent_wash: Color,
    warning_wash: Color,
    // What stands on any of those.
    text: Color,
    muted: Color,
    accent: Color,
    danger: Color,
    online: Color,
    // The rest.
    on_accent: Color,
    line: Color,
    field_line: Color,
}

const LIGHT: Palette = Palette {
    page: color!(0xf6f4f5),
    surface: color!(0xffffff),
    hover: color!(0xeeeaec),
    accent_wash: color!(0xf8e7f0),
    warning_wash: color!(0xfdf1d6),
    text: color!(0x211b1f),
    muted: color!(0x675e64),
    accent: color!(0x9c2a66),
    danger: color!(0xb3261e),
    online: color!(0x18733c),
    on_accent: color!(0xffffff),
    line: color!(0xe4dee1),
    field_line: color!(0xb9b0b5),
};

const DARK: Palette = Palette {
    page: color!(0x161315),
    surface: color!(0x211d20),
    hover: color!(0x2f292d),
    accent_wash: color!(0x3b2331),
    warning_wash: color!(0x3a2f14),
    text: color!(0xf0ebee),
    muted: color!(0xb0a6ac),
    accent: color!(0xf093c3),
    danger: color!(0xff9a90),
    online: color!(0x62d190),
    on_accent: color!(0x2b0a1c),
    line: color!(0x373034),
    field_line: color!(0x62585e),
};

const AVATARS: [Color; 10] = [
    color!(0xb03a48),
    color!(0xa8501a),
    color!(0x856a0c),
    color!(0x4a7a24),
    color!(0x1b7a5e),
    color!(0x16738a),
    color!(0x3566b8),
    color!(0x6253c0),
    color!(0x8e44ad),
    color!(0xa83a80),
];
/// On the tray icon.
pub(super) const UNREAD_DOT: Color = color!(0xffb020);
const ON_AVATAR: Color = Color::WHITE;

thread_local! {
    /// A span's colour is fixed when a view is built, and not asked of the theme when it is drawn.
    static MODE: Cell<Mode> = const { Cell::new(Mode::Light) };
}

/// The views that are built from now on are for `theme`.
pub(super) fn build_for(theme: &Theme) {
    MODE.set(theme.mode());
}

pub(super) fn link_colour() -> Color {
    if MODE.get() == Mode::Dark { DARK.accent } else { LIGHT.accent }
}

fn palette(theme: &Theme) -> &'static Palette {
    if theme.mode() == Mode::Dark { &DARK } else { &LIGHT }
}

/// The first two bytes of a key make the words in a label, so the colour takes the third.
fn avatar_colour(id: &[u8; 32]) -> Color {
    AVATARS[usize::from(id[2]) % AVATARS.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_text_has_a_contrast_of_4_5_to_1_in_both_themes() {
        let mut pairs = AVATARS.map(|ground| (ON_AVATAR, ground)).to_vec();
        for p in [LIGHT, DARK] {
            pairs.push((p.on_accent, p.accent));
            for ink in [p.text, p.muted, p.accent, p.danger, p.online] {
                pairs.extend(
                    [p.page, p.surface, p.hover, p.accent_wash, p.warning_wash]
                        .map(|ground| (ink, ground)),
                );
            }
        }
        for (ink, ground) in pairs {
            assert!(ink.relative_contrast(ground) >= 4.5, "{ink} on {ground}");
        }
    }
}
