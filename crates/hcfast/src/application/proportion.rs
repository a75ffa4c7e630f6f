//! Lower confidence bounds on the share `λ` of false nulls.
//!
//! Each rank gives a bound: the largest `λ` for which its count, less `nλ`, is still too high for
//! the true nulls. That rises with the rank and falls with its p-value, as a statistic's term does,
//! so the best of them is found by the same search.

use crate::numeric::roots::positive_root;
use crate::probability::{Prob, Rank};
use crate::special::saddle::exp_excess;
use crate::statistic::{Score, Statistic};

/// Newton's step squares the relative error.
const LAST_STEP: f64 = 1e-9;

/// How a bound allows for the true nulls, with the critical value of that statistic.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ProportionBound {
    /// Meinshausen and Rice (2006): `λ = (x − p − b·√(p(1 − p)/n))/(1 − p)`.
    HigherCriticism {
        /// The critical value `b`.
        critical: f64,
        /// Whether p-values below `1/n` are left out.
        modified: bool,
    },
    /// Li and Siegmund (2015): the Poisson deviance of `n(x − λ)` from `n(1 − λ)p` is `b²/2`.
    BerkJones {
        /// The critical value `b`.
        critical: f64,
    },
}

/// With `r = (x − λ)/((1 − λ)p) = e^u`, the count is `n(x − λ) = (n − k)·pr/(1 − pr)`, and the
/// deviance is that times `u − 1 + e^−u`.
fn berk_jones_bound(rank: Rank, p: Prob, critical: f64) -> f64 {
    let (target, ln_p) = (0.5 * critical * critical, p.ln());
    let widest = (rank.k / rank.n).ln() - ln_p;
    if widest <= 0.0 || rank.k * exp_excess(-widest) <= target {
        return 0.0;
    } else if ln_p == f64::NEG_INFINITY || target == 0.0 {
        return (rank.k - rank.n * p.p) / (rank.n * p.q);
    }
    // At the last rank `pr` is 1 whatever λ is.
    let u = if rank.above == 0.0 {
        widest
    } else {
        positive_root(widest, LAST_STEP, |u| {
            let rest = -(u + ln_p).exp_m1();
            let excess = (rank.above * exp_excess(-u) / (rest * target)).ln() + u + ln_p;
            if rest > 0.0 {
                excess / (rest.recip() - (-u).exp_m1() / exp_excess(-u))
            } else {
                f64::INFINITY
            }
        })
    };
    (rank.k - target / exp_excess(-u)) / rank.n
}

impl Statistic for ProportionBound {
    fn term(&self, rank: Rank, p: Prob) -> Score {
        let bound = match *self {
            Self::BerkJones { critical } => berk_jones_bound(rank, p, critical),
            Self::HigherCriticism { critical, .. } => {
                (rank.k - rank.n * p.p - critical * (rank.n * p.p * p.q).sqrt()) / (rank.n * p.q)
            }
        };
        Score::new(bound.max(0.0))
    }

    fn default_k1(&self, n: u64) -> u64 {
        n
    }

    fn cutoff(&self, n: u64) -> f64 {
        if matches!(self, Self::HigherCriticism { modified: true, .. }) {
            (n as f64).recip()
        } else {
            0.0
        }
    }
}
