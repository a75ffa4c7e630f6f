//! The search for values that are already in order.

use super::branch_and_bound::{Maximum, Search};
use super::scale::Scale;
use crate::ranks::Ranks;
use crate::statistic::Statistic;

/// The largest term over `ranks`, from the values of those ranks in order of their p-values.
pub fn maximum_of_sorted(
    statistic: &dyn Statistic,
    ranks: Ranks,
    scale: Scale,
    values: &[f64],
) -> Maximum {
    let key_of = scale.keyer();
    let cutoff = scale.key_at(statistic.cutoff(ranks.n));
    let first = ranks.k0 + values.partition_point(|&value| key_of(value) < cutoff) as u64;
    let mut search =
        Search { statistic, scale, n: ranks.n, first, last: ranks.k1, best: Maximum::NONE };
    search.ordered(ranks.k0 - 1, values.len() as u64, |i| key_of(values[i]));
    search.best
}
