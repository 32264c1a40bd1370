//! The simulator's commands, which give the figures in the docs.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;

use clap::Parser;
use cordial_sim::{Audience, Cost, Crowd, Graph, Links, Reach, Run, Spread, Summary, Workload};

/// Runs Cordial's engine in a deterministic simulation
#[derive(Parser)]
enum Command {
    /// Check random runs against the paper's abstract protocol
    Seeds {
        /// The first seed
        #[arg(long, default_value_t = 0)]
        first: u32,
        /// How many seeds to run on each kind of link
        #[arg(long, default_value_t = 100)]
        count: u32,
        /// "reliable", or the percentage of packets lost, with every other fault too
        #[arg(long, value_delimiter = ',', default_value = "reliable,0,10,30,50", value_parser = links)]
        links: Vec<Links>,
        /// Check that the members of a private group agree, and that nobody else can read it
        #[arg(long)]
        group: bool,
        /// Check that a direct chat survives carriers who lose envelopes, old copies and wrong clocks
        #[arg(long, conflicts_with = "group")]
        chat: bool,
        /// Check that coins are conserved, and that each request gets one verdict
        #[arg(long, conflicts_with_all = ["group", "chat"])]
        coins: bool,
        /// Check that a stolen computer can be locked out, and that no history is lost by it
        #[arg(long, conflicts_with_all = ["group", "chat", "coins"])]
        theft: bool,
    },
    /// Measure a private group: the time to reach everyone, the bytes for each, and a removal
    Group {
        /// How many members it has
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u16).range(12..=1000))]
        members: u16,
    },
    /// Measure an author with many readers: the time until all have a post, and what the author sends
    Audience {
        /// How many readers there are
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u16).range(..=20_000))]
        readers: u16,
        /// How many of them the author keeps linked
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=20_000))]
        links: u32,
    },
    /// Count the copies received for each block delivered, with everyone following everyone
    Copies {
        /// An edge list: one friendship a line
        graph: PathBuf,
        /// Posts by each person
        #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
        posts: u16,
        /// The percentages of packets lost
        #[arg(long, value_delimiter = ',', default_value = "0", value_parser = clap::value_parser!(u8).range(..=90))]
        loss: Vec<u8>,
    },
    /// Measure bytes and storage for each agent beside All-to-All, with everyone following their friends
    Scale {
        /// An edge list: one friendship a line
        graph: PathBuf,
        /// How many of the first people in the list to take [default: all]
        #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u32).range(2..))]
        agents: Vec<u32>,
        /// Posts by each person
        #[arg(long, default_value_t = 3)]
        posts: u16,
    },
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Seeds { first, count, links, group, chat, coins, theft } => {
            let range = first.into()..u64::from(first) + u64::from(count);
            let plot = match (group, chat, coins, theft) {
                (true, ..) => Workload::Group,
                (_, true, ..) => Workload::Chat,
                (.., true, _) => Workload::Coins,
                (.., true) => Workload::Theft,
                _ => Workload::Feeds,
            };
            links.into_iter().try_for_each(|links| seeds(range.clone(), links, plot))
        }
        Command::Group { members } => {
            group(members.into());
            Ok(())
        }
        Command::Audience { readers, links } => {
            audience(readers.into(), links);
            Ok(())
        }
        Command::Copies { graph, posts, loss } => {
            read(&graph).map(|graph| copies(&graph, posts.into(), &loss))
        }
        Command::Scale { graph, agents, posts } => {
            read(&graph).map(|graph| scale(&graph, &agents, posts.into()))
        }
    };
    result.map_or_else(
        |failure| {
            eprintln!("{failure}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn links(text: &str) -> Result<Links, String> {
    match text.parse() {
        Ok(percent @ 0..=50) => Ok(Links::Lossy(percent)),
        _ if text == "reliable" => Ok(Links::Reliable),
        _ => Err("it is either \"reliable\" or a percentage up to 50".into()),
    }
}

fn read(path: &Path) -> Result<Graph, String> {
    Graph::read(path)
        .map_err(|error| format!("cannot read {} as an edge list: {error}", path.display()))
}

fn seeds(seeds: Range<u64>, links: Links, plot: Workload) -> Result<(), String> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let share = |core| {
        Summary::of(seeds.clone().skip(core).step_by(cores).map(|seed| Run { seed, links, plot }))
    };
    let mut total = Summary::default();
    thread::scope(|scope| {
        let shares: Vec<_> = (0..cores).map(|core| scope.spawn(move || share(core))).collect();
        shares.into_iter().try_for_each(|share| {
            total += share.join().map_err(|_| "a thread panicked")??;
            Ok::<_, String>(())
        })
    })?;
    let Summary {
        owed,
        frames,
        lost_batches,
        forks_seen,
        floors,
        rollbacks,
        delivered,
        vouched,
        erased,
        kept_apart,
        turned_away,
        kept_secret,
        double_spends,
        disputes,
        lock_outs,
        taken_back,
    } = total;
    let verdict = match plot {
        Workload::Feeds => {
            format!(
                "all {owed} owed blocks arrived, {forks_seen} computers saw a fork, and one was seen with a floor {floors} times"
            )
        }
        Workload::Group => format!(
            "members agreed on {owed} messages, {vouched} of them vouched for and {delivered} delivered; {erased} texts were \
             erased, {kept_secret} kept secret, {kept_apart} pairs kept apart and {turned_away} intruders turned away; \
             {rollbacks} folders were put back"
        ),
        Workload::Chat => format!(
            "carriers brought {owed} messages, {delivered} were delivered and {turned_away} files left unfetched; \
             {rollbacks} folders were put back"
        ),
        Workload::Theft => format!(
            "after {lock_outs} lock-outs, {owed} messages stood and {kept_secret} were kept secret; thieves wrote \
             {turned_away} things in vain, and {taken_back} were taken off a screen"
        ),
        Workload::Coins => format!(
            "all {owed} requests got their verdict, {double_spends} double spends were refused, {disputes} accounts with a forked issuer were flagged"
        ),
    };
    println!(
        "{links:?}, seeds {seeds:?}: {verdict} ({frames} frames, {lost_batches} unflushed batches lost)"
    );
    Ok(())
}

fn group(members: usize) {
    /// How far a message has to go depends on who writes it, so the mean of several is taken.
    const AUTHORS: usize = 10;
    println!(
        "| what | until all have it | bytes for each member | its author's work | links: mean, most |"
    );
    println!("|---|---|---|---|---|");
    let row = |Spread { what, time, bytes, work }, crowd: &Crowd| {
        let (mean, most) = crowd.links();
        println!("| {what} | {time:.2?} | {bytes} | {work:.1?} | {mean:.1}, {most} |");
    };
    let (mut crowd, joining) = Crowd::gather(members);
    row(joining, &crowd);
    let pairs: Vec<_> = (1..=AUTHORS)
        .map(|nth| members * nth / (AUTHORS + 1))
        .map(|by| ["a member's first message", "their next"].map(|what| crowd.say(what, by)))
        .collect();
    for turn in 0..2 {
        let spreads: Vec<_> = pairs.iter().map(|pair| pair[turn]).collect();
        Spread::mean(&spreads).into_iter().for_each(|mean| row(mean, &crowd));
    }
    row(crowd.remove(), &crowd);
    crowd.thin_out(10);
    row(crowd.say("a message with the founder and nine in ten offline", 0), &crowd);
}

fn audience(readers: usize, links: u32) {
    let mut audience = Audience::gather(readers, links);
    println!(
        "{} followers are known, in a store of {} bytes\n",
        audience.followers(),
        audience.stored()
    );
    println!(
        "| what | until all have it | bytes that the author sends | its writer's work |\n|---|---|---|---|"
    );
    let [post, reply] = audience.post_and_reply();
    for (what, Reach { time, bytes, work }) in [
        ("a post", post),
        ("a reader's reply", reply),
        ("a post, and then a message to a friend", audience.message_to_friend()),
        ("the same with no readers", Audience::gather(0, links).message_to_friend()),
    ] {
        println!("| {what} | {time:.2?} | {bytes} | {work:.1?} |");
    }
    println!("| an idle hour | | {} | |", audience.idle_hour());
}

fn copies(graph: &Graph, posts: usize, losses: &[u8]) {
    println!("{} people, {} friendships\n", graph.people(), graph.edges().count());
    println!(
        "| loss | blocks | delivered | received | copies | frames once in step |\n|---|---|---|---|---|---|"
    );
    for &loss in losses {
        for (what, copies) in ["history", "posts"].into_iter().zip(cordial_sim::copies(
            graph,
            posts,
            f64::from(loss) / 100.0,
        )) {
            let cordial_sim::Copies { delivered, received, frames_in_step } = copies;
            println!(
                "| {loss}% | {what} | {delivered} | {received} | {:.3} | {frames_in_step} |",
                copies.ratio()
            );
        }
    }
}

fn scale(graph: &Graph, agents: &[u32], posts: usize) {
    println!("Means for each agent, with sizes in kB. The last three columns are All-to-All's.\n");
    println!(
        "| agents | follows | blocks | sent | of it disclosures | stored | blocks | sent | stored |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let sizes = agents.iter().map(|&agents| agents as usize);
    for graph in
        sizes.chain(agents.is_empty().then_some(graph.people())).map(|agents| graph.first(agents))
    {
        let scale = cordial_sim::scale(&graph, posts);
        let people = graph.people() as f64;
        let follows = 2.0 * graph.edges().count() as f64 / people;
        let disclosures = scale.disclosure_bytes as f64 / people / 1000.0;
        let [blocks, sent, stored] = means(&scale.cordial);
        print!(
            "| {people} | {follows:.1} | {blocks:.0} | {sent:.0} | {disclosures:.0} | {stored:.0} "
        );
        let [blocks, sent, stored] = means(&scale.all_to_all);
        println!("| {blocks:.0} | {sent:.0} | {stored:.0} |");
    }
}

/// The means of blocks held, kB sent and kB stored.
fn means(costs: &[Cost]) -> [f64; 3] {
    let mean =
        |of: fn(&Cost) -> u64| costs.iter().map(of).sum::<u64>() as f64 / costs.len().max(1) as f64;
    [
        mean(|cost| cost.blocks),
        mean(|cost| cost.bytes_sent) / 1000.0,
        mean(|cost| cost.bytes_stored) / 1000.0,
    ]
}
