//! `direct`: Jones's dividing rectangles, locally biased while that pays, with a local polish of each new basin.

use super::implicit_filtering::Filter;
use crate::linalg::memory::try_collect;
use crate::oracle::{Oracle, Point, Stop, Want};
use crate::problem::error::Error;
use crate::problem::options::Options;
use crate::steps::sampling::frame::{Frame, scales};
use crate::steps::sampling::polish::{self, polish};
use crate::steps::sampling::rectangles::{Measure, Partition};
use crate::steps::sampling::value_of;

/// Jones's ε, as a share of the relief rather than of the least value, so that a constant in f changes nothing.
const LEAST_GAIN: f64 = 1e-4;
/// Evaluations for each variable: before the first polish, before a box in which nothing can be evaluated is given
/// up, without a gain before the search ends by itself, and kept back from a budget for the last local search.
const WARM_UP: usize = 5;
const MOST_FAILURES: usize = 200;
const PATIENCE: usize = 1000;
const RESERVE: usize = 100;
/// A budget that brings no gain for so many evaluations was meant as no limit.
const UTMOST_PATIENCE: usize = 1_000_000;
/// Where the last local search begins, relative to the variables' sizes.
const LAST_SEARCH_SCALE: f64 = 1.0 / 256.0;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    if oracle.iterate().is_some() {
        // The verdict has found descent near the answer, as at a kink: a matter for a local search.
        return super::nelder_mead::minimize(oracle, options).await;
    }
    let mut search = Search::start(oracle).await?;
    let (n, budget) = (oracle.dimension(), oracle.evaluations() + oracle.remaining_evaluations());
    let reserve = (RESERVE * n).max(budget / 20).min(budget / 4);
    let is_open_ended = options.max_evaluations.is_none() && options.target.is_none();
    let patience = if is_open_ended { PATIENCE * n } else { UTMOST_PATIENCE };
    let (mut last_gain_at, mut record) = (0, search.best.objective());
    let mut measure = Measure::LongestSide;
    oracle.advance(&search.best).await?;
    while oracle.remaining_evaluations() > reserve && oracle.evaluations() - last_gain_at < patience.max(last_gain_at) {
        let least_gain = LEAST_GAIN * search.relief();
        let chosen = search.partition.potentially_optimal(measure, search.best.objective() - least_gain);
        if chosen.is_empty() {
            break;
        }
        search.partition.divide(oracle, &chosen).await?;
        search.polish_new_basin(oracle).await?;
        oracle.advance(&search.best).await?;
        // While nothing is gained, every other iteration is Jones's own, which spreads wider.
        let has_gained = search.best.objective() < record - least_gain;
        measure = if has_gained || measure == Measure::Diagonal { Measure::LongestSide } else { Measure::Diagonal };
        if has_gained {
            (last_gain_at, record) = (oracle.evaluations(), search.best.objective());
        }
    }
    let frame = Frame::of_sizes(oracle, search.best.x())?;
    Filter::new(options, frame, search.best, false)?.sweep(oracle, scales(&[], LAST_SEARCH_SCALE), true).await?;
    Ok(())
}

struct Search {
    frame: Frame,
    partition: Partition,
    best: Point,
    /// Where each polish ended, and the evaluations spent on them all.
    minima: Vec<Point>,
    polishing: usize,
}

