//! One vectorised look at some values: are they valid, and which are below a cutoff?

use super::scale::Scale;
use crate::simd::vectorised;
use crate::{Error, Result};

vectorised! {
    fn count[_](values: &'a [f64], scale: Scale, cutoff: f64) -> (usize, usize) {
        let key_of = scale.keyer();
        let (lowest, highest) = scale.key_range();
        let mut valid = 0;
        let mut below = 0;
        for &value in values {
            let key = key_of(value);
            valid += usize::from((lowest <= key) & (key <= highest));
            below += usize::from(key < cutoff);
        }
        (valid, below)
    }
}

/// The number of keys below `cutoff`, or an error if a value is NaN or out of range.
pub(super) fn count_below(values: &[f64], scale: Scale, cutoff: f64) -> Result<u64> {
    let (valid, below) = count(values, scale, cutoff);
    if valid == values.len() { Ok(below as u64) } else { Err(Error::BadValue) }
}
