//! The renewal equation of a smooth boundary, in O(log² n).
//!
//! The ranks are cut into panels that double in length away from both ends. On each, `q` is a
//! polynomial that satisfies the equation at twelve ranks. The residual at a thirteenth, summed by
//! a finer rule, estimates the error; a panel that fails is halved, down to single ranks if need be.

use super::eiger::Progress;
use super::kernel::LANES;
use super::panel::{Panel, own_terms};
use crate::crossing::boundary::Boundary;
use crate::numeric::linear::solve_linear;
use crate::numeric::quadrature::integer_rule;
use crate::probability::{Prob, Rank};
use crate::{Context, Error, Result};

/// Shorter runs are solved at every rank, which costs no more.
const SHORTEST_PANEL: u64 = 2 * LANES as u64;
/// The relative size of the last terms of the boundary's series: a hundred roundings.
const FIT_TOLERANCE: f64 = 2e-14;
/// The largest residual accepted. It bounds the relative error of the answer, and overstates it
/// about a hundredfold, because the residual changes sign at every collocation rank.
const RESIDUAL_TOLERANCE: f64 = 1e-10;
/// Rounding leaves this residual for each unit of the log probability.
const ROUNDING: f64 = 2e-14;
/// Twenty times the panels that n = 1e12 needs: past this the boundary is not smooth.
const MAX_PANELS: usize = 1500;

/// The panels of `first..end`, ascending.
fn layout(first: u64, end: u64) -> Vec<(u64, u64)> {
    let mut lower = Vec::new();
    let mut upper = Vec::new();
    let mut low = first;
    let mut high = end;
    while high > low {
        let length = (low - first).max(SHORTEST_PANEL);
        if high - low <= length {
            lower.push((low, high));
            break;
        }
        let length = length.min((high - low) / 2);
        lower.push((low, low + length));
        upper.push((high - length, high));
        (low, high) = (low + length, high - length);
        // A single rank that is left in the middle joins the panel below it.
        if high - low == 1 {
            lower.pop();
            lower.push((low - length, high));
            break;
        }
    }
    lower.extend(upper.into_iter().rev());
    lower
}

/// Solves a panel and adds it to `progress`, unless it fails a check. Returns whether it passed.
fn try_panel(progress: &mut Progress, first: u64, end: u64, ln_peak: f64) -> bool {
    // The noise of the gap, in standard deviations of the count.
    let Rank { k, above, n } = progress.boundary.ranks.rank(first.midpoint(end));
    let noise = progress.boundary.noise * (k * n / above).sqrt() * (1.0 + (n / k).ln());
    let Some(mut panel) = Panel::fit(progress.boundary, first, end, ln_peak, FIT_TOLERANCE + noise)
    else {
        return false;
    };
    // The Gauss nodes make the residual nearly orthogonal to anything smooth.
    let offsets = integer_rule(end - first).nodes.map(f64::round);
    let rows = panel.rows(&offsets);
    let matrix = rows.map(|row| own_terms(row, &panel, false));
    let escape = solve_linear(matrix, rows.map(|row| progress.remaining(row, false)));

    let between_nodes = offsets[LANES / 2].midpoint(offsets[LANES / 2 - 1]).round();
    let check = panel.rows(&[between_nodes; LANES])[0];
    let left: f64 = own_terms(check, &panel, true).iter().zip(escape).map(|(a, b)| a * b).sum();
    let residual = (left - progress.remaining(check, true)).abs();
    let (ln_weights, factors) = panel.set_escape(escape);
    let ln_top = ln_weights.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let share = ((end - first) as f64 * (ln_top - ln_peak).exp()).min(1.0);
    // A residual matters in proportion to the panel's share of the sum. NaN must fail the test.
    let allowed = RESIDUAL_TOLERANCE + (ROUNDING + noise) * ln_peak.abs();
    let accurate = residual * share <= allowed;
    if accurate {
        for (ln_weight, factor) in ln_weights.into_iter().zip(factors) {
            progress.crossing.add(ln_weight, factor);
        }
        progress.panels.push(panel);
    }
    accurate
}

/// The probability that some order statistic is at or below a smooth boundary, whose largest
/// weight is about `exp(ln_peak)`.
pub(in crate::crossing) fn collocation(
    boundary: &Boundary,
    ln_peak: f64,
    context: &Context,
) -> Result<Prob> {
    let mut progress = Progress::new(boundary);
    let mut pending = layout(boundary.ranks.k0, boundary.ranks.k1);
    for _ in 0..MAX_PANELS {
        context.check()?;
        let Some((first, end)) = pending.pop() else {
            return Ok(Prob::from_ln(progress.crossing.ln()));
        };
        if end - first <= SHORTEST_PANEL {
            progress.solve_ranks(first, end);
        } else if !try_panel(&mut progress, first, end, ln_peak) {
            let middle = first.midpoint(end);
            pending.extend([(first, middle), (middle, end)]);
        }
    }
    Err(Error::Inaccurate(
        "collocation could not resolve this boundary; method='multiscale' serves any boundary"
            .into(),
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::multiscale;
    use crate::crossing::naive::{self, TOLERANCE, all_ranks, deviance_curve, levels_of, line};
    use crate::ranks::Ranks;
    use crate::testing::{assert_ln_close, cases, serial};

    fn solve(boundary: Boundary) -> f64 {
        let (narrowed, ln_peak) = boundary.narrowed(&serial()).unwrap();
        collocation(&narrowed, ln_peak, &serial()).unwrap().ln()
    }

    #[test]
    fn a_line_is_crossed_as_often_as_its_slope_at_any_n() {
        for n in [1000, 1_000_000, 1_000_000_000_000] {
            // The nearer the slope is to 1, the more ranks matter.
            for ln_slope in [-1e-5, -0.01, -0.3] {
                let curve = line(ln_slope);
                assert_ln_close(
                    solve(Boundary::smooth(all_ranks(n), &curve, 0.0)),
                    ln_slope,
                    TOLERANCE,
                );
            }
        }
    }

    #[test]
    fn many_panels_match_the_multiscale_solver() {
        for score in [1.0, 3.5, 20.0] {
            let curve = deviance_curve(score);
            let boundary = Boundary::smooth(Ranks { n: 60_000, k0: 3, k1: 30_000 }, &curve, 0.0);
            let expected = multiscale::crossing(&boundary, &serial()).unwrap();
            assert_ln_close(solve(boundary), expected.ln(), TOLERANCE);
        }
    }

    proptest! {
        #![proptest_config(cases(5))]

        #[test]
        fn matches_the_naive_recursion(
            n in 300_u64..700,
            k0 in 1_u64..30,
            unsearched in 0_u64..100,
            score in 0.5..15.0,
        ) {
            let curve = deviance_curve(score);
            let boundary = Boundary::smooth(Ranks { n, k0, k1: n - unsearched }, &curve, 0.0);
            assert_ln_close(solve(boundary), naive::ln_crossing(&levels_of(&boundary)), TOLERANCE);
        }
    }

    #[test]
    fn the_panels_cover_each_rank_once() {
        for count in (0..500).chain([1_000_000_000_000]) {
            let mut next = 7;
            for (first, end) in layout(7, 7 + count) {
                assert!(first == next && end > first, "{count}");
                next = end;
            }
            assert_eq!(next, 7 + count);
        }
    }
}
