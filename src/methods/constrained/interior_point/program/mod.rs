//! The interior-point method for an LP or a convex QP: Mehrotra's predictor-corrector with Gondzio's correctors.
//!
//! 1. Start from Mehrotra's point, which need not be feasible, or from a given solution (`start`).
//! 2. Predictor: solve for the affine-scaling step (μ = 0), and choose μ from the complementarity that it reaches.
//! 3. Corrector: solve again with that μ and the predictor's second-order term.
//! 4. Add centrality correctors while they lengthen the step, move, and repeat from 2 (`path`).
//!
//! If the iteration diverges or stalls, two auxiliary programs test for infeasibility and for an unbounded ray. Both
//! always have a solution, so neither verdict rests on a failure to converge. These tests are our own. Constants with
//! no source or derivation beside them are empirical.

mod errors;
mod path;
mod scaled;
mod start;

pub use scaled::ScaledProgram;

use self::path::Path;
use crate::linalg::memory::try_zeros;
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want};
use crate::steps::stagnation::Stagnation;
use crate::verdict::{Judge, infeasible};

/// Iterations allowed without the error falling to `PROGRESS` of its least value: before the auxiliary programs are
/// solved, and after.
const PATIENCE: usize = 12;
const LONG_PATIENCE: usize = 60;
const PROGRESS: f64 = 0.8;
/// Infeasibility is suspected above this value of `infeasibility_evidence`.
const SUSPICIOUS_EVIDENCE: f64 = 1e3;
/// Unboundedness is suspected above this norm of the scaled iterate.
const SUSPICIOUS_NORM: f64 = 1e10;
/// The tolerance of the auxiliary programs.
const EXAMINATION_TOLERANCE: f64 = 1e-11;

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, program: &ScaledProgram) -> Result<(), Stop> {
    let given = oracle.initial_multipliers()?;
    let start = judge.start(oracle).await?;
    let mut path = Path::new(oracle, program)?;
    let mut report = Report { x: try_zeros(oracle.dimension())?, multipliers: Multipliers::default(), best: None };
    if let Some(multipliers) = given {
        path.start_warm(start.x(), &multipliers);
        if follow(oracle, judge, &mut path, &mut report, PATIENCE / 2).await? {
            return Ok(());
        }
        oracle.disregard_multipliers("the iteration from them made no progress");
    }
    path.start_cold()?;
    if follow(oracle, judge, &mut path, &mut report, PATIENCE).await? {
        return Ok(());
    }
    if require_feasible(oracle, judge, program, &mut report).await? {
        require_bounded(oracle, program)?;
    }
    if follow(oracle, judge, &mut path, &mut report, LONG_PATIENCE).await? {
        return Ok(());
    }
    if path.insist_on_pivoting() {
        path.start_cold()?;
        if follow(oracle, judge, &mut path, &mut report, LONG_PATIENCE).await? {
            return Ok(());
        }
    }
    // Rounding stalled the iteration, so the best iterate is judged rather than the last.
    if let Some((_, point, multipliers)) = report.best {
        judge.converged_with(oracle, &point, &multipliers).await?;
    }
    Ok(())
}

/// The iterate in unscaled variables.
struct Report {
    x: Vec<f64>,
    multipliers: Multipliers,
    /// The iterate with the least error.
    best: Option<(f64, Point, Multipliers)>,
}

impl Report {
    async fn evaluate(&mut self, oracle: &mut Oracle, path: &Path<'_>) -> Result<Option<Point>, Stop> {
        path.read(&mut self.x, &mut self.multipliers)?;
        oracle.evaluate(&self.x, Want::Derivatives).await
    }
}

