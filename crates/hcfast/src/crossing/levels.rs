//! The crossing probability of levels that are given one by one, as those of a model's power are.

use super::boundary::Boundary;
use super::side::Side;
use super::solver::Solver;
use crate::error::require;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::{Context, Result};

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
