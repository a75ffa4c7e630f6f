//! Independent runs of splitting or of relaxation, and the estimate that they give of a part of the
//! region.

use std::ops::Range;

use super::importance::Proposal;
use super::particles::{Descent, Particles, ln_total};
use super::shifts::Shifts;
use super::{Problem, Purpose, relaxation, splitting};
use crate::{Context, Result};

/// The genealogy does not show what the shared directions and the adapted steps add to the
/// variance. Against exact answers they add about this factor.
const HIDDEN_VARIANCE: f64 = 1.3;
/// The mean of several runs is efficient only if the log of each has a variance below about this.
const RUN_VARIANCE: f64 = 0.1;
/// One refinement multiplies the work by at most this, since a rough variance may be far too large.
const MOST_GROWTH: f64 = 24.0;
/// A rough time for one particle in one run, as a multiple of a plain draw, to decide on threads.
const COST_OF_A_PARTICLE: f64 = 20.0;

/// How a run reaches the region.
#[derive(Clone, Copy)]
pub(super) enum Route<'a> {
    /// By relaxing these shifts.
    Relaxation(&'a Shifts),
    /// By splitting, which gives up where the log probability falls below this.
    Splitting(f64),
}

/// A part of the region. It holds what a cap cuts off from the importance weights in some range.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) ln_cap: f64,
    pub(super) ln_importance: Range<f64>,
}

/// The log of an estimate, and the variance of that log.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mass {
    pub(super) ln: f64,
    pub(super) variance: f64,
}

/// The last particles of one run.
struct Run {
    ln_weights: Vec<f64>,
    ln_importance: Vec<f64>,
    descent: Descent,
    work: f64,
    /// Only the first runs keep their scores.
    scores: Vec<f32>,
}

/// Runs by one route, all of one size.
pub(super) struct Runs<'a> {
    problem: &'a Problem<'a>,
    route: Route<'a>,
    /// The proposal by which importance weights are defined.
    proposal: &'a Proposal<'a>,
    purpose: Purpose,
    /// The number of runs that have been made, including any that were dropped.
    made: usize,
    size: usize,
    runs: Vec<Run>,
    /// The last level of a run of splitting that gave up. Its probability bounds that of the region.
    pub(super) last_level: Option<Mass>,
    /// The estimate of the whole region by the smaller runs that were last replaced.
    replaced: Option<Mass>,
}

impl Part {
    pub(super) const WHOLE: Self =
        Self { ln_cap: f64::NEG_INFINITY, ln_importance: f64::NEG_INFINITY..f64::INFINITY };

    /// The log of the share of a point that belongs to this part.
    fn ln_share(&self, ln_importance: f64) -> f64 {
        if ln_importance > self.ln_cap && self.ln_importance.contains(&ln_importance) {
            (-(self.ln_cap - ln_importance).exp_m1()).ln()
        } else {
            f64::NEG_INFINITY
        }
    }
}

impl Mass {
    /// An unbiased estimate has a log that is too low by half its variance. This corrects that.
    pub(super) fn ln_corrected(self) -> f64 {
        self.ln + self.variance / 2.0
    }
}

impl Run {
    fn ln_weights_in(&self, part: &Part) -> Vec<f64> {
        let pairs = self.ln_weights.iter().zip(&self.ln_importance);
        pairs.map(|(ln_weight, &ln_importance)| ln_weight + part.ln_share(ln_importance)).collect()
    }
}

