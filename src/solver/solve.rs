//! One solve from its first point to its closing message.

use std::sync::Arc;

use super::attempt::attempt;
use super::{auto, covariance, polish, resuming, stochastic, table};
use crate::linalg::reduction::Reducer;
use crate::oracle::exchange::{Ending, Exchange, Run};
use crate::oracle::journal::Journal;
use crate::oracle::setting::Setting;
use crate::oracle::workspace::Workspace;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::error::{Error, Status, invalid, require_finite, require_length};
use crate::problem::options::Options;
use crate::problem::{Objective, Problem};
use crate::verdict::{Judge, Verdict};

/// Checks all that can be checked before anything is evaluated.
pub fn prepare(problem: Arc<Problem>, options: Arc<Options>, x: &[f64], has_monitor: bool) -> Result<Setting, Error> {
    require_length("the start", x.len(), problem.n)?;
    let reducer = Reducer::new(problem.reduction.clone());
    let start = if crate::linalg::kernels::all_finite(x) {
        Ok(())
    } else {
        require_finite("the start", x, options.first_index)
    };
    if reducer.any(start.is_err()) {
        return Err(start.err().unwrap_or_else(|| invalid!("the start is not finite on another process")));
    }
    let refuse = |text: &str| Err(Error::Unsupported(text.into()));
    if options.maximize && problem.residuals().is_some() {
        return refuse(
            "maximize does not apply to residuals; give their sum of squares as an objective, for lbfgs or auto",
        );
    }
    if options.find_root && problem.residuals().is_none() {
        return refuse("find_root needs the equations as residuals; set those, for levenberg-marquardt or auto");
    }
    if options.max_step.is_some() && problem.is_program() {
        return refuse("max_step does not apply to a linear or quadratic program; give the objective as a function");
    }
    if reducer.is_distributed() {
        if problem.is_constrained() || !matches!(problem.objective, Objective::Function(it) if it.are_supplied()) {
            return refuse("a distributed x needs an objective with its gradient, and at most bounds, as lbfgs takes");
        }
        if problem.second_order.hessian && !problem.second_order.product {
            return refuse("a distributed x cannot use a Hessian matrix; give its product, for trust-cg or newton-cg");
        }
        if reducer.any(!options.journal.is_empty()) {
            return refuse("a distributed x cannot keep a journal; run lbfgs without one");
        }
    }
    let setting = Setting::new(problem, options, reducer, has_monitor)?;
    table::find(setting.options.method).map_or(Ok(()), |method| method.check(&setting))?;
    Ok(setting)
}

/// Sets a solve going. Nothing happens until it is polled.
pub fn begin(setting: Setting, x: &[f64], exchange: Exchange, workspace: Workspace) -> Result<Run, Error> {
    if !setting.options.journal.is_empty() {
        exchange.mailbox().journal = Some(Box::new(Journal::open(&setting.options, &setting.problem)?));
    }
    let exchange = Arc::new(exchange);
    let mut oracle = Oracle::new(setting, x, exchange.clone(), workspace, launch)?;
    let solve = Box::pin(async move {
        let mut judge = Judge::default();
        let mut outcome = conduct(&mut oracle, &mut judge).await;
        if resuming::goes_on_from_record(&mut oracle, &mut outcome) {
            outcome = conduct(&mut oracle, &mut judge).await;
        }
        if let Some(point) = stochastic::suspect(&oracle, &outcome) {
            outcome = Box::pin(stochastic::settle(&mut oracle, &mut judge, outcome, point)).await;
        }
        let outcome = match outcome {
            Ok(verdict) if oracle.options().find_root => Box::pin(Judge::require_root(&mut oracle, verdict)).await,
            outcome => outcome,
        };
        let outcome = oracle.close_journal().and(outcome);
        let (point, ending) = conclude(&oracle, &judge, outcome);
        oracle.finish(point, ending)
    });
    Ok(Run { exchange, solve })
}

fn launch(problem: Arc<Problem>, mut options: Arc<Options>, x: &[f64]) -> Result<Run, Error> {
    // The outer solve records the real evaluations.
    Arc::make_mut(&mut options).journal.clear();
    // It does the averaging too.
    Arc::make_mut(&mut options).stochastic = Some(false);
    let exchange = Exchange::new(Arc::default(), &options);
    begin(prepare(problem, options, x, false)?, x, exchange, Workspace::default())
}

