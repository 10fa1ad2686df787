//! A search for the strong Wolfe conditions on φ(t) = f(P(x + t d)), by bracketing and zoom (Nocedal and Wright).
//!
//! They are φ(t) ≤ φ(0) + c₁ g'(x₊ - x) and |φ'(t)| ≤ c₂ |φ'(0)|. The safeguards on trial lengths are empirical.

use super::{Line, Step};
use crate::linalg::kernels::vectorised;
use crate::oracle::{Oracle, Point, Stop, Want};

const SUFFICIENT_DECREASE: f64 = 1e-4;

const MOST_TRIALS: usize = 60;
/// The most trials after a sufficient decrease is found. A search that needs more has probably met a kink or noise.
const MOST_REFINEMENTS: usize = 8;

/// What is known at one length. The value is infinite where the functions fail.
#[derive(Clone, Copy)]
struct Trial {
    length: f64,
    value: f64,
    slope: Option<f64>,
}

/// Finds a strong Wolfe step with c₂ = `curvature`, or failing that one of sufficient decrease, if there is any.
pub async fn search(oracle: &mut Oracle, line: Line<'_>, curvature: f64) -> Result<Option<Step>, Stop> {
    if !(line.slope < 0.0) {
        return Ok(None);
    }
    let origin = Trial { length: 0.0, value: line.origin.objective(), slope: Some(line.slope) };
    let noise = oracle.objective_error(origin.value);
    let (mut low, mut high, mut accepted) = (origin, None, None);
    let (mut length, mut refinements) = (line.first_length, 0);
    for _ in 0..MOST_TRIALS {
        let mut found = oracle.evaluate_step(line.origin.x(), length, line.direction, Want::Supplied).await?;
        // Finite differences are spent only on a point that may be accepted.
        if let Some(point) = found.as_ref().filter(|point| !point.has_derivatives() && point.objective() < low.value) {
            found = oracle.differentiate(point).await?;
        }
        let (trial, predicted) = measure(oracle, &line, length, found.as_ref());
        let point = found.filter(Point::has_derivatives);
        let decreases = trial.value <= origin.value + SUFFICIENT_DECREASE * predicted && trial.value < low.value;
        let is_level = trial.slope.is_some_and(|slope| slope.abs() <= -curvature * line.slope);
        // If the predicted decrease is below the noise in f, the curvature condition alone decides.
        let is_within_noise = -predicted <= noise && trial.value <= origin.value + noise && predicted < 0.0;
        match (point, trial.slope) {
            (Some(point), _) if is_level && (decreases || is_within_noise) => return Ok(Some(Step { point, length })),
            (Some(point), Some(slope)) if decreases || (is_within_noise && slope < 0.0 && high.is_none()) => {
                if slope * (high.map_or(f64::INFINITY, |high: Trial| high.length) - length) >= 0.0 {
                    high = Some(low);
                }
                let previous = std::mem::replace(&mut low, trial);
                if decreases {
                    accepted = Some(Step { point, length });
                }
                if high.is_none() {
                    let longest = oracle.longest_step(line.direction);
                    if length >= longest && accepted.is_some() {
                        break;
                    }
                    length = extrapolate(previous, low).min(length + longest);
                    continue;
                }
            }
            _ => high = Some(trial),
        }
        let Some(high) = high else { break };
        refinements += usize::from(accepted.is_some());
        let is_pointless = (high.length - low.length).abs() * -line.slope <= noise || predicted == 0.0;
        if is_pointless || refinements > MOST_REFINEMENTS || (accepted.is_some() && high.value.is_infinite()) {
            break;
        }
        length = interpolate(low, high);
    }
    Ok(accepted)
}

/// What is known at one length, and g'(x₊ - x).
#[inline]
fn measure(oracle: &Oracle, line: &Line, length: f64, found: Option<&Point>) -> (Trial, f64) {
    let trial = Trial { length, value: found.map_or(f64::INFINITY, Point::objective), slope: None };
    let Some(point) = found.filter(|point| point.has_derivatives()) else { return (trial, length * line.slope) };
    let [slope, predicted] = if oracle.bounds().any() {
        oracle.reducer().sum(projected_slopes(line, length, point))
    } else {
        [oracle.reducer().dot(point.gradient(), line.direction), length * line.slope]
    };
    (Trial { slope: Some(slope), ..trial }, predicted)
}

