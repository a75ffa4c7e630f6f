//! Direct convolution. Unlike an FFT it keeps the relative accuracy of every output.

use super::pack::{load, store};
use super::vectorised;

/// Vectors of output held in registers at once: enough to hide the latency of an FMA.
const ROWS: usize = 6;
/// Taps that share each loaded vector. Without sharing, unaligned loads set the pace.
const TAPS: usize = 4;
/// The widest vector in use.
const MAX_LANES: usize = 4;

/// The zeros that both operands need on each side, and the slack that the output needs after it.
pub(crate) const PADDING: usize = (ROWS + TAPS + 2) * MAX_LANES;

vectorised! {
    /// `output[i] += Σ_j kernel[j] · input[first + i − j]`, for `i < count`.
    ///
    /// Indices leave out the [`PADDING`] that surrounds `input` and `kernel`. `output` must extend
    /// `PADDING` beyond `count`, and later outputs may be added there. `first + count` must not
    /// exceed the length of the full convolution.
    pub(crate) fn convolve_add[simd](
        input: &'a [f64],
        kernel: &'a [f64],
        first: usize,
        count: usize,
        output: &'a mut [f64],
    ) {
        let lanes = S::F64_LANES;
        let block = ROWS * lanes;
        let group = TAPS * lanes;
        let inputs = input.len() - 2 * PADDING;
        let taps = kernel.len() - 2 * PADDING;
        let mut done = 0;
        while done < count {
            let at = first + done;
            let target = &mut output[done..done + block];
            let mut sums = [simd.splat_f64s(0.0); ROWS];
            let mut tap = (at + 1).saturating_sub(inputs);
            let end = taps.min(at + block);
            while tap + lanes < end {
                let weights = &kernel[PADDING + tap..][..group];
                let source = &input[PADDING + at + 1 - tap - group..][..block + group - 1];
                for phase in 0..lanes {
                    let mut shared = [simd.splat_f64s(0.0); TAPS];
                    for (t, weight) in shared.iter_mut().enumerate() {
                        *weight = simd.splat_f64s(weights[phase + t * lanes]);
                    }
                    for v in 0..ROWS + TAPS - 1 {
                        let values = load::<S>(source, v * lanes + lanes - 1 - phase);
                        for (t, &weight) in shared.iter().enumerate() {
                            if let Some(sum) = sums.get_mut((v + t + 1).wrapping_sub(TAPS)) {
                                *sum = simd.mul_add_e_f64s(weight, values, *sum);
                            }
                        }
                    }
                }
                tap += group;
            }
            while tap < end {
                let weight = simd.splat_f64s(kernel[PADDING + tap]);
                let source = &input[PADDING + at - tap..][..block];
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f64s(weight, load::<S>(source, row * lanes), *sum);
                }
                tap += 1;
            }
            for (row, &sum) in sums.iter().enumerate() {
                let total = simd.add_f64s(load::<S>(target, row * lanes), sum);
                store::<S>(target, row * lanes, total);
            }
            done += block;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_definition_at_every_alignment() {
        let padded = |len: usize| {
            let values = (0..len).map(|i| (i * i % 17 + 1) as f64);
            [0.0; PADDING].into_iter().chain(values).chain([0.0; PADDING]).collect::<Vec<_>>()
        };
        for (inputs, taps) in [(1, 1), (1, 40), (40, 1), (7, 19), (100, 33), (25, 130)] {
            let input = padded(inputs);
            let kernel = padded(taps);
            let full = inputs + taps - 1;
            for first in 0..full {
                let mut output = vec![1.0; full - first + PADDING];
                convolve_add(&input, &kernel, first, full - first, &mut output);
                for at in first..full {
                    let terms = (0..taps.min(at + 1)).filter(|j| at - j < inputs);
                    let sum: f64 =
                        terms.map(|j| kernel[PADDING + j] * input[PADDING + at - j]).sum();
                    assert_eq!(output[at - first], 1.0 + sum);
                }
            }
        }
    }
}