impl<'a> Runs<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        route: Route<'a>,
        proposal: &'a Proposal<'a>,
        purpose: Purpose,
        size: usize,
    ) -> Self {
        let (runs, last_level, replaced) = (Vec::new(), None, None);
        Self { problem, route, proposal, purpose, made: 0, size, runs, last_level, replaced }
    }

    /// The number of particles in all the runs.
    pub(super) fn particles(&self) -> usize {
        self.size * self.runs.len()
    }

    /// The number of particles that this much work would take all the way.
    pub(super) fn affordable(&self, work: f64) -> f64 {
        work * self.particles() as f64 / self.runs.iter().map(|run| run.work).sum::<f64>()
    }

    /// Adds this many runs.
    pub(super) fn add(&mut self, count: usize, context: &Context) -> Result<()> {
        let Problem { root, kept, .. } = *self.problem;
        let seconds = COST_OF_A_PARTICLE * root.seconds() * (count * self.size) as f64;
        let found = context.map(count, seconds, |index| {
            let stream = &mut self.problem.stream(self.purpose, self.made + index);
            let (mut particles, has_arrived) = match self.route {
                Route::Relaxation(shifts) => {
                    (relaxation::run(self.problem, shifts, self.size, stream, context)?, true)
                }
                Route::Splitting(ln_least) => {
                    splitting::run(self.problem, self.size, ln_least, stream, context)?
                }
            };
            let (work, mut last_level) = (particles.work, None);
            if !has_arrived {
                let variance = particles.descent.variance(&particles.ln_weights);
                last_level = Some(Mass { ln: particles.ln_total(), variance });
                particles = Particles::new(particles.width);
            }
            let ln_importance = self.proposal.ln_importance(&particles);
            let Particles { all_scores, ln_weights, descent, .. } = particles;
            let is_kept = (self.runs.len() + index) * self.size < kept;
            let scores = if is_kept { all_scores } else { Vec::new() };
            Ok((Run { ln_weights, ln_importance, descent, work, scores }, last_level))
        })?;
        self.made += count;
        for (run, last_level) in found {
            self.runs.push(run);
            self.last_level = last_level.or(self.last_level);
        }
        Ok(())
    }

    /// Whether a larger run would still fit its share of memory.
    pub(super) fn can_grow(&self) -> bool {
        self.size < self.problem.largest_run
    }

    /// Replaces the runs by one that is this many times as large.
    pub(super) fn enlarge(&mut self, factor: usize, context: &Context) -> Result<()> {
        self.start_again((factor * self.size).min(self.problem.largest_run));
        self.add(1, context)
    }

    fn start_again(&mut self, size: usize) {
        if size > self.size {
            self.replaced = Some(self.mass(&Part::WHOLE)).filter(|mass| mass.ln.is_finite());
        }
        self.size = size;
        self.runs.clear();
    }

    /// How far the log estimate rose when the runs last grew, and the variance of that rise.
    ///
    /// Particles that cannot keep up make a run too low, and a larger run less so. No genealogy
    /// shows that bias, but this rise does.
    pub(super) fn rise(&self) -> Option<Mass> {
        let (before, now) = (self.replaced?, self.mass(&Part::WHOLE));
        Some(Mass { ln: now.ln - before.ln, variance: now.variance + before.variance })
    }

    /// Does the work that should bring the variance of a part down to `wanted`, with no more
    /// than about `most` particles in all.
    ///
    /// With `anew` the earlier runs are dropped, as they must be if they chose the part.
    pub(super) fn refine(
        &mut self,
        part: &Part,
        wanted: f64,
        most: usize,
        anew: bool,
        context: &Context,
    ) -> Result<()> {
        let (mass, count) = (self.mass(part), self.runs.len() as f64);
        let total = self.particles() as f64 * (mass.variance / wanted).clamp(1.25, MOST_GROWTH);
        let total = total.min(most as f64);
        let of_one_run = self.mass(&Part::WHOLE).variance * count;
        let size = (self.size as f64 * of_one_run / RUN_VARIANCE)
            .min(total)
            .min(self.problem.largest_run as f64);
        let is_too_small = size > 1.5 * self.size as f64;
        if is_too_small || anew {
            self.start_again(self.size.max(size as usize));
        }
        self.add(
            ((total / self.size as f64).round() as usize).saturating_sub(self.runs.len()).max(1),
            context,
        )
    }

    /// The estimate of a part's probability.
    pub(super) fn mass(&self, part: &Part) -> Mass {
        let of_run = |run: &Run| {
            let ln_weights = run.ln_weights_in(part);
            (ln_total(&ln_weights), run.descent.variance(&ln_weights))
        };
        let (logs, variances): (Vec<f64>, Vec<f64>) = self.runs.iter().map(of_run).unzip();
        let (ln_sum, count) = (ln_total(&logs), logs.len() as f64);
        let variance = if ln_sum == f64::NEG_INFINITY {
            0.0
        } else if let [variance] = variances[..] {
            variance
        } else {
            // Each run reports its own variance, and the runs also show how they differ.
            let squares = || logs.iter().map(|ln| (2.0 * (ln - ln_sum)).exp());
            let reported: f64 =
                squares().zip(&variances).map(|(square, v)| -square * (-v).exp_m1()).sum();
            let seen = (squares().sum::<f64>() * count - 1.0) / (count - 1.0);
            -(-reported.max(seen.min(0.7)).min(1.0 - f64::EPSILON)).ln_1p()
        };
        Mass { ln: ln_sum - count.max(1.0).ln(), variance: HIDDEN_VARIANCE * variance }
    }

    /// Each particle's log importance weight, and the log of its weight in a part.
    pub(super) fn weights(&self, part: &Part) -> Vec<(f64, f64)> {
        let ln_count = (self.runs.len() as f64).ln();
        let of_run = |run: &Run| {
            let ln_weights = run.ln_weights_in(part).into_iter().map(|ln| ln - ln_count);
            run.ln_importance.iter().copied().zip(ln_weights).collect::<Vec<_>>()
        };
        self.runs.iter().flat_map(of_run).collect()
    }

    /// The particles in a part that have kept their scores.
    pub(super) fn sample(&self, part: &Part) -> Result<Particles> {
        let mut sample = Particles::new(self.problem.root.width());
        for run in &self.runs {
            for (scores, ln_weight) in run.scores.chunks(sample.width).zip(run.ln_weights_in(part))
            {
                if ln_weight > f64::NEG_INFINITY {
                    sample.push(scores, ln_weight)?;
                }
            }
        }
        Ok(sample)
    }
}
