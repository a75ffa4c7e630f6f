//! Binomial and Poisson masses in Loader's saddle-point form.
//!
//! With the deviance `D(k, μ) = k·ln(k/μ) − (k − μ)` and `R(k) = ln k! − k·ln k + k`, the Poisson
//! mass is `exp(−D − R)`. Neither part cancels, whereas a difference of log-gammas has lost seven
//! digits at n = 1e6.
//!
//! Reference: C. Loader (2000), Fast and accurate computation of binomial probabilities.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use crate::probability::{Point, Rank, TINY};
use crate::simd::elementary::{ATANH_SERIES, INVERSE_FACTORIALS, polynomial};

/// From here on six terms of Stirling's series are good to 2e-18.
const STIRLING_FROM: f64 = 16.0;
pub(crate) const STIRLING_SERIES: [f64; 6] =
    [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360_360.0];

/// The deviance is summed as a series while `|k − μ|/(k + μ)` is below this. Beyond it the closed
/// form loses under two bits.
const SERIES_REACH: f64 = 0.28;

/// `R(k)` at the integers below which the logarithm costs more than a cached table.
static REMAINDERS: LazyLock<[f64; 1024]> = LazyLock::new(|| {
    std::array::from_fn(|k| if k == 0 { 0.0 } else { remainder_by_series(k as f64) })
});

/// `ln k! − (k + ½)·ln k + k − ½·ln 2π`, for real `k > 0`.
pub(crate) fn stirling_error(k: f64) -> f64 {
    if k < STIRLING_FROM {
        let v = 1.0 / (2.0 * k + 1.0);
        let step = if v < SERIES_REACH {
            v * v * polynomial(v * v, &ATANH_SERIES)
        } else {
            (k + 0.5) * k.recip().ln_1p() - 1.0
        };
        return stirling_error(k + 1.0) + step;
    }
    let inverse = k.recip();
    inverse * polynomial(inverse * inverse, &STIRLING_SERIES)
}

fn remainder_by_series(k: f64) -> f64 {
    stirling_error(k) + 0.5 * (TAU * k).ln()
}

/// `R(k) = ln k! − k·ln k + k`, for real `k ≥ 0`.
#[inline]
pub fn remainder(k: f64) -> f64 {
    match REMAINDERS.get(k as usize) {
        Some(&value) if (k as u32) as f64 == k => value,
        _ => remainder_by_series(k),
    }
}

/// `e^x − 1 − x`, without cancellation.
#[inline]
pub fn exp_excess(x: f64) -> f64 {
    if x.abs() < 1.0 { x * x * polynomial(x, &INVERSE_FACTORIALS[2..20]) } else { x.exp_m1() - x }
}

/// `D(count, mean)`, given `gap = count − mean` accurately. Infinite if only the mean is 0.
#[inline]
pub fn deviance(count: f64, mean: f64, gap: f64) -> f64 {
    let v = gap / (count + mean);
    if v.abs() < SERIES_REACH {
        v * (gap + 2.0 * count * v * v * polynomial(v * v, &ATANH_SERIES))
    } else if count == 0.0 {
        mean
    } else if mean < TINY {
        count * (count.ln() - mean.ln()) - gap
    } else {
        count * (count / mean).ln() - gap
    }
}

/// `D(k, n·p)`, also where `p` underflows.
#[inline]
pub fn lower_deviance(rank: Rank, point: Point) -> f64 {
    if point.level.p < TINY && rank.k > 0.0 {
        rank.k * point.shrink(rank) - point.gap
    } else {
        deviance(rank.k, rank.n * point.level.p, point.gap)
    }
}

/// `n` times the Kullback–Leibler divergence of Bernoulli(k/n) from Bernoulli(p).
///
/// `exp(−deviance)` bounds the binomial tail beyond `k`.
#[inline]
pub fn binomial_deviance(rank: Rank, point: Point) -> f64 {
    lower_deviance(rank, point) + deviance(rank.above, rank.n * point.level.q, -point.gap)
}

/// `ln P(Poisson(mean) = count)`.
#[inline]
pub fn ln_poisson(count: f64, mean: f64) -> f64 {
    -deviance(count, mean, count - mean) - remainder(count)
}

/// `R(k) + R(n − k) − R(n)`: what the log binomial mass loses besides the deviance.
#[inline]
pub fn binomial_remainder(rank: Rank) -> f64 {
    let k = rank.k;
    let above = rank.above;
    let n = rank.n;
    if n < REMAINDERS.len() as f64 || k.min(above) < STIRLING_FROM {
        return remainder(k) + remainder(above) - remainder(n);
    }
    0.5 * (TAU * k * above / n).ln() + stirling_error(k) + stirling_error(above) - stirling_error(n)
}

/// `ln P(Binomial(n, p) = k)`, continued to real `k`.
#[inline]
pub fn ln_binomial(rank: Rank, point: Point) -> f64 {
    -binomial_deviance(rank, point) - binomial_remainder(rank)
}
