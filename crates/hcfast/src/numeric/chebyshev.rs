//! Chebyshev series on [−1, 1].

use std::f64::consts::PI;

/// The `N` zeros of `T_N`, and the transform from values there to coefficients.
pub(crate) struct Chebyshev<const N: usize> {
    /// Descending.
    pub(crate) points: [f64; N],
    transform: [[f64; N]; N],
}

impl<const N: usize> Chebyshev<N> {
    pub(crate) fn new() -> Self {
        // Reducing the angle in integers keeps each cosine to an ulp.
        let cosine = |i: usize, term: usize| {
            (PI * ((2 * i + 1) * term % (4 * N)) as f64 / (2 * N) as f64).cos()
        };
        let entry = |i, term| cosine(i, term) * if term == 0 { 1.0 } else { 2.0 } / N as f64;
        Self {
            points: std::array::from_fn(|i| cosine(i, 1)),
            transform: std::array::from_fn(|i| std::array::from_fn(|term| entry(i, term))),
        }
    }

    /// The series that takes these values at the points. One value is first taken from all, so
    /// that a large constant adds no noise to the higher terms.
    #[inline]
    pub(crate) fn fit(&self, values: &[f64; N]) -> [f64; N] {
        let mut series = [0.0; N];
        let base = values[N / 2];
        for (value, row) in values.iter().zip(&self.transform) {
            for (coefficient, entry) in series.iter_mut().zip(row) {
                *coefficient += (value - base) * entry;
            }
        }
        series[0] += base;
        series
    }
}

/// The sum of a series at several points, by Clenshaw's recurrence.
#[inline(always)]
pub(crate) fn evaluate<const M: usize>(series: &[f64], points: &[f64; M]) -> [f64; M] {
    let (mut next, mut after) = ([0.0; M], [0.0; M]);
    for coefficient in series[1..].iter().rev() {
        for i in 0..M {
            (next[i], after[i]) = (2.0 * points[i] * next[i] + (coefficient - after[i]), next[i]);
        }
    }
    std::array::from_fn(|i| series[0] + (points[i] * next[i] - after[i]))
}

/// The size of the last two terms, which estimates the error of a series. NaN if either is.
pub(crate) fn tail(series: &[f64]) -> f64 {
    series[series.len() - 2..].iter().map(|coefficient| coefficient.abs()).sum()
}

/// The estimated error of a series, given the function's values at −1 and 1. They take part because
/// a kink or a jump may hide between an end and the outermost node.
pub(crate) fn error_with_ends(series: &[f64], ends: [f64; 2]) -> f64 {
    let [low, high] = evaluate(series, &[-1.0, 1.0]);
    tail(series) + (low - ends[0]).abs() + (high - ends[1]).abs()
}
