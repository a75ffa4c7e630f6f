//! The renewal equation of a smooth boundary and its mirror image, in O(log² n).
//!
//! With the touches of both in order of time, at levels `t_i` and counts `c_i`,
//!
//! `P(leave) = Σ Binomial(c_i; n, t_i)·q_i`, where
//! `q_i + Σ_{j>i} Binomial(c_j − c_i; n − c_i, (t_j − t_i)/(1 − t_i))·q_j = 1`.
//!
//! A path's count never falls, so the system is triangular in the count as well. Each panel of
//! counts has one polynomial for each side, and the two are solved together.
//!
//! Reference: J. Durbin (1971), Boundary-crossing probabilities for the Brownian motion and Poisson
//! processes and techniques for computing the power of the Kolmogorov–Smirnov test.

use super::kernel::{LANES, Row};
use super::panel::{Panel, Route, Rule, dot, kernel_terms};
use super::refinement::{Equation, FIT_TOLERANCE, allowed_residual, solve_in_panels};
use super::solved::Solved;
use super::touches::Touches;
use crate::crossing::boundary::Boundary;
use crate::numeric::linear::solve_linear;
use crate::numeric::log_sum::LogSum;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::{Context, Result};

/// The coefficients of both sides on a panel.
const UNKNOWNS: usize = 2 * LANES;
/// A path stays in a band `W` counts wide for `W²` counts with a chance below `1/√(2π)`. This many
/// such stretches leave under 1e-17.
const HOPELESS_STRETCHES: f64 = 45.0;

struct System<'a> {
    families: Vec<(Touches<'a>, Solved)>,
    /// The one or two families that have the counts now being solved, the lower side first.
    active: Vec<usize>,
    crossing: LogSum,
}

impl System<'_> {
    /// How a row of one family sees another family, unless no path leads there.
    fn route(&self, from: usize, to: usize) -> Option<Route> {
        if from != to {
            return Some(Route::Across);
        }
        (!self.families[from].0.are_simultaneous()).then_some(Route::Along)
    }

    /// The right side of an equation, less the terms of all that is solved at higher counts.
    fn remaining(&self, family: usize, row: Row, rule: Rule) -> f64 {
        let known = self.families.iter().enumerate().filter_map(|(other, (_, solved))| {
            self.route(family, other).map(|route| solved.sum(row, route, rule))
        });
        1.0 - known.sum::<f64>()
    }

    /// What each coefficient adds to the left side of one side's row. `rows` has the row of each
    /// active side at that count.
    fn left_side(
        &self,
        side: usize,
        rows: &[Row],
        panels: &[Panel],
        rule: Rule,
    ) -> [f64; UNKNOWNS] {
        let row = rows[side];
        let basis = panels[side].basis(row.k);
        let mut terms = [0.0; UNKNOWNS];
        for (other, (panel, terms)) in panels.iter().zip(terms.chunks_mut(LANES)).enumerate() {
            if let Some(route) = self.route(self.active[side], self.active[other]) {
                terms.copy_from_slice(&kernel_terms(row, panel, route, rule));
            }
            // At one count, the upper touch is the later.
            if other >= side {
                let factor = if other == side { 1.0 } else { row.stays_until(rows[other]) };
                terms.iter_mut().zip(basis).for_each(|(term, value)| *term += factor * value);
            }
        }
        terms
    }

    /// Whether the active sides meet, or are so close that staying between them is lost in rounding.
    /// Their distance is at its extremes at the ends and in the middle.
    fn is_surely_left(&self, first: u64, end: u64) -> bool {
        let &[lower, upper] = self.active.as_slice() else {
            return false;
        };
        let gap = |family: usize, count| self.families[family].0.probe(count, 0.0).1.point.gap;
        let widths =
            [first, first.midpoint(end - 1), end - 1].map(|at| gap(lower, at) - gap(upper, at));
        let widest = 1.0 + widths.into_iter().fold(0.0, f64::max);
        widths.iter().any(|&width| width <= 0.0)
            || HOPELESS_STRETCHES * widest * widest <= 0.5 * (end - first) as f64
    }
}

