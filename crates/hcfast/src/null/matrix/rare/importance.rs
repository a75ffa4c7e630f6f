//! Importance sampling with weights that are cut off at a cap.
//!
//! A weight is the null density over that of the proposal. Where the proposal misses part of the
//! region, the weights there are huge and never seen, and the usual error is far too small. With
//! the weights cut off at `c`, their mean estimates `E[min(1, c/w)·1(A)]`, and its error is honest.
//! What is cut off is left to the other methods.

use rand::RngExt;

use super::inflation::Inflation;
use super::particles::{Particles, ln_total};
use super::shifts::Shifts;
use super::{Problem, Purpose};
use crate::null::matrix::root::{BLOCK, Root};
use crate::null::sampling::Stream;
use crate::numeric::log_sum::{ln_add, ln_sub};
use crate::{Context, Result};

/// One block of null vectors gives this many draws.
pub(super) const DRAWS: usize = 2 * BLOCK;
/// The inflated laws have this share of a proposal that holds them.
const INFLATED_SHARE: f64 = 0.25;
/// At most this many blocks are drawn in one round, which bounds the memory of any number of draws.
const ROUND: usize = 32;
/// A rough time for one weighted draw, as a multiple of that for a plain one, to decide on threads.
const COST_OF_A_DRAW: f64 = 1.5;

/// The law that importance sampling draws from.
pub(super) struct Proposal<'a> {
    pub(super) shifts: Shifts,
    pub(super) inflation: Option<&'a Inflation>,
}

/// Gives `visit` each of [`DRAWS`] draws from the null law, which it may change.
///
/// Each vector of a block serves twice, with opposite signs, which halves the largest cost.
pub(super) fn null_draws(
    root: &Root,
    stream: &mut Stream,
    mut visit: impl FnMut(&mut [f32], &mut Stream) -> Result<()>,
) -> Result<()> {
    let (mut block, mut scores) = (root.empty_block()?, vec![0.0; root.width()]);
    root.draw(&mut block, stream);
    for (index, sign) in (0..BLOCK).flat_map(|index| [(index, 1.0), (index, -1.0)]) {
        scores.iter_mut().zip(block.scores(index)).for_each(|(to, from)| *to = sign * from);
        visit(&mut scores, stream)?;
    }
    Ok(())
}

impl Proposal<'_> {
    /// The log of each particle's importance weight: its null density over that of the proposal.
    pub(super) fn ln_importance(&self, particles: &Particles) -> Vec<f64> {
        let mut logs = self.shifts.ln_ratios(&particles.all_scores, particles.width);
        if let Some(inflation) = self.inflation {
            let (ln_own, ln_rest) = (INFLATED_SHARE.ln(), (-INFLATED_SHARE).ln_1p());
            let inflated = inflation.ln_ratios(&particles.all_scores, particles.width);
            logs.iter_mut()
                .zip(inflated)
                .for_each(|(ln, other)| *ln = ln_add(ln_rest + *ln, ln_own + other));
        }
        logs.into_iter().map(|ln| -ln).collect()
    }
}

/// The draws so far from one proposal.
pub(super) struct Importance<'a> {
    problem: &'a Problem<'a>,
    proposal: &'a Proposal<'a>,
    purpose: Purpose,
    pub(super) ln_cap: f64,
    pub(super) draws: usize,
    /// The logs of the sum of the capped weights, and of the sum of their squares.
    ln_sums: [f64; 2],
    /// The first hits, with their capped weights.
    pub(super) hits: Particles,
}

impl<'a> Importance<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        proposal: &'a Proposal<'a>,
        purpose: Purpose,
        ln_cap: f64,
    ) -> Self {
        let (ln_sums, hits) = ([f64::NEG_INFINITY; 2], Particles::new(problem.root.width()));
        Self { problem, proposal, purpose, ln_cap, draws: 0, ln_sums, hits }
    }

    /// The log of the estimate.
    pub(super) fn ln_mean(&self) -> f64 {
        self.ln_sums[0] - (self.draws as f64).ln()
    }

    /// The log of the variance of one draw.
    pub(super) fn ln_variance(&self) -> f64 {
        let ln_square = self.ln_sums[1] - (self.draws as f64).ln();
        ln_sub(ln_square, 2.0 * self.ln_mean())
    }

    /// Draws until there are at least this many draws in all.
    pub(super) fn extend_to(&mut self, draws: usize, context: &Context) -> Result<()> {
        let Problem { root, neighbours, region, .. } = *self.problem;
        while self.draws < draws {
            let blocks = (draws - self.draws).div_ceil(DRAWS).min(ROUND);
            let seconds = COST_OF_A_DRAW * root.seconds() * (blocks * DRAWS) as f64;
            let first = self.draws / DRAWS;
            let parts = context.map(blocks, seconds, |index| {
                let (mut hits, stream) = (
                    Particles::new(root.width()),
                    &mut self.problem.stream(self.purpose, first + index),
                );
                null_draws(root, stream, |scores, stream| {
                    match self.proposal.inflation {
                        Some(inflation) if stream.random_bool(INFLATED_SHARE) => {
                            inflation.apply(scores, stream)
                        }
                        _ => _ = self.proposal.shifts.apply(scores, neighbours, stream),
                    }
                    if region.contains(scores) { hits.push(scores, 0.0) } else { Ok(()) }
                })?;
                hits.ln_weights = self.proposal.ln_importance(&hits);
                hits.ln_weights.iter_mut().for_each(|ln| *ln = ln.min(self.ln_cap));
                Ok(hits)
            })?;
            for hits in parts {
                let squares: Vec<f64> = hits.ln_weights.iter().map(|ln| 2.0 * ln).collect();
                let [sum, sum_of_squares] = self.ln_sums;
                self.ln_sums = [
                    ln_total(&[sum, hits.ln_total()]),
                    ln_total(&[sum_of_squares, ln_total(&squares)]),
                ];
                for index in 0..hits.len().min(self.problem.kept.saturating_sub(self.hits.len())) {
                    self.hits.push(hits.scores(index), hits.ln_weights[index])?;
                }
            }
            self.draws += blocks * DRAWS;
        }
        Ok(())
    }
}
