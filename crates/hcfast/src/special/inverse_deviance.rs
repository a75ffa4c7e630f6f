//! The inverse of the binomial deviance.

use super::saddle::{deviance, exp_excess};
use crate::numeric::roots::positive_root;

/// The `u = ln(k/μ) ≥ 0` at which `D(k, μ) + D(above, above + k − μ) = score²/2`.
///
/// With `above = n − k` that is the binomial deviance; with `above = ∞`, the Poisson deviance.
pub(crate) fn shrink_at_deviance(k: f64, above: f64, score: f64) -> f64 {
    /// Halley's step cubes the relative error.
    const LAST_STEP: f64 = 3e-6;
    /// Beyond this `e^{−u}` is lost in rounding, and the equation is linear.
    const LINEAR_FROM: f64 = 40.0;
    /// Below this, two terms of the series in the score leave a relative error of 1e-18.
    const SERIES_BELOW: f64 = 1e-9;

    let per_count = 0.5 * score * (score / k);
    if above == 0.0 {
        return per_count;
    }
    let odds = k / above;
    if per_count > LINEAR_FROM {
        return per_count + if odds == 0.0 { 1.0 } else { odds.ln_1p() / odds };
    }
    let rest = (1.0 + odds).recip();
    let leading = score * (rest / k).sqrt();
    let series = leading + per_count * (2.0 - rest) / 3.0;
    if leading < SERIES_BELOW * rest {
        return series;
    }
    // The start only sets the number of steps. For a small deviance it adds a rough third term to
    // the series; for a large one it is near the linear solution.
    let start = if per_count < 2.0 {
        series + leading * per_count / (18.0 * rest.max(0.2))
    } else {
        per_count + rest.sqrt()
    };
    positive_root(start, LAST_STEP, |u| {
        let excess = exp_excess(-u);
        let gap = u - excess;
        let stretch = 1.0 + gap * odds;
        let upper = if odds == 0.0 { 0.0 } else { deviance(1.0, stretch, -gap * odds) / odds };
        let newton = (excess + upper - per_count) * stretch * rest / gap;
        let bend = 0.5 * newton * (1.0 - gap) / (gap * stretch);
        // Halley's correction is used only where it is small.
        if bend.abs() < 0.5 { newton / (1.0 - bend) } else { newton }
    })
}
