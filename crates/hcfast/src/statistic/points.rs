//! Points of a boundary that several statistics form in the same way.

use super::score::Score;
use crate::probability::{Point, Prob, Rank};

/// The point at the level 0.
pub(super) fn floor_point(rank: Rank) -> Point {
    Point { level: Prob::ZERO, gap: rank.k }
}

/// The point at the level 1.
pub(super) fn ceiling_point(rank: Rank) -> Point {
    Point { level: Prob::ONE, gap: -rank.above }
}

/// The boundary of a statistic that is odd under mirroring, from its branch for thresholds ≥ 0.
#[inline]
pub(super) fn signed_boundary(
    rank: Rank,
    threshold: Score,
    branch: impl Fn(Rank, Score) -> Point,
) -> Point {
    if threshold.value >= 0.0 {
        branch(rank, threshold)
    } else if rank.above == 0.0 {
        ceiling_point(rank)
    } else {
        branch(rank.mirrored(), Score::new(-threshold.value)).mirrored()
    }
}
