//! The posts that have one hashtag.

use super::Context;
use crate::gui::widget::page::Page;
use crate::gui::widget::timeline::{self, Source, Timeline};
use crate::gui::widget::{Icon, brief, empty};

pub(in crate::gui) type Message = timeline::Message;

pub(in crate::gui) struct Tag {
    pub(super) title: String,
    pub(super) timeline: Timeline,
}

impl Tag {
    pub(super) fn new(tag: String) -> Self {
        Self { title: format!("#{}", brief(&tag)), timeline: Timeline::new(Source::Tag(tag)) }
    }

    pub(super) fn view(&self, cx: &Context) -> Page<'_, Message> {
        let body = match self.timeline.is_empty() {
            true => empty(
                Icon::Hash,
                "No posts with this tag",
                "Search also finds it in your chats.",
                None,
            ),
            false => self.timeline.view(cx),
        };
        Page { news: self.timeline.news(), ..Page::new(body) }
    }
}
