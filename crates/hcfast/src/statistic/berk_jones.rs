//! The Berk–Jones statistics on the scale of Li and Siegmund (2015): the root of twice a
//! deviance where `p < k/n`, and 0 elsewhere.

use std::f64::consts::SQRT_2;

use super::definition::{Curve, Statistic};
use super::points::ceiling_point;
use super::quick_bounds::deviance_may_reach;
use super::score::Score;
use crate::probability::{Point, Prob, Rank, TINY};
use crate::special::inverse_deviance::shrink_at_deviance;
use crate::special::saddle::{binomial_deviance, lower_deviance};

/// The Berk–Jones statistic, by the law that its likelihood ratio assumes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BerkJones {
    /// The original: `n·[x·ln(x/p) + (1 − x)·ln((1 − x)/(1 − p))]`.
    Binomial,
    /// The modified: `n·[x·ln(x/p) − (x − p)]`.
    Poisson,
}

impl Statistic for BerkJones {
    #[inline]
    fn term(&self, rank: Rank, p: Prob) -> Score {
        let point = Point::new(rank, p);
        if point.gap <= 0.0 {
            return Score::new(0.0);
        }
        let deviance = match self {
            Self::Binomial => binomial_deviance(rank, point),
            Self::Poisson => lower_deviance(rank, point),
        };
        Score::new(SQRT_2 * deviance.sqrt())
    }

    /// The Poisson deviance is the smaller, so one bound serves both.
    fn may_reach(&self, rank: Rank, p: Prob, value: f64) -> bool {
        value <= 0.0 || p.p < TINY || deviance_may_reach(rank, p, value * value)
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        if threshold.value <= 0.0 {
            return Box::new(ceiling_point);
        }
        Box::new(move |rank| {
            let above = if *self == Self::Binomial { rank.above } else { f64::INFINITY };
            Point::from_shrink(rank, shrink_at_deviance(rank.k, above, threshold.value))
        })
    }
}
