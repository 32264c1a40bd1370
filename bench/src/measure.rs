//! One run of Cordial. Sender and receiver are each a `cordial serve`, asked through its socket.

use std::path::Path;
use std::time::{Duration, Instant};

use cordial::api::{Accepted, Client, Error, Id, Reply, Request, Sought, Status};
use cordial_core::view::{Message, Page};
use serde::Deserialize;
use tokio::time::{sleep, timeout};

use crate::figures::{Figures, Measure, percentile};
use crate::profile::Profile;
use crate::seed::{self, Seed};
use crate::{Result, Work};

const PAGE: usize = 50;
const FEED: Request = Request::Feed { author: None, from: None, limit: PAGE };
const SETTLE: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(1800);
const LIVE_POSTS: u64 = 100;
const LIVE_GAP: Duration = Duration::from_millis(20);

#[derive(Deserialize)]
struct Printed {
    text: String,
}

struct Pair {
    sender: Profile,
    receiver: Profile,
    work: Work,
}

pub(crate) async fn all(seed: &Seed, work: Work, cache: &Path) -> Result<Figures> {
    let scratch = tempfile::tempdir_in(cache)?;
    let sender = seed.friend.copy_to(scratch.path().join("sender"))?;
    let receiver = Profile::at(scratch.path().join("receiver"));
    receiver.0.init("Receiver").await?;
    let session = receiver.0.open().await?;
    for author in &seed.authors {
        session.client().ask::<Id>(Request::Follow(author.clone())).await?;
    }
    session.close().await?;
    let pair = Pair { sender, receiver, work };
    Ok([pair.catch_up().await?, pair.cold_start().await?, pair.live().await?].concat())
}

fn millis(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1e3
}

/// The median time of a request, in milliseconds.
async fn time<T: TryFrom<Reply, Error = Error>>(
    client: &Client,
    request: Request,
    is_right: impl Fn(&T) -> bool,
) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..9 {
        let start = Instant::now();
        let reply = client.ask(request.clone()).await?;
        times.push(millis(start));
        assert!(is_right(&reply), "the answer to {request:?} is wrong");
    }
    Ok(percentile(times, 50))
}

impl Pair {
    fn newest(&self) -> Vec<String> {
        (0..self.work.posts).rev().take(PAGE).map(seed::text).collect()
    }

    async fn catch_up(&self) -> Result<Figures> {
        let nodes = [self.sender.keep_running("serve")?, self.receiver.keep_running("serve")?];
        let accept = seed::invite(&self.sender.0.attach().await?.client()).await?;
        let client = self.receiver.0.attach().await?.client();
        sleep(SETTLE).await;

        let start = Instant::now();
        client.ask::<Accepted>(accept).await?;
        let has_all = client.until(Request::Status, |it: &Status| it.posts == self.work.posts);
        let traffic = timeout(PATIENCE, has_all).await??.traffic;
        let page: Page = client.ask(FEED).await?;
        let (seconds, memory) = (millis(start) / 1e3, nodes[1].megabytes("VmHWM")?);
        assert!(page.messages.iter().map(|it| &it.text).eq(&self.newest()), "the feed is wrong");

        sleep(SETTLE).await;
        drop(nodes);
        Ok(vec![
            (Measure::CatchUp, seconds),
            (Measure::PeakMemory, memory),
            (Measure::Wire, (traffic.bytes_sent + traffic.bytes_received) as f64 / 1e6),
            (Measure::Disk, self.receiver.megabytes()?),
        ])
    }

    async fn cold_start(&self) -> Result<Figures> {
        let start = Instant::now();
        let mut feed = self.receiver.start("feed")?;
        let (printed, cold): (Vec<Printed>, _) = (feed.line()?, millis(start));
        assert!(printed.iter().map(|it| &it.text).eq(&self.newest()), "the feed is wrong");
        drop(feed);

        let node = self.receiver.keep_running("serve")?;
        let client = self.receiver.0.attach().await?.client();
        let newest = client.ask::<Page>(FEED).await?.messages[0].id;
        sleep(SETTLE).await;
        let idle = node.megabytes("VmRSS")?;
        let thread = Request::Thread(newest.to_string());
        // One post has this, and no search can end before it has read them all.
        let search =
            Request::Search { sought: Sought::Words("n0n".into()), from: None, limit: PAGE };
        Ok(vec![
            (Measure::ColdStart, cold),
            (Measure::IdleMemory, idle),
            (
                Measure::FeedPage,
                time(&client, FEED, |it: &Page| it.messages[0].id == newest).await?,
            ),
            (Measure::Thread, time(&client, thread, |it: &Vec<Message>| it.len() == 1).await?),
            (Measure::Search, time(&client, search, |it: &Page| it.messages.len() == 1).await?),
        ])
    }

    async fn live(&self) -> Result<Figures> {
        let _nodes = [self.sender.keep_running("serve")?, self.receiver.keep_running("serve")?];
        let (sender, mut times) = (self.sender.0.attach().await?.client(), Vec::new());
        let receiver = self.receiver.0.attach().await?.client();
        timeout(PATIENCE, receiver.until(Request::Status, |it: &Status| it.online == 1)).await??;
        let mut watch = self.receiver.keep_running("watch")?;
        sleep(SETTLE).await;
        for text in (self.work.posts..).take(LIVE_POSTS as usize).map(seed::text) {
            sleep(LIVE_GAP).await;
            let start = Instant::now();
            sender.write(Request::Post(vec![text.as_str().into()])).await?;
            assert_eq!(watch.line::<Printed>()?.text, text);
            times.push(millis(start));
        }
        let [median, worst] = [50, 99].map(|percent| percentile(times.clone(), percent));
        Ok(vec![(Measure::LiveMedian, median), (Measure::LiveWorst, worst)])
    }
}
