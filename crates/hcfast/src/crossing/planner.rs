//! Chooses how a probability is to be computed, and refuses what a named solver cannot serve.
//!
//! Planning probes a boundary, but solves nothing. [`super::run`] carries out the plans.

use super::band::Band;
use super::boundary::Boundary;
use super::side::Side;
use super::solver::{MULTISCALE_LIMIT, Solver, admit_noe};
use crate::error::require;
use crate::probability::{Point, Prob, Rank};
use crate::special::saddle::ln_binomial;
use crate::{Context, Result};

/// From this many ranks collocation is quicker than the multiscale solver, which in turn beats the
/// dense recursion from about ten.
const COLLOCATION_FROM: u64 = 600;
/// The relative rounding error of a log weight.
const WEIGHT_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A side with a weight above `exp(−this)`, or 1e-11, is well within the reach of the two-sided
/// multiscale solver.
const COMMON_RARITY: f64 = 25.0;
/// Ranks at which a side is probed for a lower bound on its probability.
const RARITY_PROBES: usize = 64;
/// A level above `k/n` is crossed at least half of the time, and so more often than `exp(this)`.
const LN_LIKELY: f64 = -1.0;

/// How to compute the probability that one boundary is crossed.
#[derive(Clone, Copy)]
pub(super) enum BoundaryPlan<'a> {
    /// Nothing is left to solve.
    Known(Prob),
    /// As a mixture of bands, for the solvers that know only bands.
    Bands(Boundary<'a>),
    Eiger(Boundary<'a>),
    Multiscale(Boundary<'a>),
    Collocation {
        boundary: Boundary<'a>,
        /// About the log of the largest weight.
        ln_peak: f64,
        /// Whether the multiscale solver takes over if collocation cannot reach its accuracy.
        fall_back: bool,
    },
}

/// How to compute the probability of leaving a band.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum LeavingPlan<'a> {
    /// Nothing is left to solve.
    Known(Prob),
    Noe,
    Steck,
    /// As the crossing probability of its only side.
    OneSide(&'a Side),
    /// By the multiscale solver, knowing that the answer is at least `exp(−rarity)`.
    BothSides {
        rarity: f64,
    },
    /// A side may be too rare for that, so each is first solved alone.
    EachSideFirst,
}

/// How to compute the probability of staying inside a band.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum StayingPlan {
    /// Nothing is left to solve.
    Known(Prob),
    Noe,
    Steck,
    Multiscale,
    /// As 1 minus the probability of leaving.
    Subtraction,
}

/// The plan for a boundary, which it narrows to the ranks that matter.
pub(super) fn plan_boundary<'a>(
    solver: Solver,
    boundary: Boundary<'a>,
    context: &Context,
) -> Result<BoundaryPlan<'a>> {
    let Some(boundary) = boundary.reachable() else {
        return Ok(BoundaryPlan::Known(Prob::ZERO));
    };
    solver.admit(boundary.ranks, boundary.cutoff)?;
    if let Solver::Noe | Solver::Steck = solver {
        return Ok(BoundaryPlan::Bands(boundary));
    }
    let (boundary, ln_peak) = boundary.narrowed(context)?;
    let count = boundary.ranks.count();
    if count == 1 {
        return Ok(BoundaryPlan::Known(boundary.last_tail()));
    }
    // The answer is within a factor `count` of the largest weight. In a tail this deep, that
    // factor is less than the rounding error of the weight.
    if (count as f64).ln() < -WEIGHT_ROUNDING * ln_peak {
        return Ok(BoundaryPlan::Known(Prob::from_ln(ln_peak)));
    }
    Ok(match solver {
        Solver::Eiger => BoundaryPlan::Eiger(boundary),
        Solver::Collocation => BoundaryPlan::Collocation { boundary, ln_peak, fall_back: false },
        Solver::Auto if boundary.smooth && count >= COLLOCATION_FROM => {
            BoundaryPlan::Collocation { boundary, ln_peak, fall_back: count <= MULTISCALE_LIMIT }
        }
        _ => BoundaryPlan::Multiscale(boundary),
    })
}

/// The plan for the probability of leaving a band.
pub(super) fn plan_leaving(solver: Solver, band: &Band) -> Result<LeavingPlan<'_>> {
    admit_band(solver, band)?;
    if let Some(inside) = band.certainty() {
        return Ok(LeavingPlan::Known(inside.complement()));
    }
    Ok(match (solver, band.only_side()) {
        (Solver::Noe, _) => {
            admit_noe(band)?;
            LeavingPlan::Noe
        }
        (Solver::Steck, _) => LeavingPlan::Steck,
        (_, Some(side)) => LeavingPlan::OneSide(side),
        (_, None) => {
            let lower = rarity(&band.lower, band.n);
            let upper = rarity(&band.upper, band.n);
            if lower.max(upper) < COMMON_RARITY {
                LeavingPlan::BothSides { rarity: lower.min(upper) }
            } else {
                LeavingPlan::EachSideFirst
            }
        }
    })
}

/// The plan for the probability of staying inside a band.
pub(super) fn plan_staying(solver: Solver, band: &Band) -> Result<StayingPlan> {
    admit_band(solver, band)?;
    if let Some(inside) = band.certainty() {
        return Ok(StayingPlan::Known(inside));
    }
    Ok(match solver {
        Solver::Noe => {
            admit_noe(band)?;
            StayingPlan::Noe
        }
        Solver::Steck => StayingPlan::Steck,
        Solver::Eiger => StayingPlan::Subtraction,
        _ => StayingPlan::Multiscale,
    })
}

/// Fails if the solver does not cover bands of this kind.
fn admit_band(solver: Solver, band: &Band) -> Result<()> {
    require!(
        solver != Solver::Collocation,
        "method='collocation' needs the smooth boundary of a named statistic; \
         method='multiscale' serves any boundary"
    );
    require!(
        solver != Solver::Eiger || band.only_side().is_some(),
        "method='eiger' covers one boundary; 'multiscale', 'noe' and 'steck' serve two"
    );
    Ok(())
}

/// Minus the log of a lower bound on the probability that a side is crossed.
fn rarity(side: &Side, n: u64) -> f64 {
    let stride = side.levels().len().div_ceil(RARITY_PROBES);
    let ln_bounds = (side.first_rank()..=side.last_rank()).step_by(stride).map(|k| {
        let rank = Rank::new(k as f64, n as f64);
        let point = Point::new(rank, side.level(k));
        if point.gap < 0.0 { LN_LIKELY } else { ln_binomial(rank, point) }
    });
    -ln_bounds.fold(f64::NEG_INFINITY, f64::max)
}
