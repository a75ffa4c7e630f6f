//! The probability of leaving a band, as a sum of the masses that leave it.

use super::halves::{Half, Halves};
use super::propagate::{Block, Propagator, Stairs};
use crate::crossing::band::Band;
use crate::crossing::table;
use crate::crossing::window::{Truncation, Window};
use crate::probability::Prob;
use crate::special::saddle::{ln_poisson, remainder};
use crate::{Context, Result};

/// Jumps are truncated at the depth `BASE_DEPTH + rarity + DEPTH_GROWTH·ln n`.
///
/// Each block loses a path with probability below `exp(−depth)/20`, since Doob's and Bennett's
/// bounds have about that factor to spare. The answer is at least `exp(−rarity)`, so the base
/// allows a relative error of 1e-14.
const BASE_DEPTH: f64 = 29.0;
/// A path meets about √n blocks near the band's edges. A growth of 1/2 would cancel that factor.
/// This one takes less time and leaves `n^0.1`, under 7 at the solver's limit.
const DEPTH_GROWTH: f64 = 0.4;

/// The chance of leaving within a half, and the Poisson masses that stay to its end.
fn leave(half: &Half, n: f64, truncation: Truncation, context: &Context) -> Result<(f64, Window)> {
    let scaled = |stairs: Stairs| table(stairs.times.iter().map(|time| n * time), context);
    let floor_times = scaled(half.floors())?;
    let ceiling_times = scaled(half.ceilings())?;
    let floors = Stairs { times: &floor_times, ..half.floors() };
    let ceilings = Stairs { times: &ceiling_times, ..half.ceilings() };
    let ln_whole = -remainder(n);
    let mut total = 0.0;
    // A mass counts by the chance that the rest of [0, 1] brings the count to n.
    let absorb = |time: f64, count: i64, masses: &[f64], ln_factor: f64| {
        let needed = n - count as f64;
        let mean = n - time;
        let mut ratio = 1.0;
        let mut left = needed;
        let mut sum = 0.0;
        let inverse = mean.recip();
        for mass in masses {
            sum += mass * ratio;
            ratio *= left * inverse;
            left -= 1.0;
        }
        total += sum * (ln_poisson(needed, mean) - ln_whole + ln_factor).exp();
    };
    let block = Block { start: 0.0, end: n * half.end, floors, ceilings };
    let state =
        Propagator::new(truncation, n as i64, absorb, context).run(block, Window::origin()?)?;
    Ok((total, state))
}

/// The probability that some order statistic leaves the band, known to be at least
/// `exp(−rarity)`. Rounding leaves an absolute error near 1e-28, so the rarity must be under 35.
pub(in crate::crossing) fn band_crossing(
    band: &Band,
    rarity: f64,
    context: &Context,
) -> Result<Prob> {
    let n = band.n as f64;
    let truncation = Truncation::at_unit_rate(BASE_DEPTH + rarity + DEPTH_GROWTH * n.ln());
    let ((early, before), second) = Halves::new(band, context)?
        .solve(context, |_, half| leave(half, n, truncation, context))?;
    let Some((late, after)) = second else {
        return Ok(Prob::new(early));
    };
    // Paths that leave in both halves have been counted twice.
    let free = Window::poisson(0.5 * n, truncation)?;
    let both = free.counts().map(|count| {
        let rest = band.n as i64 - count;
        (free.at(count) - before.at(count)) * (free.at(rest) - after.at(rest))
    });
    Ok(Prob::new(early + late - both.sum::<f64>() * remainder(n).exp()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::naive::{Bounds, TOLERANCE, any_bounds};
    use crate::testing::{assert_ln_close, cases, serial};

    fn check(bounds: &Bounds) {
        let expected = bounds.ln_leaving();
        let found = band_crossing(&bounds.band(), -expected, &serial()).unwrap();
        assert_ln_close(found.ln(), expected, TOLERANCE);
    }

    #[test]
    fn long_bands_match_the_naive_recursion() {
        for distance in [0.03, 0.08, 0.2] {
            check(&Bounds::kolmogorov(300, distance));
        }
    }

    #[test]
    fn a_band_may_have_all_its_bounds_in_one_half() {
        check(&Bounds { lower: vec![0.01, 0.1, 0.1], upper: vec![0.4, 1.0, 1.0] });
        check(&Bounds { lower: vec![0.0, 0.0, 0.6], upper: vec![0.9, 0.9, 0.99] });
    }

    proptest! {
        #![proptest_config(cases(80))]

        #[test]
        fn ragged_bands_match_the_naive_recursion(bounds in any_bounds(50)) {
            check(&bounds);
        }
    }
}
