//! The root of a falling function that is costly to evaluate, and nearly straight in `asinh b`.

use crate::{Error, Result};

/// Enough to bisect the whole range of doubles twice over.
const MAX_STEPS: usize = 300;

/// A place `asinh b` and the slope there of the straightened tail.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    pub(crate) place: f64,
    pub(crate) slope: f64,
}

/// The threshold in `support` at which the falling function `excess` passes 0, or the end of the
/// support if it does not. Secants and inverse parabolas give way to bisection when they stall.
pub(crate) fn find_root(
    start: Estimate,
    support: (f64, f64),
    tolerance: f64,
    mut excess: impl FnMut(f64) -> Result<f64>,
) -> Result<(f64, Estimate)> {
    // Just inside the support, so that an atom at its lower end is seen as a jump.
    let least = support.0.max(-1e300);
    let least = (least + (4.0 * f64::EPSILON * least.abs()).max(1e-100)).asinh();
    let greatest = support.1.min(1e300).asinh().max(least);
    let threshold = |place: f64| place.sinh().max(support.0).min(support.1);
    let (mut low, mut high) = (None, None);
    let (mut now, mut reach) =
        (Estimate { place: start.place.clamp(least, greatest), ..start }, 0.5);
    let mut seen: Vec<(f64, f64)> = Vec::new();
    for _ in 0..MAX_STEPS {
        let (y, value) = (now.place, excess(now.place.sinh())?);
        if value.abs() <= tolerance {
            return Ok((threshold(y), now));
        } else if y == if value > 0.0 { greatest } else { least } {
            return Ok((if value > 0.0 { support.1 } else { support.0 }, now));
        }
        *(if value > 0.0 { &mut low } else { &mut high }) = Some(y);
        let mut next = y - value / now.slope;
        let mut stalled = false;
        if let (true, Some(&(y1, f1))) = (value.is_finite(), seen.last()) {
            let inverse = (y - y1) / (value - f1);
            next = y - value * inverse;
            now.slope = if inverse < 0.0 { inverse.recip() } else { now.slope };
            if let [.., (y2, f2), _] = seen[..] {
                let bend = value * f1 * (inverse - (y1 - y2) / (f1 - f2)) / (value - f2);
                next += bend;
                stalled = value.abs() > 0.5 * f2.abs();
                // The bend is the error of the secant, which the parabola improves on.
                if (bend / inverse).abs() <= tolerance && (value * f1).abs() <= 50.0 * tolerance {
                    return Ok((
                        threshold(next.clamp(least, greatest)),
                        Estimate { place: next, ..now },
                    ));
                }
            }
        }
        if value.is_finite() {
            seen.push((y, value));
        }
        now.place = if let (Some(low), Some(high)) = (low, high) {
            let middle = f64::midpoint(low, high);
            if !(low < middle && middle < high) {
                return Ok((threshold(high), now));
            }
            if low < next && next < high && !stalled { next } else { middle }
        } else {
            let step = (next - y) * value.signum();
            let step = if step > 0.0 && !stalled { step.min(reach) } else { reach };
            reach = reach.max(4.0 * step);
            (y + step * value.signum()).clamp(least, greatest)
        };
    }
    Err(Error::Inaccurate("the search for a quantile did not converge".into()))
}
