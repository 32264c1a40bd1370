//! What is measured, and the table of it. In each row, less is better.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Measure {
    CatchUp,
    LiveMedian,
    LiveWorst,
    ColdStart,
    PeakMemory,
    IdleMemory,
    Wire,
    Disk,
    FeedPage,
    Thread,
    Search,
}

pub(crate) type Figures = Vec<(Measure, f64)>;

impl Measure {
    fn label(self) -> &'static str {
        match self {
            Self::CatchUp => "catch-up, s",
            Self::LiveMedian => "a live post, median, ms",
            Self::LiveWorst => "a live post, 99th percentile, ms",
            Self::ColdStart => "a new process prints 50 posts, ms",
            Self::PeakMemory => "the receiver's peak memory, MB",
            Self::IdleMemory => "idle memory, MB",
            Self::Wire => "on the wire, MB",
            Self::Disk => "on disk, MB",
            Self::FeedPage => "a feed page, ms",
            Self::Thread => "a thread, ms",
            Self::Search => "a search of everything, ms",
        }
    }
}

/// Each system's runs. The first system is ours.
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

    pub(crate) fn ours(&self, measure: Measure) -> f64 {
        self.median(measure, self.systems[0]).unwrap_or(f64::NAN)
    }

    fn median(&self, measure: Measure, system: &str) -> Option<f64> {
        Some(percentile(self.rows.get(&measure)?.get(system)?.clone(), 50))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| measure | {} | to the best peer |", self.systems.join(" | "))?;
        writeln!(f, "|{}", "---|".repeat(self.systems.len() + 2))?;
        for &measure in self.rows.keys() {
            let cells: Vec<_> = self.systems.iter().map(|it| self.median(measure, it)).collect();
            let best = cells[1..].iter().flatten().copied().reduce(f64::min);
            write!(f, "| {} |", measure.label())?;
            for cell in cells.into_iter().chain([best.map(|best| self.ours(measure) / best)]) {
                match cell {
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

/// By nearest rank, of at least one figure.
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
        assert!(table.to_string().ends_with("| catch-up, s | 2.00 | 8.00 | 30 | 0.25 |\n"));
    }
}
