//! The worked problems of Kelley's *Iterative Methods for Optimization* and of Branda's slides, and a few habits that
//! the test binaries share. A binary takes them with `#[path = "../support/mod.rs"] mod support;`.
//!
//! A function with a gradient has the signature that `Solver::set_objective_with_gradient` takes.

// Each binary uses a part.
#![allow(dead_code)]

use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use thalweg::{Report, Solution, Solver, Status};

pub fn solver<'a>(n: usize, method: &str) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set("method", method).unwrap();
    solver
}

/// Solves, and also returns what the monitor saw after each iteration.
pub fn trace(solver: &mut Solver, start: &[f64]) -> (Solution, Vec<Report>) {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let seen = reports.clone();
    let monitor = move |report: &Report| {
        seen.lock().unwrap().push(report.clone());
        ControlFlow::Continue(())
    };
    solver.set_monitor(monitor).unwrap();
    let solution = solver.minimize(start).unwrap();
    let reports = std::mem::take(&mut *reports.lock().unwrap());
    (solution, reports)
}

pub fn norm(a: &[f64]) -> f64 {
    a.iter().map(|a| a * a).sum::<f64>().sqrt()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[track_caller]
pub fn assert_converged_to(solution: &Solution, x: &[f64], tolerance: f64) {
    assert!(
        solution.status == Status::Converged && distance(solution.x(), x) <= tolerance,
        "not at {x:?}: {solution:?}"
    );
}

/// Chained over any number of variables. The minimum is 0 at (1, ..., 1).
pub fn rosenbrock(x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
    if let Some(gradient) = gradient {
        gradient.fill(0.0);
        for i in 1..x.len() {
            let valley = x[i] - x[i - 1] * x[i - 1];
            gradient[i - 1] += -400.0 * x[i - 1] * valley - 2.0 * (1.0 - x[i - 1]);
            gradient[i] += 200.0 * valley;
        }
    }
    x.windows(2).map(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)).sum()
}

/// Fitting (c, k) in u'' + c u' + k u = 0, u(0) = 10, u'(0) = 0, to the solution for c = k = 1.
pub mod oscillator {
    /// Equally spaced times in [0, 10].
    pub const SAMPLES: usize = 100;
    pub const LOWER: [f64; 2] = [2.0, 0.0];
    pub const UPPER: [f64; 2] = [20.0, 5.0];
    /// The minimum within those bounds.
    pub const BOUNDED_X: [f64; 2] = [2.0, 1.7217755];
    pub const BOUNDED_VALUE: f64 = 21.50677405;

    pub fn time(sample: usize) -> f64 {
        10.0 * sample as f64 / (SAMPLES - 1) as f64
    }

    /// u in closed form, and its derivatives by c and k.
    pub fn displacement(c: f64, k: f64, t: f64) -> [f64; 3] {
        let delta = 0.25 * c * c - k;
        let root = delta.abs().sqrt();
        let (even, odd) = match delta {
            0.0 => (1.0, t),
            ..0.0 => ((root * t).cos(), (root * t).sin() / root),
            _ => ((root * t).cosh(), (root * t).sinh() / root),
        };
        // Near critical damping the quotient cancels, and its series does not.
        let odd_by_delta = if delta.abs() * t * t < 1e-4 {
            t.powi(3) / 6.0 + delta * t.powi(5) / 60.0
        } else {
            (t * even - odd) / (2.0 * delta)
        };
        let decay = 10.0 * (-0.5 * c * t).exp();
        let (u, by_delta) = (decay * (even + 0.5 * c * odd), 0.5 * decay * (t * odd + c * odd_by_delta));
        [u, -0.5 * t * u + 0.5 * decay * odd + 0.5 * c * by_delta, -by_delta]
    }

    /// For `Solver::set_residuals_with_jacobian`.
    pub fn residuals(x: &[f64], values: &mut [f64], mut jacobian: Option<&mut [f64]>) {
        for (sample, value) in values.iter_mut().enumerate() {
            let [u, slopes @ ..] = displacement(x[0], x[1], time(sample));
            *value = u - displacement(1.0, 1.0, time(sample))[0];
            if let Some(jacobian) = &mut jacobian {
                jacobian[2 * sample..][..2].copy_from_slice(&slopes);
            }
        }
    }

