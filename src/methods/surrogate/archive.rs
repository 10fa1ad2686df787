//! The points evaluated so far, and the choice of those that a model is fitted to.

use nalgebra::DMatrix;

use super::model::{Observation, Observations, Region};
use crate::linalg::dense::{column, column_mut};
use crate::linalg::kernels::{add_scaled, norm};
use crate::oracle::{Oracle, Point};

/// A model takes at most this many samples for each coefficient of a quadratic.
const PER_COEFFICIENT: usize = 3;
/// A fit costs the cube of the number of samples. So that number is also held below each of these, given as a base
/// and so many for each variable.
const CEILINGS: [(usize, usize); 2] = [(50, 5), (80, 2)];
/// Samples that have left the model are kept a while, because the region may turn or grow.
const KEPT_PER_USED: usize = 2;
/// Further than this many radii from the centre, a sample tells nothing, and its powers might overflow.
const HORIZON: f64 = 1e12;
/// Nearer than this, it cannot be told from the centre.
const COINCIDENT: f64 = 1e-9;
/// Up to this many radii from the centre, one sample is as near as another.
const WITHIN: f64 = 2.0;
/// 1 / √3: the standard deviation of an error that is uniform on [-1, 1].
const DEVIATION_PER_ERROR: f64 = 0.58;

#[derive(Clone)]
pub struct Sample {
    pub point: Point,
    /// The objective or the residuals, then the constraints.
    pub outputs: Vec<f64>,
}

impl Sample {
    pub fn new(point: Point) -> Self {
        let objective = [point.objective()];
        let leading = if point.residuals().is_empty() { &objective } else { point.residuals() };
        Self { outputs: [leading, point.constraints()].concat(), point }
    }

    /// The standard deviation of an output's error.
    pub fn noise(&self, oracle: &Oracle, output: usize) -> f64 {
        // The oracle numbers the residuals after the objective.
        let number = output + usize::from(!self.point.residuals().is_empty());
        DEVIATION_PER_ERROR * oracle.noise().error(number, self.outputs[output])
    }
}

pub struct Archive {
    pub centre: Sample,
    /// The other samples. The latest and the nearest come first.
    pub others: Vec<Sample>,
    /// Where the functions could not be evaluated.
    pub failures: Vec<Vec<f64>>,
    /// The centre of the last `observations`, while a model of those may be updated.
    origin: Option<Point>,
    /// For each sample that no model has seen, whether it became the centre.
    unseen: Vec<bool>,
}

/// The number of coefficients of a quadratic in n variables.
fn coefficients(n: usize) -> usize {
    (n + 1).saturating_mul(n + 2) / 2
}

/// The most samples that a model in n variables is fitted to.
pub fn window(n: usize) -> usize {
    let ceilings = CEILINGS.map(|(base, per_variable)| base + per_variable * n);
    ceilings.into_iter().fold(coefficients(n).saturating_mul(PER_COEFFICIENT), usize::min)
}

impl Archive {
    pub fn new(centre: Sample) -> Self {
        Self { centre, others: Vec::new(), failures: Vec::new(), origin: None, unseen: Vec::new() }
    }

    pub fn add(&mut self, sample: Sample, as_centre: bool) {
        self.others.insert(0, sample);
        self.unseen.push(as_centre);
        if as_centre {
            self.recentre(0);
        }
    }

    pub fn recentre(&mut self, index: usize) {
        std::mem::swap(&mut self.centre, &mut self.others[index]);
    }

    /// Whether x has been tried.
    pub fn contains(&self, x: &[f64]) -> bool {
        self.centre.point.x() == x
            || self.others.iter().any(|sample| sample.point.x() == x)
            || self.failures.iter().any(|failure| failure == x)
    }

    /// The coordinates of points, in columns.
    pub fn coordinates(&self, region: &Region, points: &[&[f64]]) -> DMatrix<f64> {
        let centre = self.centre.point.x();
        let mut offsets = DMatrix::zeros(centre.len(), points.len());
        points.iter().enumerate().for_each(|(k, x)| add_scaled(x, -1.0, centre, column_mut(&mut offsets, k)));
        region.coordinates(&offsets)
    }

    /// Withholds `latest` until the next `observations`.
    pub fn call_for_fit(&mut self) {
        self.origin = None;
    }

    /// The latest sample, if it is all that is new to the model.
    pub fn latest(&mut self, oracle: &Oracle, region: &Region) -> Option<Observation> {
        let [is_centre] = std::mem::take(&mut self.unseen)[..] else { return None };
        let (sample, origin) = (if is_centre { &self.centre } else { &self.others[0] }, self.origin.as_ref()?.x());
        let offset = DMatrix::from_fn(origin.len(), 1, |i, _| sample.point.x()[i] - origin[i]);
        let noise = (0..sample.outputs.len()).map(|j| sample.noise(oracle, j)).collect();
        let position = region.coordinates(&offset).as_slice().to_vec();
        Some(Observation { position, outputs: sample.outputs.clone(), noise, is_centre })
    }

    /// Returns the samples nearest the centre, and drops those that are too far to be of use again.
    pub fn observations(&mut self, oracle: &Oracle, region: &Region) -> Observations {
        self.origin = Some(self.centre.point.clone());
        let points: Vec<&[f64]> = self.others.iter().map(|sample| sample.point.x()).collect();
        let coordinates = self.coordinates(region, &points);
        let distances: Vec<f64> = (0..points.len()).map(|k| norm(column(&coordinates, k))).collect();
        let mut order: Vec<usize> =
            (0..points.len()).filter(|&k| (COINCIDENT..HORIZON).contains(&distances[k])).collect();
        let window = window(region.dimension());
        // Within the region the latest come first, lest a cluster from a smaller one keep new samples out.
        order.sort_by(|&a, &b| distances[a].max(WITHIN).total_cmp(&distances[b].max(WITHIN)).then(a.cmp(&b)));
        order.truncate(KEPT_PER_USED * window);
        let mut unsorted: Vec<Option<Sample>> = self.others.drain(..).map(Some).collect();
        self.others.extend(order.iter().filter_map(|&k| unsorted[k].take()));
        self.failures.drain(..self.failures.len().saturating_sub(window));

        let (count, centre) = (order.len().min(window), &self.centre.outputs);
        Observations {
            positions: coordinates.select_columns(&order[..count]),
            changes: DMatrix::from_fn(count, centre.len(), |i, j| self.others[i].outputs[j] - centre[j]),
            noise: DMatrix::from_fn(count, centre.len(), |i, j| self.others[i].noise(oracle, j)),
            centre_noise: (0..centre.len()).map(|j| self.centre.noise(oracle, j)).collect(),
            centre: centre.clone(),
            is_partial: order.len() > window && window < coefficients(region.dimension()),
        }
    }
}
