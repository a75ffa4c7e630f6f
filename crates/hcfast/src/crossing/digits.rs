//! The probability of staying inside a band, correctly rounded to any number of decimal digits.

use rug::Float;
use rug::float::Round;

use super::band::{Band, Event};
use super::steck::Matrix;
use crate::{Context, Error, Result};

/// Bits beyond those of the digits, so that only one value in 2³² is too near a rounding boundary
/// for the first pass.
const GUARD_BITS: u32 = 32;
/// What the second pass adds to twice the bits of the first.
///
/// Simple bounds can give an exact tie, and a bound as small as 2^−1074, the least double, then
/// moves the value off the tie by about itself or its square. This many bits resolve 2^−2148.
const TIE_BREAKING_BITS: u32 = 2200;

/// The probability of staying inside a band, rounded to `digits ≥ 1` significant decimal digits.
pub fn steck_digits(band: &Band, digits: u64, context: &Context) -> Result<String> {
    if let Some(certain) = band.certainty() {
        return Ok(certain.p.to_string());
    }
    let matrix = Matrix::new(band)?;
    let needed = (digits as f64 * std::f64::consts::LOG2_10) as u32;
    let print = |value: &Float| match value.to_sign_string_exp_round(
        10,
        Some(digits as usize),
        Round::Nearest,
    ) {
        (_, text, Some(exponent)) => Ok((text, exponent)),
        _ => Err(Error::Inaccurate("the determinant is beyond the range of MPFR".into())),
    };
    let mut bits = needed + GUARD_BITS;
    loop {
        let value = matrix.resolve(Event::Staying, bits, 0, context)?;
        let error = value.clone() >> bits;
        let (low, high) = (print(&(value.clone() - &error))?, print(&(value + &error))?);
        // A value that still lies on a rounding boundary in the second pass is a tie.
        if low == high || bits > needed + GUARD_BITS {
            let even = low.0.ends_with(['0', '2', '4', '6', '8']);
            let (text, exponent) = if even { low } else { high };
            return Ok(format!("0.{text}E{exponent}"));
        }
        bits = 2 * bits + TIE_BREAKING_BITS;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::naive::{Bounds, any_bounds};
    use crate::testing::{cases, serial};

    #[test]
    fn a_tie_goes_to_the_even_digit_unless_the_least_double_breaks_it() {
        let digits = |lower: f64, upper: f64| {
            let bounds = Bounds { lower: vec![lower], upper: vec![upper] };
            steck_digits(&bounds.band(), 2, &serial()).unwrap()
        };
        assert_eq!(digits(0.0, 0.125), "0.12E0");
        assert_eq!(digits(0.0, 0.375), "0.38E0");
        assert_eq!(digits(5e-324, 0.375), "0.37E0");
    }

    proptest! {
        #![proptest_config(cases(30))]

        #[test]
        fn digits_match_the_naive_recursion(bounds in any_bounds(15), digits in 1_usize..100) {
            let (_, text, exponent) = bounds.staying().to_sign_string_exp(10, Some(digits));
            let found = steck_digits(&bounds.band(), digits as u64, &serial()).unwrap();
            assert_eq!(found, format!("0.{text}E{}", exponent.unwrap()));
        }
    }
}
