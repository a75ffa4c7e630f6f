//! The distribution of a sum of independent, equally distributed variables on a grid, by FFT.

use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::{Context, Result};

/// Transforms of twice the grid's length, so that no sum wraps around to the start.
pub(super) struct Convolver {
    cells: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Convolver {
    pub(super) fn new(cells: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(2 * cells);
        let inverse = planner.plan_fft_inverse(2 * cells);
        Self { cells, forward, inverse }
    }

    fn spectrum(&self, masses: &[f64]) -> Vec<Complex64> {
        let mut padded = self.forward.make_input_vec();
        padded[..self.cells].copy_from_slice(masses);
        let mut spectrum = self.forward.make_output_vec();
        self.forward.process(&mut padded, &mut spectrum).expect("the plan made both buffers");
        spectrum
    }

    /// The masses of the sum of two variables, from their spectra.
    fn sum(&self, first: &[Complex64], second: &[Complex64]) -> Vec<f64> {
        let scale = (self.inverse.len() as f64).recip();
        let mut product: Vec<_> = first.iter().zip(second).map(|(a, b)| a * b * scale).collect();
        let mut masses = self.inverse.make_output_vec();
        self.inverse
            .process(&mut product, &mut masses)
            .expect("a product of spectra of finite real sequences is one too");
        masses.truncate(self.cells);
        masses
    }

    /// The masses of the sum of `count` variables that each have these `masses`, by repeated
    /// squaring. Sums beyond the grid are dropped, which changes no mass on it.
    pub(super) fn power(&self, masses: &[f64], count: u64, context: &Context) -> Result<Vec<f64>> {
        let single = self.spectrum(masses);
        let mut total = masses.to_vec();
        for bit in (0..count.ilog2()).rev() {
            context.check()?;
            let spectrum = self.spectrum(&total);
            total = self.sum(&spectrum, &spectrum);
            if (count >> bit) & 1 == 1 {
                total = self.sum(&self.spectrum(&total), &single);
            }
        }
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_is_repeated_direct_convolution() {
        let masses = [0.5, 0.2, 0.1, 0.0, 0.05, 0.05, 0.04, 0.06];
        let convolver = Convolver::new(masses.len());
        let mut direct = masses.to_vec();
        for count in 1..=13 {
            let found = convolver.power(&masses, count, &Context::new(Some(1), None)).unwrap();
            for (found, direct) in found.iter().zip(&direct) {
                assert!((found - direct).abs() < 1e-15, "{count} variables");
            }
            direct = (0..masses.len())
                .map(|sum| (0..=sum).map(|first| direct[first] * masses[sum - first]).sum())
                .collect();
        }
    }
}
