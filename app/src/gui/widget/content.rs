//! A message's text, files, poll, quote and reactions, which look the same in a feed's card and a chat's bubble.

use cordial_core::view::{Attachment, Message, Progress};
use iced::widget::{Column, Row, column, container, row};
use iced::{Center, Element, Fill, Size};

use super::{
    Button, Icon, TextWidth, avatar, brief, button, chip, gauge, icon, name, note, picture, plain,
    poll, problem, prose, quiet, small, tip, when,
};
use crate::gui::context::Context;
use crate::gui::intent::Intent;
use crate::gui::route::Route;
use crate::gui::theme::style::{self, TextColour};
use crate::gui::theme::{size, space};
use crate::gui::{fonts, pictures};
use crate::words;

/// The width of one large picture, or of two small ones side by side. It fits the smallest window.
const WIDTH: f32 = 300.0;
const MOST_HEIGHT: f32 = 280.0;
const QUOTED_LETTERS: usize = 240;
const MOST_REACTIONS: usize = 20;
const MOST_NAMES: usize = 10;

/// Draws what the message holds under `text`, which is its text or the start of that. A warning stands in place
/// of it all, until the user asks for it.
pub(in crate::gui) fn view<'a>(
    message: &'a Message,
    text: &str,
    width: TextWidth,
    cx: &Context,
) -> Element<'a, Intent> {
    let is_open = cx.shows_content_of(message);
    let cover = message.warning.as_ref().map(|warning| {
        let (symbol, label) = if is_open { (Icon::EyeOff, "Hide") } else { (Icon::Eye, "Show") };
        let line = row![
            icon(Icon::TriangleAlert),
            container(plain(warning, size::BODY)).width(Fill),
            quiet(symbol, label).on_press(Intent::Uncover(message.id, !is_open)),
        ];
        container(line.spacing(space::S).align_y(Center))
            .padding([space::XS, space::M])
            .style(style::warning)
    });
    let undelivered =
        words::undelivered(message).map(|why| note(Icon::CircleAlert, why, TextColour::Danger));
    column![cover, is_open.then(|| uncovered(message, text, width))]
        .extend(undelivered)
        .spacing(space::XS)
        .into()
}

fn uncovered<'a>(message: &'a Message, text: &str, width: TextWidth) -> Element<'a, Intent> {
    let (pictures, files): (Vec<_>, Vec<_>) =
        message.attachments.iter().enumerate().partition(|(_, it)| is_picture(it));
    let tiles = pictures.iter().enumerate().filter_map(|(nth, (at, it))| {
        tile(it, (nth, pictures.len()), Intent::View(message.id, *at))
    });
    let tiles = (!pictures.is_empty())
        .then(|| container(Row::with_children(tiles).spacing(space::XS).wrap()).max_width(WIDTH));
    Column::new()
        .push(
            (!text.is_empty())
                .then(|| prose::marked(text, &message.marks, width).map(Intent::Follow)),
        )
        .push(fonts::advice(text).map(|advice| note(Icon::Languages, advice, TextColour::Muted)))
        .push(message.poll.as_ref().map(|tally| poll::view(message.id, tally)))
        .push(tiles)
        .extend(files.into_iter().map(|(_, it)| file(it)))
        .push(message.quoted.map(|_| match &message.quote {
            Some(quoted) => quote(quoted).on_press(Intent::Go(Route::to(quoted))).into(),
            None => note(Icon::Quote, words::MISSING_QUOTE, TextColour::Muted),
        }))
        .push(
            words::unsupported_notice(message)
                .map(|text| note(Icon::Info, text, TextColour::Muted)),
        )
        .spacing(space::XS)
        .into()
}

/// The start of a post, inside another that quotes it.
pub(super) fn quote<'a, M: 'a>(quoted: &Message) -> Button<'a, M> {
    let byline = row![
        avatar((quoted.author, &quoted.name, quoted.picture), size::HEADING),
        name(&brief(&quoted.label), size::SMALL),
        small(when::ago(quoted.time)),
    ];
    let is_plain =
        quoted.warning.is_none() && quoted.poll.is_none() && !quoted.text.trim().is_empty();
    let text = match is_plain {
        true => words::shorten(
            &quoted.text.split_whitespace().collect::<Vec<_>>().join(" "),
            QUOTED_LETTERS,
        ),
        false => words::summary(quoted),
    };
    button(column![byline.spacing(space::S).align_y(Center), prose(&text)].spacing(space::XS))
        .padding([space::S, space::M])
        .width(Fill)
        .style(style::card(false))
}

