//! The levels by which a run of splitting approaches one threshold.
//!
//! Lower thresholds of the statistic itself are poor levels if they favour other ranks than the last
//! does. On real linkage, generalised Berk–Jones is reached through 11 scores at 1e-30 and through 25
//! at 1e-100, and particles cannot pass from the one way to the other.
//!
//! So each rank is measured against its own goal instead: its term is that of Berk–Jones, over the
//! value that this has on the boundary of the threshold. The threshold is reached at 1. At a level
//! `s`, the log probability of each way is about `s²` times its last, so they keep their order.

use crate::probability::{Point, Prob, Rank};
use crate::ranks::Ranks;
use crate::statistic::{BerkJones, Curve, Score, Statistic};

/// A statistic that reaches 1 exactly when another reaches a threshold. It has only whole ranks.
pub(super) struct Approach {
    k0: f64,
    cutoff: f64,
    goals: Vec<Goal>,
}

#[derive(Clone, Copy)]
struct Goal {
    point: Point,
    /// The Berk–Jones term there. It is infinite at a rank that cannot cross.
    distance: f64,
}

impl Approach {
    /// `None` if no rank can cross, or one does so with an ordinary p-value.
    pub(super) fn new(statistic: &dyn Statistic, ranks: Ranks, threshold: Score) -> Option<Self> {
        let (curve, cutoff) = (statistic.boundary(threshold), statistic.cutoff(ranks.n));
        let goal = |k: u64| {
            let point = curve(ranks.rank(k));
            let level =
                if point.level.exceeds(Prob::new(cutoff)) { point.level } else { Prob::ZERO };
            Goal { point, distance: BerkJones::Binomial.term(ranks.rank(k), level).value }
        };
        let goals: Vec<Goal> = (ranks.k0..=ranks.k1).map(goal).collect();
        let nearest = goals.iter().map(|goal| goal.distance).fold(f64::INFINITY, f64::min);
        (nearest > 0.0 && nearest.is_finite()).then_some(Self {
            k0: ranks.k0 as f64,
            cutoff,
            goals,
        })
    }

    fn goal(&self, rank: Rank) -> Goal {
        self.goals[(rank.k - self.k0) as usize]
    }
}

impl Statistic for Approach {
    fn term(&self, rank: Rank, p: Prob) -> Score {
        Score::new(BerkJones::Binomial.term(rank, p).value / self.goal(rank).distance)
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        Box::new(move |rank| {
            let Goal { point, distance } = self.goal(rank);
            if threshold.value >= 1.0 || distance == f64::INFINITY {
                return point;
            }
            BerkJones::Binomial.boundary(Score::new(threshold.value * distance))(rank)
        })
    }

    fn is_monotone(&self) -> bool {
        false
    }

    fn cutoff(&self, _n: u64) -> f64 {
        self.cutoff
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistic::HigherCriticism;

    #[test]
    fn its_boundaries_fall_to_that_of_the_threshold() {
        let (statistic, threshold) = (HigherCriticism::Plain, Score::new(1e9));
        let ranks = statistic.ranks(40, 2, None).unwrap();
        let approach = Approach::new(&statistic, ranks, threshold).unwrap();
        for rank in (ranks.k0..=ranks.k1).map(|k| ranks.rank(k)) {
            let [near, last] = [0.9, 1.0].map(|s| approach.boundary(Score::new(s))(rank).level);
            assert!(near.exceeds(last) && last == statistic.boundary(threshold)(rank).level);
            assert!((approach.term(rank, near).value - 0.9).abs() < 1e-12);
        }
    }
}
