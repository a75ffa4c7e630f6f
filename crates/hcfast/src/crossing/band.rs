//! Bounds on every order statistic, held in arrays.

use super::Solver;
use super::boundary::Boundary;
use crate::error::require;
use crate::probability::{Point, Prob, Rank};
use crate::ranks::{MAX_N, Ranks};
use crate::{Context, Result};

/// A lower boundary without the ranks that say nothing: leading zeros, and a level tail.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Side {
    first: u64,
    levels: Vec<Prob>,
}

impl Side {
    /// No bound at all.
    pub(crate) const NONE: Self = Self { first: 1, levels: Vec::new() };

    /// From the bounds on the ranks from `first`. A bound on one rank holds for all later ones.
    pub(crate) fn new(first: u64, mut levels: Vec<Prob>) -> Self {
        let (mut highest, mut zeros, mut end) = (Prob::ZERO, 0, 0);
        for (i, level) in levels.iter_mut().enumerate() {
            if level.exceeds(highest) {
                (highest, end) = (*level, i + 1);
            }
            zeros += usize::from(end == 0);
            *level = highest;
        }
        if end == 0 {
            return Self::NONE;
        }
        levels.truncate(end);
        levels.drain(..zeros);
        Self { first: first + zeros as u64, levels }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    pub(crate) fn levels(&self) -> &[Prob] {
        &self.levels
    }

    pub(crate) fn first_rank(&self) -> u64 {
        self.first
    }

    pub(crate) fn last_rank(&self) -> u64 {
        self.first + self.levels.len() as u64 - 1
    }

    /// Each rank that is held, with its level.
    pub(crate) fn steps(&self) -> impl DoubleEndedIterator<Item = (u64, Prob)> {
        self.levels.iter().enumerate().map(|(i, &level)| (self.first + i as u64, level))
    }

    /// The bound on any rank.
    pub(crate) fn level(&self, k: u64) -> Prob {
        let held = k.min(self.last_rank()).checked_sub(self.first);
        held.map_or(Prob::ZERO, |i| self.levels[i as usize])
    }

    /// Lends a side that is not empty as a boundary.
    pub(crate) fn as_boundary<T>(&self, n: u64, borrower: impl FnOnce(Boundary) -> T) -> T {
        let curve = |rank: Rank| Point::new(rank, self.level(rank.k as u64));
        let ranks = Ranks { n, k0: self.first, k1: self.last_rank() };
        borrower(Boundary { ranks, curve: &curve, cutoff: 0.0, smooth: false, noise: 0.0 })
    }
}

/// The event `lower_k < U_(k) < upper_k` for every rank of n uniform points.
#[derive(Debug, Clone, PartialEq)]
pub struct Band {
    pub(crate) n: u64,
    pub(crate) lower: Side,
    /// The upper boundary, as the lower boundary of the points `1 − U`.
    pub(crate) upper: Side,
}

/// The probability that `cutoff ≤ U_(k) ≤ levels[k − k0]` for some rank, of `n` points.
pub fn crossing_of_levels(
    n: u64,
    k0: u64,
    levels: &[f64],
    cutoff: f64,
    context: &Context,
) -> Result<Prob> {
    require!(
        levels.iter().all(|level| (0.0..=1.0).contains(level)),
        "the model gives a p-value a probability outside [0, 1]"
    );
    let side = Side::new(k0, levels.iter().map(|&level| Prob::new(level)).collect());
    if side.is_empty() {
        return Ok(Prob::ZERO);
    }
    // With a cutoff, a rank can cross where the one before it, at the same level, is hidden.
    let ranks = Ranks { n, k0, k1: k0 + levels.len() as u64 - 1 };
    side.as_boundary(n, |boundary| {
        Solver::Auto.crossing(Boundary { ranks, cutoff, ..boundary }, context)
    })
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

    /// The upper bound on a rank.
    pub(crate) fn upper_level(&self, k: u64) -> Prob {
        self.upper.level(self.n + 1 - k).complement()
    }

    /// The probability of staying inside, if it is exactly 0 or 1.
    pub(crate) fn certainty(&self) -> Option<Prob> {
        let closed = |(k, level): (u64, Prob)| !self.upper_level(k).exceeds(level);
        if self.lower.steps().chain([(1, Prob::ZERO)]).any(closed) {
            Some(Prob::ZERO)
        } else {
            (self.lower.is_empty() && self.upper.is_empty()).then_some(Prob::ONE)
        }
    }
}
