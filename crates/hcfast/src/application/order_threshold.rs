//! Sums of the largest values.

use crate::error::require;
use crate::{Context, Result};

const SECONDS_A_VALUE: f64 = 4e-9;

/// For each row of a matrix without NaN, the sum of its `counts[row]` largest values.
pub fn top_sums(values: &[f64], counts: &[i64], context: &Context) -> Result<Vec<f64>> {
    let length = values.len() / counts.len().max(1);
    context.map(counts.len(), SECONDS_A_VALUE * values.len() as f64, |row| {
        let (mut copy, count) = (values[row * length..][..length].to_vec(), counts[row] as usize);
        require!((1..=length).contains(&count), "k={} must be from 1 to {length}", counts[row]);
        copy.select_nth_unstable_by(length - count, f64::total_cmp);
        Ok(copy[length - count..].iter().sum())
    })
}
