//! The larger of a statistic of the p-values and the same statistic of their complements.

use std::sync::Arc;

use super::definition::{Curve, Statistic};
use super::score::Score;
use crate::probability::{Prob, Rank};
use crate::ranks::Sides;

/// A test of fit, from a monotone statistic without a cutoff. Its terms are those of one side.
#[derive(Clone)]
pub struct TwoSided(pub Arc<dyn Statistic>);

impl Statistic for TwoSided {
    fn term(&self, rank: Rank, p: Prob) -> Score {
        self.0.term(rank, p)
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        self.0.boundary(threshold)
    }

    fn may_reach(&self, rank: Rank, p: Prob, value: f64) -> bool {
        self.0.may_reach(rank, p, value)
    }

    /// Every rank, but for the last where its term is always infinite.
    fn default_k1(&self, n: u64) -> u64 {
        let last_term = self.term(Rank::new(1.0, 1.0), Prob::new(0.5));
        if last_term.value.is_finite() { n } else { (n - 1).max(1) }
    }

    fn normal_scale(&self) -> Option<f64> {
        None
    }

    fn sides(&self) -> Sides {
        Sides::Two
    }
}
