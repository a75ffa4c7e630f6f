//! Draws by sorting uniform values, and checks that a sampler's draws have the right law.

use std::sync::Arc;

use crate::crossing::Solver;
use crate::null::distribution::Null;
use crate::null::method::Method;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::search::naive::scan;
use crate::statistic::{Score, Statistic};
use crate::testing::{serial, uniforms};

/// Draws in one check, which then sees an error of about 0.02 in the middle of a distribution
/// function, and of 0.004 at its 1% point.
pub(super) const DRAWS: u64 = 20_000;
/// A right sampler fails one comparison in 150,000, and the tests make some hundreds.
const STANDARD_ERRORS: f64 = 4.5;
const TAILS: [f64; 5] = [0.9, 0.5, 0.2, 0.05, 0.01];

fn share_reaching(draws: &[f64], threshold: f64) -> f64 {
    draws.iter().filter(|&&draw| draw >= threshold).count() as f64 / draws.len() as f64
}

fn quantiles(draws: &[f64]) -> [f64; TAILS.len()] {
    let mut sorted = draws.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    TAILS.map(|tail| sorted[(tail * sorted.len() as f64) as usize])
}

/// Asserts that the draws reach some quantiles as often as the exact law says.
pub(super) fn assert_exact_law(statistic: &Arc<dyn Statistic>, ranks: Ranks, draws: &[f64]) {
    let null = Null::new(statistic.clone(), ranks, Method::Exact(Solver::Auto)).unwrap();
    // A quarter of the draws place the thresholds, and the others are counted.
    let (pilots, draws) = draws.split_at(draws.len() / 4);
    for threshold in quantiles(pilots) {
        let exact = null.tail(Score::new(threshold), &serial()).unwrap();
        let error = (exact.p * exact.q / draws.len() as f64).sqrt();
        let share = share_reaching(draws, threshold);
        assert!(
            (share - exact.p).abs() <= STANDARD_ERRORS * error,
            "{ranks:?}: {share} for {}",
            exact.p
        );
    }
}

/// Asserts that the draws reach each threshold as often as the statistics of sorted uniforms do.
pub(super) fn assert_naive_law(statistic: &dyn Statistic, ranks: Ranks, draws: &[f64]) {
    let mut source = uniforms(5);
    let mut draw = |_| {
        let mut levels: Vec<Prob> = source.by_ref().take(ranks.n as usize).map(Prob::new).collect();
        levels.sort_by(|a, b| a.p.total_cmp(&b.p));
        scan(statistic, ranks, &levels).score.value
    };
    let naive: Vec<f64> = (0..draws.len()).map(&mut draw).collect();
    for threshold in quantiles(&naive) {
        let expected = share_reaching(&naive, threshold);
        let error = (2.0 * expected * (1.0 - expected) / draws.len() as f64).sqrt();
        let share = share_reaching(draws, threshold);
        assert!(
            (share - expected).abs() <= STANDARD_ERRORS * error,
            "{ranks:?}: {share} for {expected}"
        );
    }
}
