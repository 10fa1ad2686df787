//! A journal of each released version still opens, whole.

use std::path::Path;
use std::sync::Mutex;

use thalweg::{Solver, Status};

/// It holds all four kinds of record, for (x - 1)² + (y - 2)² under a constraint on x + y.
const VERSION_1: &[u8] = include_bytes!("journals/version-1.journal");

#[test]
fn version_1_answers_for_its_points_and_is_extended() {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("version-1.journal");
    std::fs::write(&path, VERSION_1).unwrap();
    let seen = Mutex::new(Vec::new());
    let mut solver = Solver::new(2).unwrap();
    let objective = |x: &[f64], gradient: Option<&mut [f64]>| {
        seen.lock().unwrap().push(x.to_vec());
        gradient.into_iter().for_each(|it| it.copy_from_slice(&[2.0 * (x[0] - 1.0), 2.0 * (x[1] - 2.0)]));
        (x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2)
    };
    let sum = |x: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>| {
        values[0] = x[0] + x[1];
        jacobian.into_iter().for_each(|it| it.fill(1.0));
    };
    solver.set_objective_with_gradient(objective).unwrap();
    solver.set_constraints_with_jacobian(&[4.0], &[10.0], sum).unwrap();
    solver.set("journal", path.to_str().unwrap()).unwrap();

    let solution = solver.minimize(&[3.0, 4.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((solution.objective() - 0.5).abs() < 1e-7);
    // The last record is the one checked, and the start is never evaluated.
    let seen = seen.lock().unwrap();
    assert_eq!(seen[0], [1.0, 2.0]);
    assert!(!seen.contains(&vec![3.0, 4.0]));
    let extended = std::fs::read(&path).unwrap();
    assert!(extended.len() > VERSION_1.len() && extended.starts_with(VERSION_1));
}
