//! A probability that keeps its relative accuracy at both ends of [0, 1].

use std::f64::consts::LN_2;

/// Below this a probability is carried by its logarithm. The margin above the smallest normal
/// double lets it be divided into any count without overflow.
pub(crate) const TINY: f64 = 1e-280;

/// A probability `p`, its complement `q`, and its logarithm where `p` underflows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Prob {
    /// The probability.
    pub p: f64,
    /// `1 − p`, accurate even where `p` rounds to 1.
    pub q: f64,
    /// `ln p` if `p < TINY`; otherwise unused, so that ordinary values never pay for it.
    ln_tiny: f64,
}

impl Prob {
    /// The impossible.
    pub const ZERO: Self = Self { p: 0.0, q: 1.0, ln_tiny: f64::NEG_INFINITY };
    /// The certain.
    pub const ONE: Self = Self { p: 1.0, q: 0.0, ln_tiny: 0.0 };

    /// From a value that is taken as exact.
    #[inline]
    pub fn new(p: f64) -> Self {
        Self::from_both(p, 1.0 - p)
    }

    /// From a value and its separately computed complement.
    #[inline]
    pub fn from_both(p: f64, q: f64) -> Self {
        Self { p: p.min(1.0), q: q.min(1.0), ln_tiny: if p < TINY { p.ln() } else { 0.0 } }
    }

    /// From a logarithm. One that rounding has pushed above 0 gives 1.
    pub fn from_ln(ln_p: f64) -> Self {
        if ln_p >= 0.0 {
            return Self::ONE;
        }
        let p = ln_p.exp();
        let q = if ln_p > -LN_2 { -ln_p.exp_m1() } else { 1.0 - p };
        Self { p, q, ln_tiny: if p < TINY { ln_p } else { 0.0 } }
    }

    /// `ln p`.
    #[inline]
    pub fn ln(self) -> f64 {
        if self.p < TINY {
            self.ln_tiny
        } else if self.p < 0.5 {
            self.p.ln()
        } else {
            // Adding 0 turns the −0 of a certain event into +0.
            0.0 + (-self.q).ln_1p()
        }
    }

    /// `1 − p`.
    #[inline]
    pub fn complement(self) -> Self {
        Self::from_both(self.q, self.p)
    }

    /// `self − other`, from whichever end holds more digits.
    #[inline]
    pub fn minus(self, other: Self) -> f64 {
        if other.p < 0.5 { self.p - other.p } else { other.q - self.q }
    }

    /// Whether `self > other`.
    #[inline]
    pub fn exceeds(self, other: Self) -> bool {
        if self.p < TINY && other.p < TINY {
            self.ln_tiny > other.ln_tiny
        } else {
            self.minus(other) > 0.0
        }
    }

    /// The larger of the two.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        if other.exceeds(self) { other } else { self }
    }
}

/// A rank `k` among `n`. It is real, because smooth solvers look between the integers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rank {
    /// The rank, from 1.
    pub k: f64,
    /// `n − k`, held apart so that a rank near either end keeps its fraction at any n.
    pub above: f64,
    /// The number of tests.
    pub n: f64,
}

impl Rank {
    /// The rank `k` among `n`.
    #[inline]
    pub fn new(k: f64, n: f64) -> Self {
        Self { k, above: n - k, n }
    }

    /// The rank this much higher.
    #[inline]
    pub fn shifted(self, offset: f64) -> Self {
        Self { k: self.k + offset, above: self.above - offset, n: self.n }
    }

    /// The rank seen from the other end, where `p` and `1 − p` change places.
    #[inline]
    pub fn mirrored(self) -> Self {
        Self { k: self.above, above: self.k, n: self.n }
    }
}

/// A level `p` at a rank, with the excess `gap = k − n·p` of the count over its mean.
///
/// At n = 1e12 a double fixes `n·p` only to 1e-4, so the gap is carried in its own right.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    /// The level.
    pub level: Prob,
    /// `k − n·p`.
    pub gap: f64,
}

impl Point {
    /// A level that is taken as exact.
    #[inline]
    pub fn new(rank: Rank, level: Prob) -> Self {
        let gap = if level.p < 0.5 {
            rank.n.mul_add(-level.p, rank.k)
        } else {
            rank.n.mul_add(level.q, -rank.above)
        };
        Self { level, gap }
    }

    /// From the mean count `n·p` and the gap, each computed without cancellation.
    #[inline]
    pub(crate) fn from_mean(rank: Rank, mean: f64, gap: f64) -> Self {
        Self { level: Prob::from_both(mean / rank.n, (rank.above + gap) / rank.n), gap }
    }

    /// The level `p = (k/n)·exp(−shrink)`, for `shrink ≥ 0`.
    #[inline]
    pub(crate) fn from_shrink(rank: Rank, shrink: f64) -> Self {
        if shrink < LN_2 {
            let gap = -rank.k * (-shrink).exp_m1();
            return Self::from_mean(rank, rank.k - gap, gap);
        }
        let mean = rank.k * (-shrink).exp();
        if mean < TINY * rank.n {
            return Self { level: Prob::from_ln((rank.k / rank.n).ln() - shrink), gap: rank.k };
        }
        Self::from_mean(rank, mean, rank.k - mean)
    }

    /// `ln(k / (n·p))`, the inverse of [`Self::from_shrink`].
    #[inline]
    pub(crate) fn shrink(self, rank: Rank) -> f64 {
        let mean = rank.n * self.level.p;
        if self.level.p < TINY {
            (rank.k / rank.n).ln() - self.level.ln()
        } else if self.gap > -0.5 * mean {
            (self.gap / mean).ln_1p()
        } else {
            (rank.k / mean).ln()
        }
    }

    /// The same point at the mirrored rank.
    #[inline]
    pub(crate) fn mirrored(self) -> Self {
        Self { level: self.level.complement(), gap: -self.gap }
    }
}
