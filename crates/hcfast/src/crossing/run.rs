//! The entry points of the solvers: each asks the planner for a plan, and carries it out.

use std::f64::consts::LN_2;

use super::band::{Band, Event};
use super::boundary::Boundary;
use super::cutoff::through_bands;
use super::planner::{
    BoundaryPlan, LeavingPlan, RARE_SIDE, StayingPlan, TwoSidedPlan, has_few_points, plan_boundary,
    plan_leaving, plan_staying, plan_two_sided, staying_solver,
};
use super::side::Side;
use super::solver::Solver;
use super::{few_points, multiscale, noe, renewal, steck};
use crate::error::require;
use crate::numeric::log_sum::ln_add;
use crate::probability::{Prob, TINY};
use crate::ranks::Sides;
use crate::{Context, Error, Result};

/// Below this, `1 − P(cross)` has too few digits to be returned as the chance of not crossing.
const SUBTRACTION_FROM: f64 = 1e-3;

impl Solver {
    /// The probability that a boundary is crossed.
    pub fn crossing(self, boundary: Boundary, context: &Context) -> Result<Prob> {
        if has_few_points(self, &boundary)
            && let Some(crossing) = few_points::crossing(&boundary)
        {
            return Ok(crossing);
        }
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
        let solver = staying_solver(self, &boundary);
        solver.admit(boundary.ranks, boundary.cutoff)?;
        through_bands(&boundary, Event::Staying, context, |band| {
            solver.band_noncrossing(band, context)
        })
    }

    /// The probability that a boundary is crossed on these sides. Two need a smooth boundary
    /// without a cutoff.
    pub fn crossing_on(self, sides: Sides, boundary: Boundary, context: &Context) -> Result<Prob> {
        if sides == Sides::One {
            return self.crossing(boundary, context);
        }
        let as_band = |boundary| self.band_crossing(&Band::symmetric(&boundary, context)?, context);
        match plan_two_sided(self, boundary, context)? {
            TwoSidedPlan::Known(crossing) => Ok(crossing),
            TwoSidedPlan::Doubled(boundary) => {
                Ok(Prob::from_ln(self.crossing(boundary, context)?.ln() + LN_2))
            }
            TwoSidedPlan::Band(boundary) => as_band(boundary),
            TwoSidedPlan::Collocation { boundary, narrowed, ln_peak, fall_back } => {
                match renewal::two_sided_collocation(&boundary, narrowed, ln_peak, context) {
                    Err(Error::Inaccurate(_)) if fall_back => as_band(boundary),
                    outcome => outcome,
                }
            }
        }
    }

    /// The probability that it is not, with its relative accuracy.
    pub fn noncrossing_on(
        self,
        sides: Sides,
        boundary: Boundary,
        context: &Context,
    ) -> Result<Prob> {
        if sides == Sides::One {
            return self.noncrossing(boundary, context);
        }
        let solver = if self == Self::Collocation { Self::Multiscale } else { self };
        solver.band_noncrossing(&Band::symmetric(&boundary, context)?, context)
    }

    /// The probability that some order statistic leaves a band.
    pub fn band_crossing(self, band: &Band, context: &Context) -> Result<Prob> {
        let alone =
            |side: &Side| side.as_boundary(band.n, |boundary| self.crossing(boundary, context));
        let plan = plan_leaving(self, band)?;
        // These two solvers hold an upper bound as a double, which cannot be within `TINY` of 1. Such
        // a bound matters only where the sides are so rare that their probabilities add.
        if matches!(plan, LeavingPlan::Noe | LeavingPlan::Steck)
            && band.upper.levels().first().is_some_and(|level| level.p < TINY)
        {
            let lower = if band.lower.is_empty() { Prob::ZERO } else { alone(&band.lower)? };
            let upper = alone(&band.upper)?;
            if lower.p.min(upper.p) < RARE_SIDE {
                return Ok(Prob::from_ln(ln_add(lower.ln(), upper.ln())));
            }
        }
        match plan {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crossing::naive::{self, Bounds, TOLERANCE, all_ranks, deviance_curve, levels_of};
    use crate::ranks::Ranks;
    use crate::testing::{assert_ln_close, serial};

    #[test]
    fn the_default_is_right_on_both_sides_of_the_switch_to_collocation() {
        let curve = deviance_curve(3.0);
        let mut by_collocation = Vec::new();
        for k1 in [599, 600] {
            let boundary = Boundary::smooth(Ranks { n: 650, k0: 1, k1 }, &curve, 0.0);
            let plan = plan_boundary(Solver::Auto, boundary, &serial()).unwrap();
            by_collocation.push(matches!(plan, BoundaryPlan::Collocation { .. }));
            let found = Solver::Auto.crossing(boundary, &serial()).unwrap();
            assert_ln_close(found.ln(), naive::ln_crossing(&levels_of(&boundary)), TOLERANCE);
        }
        assert_eq!(by_collocation, [false, true]);
    }

    #[test]
    fn a_band_is_right_as_it_widens_through_every_plan() {
        let mut ways = Vec::new();
        for step in 0..20 {
            let bounds = Bounds::kolmogorov(50, 0.4 + 0.01 * f64::from(step));
            let band = bounds.band();
            let found = Solver::Auto.band_crossing(&band, &serial()).unwrap();
            assert_ln_close(found.ln(), bounds.ln_leaving(), TOLERANCE);
            let each_side = plan_leaving(Solver::Auto, &band) == Ok(LeavingPlan::EachSideFirst);
            ways.push((each_side, found.p < 2.0 * RARE_SIDE));
        }
        ways.dedup();
        assert_eq!(ways, [(false, false), (true, false), (true, true)]);
    }

    #[test]
    fn subtraction_is_refused_where_it_would_lose_digits() {
        let likely = Bounds::one_sided(vec![0.3; 10]);
        let found = Solver::Eiger.band_noncrossing(&likely.band(), &serial()).unwrap();
        assert_ln_close(found.ln(), 10.0 * 0.7_f64.ln(), TOLERANCE);
        let unlikely = Bounds::one_sided(vec![0.6; 10]);
        let refusal = Solver::Eiger.band_noncrossing(&unlikely.band(), &serial()).unwrap_err();
        assert!(refusal.to_string().contains("by subtraction"));
    }

    #[test]
    fn every_solver_stops_when_asked() {
        let stop = || true;
        let context = Context::new(Some(1), Some(&stop));
        // A context asks only from time to time.
        while context.check().is_ok() {
            std::thread::yield_now();
        }
        let curve = deviance_curve(3.0);
        let boundary = Boundary::smooth(all_ranks(100), &curve, 0.0);
        for solver in
            [Solver::Multiscale, Solver::Collocation, Solver::Eiger, Solver::Noe, Solver::Steck]
        {
            assert_eq!(solver.crossing(boundary, &context), Err(Error::Interrupted));
        }
    }
}
