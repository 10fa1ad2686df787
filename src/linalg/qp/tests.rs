use super::*;
use crate::linalg::kernels::{axpy, dot, max_norm};
use crate::linalg::random::Random;

const INFINITY: f64 = f64::INFINITY;

fn program(linear: &[f64], hessian: &[f64], bounds: (f64, f64), rows: &[(&[f64], f64, f64)]) -> Qp {
    let mut qp = Qp::default();
    qp.reset(linear.len()).unwrap();
    qp.linear.copy_from_slice(linear);
    qp.hessian = hessian.to_vec();
    qp.lower.fill(bounds.0);
    qp.upper.fill(bounds.1);
    rows.iter().for_each(|&(normal, lower, upper)| qp.push_row(normal, lower, upper).unwrap());
    qp
}

fn resolve(solver: &mut QpSolver, qp: &Qp) -> QpStatus {
    solver.resolve_from(qp, None, &mut || false).unwrap()
}

fn solved(qp: &Qp, expected: QpStatus) -> QpSolver {
    let mut solver = QpSolver::default();
    assert_eq!(resolve(&mut solver, qp), expected);
    solver
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10), "{found:?} is not {expected:?}");
}

/// Feasibility, stationarity and complementarity, with elastic rows allowed their penalties.
fn assert_optimal(qp: &Qp, solver: &QpSolver, seed: u64) {
    let x = solver.x();
    let tolerance = 1e-8 * (1.0 + max_norm(solver.multipliers()));
    let mut residual = qp.linear.clone();
    qp.hessian.chunks(x.len()).zip(x).for_each(|(column, &x)| axpy(x, column, &mut residual));
    let check = |value: f64, lower: f64, upper: f64, multiplier: f64, penalty: f64| {
        let least = if value > upper + 1e-8 {
            penalty
        } else if value > lower + 1e-8 {
            0.0
        } else {
            -penalty
        };
        let most = if value < lower - 1e-8 {
            -penalty
        } else if value < upper - 1e-8 {
            0.0
        } else {
            penalty
        };
        assert!(least - tolerance <= multiplier && multiplier <= most + tolerance, "seed {seed}");
    };
    for (i, &multiplier) in solver.multipliers().iter().enumerate() {
        check(dot(qp.row(i), x), qp.row_lower[i], qp.row_upper[i], multiplier, qp.penalties[i]);
        axpy(multiplier, qp.row(i), &mut residual);
    }
    for (j, &multiplier) in solver.bound_multipliers().iter().enumerate() {
        check(x[j], qp.lower[j], qp.upper[j], multiplier, INFINITY);
        assert!((residual[j] + multiplier).abs() < tolerance, "seed {seed}");
    }
}

/// Small integers make many ties, and every row passes through or near one integer point, so most are degenerate.
fn random_program(random: &mut Random) -> Qp {
    let mut integer = |most: u64| (random.bits() % (2 * most + 1)) as f64 - most as f64;
    let (n, m, kind) = ((integer(10) + 11.0) as usize, (integer(15) + 15.0) as usize, integer(2));
    let inside: Vec<f64> = (0..n).map(|_| integer(2)).collect();
    let mut qp = program(&(0..n).map(|_| integer(3)).collect::<Vec<_>>(), &[], (-2.0, 2.0), &[]);
    if kind > -2.0 {
        qp.hessian = vec![0.0; n * n];
        for _ in 0..if kind == 0.0 { 2 * n } else { n / 2 } {
            let factor: Vec<f64> = (0..n).map(|_| integer(1)).collect();
            let sign = if kind > 0.0 { integer(1) } else { 1.0 };
            qp.hessian.chunks_mut(n).zip(&factor).for_each(|(column, &entry)| axpy(sign * entry, &factor, column));
        }
    }
    for _ in 0..m {
        let normal: Vec<f64> = (0..n).map(|_| integer(1) * integer(2)).collect();
        let value = dot(&normal, &inside);
        let mut gap = || [0.0, 0.0, 1.0, INFINITY, INFINITY][(integer(2) + 2.0) as usize];
        qp.push_row(&normal, value - gap(), value + gap()).unwrap();
    }
    qp
}