/// This process's part of φ'(t), to which a variable on its bound adds nothing, and of g'(x₊ - x).
#[inline(never)]
fn projected_slopes(line: &Line, length: f64, there: &Point) -> [f64; 2] {
    const LANES: usize = 8;
    let vectors = [line.origin.x(), line.origin.gradient(), line.direction, there.x(), there.gradient()];
    let terms = |[x, gradient, direction, new_x, new_gradient]: [f64; 5]| {
        [if new_x == x + length * direction { new_gradient * direction } else { 0.0 }, gradient * (new_x - x)]
    };
    vectorised(
        line.direction.len(),
        #[inline(always)]
        || {
            let whole = line.direction.len() / LANES;
            let [a, b, c, d, e] = vectors.map(|vector| &vector.as_chunks::<LANES>().0[..whole]);
            let mut sums = [[0.0; LANES]; 2];
            for block in 0..whole {
                for k in 0..LANES {
                    let [slope, change] = terms([a[block][k], b[block][k], c[block][k], d[block][k], e[block][k]]);
                    sums[0][k] += slope;
                    sums[1][k] += change;
                }
            }
            let rest = (whole * LANES..line.direction.len()).map(|index| terms(vectors.map(|vector| vector[index])));
            rest.fold(sums.map(|lanes| lanes.iter().sum()), |sum: [f64; 2], term| [sum[0] + term[0], sum[1] + term[1]])
        },
    )
}

/// Where the cubic that matches two trials has its minimum, as a share of the way from the first to the second.
fn cubic_minimum(from: Trial, to: Trial) -> Option<f64> {
    let width = to.length - from.length;
    let (first, second, rise) = (from.slope? * width, to.slope? * width, to.value - from.value);
    let size = first.abs().max(second.abs()).max(rise.abs());
    let (first, second, rise) = (first / size, second / size, rise / size);
    let (cubic, quadratic) = (first + second - 2.0 * rise, 3.0 * rise - 2.0 * first - second);
    let share = -first / (quadratic + (quadratic * quadratic - 3.0 * cubic * first).sqrt());
    (share > 0.0 && share.is_finite()).then_some(share)
}

fn interpolate(low: Trial, high: Trial) -> f64 {
    let width = high.length - low.length;
    let first = low.slope.unwrap_or(0.0) * width;
    let parabola = -0.5 * first / (high.value - low.value - first);
    let last = high.slope.unwrap_or(f64::NAN) * width;
    let power = (last - first) / (high.value - low.value - first);
    let share = match cubic_minimum(low, high) {
        _ if high.value.is_infinite() => 0.2,
        // Our own rule for growth faster than cubic: fit φ(0) + φ'(0) t + c t^power, and take its minimiser.
        _ if power > 3.0 && high.value > low.value => (-first / (last - first)).powf(1.0 / (power - 1.0)).min(0.5),
        // After a rise, average the cubic and quadratic steps if the cubic one is longer (Moré and Thuente).
        Some(cubic) if high.value > low.value && parabola < cubic => cubic.midpoint(parabola),
        Some(cubic) => cubic,
        None => parabola,
    };
    let least = if high.slope.is_some() { 1e-3 } else { 0.1 };
    low.length + width * if share.is_nan() { 0.5 } else { share.clamp(least, 0.9) }
}

fn extrapolate(previous: Trial, latest: Trial) -> f64 {
    let secant =
        previous.slope.zip(latest.slope).map(|(before, after)| before / (before - after)).filter(|share| *share > 1.0);
    // The limit on growth compounds, so that a first length of the wrong scale costs few trials.
    let most_growth =
        if previous.length > 0.0 { (3.0 * latest.length / previous.length).clamp(10.0, 1e4) } else { 10.0 };
    let share = cubic_minimum(previous, latest).filter(|share| *share > 1.0).or(secant).unwrap_or(most_growth);
    previous.length + (latest.length - previous.length) * share.clamp(1.5, most_growth)
}
