//! Limits in which every term is a standard normal variable.

use std::f64::consts::PI;

use crate::Prob;
use crate::ranks::Ranks;
use crate::special::normal;

/// `1 − exp(−exp(−x))` at `x = b·√(2L) − 2L − (ln L − ln 4π)/2`, with `L = ln ln n`: the one-sided
/// limit of Darling and Erdős.
pub(super) fn darling_erdos(n: u64, b: f64) -> Prob {
    /// Beyond this `1 − exp(−e^−x)` is `e^−x` to rounding.
    const LINEAR_FROM: f64 = 40.0;
    let l = (n as f64).ln().ln();
    let x = b * (2.0 * l).sqrt() - 2.0 * l - 0.5 * (l / (4.0 * PI)).ln();
    if x > LINEAR_FROM { Prob::from_ln(-x) } else { Prob::from_ln(-(-x).exp()).complement() }
}

/// `T·b·φ(b)`, where `T` is half the searched range of `logit(k/n)`; at least the tail of one term.
///
/// The formula peaks at `b = 1`, and below that the result is 1.
pub(super) fn ornstein_uhlenbeck(ranks: Ranks, b: f64) -> Prob {
    if b < 1.0 {
        return Prob::ONE;
    }
    if b == f64::INFINITY {
        return Prob::ZERO;
    }
    let logit = |k: u64| (k as f64 / (ranks.n - k).max(1) as f64).ln();
    let duration = 0.5 * (logit(ranks.k1.min(ranks.n - 1).max(ranks.k0)) - logit(ranks.k0));
    Prob::from_ln(duration.ln() + b.ln() + normal::ln_density(b)).max(normal::tail(b))
}
