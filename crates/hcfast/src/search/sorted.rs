//! The search for values that are already in order.

use super::branch_and_bound::{Maximum, Search};
use super::scale::Scale;
use crate::ranks::Ranks;
use crate::statistic::Statistic;
use crate::{Context, Result};

/// The largest term over `ranks`, from the values of those ranks in order of their p-values.
pub fn maximum_of_sorted(
    statistic: &dyn Statistic,
    ranks: Ranks,
    scale: Scale,
    values: &[f64],
) -> Maximum {
    let key_of = scale.keyer();
    let mut search = new_search(statistic, ranks, scale, values);
    search.ordered(ranks.k0 - 1, values.len() as u64, |i| key_of(values[i]));
    search.best
}

/// The same for values so many that the search must hear an interrupt.
pub fn maximum_of_many_sorted(
    statistic: &dyn Statistic,
    ranks: Ranks,
    scale: Scale,
    values: &[f64],
    context: &Context,
) -> Result<Maximum> {
    let key_of = scale.keyer();
    let mut search = new_search(statistic, ranks, scale, values);
    search.ordered_in_blocks(ranks.k0 - 1, values.len() as u64, |i| key_of(values[i]), context)?;
    Ok(search.best)
}

/// A search of the ranks whose p-values are not below the statistic's cutoff.
fn new_search<'a>(
    statistic: &'a dyn Statistic,
    ranks: Ranks,
    scale: Scale,
    values: &[f64],
) -> Search<'a> {
    let key_of = scale.keyer();
    let cutoff = scale.key_at(statistic.cutoff(ranks.n));
    let first = ranks.k0 + values.partition_point(|&value| key_of(value) < cutoff) as u64;
    Search { statistic, scale, n: ranks.n, first, last: ranks.k1, best: Maximum::NONE }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::search::naive::{self, any_case};
    use crate::testing::{cases, serial};

    proptest! {
        #![proptest_config(cases(20))]

        #[test]
        fn several_blocks_match_a_scan(case in any_case(17_000..30_000)) {
            let values = case.values();
            let recipe = case.recipe();
            let ranks = recipe.ranks(case.length).unwrap();
            let searched = &naive::sorted(&values, case.scale)[ranks.k0 as usize - 1..];
            let found = maximum_of_many_sorted(&*recipe.statistic, ranks, case.scale, searched, &serial());
            assert_eq!(found, Ok(naive::maximum(&recipe, &values)));
        }
    }

    proptest! {
        #![proptest_config(cases(1000))]

        #[test]
        fn matches_a_scan(case in any_case(1..1500)) {
            let values = case.values();
            let recipe = case.recipe();
            let ranks = recipe.ranks(case.length).unwrap();
            let searched = &naive::sorted(&values, case.scale)[ranks.k0 as usize - 1..];
            let found = maximum_of_sorted(&*recipe.statistic, ranks, case.scale, searched);
            assert_eq!(found, naive::maximum(&recipe, &values));
        }
    }
}
