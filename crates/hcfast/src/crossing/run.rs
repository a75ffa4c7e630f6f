//! The entry points of the solvers: each asks the planner for a plan, and carries it out.

use super::band::{Band, Event};
use super::boundary::Boundary;
use super::cutoff::through_bands;
use super::planner::{
    BoundaryPlan, LeavingPlan, StayingPlan, plan_boundary, plan_leaving, plan_staying,
};
use super::side::Side;
use super::solver::Solver;
use super::{multiscale, noe, renewal, steck};
use crate::error::require;
use crate::numeric::log_sum::ln_add;
use crate::probability::Prob;
use crate::{Context, Error, Result};

/// When one side is crossed less often than this, the chance of crossing both is lost in
/// rounding: it is at most the product of the two, by Harris's inequality.
const RARE_SIDE: f64 = 1e-13;
/// Below this, `1 − P(cross)` has too few digits to be returned as the chance of not crossing.
const SUBTRACTION_FROM: f64 = 1e-3;

impl Solver {
    /// The probability that a boundary is crossed.
    pub fn crossing(self, boundary: Boundary, context: &Context) -> Result<Prob> {
        match plan_boundary(self, boundary, context)? {
            BoundaryPlan::Known(crossing) => Ok(crossing),
            BoundaryPlan::Bands(boundary) => {
                through_bands(&boundary, Event::Leaving, context, |band| {
                    self.band_crossing(band, context)
                })
            }
            BoundaryPlan::Eiger(boundary) => renewal::eiger(&boundary, context),
            BoundaryPlan::Multiscale(boundary) => multiscale::crossing(&boundary, context),
            BoundaryPlan::Collocation { boundary, ln_peak, fall_back } => {
                match renewal::collocation(&boundary, ln_peak, context) {
                    Err(Error::Inaccurate(_)) if fall_back => {
                        multiscale::crossing(&boundary, context)
                    }
                    outcome => outcome,
                }
            }
        }
    }

    /// The probability that a boundary is not crossed, with its relative accuracy.
    pub fn noncrossing(self, boundary: Boundary, context: &Context) -> Result<Prob> {
        let Some(boundary) = boundary.reachable() else {
            return Ok(Prob::ONE);
        };
        // The solvers of the renewal equation give only the probability of crossing.
        let solver = if let Self::Noe | Self::Steck = self { self } else { Self::Multiscale };
        solver.admit(boundary.ranks, boundary.cutoff)?;
        through_bands(&boundary, Event::Staying, context, |band| {
            solver.band_noncrossing(band, context)
        })
    }

    /// The probability that some order statistic leaves a band.
    pub fn band_crossing(self, band: &Band, context: &Context) -> Result<Prob> {
        let alone =
            |side: &Side| side.as_boundary(band.n, |boundary| self.crossing(boundary, context));
        match plan_leaving(self, band)? {
            LeavingPlan::Known(leaving) => Ok(leaving),
            LeavingPlan::Noe => noe::noe(band, Event::Leaving, context),
            LeavingPlan::Steck => steck::steck(band, Event::Leaving, context),
            LeavingPlan::OneSide(side) => alone(side),
            LeavingPlan::BothSides { rarity } => multiscale::band_crossing(band, rarity, context),
            LeavingPlan::EachSideFirst => {
                let lower = alone(&band.lower)?;
                let upper = alone(&band.upper)?;
                if lower.p.min(upper.p) < RARE_SIDE {
                    return Ok(Prob::from_ln(ln_add(lower.ln(), upper.ln())));
                }
                multiscale::band_crossing(band, -lower.max(upper).ln(), context)
            }
        }
    }

    /// The probability that every order statistic stays inside a band.
    pub fn band_noncrossing(self, band: &Band, context: &Context) -> Result<Prob> {
        match plan_staying(self, band)? {
            StayingPlan::Known(inside) => Ok(inside),
            StayingPlan::Noe => noe::noe(band, Event::Staying, context),
            StayingPlan::Steck => steck::steck(band, Event::Staying, context),
            StayingPlan::Multiscale => multiscale::noncrossing(band, context),
            StayingPlan::Subtraction => {
                let inside = self.band_crossing(band, context)?.complement();
                require!(
                    inside.p >= SUBTRACTION_FROM,
                    "method='eiger' gives the chance of not crossing by subtraction, and here it is \
                     below {SUBTRACTION_FROM}; 'multiscale', 'noe' and 'steck' compute it directly"
                );
                Ok(inside)
            }
        }
    }
}
