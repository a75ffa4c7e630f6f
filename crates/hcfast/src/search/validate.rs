//! One vectorised look at some values: are they valid, and which are below a cutoff?

use super::scale::Scale;
use crate::simd::vectorised;
use crate::{Error, Result};

vectorised! {
    /// The number of keys below `cutoff`, or an error if a value is NaN or out of range.
    pub(super) fn count_below[_](values: &'a [f64], scale: Scale, cutoff: f64) -> Result<u64> {
        count_keys_below(values, scale.keyer(), scale.key_range(), cutoff)
    }
}

/// [`count_below`], for a caller that is vectorised itself and has taken its scale apart.
#[inline(always)]
pub(super) fn count_keys_below(
    values: &[f64],
    key_of: impl Fn(f64) -> f64,
    (lowest, highest): (f64, f64),
    cutoff: f64,
) -> Result<u64> {
    let mut valid = 0;
    let mut below = 0;
    for &value in values {
        let key = key_of(value);
        valid += usize::from((lowest <= key) & (key <= highest));
        below += u64::from(key < cutoff);
    }
    if valid == values.len() { Ok(below) } else { Err(Error::BadValue) }
}
