//! The measures, and the table of results. In every row, lower is better.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Measure {
    Newest,
    CatchUp,
    Verified,
    CatchUpCpu,
    LiveStored,
    LiveMedian,
    LiveWorst,
    BusyMedian,
    BusyMessage,
    BusyPost,
    ColdStart,
    Start,
    PeakMemory,
    IdleMemory,
    Wire,
    Disk,
    FeedPage,
    Thread,
    ChatPage,
    Search,
}

pub(crate) type Figures = Vec<(Measure, f64)>;

impl Measure {
    fn label(self) -> &'static str {
        match self {
            Self::Newest => "until the newest 50 posts are readable, s",
            Self::CatchUp => "until all are readable, s",
            Self::Verified => "until every signature is checked too, s",
            Self::LiveStored => "a live post, median, ms",
            Self::CatchUpCpu => "the receiver's processor time, s",
            Self::BusyMedian => "another friend's message during a catch-up, median, ms",
            Self::LiveMedian => "the same, as `watch` sees it, ms",
            Self::LiveWorst => "a live post, 99th percentile, ms",
            Self::BusyMessage => "another friend's message during a catch-up, slowest, ms",
            Self::BusyPost => "one's own post during a catch-up, slowest, ms",
            Self::ColdStart => "a new process prints 50 posts, ms",
            Self::Start => "the same, over many starts, ms",
            Self::PeakMemory => "the receiver's peak memory, MB",
            Self::IdleMemory => "idle memory, MB",
            Self::Wire => "on the wire, MB",
            Self::Disk => "on disk, MB",
            Self::FeedPage => "a feed page, ms",
            Self::Thread => "a thread, ms",
            Self::ChatPage => "a chat page, ms",
            Self::Search => "a search of everything, ms",
        }
    }
}

/// The figures from each system's runs. Each printed row ends with a ratio: the first system's
/// median divided by the best of the others'.
#[derive(Default)]
pub(crate) struct Table {
    systems: Vec<&'static str>,
    rows: BTreeMap<Measure, BTreeMap<&'static str, Vec<f64>>>,
}

impl Table {
    pub(crate) fn add(&mut self, system: &'static str, figures: Figures) {
        if !self.systems.contains(&system) {
            self.systems.push(system);
        }
        for (measure, figure) in figures {
            self.rows.entry(measure).or_default().entry(system).or_default().push(figure);
        }
    }

    pub(crate) fn median(&self, measure: Measure, system: &str) -> Option<f64> {
        Some(percentile(self.rows.get(&measure)?.get(system)?.clone(), 50))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| measure | {} | ratio |", self.systems.join(" | "))?;
        writeln!(f, "|{}", "---|".repeat(self.systems.len() + 2))?;
        for &measure in self.rows.keys() {
            let cells: Vec<_> = self.systems.iter().map(|it| self.median(measure, it)).collect();
            let best = cells[1..].iter().flatten().copied().reduce(f64::min);
            write!(f, "| {} |", measure.label())?;
            let ratio = cells[0].zip(best).map(|(first, best)| first / best);
            for cell in cells.into_iter().chain([ratio]) {
                match cell {
                    Some(figure) if figure < 0.1 => write!(f, " {figure:.3} |")?,
                    Some(figure) if figure < 20.0 => write!(f, " {figure:.2} |")?,
                    Some(figure) => write!(f, " {figure:.0} |")?,
                    None => write!(f, " |")?,
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

pub(crate) fn millis(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1e3
}

/// The nearest-rank percentile of `figures`, which must not be empty.
pub(crate) fn percentile(mut figures: Vec<f64>, percent: usize) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[(figures.len() * percent).div_ceil(100) - 1]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_has_the_medians_and_ours_over_the_least_of_the_others() {
        let mut table = Table::default();
        for (system, figure) in [("A", 9.0), ("B", 8.0), ("C", 30.0), ("A", 1.0), ("A", 2.0)] {
            table.add(system, vec![(Measure::CatchUp, figure)]);
        }
        assert!(
            table
                .to_string()
                .ends_with("| until all are readable, s | 2.00 | 8.00 | 30 | 0.25 |\n")
        );
    }
}
