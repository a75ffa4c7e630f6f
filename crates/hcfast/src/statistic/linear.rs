//! The statistics whose term is linear in `p`, `√p` or `ln p`, so that its inverse is immediate.

use super::definition::{Curve, Statistic};
use super::points::{ceiling_point, floor_point};
use super::score::Score;
use crate::probability::{Point, Prob, Rank};

/// The distance of `p` below a centre, over a spread that depends on the rank alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standardised {
    /// One-sided Kolmogorov–Smirnov: `√n·(x − p)`.
    Smirnov,
    /// The higher criticism of Donoho and Jin (2008): `√n·(x − p)/√(x(1 − x))`.
    Binomial,
    /// By the mean `m = k/(n + 1)` and variance `m(1 − m)/(n + 2)` of the order statistic.
    Beta,
}

impl Standardised {
    /// The gap at which the term is 0, and the gap that one unit of the term is worth.
    #[inline]
    fn centre_and_spread(self, rank: Rank) -> (f64, f64) {
        let Rank { k, n, .. } = rank;
        match self {
            Self::Smirnov => (0.0, n.sqrt()),
            Self::Binomial => (0.0, (k * rank.above / n).sqrt()),
            Self::Beta => {
                (k / (n + 1.0), n / (n + 1.0) * (k * (rank.above + 1.0) / (n + 2.0)).sqrt())
            }
        }
    }
}

impl Statistic for Standardised {
    #[inline]
    fn term(&self, rank: Rank, p: Prob) -> Score {
        let (centre, spread) = self.centre_and_spread(rank);
        let excess = Point::new(rank, p).gap - centre;
        Score::new(if excess == 0.0 { 0.0 } else { excess / spread })
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        Box::new(move |rank| {
            let (centre, spread) = self.centre_and_spread(rank);
            let gap = if spread == 0.0 { 0.0 } else { centre + threshold.value * spread };
            if gap >= rank.k {
                floor_point(rank)
            } else if gap <= -rank.above {
                ceiling_point(rank)
            } else {
                Point::from_mean(rank, rank.k - gap, gap)
            }
        })
    }

    fn default_k1(&self, n: u64) -> u64 {
        if *self == Self::Smirnov { n } else { (n / 2).max(1) }
    }

    fn normal_scale(&self) -> Option<f64> {
        (*self != Self::Smirnov).then_some(1.0)
    }
}

/// The Hellinger statistic of Jager and Wellner (2007): `√n·max(√x − √p, 0)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct JagerWellner;

impl Statistic for JagerWellner {
    #[inline]
    fn term(&self, rank: Rank, p: Prob) -> Score {
        Score::new(Point::new(rank, p).gap.max(0.0) / (rank.k.sqrt() + (rank.n * p.p).sqrt()))
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        let b = threshold.value;
        if b <= 0.0 {
            return Box::new(ceiling_point);
        }
        Box::new(move |rank| {
            let root = rank.k.sqrt();
            if root <= b {
                return floor_point(rank);
            }
            let mean_root = b.mul_add(-b, rank.k) / (root + b);
            Point::from_mean(rank, mean_root * mean_root, b * (2.0 * root - b))
        })
    }

    fn normal_scale(&self) -> Option<f64> {
        Some(2.0)
    }
}

/// Simes's statistic on a log scale: `ln(x/p)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Simes;

impl Statistic for Simes {
    #[inline]
    fn term(&self, rank: Rank, p: Prob) -> Score {
        Score::new(Point::new(rank, p).shrink(rank))
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        Box::new(move |rank| {
            let point = Point::from_shrink(rank, threshold.value);
            if point.gap <= -rank.above { ceiling_point(rank) } else { point }
        })
    }

    fn default_k1(&self, n: u64) -> u64 {
        n
    }

    fn normal_scale(&self) -> Option<f64> {
        None
    }
}
