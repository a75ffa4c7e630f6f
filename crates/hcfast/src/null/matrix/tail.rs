//! The tail at one threshold: by plain draws where they suffice, and otherwise as a rare event.

use super::correlated::CorrelatedScores;
use super::rare::{self, Particles, ln_total};
use super::region::Region;
use crate::{Context, Result};

/// The depth of a tail is minus its logarithm. Down to this depth, that of 1e-10, the error of the
/// log tail is held to `rtol`. Beyond it, the error may grow in proportion to the depth.
const FULL_ACCURACY_DEPTH: f64 = 10.0 * std::f64::consts::LN_10;
/// These first plain draws give an error of 0.1 to p-values from 0.24 up, which are most.
const FIRST_DRAWS: u64 = 320;
/// It takes this many draws to judge whether a tail is too small for them.
pub(super) const DECIDING_DRAWS: u64 = 1216;
/// Below this tail, the methods for rare events reach a given error sooner than plain draws do.
const LEAST_PLAIN_TAIL: f64 = 0.008;
/// Further draws are this many times those that seem needed, so one more round is usually enough.
const DRAWS_MARGIN: f64 = 1.15;
/// A bound is this many standard errors above an estimate.
const BOUND_ERRORS: f64 = 2.0;

/// How precisely, and from which random numbers, a tail is to be estimated.
#[derive(Debug, Clone, Copy)]
pub struct Precision {
    /// The standard error allowed in the log tail, down to a tail of 1e-10.
    pub rtol: f64,
    /// A tail that plain draws can serve gets at least this many.
    pub least_draws: u64,
    /// The seed. The same one gives the same bits on any number of threads.
    pub seed: [u64; 2],
}

/// An estimate of a tail.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tail {
    /// Its logarithm.
    pub ln: f64,
    /// The standard error of that logarithm. It is infinite if the estimate is only an upper bound.
    pub error: f64,
    /// The hits and the draws, if plain draws gave the estimate.
    pub count: Option<[u64; 2]>,
    /// Whether two methods disagreed beyond their errors. The error then covers both.
    pub is_disputed: bool,
}

/// What one estimate is asked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    pub(super) rtol: f64,
    pub(super) least_draws: u64,
    pub(super) seed: [u64; 2],
    /// A tail that is clearly above `exp(ln_relevant)` need be only roughly right.
    pub(super) ln_relevant: f64,
    /// About this many points of the region are wanted as a sample.
    pub(super) sample_size: usize,
}

/// A tail, with a sample of its region whose weights sum to it.
pub(super) struct Estimate {
    pub(super) tail: Tail,
    pub(super) sample: Particles,
}

impl Tail {
    pub(crate) fn new(ln: f64, error: f64) -> Self {
        Self { ln: ln.min(0.0), error, count: None, is_disputed: false }
    }

    /// The p-value `(hits + 1)/(draws + 1)`, which holds its level exactly.
    pub(crate) fn counted(hits: u64, draws: u64) -> Self {
        let share = (hits + 1) as f64 / (draws + 1) as f64;
        let error = ((1.0 - share) / (hits + 1) as f64).sqrt();
        Self { count: Some([hits, draws]), ..Self::new(share.ln(), error) }
    }

    /// An upper bound on the tail at any higher threshold.
    pub(super) fn as_bound(self) -> Self {
        let margin = if self.error.is_finite() { BOUND_ERRORS * self.error } else { 0.0 };
        Self::new(self.ln + margin, f64::INFINITY)
    }
}

impl Precision {
    /// The standard error allowed in a log tail of about this value.
    pub(crate) fn allowed_error(self, ln: f64) -> f64 {
        Goal::from(self).allowed_error(ln)
    }
}

impl From<Precision> for Goal {
    fn from(Precision { rtol, least_draws, seed }: Precision) -> Self {
        Self { rtol, least_draws, seed, ln_relevant: 0.0, sample_size: 0 }
    }
}

impl Goal {
    /// The standard error allowed in a log tail of about this value.
    pub(super) fn allowed_error(self, ln: f64) -> f64 {
        let usual = self.rtol * (-ln / FULL_ACCURACY_DEPTH).max(1.0);
        usual.max((ln - self.ln_relevant) / 3.0)
    }

    /// The same goal, with random numbers that are independent of those for other purposes.
    pub(super) fn reseeded(self, purpose: u64) -> Self {
        use rand::Rng;
        let mut stream = crate::null::sampling::stream(self.seed, u64::MAX / 2 - purpose);
        Self { seed: [stream.next_u64(), stream.next_u64()], ..self }
    }
}

impl Estimate {
    /// Joins samples of some parts of the region, each with the log of its part's probability.
    pub(super) fn new<const PARTS: usize>(
        tail: Tail,
        parts: [(Particles, f64); PARTS],
    ) -> Result<Self> {
        let mut sample = Particles::new(parts[0].0.width);
        for (part, ln_mass) in parts {
            let ln_factor = ln_mass - ln_total(&part.ln_weights);
            for index in (0..part.len()).filter(|_| ln_factor.is_finite()) {
                sample.push(part.scores(index), part.ln_weights[index] + ln_factor)?;
            }
        }
        Ok(Self { tail, sample })
    }
}

