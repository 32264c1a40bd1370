//! The menu of actions on one message. It is also how keyboard users reach the message's links and
//! files.

use cordial_core::view::{Message, Progress, SpaceKind, Target};
use iced::widget::{Column, Id, container, row, scrollable};
use iced::{Center, Element, Fill};

use crate::api::{Ask, Request};
use crate::gui::intent::Intent;
use crate::gui::route::Route;
use crate::gui::theme::{size, space, style};
use crate::gui::widget::page::slim_scrollbar;
use crate::gui::widget::{Icon, brief, button, content, icon, one_line};
use crate::words;

const MOST_HEIGHT: f32 = 460.0;
const MOST_MARKS: usize = 30;

pub(super) fn view(message: &Message) -> Element<'_, Intent> {
    let id = message.id;
    let mut items = vec![(Icon::SmilePlus, "React".into(), Intent::PickReaction(id))];
    if !message.text.is_empty() {
        items.insert(0, (Icon::Copy, "Copy the text".into(), Intent::Copy(message.text.clone())));
    }
    items.extend(marking(message));
    if message.mine {
        items.push((Icon::Pencil, "Edit".into(), Intent::Edit(id)));
    }
    if message.mine && message.space.kind.is_private() {
        items.push((Icon::Info, "Info".into(), Intent::Info(id)));
    }
    if message.deletable {
        items.push((Icon::Trash2, "Delete for everyone".into(), Intent::Delete(id)));
    }
    if message.space.id.is_some() {
        items.push((Icon::EyeOff, "Delete for me".into(), Intent::DeleteForMe(id)));
    }
    for (at, file) in message.attachments.iter().enumerate() {
        let name = words::file_name(&file.name);
        items.push(match file.progress {
            _ if content::is_picture(file) => {
                (Icon::Image, format!("View {name}"), Intent::View(id, at))
            }
            Progress::Here => (Icon::File, format!("Save {name}"), Intent::Save(file.id, name)),
            _ => (Icon::Download, format!("Download {name}"), Intent::Fetch(file.id)),
        });
    }
    items.extend(message.marks.iter().take(MOST_MARKS).map(|mark| {
        let symbol = match mark.target {
            Target::Link(_) => Icon::ExternalLink,
            Target::Tag(_) => Icon::Hash,
            Target::Message(_) => Icon::Link,
            _ => Icon::AtSign,
        };
        (
            symbol,
            format!("Open {}", &message.text[mark.start..mark.end]),
            Intent::Follow(mark.target.clone()),
        )
    }));
    let visit = Intent::Go(Route::Profile(message.author));
    // The first item gets the focus, so it must be one that is harmless if Enter is pressed by
    // accident.
    let place = if message.text.is_empty() { 0 } else { items.len() };
    items.insert(
        place,
        (Icon::UserRound, format!("Go to {}’s profile", brief(&message.label)), visit),
    );

    let rows = items.into_iter().map(|(symbol, label, intent): (_, String, _)| {
        let line = row![icon(symbol), one_line(&label, size::BODY, false)]
            .spacing(space::M)
            .align_y(Center);
        button(line)
            .padding([space::S, space::M])
            .width(Fill)
            .style(style::item(false))
            .on_press(intent)
            .into()
    });
    let list = scrollable(Column::with_children(rows).padding(2)).id(Id::new("menu"));
    container(list.direction(slim_scrollbar()).style(style::scroller))
        .max_height(MOST_HEIGHT)
        .into()
}

/// The items that quote a message, link to it, bookmark it, pin it and hide it, as far as each applies.
fn marking(it: &Message) -> impl Iterator<Item = (Icon, String, Intent)> {
    let (message, is_post) = (|| it.id.to_string(), it.space.kind == SpaceKind::Feed);
    let toggle = |symbol, request, is_on, [on, off]: [[&'static str; 2]; 2]| {
        let [label, done] = if is_on { off } else { on };
        (symbol, label.into(), Intent::Request(request, done))
    };
    let bookmark = Request::Bookmark { message: message(), bookmarked: !it.bookmarked }.any();
    let bookmarking = [["Bookmark", "Bookmarked"], ["Remove the bookmark", "No longer bookmarked"]];
    let pin = Request::Pin { message: message(), pinned: !it.pinned }.any();
    let pinning = [["Pin to your profile", "Pinned"], ["Unpin", "No longer pinned"]];
    let hide = Request::Hide { message: message(), hidden: !it.hidden }.any();
    let hiding = [
        ["Hide for everyone", "Hidden, for everyone as the news reaches them"],
        ["Show it again", "No longer hidden"],
    ];
    let items = [
        (is_post && !it.hidden).then(|| (Icon::Quote, "Quote".into(), Intent::Quote(it.id))),
        Some((Icon::Link, "Copy a link to it".into(), Intent::Copy(it.id.link()))),
        Some(toggle(Icon::Bookmark, bookmark, it.bookmarked, bookmarking)),
        (is_post && it.mine).then(|| toggle(Icon::Pin, pin, it.pinned, pinning)),
        it.hideable.then(|| toggle(Icon::MessageCircleOff, hide, it.hidden, hiding)),
    ];
    items.into_iter().flatten()
}
