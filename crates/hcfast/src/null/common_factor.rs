//! Normal scores with one common correlation ρ.
//!
//! Given the shared factor `W = w`, the scores `√ρ·w + √(1 − ρ)·ε` are independent, and their
//! p-values have a distribution function `G_w`. So the tail is the integral over `w` of the
//! probability that uniform points cross `G_w` of the boundary.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

use crate::crossing::{Boundary, Solver};
use crate::error::require;
use crate::numeric::chebyshev::{Chebyshev, evaluate, tail};
use crate::numeric::log_sum::{LogSum, ln_add, ln_sub};
use crate::probability::{Point, Prob, Rank, TINY};
use crate::special::normal;
use crate::{Context, Error, Result};

const TERMS: usize = 20;
static BASIS: LazyLock<Chebyshev<TERMS>> = LazyLock::new(Chebyshev::new);
/// The estimated error allowed in one piece of the integral, relative to the whole.
const TOLERANCE: f64 = 1e-10;
/// What rounding adds to that for each unit of the log tail.
const ROUNDING: f64 = 1e-13;
/// The integral stops where the density of the factor is this far below its largest value, in logs.
const DEPTH: f64 = 32.0;
/// A generous bound on the relative error of a level that has been to a normal score and back.
const LEVEL_NOISE: f64 = 3e-14;
/// At n = 1e12 the integrand is nearly a step, which takes about sixty pieces.
const MAX_PIECES: usize = 1000;

/// The correlation of every pair of scores, and how their p-values are formed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CommonFactor {
    correlation: f64,
    two_sided: bool,
}

/// A range of the factor, with the log integrand at its ends.
struct Piece {
    ends: [(f64, f64); 2],
    ln_integral: f64,
    ln_error: f64,
}

impl CommonFactor {
    /// For a correlation in [0, 1].
    pub fn new(correlation: f64, two_sided: bool) -> Result<Self> {
        require!(
            (0.0..=1.0).contains(&correlation),
            "correlation={correlation} must lie in [0, 1]"
        );
        Ok(Self { correlation, two_sided })
    }

    /// `G_w(level)`.
    fn given(self, w: f64, level: Prob) -> Prob {
        let (shift, spread) = (self.correlation.sqrt() * w, (1.0 - self.correlation).sqrt());
        if !self.two_sided {
            return normal::tail((normal::inverse_tail(level) - shift) / spread);
        }
        let half = if level.p < TINY {
            Prob::from_ln(level.ln() - LN_2)
        } else {
            Prob::new(0.5 * level.p)
        };
        let score = normal::inverse_tail(half).max(0.0);
        let (near, far) = (
            normal::tail((score - shift.abs()) / spread),
            normal::tail((score + shift.abs()) / spread),
        );
        if near.p < TINY {
            return Prob::from_ln(ln_add(near.ln(), far.ln()));
        }
        Prob::from_both(near.p + far.p, (near.q - far.p).max(0.0))
    }

    /// The probability that the p-values cross a boundary.
    pub(super) fn crossing(
        self,
        boundary: Boundary,
        solver: Solver,
        context: &Context,
    ) -> Result<Prob> {
        let Some(boundary) = boundary.reachable() else {
            return Ok(Prob::ZERO);
        };
        if self.correlation == 1.0 {
            let last = (boundary.curve)(boundary.ranks.rank(boundary.ranks.k1)).level;
            return Ok(Prob::from_ln(ln_sub(last.ln(), boundary.cutoff.ln())));
        }
        let ln_integrand = |w: f64| {
            let curve = |rank: Rank| Point::new(rank, self.given(w, (boundary.curve)(rank).level));
            let cutoff = self.given(w, Prob::new(boundary.cutoff)).p;
            let noise = LEVEL_NOISE / (1.0 - self.correlation).sqrt();
            let given =
                solver.crossing(Boundary { curve: &curve, cutoff, noise, ..boundary }, context)?;
            Ok(given.ln() + normal::ln_density(w) + if self.two_sided { LN_2 } else { 0.0 })
        };
        let seconds = 1e-6 * TERMS as f64 * boundary.ranks.count() as f64;
        let ln_total = integrate(!self.two_sided, |points| {
            context.map(points.len(), seconds, |i| ln_integrand(points[i]))
        })?;
        Ok(Prob::from_ln(ln_total))
    }
}

/// The log integral, from 0 or from −∞, of a function that is at most twice the normal density.
/// `ln_values` gives its logarithm at some points.
fn integrate(both_ways: bool, ln_values: impl Fn(&[f64]) -> Result<Vec<f64>>) -> Result<f64> {
    let at = |w: f64| ln_values(&[w]).map(|values| (w, values[0]));
    let mut edges = vec![at(0.0)?];
    for direction in [1.0, -1.0].into_iter().take(1 + usize::from(both_ways)) {
        let mut reach = 0.0_f64;
        while normal::ln_density(reach)
            > edges.iter().fold(f64::MIN, |peak, edge| edge.1.max(peak)) - DEPTH
        {
            reach += (0.3 * reach).max(2.0);
            edges.push(at(direction * reach)?);
        }
    }
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));

    // The ends take part in the error, because a step may hide between them and the outer nodes.
    let fit = |ends: [(f64, f64); 2]| {
        let (middle, half) = (ends[0].0.midpoint(ends[1].0), 0.5 * (ends[1].0 - ends[0].0));
        let values = ln_values(&BASIS.points.map(|x| middle + half * x))?;
        let top =
            values.iter().fold(ends[0].1.max(ends[1].1).max(f64::MIN), |top, value| value.max(top));
        let series = BASIS.fit(&std::array::from_fn(|i| (values[i] - top).exp()));
        let mean: f64 = (0..TERMS).step_by(2).map(|j| series[j] / (1.0 - (j * j) as f64)).sum();
        let misses = evaluate(&series, &[-1.0, 1.0])
            .into_iter()
            .zip(ends)
            .map(|(fitted, end)| (fitted - (end.1 - top).exp()).abs());
        let error = tail(&series) + misses.sum::<f64>() / TERMS as f64;
        Ok(Piece {
            ends,
            ln_integral: top + (2.0 * half * mean.max(0.0)).ln(),
            ln_error: top + (half * error).ln(),
        })
    };
    let mut pieces =
        edges.windows(2).map(|pair| fit([pair[0], pair[1]])).collect::<Result<Vec<_>>>()?;
    while pieces.len() < MAX_PIECES {
        let mut total = LogSum::EMPTY;
        pieces.iter().for_each(|piece| total.add(piece.ln_integral, 1.0));
        let allowed =
            total.ln().max(f64::MIN) + (TOLERANCE - ROUNDING * total.ln().max(f64::MIN)).ln();
        pieces.sort_by(|a, b| a.ln_error.total_cmp(&b.ln_error));
        let Some(Piece { ends: [low, high], .. }) = pieces.pop_if(|worst| worst.ln_error > allowed)
        else {
            return Ok(total.ln());
        };
        let middle = at(low.0.midpoint(high.0))?;
        pieces.extend([fit([low, middle])?, fit([middle, high])?]);
    }
    Err(Error::Inaccurate(
        "the integral over the shared factor did not converge; use method='monte-carlo'".into(),
    ))
}
