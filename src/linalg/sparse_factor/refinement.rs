//! Iterative refinement, accelerated by the generalised conjugate residual method. Plain refinement crawls where a
//! stabilising shift is as large as a few of the matrix's eigenvalues, and this removes one of them at each step.

use super::Elimination;
use super::triangle::Triangle;
use crate::linalg::kernels::{all_finite, axpy, dot, max_norm, norm, scale};
use crate::linalg::memory::{OutOfMemory, try_assign, try_lengthen, try_resize};

const MOST_STEPS: usize = 10;
/// A step that leaves more than this share of the residual is slow, and the second such ends the refinement.
const SLOW: f64 = 0.5;

#[derive(Default)]
pub struct Refinement {
    right_side: Vec<f64>,
    /// The inverse of the size against which each row's residual is measured. Residuals and images carry it.
    weights: Vec<f64>,
    residual: Vec<f64>,
    /// For each row of the first product, the sum of its terms and that of their magnitudes.
    sums: Vec<[f64; 2]>,
    /// Corrections, with their orthonormal images under the matrix.
    corrections: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Refinement {
    pub fn solve(
        &mut self,
        matrix: &Triangle,
        factor: &mut dyn Elimination,
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<f64, OutOfMemory> {
        let size = max_norm(x);
        if size == 0.0 {
            return Ok(0.0);
        }
        try_assign(&mut self.right_side, x)?;
        try_resize(&mut self.weights, x.len())?;
        try_resize(&mut self.residual, x.len())?;
        factor.solve(x);
        // A row cannot be more accurate than the rounding of its own terms.
        try_lengthen(&mut self.sums, x.len())?;
        matrix.multiply(x, &mut self.sums, |term| [term, term.abs()]);
        for (k, [sum, magnitude]) in self.sums.iter().enumerate() {
            self.weights[k] = (magnitude + size).recip();
            self.residual[k] = (self.right_side[k] - sum) * self.weights[k];
        }
        let (mut steps, mut slow_steps) = (0, 0);
        while steps < MOST_STEPS && slow_steps < 2 && max_norm(&self.residual) > tolerance {
            let before = norm(&self.residual);
            if !self.correct(matrix, factor, x, steps)? {
                break;
            }
            self.measure(matrix, x);
            slow_steps += usize::from(!(norm(&self.residual) < SLOW * before));
            steps += 1;
        }
        Ok(if all_finite(&self.residual) { max_norm(&self.residual) } else { f64::INFINITY })
    }

    fn measure(&mut self, matrix: &Triangle, x: &[f64]) {
        matrix.multiply(x, self.residual.as_chunks_mut().0, |term| [term]);
        for (residual, (given, weight)) in self.residual.iter_mut().zip(self.right_side.iter().zip(&self.weights)) {
            *residual = (given - *residual) * weight;
        }
    }

    /// Adds the best multiple of a new correction, and says whether there was one.
    fn correct(
        &mut self,
        matrix: &Triangle,
        factor: &mut dyn Elimination,
        x: &mut [f64],
        step: usize,
    ) -> Result<bool, OutOfMemory> {
        if self.corrections.len() == step {
            self.corrections.push(Default::default());
        }
        let (earlier, rest) = self.corrections.split_at_mut(step);
        let (correction, image) = &mut rest[0];
        try_assign(correction, &self.residual)?;
        try_resize(image, x.len())?;
        correction.iter_mut().zip(&self.weights).for_each(|(entry, weight)| *entry /= weight);
        factor.solve(correction);
        matrix.multiply(correction, image.as_chunks_mut().0, |term| [term]);
        image.iter_mut().zip(&self.weights).for_each(|(entry, weight)| *entry *= weight);
        for (earlier_correction, earlier_image) in earlier {
            let overlap = dot(image, earlier_image);
            axpy(-overlap, earlier_image, image);
            axpy(-overlap, earlier_correction, correction);
        }
        let length = norm(image);
        if !length.is_normal() {
            return Ok(false);
        }
        scale(length.recip(), image);
        scale(length.recip(), correction);
        axpy(dot(image, &self.residual), correction, x);
        Ok(true)
    }
}
