//! Catching up, live posts, start-up and memory, measured on real processes over loopback.
//!
//! `docs/performance.md` has the method and the figures. It reads `/proc`, so it needs Linux.

mod figures;
mod floor;
mod measure;
mod peers;
mod profile;
mod seed;

use std::path::PathBuf;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// An empty node catches up on many authors' posts from one friend
#[derive(Parser)]
struct Options {
    #[command(flatten)]
    work: Work,
    /// How often to run each system. The table has the medians
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// A folder with ssb.js and hypercore.js, and their packages installed, to run beside Cordial
    #[arg(long, value_name = "DIR")]
    peers: Option<PathBuf>,
    /// Where to keep the seeded stores for another time
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::Args)]
struct Work {
    /// How many posts there are in all
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u64).range(1..))]
    posts: u64,
    /// How many people wrote them
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    authors: u64,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let (Options { work, runs, peers, cache }, scratch) = (Options::parse(), tempfile::tempdir()?);
    let cache = std::path::absolute(cache.as_deref().unwrap_or(scratch.path()))?;
    let seed = seed::Seed::get(&cache, work).await?;
    let (mut table, mut floors) = (figures::Table::default(), Vec::new());
    // The systems take turns, so that a busy spell of the machine does not fall on one alone.
    for run in 1..=runs {
        eprintln!("Run {run} of {runs}");
        floors.push(floor::verifying(work.posts).as_secs_f64());
        table.add("Cordial", measure::all(&seed, work, &cache).await?);
        for (name, script) in peers::SYSTEMS {
            if let Some(folder) = &peers {
                table.add(name, peers::run(&folder.join(script), work, &cache)?);
            }
        }
    }
    println!("{} posts by {} authors\n\n{table}", work.posts, work.authors);
    let floor = figures::percentile(floors, 50);
    let ratio = table.ours(figures::Measure::CatchUp) / floor;
    println!(
        "Verifying alone takes {floor:.2} s on all cores, and catching up {ratio:.2} times that."
    );
    Ok(())
}
