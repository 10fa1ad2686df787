//! The evaluations at which the best feasible objective fell, in fixed storage, for the result `found_at`.

const KEPT: usize = 48;

pub struct Records {
    /// The count of evaluations and the objective, oldest first.
    entries: [(usize, f64); KEPT],
    count: usize,
}

impl Default for Records {
    fn default() -> Self {
        Self { entries: [(0, 0.0); KEPT], count: 0 }
    }
}

impl Records {
    pub fn is_full(&self) -> bool {
        self.count == KEPT
    }

    /// Forgets the records that are above this objective, or else the newer half.
    pub fn make_room(&mut self, objective: f64) {
        let outdated = self.entries.partition_point(|entry| entry.1 > objective).min(KEPT / 2);
        self.entries.copy_within(outdated.., 0);
        self.count = if outdated > 0 { KEPT - outdated } else { KEPT / 2 };
    }

    #[inline]
    pub fn push(&mut self, evaluation: usize, objective: f64) {
        self.entries[self.count] = (evaluation, objective);
        self.count += 1;
    }

    /// The first evaluation whose objective was at most this.
    pub fn first_below(&self, objective: f64) -> Option<usize> {
        self.entries[..self.count].iter().find(|entry| entry.1 <= objective).map(|entry| entry.0)
    }
}