async fn conduct(oracle: &mut Oracle, judge: &mut Judge) -> Result<Verdict, Stop> {
    let options = oracle.options().clone();
    if options.check_journal && !options.journal.is_empty() {
        Box::pin(oracle.check_journal()).await?;
    }
    let has_no_aim = matches!(oracle.problem().objective, Objective::None) && !oracle.problem().is_constrained();
    if oracle.global_dimension() == 0 || has_no_aim {
        oracle.announce(if options.method == table::AUTO { "none" } else { options.method });
        let point = Box::pin(judge.start(oracle)).await?;
        if !oracle.is_feasible(&point) {
            return Err(Stop::Infeasible(format!(
                "no variable is free, and {}",
                oracle.feasibility().describe_violations(&point)
            )));
        }
        Ok(Verdict::Converged(
            point,
            if has_no_aim { "with no objective, any point within the bounds will do" } else { "no variable is free" },
        ))
    } else if options.method == table::AUTO {
        auto::solve(oracle, judge, &options).await
    } else if let Some(method) = table::find(options.method).filter(|it| it.has(table::Trait::LeavesPolish)) {
        Box::pin(polish::search_and_polish(oracle, judge, &options, method)).await
    } else {
        attempt(oracle, judge, &options, options.method).await
    }
}

/// The point to return, and what to say of it.
fn conclude(oracle: &Oracle, judge: &Judge, outcome: Result<Verdict, Stop>) -> (Option<Point>, Ending) {
    let mut point = oracle.estimate().or(oracle.best()).cloned();
    let go_on = "raise it, or start again from the returned point";
    let (status, mut message) = match outcome {
        Ok(Verdict::Converged(converged, reason)) => {
            point = Some(converged);
            (Status::Converged, ["converged: ", reason].concat())
        }
        Ok(Verdict::Stalled(reason)) => {
            (Status::Stalled, format!("stalled at a point that does not pass as a minimum: {reason}"))
        }
        Ok(Verdict::Resume(_)) | Err(Stop::AtNoiseLevel) => {
            (Status::Stalled, "stalled; start again from the returned point".into())
        }
        Err(Stop::TargetReached) => (Status::TargetReached, "the objective has reached the target".into()),
        Err(Stop::GradientToleranceReached) => {
            (Status::TargetReached, "the gradient is within gradient_tolerance".into())
        }
        Err(Stop::MaxEvaluations) => {
            (Status::MaxEvaluations, format!("max_evaluations ({}) was reached; {go_on}", oracle.evaluations()))
        }
        Err(Stop::MaxIterations) => {
            (Status::MaxIterations, format!("max_iterations ({}) was reached; {go_on}", oracle.iterations()))
        }
        Err(Stop::MaxTime) => {
            (Status::MaxTime, format!("max_time ({} s) was reached; {go_on}", oracle.options().max_time))
        }
        Err(Stop::Stopped(by)) => {
            (Status::Stopped, format!("stopped by {by}; start again from the returned point to go on"))
        }
        Err(Stop::Infeasible(why)) if oracle.options().find_root => {
            (Status::Infeasible, format!("no root was found: {why}; check the equations, or try another start"))
        }
        Err(Stop::Infeasible(why)) => {
            (Status::Infeasible, format!("infeasible: {why}; check the limits, or try another start"))
        }
        Err(Stop::Unbounded(why)) => {
            (Status::Unbounded, format!("the objective is unbounded: {why}; check its sign, or add bounds"))
        }
        Err(Stop::Failed(error)) => return (point, Err(error)),
    };
    for remark in oracle.remarks() {
        message += &format!(". {remark}");
    }
    if let Some(noise) = oracle.noise().found_level() {
        message += &format!(". The objective's noise is about {noise:.1e}");
        message += match () {
            () if oracle.is_stochastic() => ", and differs each time at the same point",
            () if oracle.has_repeated() => ", and repeats at the same point",
            () => "",
        };
    }
    if oracle.failures() > 0 {
        message += &format!(". {} of the points could not be evaluated", oracle.failures());
    }
    let fit = point.as_ref().filter(|point| oracle.problem().residuals().is_some() && point.has_derivatives());
    let fit = fit.filter(|point| !judge.has_determined_parameters(point));
    if let Some(remark) = fit.and_then(|point| covariance::remark(oracle.setting(), point)) {
        message += &format!(". {remark}");
    }
    (point, Ok((status, message)))
}
