//! The eight promises of `docs/architecture.md`, tested over the table of methods: a new row is covered at once.

mod batches;
mod cases;
mod disguises;
mod trial;

use super::table;
use crate::linalg::random::mix;
use crate::problem::error::{Error, Status};
use crate::problem::quantity::Failure;
use trial::{Mischief, Record, Trial};

type Kept = Result<(), String>;

/// Tests a promise on every method, with every case that the method takes.
fn for_every_method(promise: impl Fn(&Trial) -> Kept) {
    let mut broken = Vec::new();
    for method in table::all().map(|method| method.name).chain([table::AUTO]) {
        let is_taken =
            |trial: &Trial| !matches!(trial.with("max_evaluations", 3).run().ending, Err(Error::Unsupported(_)));
        let trials: Vec<_> = cases::all().into_iter().map(|case| Trial::new(method, case)).filter(is_taken).collect();
        assert!(!trials.is_empty(), "{method} takes none of the cases");
        let failures = trials
            .iter()
            .filter_map(|trial| Some(format!("{method} on {}: {}", trial.case.label(), promise(trial).err()?)));
        broken.extend(failures);
    }
    assert!(broken.is_empty(), "\n{}", broken.join("\n"));
}

fn require(holds: bool, what: &str, record: &Record) -> Kept {
    if holds { Ok(()) } else { Err(format!("{what}: {}", record.summary())) }
}

fn with_mischief(trial: &Trial, mischief: Mischief) -> Trial {
    Trial { mischief, ..trial.clone() }
}

/// One point in five fails, by a status or by a NaN, but never the first.
const SCATTERED_FAILURES: Mischief =
    |count, x, values, _| match x.iter().fold(1, |hash, x| mix(hash ^ x.to_bits())) % 10 {
        0 if count > 1 => Err(Failure::CannotEvaluate),
        1 if count > 1 => {
            values[0] = f64::NAN;
            Ok(())
        }
        _ => Ok(()),
    };

/// Functions that no method expects.
const HOSTILE: [Mischief; 5] = [
    |count, _, _, _| if count > 1 { Err(Failure::CannotEvaluate) } else { Ok(()) },
    |_, _, values, derivatives| rescale(0.0, values, derivatives),
    |_, _, values, derivatives| rescale(1e150, values, derivatives),
    |_, _, values, derivatives| rescale(-1.0, values, derivatives),
    |count, _, values, _| {
        values.iter_mut().for_each(|value| *value += (mix(count as u64) % 100) as f64);
        Ok(())
    },
];

fn rescale(factor: f64, values: &mut [f64], derivatives: &mut [f64]) -> Result<(), Failure> {
    values.iter_mut().chain(derivatives).for_each(|value| *value *= factor);
    Ok(())
}

fn is_at_minimum(trial: &Trial, record: &Record) -> bool {
    record.x.as_ref().is_some_and(|x| x.iter().zip(trial.case.minimum).all(|(x, minimum)| (x - minimum).abs() <= 1e-3))
}

#[test]
fn no_point_is_outside_the_bounds_or_not_finite() {
    for_every_method(|trial| {
        let hostile = HOSTILE.map(|mischief| with_mischief(trial, mischief).with("max_evaluations", 300));
        [trial.clone(), trial.with("check_derivatives", 1), with_mischief(trial, SCATTERED_FAILURES)]
            .iter()
            .chain(&hostile)
            .try_for_each(|trial| {
                let record = trial.run();
                require(record.points.iter().all(|point| trial.case.contains(&point.0)), "a point strayed", &record)
            })
    });
}

#[test]
fn the_budget_is_never_exceeded_and_every_point_counts() {
    for_every_method(|trial| {
        let needed = trial.run().evaluations;
        (1..12).chain([17, 29, 55]).try_for_each(|budget| {
            let record = trial.with("max_evaluations", budget).run();
            require(record.evaluations <= budget, "over budget", &record)?;
            require(trial.case.is_program() || record.evaluations == record.points.len(), "miscounted", &record)?;
            let is_cut_short = budget < needed && record.status() != Some(Status::Converged);
            require(
                !is_cut_short || record.status() == Some(Status::MaxEvaluations),
                "the budget is not blamed",
                &record,
            )
        })
    });
}

#[test]
fn the_best_point_is_returned_however_the_solve_ends() {
    let abort: Mischief = |count, _, _, _| if count == 9 { Err(Failure::Abort) } else { Ok(()) };
    for_every_method(|trial| {
        let case = &trial.case;
        let endings = [
            trial.clone(),
            trial.with("max_evaluations", 7),
            trial.with("max_iterations", 2),
            trial.with("tolerance", 1e-2),
        ];
        endings.iter().chain(&[with_mischief(trial, abort), with_mischief(trial, SCATTERED_FAILURES)]).try_for_each(
            |trial| {
                let record = trial.run();
                let x = record.x.as_ref().ok_or_else(|| format!("no point: {}", record.summary()))?;
                require(
                    (case.objective(x) - record.objective).abs() <= 1e-13,
                    "the objective is not that of x",
                    &record,
                )?;
                let feasible = record.points.iter().filter(|point| point.1 && case.violation(&point.0) == 0.0);
                let least = feasible.map(|point| case.objective(&point.0)).fold(f64::INFINITY, f64::min);
                require(
                    least.is_infinite() || case.violation(x) <= 1e-6,
                    "an infeasible point was preferred",
                    &record,
                )?;
                let slack = if case.constraint.is_some() { 1e-6 } else { 1e-13 };
                require(record.objective <= least + slack, &format!("{least} was better"), &record)
            },
        )
    });
}