/// Iterates while that makes progress, and says whether it reached a solution.
async fn follow(
    oracle: &mut Oracle,
    judge: &mut Judge,
    path: &mut Path<'_>,
    report: &mut Report,
    patience: usize,
) -> Result<bool, Stop> {
    let (mut stagnation, tolerance) = (Stagnation::new(PROGRESS), oracle.options().tolerance);
    while let Some(point) = report.evaluate(oracle, path).await? {
        let errors = path.errors(point.objective());
        oracle.note(|| format!("primal {:.1e}, dual {:.1e}, gap {:.1e}", errors.primal, errors.dual, errors.gap));
        let (passes, waited) =
            (judge.converged_with(oracle, &point, &report.multipliers).await?, stagnation.observe(path.distance()));
        if passes && (errors.worst() <= tolerance || (waited > 1 && errors.worst() <= tolerance.sqrt())) {
            return Ok(true);
        }
        if report.best.as_ref().is_none_or(|best| errors.worst() < best.0) {
            report.best = Some((errors.worst(), point, report.multipliers.clone()));
        }
        let diverges = path.infeasibility_evidence() > SUSPICIOUS_EVIDENCE || path.iterate_norm() > SUSPICIOUS_NORM;
        if waited >= patience || (diverges && patience < LONG_PATIENCE) || !path.advance()? {
            break;
        }
    }
    Ok(false)
}

/// Reports infeasibility if the least violation exceeds the tolerance. Says whether a feasible point is known.
async fn require_feasible(
    oracle: &mut Oracle,
    judge: &mut Judge,
    program: &ScaledProgram,
    report: &mut Report,
) -> Result<bool, Stop> {
    let is_known = |oracle: &Oracle| oracle.feasible_best().is_some();
    if is_known(oracle) {
        return Ok(true);
    }
    oracle.note(|| "seeking the least violation".into());
    let elastic = program.least_violation()?;
    let (mut path, mut stagnation) = (Path::new(oracle, &elastic)?, Stagnation::new(PROGRESS));
    path.start_cold()?;
    while let Some(point) = report.evaluate(oracle, &path).await? {
        judge.advance(oracle, &point).await?;
        if is_known(oracle) {
            return Ok(true);
        }
        let (errors, waited) = (path.errors(0.0), stagnation.observe(path.distance()));
        let is_settled = errors.worst() <= EXAMINATION_TOLERANCE || waited > 1;
        if is_settled && errors.gap < 0.1 && path.infeasibility_evidence() > SUSPICIOUS_EVIDENCE {
            let least = lower_largest_violation(oracle, report).await?.unwrap_or(point);
            return infeasible(oracle, &least).map(|()| true);
        }
        if waited >= PATIENCE || !path.advance()? {
            break;
        }
    }
    Ok(false)
}

/// The certificate is for scaled rows. The point returned minimises the largest violation in the user's units.
async fn lower_largest_violation(oracle: &mut Oracle, report: &mut Report) -> Result<Option<Point>, Stop> {
    let Some(program) = oracle.program()? else { return Ok(None) };
    let program = ScaledProgram::least_largest_violation(&program, oracle.bounds())?;
    let path = solve_quietly(oracle, &program)?;
    report.evaluate(oracle, &path).await
}

/// Reports unboundedness if a feasible program has a recession direction along which the objective falls.
fn require_bounded(oracle: &Oracle, program: &ScaledProgram) -> Result<(), Stop> {
    oracle.note(|| "seeking a ray".into());
    if solve_quietly(oracle, &program.steepest_ray()?)?.is_descending_ray() {
        return Err(Stop::Unbounded("it improves for ever along a ray that meets no limit".into()));
    }
    Ok(())
}

/// Solves a program whose iterates are not points of the user's problem.
fn solve_quietly<'a>(oracle: &Oracle, program: &'a ScaledProgram) -> Result<Path<'a>, Stop> {
    let (mut path, mut stagnation) = (Path::new(oracle, program)?, Stagnation::new(PROGRESS));
    path.start_cold()?;
    while path.errors(f64::INFINITY).worst() > EXAMINATION_TOLERANCE
        && stagnation.observe(path.distance()) < PATIENCE
        && path.advance()?
    {
        oracle.check_interruption()?;
    }
    Ok(path)
}
