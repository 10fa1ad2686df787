//! The method of moving asymptotes, and where `auto` picks it.

use thalweg::{Entries, Solver, Status};

use crate::model::{INFINITY, is_close, uniform};
use crate::support::{assert_converged_to, solver, trace};

/// Svanberg's cantilever of five sections. It cannot be evaluated where the last is thinner than `thinnest`.
fn cantilever<'a>(thinnest: f64) -> Solver<'a> {
    let mut solver = solver(5, "mma");
    let weight = move |x: &[f64], gradient: Option<&mut [f64]>| {
        gradient.into_iter().for_each(|gradient| gradient.fill(0.0624));
        if x[4] < thinnest { f64::NAN } else { 0.0624 * x.iter().sum::<f64>() }
    };
    let deflection = |x: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>| {
        let terms = [61.0, 37.0, 19.0, 7.0, 1.0].iter().zip(x).map(|(load, x)| load / x.powi(3));
        values[0] = terms.clone().sum();
        jacobian.into_iter().flatten().zip(terms.zip(x)).for_each(|(slope, (term, x))| *slope = -3.0 * term / x);
    };
    solver.set_objective_with_gradient(weight).unwrap();
    solver.set_constraints_with_jacobian(&[-INFINITY], &[1.0], deflection).unwrap();
    solver.set_bounds(&[1.0; 5], &[10.0; 5]).unwrap();
    solver
}

const PUBLISHED: [f64; 5] = [6.016, 5.309, 4.494, 3.502, 2.153];

#[test]
fn the_cantilever_has_its_published_shape_and_every_iterate_is_feasible() {
    let (solution, reports) = trace(&mut cantilever(0.0), &[5.0; 5]);
    assert_converged_to(&solution, &PUBLISHED, 2e-3);
    assert!((solution.objective() - 1.33996).abs() < 1e-5 && solution.evaluations() < 60, "{solution:?}");
    assert!(
        !reports.is_empty() && reports.iter().all(|report| report.real("violation").unwrap() <= 1e-8),
        "{reports:?}"
    );
}

#[test]
fn a_failed_evaluation_shortens_the_step() {
    let solution = cantilever(2.15).minimize(&[9.0; 5]).unwrap();
    assert_converged_to(&solution, &PUBLISHED, 2e-3);
    assert!(solution.real("failures").unwrap() > 0.0, "{solution:?}");
}

/// min Σ load / x within 0.1 <= x <= 1, with a mean of x from 0.2 to 0.4.
fn bars<'a>(loads: &'a [f64], method: &str) -> Solver<'a> {
    let (n, mut solver) = (loads.len(), solver(loads.len(), method));
    let compliance = |x: &[f64], gradient: Option<&mut [f64]>| {
        gradient.into_iter().flatten().zip(loads.iter().zip(x)).for_each(|(slope, (load, x))| *slope = -load / (x * x));
        loads.iter().zip(x).map(|(load, x)| load / x).sum()
    };
    solver.set_objective_with_gradient(compliance).unwrap();
    solver.set_linear_constraints(&[0.2], &[0.4], Entries::Dense(&vec![1.0 / n as f64; n])).unwrap();
    solver.set_bounds(&vec![0.1; n], &vec![1.0; n]).unwrap();
    solver
}

/// The solution is x = clamp(t √load), with t from bisection on the mean.
fn best_bars(loads: &[f64]) -> Vec<f64> {
    let sections = |t: f64| loads.iter().map(|load| (t * load.sqrt()).clamp(0.1, 1.0)).collect::<Vec<_>>();
    let (mut low, mut high) = (0.0, 1e3);
    for _ in 0..80 {
        let middle = 0.5 * (low + high);
        *if sections(middle).iter().sum::<f64>() < 0.4 * loads.len() as f64 { &mut low } else { &mut high } = middle;
    }
    sections(low)
}

fn loads(seed: u64, n: usize) -> Vec<f64> {
    let mut random = uniform(seed);
    (0..n).map(|_| (4.0 * random()).exp()).collect()
}

#[test]
fn random_bars_get_their_closed_form_from_either_side_of_the_limits() {
    for seed in 0..12 {
        let loads = loads(seed, 3 + 20 * seed as usize);
        let solution = bars(&loads, "mma").minimize(&vec![[0.1, 0.3, 0.9][seed as usize % 3]; loads.len()]).unwrap();
        assert_eq!(solution.status, Status::Converged, "{seed}: {}", solution.message);
        assert!(is_close(solution.x(), &best_bars(&loads), 1e-4), "{seed}: {solution:?}");
    }
}

#[test]
fn auto_begins_a_large_design_with_it_and_ends_at_the_solution() {
    let (loads, start) = (loads(20, 2000), [0.3; 2000]);
    let best = best_bars(&loads);
    let mut solver = bars(&loads, "auto");
    let solution = solver.minimize(&start).unwrap();
    assert!(solution.status == Status::Converged && is_close(solution.x(), &best, 1e-3), "{}", solution.message);

    solver.set("max_evaluations", 12).unwrap();
    let early = solver.minimize(&start).unwrap();
    assert_eq!(early.method_used(), "mma");
    assert!(early.objective() < 1.001 * solution.objective(), "{} for {}", early.objective(), solution.objective());
}

/// min x'Ax / 2 - b'x with a tridiagonal A, and b = A t for a t within the limits.
#[test]
fn auto_soon_gives_it_up_where_the_variables_are_closely_coupled() {
    let target: Vec<f64> = std::iter::repeat_with(uniform(3)).take(400).collect();
    let energy = |x: &[f64], mut gradient: Option<&mut [f64]>| {
        let error = |j: usize| x.get(j).map_or(0.0, |x| x - target[j]);
        let mut total = 0.0;
        for j in 0..x.len() {
            let slope = 2.01 * error(j) - error(j.wrapping_sub(1)) - error(j + 1);
            gradient.iter_mut().for_each(|gradient| gradient[j] = slope);
            total += 0.5 * slope * error(j);
        }
        1.0 + total
    };
    let [auto, alone] = ["auto", "interior-point"].map(|method| {
        let mut solver = solver(400, method);
        solver.set_objective_with_gradient(energy).unwrap();
        solver.set_linear_constraints(&[-INFINITY], &[300.0], Entries::Dense(&[1.0; 400])).unwrap();
        solver.set_bounds(&[-2.0; 400], &[2.0; 400]).unwrap();
        solver.minimize(&[0.0; 400]).unwrap()
    });
    assert!(auto.status == Status::Converged && is_close(auto.x(), &target, 1e-3), "{}", auto.message);
    assert!(auto.evaluations() < alone.evaluations() * 3 / 2, "{} against {}", auto.evaluations(), alone.evaluations());
}
