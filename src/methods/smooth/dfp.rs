//! `dfp`: Davidon, Fletcher and Powell's update of the inverse Hessian, H ← H + ss'/s'y - Hy (Hy)'/y'Hy.

use crate::linalg::kernels::{axpy, dot};
use crate::linalg::memory::try_zeros;
use crate::oracle::point::write_pair;
use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::descent::{Descent, Length, TIGHT};
use crate::verdict::Judge;

/// DFP is slow to enlarge an H that has become too small, so H is reset after so many steps per variable. Empirical.
const RESTART_PERIOD: usize = 10;

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Result<(), Stop> {
    let n = oracle.dimension();
    let (mut inverse, mut descent) = (try_zeros(n.saturating_mul(n))?, Descent::new(options, TIGHT));
    let [mut direction, mut s, mut y, mut h_y] = [try_zeros(n)?, try_zeros(n)?, try_zeros(n)?, try_zeros(n)?];
    let mut here = judge.start(oracle).await?;
    let (mut length, mut run) = (Length::Unknown, 0);
    set_identity(&mut inverse, n, 1.0);
    while !judge.converged(oracle, &here).await? {
        multiply(&inverse, -1.0, here.gradient(), &mut direction);
        let Some(step) = descent.advance(oracle, &here, &mut direction, length).await? else { break };
        write_pair(&here, &step.point, &mut s, &mut y);
        (here, run) = (step.point, run + 1);
        let s_dot_y = dot(&s, &y);
        if !(s_dot_y > 0.0) {
            length = Length::Unknown;
            continue;
        }
        if descent.has_retreated || run > RESTART_PERIOD * n {
            set_identity(&mut inverse, n, dot(&s, &s) / s_dot_y);
            run = 0;
        }
        multiply(&inverse, 1.0, &y, &mut h_y);
        let y_h_y = dot(&y, &h_y);
        for (j, column) in inverse.chunks_exact_mut(n).enumerate() {
            axpy(-h_y[j] / y_h_y, &h_y, column);
            axpy(s[j] / s_dot_y, &s, column);
        }
        length = Length::AtMostNatural;
    }
    Ok(())
}

fn set_identity(matrix: &mut [f64], n: usize, multiple: f64) {
    matrix.fill(0.0);
    matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = multiple);
}

fn multiply(symmetric: &[f64], factor: f64, vector: &[f64], product: &mut [f64]) {
    for (entry, column) in product.iter_mut().zip(symmetric.chunks_exact(vector.len())) {
        *entry = factor * dot(column, vector);
    }
}
