//! Bounds on every order statistic, held in arrays.

use super::boundary::Boundary;
use super::side::Side;
use crate::error::require;
use crate::probability::Prob;
use crate::ranks::MAX_N;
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
    /// From bounds in [0, 1], which need not be monotone. One of the two may be missing.
    pub fn new(lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<Self> {
        require!(lower.or(upper).is_some(), "lower and upper are both None: give at least one");
        let (low, high) = (lower.unwrap_or_default(), upper.unwrap_or_default());
        require!(
            lower.is_none() || upper.is_none() || low.len() == high.len(),
            "lower has {} values and upper has {}: each needs one for every rank",
            low.len(),
            high.len()
        );
        let n = low.len().max(high.len()) as u64;
        require!(
            (1..=MAX_N).contains(&n),
            "the bounds are empty: they need one value for every rank"
        );
        for (name, bounds) in [("lower", low), ("upper", high)] {
            for (i, bound) in bounds.iter().enumerate() {
                require!(
                    (0.0..=1.0).contains(bound),
                    "{name}[{i}] is {bound:?}, but bounds must lie in [0, 1]"
                );
            }
        }
        Ok(Self {
            n,
            lower: Side::new(1, low.iter().map(|&bound| Prob::new(bound)).collect()),
            upper: Side::new(
                1,
                high.iter().rev().map(|&bound| Prob::new(bound).complement()).collect(),
            ),
        })
    }

    /// A boundary and its mirror image.
    pub(crate) fn symmetric(boundary: &Boundary, context: &Context) -> Result<Self> {
        let lower = boundary.side(context)?;
        Ok(Self { n: boundary.ranks.n, upper: lower.clone(), lower })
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