    /// Half the sum of the squared residuals.
    pub fn objective(x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let (mut values, mut jacobian) = ([0.0; SAMPLES], [0.0; 2 * SAMPLES]);
        residuals(x, &mut values, Some(&mut jacobian));
        for (column, slope) in gradient.into_iter().flatten().enumerate() {
            *slope = (0..SAMPLES).map(|row| values[row] * jacobian[2 * row + column]).sum();
        }
        0.5 * values.iter().map(|value| value * value).sum::<f64>()
    }

    /// The objective from an adaptive Heun integration to a tolerance, whose changes of step make it rough.
    pub fn integrated(x: &[f64], tolerance: f64) -> f64 {
        let rate = |[u, v]: [f64; 2]| [v, -x[0] * v - x[1] * u];
        let (mut state, mut t, mut step, mut sum) = ([10.0, 0.0], 0.0, 0.1f64, 0.0);
        for sample in 1..SAMPLES {
            while t < time(sample) {
                let (h, first) = (step.min(time(sample) - t), rate(state));
                let second = rate([0, 1].map(|i| state[i] + h * first[i]));
                let error = 0.5 * h * (second[0] - first[0]).hypot(second[1] - first[1]);
                if !(error.is_finite() && step > 1e-4) {
                    return f64::NAN;
                } else if error > tolerance {
                    step *= 0.5;
                } else {
                    (state, t) = ([0, 1].map(|i| state[i] + 0.5 * h * (first[i] + second[i])), t + h);
                    step = if error < 0.25 * tolerance { (2.0 * step).min(0.2) } else { step };
                }
            }
            sum += 0.5 * (state[0] - displacement(1.0, 1.0, time(sample))[0]).powi(2);
        }
        sum
    }
}

/// Discrete control of y' = u y + t², with one variable for each time and the gradient from the adjoint.
pub mod control {
    pub const FREE_SIZE: usize = 400;
    pub const FREE_WEIGHT: f64 = 0.5;
    pub const FREE_VALUE: f64 = 3404.0074243;
    /// With 0.5 <= u <= 2, from u = 2.
    pub const BOUNDED_SIZE: usize = 2000;
    pub const BOUNDED_WEIGHT: f64 = 0.1;
    pub const BOUNDED_VALUE: f64 = 16952.959096;
    pub const ON_LOWER_BOUND: usize = 889;

    /// u = 10, and u = 5 + 300 sin(20 π t).
    pub fn free_starts() -> [Vec<f64>; 2] {
        let wave = |j| 5.0 + 300.0 * (20.0 * super::PI * j as f64 / (FREE_SIZE - 1) as f64).sin();
        [vec![10.0; FREE_SIZE], (0..FREE_SIZE).map(wave).collect()]
    }

    pub fn objective(weight: f64, u: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let (n, h) = (u.len(), 1.0 / (u.len() - 1) as f64);
        let mut y = vec![0.0; n];
        for j in 1..n {
            y[j] = y[j - 1] + h * (u[j - 1] * y[j - 1] + ((j - 1) as f64 * h).powi(2));
        }
        if let Some(gradient) = gradient {
            let mut adjoint = 0.0;
            for j in (0..n).rev() {
                gradient[j] = 2.0 * weight * u[j] + adjoint * h * y[j];
                adjoint = 2.0 * (y[j] - 3.0) + adjoint * (1.0 + h * u[j]);
            }
        }
        (0..n).map(|j| (y[j] - 3.0).powi(2) + weight * u[j] * u[j]).sum()
    }
}

/// Weighted sums of distances, whose minima are kinks.
pub mod weber {
    pub const START: [f64; 2] = [10.0, -10.0];
    /// Edges of 40 along the axes.
    pub const SIMPLEX: [f64; 6] = [10.0, -10.0, 50.0, -10.0, 10.0, 30.0];
    /// Each function with its least value.
    pub const PROBLEMS: [(Function, f64); 3] = [(first, -264.453141), (second, 9.560740), (third, 10.637828)];

    type Function = fn(&[f64]) -> f64;

    /// 40, 20, ..., 10/256.
    pub fn scales() -> Vec<f64> {
        (0..11).map(|k| 40.0 / f64::from(1 << k)).collect()
    }

    fn sum(x: &[f64], sites: &[[f64; 3]]) -> f64 {
        sites.iter().map(|[weight, a, b]| weight * (x[0] - a).hypot(x[1] - b)).sum()
    }

    pub fn first(x: &[f64]) -> f64 {
        sum(x, &[[2.0, 2.0, 42.0], [4.0, 90.0, 11.0], [-5.0, 43.0, 88.0]])
    }

