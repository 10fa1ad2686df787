//! `bfgs-steps`: BFGS that stores only its steps, one vector for each iteration (Kelley).
//!
//! Each update of the inverse H lies in the plane of one step and the next, so H is a multiple of the identity plus
//! terms in neighbouring steps.

use crate::linalg::kernels::{axpby, axpy, dot, scale};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::oracle::point::write_pair;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::descent::{Descent, LOOSE, Length};
use crate::verdict::Judge;

const DEFAULT_MEMORY: usize = 50;

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Result<(), Stop> {
    let mut inverse = Inverse::new(oracle.dimension(), options.memory.unwrap_or(DEFAULT_MEMORY))?;
    let (mut descent, mut direction) = (Descent::new(options, LOOSE), try_zeros(oracle.dimension())?);
    let mut here = judge.start(oracle).await?;
    let mut length = inverse.restart(&here, None, &mut direction);
    while !judge.converged(oracle, &here).await? {
        let Some(step) = descent.advance(oracle, &here, &mut direction, length).await? else { break };
        length = inverse.update(&here, &step.point, step.length, descent.has_retreated, &mut direction)?;
        here = step.point;
    }
    Ok(())
}

/// H gains own ss' - cross (ss₊' + s₊s'), where s₊ is the next step.
struct Term {
    step: Vec<f64>,
    own: f64,
    cross: f64,
}

struct Inverse {
    memory: usize,
    /// H₀ as a multiple of the identity: 1 at first, and s'y / y'y after a restart.
    multiple: f64,
    /// The last of these still waits for its next step.
    terms: Vec<Term>,
    y: Vec<f64>,
}

impl Inverse {
    fn new(n: usize, memory: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { memory, multiple: 1.0, terms: Vec::new(), y: try_zeros(n)? })
    }

    fn restart(&mut self, here: &Point, multiple: Option<f64>, direction: &mut [f64]) -> Length {
        self.terms.clear();
        self.multiple = multiple.unwrap_or(self.multiple);
        axpby(-self.multiple, here.gradient(), 0.0, direction);
        if multiple.is_some() { Length::Natural } else { Length::Unknown }
    }

    /// Takes in the step s = λd, and overwrites d with the next direction.
    fn update(
        &mut self,
        from: &Point,
        to: &Point,
        lambda: f64,
        must_restart: bool,
        direction: &mut [f64],
    ) -> Result<Length, OutOfMemory> {
        let (mut s, g) = (try_zeros(direction.len())?, to.gradient());
        write_pair(from, to, &mut s, &mut self.y);
        let s_dot_y = dot(&self.y, &s);
        if must_restart || !(s_dot_y > 0.0) || self.terms.len() == self.memory {
            let multiple = s_dot_y / dot(&self.y, &self.y);
            return Ok(self.restart(to, (multiple > 0.0 && multiple.is_finite()).then_some(multiple), direction));
        }
        if let Some(last) = self.terms.last_mut() {
            last.cross /= lambda;
        }
        let w = direction;
        self.multiply(&s, g, w);
        let (y_z, z_g, s_g) = (dot(&self.y, w) + s_dot_y / lambda, dot(w, g) + dot(&s, g) / lambda, dot(&s, g));
        let a = (1.0 + y_z / s_dot_y) / s_dot_y;
        let (along_s, along_w) = (z_g / s_dot_y + s_g / (s_dot_y * lambda) - a * s_g, s_g / s_dot_y - 1.0);
        axpby(along_s, &s, along_w, w);
        let own = a - 2.0 / (lambda * s_dot_y) + 2.0 * along_s / (along_w * s_dot_y);
        self.terms.push(Term { step: s, own, cross: 1.0 / (s_dot_y * along_w) });
        Ok(if self.multiple == 1.0 { Length::AtMostNatural } else { Length::Natural })
    }

    /// product = H vector, given the step that follows the stored ones.
    fn multiply(&self, latest_step: &[f64], vector: &[f64], product: &mut [f64]) {
        product.copy_from_slice(vector);
        scale(self.multiple, product);
        // From the newest back, so that each step's product with the vector is taken once.
        let (mut next, mut next_along, mut next_weight) = (latest_step, dot(latest_step, vector), 0.0);
        for term in self.terms.iter().rev() {
            let along = dot(&term.step, vector);
            axpy(next_weight - term.cross * along, next, product);
            (next, next_weight, next_along) = (&term.step, term.own * along - term.cross * next_along, along);
        }
        axpy(next_weight, next, product);
    }
}
