//! Trust regions: models, their subproblems, and the control of the radius.
//!
//! Lengths are measured in the variables' sizes, so that a radius has no units.

mod accelerated_projection;
pub mod exact;
mod more_sorensen;
pub mod quadratic;
pub mod radius;
pub mod secant;
pub mod secular;
pub mod steihaug;
#[cfg(test)]
mod tests;
pub mod update;

pub use self::more_sorensen::{MoreSorensen, Negative};
use crate::oracle::{Oracle, Point, Stop};
use crate::verdict::Judge;
use radius::Radius;

/// The predicted decrease and the scaled length of a step.
#[derive(Clone, Copy)]
pub struct Proposal {
    pub decrease: f64,
    pub length: f64,
    /// Whether a larger radius would give a longer step.
    pub is_held_back: bool,
}

/// A model of the objective, with a way to minimise it within a radius.
pub trait Model {
    fn propose(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        radius: f64,
    ) -> impl Future<Output = Result<Proposal, Stop>> + Send;

    /// The step last proposed.
    fn step(&self) -> &[f64];

    /// Learns from a trial point with derivatives, whether or not it is accepted.
    fn observe(&mut self, _here: &Point, _trial: &Point) {}
}

/// The trust-region iteration.
pub async fn descend(
    oracle: &mut Oracle,
    judge: &mut Judge,
    mut here: Point,
    model: &mut impl Model,
) -> Result<(), Stop> {
    let mut radius = Radius::new(oracle);
    while !judge.converged(oracle, &here).await? {
        if let Some(next) = advance(oracle, &here, model, &mut radius).await? {
            here = next;
        } else if let Some(refined) = oracle.refine_differences(&here).await? {
            (here, radius) = (refined, Radius::new(oracle));
        } else {
            break;
        }
    }
    Ok(())
}

/// Tries steps until one is accepted. After a very successful step to the boundary, larger radii are tried with the
/// same model if derivatives are differenced (internal doubling; Dennis and Schnabel).
async fn advance(
    oracle: &mut Oracle,
    here: &Point,
    model: &mut impl Model,
    radius: &mut Radius,
) -> Result<Option<Point>, Stop> {
    const MOST_DOUBLINGS: usize = 10;
    let doublings =
        if oracle.has_hessian_product() && oracle.problem().supplies_all_derivatives() { 0 } else { MOST_DOUBLINGS };
    radius.begin_iteration();
    loop {
        let proposal = model.propose(oracle, here, radius.value()).await?;
        if radius.widen_if_below_noise(oracle, here, proposal) {
            continue;
        }
        if radius.is_hopeless(oracle, here, proposal) {
            return Ok(None);
        }
        let mut trial = radius::try_step(oracle, here, model.step(), proposal).await?;
        let mut may_double = radius.adjust(&trial) && proposal.is_held_back;
        for _ in 0..doublings {
            if !may_double {
                break;
            }
            let proposal = model.propose(oracle, here, radius.value()).await?;
            let farther = radius::try_step(oracle, here, model.step(), proposal).await?;
            if farther.value() >= trial.value() {
                radius.set(trial.proposal.length);
                break;
            }
            may_double = radius.adjust(&farther) && proposal.is_held_back;
            trial = farther;
        }
        let accepted = radius.accept(oracle, &trial).await?;
        if let Some(point) = accepted.as_ref().or(trial.informative_point()) {
            model.observe(here, point);
        }
        if accepted.is_some() {
            return Ok(accepted);
        }
    }
}
