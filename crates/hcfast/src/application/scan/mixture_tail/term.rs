//! The null distribution of one term `ln(1 − p0 + p0·exp(z²/2))`, by the midpoint rule in `z`.

use std::f64::consts::TAU;

use super::CELLS;

/// The number of scores. Terms are spaced most widely at the top of their range, where this many
/// still put about two in each cell of the grid.
const SCORES: usize = 4 * CELLS;
/// Long sums are taken in blocks of this length. The sum of `N` terms multiplies their rounding
/// error by `N`, and blocks keep that error near that of a few hundred additions.
const BLOCK: usize = 256;

/// Values of a term, with the logarithms of their probabilities.
pub(super) struct Term {
    values: Vec<f64>,
    log_masses: Vec<f64>,
}

/// A term's distribution with each probability multiplied by `exp(tilt·value − log_scale)`.
pub(super) struct Tilted<'a> {
    values: &'a [f64],
    masses: Vec<f64>,
    /// The logarithm of `E exp(tilt·term)`, which makes the probabilities add up to 1.
    pub(super) log_scale: f64,
}

fn total(values: &[f64]) -> f64 {
    values.chunks(BLOCK).map(|block| block.iter().sum::<f64>()).sum()
}

impl Term {
    /// The distribution, cut off where the term exceeds about `top`.
    pub(super) fn up_to(top: f64, p0: f64, two_sided: bool) -> Self {
        // A large term is close to z²/2 + ln p0.
        let spacing = (2.0 * (top - p0.ln())).sqrt() / SCORES as f64;
        let sides = if two_sided { 2.0 } else { 1.0 };
        let log_weight = (sides * spacing / TAU.sqrt()).ln();
        let mut values = Vec::with_capacity(SCORES + 1);
        let mut log_masses = Vec::with_capacity(SCORES + 1);
        if !two_sided {
            // Every negative score gives a term of 0.
            values.push(0.0);
            log_masses.push(0.5_f64.ln());
        }
        for index in 0..SCORES {
            let half_square = 0.5 * ((index as f64 + 0.5) * spacing).powi(2);
            let value = half_square + (p0 + (1.0 - p0) * (-half_square).exp()).ln();
            values.push(value.max(0.0));
            log_masses.push(log_weight - half_square);
        }
        Self { values, log_masses }
    }

    pub(super) fn tilted(&self, tilt: f64) -> Tilted<'_> {
        let pairs = self.values.iter().zip(&self.log_masses);
        let mut masses: Vec<f64> = pairs.map(|(value, mass)| mass + tilt * value).collect();
        let largest = masses.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        masses.iter_mut().for_each(|mass| *mass = (*mass - largest).exp());
        let sum = total(&masses);
        masses.iter_mut().for_each(|mass| *mass /= sum);
        Tilted { values: &self.values, masses, log_scale: largest + sum.ln() }
    }
}

impl Tilted<'_> {
    /// The expectation of a function of the term.
    pub(super) fn expectation(&self, function: impl Fn(f64) -> f64) -> f64 {
        let block_sum = |(values, masses): (&[f64], &[f64])| {
            values.iter().zip(masses).map(|(&value, mass)| mass * function(value)).sum::<f64>()
        };
        self.values.chunks(BLOCK).zip(self.masses.chunks(BLOCK)).map(block_sum).sum()
    }

    /// The probabilities of the multiples of `step`. Each value is shared between the two that
    /// enclose it, in the proportions that keep its mean.
    pub(super) fn on_grid(&self, step: f64) -> Vec<f64> {
        let mut grid = vec![0.0; CELLS];
        for (value, mass) in self.values.iter().zip(&self.masses) {
            let place = (value / step).min((CELLS - 2) as f64);
            let below = place as usize;
            let upper_share = place - below as f64;
            grid[below] += mass * (1.0 - upper_share);
            grid[below + 1] += mass * upper_share;
        }
        grid
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With `p0 = 1` a term is half a chi-square, whose moment generating function is known.
    #[test]
    fn tilting_half_a_chi_square() {
        let term = Term::up_to(200.0, 1.0, true);
        for tilt in [0.0, 0.3, 0.8] {
            let tilted = term.tilted(tilt);
            assert!((tilted.log_scale + 0.5 * (1.0 - tilt).ln()).abs() < 1e-12);
            assert!((tilted.expectation(|value| value) - 0.5 / (1.0 - tilt)).abs() < 1e-12);
        }
    }

    #[test]
    fn the_grid_keeps_the_mass_and_the_mean() {
        let term = Term::up_to(50.0, 0.05, false);
        let tilted = term.tilted(0.5);
        let step = 50.0 / (CELLS - 2) as f64;
        let grid = tilted.on_grid(step);
        let mean: f64 = grid.iter().enumerate().map(|(cell, mass)| cell as f64 * step * mass).sum();
        assert!((total(&grid) - 1.0).abs() < 1e-12);
        assert!((mean - tilted.expectation(|value| value)).abs() < 1e-12);
    }
}
