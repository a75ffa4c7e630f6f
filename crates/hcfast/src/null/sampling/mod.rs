//! Draws from the null distribution of a statistic.
//!
//! Each replicate has its own random stream, derived from the seed and its index, so the draws
//! do not depend on how they are shared among threads or machines.

mod bisection;
mod spacings;

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Gamma};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::ranks::Ranks;
use crate::statistic::Statistic;
use crate::{Context, Result};

/// From this many ranks it is quicker to draw only the order statistics that might matter.
const BISECTION_FROM: u64 = 6144;
/// Replicates in one task: up to ten milliseconds of work.
const TASK: usize = 256;
const SECONDS_A_REPLICATE: f64 = 2e-6;

type Stream = Xoshiro256PlusPlus;

/// Each half of the state is a pair of outputs of SplitMix64 that no other index uses.
fn stream(seed: [u64; 2], index: u64) -> Stream {
    const INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut state = [0; 32];
    for (half, word) in state.chunks_mut(16).zip(seed) {
        SplitMix64::seed_from_u64(word.wrapping_add(index.wrapping_mul(2).wrapping_mul(INCREMENT)))
            .fill_bytes(half);
    }
    Stream::from_seed(state)
}

/// The sum of `count ≥ 1` standard exponentials.
#[inline]
fn exponential_sum(count: u64, stream: &mut Stream) -> f64 {
    Gamma::new(count as f64, 1.0).map_or(0.0, |gamma| gamma.sample(stream))
}

/// Fills `draws` with the replicates from index `first`.
pub fn draw(
    statistic: &dyn Statistic,
    ranks: Ranks,
    seed: [u64; 2],
    first: u64,
    draws: &mut [f64],
    context: &Context,
) -> Result<()> {
    let seconds = SECONDS_A_REPLICATE * draws.len() as f64;
    let spacings = (ranks.count() < BISECTION_FROM)
        .then(|| spacings::Sampler::new(statistic, ranks, draws.len()));
    let tasks = (first..).step_by(TASK).zip(draws.chunks_mut(TASK)).collect();
    context.map_items(tasks, seconds, |(first, draws)| {
        let (mut scratch, mut queue) = Default::default();
        for (index, draw) in (first..).zip(draws) {
            let stream = &mut stream(seed, index);
            *draw = match &spacings {
                Some(sampler) => sampler.draw(stream, &mut scratch),
                None => context
                    .check()
                    .map(|()| bisection::draw(statistic, ranks, stream, &mut queue))?,
            };
        }
        Ok(())
    })?;
    Ok(())
}