#[test]
fn random_programs_meet_the_optimality_conditions_cold_warm_and_elastic() {
    for seed in 0..3000 {
        let mut random = Random::new(seed);
        let mut qp = random_program(&mut random);
        let mut solver = QpSolver::default();
        assert_eq!(resolve(&mut solver, &qp), QpStatus::Optimal, "seed {seed}");
        assert_optimal(&qp, &solver, seed);

        qp.linear.iter_mut().for_each(|entry| *entry += random.signed());
        assert_eq!(resolve(&mut solver, &qp), QpStatus::Optimal, "seed {seed}");
        assert_optimal(&qp, &solver, seed);

        for i in (0..qp.row_count()).filter(|i| i % 4 != 0) {
            let shift = (3.0 * random.signed()).round();
            (qp.row_lower[i], qp.row_upper[i]) = (qp.row_lower[i] + shift, qp.row_upper[i] + shift);
            qp.penalties[i] = 3.0 * random.unit();
        }
        assert_eq!(resolve(&mut solver, &qp), QpStatus::Optimal, "seed {seed}");
        assert_optimal(&qp, &solver, seed);
    }
}

#[test]
fn a_resumed_solve_ends_as_a_cold_one_does() {
    let mut statuses = [0; 2];
    for seed in 0..2000 {
        let mut random = Random::new(seed);
        let mut qp = random_program(&mut random);
        for i in (0..qp.row_count()).filter(|i| seed % 2 == 0 && i % 4 != 0) {
            qp.penalties[i] = 3.0 * random.unit();
        }
        let mut solver = solved(&qp, QpStatus::Optimal);
        for _ in 0..3 {
            qp.linear.iter_mut().for_each(|entry| *entry += random.signed());
            for i in 0..qp.row_count() {
                let shift = 0.3 * random.signed();
                (qp.row_lower[i], qp.row_upper[i]) = (qp.row_lower[i] + shift, qp.row_upper[i] + shift);
            }
            let status = solver.resume(&qp, &mut || false);
            assert_eq!(status, resolve(&mut QpSolver::default(), &qp), "seed {seed}");
            statuses[usize::from(status == QpStatus::Optimal)] += 1;
            if status == QpStatus::Optimal {
                assert_optimal(&qp, &solver, seed);
            }
        }
    }
    assert!(statuses.iter().all(|&count| count > 500), "{statuses:?}");
}

#[test]
fn beales_cycling_example_is_solved() {
    let rows: [(&[f64], f64, f64); 3] = [
        (&[0.25, -60.0, -0.04, 9.0], -INFINITY, 0.0),
        (&[0.5, -90.0, -0.02, 3.0], -INFINITY, 0.0),
        (&[0.0, 0.0, 1.0, 0.0], -INFINITY, 1.0),
    ];
    let qp = program(&[-0.75, 150.0, -0.02, 6.0], &[], (0.0, INFINITY), &rows);
    assert_close(solved(&qp, QpStatus::Optimal).x(), &[0.04, 0.0, 1.0, 0.0]);
}

#[test]
fn inconsistent_rows_give_the_best_of_the_least_violating_points() {
    let qp = program(&[0.0, -1.0], &[1.0, 0.0, 0.0, 1.0], (-2.0, 2.0), &[(&[1.0, 0.0], 3.0, INFINITY)]);
    assert_close(solved(&qp, QpStatus::Infeasible).x(), &[2.0, 1.0]);
}

#[test]
fn a_semidefinite_program_may_be_unbounded() {
    let qp = program(&[-1.0, 0.0], &[1.0, -1.0, -1.0, 1.0], (0.0, INFINITY), &[]);
    assert_eq!(resolve(&mut QpSolver::default(), &qp), QpStatus::Unbounded);
}

#[test]
fn a_saddle_in_a_corner_is_left() {
    let qp = program(&[0.0, 0.0], &[0.0, -1.0, -1.0, 0.0], (0.0, 1.0), &[]);
    assert_close(solved(&qp, QpStatus::Optimal).x(), &[1.0, 1.0]);
}

#[test]
fn a_warm_start_on_the_right_working_set_takes_one_step() {
    let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    let qp = program(&[-3.0, -3.0, 1.0], &identity, (0.0, INFINITY), &[(&[1.0, 1.0, 1.0], -INFINITY, 2.0)]);
    let mut solver = QpSolver::default();
    solver.guess(&[0.0, 0.0, -1.0], &[1.0]).unwrap();
    assert_eq!(resolve(&mut solver, &qp), QpStatus::Optimal);
    assert_close(solver.x(), &[1.0, 1.0, 0.0]);
    assert_close(solver.multipliers(), &[2.0]);
    assert_eq!(solver.iterations(), 1);
}
