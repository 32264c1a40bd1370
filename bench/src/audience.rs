//! What an audience costs its author, with each reader a process of their own.
//!
//! A second pair of friends, without readers, runs beside the author and their friend. The two pairs take turns to
//! write, so that whatever else slows the machine slows both.

use std::time::{Duration, Instant};

use cordial::api::{Client, Request, Watch};
use cordial_core::view::Person;
use cordial_core::{BlockId, Composition};
use tokio::time::sleep;

use crate::figures::{millis, percentile};
use crate::friends::{LINKS_SETTLE, Used, idle};
use crate::profile::{Node, Profile, two_friends};
use crate::{Result, seed};

const POSTS: u64 = 10;
const MESSAGES: usize = 200;
const GAP: Duration = Duration::from_millis(20);
const IDLE_SECONDS: u64 = 10;
/// How many replies a troll writes, which is far past their quota.
const FLOOD: usize = 2000;

pub(crate) async fn run(size: usize) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let [(_, author), (_, friend)] = two_friends(&scratch.path().join("read")).await?;
    let [(_, ann), (_, bob)] = two_friends(&scratch.path().join("unread")).await?;
    let link = author.client.ask(Request::InviteFollowers { lifetime: None, via: None }).await?;
    let mut readers = Vec::new();
    for number in 0..size {
        let profile = Profile::at(scratch.path().join(number.to_string()));
        profile.0.init(&format!("Reader {number}")).await?;
        let reader = profile.serve().await?;
        reader.client.ask(Request::Accept(link.code.clone())).await?;
        readers.push(reader);
    }
    author.client.until(Request::Followers, |all: &Vec<Person>| all.len() == size + 1).await?;
    sleep(LINKS_SETTLE).await;
    println!("idle with {size} readers: {}", idle(&author, IDLE_SECONDS).await?);
    println!("idle with none: {}", idle(&ann, IDLE_SECONDS).await?);

    let post = spread(&author, &readers).await?;
    let pairs = [[&friend.client, &author.client], [&bob.client, &ann.client]];
    println!("a friend's message: {}", compare(pairs).await?);

    let troll = readers.first().ok_or("there is no reader")?.client.clone();
    let flooding = tokio::spawn(async move {
        let mut last = post;
        for _ in 0..FLOOD {
            last = troll
                .write(Request::Respond { parent: post.to_string(), message: "Spam".into() })
                .await?;
        }
        troll.until(Request::Message(last.to_string()), |it| !it.undelivered.is_empty()).await
    });
    println!("the same while a reader writes {FLOOD} replies: {}", compare(pairs).await?);
    let why = flooding.await??.undelivered[0].why;
    let taken = author.client.ask(Request::Message(post.to_string())).await?.responses;
    let peak = author.process.megabytes("VmHWM")?;
    println!(
        "the author took {taken}, the reader was told {why:?}, and the author's peak memory was {peak:.0} MB"
    );
    Ok(())
}

/// Has the author post, one post at a time, prints what each takes, and returns the last.
async fn spread(author: &Node, readers: &[Node]) -> Result<BlockId> {
    let mut watches = Vec::new();
    for reader in readers {
        watches.push(reader.client.watch(None).await?);
    }
    let (before, mut times, mut last) = (Used::by(author).await?, Vec::new(), None);
    for post in (0..POSTS).map(seed::text).map(Composition::from) {
        let start = Instant::now();
        let id = *last.insert(author.client.write(Request::Post(vec![post])).await?);
        for watch in &mut watches {
            assert_eq!(watch.next().await?.id, id);
        }
        times.push(millis(start));
        sleep(Duration::from_secs(1)).await;
    }
    let after = Used::by(author).await?;
    println!(
        "a post: {:.0} ms until all have it, for {:.0} ms of the author's core and {:.0} kB of upload",
        percentile(times, 50),
        1e3 * (after.cpu - before.cpu) / POSTS as f64,
        (after.sent - before.sent) / 1e3 / POSTS as f64,
    );
    last.ok_or("nothing was posted".into())
}

/// Has the first of each pair write to the second, and compares the median times.
async fn compare(pairs: [[&Client; 2]; 2]) -> Result<String> {
    let mut watches = [pairs[0][1].watch(None).await?, pairs[1][1].watch(None).await?];
    let mut times = [Vec::new(), Vec::new()];
    for turn in 0..2 * MESSAGES {
        sleep(GAP).await;
        times[turn % 2].push(deliver(pairs[turn % 2][0], &mut watches[turn % 2]).await?);
    }
    let [with, without] = times.map(|times| percentile(times, 50));
    Ok(format!(
        "{with:.2} ms with readers and {without:.2} ms without, which is {:.2} times",
        with / without
    ))
}

async fn deliver(from: &Client, arrivals: &mut Watch) -> Result<f64> {
    let start = Instant::now();
    let id = from
        .write(Request::Send { chat: "Ann".into(), parent: None, message: "Lunch?".into() })
        .await?;
    while arrivals.next().await?.id != id {}
    Ok(millis(start))
}
