//! The renewal equation by back-substitution: an O(n²) recursion of the kind given by Eiger, Nadler
//! and Spiegelman (2013), in a form whose errors do not grow.

use super::kernel::{LANES, Nodes, Row, ln_rest};
use super::panel::{Panel, known_sum};
use crate::crossing::boundary::Boundary;
use crate::numeric::log_sum::LogSum;
use crate::probability::Prob;
use crate::simd::{Pack, vectorised};
use crate::{Context, Result, memory};

/// Ranks solved between looks for an interrupt: a tenth of a second at the solver's limit.
const CHECK_EVERY: u64 = 8 * LANES as u64;

/// The equations solved so far, from the last rank down.
pub(super) struct Progress<'a> {
    pub(super) boundary: &'a Boundary<'a>,
    pub(super) last: Row,
    /// Those kept at every rank.
    exact: Vec<Nodes>,
    /// Those kept as polynomials.
    pub(super) panels: Vec<Panel>,
    pub(super) crossing: LogSum,
}

vectorised! {
    fn exact_sum[simd](row: Row, exact: &'a [Nodes]) -> f64 {
        let mut sums = Pack::splat(simd, 0.0);
        for nodes in exact {
            sums = sums + row.terms(simd, nodes);
        }
        sums.sum()
    }
}

impl<'a> Progress<'a> {
    pub(super) fn new(boundary: &'a Boundary<'a>) -> Self {
        let k = boundary.ranks.k1;
        let mut crossing = LogSum::EMPTY;
        let probe = boundary.probe(k);
        crossing.add(probe.ln_weight, 1.0);
        let last = Row { k, gap: probe.point.gap, ln_rest: 0.0 };
        Self { boundary, last, exact: Vec::new(), panels: Vec::new(), crossing }
    }

    /// The right side of an equation, less the terms of all that is solved.
    pub(super) fn remaining(&self, row: Row, finely: bool) -> f64 {
        let smooth =
            if self.panels.is_empty() { 0.0 } else { known_sum(row, &self.panels, finely) };
        row.right_side(self.last, self.boundary.ranks.n) - exact_sum(row, &self.exact) - smooth
    }

    /// Solves the equation of every rank in `first..end`.
    pub(super) fn solve_ranks(&mut self, first: u64, mut end: u64) {
        while end > first {
            let start = first.max(end.saturating_sub(LANES as u64));
            let zeros = [0.0; LANES];
            // A factor of 0 keeps a lane out of every sum until its own equation is solved.
            let offsets = std::array::from_fn(|i| i as f64);
            self.exact.push(Nodes {
                first: start,
                offsets,
                gaps: zeros,
                ln_rests: zeros,
                factors: zeros,
            });
            for k in (start..end).rev() {
                let probe = self.boundary.probe(k);
                let row = Row {
                    k,
                    gap: probe.point.gap,
                    ln_rest: ln_rest(self.boundary.ranks.rank(k), probe.point),
                };
                let escape = self.remaining(row, false).clamp(0.0, 1.0);
                self.crossing.add(probe.ln_weight, escape);
                let lane = (k - start) as usize;
                let count = self.exact.len();
                let nodes = &mut self.exact[count - 1];
                nodes.gaps[lane] = row.gap;
                nodes.ln_rests[lane] = row.ln_rest;
                nodes.factors[lane] = escape;
            }
            end = start;
        }
    }
}

/// The probability that some order statistic is at or below the boundary.
pub(in crate::crossing) fn eiger(boundary: &Boundary, context: &Context) -> Result<Prob> {
    let mut progress = Progress::new(boundary);
    memory::reserve(&mut progress.exact, (boundary.ranks.count() as usize).div_ceil(LANES))?;
    let first = boundary.ranks.k0;
    let mut end = boundary.ranks.k1;
    while end > first {
        context.check()?;
        let start = first.max(end.saturating_sub(CHECK_EVERY));
        progress.solve_ranks(start, end);
        end = start;
    }
    Ok(Prob::from_ln(progress.crossing.ln()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::naive::{
        self, Bounds, TOLERANCE, all_ranks, any_levels, any_ranks, deviance_curve, levels_of, line,
    };
    use crate::testing::{assert_ln_close, cases, serial};

    #[test]
    fn a_long_line_is_crossed_as_often_as_its_slope() {
        for ln_slope in [-0.001, -3.0, -2000.0] {
            let curve = line(ln_slope);
            let boundary = Boundary::smooth(all_ranks(1000), &curve, 0.0);
            assert_ln_close(eiger(&boundary, &serial()).unwrap().ln(), ln_slope, TOLERANCE);
        }
    }

    proptest! {
        #![proptest_config(cases(60))]

        #[test]
        fn ragged_levels_match_the_naive_recursion(levels in any_levels(120)) {
            let band = Bounds::one_sided(levels.clone()).band();
            let found = band.lower.as_boundary(band.n, |boundary| eiger(&boundary, &serial()));
            assert_ln_close(found.unwrap().ln(), naive::ln_crossing(&levels), TOLERANCE);
        }

        #[test]
        fn smooth_curves_match_the_naive_recursion(ranks in any_ranks(150), score in 0.1..30.0) {
            let curve = deviance_curve(score);
            let boundary = Boundary::smooth(ranks, &curve, 0.0);
            let found = eiger(&boundary, &serial()).unwrap();
            assert_ln_close(found.ln(), naive::ln_crossing(&levels_of(&boundary)), TOLERANCE);
        }
    }
}
