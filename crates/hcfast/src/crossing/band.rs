//! Bounds on every order statistic, held in arrays.

use super::boundary::Boundary;
use super::side::Side;
use super::table::table;
use crate::probability::Prob;
use crate::{Context, Result};

/// One of the two outcomes for a sample. Each is computed in its own right, since 1 minus the
/// probability of the other has no relative accuracy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    /// Some order statistic breaks its bound.
    Leaving,
    /// None does.
    Staying,
}

/// The event `lower_k < U_(k) < upper_k` for every rank of n uniform points.
#[derive(Debug, Clone, PartialEq)]
pub struct Band {
    pub(crate) n: u64,
    pub(crate) lower: Side,
    /// The upper boundary, as the lower boundary of the points `1 − U`.
    pub(crate) upper: Side,
}

impl Band {
    /// From one bound in [0, 1] for each rank, on one side or both. They need not be monotone.
    pub fn new(lower: Option<&[f64]>, upper: Option<&[f64]>, context: &Context) -> Result<Self> {
        let (lower, upper) = (lower.unwrap_or_default(), upper.unwrap_or_default());
        let from_above = upper.iter().rev().map(|&bound| Prob::new(bound).complement());
        Ok(Self {
            n: lower.len().max(upper.len()) as u64,
            lower: Side::new(1, table(lower.iter().map(|&bound| Prob::new(bound)), context)?),
            upper: Side::new(1, table(from_above, context)?),
        })
    }

    /// A boundary and its mirror image.
    pub(crate) fn symmetric(boundary: &Boundary, context: &Context) -> Result<Self> {
        let lower = boundary.side(context)?;
        Ok(Self { n: boundary.ranks.n, upper: lower.copy(context)?, lower })
    }

    /// The side that holds all the bounds, unless both sides hold some.
    pub(super) fn only_side(&self) -> Option<&Side> {
        if self.upper.is_empty() {
            Some(&self.lower)
        } else {
            self.lower.is_empty().then_some(&self.upper)
        }
    }

    /// The upper bound on a rank.
    pub(crate) fn upper_level(&self, k: u64) -> Prob {
        self.upper.level(self.n + 1 - k).complement()
    }

    /// The probability of staying inside, if it is exactly 0 or 1.
    pub(crate) fn certainty(&self) -> Option<Prob> {
        // The first rank is checked even without a lower bound, since its upper bound may be 0.
        let closed = |(k, level): (u64, Prob)| !self.upper_level(k).exceeds(level);
        if self.lower.steps().chain([(1, Prob::ZERO)]).any(closed) {
            Some(Prob::ZERO)
        } else {
            (self.lower.is_empty() && self.upper.is_empty()).then_some(Prob::ONE)
        }
    }
}
