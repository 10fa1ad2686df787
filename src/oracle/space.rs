//! The map between the user's variables and a method's: fixed ones are removed, and the rest divided by `scale`.

use crate::linalg::memory::{OutOfMemory, try_collect, try_filled, try_with_capacity};
use crate::linalg::reduction::Reducer;
use crate::problem::Problem;
use crate::problem::bounds::{Bounds, Limits};

pub struct Space {
    /// Nothing, where the two spaces are the same.
    map: Option<Vec<Variable>>,
    user_bounds: Bounds,
    pub bounds: Bounds,
    pub dimension: usize,
    pub global_dimension: usize,
}

#[derive(Clone, Copy)]
struct Variable {
    user_index: usize,
    /// A power of two, so that the map changes no digit and a point on a bound stays exactly there.
    unit: f64,
}

impl Space {
    pub fn new(problem: &Problem, scale: &[f64], reducer: &Reducer) -> Result<Self, OutOfMemory> {
        let user_bounds = problem.bounds.clone();
        let is_free = |index: &usize| user_bounds.lower(*index) < user_bounds.upper(*index);
        let dimension = if user_bounds.any() { (0..problem.n).filter(is_free).count() } else { problem.n };
        let (mut map, mut bounds) = (None, user_bounds.clone());
        if dimension < problem.n || !scale.is_empty() {
            let unit = |index: usize| scale.get(index).map_or(1.0, |size| size.log2().round().clamp(-1e3, 1e3).exp2());
            let mut free = try_with_capacity(dimension)?;
            free.extend(
                (0..problem.n).filter(is_free).map(|user_index| Variable { user_index, unit: unit(user_index) }),
            );
            bounds = Bounds::new(Limits {
                lower: try_collect(free.iter().map(|it| user_bounds.lower(it.user_index) / it.unit))?,
                upper: try_collect(free.iter().map(|it| user_bounds.upper(it.user_index) / it.unit))?,
            });
            map = Some(free);
        }
        let [global_dimension, bounded_processes] = reducer.sum([dimension as f64, f64::from(bounds.any())]);
        if bounded_processes > 0.0 && !bounds.any() {
            let (lower, upper) = (try_filled(dimension, f64::NEG_INFINITY)?, try_filled(dimension, f64::INFINITY)?);
            bounds = Bounds::stored(Limits { lower, upper });
        }
        Ok(Self { map, user_bounds, bounds, dimension, global_dimension: global_dimension as usize })
    }

    #[inline]
    pub fn is_identity(&self) -> bool {
        self.map.is_none()
    }

    /// Which of the user's variables a free one is.
    #[inline]
    pub fn user_index(&self, index: usize) -> usize {
        self.map.as_ref().map_or(index, |map| map[index].user_index)
    }

    /// The user's variable is this times the method's.
    #[inline]
    pub fn unit(&self, index: usize) -> f64 {
        self.map.as_ref().map_or(1.0, |map| map[index].unit)
    }

    /// For each of the user's variables, the free one that it is.
    pub fn free_indices(&self, n: usize) -> Result<Vec<Option<usize>>, OutOfMemory> {
        let mut indices = try_filled(n, None)?;
        (0..self.dimension).for_each(|index| indices[self.user_index(index)] = Some(index));
        Ok(indices)
    }

    /// The user's point for a method's.
    pub fn expand(&self, x: &[f64], user_x: &mut [f64]) {
        self.expand_direction(x, user_x);
        // This also puts each fixed variable at its value.
        self.user_bounds.project(user_x);
    }

    /// The user's displacement for a method's.
    pub fn expand_direction(&self, direction: &[f64], user_direction: &mut [f64]) {
        user_direction.fill(0.0);
        for (index, entry) in direction.iter().enumerate() {
            user_direction[self.user_index(index)] = entry * self.unit(index);
        }
    }

    /// The user's gradient for a method's, with zero for the fixed variables.
    pub fn expand_gradient(&self, gradient: &[f64], user_gradient: &mut [f64]) {
        user_gradient.fill(0.0);
        for (index, entry) in gradient.iter().enumerate() {
            user_gradient[self.user_index(index)] = entry / self.unit(index);
        }
    }

    /// A method's point, or displacement, for the user's.
    pub fn reduce(&self, user_x: &[f64], x: &mut [f64]) {
        for (index, entry) in x.iter_mut().enumerate() {
            *entry = user_x[self.user_index(index)] / self.unit(index);
        }
    }

    /// A method's gradient, or bound multipliers, for the user's.
    pub fn reduce_gradient(&self, user_gradient: &[f64], gradient: &mut [f64]) {
        for (index, entry) in gradient.iter_mut().enumerate() {
            *entry = user_gradient[self.user_index(index)] * self.unit(index);
        }
    }
}