    pub fn second(x: &[f64]) -> f64 {
        sum(x, &[[2.0, -10.0, -10.0], [-4.0, 0.0, 0.0], [2.0, 5.0, 8.0], [1.0, 25.0, 30.0]])
    }

    pub fn third(x: &[f64]) -> f64 {
        let squares = |centre: f64| (x[0] - centre).powi(2) + x[1] * x[1];
        second(x) + (0.0035 * squares(0.0)).sin() + 5.0 * (0.003 * squares(-20.0)).sin()
    }
}

/// Functions on which plain Nelder-Mead collapses onto the origin. The minimum is -0.25 at (0, -0.5).
pub mod mckinnon {
    /// (τ, θ, φ).
    pub const PARAMETERS: [[f64; 3]; 3] = [[3.0, 6.0, 400.0], [2.0, 6.0, 60.0], [1.0, 15.0, 10.0]];

    pub fn simplex() -> [f64; 6] {
        [0.0, 0.0, 1.0, 1.0, (1.0 + 33f64.sqrt()) / 8.0, (1.0 - 33f64.sqrt()) / 8.0]
    }

    pub fn objective([tau, theta, phi]: [f64; 3], x: &[f64]) -> f64 {
        theta * x[0].abs().powf(tau) * if x[0] < 0.0 { phi } else { 1.0 } + x[1] + x[1] * x[1]
    }
}

/// A quadratic under ripples. The least value lies between 0 and 0.02.
pub mod perturbed_quadratic {
    use super::PI;

    pub fn start(n: usize) -> Vec<f64> {
        (1..=n).map(|i| i as f64 / (10 * n) as f64).collect()
    }

    /// 1, 1/2, ..., 1/1024.
    pub fn scales() -> Vec<f64> {
        (0..11).map(|k| 1.0 / f64::from(1 << k)).collect()
    }

    /// Unit edges along the axes.
    pub fn simplex(n: usize) -> Vec<f64> {
        let vertex = |k| start(n).into_iter().enumerate().map(move |(i, x)| x + f64::from(i + 1 == k));
        (0..=n).flat_map(vertex).collect()
    }

    pub fn objective(x: &[f64]) -> f64 {
        let sum = |term: &dyn Fn(f64, f64) -> f64| (1..).zip(x).map(|(i, &x)| term(f64::from(i), x)).sum::<f64>();
        let quadratic = sum(&|i, x| (x - i.sin()).powi(2) / (2.0 * i));
        quadratic * (1.0 + 0.01 * sum(&|_, x| x + 10.0 * PI * x * x).cos())
            + 0.01 * (1.0 + (10.0 * PI * sum(&|_, x| (x - 1.0).powi(2))).cos())
    }
}

/// The energy of atoms, three coordinates each. Its least value is -1, -3 and -6 for 2, 3 and 4 of them.
pub fn lennard_jones(x: &[f64], mut gradient: Option<&mut [f64]>) -> f64 {
    gradient.iter_mut().for_each(|gradient| gradient.fill(0.0));
    let mut energy = 0.0;
    for (a, b) in (0..x.len()).step_by(3).flat_map(|a| (0..a).step_by(3).map(move |b| (a, b))) {
        let squared = distance(&x[a..a + 3], &x[b..b + 3]).powi(2);
        let sixth = squared.powi(-3);
        energy += sixth * (sixth - 2.0);
        if let Some(gradient) = &mut gradient {
            for k in 0..3 {
                let pull = 12.0 * sixth * (1.0 - sixth) / squared * (x[a + k] - x[b + k]);
                gradient[a + k] += pull;
                gradient[b + k] -= pull;
            }
        }
    }
    energy
}

pub const BRANDA_X: [f64; 2] = [0.0334905, -0.5669810];
pub const BRANDA_VALUE: f64 = -0.71373396;

/// Branda's first example.
pub fn branda(point: &[f64], gradient: Option<&mut [f64]>) -> f64 {
    let (x, y) = (point[0], point[1]);
    if let Some(gradient) = gradient {
        let cubic = 4.0 * (x - y).powi(3);
        gradient.copy_from_slice(&[cubic + 4.0 * x - 1.0, -cubic + 2.0 * y + 2.0]);
    }
    (x - y).powi(4) + 2.0 * x * x + y * y - x + 2.0 * y
}
