//! `projected-bfgs`: BFGS whose pairs are projected on the inactive variables each time they are used, so that the
//! history survives a change of that set (Kelley). The variables near a bound take a plain gradient step.

use std::collections::VecDeque;

use super::active_bounds::ActiveSet;
use crate::linalg::kernels::scale;
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::oracle::point::write_pair;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::descent::{Descent, LOOSE, Length};
use crate::verdict::Judge;

const DEFAULT_MEMORY: usize = 50;
/// A projected pair is skipped unless s'y > LEAST_COSINE |s| |y|.
const LEAST_COSINE: f64 = 1e-8;

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Result<(), Stop> {
    let mut history = History { pairs: VecDeque::new(), memory: options.memory.unwrap_or(DEFAULT_MEMORY) };
    let (mut descent, mut direction) = (Descent::new(options, LOOSE), try_zeros(oracle.dimension())?);
    let mut here = judge.start(oracle).await?;
    let mut active = ActiveSet::new(oracle, &here)?;
    while !judge.converged(oracle, &here).await? {
        active.identify(oracle, &here);
        active.write_reduced_descent(&here, &mut direction);
        let length = history.apply_inverse(&active, &mut direction);
        active.complete(&here, &mut direction);
        let Some(step) = descent.advance(oracle, &here, &mut direction, length).await? else { break };
        if descent.has_retreated {
            history.pairs.clear();
        }
        history.record(&here, &step.point)?;
        active.observe(&here, &step.point);
        here = step.point;
    }
    Ok(())
}

struct Pair {
    s: Vec<f64>,
    y: Vec<f64>,
}

struct History {
    /// The newest first.
    pairs: VecDeque<Pair>,
    memory: usize,
}

impl History {
    fn record(&mut self, from: &Point, to: &Point) -> Result<(), OutOfMemory> {
        let oldest = if self.pairs.len() == self.memory { self.pairs.pop_back() } else { None };
        let mut pair = match oldest {
            Some(pair) => pair,
            None => Pair { s: try_zeros(to.x().len())?, y: try_zeros(to.x().len())? },
        };
        write_pair(from, to, &mut pair.s, &mut pair.y);
        self.pairs.push_front(pair);
        Ok(())
    }

    /// The two-loop recursion within the inactive variables.
    fn apply_inverse(&self, active: &ActiveSet, vector: &mut [f64]) -> Length {
        let n = vector.len();
        let inactive = || (0..n).filter(|&index| !active.contains(index));
        let dot = |a: &[f64], b: &[f64]| inactive().map(|index| a[index] * b[index]).sum::<f64>();
        let (mut used, mut multiple) = (Vec::new(), None);
        for Pair { s, y } in &self.pairs {
            let (s_dot_y, y_dot_y) = (dot(s, y), dot(y, y));
            if s_dot_y > LEAST_COSINE * dot(s, s).sqrt() * y_dot_y.sqrt() {
                let weight = dot(s, vector) / s_dot_y;
                inactive().for_each(|index| vector[index] -= weight * y[index]);
                used.push((s, y, s_dot_y, weight));
                multiple.get_or_insert(s_dot_y / y_dot_y);
            }
        }
        let Some(multiple) = multiple else { return Length::Unknown };
        scale(multiple, vector);
        for (s, y, s_dot_y, weight) in used.into_iter().rev() {
            let correction = weight - dot(y, vector) / s_dot_y;
            inactive().for_each(|index| vector[index] += correction * s[index]);
        }
        Length::Natural
    }
}
