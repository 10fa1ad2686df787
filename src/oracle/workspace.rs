//! Storage that outlives an iteration, and a solve: it is kept so that neither has to allocate.

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, PoisonError};

use super::Oracle;
use super::point::Evaluation;

type Shelf = Arc<Mutex<Option<Box<dyn Any + Send>>>>;

#[derive(Default)]
pub struct Workspace {
    /// Every recent evaluation. One that nothing else holds is free.
    evaluations: Vec<Arc<Evaluation>>,
    /// The buffers for second derivatives, kept apart so that not every point comes to carry them.
    curvature: Option<Arc<Evaluation>>,
    /// What the last method kept.
    shelf: Shelf,
}

impl Workspace {
    /// Storage that no one else holds.
    #[inline]
    pub(super) fn take(&mut self) -> Arc<Evaluation> {
        /// A method that keeps so many points keeps them for long, so they are not searched again.
        const TRACKED: usize = 32;
        let first = self.evaluations.len().saturating_sub(TRACKED);
        let recent = &self.evaluations[first..];
        if let Some(free) = recent.iter().rposition(|evaluation| Arc::strong_count(evaluation) == 1) {
            return self.evaluations.swap_remove(first + free);
        }
        if recent.len() == TRACKED {
            self.evaluations.truncate(first);
        }
        Arc::default()
    }

    pub(super) fn give_back(&mut self, evaluation: Arc<Evaluation>) {
        self.evaluations.push(evaluation);
    }

    pub(super) fn take_for_curvature(&mut self) -> Arc<Evaluation> {
        self.curvature.take().filter(|buffers| Arc::strong_count(buffers) == 1).unwrap_or_default()
    }

    pub(super) fn give_back_from_curvature(&mut self, buffers: Arc<Evaluation>) {
        self.curvature = Some(buffers);
    }
}

/// A method's own storage, which returns to the solver when dropped, however the method ends.
pub struct Lease<T: Any + Send> {
    contents: Option<Box<T>>,
    shelf: Shelf,
}

impl Oracle {
    /// The `T` that the last solve used, or a new one. It comes with its old contents, on which no result may depend.
    pub fn lease<T: Any + Send + Default>(&self) -> Lease<T> {
        let shelf = self.workspace.shelf.clone();
        let kept = shelf.lock().unwrap_or_else(PoisonError::into_inner).take();
        Lease { contents: Some(kept.and_then(|kept| kept.downcast().ok()).unwrap_or_default()), shelf }
    }

    /// Frees the storage of points that nothing holds, to make room for a passing need in a large problem.
    pub fn release_spare_points(&mut self) {
        self.workspace.evaluations.retain(|evaluation| Arc::strong_count(evaluation) > 1);
    }
}

impl<T: Any + Send> Deref for Lease<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.contents.as_ref().expect("a lease is full until it is dropped")
    }
}

impl<T: Any + Send> DerefMut for Lease<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.contents.as_mut().expect("a lease is full until it is dropped")
    }
}

impl<T: Any + Send> Drop for Lease<T> {
    fn drop(&mut self) {
        let contents = self.contents.take().map(|contents| contents as Box<dyn Any + Send>);
        *self.shelf.lock().unwrap_or_else(PoisonError::into_inner) = contents;
    }
}
