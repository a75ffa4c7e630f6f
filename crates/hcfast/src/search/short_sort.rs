//! A sort of a few values that has no branch to mispredict: each key counts those below it.

use super::scale::Scale;
use crate::simd::{Pack, vectorised};

/// Beyond this many values, the square of their number costs more than buckets do.
pub(super) const LONGEST: usize = 32;
/// The keys whose counts advance together.
const LANES: usize = 12;

vectorised! {
    /// The keys of some valid values, in order.
    pub(super) fn sort_short[simd](values: &'a [f64], scale: Scale, sorted: &'a mut [f64]) {
        let key_of = scale.keyer();
        sorted.fill(f64::NEG_INFINITY);
        for run in values.chunks(LANES) {
            let mut keys = [0.0; LANES];
            keys.iter_mut().zip(run).for_each(|(key, &value)| *key = key_of(value));
            let keys = Pack::<S, LANES>::new(simd, &keys);
            let mut places = keys.all(0.0);
            for &value in values {
                places = places + (keys - key_of(value)).if_above(0.0, keys.all(1.0), keys.all(0.0));
            }
            for (&key, &place) in keys.lanes.iter().zip(&places.lanes).take(run.len()) {
                sorted[place as i32 as usize] = key;
            }
        }
        // Equal keys took one place, and left those after it empty.
        let mut highest = f64::NEG_INFINITY;
        for key in sorted {
            highest = if *key > highest { *key } else { highest };
            *key = highest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    #[test]
    fn agrees_with_the_library_on_ties() {
        for count in 0..=LONGEST {
            let tied = uniforms(count as u64).map(|u| ((20.0 * u).floor() / 20.0).ln());
            let mut values: Vec<f64> = tied.take(count).collect();
            let mut sorted = vec![0.0; count];
            sort_short(&values, Scale::Log, &mut sorted);
            values.sort_by(f64::total_cmp);
            assert_eq!(sorted, values);
        }
    }
}
