//! What a chat message costs on disk: when each comes by itself, as people write them, and when they all come
//! at once.

use std::path::Path;
use std::time::Duration;

use cordial::api::{Client, Request};
use cordial_core::view::{Conversation, Part};
use tokio::time::sleep;

use crate::profile::{Node, Profile, two_friends};
use crate::{Result, seed};

/// The pause after each message that comes by itself.
const GAP: Duration = Duration::from_millis(5);
/// After so many, the nodes get a quiet spell, in which they may compact their stores.
const BETWEEN_RESTS: u64 = 500;

/// What a node had taken on disk and written, in bytes.
struct Cost {
    at_rest: f64,
    written: f64,
}

impl Cost {
    async fn so_far(profile: &Profile, node: &Node) -> Result<Self> {
        // Marks that follow the last message put the chores off once more.
        node.process.rest().await?;
        node.process.rest().await?;
        Ok(Self { at_rest: profile.megabytes()? * 1e6, written: node.process.bytes_written()? })
    }

    fn print_since(&self, before: &Self, who: &str, messages: u64) {
        let [at_rest, written] = [self.at_rest - before.at_rest, self.written - before.written]
            .map(|it| it / 1e3 / messages as f64);
        println!("| {who} | {at_rest:.2} | {written:.1} |");
    }
}

pub(crate) async fn run(messages: u64) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    println!("| a message of 140 bytes | on disk at rest, kB | written, kB |\n|---|---|---|");
    alone(&scratch.path().join("alone"), messages).await?;
    in_bulk(&scratch.path().join("bulk"), messages).await
}

async fn alone(folder: &Path, messages: u64) -> Result<()> {
    let [(ann, sender), (bob, receiver)] = two_friends(folder).await?;
    let before = [Cost::so_far(&ann, &sender).await?, Cost::so_far(&bob, &receiver).await?];
    let mut arrivals = receiver.client.watch(None).await?;
    for number in 0..messages {
        send(&sender.client, number).await?;
        assert_eq!(arrivals.next().await?.text, seed::text(number));
        sleep(GAP).await;
        if number % BETWEEN_RESTS == 0 {
            receiver.process.rest().await?;
        }
    }
    read_all(&receiver.client, messages).await?;
    Cost::so_far(&ann, &sender).await?.print_since(&before[0], "alone, for its writer", messages);
    Cost::so_far(&bob, &receiver).await?.print_since(&before[1], "alone, for its reader", messages);
    Ok(())
}

async fn in_bulk(folder: &Path, messages: u64) -> Result<()> {
    let [(_, sender), (bob, receiver)] = two_friends(folder).await?;
    let before = Cost { written: 0.0, ..Cost::so_far(&bob, &receiver).await? };
    drop(receiver);
    for number in 0..messages {
        send(&sender.client, number).await?;
    }
    let receiver = bob.serve().await?;
    receiver
        .client
        .until(Request::Status, |it| it.blocks > messages && it.catch_up.is_none())
        .await?;
    read_all(&receiver.client, messages).await?;
    Cost::so_far(&bob, &receiver).await?.print_since(&before, "in bulk, for its reader", messages);
    Ok(())
}

async fn send(ann: &Client, number: u64) -> Result<()> {
    ann.write(Request::Send {
        chat: "Bob".into(),
        parent: None,
        message: seed::text(number).into(),
    })
    .await?;
    Ok(())
}

async fn read_all(bob: &Client, messages: u64) -> Result<()> {
    let (last, text) = (
        Request::Conversation { chat: "Ann".into(), part: Part::Latest, limit: 1 },
        seed::text(messages - 1),
    );
    let has_it = |it: &Conversation| {
        it.lines.iter().filter_map(|line| line.message()).any(|it| it.text == text)
    };
    let chat = bob.until(last, has_it).await?.chat.id;
    Ok(bob.ask(Request::MarkRead { chat, places: None }).await?)
}
