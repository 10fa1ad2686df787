//! The verdict for a method with values only: its samples must show no descent at the final resolution.

use super::Verdict;
use crate::oracle::{Oracle, Point, Stop, Want};

#[derive(Default)]
pub struct State {}

impl Oracle {
    /// The distance, relative to the variables' sizes, below which sampling has nothing more to show.
    pub fn final_resolution(&self) -> f64 {
        self.options().tolerance.max(self.noise().relative().sqrt() * 0.01)
    }

    pub(super) async fn test_samples(&mut self, here: &Point, resolution: f64) -> Result<Option<Verdict>, Stop> {
        if resolution > self.final_resolution() {
            return Ok(None);
        }
        Ok(Some(Box::pin(self.inquest_on_samples(here, resolution)).await?))
    }

    pub(super) async fn inquest_on_samples(&mut self, here: &Point, resolution: f64) -> Result<Verdict, Stop> {
        let distance = resolution.max(100.0 * self.final_resolution());
        let mut stencil = Vec::new();
        for (index, sign) in (0..self.dimension()).flat_map(|index| [(index, 1.0), (index, -1.0)]) {
            let mut x = here.x().to_vec();
            x[index] += sign * distance * self.size(index, x[index]);
            stencil.push(x);
        }
        self.evaluate_batch(&stencil, Want::Values).await?;
        Ok(if self.is_feasible(here) {
            Verdict::Converged(here.clone(), "no sample shows descent at the final resolution")
        } else {
            Verdict::Stalled(format!("{}; try another start", self.describe_violations(here)))
        })
    }
}
