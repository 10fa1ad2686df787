//! One round for several workers: the model's steps for several radii, and around the first of them the points that
//! give the next model its gradient. The rules are our own, and their constants empirical.

use super::archive::{Sample, window};
use super::model::trust_region_step;
use super::model_step::ModelStep;
use super::resizing::Resizing;
use super::search::Search;
use crate::linalg::dense::random_basis;
use crate::linalg::kernels::{axpy, norm};
use crate::oracle::{Oracle, Stop, Want};
use crate::verdict::Judge;

/// The other radii, as multiples of the first step's length. A longer one is tried only if that reaches the boundary.
const RADII: [f64; 6] = [2.0, 0.5, 4.0, 0.25, 1.4, 0.7];
const AT_BOUNDARY: f64 = 0.9;
/// One point in so many is a step.
const POINTS_PER_STEP: usize = 4;
/// The other points lie this share of the first step's length from it, and at least this share of the radius.
const SPREAD: f64 = 0.5;
const LEAST_SPREAD: f64 = 0.1;

impl Search {
    pub async fn round(&mut self, oracle: &mut Oracle, judge: &mut Judge, proposal: &ModelStep) -> Result<(), Stop> {
        let size = oracle.batch_size().min(window(oracle.dimension()));
        let mut candidates = self.steps(proposal, size.div_ceil(POINTS_PER_STEP))?;
        let steps = candidates.len();
        while candidates.len() < size {
            let (n, first) = (oracle.dimension(), (candidates.len() == steps).then_some(&proposal.least_known[..]));
            let basis = random_basis(n, first, oracle.random());
            for (sign, direction) in
                [1.0, -1.0].into_iter().flat_map(|sign| basis.as_slice().chunks(n).map(move |it| (sign, it)))
            {
                let mut u = proposal.step.coordinates.clone();
                axpy(sign * (SPREAD * proposal.length).max(LEAST_SPREAD), direction, &mut u);
                candidates.push(u);
            }
        }
        let falls = self.sample_all(oracle, proposal, &candidates, size).await?;

        let best = (0..steps).fold(0, |best, k| if falls[k] > falls[best] { k } else { best });
        let mut resizing = match falls[0] {
            Some(_) if !(proposal.step.predicted > proposal.noise) => Resizing::after_exploration(falls[0]),
            fall => Resizing::after_step(proposal, fall),
        };
        if best > 0 && falls[best] > Some(0.0) && norm(&candidates[best]) > 1.0 {
            resizing.radius = resizing.radius.max(norm(&candidates[best]));
        }
        resizing.evaluations = size;
        self.conclude_step(oracle, judge, proposal, &resizing, falls[0].is_some()).await
    }

    /// The proposed step, and the model's minima within other radii.
    fn steps(&self, proposal: &ModelStep, count: usize) -> Result<Vec<Vec<f64>>, Stop> {
        let mut steps = vec![proposal.step.coordinates.clone()];
        let is_useful = |factor: &f64| proposal.length > if *factor > 1.0 { AT_BOUNDARY } else { 0.0 };
        for factor in RADII.into_iter().filter(is_useful).take(count - 1) {
            let radius = factor * proposal.length;
            let (model, limits) =
                (self.model.polynomials().clone().within(radius), proposal.linear_limits.within(radius));
            let step = trust_region_step(&model, &mut self.merit.clone(), &limits)?;
            steps.push(step.coordinates.iter().map(|u| radius * u).collect());
        }
        Ok(steps)
    }

    /// Evaluates up to `size` of the candidates that are new, and moves the centre to the best. Returns the fall in the
    /// merit at each candidate, or None if it failed or was not evaluated.
    async fn sample_all(
        &mut self,
        oracle: &mut Oracle,
        proposal: &ModelStep,
        candidates: &[Vec<f64>],
        size: usize,
    ) -> Result<Vec<Option<f64>>, Stop> {
        let (mut indices, mut points) = (Vec::new(), Vec::new());
        for (k, x) in candidates.iter().map(|u| self.variables(oracle, u)).enumerate() {
            if points.len() < size && !self.archive.contains(&x) && !points.contains(&x) {
                indices.push(k);
                points.push(x);
            }
        }
        let outcomes = oracle.evaluate_batch(&points, Want::Values).await?;
        let (mut falls, mut most) = (vec![None; candidates.len()], 0.0);
        for ((k, x), outcome) in indices.into_iter().zip(points).zip(outcomes) {
            let Some(sample) = outcome.map(Sample::new) else {
                self.archive.failures.push(x);
                continue;
            };
            let fall = proposal.merit - self.merit.value(&sample.outputs);
            self.archive.add(sample, fall > most);
            (falls[k], most) = (Some(fall), fall.max(most));
        }
        Ok(falls)
    }
}
