//! The verdict on a fit with at most bounds.

use super::Verdict;
use crate::oracle::{Oracle, Point, Stop};

#[derive(Default)]
pub struct State {}

impl Oracle {
    pub(super) async fn test_fit(&mut self, here: &Point) -> Result<Option<Verdict>, Stop> {
        self.test_smooth(here).await
    }

    pub(super) async fn inquest_on_fit(&mut self, here: &Point) -> Result<Verdict, Stop> {
        self.inquest_on_smooth(here).await
    }
}
