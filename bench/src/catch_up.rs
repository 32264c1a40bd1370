//! One run of the main benchmark on Cordial: catching up, starting, reading and live delivery.
//! Every node is a `cordial serve` process, driven through its socket.

use std::path::Path;
use std::time::{Duration, Instant};

use cordial::api::{Client, Request};
use cordial_core::Subject;
use cordial_core::view::{Conversation, Page, Part};
use serde::Deserialize;
use tokio::time::sleep;

use crate::Result;
use crate::figures::{Figures, Measure, millis, percentile};
use crate::profile::{Profile, SETTLE, befriend, invite, status_when};
use crate::reading::{self, FEED, PAGE};
use crate::seed::{self, Seed};

const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
const STARTS: usize = 15;
const LIVE_POSTS: usize = 100;
const LIVE_GAP: Duration = Duration::from_millis(20);
/// The pause between the messages that are sent during a catch-up.
const BUSY_GAP: Duration = Duration::from_millis(100);
/// The measurement during a catch-up ends after this many messages, even if the catch-up has not.
const BUSY_MESSAGES: usize = 100;

#[derive(Deserialize)]
struct Printed {
    text: String,
}

struct Pair {
    sender: Profile,
    receiver: Profile,
    posts: u64,
}

/// Only the catch-up.
pub(crate) async fn alone(seed: &Seed, cache: &Path) -> Result<Figures> {
    let scratch = tempfile::tempdir_in(cache)?;
    Pair::new(seed, scratch.path()).await?.catch_up().await
}

pub(crate) async fn all(seed: &Seed, cache: &Path) -> Result<Figures> {
    let scratch = tempfile::tempdir_in(cache)?;
    let pair = Pair::new(seed, &scratch.path().join("quiet")).await?;
    let quiet = [pair.catch_up().await?, pair.cold_start().await?, pair.live().await?].concat();
    let busy = Pair::new(seed, &scratch.path().join("busy")).await?;
    let third = Profile::at(scratch.path().join("third"));
    Ok([quiet, busy.talk_during_catch_up(&third).await?].concat())
}

impl Pair {
    /// Sets up a sender that has every post, and a receiver that follows the authors but has none
    /// of their posts.
    async fn new(seed: &Seed, folder: &Path) -> Result<Self> {
        let receiver = Profile::at(folder.join("receiver"));
        receiver.0.init("Receiver").await?;
        let session = receiver.0.open().await?;
        for author in &seed.authors {
            session.client().ask(Request::Follow(author.clone())).await?;
        }
        session.close().await?;
        Ok(Self {
            sender: seed.friend.copy_to(folder.join("sender"))?,
            receiver,
            posts: seed.posts,
        })
    }

    fn newest(&self) -> Vec<String> {
        (0..self.posts).rev().take(PAGE).map(seed::text).collect()
    }

    async fn catch_up(&self) -> Result<Figures> {
        let (sender, receiver) = (self.sender.serve().await?, self.receiver.serve().await?);
        let (accept, client) = (invite(&sender.client).await?, &receiver.client);
        sleep(SETTLE).await;

        let (start, texts) = (Instant::now(), self.newest());
        let is_right = |page: &Page| page.messages.iter().map(|it| &it.text).eq(&texts);
        client.ask(accept).await?;
        // Asking after every change would take much of the receiver's time.
        while !is_right(&client.ask(FEED).await?) {
            sleep(BETWEEN_LOOKS).await;
        }
        let newest = millis(start) / 1e3;
        let traffic = status_when(client, |it| it.posts == self.posts).await?.traffic;
        assert!(is_right(&client.ask(FEED).await?), "the feed is wrong");
        let (seconds, cpu) = (millis(start) / 1e3, receiver.process.cpu()?.as_secs_f64());
        status_when(client, |it| it.unverified == 0).await?;
        let verified = millis(start) / 1e3;

        receiver.process.rest().await?;
        let memory = receiver.process.megabytes("VmHWM")?;
        drop((sender, receiver));
        Ok(vec![
            (Measure::Newest, newest),
            (Measure::CatchUp, seconds),
            (Measure::Verified, verified),
            (Measure::CatchUpCpu, cpu),
            (Measure::PeakMemory, memory),
            (Measure::Wire, (traffic.bytes_sent + traffic.bytes_received) as f64 / 1e6),
            (Measure::Disk, self.receiver.megabytes()?),
        ])
    }

