//! Measures what many linked friends cost one node: while it is idle, and when it restarts and
//! links with them again.
//!
//! That node is a `cordial serve`, and follows every author. Its friends are nodes in this process.

use std::time::{Duration, Instant};

use cordial::Session;
use cordial::api::{Client, Request, Status};
use cordial_core::store::{MemoryStore, Store};
use cordial_core::view::Person;
use cordial_core::{
    AgentId, Command, Engine, Env, Identity, Now, Outcome, ProfileChange, Timestamp, Uptime,
};
use tokio::time::sleep;

use crate::figures::{millis, percentile};
use crate::profile::{Node, Profile, befriend, status_when};
use crate::{Result, seed};

/// Long enough for the traffic that follows a new link to end, such as recovery snapshots and path
/// MTU discovery.
pub(crate) const LINKS_SETTLE: Duration = Duration::from_secs(10);
const IDLE_PERIODS: usize = 3;

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Circle {
    /// How many friends are linked
    #[arg(long, default_value_t = 200)]
    friends: usize,
    /// How many authors they follow between them
    #[arg(long, default_value_t = 2000)]
    authors: usize,
    /// How many of those each follows
    #[arg(long, default_value_t = 100)]
    follows: usize,
    /// How many seconds each of three idle spells lasts
    #[arg(long, default_value_t = 24, value_parser = clap::value_parser!(u64).range(1..))]
    seconds: u64,
}

/// What a node has used since it started.
#[derive(Default)]
pub(crate) struct Used {
    pub(crate) cpu: f64,
    bytes: f64,
    pub(crate) sent: f64,
}

impl Used {
    pub(crate) async fn by(node: &Node) -> Result<Self> {
        let traffic = node.client.ask(Request::Status).await?.traffic;
        let bytes = (traffic.bytes_sent + traffic.bytes_received) as f64;
        Ok(Self { cpu: node.process.cpu()?.as_secs_f64(), bytes, sent: traffic.bytes_sent as f64 })
    }
}

pub(crate) async fn run(circle: Circle) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let hub = Profile::at(scratch.path().join("hub"));
    hub.0.init("Hub").await?;
    let node = hub.serve().await?;
    eprintln!("Making {} authors and {} friends", circle.authors, circle.friends);
    let mut authors = Vec::new();
    for number in 0..circle.authors {
        authors.push(add_author(&node.client, number as u64).await?);
    }
    let mut friends = Vec::new();
    for number in 0..circle.friends {
        let profile = Profile::at(scratch.path().join(number.to_string()));
        let first = number * circle.authors / circle.friends;
        let followed: Vec<_> = authors.iter().cycle().skip(first).take(circle.follows).collect();
        friends.push(add_friend(&node.client, &profile, &followed).await?);
    }

    sleep(LINKS_SETTLE).await;
    println!("all linked: {}", idle(&node, circle.seconds).await?);
    let blocks = status_when(&node.client, |it| it.online == circle.friends).await?.blocks;
    drop(node);

    let (start, node) = (Instant::now(), hub.serve().await?);
    status_when(&node.client, |it| it.online == circle.friends).await?;
    let seconds = millis(start) / 1e3;
    sleep(LINKS_SETTLE).await;
    let (Used { cpu, bytes, .. }, each) = (Used::by(&node).await?, 1e3 / circle.friends as f64);
    let status = node.client.ask(Request::Status).await?;
    assert_eq!(status.blocks, blocks, "something was new");
    println!(
        "starting again: linked in {seconds:.1} s, for {:.1} ms of a core and {:.1} kB a friend",
        cpu * each,
        bytes * each / 1e6,
    );

    let (before, start) = (Used::by(&node).await?, Instant::now());
    let mut closing: tokio::task::JoinSet<_> = friends.into_iter().map(Session::close).collect();
    while let Some(closed) = closing.join_next().await {
        closed??;
    }
    println!("the minute in which all go: {}", first_minute(&node, before, start).await?);
    drop(node);
    let (start, node) = (Instant::now(), hub.serve().await?);
    println!(
        "the first minute with all away: {}",
        first_minute(&node, Used::default(), start).await?
    );
    Ok(())
}

/// What a node uses, beyond what it had `before`, in the minute from `start`.
async fn first_minute(node: &Node, before: Used, start: Instant) -> Result<String> {
    tokio::time::sleep_until((start + Duration::from_secs(60)).into()).await;
    let Used { cpu, bytes, .. } = Used::by(node).await?;
    let (cpu, bytes) = ((cpu - before.cpu) / 0.6, 60.0 * (bytes - before.bytes) / 1e6);
    Ok(format!("{cpu:.2}% of a core, and {bytes:.1} MB an hour"))
}

/// Measures an idle node's use of processor, network and memory. It takes the median of a few
/// periods, since a recovery snapshot can go out minutes after the last friend linked.
pub(crate) async fn idle(node: &Node, seconds: u64) -> Result<String> {
    let (mut cpu, mut bytes, mut before) = (Vec::new(), Vec::new(), Used::by(node).await?);
    for _ in 0..IDLE_PERIODS {
        sleep(Duration::from_secs(seconds)).await;
        let after = Used::by(node).await?;
        cpu.push((after.cpu - before.cpu) / seconds as f64);
        bytes.push((after.bytes - before.bytes) / seconds as f64);
        before = after;
    }
    Ok(format!(
        "{:.2}% of a core, {:.1} MB an hour, and {:.0} MB of memory",
        100.0 * percentile(cpu, 50),
        3600.0 * percentile(bytes, 50) / 1e6,
        node.process.megabytes("VmRSS")?,
    ))
}

/// Makes an author and has the hub follow them. The author is a bare engine with no node, so their
/// one post reaches the hub in a bundle.
async fn add_author(hub: &Client, number: u64) -> Result<AgentId> {
    let (mut store, rng) = (MemoryStore::default(), &mut rand::rng());
    let Status { id: reader, .. } = hub.ask(Request::Status).await?;
    let wall = Timestamp::from_millis(std::time::UNIX_EPOCH.elapsed()?.as_millis() as u64);
    let (identity, now) = (Identity::generate(rng), Now { wall, uptime: Uptime::default() });
    let (mut engine, output) = Engine::start(identity, Env { store: &store, now, rng })?;
    store.apply(output.batch)?;
    hub.ask(Request::Follow(engine.id().to_string())).await?;
    for command in [
        Command::SetProfile(ProfileChange::name(format!("Author {number}"))),
        Command::Follow(reader),
        Command::Post(vec![seed::text(number).into()]),
        Command::ExportBundle(reader, None),
    ] {
        let (outcome, output) = engine.execute(Env { store: &store, now, rng }, command)?;
        store.apply(output.batch)?;
        if let Outcome::Exported(part) = outcome {
            hub.ask(Request::ImportBundle(part.bytes.into())).await?;
        }
    }
    Ok(engine.id())
}

async fn add_friend(hub: &Client, profile: &Profile, followed: &[&AgentId]) -> Result<Session> {
    let id = profile.0.init("Friend").await?.id;
    let session = profile.0.go_online().await?;
    for author in followed {
        session.client().ask(Request::Follow(author.to_string())).await?;
    }
    befriend(&session.client(), hub).await?;
    status_when(&session.client(), |it| it.posts == followed.len() as u64).await?;
    hub.until(Request::Person(id), |it: &Person| it.follows_me && it.up_to_date).await?;
    Ok(session)
}
