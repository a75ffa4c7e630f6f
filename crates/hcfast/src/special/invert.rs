//! Roots of increasing functions on (0, ∞), and the inverse of the binomial deviance.

use super::saddle::{deviance, exp_excess};

/// Enough for bisection alone to cross the whole range of doubles and then settle every bit.
const MAX_STEPS: usize = 200;

/// The root of an increasing function, whose `correction(u)` is the step to subtract from `u`.
///
/// A step that leaves the bracket found so far gives way to bisection. One smaller than
/// `last_step · u` is the last, so that bound must suit the order of convergence.
#[inline]
pub(crate) fn positive_root(start: f64, last_step: f64, correction: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high, mut u) = (0.0, f64::INFINITY, start);
    for _ in 0..MAX_STEPS {
        let step = correction(u);
        if step.abs() <= last_step * u {
            return u - step;
        }
        *(if step < 0.0 { &mut low } else { &mut high }) = u;
        u -= step;
        if !(low < u && u < high) {
            u = match (low > 0.0, high.is_finite()) {
                (true, true) => low.sqrt() * high.sqrt(),
                (true, false) => 16.0 * low,
                (false, _) => high / 16.0,
            };
            if !(low < u && u < high) {
                break;
            }
        }
    }
    u
}

/// The `u = ln(k/μ) ≥ 0` at which `D(k, μ) + D(above, above + k − μ) = score²/2`.
///
/// With `above = n − k` that is the binomial deviance; with `above = ∞`, the Poisson deviance.
pub(crate) fn shrink_at_deviance(k: f64, above: f64, score: f64) -> f64 {
    /// Halley's step cubes the relative error.
    const LAST_STEP: f64 = 3e-6;
    /// Beyond this `e^{−u}` is lost in rounding, and the equation is linear.
    const LINEAR_FROM: f64 = 40.0;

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
    if leading < 1e-9 * rest {
        return series;
    }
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
        if bend.abs() < 0.5 { newton / (1.0 - bend) } else { newton }
    })
}
