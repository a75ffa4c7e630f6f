//! Doubles as integers that have the same order.

const SIGN: u64 = 1 << 63;

/// An integer in the same order as the key, in which −0 comes before 0.
#[inline(always)]
pub(crate) fn ordinal(key: f64) -> u64 {
    let bits = key.to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | SIGN)
}

pub(crate) fn from_ordinal(ordinal: u64) -> f64 {
    f64::from_bits(if ordinal & SIGN == 0 { !ordinal } else { ordinal ^ SIGN })
}
