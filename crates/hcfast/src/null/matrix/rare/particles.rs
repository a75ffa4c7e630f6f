//! Weighted vectors of scores, and what their descent says about the error of their total weight.
//!
//! The descendants of different founders grow almost independently. So if the share `s_i` of the
//! weight descends from founder `i` of `F`, the total has the relative variance `Σ s_i² − 1/F`. That
//! holds however badly the chains mix.
//!
//! Reference: H. P. Chan and T. L. Lai (2013), A general theory of particle filters in hidden
//! Markov models and some applications.

use rand::RngExt;

use crate::null::sampling::Stream;
use crate::numeric::log_sum::ln_add;
use crate::{Result, memory};

/// With particles more related than this, too few families are left to show the variance. It is
/// then added up, and the particles become founders.
const MAX_RELATEDNESS: f64 = 0.2;

/// A family keeps particles in proportion to its weight to this power.
const FAMILY_POWER: f64 = 0.3;
/// Half way, a small group can lag behind a large one by hundreds in logs, and still win in the end.
/// So every family keeps at least this many particles for each one of the heaviest family.
const LEAST_SHARE: f64 = 0.3;

/// A weighted sample. The sum of its weights estimates the probability of the region that it fills.
#[derive(Clone, Default)]
pub(in crate::null::matrix) struct Particles {
    /// The length of a vector of scores, with its padding.
    pub(in crate::null::matrix) width: usize,
    pub(in crate::null::matrix) all_scores: Vec<f32>,
    pub(in crate::null::matrix) ln_weights: Vec<f64>,
    pub(super) descent: Descent,
    /// The steps that moving them has taken, times the scores in each. A second does about 4e9.
    pub(super) work: f64,
}

/// Where some particles came from.
#[derive(Clone, Default)]
pub(super) struct Descent {
    /// The founder of each particle. They are in ascending order.
    founders: Vec<usize>,
    /// The relatedness of the founders themselves.
    base: f64,
    /// The variance of the log of the total weight that arose before those founders.
    earlier_variance: f64,
}

/// The log of the sum of some weights, from their logs.
pub(in crate::null::matrix) fn ln_total(ln_weights: &[f64]) -> f64 {
    let highest = ln_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if highest == f64::NEG_INFINITY {
        return highest;
    }
    highest + ln_weights.iter().map(|ln| (ln - highest).exp()).sum::<f64>().ln()
}

impl Descent {
    /// The variance of the log of the sum of these weights, which the particles have been given.
    pub(super) fn variance(&self, ln_weights: &[f64]) -> f64 {
        // The relative variance becomes that of the logarithm as if the sum were log-normal.
        let recent = (self.relatedness(ln_weights) - self.base).clamp(0.0, 0.7);
        self.earlier_variance - (-recent).ln_1p()
    }

    /// `Σ s_i²`: the chance that two particles, drawn by their weights, have the same founder.
    fn relatedness(&self, ln_weights: &[f64]) -> f64 {
        let total = ln_total(ln_weights);
        if total == f64::NEG_INFINITY {
            return 1.0;
        }
        let mut shares = ln_weights.iter().map(|ln| (ln - total).exp());
        let families = self.founders.chunk_by(|a, b| a == b);
        families.map(|family| shares.by_ref().take(family.len()).sum::<f64>().powi(2)).sum()
    }
}

impl Particles {
    /// An empty sample, for those of some independent draws that fall in a region.
    pub(in crate::null::matrix) fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub(in crate::null::matrix) fn len(&self) -> usize {
        self.ln_weights.len()
    }

    pub(in crate::null::matrix) fn scores(&self, index: usize) -> &[f32] {
        &self.all_scores[index * self.width..][..self.width]
    }

    pub(in crate::null::matrix) fn ln_total(&self) -> f64 {
        ln_total(&self.ln_weights)
    }

