//! A hanging chain of rigid links: many nonconvex constraints of few variables, with a solution in closed form.

use thalweg::{Solver, Sparse, Status};

use super::solver;
use crate::support::assert_converged_to;

const LINKS: usize = 300;
const N: usize = 2 * (LINKS + 1);

/// The joints (x, y) at rest under this horizontal tension, in weights of a joint. Each link has unit length, and the
/// slope of link k is its share of the weight, k - (LINKS - 1) / 2, over the tension.
fn at_rest(tension: f64) -> Vec<f64> {
    let mut joints = vec![0.0, 0.0];
    for k in 0..LINKS {
        let angle = (k as f64 - 0.5 * (LINKS - 1) as f64).atan2(tension);
        joints.extend([joints[2 * k] + angle.cos(), joints[2 * k + 1] + angle.sin()]);
    }
    joints
}

fn hang_between_ends_of(solver: &mut Solver, joints: &[f64]) {
    let bound = |far: f64| (0..N).map(|j| if (2..N - 2).contains(&j) { far } else { joints[j] }).collect::<Vec<_>>();
    solver.set_bounds(&bound(-1e3), &bound(1e3)).unwrap();
}

fn chain<'a>(joints: &[f64], has_hessian: bool) -> Solver<'a> {
    let mut solver = solver(N);
    let energy = |x: &[f64], gradient: Option<&mut [f64]>| {
        gradient.into_iter().flatten().enumerate().for_each(|(j, slope)| *slope = (j % 2) as f64);
        x.iter().skip(1).step_by(2).sum()
    };
    let lengths = |x: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>| {
        let link = |k: usize| [x[2 * k + 2] - x[2 * k], x[2 * k + 3] - x[2 * k + 1]];
        values.iter_mut().enumerate().for_each(|(k, value)| *value = link(k).iter().map(|it| 0.5 * it * it).sum());
        for (k, slopes) in jacobian.into_iter().flat_map(|all| all.chunks_mut(4)).enumerate() {
            slopes.copy_from_slice(&[-link(k)[0], -link(k)[1], link(k)[0], link(k)[1]]);
        }
    };
    solver.set_objective_with_gradient(energy).unwrap();
    solver.set_constraints_with_jacobian(&[0.5; LINKS], &[0.5; LINKS], lengths).unwrap();
    let (rows, columns): (Vec<_>, Vec<_>) = (0..4 * LINKS).map(|k| (k / 4, k / 4 * 2 + k % 4)).unzip();
    solver.set_sparsity(Sparse::ConstraintJacobian, &rows, &columns).unwrap();
    if has_hessian {
        let hessian = |_: &[f64], _, y: &[f64], values: &mut [f64]| {
            values.chunks_mut(3).enumerate().for_each(|(j, it)| it.copy_from_slice(&[y[j / 2], y[j / 2], -y[j / 2]]));
        };
        solver.set_hessian(hessian).unwrap();
        let (rows, columns): (Vec<_>, Vec<_>) = (0..N - 2).flat_map(|j| [(j, j), (j + 2, j + 2), (j + 2, j)]).unzip();
        solver.set_sparsity(Sparse::Hessian, &rows, &columns).unwrap();
    }
    hang_between_ends_of(&mut solver, joints);
    solver
}

/// Two straight halves between the ends, which do not have the links' length.
fn vee(joints: &[f64]) -> Vec<f64> {
    (0..=LINKS).flat_map(|k| [joints[N - 2] * k as f64 / LINKS as f64, -0.5 * k.min(LINKS - k) as f64]).collect()
}

#[test]
fn gradients_alone_take_few_more_evaluations_than_the_hessian() {
    let joints = at_rest(100.0);
    let [exact, secant] = [true, false].map(|has_hessian| chain(&joints, has_hessian).minimize(&vee(&joints)).unwrap());
    assert_converged_to(&exact, &joints, 1e-3);
    assert_converged_to(&secant, &joints, 1e-3);
    assert!(secant.evaluations() <= 60, "{} against {}", secant.evaluations(), exact.evaluations());
}

#[test]
fn a_reused_solver_gives_the_bits_of_a_new_one_and_a_warm_start_is_short() {
    let (before, after) = (at_rest(100.0), at_rest(101.0));
    let mut reused = chain(&before, true);
    let first = reused.minimize(&vee(&before)).unwrap();
    hang_between_ends_of(&mut reused, &after);
    let [again, anew] = [&mut reused, &mut chain(&after, true)].map(|solver| {
        solver.set("initial_multipliers", &first.array("multipliers").unwrap()[..]).unwrap();
        solver.minimize(first.x()).unwrap()
    });
    assert_converged_to(&again, &after, 1e-3);
    assert_eq!(again.x(), anew.x());
    assert!(
        again.evaluations() <= 6 && !again.message.contains("set aside"),
        "{} {}",
        again.evaluations(),
        again.message
    );
}

#[test]
fn multipliers_that_do_not_fit_are_set_aside_with_a_word() {
    let joints = at_rest(100.0);
    let mut solver = chain(&joints, true);
    solver.set("initial_multipliers", &[-1e4; LINKS][..]).unwrap();
    let solution = solver.minimize(&vee(&joints)).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!(solution.message.contains("initial_multipliers were set aside"), "{}", solution.message);
}