#[test]
fn success_is_earned_and_units_do_not_sway_it() {
    let rescaled: [Mischief; 2] = [|_, _, v, d| rescale(1e-11, v, d), |_, _, v, d| rescale(1e11, v, d)];
    for_every_method(|trial| {
        let record = trial.run();
        require(record.status() == Some(Status::Converged) && is_at_minimum(trial, &record), "not solved", &record)?;
        // The option `lipschitz` has the objective's units, so it changes with them.
        rescaled.into_iter().zip([4e-11, 4e11]).try_for_each(|(mischief, lipschitz)| {
            let record = with_mischief(trial, mischief).with("lipschitz", lipschitz).run();
            require(
                record.status() != Some(Status::Converged) || is_at_minimum(trial, &record),
                "a false claim",
                &record,
            )
        })
    });
}

#[test]
fn failed_evaluations_are_worked_around() {
    for_every_method(|trial| {
        let record = with_mischief(trial, SCATTERED_FAILURES).run();
        require(record.ending.is_ok(), "an error", &record)?;
        let case = &trial.case;
        let gap = |objective: f64| objective - case.objective(case.minimum);
        let first = record.points.first().map_or(case.start, |point| &point.0);
        require(gap(record.objective) <= 0.01 * gap(case.objective(first)), "little progress", &record)?;
        require(record.status() != Some(Status::Converged) || is_at_minimum(trial, &record), "a false claim", &record)
    });
}

#[test]
fn every_solve_ends_and_says_why() {
    for_every_method(|trial| {
        let case = &trial.case;
        let target = case.objective(case.minimum) + 1e-3;
        let limits = [
            (trial.with("max_time", 0), Status::MaxTime, "max_time"),
            (trial.with("max_iterations", 0), Status::MaxIterations, "max_iterations"),
            (trial.with("target", target), Status::TargetReached, "target"),
        ];
        limits.into_iter().try_for_each(|(trial, status, word)| {
            let record = trial.run();
            let says_why = matches!(&record.ending, Ok(ending) if ending.0 == status && ending.1.contains(word));
            require(says_why, &format!("no {status:?}"), &record)
        })?;
        let record = trial.with("max_iterations", 1).run();
        require(record.iterations <= 1, "too many iterations", &record)?;
        let record = with_mischief(trial, HOSTILE[0]).run();
        let gives_up =
            !matches!(record.status(), Some(Status::MaxEvaluations | Status::MaxIterations | Status::Converged));
        require(case.is_program() || gives_up, "with no other point to be had, it loops or claims success", &record)
    });
}

#[test]
fn the_bits_are_the_same_whatever_the_driver() {
    let journal = std::env::temp_dir().join(format!("thalweg-promises-{}", std::process::id()));
    for_every_method(|trial| {
        let trial = with_mischief(trial, |_, x, v, d| SCATTERED_FAILURES(2, x, v, d)).with("max_evaluations", 400);
        let expected = trial.run();
        let journalled = trial.with("journal", journal.display());
        _ = std::fs::remove_file(&journal);
        let interrupted =
            with_mischief(
                &journalled,
                |count, x, v, d| if count == 8 { Err(Failure::Abort) } else { SCATTERED_FAILURES(2, x, v, d) },
            );
        let recorded = interrupted.run().points.len().min(7);
        let others = [
            ("tickets", Trial { by_tickets: true, ..trial.clone() }),
            ("direct calls", Trial { is_direct: true, ..trial.clone() }),
            ("threads", trial.with("threads", 3)),
            ("a reused solver", Trial { is_reused: true, ..trial.clone() }),
            ("a log", trial.with("verbosity", 2)),
            ("a journal", Trial { by_tickets: true, ..journalled }),
        ];
        others.into_iter().try_for_each(|(way, other)| {
            let record = other.run();
            require(
                record.summary() == expected.summary(),
                &format!("with {way}, not {}", expected.summary()),
                &record,
            )?;
            match way {
                "tickets" => require(record.points == expected.points, "other points", &record),
                "a journal" => {
                    require(record.points.len() + recorded <= expected.points.len() + 1, "evaluated again", &record)
                }
                _ => Ok(()),
            }
        })
    });
    _ = std::fs::remove_file(journal);
}

#[test]
fn the_host_is_safe_on_a_small_stack() {
    let test = || {
        for_every_method(|trial| {
            HOSTILE.into_iter().try_for_each(|mischief| {
                let record = with_mischief(trial, mischief).with("max_evaluations", 1000).run();
                require(!matches!(record.ending, Err(Error::Internal(_))), "a panic", &record)
            })
        });
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}