    async fn cold_start(&self) -> Result<Figures> {
        let mut times = Vec::new();
        for _ in 0..STARTS {
            let start = Instant::now();
            let mut feed = self.receiver.start("feed")?;
            let printed: Vec<Printed> = feed.line()?;
            times.push(millis(start));
            assert!(printed.iter().map(|it| &it.text).eq(&self.newest()), "the feed is wrong");
        }

        let node = self.receiver.serve().await?;
        node.client.ask(FEED).await?;
        node.process.rest().await?;
        let idle = node.process.megabytes("VmRSS")?;
        let start = vec![
            (Measure::ColdStart, times[0]),
            (Measure::Start, percentile(times, 50)),
            (Measure::IdleMemory, idle),
        ];
        Ok([start, reading::posts(&node.client).await?].concat())
    }

    async fn live(&self) -> Result<Figures> {
        let (sender, receiver) = (self.sender.serve().await?, self.receiver.serve().await?);
        status_when(&receiver.client, |it| it.online == 1).await?;
        let (mut texts, mut stored) = ((self.posts..).map(seed::text), Vec::new());
        sleep(SETTLE).await;
        let mut updates = receiver.client.updates().await?;
        updates.next().await?;
        for text in texts.by_ref().take(LIVE_POSTS) {
            sleep(LIVE_GAP).await;
            let start = Instant::now();
            sender.client.write(Request::Post(vec![text.as_str().into()])).await?;
            while !updates.next().await?.has(Subject::Posts) {}
            stored.push(millis(start));
        }
        drop(updates);
        let (mut watch, mut times) = (self.receiver.keep_running("watch")?, Vec::new());
        sleep(SETTLE / 4).await;
        for text in texts.take(LIVE_POSTS) {
            sleep(LIVE_GAP).await;
            let start = Instant::now();
            sender.client.write(Request::Post(vec![text.as_str().into()])).await?;
            assert_eq!(watch.line::<Printed>()?.text, text);
            times.push(millis(start));
        }
        drop(watch);
        let [median, worst] = [50, 99].map(|percent| percentile(times.clone(), percent));
        let live = vec![
            (Measure::LiveStored, percentile(stored, 50)),
            (Measure::LiveMedian, median),
            (Measure::LiveWorst, worst),
        ];
        Ok([live, reading::conversations(&sender.client, &receiver.client).await?].concat())
    }

    async fn talk_during_catch_up(&self, third: &Profile) -> Result<Figures> {
        third.0.init("Third").await?;
        let (sender, receiver) = (self.sender.serve().await?, self.receiver.serve().await?);
        let (third, client) = (third.serve().await?, &receiver.client);
        befriend(&third.client, client).await?;
        sleep(SETTLE).await;

        client.ask(invite(&sender.client).await?).await?;
        let mut posts = status_when(client, |it| it.posts > 0).await?.posts;
        let (mut messages, mut own_posts) = (Vec::new(), Vec::new());
        while messages.is_empty() || posts < self.posts && messages.len() < BUSY_MESSAGES {
            messages.push(deliver(&third.client, client).await?);
            sleep(BUSY_GAP / 2).await;
            let start = Instant::now();
            client.write(Request::Post(vec!["Still here".into()])).await?;
            own_posts.push(millis(start));
            sleep(BUSY_GAP / 2).await;
            posts = client.ask(Request::Status).await?.posts;
        }
        Ok(vec![
            (Measure::BusyMedian, percentile(messages.clone(), 50)),
            (Measure::BusyMessage, percentile(messages, 100)),
            (Measure::BusyPost, percentile(own_posts, 100)),
        ])
    }
}

/// The milliseconds from asking for a private message until its recipient's chat shows it.
async fn deliver(third: &Client, receiver: &Client) -> Result<f64> {
    let start = Instant::now();
    let send = Request::Send { chat: "Receiver".into(), parent: None, message: "Hello".into() };
    let id = third.write(send).await?;
    let last = Request::Conversation { chat: "Third".into(), part: Part::Latest, limit: 1 };
    let has_it =
        |chat: &Conversation| chat.lines.iter().any(|it| it.message().is_some_and(|m| m.id == id));
    receiver.until(last, has_it).await?;
    Ok(millis(start))
}
