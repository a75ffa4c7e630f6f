//! Upper bounds on terms that take no logarithm or root, for [`super::Statistic::may_reach`].

use crate::probability::{Prob, Rank};

/// Some hundreds of rounding errors, which is more than the relative error of any term.
const MARGIN: f64 = 1e-13;

/// The gap `k − n·p`, rounded up by more than any term's error.
#[inline]
pub(super) fn generous_gap(rank: Rank, p: Prob) -> f64 {
    rank.k * (1.0 + MARGIN) - rank.n * p.p
}

/// Whether twice the binomial deviance may reach `square > 0` with a positive gap. It is at most
/// `gap²` over the least variance between `p` and `k/n`.
#[inline]
pub(super) fn deviance_may_reach(rank: Rank, p: Prob, square: f64) -> bool {
    let gap = generous_gap(rank, p);
    let scaled = gap * gap.abs() * rank.n;
    let below =
        scaled < square * (rank.n * rank.n * p.p * p.q) && scaled < square * rank.k * rank.above;
    !below && gap > 0.0
}
