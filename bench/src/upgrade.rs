//! Times upgrading a profile that an earlier release wrote, and compares that with checking the
//! same blocks afterwards.

use std::path::PathBuf;
use std::time::Instant;

use cordial::api::{Request, Status};

use crate::Result;
use crate::figures::{millis, percentile};
use crate::profile::Profile;

const RUNS: usize = 3;

pub(crate) async fn run(earlier: PathBuf) -> Result<()> {
    let (earlier, mut runs) = (Profile::at(earlier), Vec::new());
    for _ in 0..RUNS {
        let scratch = tempfile::tempdir()?;
        let profile = earlier.copy_to(scratch.path().join("profile"))?;
        let start = Instant::now();
        let node = profile.serve().await?;
        let upgrade = millis(start) / 1e3;
        let (memory, disk) = (node.process.megabytes("VmHWM")?, profile.megabytes()?);
        let Status { posts, .. } = node.client.ask(Request::Status).await?;

        let start = Instant::now();
        let report = node.client.ask(Request::Check { repair: false }).await?;
        if !report.ok {
            return Err(format!("the upgraded store has faults: {:?}", report.faults).into());
        }
        runs.push([posts as f64, upgrade, millis(start) / 1e3, memory, disk]);
    }
    let [posts, upgrade, check, memory, disk] =
        std::array::from_fn(|at| percentile(runs.iter().map(|run| run[at]).collect(), 50));
    println!(
        "{posts} posts: upgraded in {upgrade:.1} s, which is {:.2} of a check ({check:.1} s), in {memory:.0} MB of memory; {:.0} MB on disk before, and {disk:.0} MB after",
        upgrade / check,
        earlier.megabytes()?,
    );
    Ok(())
}
