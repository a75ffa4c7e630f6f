//! The mean covariance, over all pairs of tests, of the events that their scores pass a threshold.
//!
//! By Mehler's formula, for two standard normals with correlation `ρ` and the event of lying
//! outside `(b, a)`, that covariance is `Σ_r ρ^r/r!·[φ(a)·He_{r−1}(a) − φ(b)·He_{r−1}(b)]²`. The
//! statistics are defined by the first ten terms.

use crate::probability::Prob;
use crate::special::normal;

/// The powers of the correlations that are used.
pub const POWERS: usize = 10;
/// Beyond this score `φ(t)/P(Z ≥ t)` is `t + 1/t` to 2e-12, which is better than logarithms give.
const FAR_SCORE: f64 = 1e3;
/// Scores are capped here inside polynomials, which would overflow. The terms that they enter are
/// then far below the rounding of a statistic.
const GREATEST_SCORE: f64 = 1e12;

/// All that the generalised statistics need to know of the tests' correlation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CorrelationMoments {
    /// The mean over all pairs of the correlation to each power from 1.
    pub moments: [f64; POWERS],
    /// Whether a score passes a threshold in either direction.
    pub two_sided: bool,
}

impl CorrelationMoments {
    pub(super) fn is_absent(&self) -> bool {
        self.moments == [0.0; POWERS]
    }

    /// Under the null, the covariance over `p²`, for the threshold `t` whose p-value is `p`. That
    /// ratio is a double at any depth.
    pub(super) fn relative_null_covariance(&self, t: f64, p: Prob) -> f64 {
        let t = t.min(GREATEST_SCORE);
        let density_over_p = if t > FAR_SCORE {
            (t + t.recip()) / if self.two_sided { 2.0 } else { 1.0 }
        } else {
            (normal::ln_density(t) - p.ln()).exp()
        };
        let lower_weight = if self.two_sided { density_over_p } else { 0.0 };
        self.series([t, -t], [density_over_p, lower_weight])
    }

    /// The covariance for the event of lying above `upper` or, if two-sided, below `lower`.
    pub(super) fn covariance(&self, upper: f64, lower: f64) -> f64 {
        let lower = lower.max(-GREATEST_SCORE);
        let density = |x: f64| normal::ln_density(x).exp();
        let lower_weight = if self.two_sided { density(lower) } else { 0.0 };
        self.series([upper, lower], [density(upper), lower_weight])
    }

    /// Mehler's series, with `weights` in place of the densities at the two `ends`.
    fn series(&self, ends: [f64; 2], weights: [f64; 2]) -> f64 {
        let (mut hermite, mut previous) = (weights, [0.0; 2]);
        let (mut sum, mut factorial) = (0.0, 1.0);
        for (degree, moment) in self.moments.iter().enumerate() {
            factorial *= (degree + 1) as f64;
            sum += moment / factorial * (hermite[0] - hermite[1]).powi(2);
            let next = [0, 1].map(|i| ends[i] * hermite[i] - degree as f64 * previous[i]);
            previous = std::mem::replace(&mut hermite, next);
        }
        sum
    }
}
