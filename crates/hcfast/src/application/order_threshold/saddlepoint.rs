//! The chance that `k` squared normal scores, each known to exceed `r²`, add up to `x·S²` or more.
//!
//! `S²` is an independent variance estimate on `ν` degrees of freedom, or 1 if `ν` is infinite. With
//! `w = 1 − 2s` and Mills's ratio `R`, the difference of the two sides has the cumulant function
//!
//! `K(s) = k·(s·r² − ½·ln w + ln R(r·√w) − ln R(r)) − ½·ν·ln(1 + 2s·x/ν)`.
//!
//! Its tail at 0 is taken from the saddlepoint, in the form of Barndorff-Nielsen's `r*`.

use crate::numeric::roots::positive_root;
use crate::special::normal;

/// From this score on, the moments of the excess come from their series, since they would cancel.
const SERIES_FROM: f64 = 30.0;
/// Newton's step squares the relative error.
const LAST_STEP: f64 = 1e-8;
/// Within this many standard deviations of the mean, the correction of `r*` is 0/0 to rounding. It
/// is smooth there, and is taken from this far out.
const NEAR_MEAN: f64 = 0.02;
/// No step of the search changes `ln w` by more than this.
const MAX_LOG_STEP: f64 = 3.0;

/// The law of the sum.
#[derive(Debug, Clone, Copy)]
pub(super) struct TruncatedSum {
    pub(super) k: f64,
    pub(super) r: f64,
    pub(super) x: f64,
    pub(super) freedom: f64,
}

/// Of a standard normal `Z` given `|Z| > a`: `ln R(a)`, and the mean and variance of `Z² − a²`.
struct Excess {
    ln_mills: f64,
    mean: f64,
    variance: f64,
}

impl Excess {
    fn above(a: f64) -> Self {
        let square = a * a;
        // This is `1 + a² − a/R(a)`, which falls from 1 to 0.
        let shortfall;
        let ln_mills;
        if a < SERIES_FROM {
            ln_mills = normal::tail(a).ln() - normal::ln_density(a);
            shortfall = 1.0 + square - a * (-ln_mills).exp();
        } else {
            shortfall = (2.0 - (10.0 - 74.0 / square) / square) / square;
            ln_mills = -a.ln() - ((1.0 - shortfall) / square).ln_1p();
        }
        let variance = 2.0 + (square + 1.0 - shortfall) * shortfall;
        Self { ln_mills, mean: 2.0 - shortfall, variance }
    }
}

/// `K` and its first two derivatives at one `s`.
struct Cumulants {
    s: f64,
    value: f64,
    slope: f64,
    curvature: f64,
}

impl Cumulants {
    /// The signed root of the likelihood ratio, at the point whose saddlepoint this is.
    fn root(&self) -> f64 {
        (2.0 * (self.s * self.slope - self.value)).max(0.0).sqrt().copysign(self.s)
    }

    fn correction(&self) -> f64 {
        (self.s * self.curvature.sqrt() / self.root()).ln() / self.root()
    }
}

impl TruncatedSum {
    /// The logarithm of the chance.
    pub(super) fn ln_tail(&self) -> f64 {
        let Self { k, r, x, freedom } = *self;
        if freedom == f64::INFINITY {
            if x <= k * r * r {
                return 0.0;
            } else if k == 1.0 {
                return normal::tail(x.sqrt()).ln() - normal::tail(r).ln();
            }
        }
        let saddle = self.at(self.saddlepoint());
        let spread = saddle.curvature.sqrt();
        let is_near_mean = saddle.s.abs() * spread < NEAR_MEAN;
        let correction = if is_near_mean {
            self.at(1.0 - 2.0 * NEAR_MEAN / spread).correction()
        } else {
            saddle.correction()
        };
        // The slope is 0 but for rounding, which a huge `x` would magnify.
        normal::tail(Cumulants { slope: 0.0, ..saddle }.root() + correction).ln()
    }

    /// `E S²` under the tilt, which is not positive beyond the range of `K`.
    fn tilted_variance(&self, w: f64) -> f64 {
        (1.0 + (1.0 - w) * self.x / self.freedom).recip()
    }

    fn at(&self, w: f64) -> Cumulants {
        let Self { k, r, x, freedom } = *self;
        let s = 0.5 * (1.0 - w);
        let excess = Excess::above(r * w.sqrt());
        let of_one = s * r * r - 0.5 * w.ln() + excess.ln_mills - Excess::above(r).ln_mills;
        let of_variance = match freedom {
            f64::INFINITY => s * x,
            _ => 0.5 * freedom * (2.0 * s * x / freedom).ln_1p(),
        };
        let bound = x * self.tilted_variance(w);
        Cumulants {
            s,
            value: k * of_one - of_variance,
            slope: k * (r * r + excess.mean / w) - bound,
            curvature: k * excess.variance / (w * w) + 2.0 * bound * (bound / freedom),
        }
    }

    /// The `w` at which the slope of `K` is 0.
    fn saddlepoint(&self) -> f64 {
        let Self { k, r, x, freedom } = *self;
        // This is the root itself if `r` is 0.
        let start = (k / x + k / freedom) / (1.0 + k / freedom);
        positive_root(start, LAST_STEP, |w| {
            let bound = x * self.tilted_variance(w);
            if !(bound > 0.0 && bound < f64::INFINITY) {
                return 0.5 * w;
            }
            // The logarithms of the two sides are nearly straight in `ln w`.
            let excess = Excess::above(r * w.sqrt());
            let mean = r * r + excess.mean / w;
            let rate = 0.5 * excess.variance / (w * mean) + w * bound / freedom;
            -w * ((k * mean / bound).ln() / rate).clamp(-MAX_LOG_STEP, MAX_LOG_STEP).exp_m1()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_joins_the_direct_formulas() {
        let [direct, series] = [SERIES_FROM - 1e-9, SERIES_FROM].map(Excess::above);
        assert!((direct.ln_mills - series.ln_mills).abs() < 1e-9);
        assert!((direct.mean - series.mean).abs() < 1e-8);
        assert!((direct.variance - series.variance).abs() < 1e-5);
    }

    /// Without truncation the sum of two squares is exponential, and over a variance on two degrees
    /// of freedom its tail is `1/(1 + x/2)`.
    #[test]
    fn two_squares_have_their_closed_forms() {
        for x in [0.1, 1.99, 2.0, 2.03, 10.0, 1e3, 1e12] {
            let known = TruncatedSum { k: 2.0, r: 0.0, x, freedom: f64::INFINITY };
            assert!((known.ln_tail() + 0.5 * x).abs() < 0.1, "{x}: {}", known.ln_tail());
            let estimated = TruncatedSum { freedom: 2.0, ..known };
            assert!((estimated.ln_tail() + (0.5 * x).ln_1p()).abs() < 0.15, "{x}");
        }
    }
}
