//! The caller's own test on the gradient.

use crate::oracle::{Oracle, Point, Stop};

/// Ends the solve at a feasible iterate, as good as the best to within the noise, where no entry of the Lagrangian's
/// gradient exceeds `gradient_tolerance`. A multiplier counts only if its product with its slack is that small too.
#[inline]
pub fn check(oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
    let tolerance = oracle.options().gradient_tolerance.filter(|_| here.has_derivatives());
    if tolerance.is_some_and(|tolerance| is_reached(oracle, here, tolerance)) {
        oracle.prefer(here);
        return Err(Stop::GradientToleranceReached);
    }
    Ok(())
}

fn is_reached(oracle: &Oracle, here: &Point, tolerance: f64) -> bool {
    let (rows, pushes) = oracle.multipliers().map_or((&[][..], &[][..]), |it| (&it.constraints, &it.bounds));
    let is_complementary = rows.iter().zip(here.constraints()).enumerate().all(|(row, (&multiplier, value))| {
        let limit = if multiplier > 0.0 { oracle.limits().upper[row] } else { oracle.limits().lower[row] };
        multiplier == 0.0 || multiplier.abs() * ((limit - value).abs() - oracle.feasibility_tolerance(row)) <= tolerance
    });
    let is_level = here.x().iter().enumerate().all(|(j, &x)| {
        let slope =
            here.gradient()[j] + if rows.is_empty() { 0.0 } else { here.constraint_jacobian().column_dot(j, rows) };
        let (room, push) = (oracle.bounds().room(j, x, -slope), pushes.get(j).copied().unwrap_or(0.0));
        let is_small = |slope: f64| slope.abs() <= tolerance * oracle.space().unit(j);
        is_small(slope) || room == 0.0 || (is_small(slope + push) && push.abs() * room <= tolerance)
    });
    let slack = oracle.multipliers().map_or(0.0, |it| oracle.feasibility().worth_of_tolerances(it))
        + 4.0 * oracle.objective_error(here.objective());
    let is_best = oracle.feasible_best().is_none_or(|best| here.objective() <= best.objective() + slack);
    !oracle.reducer().any(!(is_level && is_complementary && is_best && oracle.is_feasible(here)))
}