impl CorrelatedScores {
    /// The probability of a region, with no more work than its error calls for.
    pub(super) fn estimate(
        &self,
        region: &Region,
        goal: Goal,
        context: &Context,
    ) -> Result<Estimate> {
        match self.counted(region, goal, context)? {
            Some(found) => Ok(found),
            None => self.rare(region, goal, context),
        }
    }

    /// The probability of a region that plain draws seldom reach.
    pub(super) fn rare(&self, region: &Region, goal: Goal, context: &Context) -> Result<Estimate> {
        if region.ln_markov_bound() == f64::NEG_INFINITY {
            return Estimate::new(Tail::new(f64::NEG_INFINITY, 0.0), [(Particles::new(1), 0.0)]);
        }
        rare::estimate(&self.root, self.neighbours(context)?, region, goal, context)
    }

    /// The share of enough plain draws that are in a region; `None` if that would take too many.
    fn counted(&self, region: &Region, goal: Goal, context: &Context) -> Result<Option<Estimate>> {
        // The least draws are worth making only if they may give the error that is asked for.
        let least_tail =
            LEAST_PLAIN_TAIL.min((goal.rtol * goal.rtol * goal.least_draws as f64).recip());
        if region.ln_union_bound() < (least_tail / 4.0).ln() {
            return Ok(None);
        }
        let mut sample = Particles::new(self.root.width());
        let (mut hits, mut drawn, mut wanted) = (0, 0, FIRST_DRAWS);
        loop {
            hits += self.count(
                region,
                goal.seed,
                drawn..wanted,
                &mut sample,
                goal.sample_size,
                context,
            )?;
            drawn = wanted;
            let share = hits as f64 / drawn as f64;
            // The added miss keeps a share of exactly 1 from seeming to have no error.
            let allowed = goal.allowed_error(share.ln().max(-FULL_ACCURACY_DEPTH));
            let needed = (1.0 - share + (drawn as f64).recip()) / (share * allowed * allowed);
            if needed <= drawn as f64 && drawn >= goal.least_draws {
                let tail = Tail::counted(hits, drawn);
                return Estimate::new(tail, [(sample, tail.ln)]).map(Some);
            }
            let enough = ((DRAWS_MARGIN * needed).ceil() as u64).max(goal.least_draws);
            let could_suffice =
                drawn < goal.least_draws && (hits + 2) as f64 / drawn as f64 >= least_tail;
            wanted = if needed <= drawn as f64 {
                goal.least_draws
            } else if hits == 0 && goal.least_draws == 0 {
                return Ok(None);
            } else if drawn < DECIDING_DRAWS {
                enough.min(DECIDING_DRAWS)
            } else if share >= LEAST_PLAIN_TAIL {
                enough
            } else if could_suffice {
                goal.least_draws
            } else {
                return Ok(None);
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::CorrelatedTest;
    use super::super::examples::{independent, ln_exact_tail, one_block, precision};
    use crate::statistic::{BerkJones, HigherCriticism, Score};
    use crate::testing::{serial, threaded};

    #[test]
    fn estimates_are_unbiased_and_know_their_errors() {
        let runs = 40;
        let cases = [
            (independent(10, BerkJones::Binomial), 2.0),
            (independent(10, BerkJones::Binomial), 6.0),
            (independent(10, HigherCriticism::Plain), 1e6),
        ];
        for (test, threshold) in cases {
            let (mut bias, mut squares) = (0.0, 0.0);
            for seed in 0..runs {
                let tail =
                    test.tail(Score::new(threshold), precision(0.2, seed), &serial()).unwrap();
                let miss = (tail.ln - ln_exact_tail(&test, threshold)) / tail.error;
                bias += miss / runs as f64;
                squares += miss * miss / runs as f64;
            }
            assert!(
                bias.abs() < 0.6 && (0.4..1.8).contains(&squares),
                "{threshold}: {bias} {squares}"
            );
        }
    }

    /// Splitting alone gives about −198. The truth is that of the pair, by quadrature.
    #[test]
    fn a_correlated_pair_among_independent_scores_is_found() {
        let test =
            CorrelatedTest::new(one_block(100, 2, 0.3), Arc::new(BerkJones::Binomial), 1, None);
        let tail = test.unwrap().tail(Score::new(20.0), precision(0.1, 1), &serial()).unwrap();
        assert!((tail.ln + 162.848).abs() < 1.0 && tail.error < 0.9, "{tail:?}");
    }

    #[test]
    fn threads_change_no_bit() {
        let test =
            CorrelatedTest::new(one_block(40, 8, 0.5), Arc::new(BerkJones::Binomial), 1, None)
                .unwrap();
        let [alone, shared] = [serial(), threaded()]
            .map(|context| test.tail(Score::new(6.0), precision(0.1, 1), &context));
        assert_eq!(alone.unwrap(), shared.unwrap());
    }
}
