//! Times a running node's answers for a feed page, a thread, a chat and a search.

use std::time::Instant;

use cordial::api::{Answered, Ask, Client, Request, SearchQuery};
use cordial_core::view::{Conversation, Message, Page, Part};

use crate::figures::{Figures, Measure, millis, percentile};
use crate::profile::status_when;
use crate::{Result, seed};

pub(crate) const PAGE: usize = 50;
pub(crate) const FEED: Request::Feed = Request::Feed { author: None, from: None, limit: PAGE };
const CHAT_MESSAGES: u64 = 300;
const TRIES: usize = 15;

/// The median time of a request, in milliseconds.
async fn time<T: Answered>(
    client: &Client,
    request: impl Ask<Reply = T>,
    is_right: impl Fn(&T) -> bool,
) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..TRIES {
        let start = Instant::now();
        let reply = client.ask(request.clone()).await?;
        times.push(millis(start));
        assert!(is_right(&reply), "the answer to {request:?} is wrong");
    }
    Ok(percentile(times, 50))
}

pub(crate) async fn posts(client: &Client) -> Result<Figures> {
    // Only one post has this word, so the search has to scan every post.
    let search =
        Request::Search { sought: SearchQuery::Words("n0n".into()), from: None, limit: PAGE };
    Ok(vec![
        (Measure::Search, time(client, search, |it: &Page| it.messages.len() == 1).await?),
        (Measure::FeedPage, time(client, FEED, |it: &Page| !it.messages.is_empty()).await?),
    ])
}

/// Has the sender write a thread and a chat, and times the receiver reading each.
pub(crate) async fn conversations(sender: &Client, receiver: &Client) -> Result<Figures> {
    let before = receiver.ask(Request::Status).await?.posts;
    let mut thread = vec![sender.write(Request::Post(vec!["Who is coming?".into()])).await?];
    for number in 1..PAGE {
        let (parent, text) = (thread[(number - 1) / 2].to_string(), seed::text(number as u64));
        thread.push(sender.write(Request::Respond { parent, message: text.into() }).await?);
    }
    status_when(receiver, |it| it.posts == before + PAGE as u64).await?;
    for text in (0..CHAT_MESSAGES).map(seed::text) {
        let (chat, message) = ("Receiver".into(), text.into());
        sender.write(Request::Send { chat, parent: None, message }).await?;
    }
    let chat = Request::Conversation { chat: "Friend".into(), part: Part::Latest, limit: PAGE };
    let last = seed::text(CHAT_MESSAGES - 1);
    let is_whole = |chat: &Conversation| {
        chat.lines
            .iter()
            .filter_map(|it| it.message())
            .nth(PAGE - 1)
            .is_some_and(|it| it.text == last)
    };
    receiver.until(chat.clone(), is_whole).await?;

    let thread = Request::Thread(thread[0].to_string());
    Ok(vec![
        (Measure::Thread, time(receiver, thread, |it: &Vec<Message>| it.len() == PAGE).await?),
        (Measure::ChatPage, time(receiver, chat, is_whole).await?),
    ])
}
