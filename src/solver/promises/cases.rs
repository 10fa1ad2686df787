//! Small convex problems with minima in closed form: at least one that each kind of method takes.

use crate::problem::matrices::Entries;
use crate::problem::quantity::Derivatives;
use crate::solver::engine::Engine;

/// Writes values and, by rows, their derivatives.
pub type Formula = fn(&[f64], &mut [f64], &mut [f64]);

#[derive(Clone, Copy)]
pub enum Aim {
    Function(Formula),
    Residuals(usize, Formula),
    /// x² + xy + y² - 3x, as a quadratic; with x + y >= 2 as a linear constraint, if set.
    Quadratic(bool),
}

#[derive(Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    pub start: &'static [f64],
    pub bounds: Option<(&'static [f64], &'static [f64])>,
    pub aim: Aim,
    /// One constraint, at most 1.
    pub constraint: Option<Formula>,
    pub derivatives: Derivatives,
    pub minimum: &'static [f64],
}

fn curve(x: &[f64], f: &mut [f64], slope: &mut [f64]) {
    (f[0], slope[0]) = ((x[0] - 0.7).cosh() + 1.0, (x[0] - 0.7).sinh());
}

fn bowl(x: &[f64], f: &mut [f64], gradient: &mut [f64]) {
    let (a, b, c) = (x[0] - 1.0, x[1] + 0.5, x[2] - x[0] - 1.0);
    f[0] = a.cosh() + 2.0 * b * b + c * c;
    gradient.copy_from_slice(&[a.sinh() - 2.0 * c, 4.0 * b, 2.0 * c]);
}

fn decay(x: &[f64], residuals: &mut [f64], jacobian: &mut [f64]) {
    for (time, (residual, row)) in residuals.iter_mut().zip(jacobian.chunks_mut(2)).enumerate() {
        let time = 0.5 * time as f64;
        *residual = x[0] * (-x[1] * time).exp() - 2.0 * (-0.8 * time).exp();
        row.copy_from_slice(&[(-x[1] * time).exp(), -time * x[0] * (-x[1] * time).exp()]);
    }
}

fn distance(x: &[f64], f: &mut [f64], gradient: &mut [f64]) {
    f[0] = (x[0] - 1.2).powi(2) + (x[1] - 1.6).powi(2);
    gradient.copy_from_slice(&[2.0 * (x[0] - 1.2), 2.0 * (x[1] - 1.6)]);
}

fn disc(x: &[f64], c: &mut [f64], jacobian: &mut [f64]) {
    c[0] = x[0] * x[0] + x[1] * x[1];
    jacobian.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
}

pub fn all() -> Vec<Case> {
    let case = |name, start, bounds, aim, minimum| Case {
        name,
        start,
        bounds,
        aim,
        constraint: None,
        derivatives: Derivatives::Supplied,
        minimum,
    };
    let square: Option<(&[f64], &[f64])> = Some((&[-3.0, -3.0], &[3.0, 3.0]));
    let with_functions = [
        case("an interval", &[2.0], Some((&[-1.0], &[2.5])), Aim::Function(curve), &[0.7]),
        case("a line", &[2.0], None, Aim::Function(curve), &[0.7]),
        case("a bowl", &[0.3, 0.4, 1.1], None, Aim::Function(bowl), &[1.0, -0.5, 2.0]),
        // The start is outside, one bound is active and one variable is fixed.
        case(
            "a box",
            &[5.0, 0.8, 0.0],
            Some((&[-1.0, 0.0, 2.0], &[2.0, 1.0, 2.0])),
            Aim::Function(bowl),
            &[1.0, 0.0, 2.0],
        ),
        case("a fit", &[1.5, 0.5], None, Aim::Residuals(5, decay), &[2.0, 0.8]),
        Case { constraint: Some(disc), ..case("a disc", &[0.2, -0.3], square, Aim::Function(distance), &[0.6, 0.8]) },
    ];
    let values_only = with_functions.map(|case| Case { derivatives: Derivatives::ValuesOnly, ..case });
    let programs = [
        case("a quadratic", &[0.5, 0.5], None, Aim::Quadratic(false), &[2.0, -1.0]),
        case("a program", &[1.5, 1.5], square, Aim::Quadratic(true), &[2.5, -0.5]),
    ];
    [&with_functions[..], &values_only, &programs].concat()
}

impl Case {
    pub fn label(&self) -> String {
        format!("{}{}", self.name, if self.derivatives.are_supplied() { "" } else { " with values only" })
    }

    pub fn is_program(&self) -> bool {
        matches!(self.aim, Aim::Quadratic(_))
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        let is_within = |(lower, upper): (&[f64], &[f64])| (0..x.len()).all(|j| (lower[j]..=upper[j]).contains(&x[j]));
        x.iter().all(|x| x.is_finite()) && self.bounds.is_none_or(is_within)
    }

    pub fn objective(&self, x: &[f64]) -> f64 {
        match self.aim {
            Aim::Function(formula) => apply(formula, 1, x).0[0],
            Aim::Residuals(m, formula) => 0.5 * apply(formula, m, x).0.iter().map(|r| r * r).sum::<f64>(),
            Aim::Quadratic(_) => x[0] * x[0] + x[0] * x[1] + x[1] * x[1] - 3.0 * x[0],
        }
    }

    pub fn violation(&self, x: &[f64]) -> f64 {
        self.constraint.map_or(0.0, |formula| (apply(formula, 1, x).0[0] - 1.0).max(0.0))
    }

    /// Sets all that is not a function of the user's.
    pub fn set_data(&self, engine: &Engine) {
        engine.set_bounds(self.bounds.unzip()).unwrap();
        if let Aim::Quadratic(is_constrained) = self.aim {
            engine.set_quadratic(0.0, Some(&[-3.0, 0.0]), Entries::Dense(&[2.0, 1.0, 1.0, 2.0])).unwrap();
            engine
                .set_linear_constraints(usize::from(is_constrained), Entries::Dense(&[1.0, 1.0]), (Some(&[2.0]), None))
                .unwrap();
        }
    }
}

/// The values and the derivatives.
pub fn apply(formula: Formula, m: usize, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut values, mut derivatives) = (vec![0.0; m], vec![0.0; m * x.len()]);
    formula(x, &mut values, &mut derivatives);
    (values, derivatives)
}
