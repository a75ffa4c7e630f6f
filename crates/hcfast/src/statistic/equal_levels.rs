//! The exact Berk–Jones statistic, or equal local levels: the term is `−ln P(U_(k) ≤ p)`.

use super::{Curve, Score, Statistic};
use crate::probability::{Point, Prob, Rank};
use crate::special::beta::{OrderQuantile, order_cdf};

/// Minus the log of the smallest p-value that any one order statistic has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EqualLocalLevels;

impl Statistic for EqualLocalLevels {
    fn term(&self, rank: Rank, p: Prob) -> Score {
        Score::new(0.0 - order_cdf(rank, Point::new(rank, p)).ln())
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        let quantile = OrderQuantile::new(Prob::from_ln(-threshold.value));
        Box::new(move |rank| quantile.at(rank))
    }

    fn default_k1(&self, n: u64) -> u64 {
        n
    }

    fn normal_scale(&self) -> Option<f64> {
        None
    }
}
