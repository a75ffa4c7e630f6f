//! Normal laws with extra variance along the leading principal components of the scores.
//!
//! On real linkage, the highest ranks are crossed when several blocks are all somewhat large, each
//! with either sign. Those combinations are far too many for shifts, and one such law has them all.

use rand::RngExt;

use super::Problem;
use super::neighbours::{Member, add_rows, dot};
use crate::null::sampling::Stream;
use crate::numeric::bisect::first_where;
use crate::{Context, Result};

/// At most this many components are inflated. They need be only roughly the leading ones, so this
/// many steps of subspace iteration find them.
const DIRECTIONS: usize = 24;
const ITERATIONS: usize = 3;
/// A direction is dropped if the earlier ones leave it less than this share of its variance.
const LEAST_RESIDUE: f32 = 1e-3;
/// There is one law for each of these divergences from the null law, as shares of the depth.
const DIVERGENCES: [f32; 2] = [0.45, 0.9];

/// A combination `vᵀz` of the scores that has variance 1, and is uncorrelated with the others.
struct Direction {
    /// `v` and `R·v`, both padded with zeros.
    weights: Vec<f32>,
    effect: Vec<f32>,
    /// Its variance under each law.
    variances: [f32; DIVERGENCES.len()],
}

/// An even mixture of such laws.
pub(super) struct Inflation {
    directions: Vec<Direction>,
    /// Their effects, one after another.
    effects: Vec<f32>,
    tests: usize,
}

impl Inflation {
    /// Laws that suit a region of about this depth.
    pub(super) fn new(
        problem: &Problem,
        depth: f32,
        stream: &mut Stream,
        context: &Context,
    ) -> Result<Self> {
        let (tests, width) = (problem.root.tests(), problem.root.width());
        let mut random = |_| {
            (0..width)
                .map(|i| if i < tests { stream.random_range(-1.0..1.0) } else { 0.0 })
                .collect()
        };
        let mut starts: Vec<Vec<f32>> =
            (0..DIRECTIONS.min(problem.root.rank())).map(&mut random).collect();
        let mut directions = Vec::new();
        for _ in 0..ITERATIONS {
            directions.clear();
            for weights in starts {
                context.check()?;
                directions.extend(Direction::apart_from(&directions, weights, problem));
            }
            starts = directions.iter().map(|direction| direction.effect.clone()).collect();
        }
        // A direction gains variance in proportion to its eigenvalue.
        let sizes: Vec<f32> = directions.iter().map(|one| dot(&one.effect, &one.effect)).collect();
        let largest = sizes.iter().copied().fold(0.0, f32::max);
        let variance = |gain: u64, size: f32| 1.0 + 0.01 * gain as f32 * size / largest;
        for (law, share) in DIVERGENCES.into_iter().enumerate() {
            let divergence = |gain| {
                sizes
                    .iter()
                    .map(|&size| variance(gain, size))
                    .map(|v| 0.5 * (v - 1.0 - v.ln()))
                    .sum::<f32>()
            };
            let gain = first_where(0..1 << 24, |gain| divergence(gain) >= share * depth);
            directions
                .iter_mut()
                .zip(&sizes)
                .for_each(|(one, &size)| one.variances[law] = variance(gain, size));
        }
        let effects = directions.iter().flat_map(|one| one.effect.clone()).collect();
        Ok(Self { directions, effects, tests })
    }

    /// Turns a draw from the null law into one from the mixture.
    pub(super) fn apply(&self, scores: &mut [f32], stream: &mut Stream) {
        let law = stream.random_range(0..DIVERGENCES.len());
        scores[self.tests..].fill(0.0);
        let change = |(index, one): (u32, &Direction)| Member {
            index,
            signed: (one.variances[law].sqrt() - 1.0) * dot(&one.weights, scores),
        };
        let changes: Vec<Member> = (0..).zip(&self.directions).map(change).collect();
        add_rows(&self.effects, &changes, 1.0, scores);
        scores[self.tests..].fill(f32::NAN);
    }

    /// The log of the mixture's density over the null density, at each of some padded vectors.
    pub(super) fn ln_ratios(&self, all_scores: &[f32], width: usize) -> Vec<f64> {
        let laws = || 0..DIVERGENCES.len();
        let constant = |law: usize| {
            self.directions.iter().map(|one| -0.5 * one.variances[law].ln()).sum::<f32>()
        };
        let constants: Vec<f32> =
            laws().map(|law: usize| constant(law) - (DIVERGENCES.len() as f32).ln()).collect();
        let mut unpadded = vec![0.0; width];
        let ln_ratio = |scores: &[f32]| {
            unpadded[..self.tests].copy_from_slice(&scores[..self.tests]);
            let mut logs: [f64; DIVERGENCES.len()] =
                std::array::from_fn(|law| constants[law].into());
            for direction in &self.directions {
                let square = dot(&direction.weights, &unpadded).powi(2);
                laws().for_each(|law| {
                    logs[law] += f64::from(0.5 * square * (1.0 - direction.variances[law].recip()))
                });
            }
            super::ln_total(&logs)
        };
        all_scores.chunks(width).map(ln_ratio).collect()
    }
}

impl Direction {
    /// What is left of some weights once the earlier directions are taken out, if anything is.
    fn apart_from(earlier: &[Self], mut weights: Vec<f32>, problem: &Problem) -> Option<Self> {
        let (tests, mut removed) = (problem.root.tests(), 0.0);
        // The second pass takes out what the rounding of the first has left.
        for other in earlier.iter().chain(earlier) {
            let overlap = dot(&weights, &other.effect);
            weights
                .iter_mut()
                .zip(&other.weights)
                .for_each(|(own, theirs)| *own -= overlap * theirs);
            removed += overlap * overlap;
        }
        let members: Vec<Member> =
            (0..).zip(&weights[..tests]).map(|(index, &signed)| Member { index, signed }).collect();
        let mut effect = vec![0.0; weights.len()];
        problem.neighbours.add_mean(&mut effect, &members, 1.0);
        effect[tests..].fill(0.0);
        let variance = dot(&weights, &effect);
        (variance > LEAST_RESIDUE * (removed + dot(&weights, &weights))).then(|| {
            weights.iter_mut().chain(&mut effect).for_each(|entry| *entry /= variance.sqrt());
            Self { weights, effect, variances: [1.0; DIVERGENCES.len()] }
        })
    }
}
