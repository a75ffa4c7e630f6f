//! Normal scores with one common correlation ρ.
//!
//! Given the shared factor `W = w`, the scores `√ρ·w + √(1 − ρ)·ε` are independent, and their
//! p-values have a distribution function `G_w`. So the tail is the integral over `w` of the
//! probability that uniform points cross `G_w` of the boundary.

use std::f64::consts::LN_2;

use super::factor_integral::{TERMS, integrate};
use crate::crossing::{Boundary, Solver};
use crate::error::require;
use crate::numeric::log_sum::{ln_add, ln_sub};
use crate::probability::{Point, Prob, Rank, TINY};
use crate::special::normal;
use crate::{Context, Result};

/// A generous bound on the relative error of a level that has been to a normal score and back.
const LEVEL_NOISE: f64 = 3e-14;
/// A rough time for each rank at one value of the factor, to decide on threads.
const SECONDS_A_RANK: f64 = 1e-6;
/// The correlation of every pair of scores, and how their p-values are formed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CommonFactor {
    correlation: f64,
    two_sided: bool,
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
        let shift = self.correlation.sqrt() * w;
        let spread = (1.0 - self.correlation).sqrt();
        if !self.two_sided {
            return normal::tail((normal::inverse_tail(level) - shift) / spread);
        }
        let half = if level.p < TINY {
            Prob::from_ln(level.ln() - LN_2)
        } else {
            Prob::new(0.5 * level.p)
        };
        let score = normal::inverse_tail(half).max(0.0);
        let near = normal::tail((score - shift.abs()) / spread);
        let far = normal::tail((score + shift.abs()) / spread);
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
            // All the p-values are one and the same, and cross if it is below the highest level.
            let last = (boundary.curve)(boundary.ranks.rank(boundary.ranks.k1)).level;
            return Ok(Prob::from_ln(ln_sub(last.ln(), boundary.cutoff.ln())));
        }
        let ln_integrand = |w: f64| {
            let curve = |rank: Rank| Point::new(rank, self.given(w, (boundary.curve)(rank).level));
            let cutoff = self.given(w, Prob::new(boundary.cutoff)).p;
            let noise = LEVEL_NOISE / (1.0 - self.correlation).sqrt();
            let given =
                solver.crossing(Boundary { curve: &curve, cutoff, noise, ..boundary }, context)?;
            // Two-sided p-values give an even integrand, so the half from 0 is doubled.
            let ln_copies = if self.two_sided { LN_2 } else { 0.0 };
            Ok(given.ln() + normal::ln_density(w) + ln_copies)
        };
        let seconds = SECONDS_A_RANK * TERMS as f64 * boundary.ranks.count() as f64;
        let ln_total = integrate(!self.two_sided, &|points| {
            context.map(points.len(), seconds, |i| ln_integrand(points[i]))
        })?;
        Ok(Prob::from_ln(ln_total))
    }
}
