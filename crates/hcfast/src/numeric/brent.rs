//! The root of a function between two points at which its signs differ, without derivatives.
//!
//! Each step interpolates through the last two or three points, and bisects instead whenever that
//! would not shrink the bracket fast enough. The steps are those of SciPy's `brentq`.
//!
//! R. P. Brent (1973), *Algorithms for Minimization without Derivatives*, chapter 4.

use crate::{Error, Result};

/// Bisection alone narrows any bracket of doubles to one point in about 2,100 steps, and a smooth
/// function needs about ten.
const MAX_STEPS: usize = 4_000;

/// The search ends once the bracket is narrower than `absolute + relative·|root|`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tolerance {
    /// The part that does not depend on the root.
    pub(crate) absolute: f64,
    /// The part in proportion to the root.
    pub(crate) relative: f64,
}

/// A point, and the function's value there.
#[derive(Debug, Clone, Copy)]
struct Trial {
    x: f64,
    value: f64,
}

/// The step from `best` to the root of a curve through the points: a line if only two of them
/// differ, and otherwise a hyperbola.
fn interpolated_step(best: Trial, previous: Trial, opposite: Trial) -> f64 {
    if previous.x == opposite.x {
        return -best.value * (best.x - previous.x) / (best.value - previous.value);
    }
    let previous_slope = (previous.value - best.value) / (previous.x - best.x);
    let opposite_slope = (opposite.value - best.value) / (opposite.x - best.x);
    -best.value * (opposite.value * opposite_slope - previous.value * previous_slope)
        / (opposite_slope * previous_slope * (opposite.value - previous.value))
}

/// A root of `function` between `low` and `high`. An error of the function ends the search.
pub(crate) fn root(
    mut function: impl FnMut(f64) -> Result<f64>,
    low: f64,
    high: f64,
    tolerance: Tolerance,
) -> Result<f64> {
    let failure = |cause: &str| {
        Error::Inaccurate(format!("no root was found between {low:e} and {high:e}: {cause}"))
    };
    let mut evaluate = |x: f64| match function(x)? {
        value if value.is_nan() => Err(failure("the function is not defined throughout")),
        value => Ok(Trial { x, value }),
    };
    let mut previous = evaluate(low)?;
    let mut best = evaluate(high)?;
    if previous.value == 0.0 {
        return Ok(low);
    }
    if best.value != 0.0 && (previous.value < 0.0) == (best.value < 0.0) {
        return Err(failure("the function has the same sign at both"));
    }

    // The root always lies between `best` and `opposite`.
    let mut opposite = previous;
    let mut step = high - low;
    let mut step_before = step;
    for _ in 0..MAX_STEPS {
        if (previous.value < 0.0) != (best.value < 0.0) {
            opposite = previous;
            step = best.x - previous.x;
            step_before = step;
        }
        if opposite.value.abs() < best.value.abs() {
            previous = best;
            best = opposite;
            opposite = previous;
        }
        let least_step = (tolerance.absolute + tolerance.relative * best.x.abs()) / 2.0;
        let to_middle = (opposite.x - best.x) / 2.0;
        if best.value == 0.0 || to_middle.abs() < least_step {
            return Ok(best.x);
        }

        // An interpolated step must be under half the last step but one, and must stay in the
        // nearer three quarters of the bracket.
        let improving = step_before.abs() > least_step && best.value.abs() < previous.value.abs();
        let longest = step_before.abs().min(3.0 * to_middle.abs() - least_step) / 2.0;
        let proposed = interpolated_step(best, previous, opposite);
        if improving && proposed.abs() < longest {
            step_before = step;
            step = proposed;
        } else {
            step_before = to_middle;
            step = to_middle;
        }
        previous = best;
        let taken = if step.abs() > least_step { step } else { least_step.copysign(to_middle) };
        best = evaluate(best.x + taken)?;
    }
    Err(failure("the search did not converge"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIGHT: Tolerance = Tolerance { absolute: 1e-300, relative: 4.0 * f64::EPSILON };

    #[test]
    fn a_smooth_function_takes_few_steps() {
        let mut calls = 0;
        let cube_less_two = |x: f64| {
            calls += 1;
            Ok(x.powi(3) - 2.0)
        };
        let found = root(cube_less_two, 0.0, 5.0, TIGHT).unwrap();
        assert!((found - 2.0_f64.cbrt()).abs() < 2e-15);
        assert!(calls < 20, "{calls} calls, where bisection needs 52");
    }

    #[test]
    fn a_jump_is_found_by_bisection() {
        let found = root(|x| Ok(if x < 0.3 { 1.0 } else { -1.0 }), -1e9, 1e9, TIGHT).unwrap();
        assert!((found - 0.3).abs() < 1e-15);
    }

    #[test]
    fn a_root_at_either_end_is_returned() {
        assert_eq!(root(Ok, 0.0, 1.0, TIGHT), Ok(0.0));
        assert_eq!(root(Ok, -1.0, 0.0, TIGHT), Ok(0.0));
    }

    #[test]
    fn failures_are_errors() {
        assert!(matches!(root(Ok, 1.0, 2.0, TIGHT), Err(Error::Inaccurate(_))));
        assert!(matches!(root(|x| Ok(x.ln()), -1.0, 2.0, TIGHT), Err(Error::Inaccurate(_))));
        assert_eq!(root(|_| Err(Error::Interrupted), 0.0, 1.0, TIGHT), Err(Error::Interrupted));
    }
}