pub(in crate::gui) fn is_picture(attachment: &Attachment) -> bool {
    attachment.thumbnail.as_ref().is_some_and(|small| !pictures::is_broken(small.id))
}

/// The `nth` of `count` pictures. They stand in pairs, and if one is left over, the first has a row to itself.
fn tile(
    attachment: &Attachment,
    (nth, count): (usize, usize),
    view: Intent,
) -> Option<Element<'_, Intent>> {
    const SMALLEST: f32 = 64.0;
    let small = attachment.thumbnail.as_ref()?;
    let (width, height) = (f32::from(small.width.max(1)), f32::from(small.height.max(1)));
    let scale = (WIDTH / width).min(MOST_HEIGHT / height).min(1.0);
    let half = (WIDTH - space::XS) / 2.0;
    let size = match (nth, count) {
        (_, 1) => {
            Size::new((width * scale).round().max(SMALLEST), (height * scale).round().max(SMALLEST))
        }
        (0, _) if count % 2 == 1 => Size::new(WIDTH, half),
        _ => Size::new(half, half),
    };
    let tile = match small.progress {
        Progress::Here => picture::tile(small.id, size, space::S),
        _ => {
            let sign = icon(Icon::Image).size(size::TITLE).style(TextColour::Muted.style());
            let waiting =
                container(sign).center_x(size.width).center_y(size.height).style(style::quote);
            let fetch = (small.progress == Progress::Absent).then_some(Intent::Fetch(small.id));
            let sensor = iced::widget::sensor(waiting).key(small.id);
            match fetch {
                Some(fetch) => sensor.on_show(move |_| fetch.clone()).into(),
                None => sensor.into(),
            }
        }
    };
    let tile = button(tile).padding(0).style(style::link).on_press(view);
    Some(if attachment.alt.is_empty() { tile.into() } else { tip(tile, &*attachment.alt) })
}

fn file(attachment: &Attachment) -> Element<'_, Intent> {
    let (symbol, press) = match attachment.progress {
        Progress::Here => (Icon::File, Some(Intent::Save(attachment.id, attachment.name.clone()))),
        Progress::Coming { .. } => (Icon::Hourglass, None),
        _ => (Icon::Download, Some(Intent::Fetch(attachment.id))),
    };
    let about =
        column![plain(&words::file_name(&attachment.name), size::BODY), progress(attachment)];
    let line =
        row![icon(symbol).size(size::HEADING), about.width(Fill)].spacing(space::M).align_y(Center);
    let line =
        button(line).padding([space::S, space::M]).style(style::card(false)).on_press_maybe(press);
    container(line).width(WIDTH).into()
}

/// The download state of a file, and what clicking on the file does.
pub(in crate::gui) fn progress<'a, M: 'a>(attachment: &Attachment) -> Element<'a, M> {
    let size = words::size(attachment.size);
    match &attachment.progress {
        Progress::Here => small(format!("{size} · Save")).into(),
        Progress::Coming { received: 0 } => {
            small(format!("{size} · Waiting for someone who has it")).into()
        }
        Progress::Coming { received } => {
            let share = small(format!("{} of {size}", words::size(attachment.size.min(*received))));
            column![share, gauge(*received, attachment.size)].spacing(space::XS).into()
        }
        Progress::Failed { cause } => {
            problem(&format!("it could not be saved: {cause}. Click to try again"))
        }
        _ => small(format!("{size} · Download")).into(),
    }
}

/// A chip for each emoji that people have reacted with. Clicking on one adds the same reaction, or
/// removes it if it is the user's own.
pub(in crate::gui) fn reactions(message: &Message) -> Option<Element<'_, Intent>> {
    let mut counts: Vec<_> = message.reactions.iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let chips = counts.iter().take(MOST_REACTIONS).map(|(emoji, count)| {
        let theirs = || message.reacted.iter().filter(|it| it.emoji == **emoji);
        let is_mine = theirs().any(|it| it.mine);
        let names: Vec<_> =
            theirs().take(MOST_NAMES).map(|it| if it.mine { "You" } else { &it.label }).collect();
        let react = Intent::React(message.id, (!is_mine).then(|| emoji.to_string()));
        tip(chip(&format!("{emoji} {count}"), is_mine).on_press(react), names.join(", "))
    });
    (!counts.is_empty()).then(|| Row::with_children(chips).spacing(space::XS).wrap().into())
}
