//! The crossing probability of levels that are given one by one, as those of a model's power are.

use super::boundary::Boundary;
use super::side::Side;
use super::solver::Solver;
use crate::error::require;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::{Context, Result};

/// The probability that `cutoff ≤ U_(k) ≤ exp(ln_levels[k − k0])` for some rank, of `n` points.
///
/// The levels come as logarithms, which keep their digits near 1 as well as near 0.
pub fn crossing_of_levels(
    n: u64,
    k0: u64,
    ln_levels: &[f64],
    cutoff: f64,
    context: &Context,
) -> Result<Prob> {
    require!(
        ln_levels.iter().all(|&ln_level| ln_level <= 0.0),
        "the model gives a p-value a probability outside [0, 1]"
    );
    let side =
        Side::new(k0, context.tabulate(ln_levels.len(), |index| Prob::from_ln(ln_levels[index]))?);
    if side.is_empty() {
        return Ok(Prob::ZERO);
    }
    // With a cutoff, a rank can cross where the one before it, at the same level, is hidden.
    let ranks = Ranks { n, k0, k1: k0 + ln_levels.len() as u64 - 1 };
    side.as_boundary(n, |boundary| {
        Solver::Auto.crossing(Boundary { ranks, cutoff, ..boundary }, context)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::naive::{TOLERANCE, any_levels, staying_with_cutoff};
    use crate::testing::{assert_ln_close, cases, serial};

    #[test]
    fn a_repeated_level_counts_where_the_rank_before_is_hidden() {
        let ln_levels = [0.4_f64.ln(); 5];
        let found = crossing_of_levels(5, 1, &ln_levels, 0.1, &serial()).unwrap();
        // It is crossed unless no point at all falls in [0.1, 0.4].
        assert_ln_close(found.ln(), (1.0 - 0.7_f64.powi(5)).ln(), TOLERANCE);
    }

    proptest! {
        #![proptest_config(cases(40))]

        #[test]
        fn matches_the_naive_mixture(levels in any_levels(15), share in 0.0..0.9) {
            // A cutoff can raise the probability to the n-th power of a level.
            prop_assume!(levels[levels.len() - 1] > 1e-5);
            let cutoff = share * levels[levels.len() - 1];
            let ln_levels: Vec<f64> = levels.iter().map(|level| level.ln()).collect();
            let found = crossing_of_levels(levels.len() as u64, 1, &ln_levels, cutoff, &serial());
            let expected = (1_u8 - staying_with_cutoff(&levels, cutoff)).ln().to_f64();
            assert_ln_close(found.unwrap().ln(), expected, TOLERANCE);
        }
    }
}
