//! Moves normal scores at random within a region, in a way that keeps their law.
//!
//! A step of elliptical slice sampling draws a direction `ν` from the same normal law, tries
//! `z·cos θ + ν·sin θ`, and shrinks the range of `θ` towards 0 until the try is inside.
//!
//! Directions cost more than all the rest, so the chains of a block share them. No chain uses one
//! twice, so each chain by itself has exactly the right law, which is all that an unbiased estimate
//! needs. Each chain takes them in its own order, and with its own angles. The sharing adds some
//! variance, which `tally` measures.
//!
//! Reference: I. Murray, R. P. Adams and D. J. C. MacKay (2010), Elliptical slice sampling.

use std::f32::consts::TAU;

use rand::RngExt;

use super::region::Region;
use super::root::{BLOCK, Root};
use crate::Result;
use crate::null::sampling::Stream;
use crate::simd::vectorised;

/// Steps from one particle to the next along a chain. More decorrelate them further, and fewer
/// leave time for more particles; on real linkage, 2 to 6 give about the same variance in a time.
const STEPS: usize = 4;
/// The most particles from one chain, after which it would run out of directions.
pub(super) const LONGEST_CHAIN: usize = BLOCK / STEPS;
/// At a tail of `exp(−a²/2)` the angles that stay inside are about `1/a`. The range starts at this
/// many times that, since shrinking it from the whole circle would waste tries.
const RANGE_OF_ANGLES: f32 = 6.0;
/// A range has shrunk to nothing long before this. Only a particle that rounding has left just
/// outside the region gets so far, and it stays where it is.
const MAX_TRIES: usize = 24;

/// Where a chain starts, and how many particles it is to give.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub(super) normals: &'a [f32],
    pub(super) particles: usize,
}

/// A vector of scores, with the independent normals that give it.
pub(super) struct State {
    pub(super) scores: Vec<f32>,
    pub(super) normals: Vec<f32>,
    tried: Vec<f32>,
    /// Where it last crossed the boundary, and so most likely will again.
    crossed_rank: Option<usize>,
}

/// Runs up to [`BLOCK`] chains in a region whose log probability is about `−depth`. Gives `visit`
/// the index of the chain and each of its particles.
pub(super) fn run_chains(
    root: &Root,
    region: &Region,
    depth: f64,
    starts: &[Start],
    stream: &mut Stream,
    mut visit: impl FnMut(usize, &State),
) -> Result<()> {
    let mut origins = root.empty_block()?;
    for (index, start) in starts.iter().enumerate() {
        origins.set_normals(index, start.normals);
    }
    root.correlate(&mut origins);
    let mut directions = root.empty_block()?;
    root.draw(&mut directions, stream);

    let range = (RANGE_OF_ANGLES / (2.0 * depth as f32).sqrt()).min(TAU);
    let mut state = State {
        scores: origins.scores(0).to_vec(),
        normals: origins.normals(0).to_vec(),
        tried: origins.scores(0).to_vec(),
        crossed_rank: None,
    };
    for (index, start) in starts.iter().enumerate() {
        state.scores.copy_from_slice(origins.scores(index));
        state.normals.copy_from_slice(origins.normals(index));
        // An odd stride passes through all of a power of two before it repeats.
        let stride = stream.random_range(0..BLOCK) | 1;
        let mut next = stream.random_range(0..BLOCK);
        for _ in 0..start.particles {
            for _ in 0..STEPS {
                step(
                    &mut state,
                    directions.scores(next),
                    directions.normals(next),
                    region,
                    range,
                    stream,
                );
                next = (next + stride) % BLOCK;
            }
            visit(index, &state);
        }
    }
    Ok(())
}

vectorised! {
    fn step[_](
        state: &'a mut State,
        direction: &'a [f32],
        its_normals: &'a [f32],
        region: &'a Region,
        range: f32,
        stream: &'a mut Stream,
    ) {
        // A range that is placed at random around 0 keeps the step reversible, whatever its width.
        let mut low = -range * stream.random::<f32>();
        let mut high = low + range;
        for _ in 0..MAX_TRIES {
            let angle = low + (high - low) * stream.random::<f32>();
            let (sine, cosine) = angle.sin_cos();
            for ((tried, score), along) in state.tried.iter_mut().zip(&state.scores).zip(direction) {
                *tried = cosine * score + sine * along;
            }
            if let Some(k) = region.crossed_rank(&state.tried, state.crossed_rank) {
                state.crossed_rank = Some(k);
                std::mem::swap(&mut state.scores, &mut state.tried);
                for (normal, along) in state.normals.iter_mut().zip(its_normals) {
                    *normal = cosine * *normal + sine * along;
                }
                return;
            }
            if angle < 0.0 {
                low = angle;
            } else {
                high = angle;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::null::matrix::examples::equicorrelated;
    use crate::null::sampling::stream;
    use crate::probability::Prob;
    use crate::special::normal;
    use crate::statistic::{HigherCriticism, Statistic};

    #[test]
    fn chains_settle_on_the_truncated_normal_law() {
        let (bound, statistic) = (4.0, HigherCriticism::Plain);
        let tail: Prob = normal::tail(bound);
        let ranks = statistic.ranks(1, 1, None).unwrap();
        let region = Region::new(&statistic, ranks, false, statistic.term(ranks.rank(1), tail));
        let starts = [Start { normals: &[0.0, 4.2], particles: LONGEST_CHAIN }; BLOCK];
        let (root, mut scores) = (equicorrelated(1, 0.0), Vec::new());
        for index in 0..1000 {
            let record = |_, state: &State| scores.push(f64::from(state.scores[0]));
            run_chains(&root, &region, -tail.ln(), &starts, &mut stream([1, 2], index), record)
                .unwrap();
        }
        assert!(scores.iter().all(|&score| score > bound - 1e-6));
        let mean = scores.iter().sum::<f64>() / scores.len() as f64;
        assert!((mean - (normal::ln_density(bound) - tail.ln()).exp()).abs() < 0.01, "{mean}");
    }
}
