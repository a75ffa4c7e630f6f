//! The exact tails for independent p-values: the probabilities of crossing a boundary, and of not.
//!
//! The first is quick at any n. The second takes time in proportion to `k1`, so it is computed in
//! its own right only where 1 minus the first would have too few digits.

use crate::crossing::{Boundary, CUTOFF_BANDS, Solver};
use crate::ranks::{Ranks, Sides};
use crate::{Context, Prob, Result};

/// Below this the lower tail is computed in its own right: subtraction would leave under ten digits.
pub(super) const SMALL_LOWER_TAIL: f64 = 1e-3;
/// The highest rank at which that is done, in a few seconds; a cutoff makes it twenty times dearer.
const LOWER_TAIL_RANKS: u64 = 10_000_000;
/// Within this of 1 the upper tail of a small problem comes from the lower, to stay monotone.
const NEAR_ONE: f64 = 1e-9;
/// A problem is small up to this `k1` and this n, where the lower tail takes about a millisecond.
const NEAR_ONE_RANKS: u64 = 2000;
const NEAR_ONE_N: u64 = 100_000;
/// Within this of 1 the upper tail of a large problem is 1, because the rest is rounding error.
const ROUNDS_TO_ONE: f64 = 2e-12;

/// Whether only rank 1 is searched, under a cutoff of `1/n`, which is its own `k/n`.
pub(super) fn is_first_rank_above_mean(ranks: Ranks, cutoff: f64) -> bool {
    ranks.k1 == 1 && cutoff == (ranks.n as f64).recip()
}

/// The probability of crossing in that case: no point is below the cutoff, and one is in the room
/// between it and the level. The gap gives that room even where the two round to one double.
fn first_rank_tail(boundary: Boundary) -> Prob {
    let rank = boundary.ranks.rank(1);
    let gap = (boundary.curve)(rank).gap;
    if gap >= 0.0 {
        return Prob::ZERO;
    }
    let room = (-gap / rank.above).min(1.0);
    let one_in_room = -(rank.n * (-room).ln_1p()).exp_m1();
    Prob::from_ln(rank.n * (-boundary.cutoff).ln_1p() + one_in_room.ln())
}

/// The probability of crossing. Its complement has only absolute accuracy.
pub(super) fn tail(
    boundary: Boundary,
    sides: Sides,
    solver: Solver,
    context: &Context,
) -> Result<Prob> {
    if is_first_rank_above_mean(boundary.ranks, boundary.cutoff) {
        return Ok(first_rank_tail(boundary));
    }
    let tail = solver.crossing_on(sides, boundary, context)?;
    let is_small =
        boundary.ranks.n <= NEAR_ONE_N && fits(boundary.ranks, boundary.cutoff, NEAR_ONE_RANKS);
    if tail.q < NEAR_ONE && is_small {
        return Ok(solver.noncrossing_on(sides, boundary, context)?.complement());
    }
    Ok(rounded(tail))
}

/// The probability of not crossing, with relative accuracy where [`resolves_lower_tail`].
pub(super) fn lower_tail(
    boundary: Boundary,
    sides: Sides,
    solver: Solver,
    context: &Context,
) -> Result<Prob> {
    if is_first_rank_above_mean(boundary.ranks, boundary.cutoff) {
        return Ok(first_rank_tail(boundary).complement());
    }
    let tail = solver.crossing_on(sides, boundary, context)?;
    if tail.q < SMALL_LOWER_TAIL && resolves_lower_tail(boundary.ranks, sides, boundary.cutoff) {
        return solver.noncrossing_on(sides, boundary, context);
    }
    Ok(rounded(tail).complement())
}

/// Whether a tiny probability of not crossing is computed in its own right.
pub(super) fn resolves_lower_tail(ranks: Ranks, sides: Sides, cutoff: f64) -> bool {
    match sides {
        Sides::One => fits(ranks, cutoff, LOWER_TAIL_RANKS),
        Sides::Two => ranks.n <= LOWER_TAIL_RANKS,
    }
}

/// Whether the probability of not crossing takes no longer than with `max_rank` and no cutoff.
fn fits(ranks: Ranks, cutoff: f64, max_rank: u64) -> bool {
    let bands = if cutoff > 0.0 { CUTOFF_BANDS } else { 1 };
    ranks.k1 <= max_rank / bands
}

/// A probability of crossing, taken as 1 if it differs from that only by rounding error.
pub(super) fn rounded(tail: Prob) -> Prob {
    if tail.q < ROUNDS_TO_ONE { Prob::ONE } else { tail }
}
