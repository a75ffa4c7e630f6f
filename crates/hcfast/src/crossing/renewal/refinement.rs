//! The order in which panels are solved, and when one is accurate enough.

use crate::crossing::layout::{SHORTEST_PANEL, layout};
use crate::{Context, Error, Result};

/// The relative size of the last terms of the boundary's series: a hundred roundings.
pub(super) const FIT_TOLERANCE: f64 = 2e-14;
/// The largest residual accepted. It bounds the relative error of the answer, and overstates it
/// about a hundredfold, because the residual changes sign at every collocation rank.
const RESIDUAL_TOLERANCE: f64 = 1e-10;
/// Rounding leaves this residual for each unit of the log probability.
const ROUNDING: f64 = 2e-14;
/// Twenty times the panels that n = 1e12 needs: past this the boundary is not smooth.
const MAX_PANELS: usize = 1500;

/// A renewal equation that is solved from its last rank down.
pub(super) trait Equation {
    /// Solves the equation of every rank in `first..end`.
    fn solve_ranks(&mut self, first: u64, end: u64);

    /// Solves those ranks as a polynomial, unless that fails a check. Returns whether it passed.
    fn try_panel(&mut self, first: u64, end: u64, ln_peak: f64) -> bool;
}

/// The largest residual of a panel that holds all the weight, if the gaps have this noise.
pub(super) fn allowed_residual(ln_peak: f64, noise: f64) -> f64 {
    RESIDUAL_TOLERANCE + (ROUNDING + noise) * ln_peak.abs()
}

/// Solves the ranks `first..end`. A panel that fails is halved, down to single ranks if need be.
pub(super) fn solve_in_panels(
    equation: &mut impl Equation,
    first: u64,
    end: u64,
    ln_peak: f64,
    context: &Context,
) -> Result<()> {
    let mut pending = layout(first, end);
    for _ in 0..MAX_PANELS {
        context.check()?;
        let Some((first, end)) = pending.pop() else {
            return Ok(());
        };
        if end - first <= SHORTEST_PANEL {
            equation.solve_ranks(first, end);
        } else if !equation.try_panel(first, end, ln_peak) {
            let middle = first.midpoint(end);
            pending.extend([(first, middle), (middle, end)]);
        }
    }
    Err(Error::Inaccurate(
        "collocation could not resolve this boundary; method='multiscale' serves any boundary"
            .into(),
    ))
}
