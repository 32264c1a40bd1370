//! Runs the same benchmark on other systems, through Node.js scripts that each end by printing one
//! JSON object.

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::figures::{Figures, Measure};
use crate::{Result, Work};

pub(crate) const SYSTEMS: [(&str, &str); 2] =
    [("Scuttlebutt", "ssb.js"), ("Hypercore", "hypercore.js")];

/// For each measure, its JSON pointer in a script's output, and the divisor that gives our unit. The
/// others show nothing in order until they have everything, and check each signature as it comes.
const FIELDS: [(Measure, &str, f64); 11] = [
    (Measure::Newest, "/catchUp/queryableMs", 1e3),
    (Measure::Verified, "/catchUp/queryableMs", 1e3),
    (Measure::LiveStored, "/live/p50Ms", 1.0),
    (Measure::CatchUp, "/catchUp/queryableMs", 1e3),
    (Measure::LiveMedian, "/live/p50Ms", 1.0),
    (Measure::LiveWorst, "/live/p99Ms", 1.0),
    (Measure::ColdStart, "/coldStartMs", 1.0),
    (Measure::PeakMemory, "/catchUp/peakRssMb", 1.0),
    (Measure::IdleMemory, "/idleRssMb", 1.0),
    (Measure::Wire, "/catchUp/wireBytes", 1e6),
    (Measure::Disk, "/catchUp/diskMb", 1.0),
];

pub(crate) fn run(script: &Path, work: Work, cache: &Path) -> Result<Figures> {
    let mut node = Command::new("node");
    node.arg(script).args([work.posts, work.authors].map(|it| it.to_string())).arg(cache);
    let output =
        node.stderr(Stdio::inherit()).output().map_err(|it| format!("cannot run node: {it}"))?;
    let (printed, script) = (String::from_utf8(output.stdout)?, script.display());
    let last = printed.lines().last().filter(|_| output.status.success());
    let result: Value = serde_json::from_str(last.ok_or(format!("{script} failed"))?)?;
    let figure = |(measure, place, unit): (Measure, &str, f64)| {
        let figure = result.pointer(place).and_then(Value::as_f64);
        Ok((measure, figure.ok_or(format!("{script} gave no {place}"))? / unit))
    };
    FIELDS.into_iter().map(figure).collect()
}