impl Equation for System<'_> {
    fn solve_ranks(&mut self, first: u64, end: u64) {
        for count in (first..end).rev() {
            let mut upper: Option<(Row, f64)> = None;
            for &family in self.active.iter().rev() {
                let (rank, probe) = self.families[family].0.probe(count, 0.0);
                let row = Row::new(rank, probe.point);
                let same_count =
                    upper.map_or(0.0, |(later, escape)| row.stays_until(later) * escape);
                let escape =
                    (self.remaining(family, row, Rule::Usual) - same_count).clamp(0.0, 1.0);
                self.crossing.add(probe.ln_weight, escape);
                self.families[family].1.add_rank(row, escape, first);
                upper = Some((row, escape));
            }
        }
    }

    fn try_panel(&mut self, first: u64, end: u64, ln_peak: f64) -> bool {
        let fit = |&family: &usize| {
            let probe = |offset| self.families[family].0.probe(first, offset);
            Panel::fit(probe, first, end, ln_peak, FIT_TOLERANCE)
        };
        let Some(mut panels) = self.active.iter().map(fit).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let (rows, checks): (Vec<_>, Vec<_>) = panels.iter().map(Panel::rows).unzip();

        // The coefficients of a side that is absent come out as 0.
        let mut matrix = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
        let mut right = [0.0; UNKNOWNS];
        for node in 0..LANES {
            let rows = [rows[0][node], rows[rows.len() - 1][node]];
            for (side, &family) in self.active.iter().enumerate() {
                matrix[side * LANES + node] = self.left_side(side, &rows, &panels, Rule::Usual);
                right[side * LANES + node] = self.remaining(family, rows[side], Rule::Usual);
            }
        }
        let escapes = solve_linear(matrix, right);
        for (panel, &escape) in panels.iter_mut().zip(escapes.as_chunks().0) {
            panel.set_escape(escape);
        }

        // NaN must fail the test.
        let accurate = self.active.iter().enumerate().all(|(side, &family)| {
            let left = dot(&self.left_side(side, &checks, &panels, Rule::Fine), &escapes);
            let residual = (left - self.remaining(family, checks[side], Rule::Fine)).abs();
            residual * panels[side].share(ln_peak) <= allowed_residual(ln_peak, 0.0)
        });
        if accurate {
            for (&family, panel) in self.active.iter().zip(panels) {
                self.families[family].1.add_panel(panel, &mut self.crossing);
            }
        }
        accurate
    }
}

/// The probability that some order statistic crosses a smooth boundary or its mirror image.
/// `narrowed` are the ranks that matter, and the largest weight is about `exp(ln_peak)`.
pub(in crate::crossing) fn two_sided_collocation(
    boundary: &Boundary,
    narrowed: Ranks,
    ln_peak: f64,
    context: &Context,
) -> Result<Prob> {
    let all = Touches::of(boundary, narrowed, ln_peak);
    let mut edges: Vec<u64> =
        all.iter().flat_map(|one| [one.counts.start, one.counts.end]).collect();
    edges.sort_unstable();
    edges.dedup();
    let families = all.iter().map(|touches| (touches.clone(), Solved::default())).collect();
    let mut system = System { families, active: Vec::new(), crossing: LogSum::EMPTY };
    for pair in edges.windows(2).rev() {
        let (first, end) = (pair[0], pair[1]);
        system.active = (0..all.len()).filter(|&i| all[i].counts.contains(&first)).collect();
        if system.is_surely_left(first, end) {
            return Ok(Prob::ONE);
        }
        if !system.active.is_empty() {
            solve_in_panels(&mut system, first, end, ln_peak, context)?;
        }
    }
    Ok(Prob::from_ln(system.crossing.ln()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::naive::{TOLERANCE, deviance_curve};
    use crate::crossing::{Band, Solver};
    use crate::testing::{assert_ln_close, cases, serial};

    proptest! {
        #![proptest_config(cases(12))]

        #[test]
        fn matches_the_multiscale_solver(
            n in 50_u64..6000,
            k0 in 1_u64..20,
            searched in 0.4..1.3_f64,
            score in 1.0..6.0,
        ) {
            let curve = deviance_curve(score);
            let k1 = ((searched * n as f64) as u64).min(n);
            let boundary = Boundary::smooth(Ranks { n, k0, k1 }, &curve, 0.0);
            let (narrowed, ln_peak) = boundary.narrowed(&serial()).unwrap();
            let found = two_sided_collocation(&boundary, narrowed.ranks, ln_peak, &serial());
            let band = Band::symmetric(&boundary, &serial()).unwrap();
            let expected = Solver::Multiscale.band_crossing(&band, &serial()).unwrap();
            assert_ln_close(found.unwrap().ln(), expected.ln(), TOLERANCE);
        }
    }
}
