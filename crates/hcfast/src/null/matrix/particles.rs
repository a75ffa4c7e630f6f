//! The particles that have reached a level, and what their descent says about the error.
//!
//! The descendants of different founders grow almost independently. So if the share `s_i` of the
//! particles descends from founder `i` of `F`, the estimate has the relative variance
//! `Σ s_i² − 1/F`. That holds however badly the chains mix.
//!
//! Reference: H. P. Chan and T. L. Lai (2013), A general theory of particle filters in hidden
//! Markov models and some applications.

use rand::RngExt;

use super::chain::{LONGEST_CHAIN, Start};
use crate::null::sampling::Stream;

/// Vectors of independent normals, each with the founder that it descends from.
#[derive(Default)]
pub(super) struct Particles {
    normals: Vec<f32>,
    /// In ascending order.
    founders: Vec<usize>,
}

impl Particles {
    pub(super) fn len(&self) -> usize {
        self.founders.len()
    }

    pub(super) fn push(&mut self, normals: &[f32], founder: usize) {
        self.normals.extend_from_slice(normals);
        self.founders.push(founder);
    }

    pub(super) fn append(&mut self, later: Self) {
        self.normals.extend(later.normals);
        self.founders.extend(later.founders);
    }

    /// The normals of all the particles, one after another.
    pub(super) fn normals(&self) -> &[f32] {
        &self.normals
    }

    /// Makes each particle a founder.
    pub(super) fn forget_descent(&mut self) {
        self.founders = (0..self.len()).collect();
    }

    /// `Σ s_i²`: the chance that two particles have the same founder.
    pub(super) fn relatedness(&self) -> f64 {
        let families = self.founders.chunk_by(|a, b| a == b);
        families.map(|family| (family.len() as f64 / self.len() as f64).powi(2)).sum()
    }

    /// Chains that give `total` particles in all, each with its founder. They are shared out as
    /// evenly as whole numbers allow, which is systematic resampling.
    pub(super) fn chains(&self, total: usize, stream: &mut Stream) -> (Vec<Start<'_>>, Vec<usize>) {
        let offset = stream.random_range(0..self.len());
        let given_before = |index: usize| (index * total + offset) / self.len();
        let (mut starts, mut founders) = (Vec::new(), Vec::new());
        for (index, normals) in self.normals.chunks(self.normals.len() / self.len()).enumerate() {
            let mut left = given_before(index + 1) - given_before(index);
            while left > 0 {
                let particles = left.min(LONGEST_CHAIN);
                starts.push(Start { normals, particles });
                founders.push(self.founders[index]);
                left -= particles;
            }
        }
        (starts, founders)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::null::sampling::stream;

    #[test]
    fn chains_share_out_the_particles_evenly() {
        let mut particles = Particles::default();
        (0..7).for_each(|founder| particles.push(&[0.0], founder));
        for total in [3, 7, 50, 1000] {
            let (starts, founders) = particles.chains(total, &mut stream([0, 0], total as u64));
            let mut given = [0; 7];
            starts
                .iter()
                .zip(founders)
                .for_each(|(start, founder)| given[founder] += start.particles);
            assert_eq!(given.iter().sum::<usize>(), total);
            assert!(given.iter().all(|&count| count == total / 7 || count == total.div_ceil(7)));
            assert!(starts.iter().all(|start| start.particles <= LONGEST_CHAIN));
        }
    }
}
