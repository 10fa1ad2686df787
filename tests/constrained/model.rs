//! Problems written once, as quadratic forms or as plain functions, and posed in any units and to any order.

use thalweg::{Solution, Solver, Status};

pub const INFINITY: f64 = f64::INFINITY;

/// A function that also writes its gradient.
pub type Function = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

pub struct Model {
    pub objective: Function,
    /// Each with its lower and upper limit.
    pub constraints: Vec<(Function, f64, f64)>,
    pub bounds: (f64, f64),
    pub start: Vec<f64>,
}

/// What the solver is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Values,
    Gradients,
    Hessian,
}

pub const ORDERS: [Order; 3] = [Order::Values, Order::Gradients, Order::Hessian];

/// Factors on the objective, on the even and odd constraints, and on the even and odd variables.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub objective: f64,
    pub constraints: [f64; 2],
    pub variables: [f64; 2],
}

pub const PLAIN: Units = Units { objective: 1.0, constraints: [1.0; 2], variables: [1.0; 2] };

/// linear . x + x . hessian x / 2, with an empty Hessian for none.
pub fn quadratic(linear: &[f64], hessian: &[f64]) -> Function {
    let (linear, hessian) = (linear.to_vec(), hessian.to_vec());
    Box::new(move |x, gradient| {
        gradient.copy_from_slice(&linear);
        gradient.iter_mut().zip(hessian.chunks(x.len())).for_each(|(slope, row)| *slope += dot(row, x));
        0.5 * (dot(gradient, x) + dot(&linear, x))
    })
}

