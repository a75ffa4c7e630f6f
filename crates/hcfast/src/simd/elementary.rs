//! Elementary functions without branches or calls, so that loops over them vectorise.

use std::f64::consts::{LN_2, LOG2_E};

use super::{Pack, Simd};

/// Adding this rounds a double to an integer, which appears in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// `ln 2` in two parts; the first times any exponent is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// `exp` gives 0 below this, and so never makes a subnormal, which is slow.
const EXP_FLOOR: f64 = -600.0;

/// Terms of the series of `e^x`, which reach 4e-18 for `|x| ≤ ½·ln 2`.
const EXP_TERMS: usize = 14;
/// Terms of [`ATANH_SERIES`] that give a logarithm to rounding for `|v| < 0.21`.
const LOG_TERMS: usize = 10;

/// `1/j!`, as far as doubles hold `j!`.
pub(crate) const INVERSE_FACTORIALS: [f64; 171] = {
    let mut table = [1.0; 171];
    let mut factorial = 1.0;
    let mut j = 1;
    while j < table.len() {
        factorial *= j as f64;
        table[j] = 1.0 / factorial;
        j += 1;
    }
    table
};

/// `1/3, 1/5, …`: the series of `(atanh v − v)/v³` in `v²`.
pub(crate) const ATANH_SERIES: [f64; 14] = {
    let mut table = [0.0; 14];
    let mut j = 0;
    while j < table.len() {
        table[j] = 1.0 / (2 * j + 3) as f64;
        j += 1;
    }
    table
};

/// `Σ coefficients[j]·x^j` for an even number of terms, as two chains to halve the latency.
#[inline(always)]
pub(crate) fn polynomial(x: f64, coefficients: &[f64]) -> f64 {
    let square = x * x;
    let last = coefficients.len() - 2;
    let (mut even, mut odd) = (coefficients[last], coefficients[last + 1]);
    for pair in (0..last / 2).rev() {
        even = even * square + coefficients[2 * pair];
        odd = odd * square + coefficients[2 * pair + 1];
    }
    odd * x + even
}

impl<S: Simd, const N: usize> Pack<S, N> {
    /// [`polynomial`] in each lane.
    #[inline(always)]
    pub(crate) fn polynomial(self, coefficients: &[f64]) -> Self {
        let square = self * self;
        let last = coefficients.len() - 2;
        let (mut even, mut odd) = (self.all(coefficients[last]), self.all(coefficients[last + 1]));
        for pair in (0..last / 2).rev() {
            even = even.mul_add(square, self.all(coefficients[2 * pair]));
            odd = odd.mul_add(square, self.all(coefficients[2 * pair + 1]));
        }
        odd.mul_add(self, even)
    }

    /// The sum of a Chebyshev series, by Clenshaw's recurrence.
    #[inline(always)]
    pub(crate) fn chebyshev(self, series: &[f64]) -> Self {
        let doubled = self + self;
        let mut next = self.all(0.0);
        let mut after = self.all(0.0);
        for &coefficient in series[1..].iter().rev() {
            (next, after) = (doubled.mul_sub(next, after - coefficient), next);
        }
        self.mul_sub(next, after) + series[0]
    }

    /// `e^x` to 2 ulps for `x < 709`; 0 below −600 and for NaN.
    #[inline(always)]
    pub(crate) fn exp(self) -> Self {
        let shifted = self.mul_add(self.all(LOG2_E), self.all(ROUNDER));
        let power = shifted - ROUNDER;
        let rest = power.mul_add(self.all(-LN_2_LOW), power.mul_add(self.all(-LN_2_HIGH), self));
        let mantissa = rest.polynomial(&INVERSE_FACTORIALS[..EXP_TERMS]);
        let scaled = mantissa.zip_bits(shifted, |bits, power| bits.wrapping_add(power << 52));
        self.if_above(EXP_FLOOR, scaled, self.all(0.0))
    }

    /// Splits `ln(self/bottom)` as `power·ln 2 + 2v + tail`, given the difference of two positive
    /// normal doubles accurately. Returns `[power, v, tail]`, with `|v| < 0.21`.
    #[inline(always)]
    fn split_log(self, bottom: Self, difference: Self) -> [Self; 3] {
        // The difference of the bits is nearly `2⁵²·log₂(self/bottom)`. The offset keeps it
        // positive, and makes the shift round to the nearest power.
        const OFFSET: u64 = (2048 << 52) + (1 << 51);
        let biased = |top: u64, bottom: u64| top.wrapping_sub(bottom).wrapping_add(OFFSET) >> 52;
        let shifted =
            self.zip_bits(bottom, |top, bottom| ROUNDER.to_bits() - 2048 + biased(top, bottom));
        let power = shifted - ROUNDER;
        let scaled = bottom.zip_bits(shifted, |bits, power| bits.wrapping_add(power << 52));
        let v = power.if_zero(difference, self - scaled) / (self + scaled);
        let square = v * v;
        [power, v, (v + v) * square * square.polynomial(&ATANH_SERIES[..LOG_TERMS])]
    }

    /// `ln x` for a positive normal double.
    #[inline(always)]
    pub(crate) fn ln(self) -> Self {
        let [power, v, tail] = self.split_log(self.all(1.0), self - 1.0);
        power.mul_add(self.all(LN_2), v + v + tail)
    }

    /// `ln(1 + x)` for `x > −1`.
    #[inline(always)]
    pub(crate) fn ln_1p(self) -> Self {
        let [power, v, tail] = (self + 1.0).split_log(self.all(1.0), self);
        power.mul_add(self.all(LN_2), v + v + tail)
    }

    /// `self·ln(self/mean) − gap`, given `gap = self − mean` accurately, for positive normal doubles.
    #[inline(always)]
    pub(crate) fn deviance(self, mean: Self, gap: Self) -> Self {
        let [power, v, tail] = self.split_log(mean, gap);
        let far = self.mul_sub(power.mul_add(self.all(LN_2), v + v), gap);
        self.mul_add(tail, power.if_zero(v * gap, far))
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    #[test]
    fn agree_with_the_standard_library() {
        let pack = |x| Pack::<_, 4>::splat(Scalar::new(), x);
        for i in -2990..3500 {
            let x = f64::from(i) * 0.2003;
            assert!((pack(x).exp().lanes[0] / x.exp() - 1.0).abs() < 5e-16, "exp({x})");
            let y = (x / 20.0).exp();
            assert!((pack(y).ln_1p().lanes[0] / y.ln_1p() - 1.0).abs() < 7e-16, "ln_1p({y})");
        }
        assert_eq!(pack(f64::NEG_INFINITY).exp().lanes[0], 0.0);
    }
}