impl Search {
    /// Evaluates the start and the centre of the box. If they fail, it divides the box until something does not.
    async fn start(oracle: &mut Oracle) -> Result<Self, Stop> {
        let start = match oracle.start_with(Want::Values).await {
            Err(Stop::Failed(error @ Error::BadStart(_))) => Err(error),
            start => Ok(start?),
        };
        let (frame, bounds, n) = (Frame::of_box(oracle)?, oracle.bounds(), oracle.dimension());
        let centre = try_collect((0..n).map(|index| bounds.lower(index).midpoint(bounds.upper(index))))?;
        let value = match &start {
            Ok(start) if start.x() == centre => start.objective(),
            _ => value_of(oracle.evaluate(&centre, Want::Values).await?.as_ref()),
        };
        let mut partition = Partition::new(centre, value, &frame.units)?;
        while oracle.best().is_none() && oracle.evaluations() < MOST_FAILURES * n {
            partition.divide(oracle, &partition.potentially_optimal(Measure::Diagonal, 0.0)).await?;
        }
        let best = match (start, oracle.best().cloned()) {
            (Ok(_), Some(best)) => best,
            (Err(_), Some(_)) => oracle.start_with(Want::Values).await?,
            (start, None) => start?,
        };
        Ok(Self { frame, partition, best, minima: Vec::new(), polishing: 0 })
    }

    /// How far a typical value lies above the least.
    fn relief(&self) -> f64 {
        self.partition.median().map_or(0.0, |median| median - self.best.objective())
    }

    /// Polishes a sample that beats every polished minimum; or else, while polishing has cost less than dividing,
    /// the lowest rectangle that seems to lie in a basin of its own.
    async fn polish_new_basin(&mut self, oracle: &mut Oracle) -> Result<(), Stop> {
        self.take_best(oracle);
        let before = oracle.evaluations();
        if before < WARM_UP * oracle.dimension() {
            return Ok(());
        }
        let (relief, record) = (self.relief(), self.minima.iter().map(Point::objective).fold(f64::INFINITY, f64::min));
        let mut leaders: Vec<usize> = self.partition.leaders(Measure::Diagonal).iter().map(|it| it.index).collect();
        leaders.sort_by(|&a, &b| self.partition.rectangles[a].value.total_cmp(&self.partition.rectangles[b].value));
        let mut candidate = None;
        if self.best.objective() < record - LEAST_GAIN * relief {
            candidate = leaders.first().map(|&index| (index, self.best.clone()));
        } else if 2 * self.polishing < before {
            for index in leaders {
                if self.is_in_new_basin(oracle, index).await? {
                    let start = oracle.evaluate(&self.partition.rectangles[index].centre, Want::Values).await?;
                    candidate = start.map(|start| (index, start));
                    break;
                }
            }
        }
        if let Some((index, start)) = candidate {
            self.partition.rectangles[index].is_tried |= self.partition.rectangles[index].centre == start.x();
            let setting = polish::Setting { reach: self.partition.side(index) / 3.0, relief, record };
            self.minima.push(polish(oracle, &self.frame, start, setting).await?);
        }
        self.polishing += oracle.evaluations() - before;
        self.take_best(oracle);
        Ok(())
    }

    /// Whether a hill parts a rectangle's centre from the nearest lower minimum. Each rectangle is asked only once.
    async fn is_in_new_basin(&mut self, oracle: &mut Oracle, index: usize) -> Result<bool, Stop> {
        let rectangle = &mut self.partition.rectangles[index];
        if std::mem::replace(&mut rectangle.is_tried, true) || rectangle.value.is_infinite() {
            return Ok(false);
        }
        let (centre, value) = (&rectangle.centre, rectangle.value);
        let distance = |minimum: &Point| self.frame.length(minimum.x().iter().zip(centre).map(|(to, from)| to - from));
        let lower = self.minima.iter().filter(|minimum| minimum.objective() <= value);
        let Some(nearest) = lower.min_by(|a, b| distance(a).total_cmp(&distance(b))) else { return Ok(false) };
        let halfway = try_collect(nearest.x().iter().zip(centre).map(|(a, b)| a.midpoint(*b)))?;
        Ok(value_of(oracle.evaluate(&halfway, Want::Values).await?.as_ref()) > value + oracle.precision(value))
    }

    fn take_best(&mut self, oracle: &Oracle) {
        if let Some(best) = oracle.best() {
            self.best = best.clone();
        }
    }
}
