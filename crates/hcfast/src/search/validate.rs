//! One vectorised look at some values: are they valid, and which are below a cutoff?

use super::scale::Scale;
use crate::simd::vectorised;
use crate::{Error, Result};

vectorised! {
    fn count[_](values: &'a [f64], scale: Scale, cutoff: f64) -> (usize, usize) {
        let (key_of, (lowest, highest)) = (scale.keyer(), scale.key_range());
        let (mut valid, mut below) = (0, 0);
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

vectorised! {
    /// Copies p-values in one pass. Returns those up to `cut`, and whether none is outside [0, 1].
    pub fn copy_with_head[_](values: &'a [f64], cut: f64, copy: &'a mut [f64]) -> (Vec<f64>, bool) {
        const RUN: usize = u64::BITS as usize;
        let (mut head, mut invalid) = (Vec::new(), 0_u64);
        for (run, copy) in values.chunks(RUN).zip(copy.chunks_mut(RUN)) {
            let mut hits = 0_u64;
            for (place, (&value, slot)) in run.iter().zip(copy).enumerate() {
                *slot = value;
                hits |= u64::from(value <= cut) << place;
                invalid |= u64::from(value < 0.0) | u64::from(value > 1.0);
            }
            while let Some(&value) = run.get(hits.trailing_zeros() as usize) {
                head.push(value);
                hits &= hits - 1;
            }
        }
        (head, invalid == 0)
    }
}