    /// Adds a particle that is its own founder.
    pub(in crate::null::matrix) fn push(&mut self, scores: &[f32], ln_weight: f64) -> Result<()> {
        memory::reserve(&mut self.all_scores, scores.len())?;
        self.all_scores.extend_from_slice(scores);
        self.descent.founders.push(self.len());
        self.ln_weights.push(ln_weight);
        Ok(())
    }

    /// Weights the particles as the hits among this many independent draws.
    pub(in crate::null::matrix) fn found_among(&mut self, draws: usize) {
        self.ln_weights.fill(-(draws as f64).ln());
        self.descent.base = (draws as f64).recip();
    }

    /// Keeps the particles that are `wanted`.
    pub(super) fn retain(&mut self, wanted: &[bool]) {
        let mut kept = 0;
        for index in (0..self.len()).filter(|&index| wanted[index]) {
            let own = index * self.width..(index + 1) * self.width;
            self.all_scores.copy_within(own, kept * self.width);
            self.ln_weights[kept] = self.ln_weights[index];
            self.descent.founders[kept] = self.descent.founders[index];
            kept += 1;
        }
        self.all_scores.truncate(kept * self.width);
        self.ln_weights.truncate(kept);
        self.descent.founders.truncate(kept);
    }

    /// The indices of `count` particles, drawn in proportion to their weights.
    pub(super) fn draw(&self, count: usize, stream: &mut Stream) -> Vec<usize> {
        systematic(&self.ln_weights, count, stream)
    }

    /// Replaces the particles by `count` copies, and returns the parent of each.
    ///
    /// Each particle belongs to one of some `families`. A light family gets more than its share of
    /// the copies, with less weight each. So one that lags for a while, but wins in the end, is kept.
    pub(super) fn resample(
        &mut self,
        families: &[usize],
        count: usize,
        stream: &mut Stream,
    ) -> Result<Vec<usize>> {
        if self.descent.relatedness(&self.ln_weights) > MAX_RELATEDNESS {
            self.descent.earlier_variance = self.descent.variance(&self.ln_weights);
            self.descent.founders = (0..self.len()).collect();
            self.descent.base = self.descent.relatedness(&self.ln_weights);
        }
        let mut totals = vec![f64::NEG_INFINITY; families.iter().max().map_or(0, |last| last + 1)];
        let pairs = || families.iter().zip(&self.ln_weights);
        pairs()
            .for_each(|(&family, &ln_weight)| totals[family] = ln_add(totals[family], ln_weight));
        let heaviest = totals.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let favour = |(&family, ln_weight): (&usize, &f64)| {
            let ln_share = (FAMILY_POWER * (totals[family] - heaviest)).max(LEAST_SHARE.ln());
            ln_weight - totals[family] + ln_share
        };
        let ln_favour: Vec<f64> = pairs().map(favour).collect();
        let parents = systematic(&ln_favour, count, stream);
        let ln_each = ln_total(&ln_favour) - (count as f64).ln();
        let mut scores = memory::with_capacity(count.saturating_mul(self.width))?;
        parents.iter().for_each(|&parent| scores.extend_from_slice(self.scores(parent)));
        self.all_scores = scores;
        let weight = |&parent: &usize| self.ln_weights[parent] - ln_favour[parent] + ln_each;
        self.ln_weights = parents.iter().map(weight).collect();
        self.descent.founders =
            parents.iter().map(|&parent| self.descent.founders[parent]).collect();
        Ok(parents)
    }
}

/// Ascending indices, each about as often as its weight asks, which is systematic resampling.
fn systematic(ln_weights: &[f64], count: usize, stream: &mut Stream) -> Vec<usize> {
    let total = ln_total(ln_weights);
    let (mut indices, mut given) = (Vec::with_capacity(count), stream.random::<f64>());
    for (index, ln_weight) in ln_weights.iter().enumerate() {
        given += count as f64 * (ln_weight - total).exp();
        indices.resize((given as usize).min(count), index);
    }
    indices
}
