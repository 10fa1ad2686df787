//! Rescaling or shifting the objective or the variables changes neither the status nor the answer.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use thalweg::Status;

use crate::{FLAGSHIPS, posed, rosenbrock_bands, valley};

/// The objective is `gain` (f + `offset`), and each variable is its `unit` times (u + `origin`).
#[derive(Clone, Copy, Debug)]
struct Disguise {
    gain: f64,
    offset: f64,
    units: [f64; 2],
    origins: [f64; 2],
}

fn disguises() -> impl Strategy<Value = Disguise> {
    let power = |most: f64| (-most..most).prop_map(|exponent| 10f64.powf(exponent));
    let shift = |most: f64| {
        prop_oneof![
            Just(0.0),
            (0.0..most, any::<bool>())
                .prop_map(|(exponent, is_up)| 10f64.powf(exponent) * if is_up { 1.0 } else { -1.0 })
        ]
    };
    (power(30.0), shift(6.0), [power(9.0), power(9.0)], [shift(5.0), shift(5.0)])
        .prop_map(|(gain, offset, units, origins)| Disguise { gain, offset, units, origins })
}

fn check(method: &str, has_hessian: bool, disguise: Disguise, cap: Option<f64>) -> Result<(), TestCaseError> {
    let Disguise { gain, offset, units, origins } = disguise;
    let hide = |u: [f64; 2]| [0, 1].map(|i| units[i] * (u[i] + origins[i]));
    let reveal = move |x: &[f64]| [0, 1].map(|i| x[i] / units[i] - origins[i]);
    let mut solver = posed(method, move |x: [f64; 2]| {
        let (value, gradient) = valley(reveal(&x));
        (gain * (value + offset), [0, 1].map(|i| gain * gradient[i] / units[i]))
    });
    if has_hessian {
        let hessian = move |x: &[f64], _, _: &[f64], hessian: &mut [f64]| {
            let mut bands = [0.0; 3];
            rosenbrock_bands(&reveal(x), &mut bands);
            (0..4).for_each(|k| hessian[k] = gain * bands[[0, 2, 2, 1][k]] / units[k / 2] / units[k % 2]);
        };
        solver.set_hessian(hessian).unwrap();
    }
    if let Some(cap) = cap {
        solver.set_bounds(&hide([-2.0, -2.0]), &hide([cap, 2.0])).unwrap();
    }
    let solution = solver.minimize(&hide([-1.2, 1.0])).unwrap();
    let (u, best) = (reveal(solution.x()), cap.unwrap_or(1.0));
    let is_right = solution.status == Status::Converged && (u[0] - best).hypot(u[1] - best * best) < 1e-3;
    prop_assert!(is_right, "{method}, Hessian {has_hessian}: {u:?}, {}", solution.message);
    Ok(())
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn the_flagships_ignore_units(disguise in disguises(), cap in proptest::option::of(0.3..0.9)) {
        for method in FLAGSHIPS {
            check(method, false, disguise, cap)?;
        }
        for method in ["auto", "trust-cg"] {
            check(method, true, disguise, cap)?;
        }
    }
}
