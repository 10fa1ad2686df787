//! The signs of an objective that falls without limit.

use crate::linalg::memory::try_copy;
use crate::oracle::{Oracle, Point, Stop, Want};

/// x diverges once it is this many times its first size, and beyond the magnitude at which a bound counts as absent.
const FAR: f64 = 1e20;
/// An objective below minus this many times its first magnitude is taken to be unbounded.
const DEEP: f64 = 1e100;

/// The share of the whole descent that the last step must have made.
const STILL_FALLS: f64 = 1e-5;

#[inline]
pub fn check_unbounded(oracle: &Oracle, here: &Point) -> Result<(), Stop> {
    if here.x_max_norm() > FAR || here.objective() < -DEEP { check_extreme(oracle, here) } else { Ok(()) }
}

#[cold]
fn check_extreme(oracle: &Oracle, here: &Point) -> Result<(), Stop> {
    let (first, objective) = (oracle.first_objective(), here.objective());
    // An objective that levels off far out, as 1/x does, has a lower limit.
    let still_falls =
        oracle.previous_objective().is_none_or(|last| last - objective > STILL_FALLS * (first - objective));
    let has_run_away = here.x_max_norm() > FAR * oracle.first_x_max_norm().max(1.0) && objective < first && still_falls;
    if (has_run_away || objective < -DEEP * first.abs().max(1.0)) && oracle.is_feasible(here) {
        return Err(Stop::Unbounded(format!(
            "it has reached {:.3e}, with a variable of size {:.3e}",
            oracle.setting().sign * objective,
            here.x_max_norm()
        )));
    }
    Ok(())
}

/// Ends the solve if the objective plunges as a variable nears its bound or zero, as a logarithm does: it must fall on
/// the way to the nearest number there is, and by as much in the second half of those decades as in the first.
pub async fn check_pole(oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
    const NEAR: f64 = 1e-10;
    const NEAREST: f64 = 1e-60;
    const MOST_TRIED: usize = 3;
    let least_fall = STILL_FALLS * (oracle.first_objective() - here.objective()).abs()
        + 1e3 * oracle.objective_error(here.objective());
    let edges = |(j, &x): (usize, &f64)| {
        let edges = [oracle.bounds().lower(j), oracle.bounds().upper(j), 0.0];
        let edge = edges.into_iter().find(|edge| x != *edge && (x - edge).abs() < NEAR * oracle.size(j, x))?;
        let is_steep =
            if here.has_derivatives() { here.gradient()[j] * (x - edge) > least_fall } else { oracle.failures() > 0 };
        is_steep.then_some((j, edge))
    };
    let edges: Vec<_> = here.x().iter().enumerate().filter_map(edges).take(MOST_TRIED).collect();
    for (j, edge) in edges {
        let (mut x, room) = (try_copy(here.x())?, here.x()[j] - edge);
        let share = NEAREST.max(2.0 * f64::EPSILON * (edge / room).abs()).sqrt();
        let (mut last, mut needed) = (here.objective(), least_fall);
        for power in 1..=2 {
            x[j] = edge + room * share.powi(power);
            let there = oracle.evaluate(&x, Want::Values).await?.filter(|there| oracle.is_feasible(there));
            let Some(value) = there.map(|there| there.objective()).filter(|value| last - value > needed) else { break };
            (last, needed) = (value, 0.9 * (last - value));
            if power == 2 {
                let (index, edge) =
                    (oracle.options().first_index + oracle.space().user_index(j), edge * oracle.space().unit(j));
                return Err(Stop::Unbounded(format!("it plunges as variable {index} nears {edge}")));
            }
        }
    }
    Ok(())
}
