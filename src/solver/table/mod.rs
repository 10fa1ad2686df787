//! The table of methods. A method is one file and one row; its name, once released, stays for ever.

mod rows;
mod storage;

use std::pin::Pin;

pub use storage::ensure_matrices;

use crate::oracle::setting::Setting;
use crate::oracle::{Oracle, Stop};
use crate::problem::error::Error;
use crate::problem::names;
use crate::problem::options::Options;
use crate::verdict::Judge;

pub const AUTO: &str = "auto";

type Runner = for<'a> fn(
    &'a mut Oracle,
    &'a mut Judge,
    &'a Options,
) -> Pin<Box<dyn Future<Output = Result<(), Stop>> + Send + 'a>>;

pub struct Method {
    pub name: &'static str,
    pub traits: &'static [Trait],
    pub run: Runner,
    /// Whom the method is due to, and what it is, for the reference page.
    #[cfg(test)]
    pub source: &'static str,
    #[cfg(test)]
    pub summary: &'static str,
}

/// What a method takes beyond an unconstrained objective, and what it cannot do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trait {
    Bounds,
    Constraints,
    /// An x that is spread over processes.
    Distribution,
    NeedsOneVariable,
    NeedsResiduals,
    /// A quadratic objective or none, and no nonlinear constraints.
    NeedsProgram,
    NeedsFiniteBox,
    /// It searches widely, and leaves the last local solve to `auto`.
    LeavesPolish,
    /// Its iterates have no derivatives.
    ValuesOnly,
    /// It samples the whole box.
    Global,
}

pub fn all() -> impl Iterator<Item = &'static Method> {
    rows::METHODS.iter()
}

pub fn find(name: &str) -> Option<&'static Method> {
    all().find(|method| method.name == name)
}

/// The table's spelling of a name that a user typed.
pub fn spell(typed: &str) -> Result<&'static str, Error> {
    let known = || std::iter::once(AUTO).chain(all().map(|method| method.name));
    names::find(typed, known(), |name| name).ok_or_else(|| names::unknown("method", typed, known()))
}

impl Method {
    pub fn has(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }

    /// Refuses a problem of which the method cannot honour every part.
    pub fn check(&self, setting: &Setting) -> Result<(), Error> {
        let (problem, space) = (&*setting.problem, &setting.space);
        let is_distributed = setting.reducer.is_distributed();
        let lacks = |wanted| !self.has(wanted);
        let obstacle = if is_distributed && lacks(Trait::Distribution) {
            "cannot work on a distributed x"
        } else if problem.is_constrained() && lacks(Trait::Constraints) {
            "cannot take constraints"
        } else if space.bounds.any() && lacks(Trait::Bounds) {
            "cannot take bounds"
        } else if self.has(Trait::NeedsOneVariable) && space.dimension > 1 {
            "takes only one variable"
        } else if self.has(Trait::NeedsResiduals) && problem.residuals().is_none() {
            "needs residuals as the objective"
        } else if self.has(Trait::NeedsProgram) && !problem.is_program() {
            "needs a quadratic or linear objective, given as such, and takes no nonlinear constraints"
        } else if self.has(Trait::NeedsFiniteBox) && space.dimension > 0 && !space.bounds.is_finite_box() {
            "needs a finite box, with both bounds on every variable"
        } else if self.has(Trait::ValuesOnly) && setting.options.gradient_tolerance.is_some() {
            return Err(Error::Unsupported(format!(
                "{} has no gradient for gradient_tolerance; use bfgs, or auto",
                self.name
            )));
        } else if self.has(Trait::Global) && setting.options.max_step.is_some() {
            "samples the whole box, so it cannot keep to max_step"
        } else {
            return Ok(());
        };
        let instead = match () {
            () if is_distributed => "lbfgs",
            () if problem.is_constrained() => "sqp",
            () if problem.residuals().is_some() => "levenberg-marquardt",
            () if problem.supplies_all_derivatives() => "lbfgs",
            () => "surrogate",
        };
        Err(Error::Unsupported(format!("{} {obstacle}; use {instead}, or auto", self.name)))
    }
}
