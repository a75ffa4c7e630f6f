//! Improves a proposal with shifts that are learnt from points of the region.

use super::groups::LEARNT_FAMILY;
use super::importance::{Importance, Proposal};
use super::inflation::Inflation;
use super::neighbours::{Member, fill_with_largest};
use super::particles::Particles;
use super::shifts::{Component, Shifts};
use super::{Problem, Purpose};
use crate::{Context, Result};

/// A round of learning makes this many draws. It picks hits by their weights to this power, which
/// favours the ways that the proposal has too little of.
const DRAWS: usize = 384;
const POWER: f64 = 0.7;
/// The learnt shifts have this share of a proposal's weight.
const LEARNT_SHARE: f64 = 0.7;
/// A round learns at most this many shifts. They hold at most this many times as many members as
/// there are scores.
const MOST_LEARNT: usize = 96;
const COVERINGS: usize = 40;
/// The scores that made a point cross were picked for being large. So a group is raised only this
/// share of the way to where the point has it, which on real linkage gave the least variance.
const SHRINKAGE: f32 = 0.85;

/// The shifts that have been learnt so far.
pub(super) struct Learner<'a> {
    problem: &'a Problem<'a>,
    pub(super) fixed: Shifts,
    pub(super) inflation: Option<Inflation>,
    /// The weights of each round's components add up to 1.
    rounds: Vec<Vec<Component>>,
    ln_estimates: Vec<f64>,
}

impl<'a> Learner<'a> {
    pub(super) fn new(problem: &'a Problem, fixed: Shifts) -> Self {
        Self { problem, fixed, inflation: None, rounds: Vec::new(), ln_estimates: Vec::new() }
    }

    /// The fixed and the learnt shifts together.
    pub(super) fn proposal(&self) -> Proposal<'_> {
        let weighted = |share: f64| {
            move |one: &Component| Component { weight: share * one.weight, ..one.clone() }
        };
        let fixed = self.fixed.components.iter().map(weighted(1.0 - LEARNT_SHARE));
        let learnt =
            self.rounds.iter().flatten().map(weighted(LEARNT_SHARE / self.rounds.len() as f64));
        let shifts = Shifts::new(fixed.chain(learnt).collect(), self.problem.region.two_sided);
        Proposal { shifts, inflation: self.inflation.as_ref() }
    }

    /// A guess at the log probability of the region, from the last two rounds of draws.
    pub(super) fn ln_guess(&self) -> f64 {
        let last = &self.ln_estimates[self.ln_estimates.len().saturating_sub(2)..];
        last.iter().sum::<f64>() / last.len() as f64
    }

    /// Draws from the present proposal, and learns from the hits.
    pub(super) fn draw(&mut self, context: &Context) -> Result<()> {
        let (problem, proposal) = (Problem { kept: usize::MAX, ..*self.problem }, self.proposal());
        let mut draws = Importance::new(
            &problem,
            &proposal,
            Purpose::Learning(self.rounds.len()),
            f64::INFINITY,
        );
        draws.extend_to(DRAWS, context)?;
        let (ln_estimate, mut hits) = (draws.ln_mean(), draws.hits);
        self.ln_estimates.push(ln_estimate);
        hits.ln_weights.iter_mut().for_each(|ln| *ln *= POWER);
        self.learn(&hits, context)
    }

    /// Learns a shift from each of some particles, which are drawn by their weights. It raises the
    /// scores that make the particle cross.
    pub(super) fn learn(&mut self, particles: &Particles, context: &Context) -> Result<()> {
        let Problem { root, neighbours, region, .. } = *self.problem;
        let stream = &mut self.problem.stream(Purpose::Picking, self.rounds.len());
        let n = root.tests();
        let rank_of = |index: usize| region.crossed_rank(particles.scores(index)).unwrap_or(1);
        let mut parents = particles.draw(MOST_LEARNT, stream);
        let held: usize = parents.iter().map(|&parent| rank_of(parent)).sum();
        if held > COVERINGS * n {
            parents = particles.draw(MOST_LEARNT * COVERINGS * n / held, stream);
        }
        let mut components = Vec::new();
        for copies in parents.chunk_by(|a, b| a == b) {
            context.check()?;
            let scores = particles.scores(copies[0]);
            let mut members = vec![Member { index: 0, signed: 0.0 }; rank_of(copies[0])];
            fill_with_largest(&mut members, &scores[..n], region.two_sided);
            let unit = neighbours.cheapest_shift(&members);
            let shrinkage = SHRINKAGE + (1.0 - SHRINKAGE) / members.len() as f32;
            let factor = shrinkage * unit.projection(scores) / (2.0 * unit.cost);
            let (shift, weight) = (unit.scaled(factor), copies.len() as f64 / parents.len() as f64);
            if shift.cost.is_finite() {
                components.push(Component { shift, weight, family: LEARNT_FAMILY });
            }
        }
        self.rounds.push(components);
        Ok(())
    }
}
