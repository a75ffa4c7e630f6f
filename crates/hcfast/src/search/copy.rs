//! A copy of some p-values that also picks out the small ones, for results that keep their data.

use crate::simd::vectorised;
use crate::{Context, Result, memory};

/// Values copied between looks for an interrupt.
const BLOCK: usize = 1 << 14;

/// Copies p-values in one pass. Returns those up to `cut`, and whether none is outside [0, 1].
pub fn copy_with_head(
    values: &[f64],
    cut: f64,
    copy: &mut [f64],
    context: &Context,
) -> Result<(Vec<f64>, bool)> {
    let mut head = Vec::new();
    let mut valid = true;
    for (values, copy) in values.chunks(BLOCK).zip(copy.chunks_mut(BLOCK)) {
        context.check()?;
        memory::reserve(&mut head, values.len())?;
        valid &= copy_block(values, cut, copy, &mut head);
    }
    Ok((head, valid))
}

vectorised! {
    fn copy_block[_](values: &'a [f64], cut: f64, copy: &'a mut [f64], head: &'a mut Vec<f64>) -> bool {
        const RUN: usize = u64::BITS as usize;
        let mut invalid = 0_u64;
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
        invalid == 0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, serial};

    proptest! {
        #![proptest_config(cases(100))]

        #[test]
        fn matches_a_filter(values in prop::collection::vec(-0.005..1.005, 0..200), cut in 0.0..1.0) {
            let mut copy = vec![0.0; values.len()];
            let (head, valid) = copy_with_head(&values, cut, &mut copy, &serial()).unwrap();
            assert_eq!(head, values.iter().copied().filter(|&p| p <= cut).collect::<Vec<_>>());
            assert_eq!(valid, values.iter().all(|p| (0.0..=1.0).contains(p)));
            assert_eq!(copy, values);
        }
    }
}
