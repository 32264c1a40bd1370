//! Telling how far a long job is.

/// Counts work in any unit, and reports the fraction that is done.
pub(crate) struct Meter<'a> {
    done: u64,
    all: u64,
    report: &'a mut dyn FnMut(f32),
}

impl<'a> Meter<'a> {
    pub(crate) fn new(all: u64, report: &'a mut dyn FnMut(f32)) -> Self {
        Self { done: 0, all, report }
    }

    pub(crate) fn advance(&mut self, by: u64) {
        self.reach(self.done + by);
    }

    pub(crate) fn reach(&mut self, done: u64) {
        self.done = done;
        (self.report)((done as f32 / self.all.max(1) as f32).min(1.0));
    }
}
