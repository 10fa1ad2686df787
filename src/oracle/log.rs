//! The progress table: a row for each iteration, and a line for whatever else takes evaluations.

use std::time::{Duration, Instant};

use super::exchange::Ending;
use super::{Oracle, Point};
use crate::problem::error::Error;

const ROWS_PER_HEADING: usize = 50;
const SHOWN_VARIABLES: usize = 3;
/// An evaluation that ends this long after the last line gets a line of its own.
const SLOW: Duration = Duration::from_millis(200);

pub struct Log {
    began: Instant,
    last_line: Instant,
    rows: usize,
    /// The method, and the counts of failed and of replayed points, that the lines have told of.
    method: &'static str,
    failures: usize,
    replayed: usize,
}

impl Default for Log {
    fn default() -> Self {
        let now = Instant::now();
        Self { began: now, last_line: now, rows: 0, method: "", failures: 0, replayed: 0 }
    }
}

impl Oracle {
    pub fn log(&self, line: String) {
        if self.log.is_some() {
            self.exchange.mailbox().log.push(line);
        }
    }

    /// Gives the reason for a decision, at verbosity 2.
    #[inline]
    pub fn note(&self, reason: impl FnOnce() -> String) {
        if self.options().verbosity > 1 {
            self.log(format!("        {}", reason()));
        }
    }
}

/// A row of the table. A method is named at its first step, so one that takes none is not.
pub fn iterate(oracle: &mut Oracle, here: &Point, optimality: Option<f64>, is_iteration: bool) {
    let method = oracle.method();
    let Some(log) = oracle.log.as_mut().filter(|log| is_iteration || log.rows == 0) else { return };
    let is_new = is_iteration && std::mem::replace(&mut log.method, method) != method;
    heading(oracle);
    events(oracle);
    if is_new {
        oracle.log(format!("          {method}:"));
    }
    let optimality = optimality.map_or("-".into(), |optimality| format!("{optimality:.2e}"));
    row(oracle, &oracle.iterations().to_string(), here, &optimality);
}

/// A row for one evaluation, if the solve is slow.
#[inline]
pub fn evaluation(oracle: &mut Oracle, point: Option<&Point>) {
    if oracle.log.as_ref().is_some_and(|log| log.last_line.elapsed() >= SLOW) {
        heading(oracle);
        events(oracle);
        point.inspect(|point| row(oracle, "", point, ""));
    }
}

/// Tells of the evaluations that the verdict has just taken.
pub fn check(oracle: &mut Oracle, evaluations: usize) {
    if oracle.log.is_some() && evaluations > 0 {
        events(oracle);
        oracle.log(format!("          checking the point took {evaluations} evaluations"));
    }
}

pub fn summary(oracle: &mut Oracle, point: Option<&Point>, ending: &Ending) {
    if oracle.log.is_none() {
        return;
    }
    events(oracle);
    oracle.log(ending.as_ref().map_or_else(Error::to_string, |(_, message)| message.clone()));
    let (iterations, evaluations) = (oracle.iterations(), oracle.evaluations());
    if let Some(found_at) = point.and_then(|point| oracle.found_at(point)) {
        let rest = evaluations - found_at;
        oracle.log(format!("the returned value was found at evaluation {found_at}; {rest} more went on making sure"));
    }
    let value = point.map_or(String::new(), |it| format!("objective {:.12e} ", oracle.setting.sign * it.objective()));
    let method = oracle.exchange.mailbox().progress.method;
    oracle.log(format!("{method}: {value}after {iterations} iterations and {evaluations} evaluations"));
}

fn shown_variables(oracle: &Oracle) -> usize {
    if oracle.reducer.is_distributed() { 0 } else { oracle.problem().n.min(SHOWN_VARIABLES) }
}

fn heading(oracle: &Oracle) {
    let rows = oracle.log.as_ref().map_or(1, |log| log.rows);
    if rows == 0 {
        oracle.log(format!("thalweg: {} free variables", oracle.global_dimension()));
    }
    if rows.is_multiple_of(ROWS_PER_HEADING) {
        let mut line = String::from("iteration  evaluations   seconds          objective  optimality");
        line += if oracle.problem().is_constrained() { "   violation" } else { "" };
        let first = oracle.options().first_index;
        line.extend((0..shown_variables(oracle)).map(|j| format!("{:>14}", format!("x({})", first + j))));
        oracle.log(line);
    }
}

/// Tells of the failures and the replayed points since the last line.
fn events(oracle: &mut Oracle) {
    let (failures, replayed) = (oracle.failures(), oracle.exchange.mailbox().progress.replayed);
    let Some(log) = &mut oracle.log else { return };
    let failures = failures - std::mem::replace(&mut log.failures, failures);
    // A replay is told of once it is over.
    let is_over = replayed < oracle.budget.evaluations || oracle.track.has_ended;
    let replayed = if is_over { replayed - std::mem::replace(&mut log.replayed, replayed) } else { 0 };
    if replayed > 0 {
        oracle.log(format!("          {replayed} evaluations were replayed from the journal"));
    }
    if failures > 0 {
        oracle.log(format!("          {failures} of the points failed to evaluate"));
    }
}

fn row(oracle: &mut Oracle, iteration: &str, point: &Point, optimality: &str) {
    let Some(log) = &mut oracle.log else { return };
    (log.rows, log.last_line) = (log.rows + 1, Instant::now());
    let seconds = log.began.elapsed().as_secs_f64();
    let (evaluations, objective) = (oracle.evaluations(), oracle.setting.sign * point.objective());
    let mut line = format!("{iteration:>9}{evaluations:>13}{seconds:>10.2}{objective:>19.9e}{optimality:>12}");
    if oracle.problem().is_constrained() {
        line += &format!("{:>12.2e}", point.violation());
    }
    line.extend(point.user_x()[..shown_variables(oracle)].iter().map(|x| format!("{x:>14.5e}")));
    oracle.log(line);
}
