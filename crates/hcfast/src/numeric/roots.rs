//! Roots of increasing functions on (0, ∞).

/// Enough for bisection alone to cross the whole range of doubles and then settle every bit.
const MAX_STEPS: usize = 200;
/// Until the root is bracketed, a step that fails is replaced by a move by this factor.
const EXPANSION: f64 = 16.0;

/// The root of an increasing function, whose `correction(u)` is the step to subtract from `u`.
///
/// A step that leaves the bracket found so far gives way to bisection. One smaller than
/// `last_step · u` is the last, so that bound must suit the order of convergence.
#[inline]
pub(crate) fn positive_root(start: f64, last_step: f64, correction: impl Fn(f64) -> f64) -> f64 {
    let mut low = 0.0;
    let mut high = f64::INFINITY;
    let mut u = start;
    for _ in 0..MAX_STEPS {
        let step = correction(u);
        if step.abs() <= last_step * u {
            return u - step;
        }
        if step < 0.0 {
            low = u;
        } else {
            high = u;
        }
        u -= step;
        if !(low < u && u < high) {
            u = match (low > 0.0, high.is_finite()) {
                (true, true) => low.sqrt() * high.sqrt(),
                (true, false) => EXPANSION * low,
                (false, _) => high / EXPANSION,
            };
            if !(low < u && u < high) {
                break;
            }
        }
    }
    u
}