/// The square of the distance from a point of the plane, less that of the origin.
pub fn distance_from(x: f64, y: f64) -> Function {
    quadratic(&[-2.0 * x, -2.0 * y], &[2.0, 0.0, 0.0, 2.0])
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Model {
    pub fn new(objective: Function, constraints: Vec<(Function, f64, f64)>, start: &[f64]) -> Self {
        Self { objective, constraints, bounds: (-INFINITY, INFINITY), start: start.to_vec() }
    }

    pub fn within(self, lower: f64, upper: f64) -> Self {
        Self { bounds: (lower, upper), ..self }
    }

    /// The objective, or else a constraint, in other units.
    fn evaluate(&self, row: Option<usize>, units: Units, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (function, factor) = match row {
            None => (&self.objective, units.objective),
            Some(row) => (&self.constraints[row].0, units.constraints[row % 2]),
        };
        let plain: Vec<f64> = x.iter().enumerate().map(|(j, x)| x / units.variables[j % 2]).collect();
        let value = function(&plain, gradient);
        gradient.iter_mut().enumerate().for_each(|(j, slope)| *slope *= factor / units.variables[j % 2]);
        factor * value
    }

    pub fn lagrangian_gradient(&self, units: Units, x: &[f64], weight: f64, multipliers: &[f64]) -> Vec<f64> {
        let (mut total, mut gradient) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        let terms = multipliers.iter().enumerate().map(|(row, &multiplier)| (Some(row), multiplier));
        for (row, factor) in terms.chain([(None, weight)]) {
            self.evaluate(row, units, x, &mut gradient);
            total.iter_mut().zip(&gradient).for_each(|(total, slope)| *total += factor * slope);
        }
        total
    }

    pub fn pose(&self, order: Order, units: Units) -> Solver<'_> {
        let n = self.start.len();
        let mut solver = Solver::new(n).unwrap();
        let bound = |bound: f64| (0..n).map(|j| bound * units.variables[j % 2]).collect::<Vec<_>>();
        solver.set_bounds(&bound(self.bounds.0), &bound(self.bounds.1)).unwrap();
        let limits = self.constraints.iter().zip(units.constraints.iter().cycle());
        let (lower, upper): (Vec<_>, Vec<_>) =
            limits.map(|((_, lower, upper), unit)| (lower * unit, upper * unit)).unzip();
        let objective = move |x: &[f64], gradient: Option<&mut [f64]>| {
            self.evaluate(None, units, x, gradient.unwrap_or(&mut vec![0.0; n]))
        };
        let constraints = move |x: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>| {
            let mut unwanted = vec![0.0; n * values.len()];
            for (row, gradient) in jacobian.unwrap_or(&mut unwanted).chunks_mut(n).enumerate() {
                values[row] = self.evaluate(Some(row), units, x, gradient);
            }
        };
        if order == Order::Values {
            solver.set_objective(move |x| objective(x, None)).unwrap();
            solver.set_constraints(&lower, &upper, move |x, values| constraints(x, values, None)).unwrap();
            solver.set("method", "sqp").unwrap();
        } else {
            solver.set_objective_with_gradient(objective).unwrap();
            solver.set_constraints_with_jacobian(&lower, &upper, constraints).unwrap();
        }
        if order == Order::Hessian {
            solver
                .set_hessian(move |x, weight, multipliers, values| self.hessian(units, x, weight, multipliers, values))
                .unwrap();
        }
        solver
    }

    /// By central differences of the gradient, which are exact for a quadratic form.
    fn hessian(&self, units: Units, x: &[f64], weight: f64, multipliers: &[f64], values: &mut [f64]) {
        let n = x.len();
        values.fill(0.0);
        for j in 0..n {
            let step = 1e-5 * x[j].abs().max(1e-2 * units.variables[j % 2]);
            for sign in [1.0, -1.0] {
                let mut moved = x.to_vec();
                moved[j] += sign * step;
                for (i, slope) in self.lagrangian_gradient(units, &moved, weight, multipliers).into_iter().enumerate() {
                    values[j * n + i] += sign * slope / (4.0 * step);
                    values[i * n + j] += sign * slope / (4.0 * step);
                }
            }
        }
    }

    /// The solution, and its point in plain units.
    pub fn solve(&self, order: Order, units: Units) -> (Solution, Vec<f64>) {
        let start: Vec<f64> = self.start.iter().enumerate().map(|(j, x)| x * units.variables[j % 2]).collect();
        let solution = self.pose(order, units).minimize(&start).unwrap();
        let x = solution.x().iter().enumerate().map(|(j, x)| x / units.variables[j % 2]).collect();
        (solution, x)
    }

    /// Requires convergence to this point, whatever derivatives are given.
    #[track_caller]
    pub fn assert_solves_to(&self, expected: &[f64], units: Units) {
        for order in ORDERS {
            let (solution, x) = self.solve(order, units);
            assert_eq!(solution.status, Status::Converged, "{order:?} {units:?}: {}", solution.message);
            assert!(is_close(&x, expected, 1e-5), "{order:?} {units:?}: {x:?} is not {expected:?}");
        }
    }
}

pub fn is_close(found: &[f64], expected: &[f64], tolerance: f64) -> bool {
    found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * b.abs().max(1.0))
}

/// Problem 71 of Hock and Schittkowski, and its published solution.
pub fn hs71() -> (Model, [f64; 4]) {
    let objective: Function = Box::new(|x, gradient| {
        let sum = x[0] + x[1] + x[2];
        gradient.copy_from_slice(&[x[3] * (x[0] + sum), x[0] * x[3], x[0] * x[3] + 1.0, x[0] * sum]);
        x[0] * x[3] * sum + x[2]
    });
    let product: Function = Box::new(|x, gradient| {
        let product: f64 = x.iter().product();
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = product / x);
        product
    });
    let squares: Function = Box::new(|x, gradient| {
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 2.0 * x);
        dot(x, x)
    });
    let model = Model::new(objective, vec![(product, 25.0, INFINITY), (squares, 40.0, 40.0)], &[1.0, 5.0, 5.0, 1.0]);
    (model.within(1.0, 5.0), [1.0, 4.7429994, 3.8211503, 1.3794082])
}

/// Uniform numbers in [-1, 1), the same for the same seed.
pub fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }
}
