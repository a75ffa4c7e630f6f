//! An interpolant of the log tail, over a range of statistics and of sizes.

use crate::simd::{Pack, vectorised};

/// Terms of a series in `asinh b`: enough that a tile of null statistics is seldom divided.
pub(super) const TERMS: usize = 24;
pub(super) type Series = [f64; TERMS];
/// Tests whose series are summed together.
pub(super) const LANES: usize = 16;
/// The error allowed in a log tail at the checks: a tenth of what is promised everywhere.
const TOLERANCE: f64 = 1e-10;
/// What rounding adds to that for each unit of the log tail.
const ROUNDING: f64 = 5e-14;

/// The log tail over a tile: Newton's formula in `ln n`, whose terms are series in `asinh b`.
pub(super) struct Surface {
    middle: f64,
    half: f64,
    /// The size from which `ln n` is measured, and the places of the sizes that were fitted.
    origin: f64,
    places: Vec<f64>,
    table: Vec<Series>,
}

pub(super) fn tolerance(ln_tail: f64) -> f64 {
    TOLERANCE - ROUNDING * ln_tail
}

impl Surface {
    /// Divides the differences of the series that were fitted at some sizes.
    pub(super) fn new(middle: f64, half: f64, sizes: &[u64], mut table: Vec<Series>) -> Self {
        let origin = sizes[0] as f64;
        let places: Vec<f64> = sizes.iter().map(|&size| (size as f64 / origin).ln()).collect();
        for order in 1..sizes.len() {
            for i in (order..sizes.len()).rev() {
                let step = places[i] - places[i - order];
                table[i] = std::array::from_fn(|term| (table[i][term] - table[i - 1][term]) / step);
            }
        }
        Self { middle, half, origin, places, table }
    }

    /// The number of sizes that were fitted.
    pub(super) fn sizes(&self) -> usize {
        self.table.len()
    }

    /// The log tails of some tests, unless the last terms of Newton's formula are large at any.
    /// `size` gives the n of each.
    pub(super) fn at(
        &self,
        statistics: [f64; LANES],
        size: impl Fn(usize) -> u64,
    ) -> Option<[f64; LANES]> {
        let x = asinh(&statistics).map(|y| (y - self.middle) / self.half);
        if let [series] = &self.table[..] {
            return Some(sum_series(series, &x));
        }
        let at: [f64; LANES] = std::array::from_fn(|lane| (size(lane) as f64 / self.origin).ln());
        let (mut values, mut errors, mut products) = ([0.0; LANES], [0.0; LANES], [1.0; LANES]);
        for (order, (series, place)) in self.table.iter().zip(&self.places).enumerate() {
            for (lane, coefficient) in sum_series(series, &x).into_iter().enumerate() {
                let term = products[lane] * coefficient;
                values[lane] += term;
                products[lane] *= at[lane] - place;
                if order + 2 >= self.table.len() {
                    errors[lane] += term.abs();
                }
            }
        }
        // The product is 0 at a size that was fitted, where the formula has no error.
        let is_accurate = |i: usize| products[i] == 0.0 || errors[i] <= tolerance(values[i]);
        (0..LANES).all(is_accurate).then_some(values)
    }
}

vectorised! {
    /// In a form whose squares overflow only where they do not matter.
    fn asinh[simd](values: &'a [f64; LANES]) -> [f64; LANES] {
        let values = Pack::<S, LANES>::new(simd, values);
        let sizes = values.if_above(0.0, values, values * -1.0) + 0.0;
        let inverses = sizes.all(1.0) / sizes;
        let excess = sizes / (inverses + (inverses * inverses + 1.0).sqrt());
        let logs = (sizes + excess).ln_1p();
        values.if_above(0.0, logs, logs * -1.0).lanes
    }
}

vectorised! {
    fn sum_series[simd](series: &'a Series, x: &'a [f64; LANES]) -> [f64; LANES] {
        Pack::<S, LANES>::new(simd, x).chebyshev(series).lanes
    }
}
