//! Elementary functions without branches or calls, so that loops over them vectorise.

use std::f64::consts::{LN_2, LOG2_E};

use super::Simd;

/// Adding this rounds a double to an integer, which appears in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// `ln 2` in two parts; the first times any exponent is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// `exp` gives 0 below this, and so never makes a subnormal, which is slow.
const EXP_FLOOR: f64 = -600.0;

/// `1/j!`.
pub(crate) const INVERSE_FACTORIALS: [f64; 24] = {
    let (mut table, mut factorial, mut j) = ([1.0; 24], 1.0, 1);
    while j < table.len() {
        factorial *= j as f64;
        table[j] = 1.0 / factorial;
        j += 1;
    }
    table
};

/// `1/3, 1/5, …`: the series of `(atanh v − v)/v³` in `v²`.
pub(crate) const ATANH_SERIES: [f64; 14] = {
    let (mut table, mut j) = ([0.0; 14], 0);
    while j < table.len() {
        table[j] = 1.0 / (2 * j + 3) as f64;
        j += 1;
    }
    table
};

/// `a·b + c`, fused where the processor can.
#[inline(always)]
pub(crate) fn fma<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::IS_SCALAR { a * b + c } else { a.mul_add(b, c) }
}

/// `Σ coefficients[j]·x^j` for an even number of terms, as two chains to halve the latency.
#[inline(always)]
pub(crate) fn polynomial<S: Simd>(x: f64, coefficients: &[f64]) -> f64 {
    let (square, last) = (x * x, coefficients.len() - 2);
    let (mut even, mut odd) = (coefficients[last], coefficients[last + 1]);
    for pair in (0..last / 2).rev() {
        even = fma::<S>(even, square, coefficients[2 * pair]);
        odd = fma::<S>(odd, square, coefficients[2 * pair + 1]);
    }
    fma::<S>(odd, x, even)
}

/// `e^x` to 2 ulps for `x < 709`; 0 below −600 and for NaN.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: f64) -> f64 {
    let shifted = fma::<S>(x, LOG2_E, ROUNDER);
    let power = shifted - ROUNDER;
    let rest = fma::<S>(power, -LN_2_LOW, fma::<S>(power, -LN_2_HIGH, x));
    let mantissa = polynomial::<S>(rest, &INVERSE_FACTORIALS[..14]);
    let scaled = f64::from_bits(mantissa.to_bits().wrapping_add(shifted.to_bits() << 52));
    if x > EXP_FLOOR { scaled } else { 0.0 }
}

/// Splits `ln(top/bottom)` as `power·ln 2 + 2v + tail`, given the difference of two positive
/// normal doubles accurately. Returns `(power, v, tail)`, with `|v| < 0.21`.
#[inline(always)]
fn split_log<S: Simd>(top: f64, bottom: f64, difference: f64) -> (f64, f64, f64) {
    const OFFSET: u64 = (2048 << 52) + (1 << 51);
    let biased = top.to_bits().wrapping_sub(bottom.to_bits()).wrapping_add(OFFSET) >> 52;
    let power = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 2048.0);
    let scaled = f64::from_bits(bottom.to_bits().wrapping_add(biased.wrapping_sub(2048) << 52));
    let v = (if power == 0.0 { difference } else { top - scaled }) / (top + scaled);
    let square = v * v;
    (power, v, 2.0 * v * square * polynomial::<S>(square, &ATANH_SERIES[..10]))
}

/// `ln(1 + x)` for `x > −1`.
#[inline(always)]
pub(crate) fn ln_1p<S: Simd>(x: f64) -> f64 {
    let (power, v, tail) = split_log::<S>(1.0 + x, 1.0, x);
    fma::<S>(power, LN_2, 2.0 * v + tail)
}

/// `count·ln(count/mean) − gap`, given `gap = count − mean` accurately, for positive normal doubles.
#[inline(always)]
pub(crate) fn deviance<S: Simd>(count: f64, mean: f64, gap: f64) -> f64 {
    let (power, v, tail) = split_log::<S>(count, mean, gap);
    let far = fma::<S>(count, fma::<S>(power, LN_2, 2.0 * v), -gap);
    fma::<S>(count, tail, if power == 0.0 { v * gap } else { far })
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    #[test]
    fn agree_with_the_standard_library() {
        for i in -2990..3500 {
            let x = f64::from(i) * 0.2003;
            assert!((exp::<Scalar>(x) / x.exp() - 1.0).abs() < 5e-16, "exp({x})");
            let y = (x / 20.0).exp();
            assert!((ln_1p::<Scalar>(y) / y.ln_1p() - 1.0).abs() < 7e-16, "ln_1p({y})");
        }
        assert_eq!(exp::<Scalar>(f64::NEG_INFINITY), 0.0);
    }
}
