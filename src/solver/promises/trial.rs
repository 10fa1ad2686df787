//! One method on one case, with a record of every point that the functions saw.

use std::sync::{Arc, Mutex};

use super::cases::{Aim, Case, apply};
use crate::oracle::exchange::Ending;
use crate::problem::error::Status;
use crate::problem::options::{Reading, Value};
use crate::problem::quantity::{Outcome, Quantity};
use crate::solver::Asked;
use crate::solver::engine::Engine;
use crate::solver::functions::Function;

/// Alters what the objective or the residuals give at the point that comes with this count.
pub type Mischief = fn(count: usize, x: &[f64], values: &mut [f64], derivatives: &mut [f64]) -> Outcome;

#[derive(Clone)]
pub struct Trial {
    pub method: &'static str,
    pub case: Case,
    pub options: Vec<(&'static str, String)>,
    pub mischief: Mischief,
    /// Whether to ask for all tickets of a batch and tell them backwards.
    pub by_tickets: bool,
    /// Whether the solve calls the functions itself, as it does those of C.
    pub is_direct: bool,
    /// Whether the solver has solved once before.
    pub is_reused: bool,
}

pub struct Record {
    pub ending: Ending,
    pub x: Option<Vec<f64>>,
    pub objective: f64,
    pub evaluations: usize,
    pub iterations: usize,
    /// The size of each batch, if it went by tickets.
    pub batches: Vec<usize>,
    /// Each point, and whether it succeeded.
    pub points: Vec<(Vec<f64>, bool)>,
}

impl Record {
    pub fn status(&self) -> Option<Status> {
        self.ending.as_ref().ok().map(|ending| ending.0)
    }

    pub fn summary(&self) -> String {
        format!(
            "{:?} at {:?}, f = {:?}, after {} and {}",
            self.ending, self.x, self.objective, self.iterations, self.evaluations
        )
    }
}

type Points = Arc<Mutex<Vec<(Vec<f64>, bool)>>>;

impl Trial {
    pub fn new(method: &'static str, case: Case) -> Self {
        Self {
            method,
            case,
            options: Vec::new(),
            mischief: |_, _, _, _| Ok(()),
            by_tickets: false,
            is_direct: false,
            is_reused: false,
        }
    }

    pub fn with(&self, name: &'static str, value: impl ToString) -> Self {
        let mut trial = self.clone();
        trial.options.push((name, value.to_string()));
        trial
    }

    pub fn run(&self) -> Record {
        let points = Points::default();
        let engine = self.pose(&points);
        if self.is_reused {
            _ = self.solve(&engine, &points, &mut Vec::new());
            points.lock().unwrap().clear();
        }
        let mut batches = Vec::new();
        let ending = self.solve(&engine, &points, &mut batches);
        let mut x = vec![0.0; self.case.start.len()];
        let count = |name| if let Ok(Reading::Integer(count)) = engine.get(name) { count as usize } else { 0 };
        Record {
            ending,
            x: engine.get_array("x", &mut x).ok().map(|()| x),
            objective: if let Ok(Reading::Real(objective)) = engine.get("objective") { objective } else { f64::NAN },
            evaluations: count("evaluations"),
            iterations: count("iterations"),
            batches,
            points: points.lock().unwrap().clone(),
        }
    }

    /// The quantities of the objective and of the constraint.
    fn outputs(&self) -> [(Quantity, Quantity); 2] {
        let is_fit = matches!(self.case.aim, Aim::Residuals(..));
        let objective = if is_fit {
            (Quantity::Residuals, Quantity::ResidualJacobian)
        } else {
            (Quantity::Objective, Quantity::Gradient)
        };
        [objective, (Quantity::Constraints, Quantity::ConstraintJacobian)]
    }

    fn simulate(&self, part: usize, x: &[f64], points: &Points) -> (Outcome, Vec<f64>, Vec<f64>) {
        let (mut values, mut derivatives) = match (part, self.case.aim, self.case.constraint) {
            (0, Aim::Function(formula), _) | (1, _, Some(formula)) => apply(formula, 1, x),
            (0, Aim::Residuals(m, formula), _) => apply(formula, m, x),
            _ => return (Ok(()), Vec::new(), Vec::new()),
        };
        let mut outcome = Ok(());
        if part == 0 {
            let mut points = points.lock().unwrap();
            outcome = (self.mischief)(points.len() + 1, x, &mut values, &mut derivatives);
            points.push((x.to_vec(), outcome.is_ok() && values.iter().all(|value| value.is_finite())));
        }
        (outcome, values, derivatives)
    }

    fn pose(&self, points: &Points) -> Engine<'static> {
        let (case, engine) = (&self.case, Engine::new(self.case.start.len()).unwrap());
        let function = |part: usize| -> Option<Function<'static>> {
            let (trial, points) = (self.clone(), points.clone());
            let (values, derivatives) = self.outputs()[part];
            let function: Function = Arc::new(move |request| {
                let (x, values, derivatives) = request.first_order(values, derivatives);
                let answer = trial.simulate(part, x, &points);
                values.copy_from_slice(&answer.1);
                derivatives.into_iter().for_each(|derivatives| derivatives.copy_from_slice(&answer.2));
                answer.0
            });
            (!self.by_tickets).then_some(function)
        };
        case.set_data(&engine);
        engine.set_logger(Some(Box::new(|line| assert!(!line.is_empty())))).unwrap();
        match case.aim {
            Aim::Function(_) => engine.set_objective(function(0), case.derivatives).unwrap(),
            Aim::Residuals(m, _) => engine.set_residuals(m, function(0), case.derivatives).unwrap(),
            Aim::Quadratic(_) => {}
        }
        if case.constraint.is_some() {
            engine.set_constraints(1, function(1), case.derivatives, (None, Some(&[1.0]))).unwrap();
        }
        let needed = [("method", self.method), ("lipschitz", "4"), ("max_evaluations", "20000")];
        for (name, value) in needed.into_iter().chain(self.options.iter().map(|option| (option.0, &*option.1))) {
            engine.set_option(name, Value::Text(value)).unwrap();
        }
        engine
    }

    fn solve(&self, engine: &Engine<'static>, points: &Points, batches: &mut Vec<usize>) -> Ending {
        if self.is_direct {
            return engine.start_with_direct_calls(self.case.start).and_then(|()| engine.finish());
        }
        if !self.by_tickets {
            return engine.start_with_callbacks(self.case.start).and_then(|()| engine.finish());
        }
        engine.start(self.case.start)?;
        let mut open = Vec::new();
        loop {
            match engine.ask()? {
                Asked::Evaluate(ticket) => open.push((ticket, self.fill(engine, ticket, points))),
                Asked::Wait => {
                    batches.push(open.len());
                    open.drain(..).rev().for_each(|(ticket, outcome)| drop(engine.tell(ticket, outcome).unwrap()))
                }
                Asked::Ended(ending) => return ending,
            }
        }
    }

    fn fill(&self, engine: &Engine, ticket: i64, points: &Points) -> Outcome {
        let x = engine.with_buffer(ticket, Quantity::X, |x| x.clone()).unwrap().unwrap();
        for (part, quantities) in self.outputs().into_iter().enumerate() {
            let (outcome, values, derivatives) = self.simulate(part, &x, points);
            outcome?;
            for (quantity, answer) in [(quantities.0, values), (quantities.1, derivatives)] {
                engine.with_buffer(ticket, quantity, |buffer| buffer.copy_from_slice(&answer)).unwrap();
            }
        }
        Ok(())
    }
}
