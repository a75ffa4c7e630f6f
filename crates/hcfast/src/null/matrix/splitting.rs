//! Small tail probabilities by multilevel splitting.
//!
//! `P(T ≥ b)` is a product of the chances of reaching each of some rising levels from the one
//! before. The first is estimated from plain draws. For each later one, the particles that reached
//! the last level are moved at random within it until there are many again, and those that reach the
//! next are counted. Trial particles, which are then discarded, choose each level.
//!
//! References: S.-K. Au and J. L. Beck (2001), Estimation of small failure probabilities in high
//! dimensions by subset simulation; F. Cérou, P. Del Moral, T. Furon and A. Guyader (2012),
//! Sequential Monte Carlo for rare event estimation.

use std::sync::Arc;

use super::approach::Approach;
use super::chain::{State, run_chains};
use super::correlated::CorrelatedTest;
use super::effort::{Effort, Spent};
use super::particles::Particles;
use super::region::Region;
use super::root::BLOCK;
use super::tally::{Tally, shared_variance};
use crate::null::sampling::{Stream, stream};
use crate::statistic::Score;
use crate::{Context, Result, memory};

/// The share of the particles that is meant to reach the next level. On real linkage, both 0.25 and
/// 0.55 gave more variance in a given time.
const SURVIVAL: f64 = 0.4;
/// A level is the value that this many trial particles exceed, which sets its share to within 20%.
const TRIALS_ABOVE: usize = 13;
const _: () = assert!(TRIALS_ABOVE as f64 / SURVIVAL <= BLOCK as f64, "the trials are one block");
/// Plain draws for each particle. They are cheaper than moves, and so take the tail down to 0.1.
const DRAWS_A_PARTICLE: f64 = 4.0;
/// Rounds of trial particles, after which no value above the last level is taken to exist.
const MAX_TRIAL_ROUNDS: usize = 16;
/// Levels in a row that nearly all particles reach mean that single precision cannot part them.
const STALLED_SHARE: f64 = 0.9;
const MAX_STALLED_LEVELS: usize = 20;
/// With particles more related than this, too few families are left to show the variance. It is
/// then added up, and the particles become founders.
const MAX_RELATEDNESS: f64 = 0.25;
/// A rough time for one particle, as a multiple of that for a plain draw, to decide on threads.
const DRAWS_A_MOVE: f64 = 2.0;
/// Each level has this many random streams, after those of the plain draws.
const STREAMS_A_LEVEL: u64 = 1 << 40;

/// A threshold, and the estimate of its tail.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    /// The value of the statistic.
    pub threshold: Score,
    /// The log of the product of the shares, which is an unbiased estimate of the tail.
    pub ln_product: f64,
    /// The variance of that logarithm.
    pub variance: f64,
}

/// A run of splitting, which can be taken further at any time. Its levels do not depend on where it
/// has paused, or on the number of threads.
pub struct Splitting {
    test: CorrelatedTest,
    seed: [u64; 2],
    effort: Effort,
    /// The threshold at which the run ends.
    limit: Score,
    levels: Vec<Level>,
    /// The last level's region, and the particles in it.
    region: Region,
    survivors: Particles,
    founders: usize,
    /// The variance from before those founders.
    earlier_variance: f64,
    /// The sum of [`shared_variance`] over the levels.
    shared_variance: f64,
    spent: Spent,
    stalled_levels: usize,
    ended: bool,
}

impl Splitting {
    /// A run that has not begun. It ends exactly at `limit`, which may be infinite. Only then are
    /// its levels sure to be values of the statistic, and not of its `Approach` to the limit.
    pub fn new(mut test: CorrelatedTest, seed: [u64; 2], effort: Effort, mut limit: Score) -> Self {
        if limit.asinh().is_finite()
            && let Some(approach) = Approach::new(&*test.statistic, test.ranks, limit)
        {
            test.statistic = Arc::new(approach);
            limit = Score::new(1.0);
        }
        Self {
            region: test.region(Score::LOWEST),
            test,
            seed,
            effort,
            limit,
            levels: Vec::new(),
            survivors: Particles::default(),
            founders: 0,
            earlier_variance: 0.0,
            shared_variance: 0.0,
            spent: Spent::default(),
            stalled_levels: 0,
            ended: false,
        }
    }

    /// The levels so far, in rising order.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// Whether it has reached its limit, or can find no higher level.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Whether its last level is at its limit.
    pub fn has_reached_limit(&self) -> bool {
        self.levels.last().is_some_and(|level| level.threshold >= self.limit)
    }

    /// The number of plain draws that the first level is estimated from: the first replicates of
    /// [`CorrelatedTest::draw`] with the same seed.
    pub fn plain_draws(&self) -> u64 {
        self.effort.least_draws.max((DRAWS_A_PARTICLE * self.effort.first_guess()) as u64)
    }

    /// Adds levels until the `asinh` of one reaches `asinh_b`, its tail is below `exp(−depth)`, or
    /// the run ends. An interrupted level leaves no trace.
    pub fn advance(&mut self, asinh_b: f64, depth: f64, context: &Context) -> Result<()> {
        if self.levels.is_empty() && !self.ended {
            self.first_level(context)?;
        }
        while !self.ended && self.last().threshold.asinh() < asinh_b && self.spent.depth < depth {
            self.next_level(context)?;
        }
        Ok(())
    }

    /// The share of the last level's particles at which no other test of the same scores reaches
    /// its threshold, and the number of independent particles that they are worth.
    pub fn share_outside(
        &self,
        others: &[(CorrelatedTest, Score)],
        context: &Context,
    ) -> Result<(f64, f64)> {
        let root = &self.test.root;
        let regions: Vec<Region> =
            others.iter().map(|(test, threshold)| test.region(*threshold)).collect();
        let mut outside = 0;
        for normals in self.survivors.normals().chunks(BLOCK * root.rank()) {
            let scores: Vec<f32> =
                root.scores(normals, context)?.iter().map(|&score| score as f32).collect();
            let is_outside =
                |scores: &&[f32]| !regions.iter().any(|region| region.contains(scores));
            outside += scores.chunks(root.tests()).filter(is_outside).count();
        }
        Ok((
            outside as f64 / self.survivors.len().max(1) as f64,
            self.survivors.relatedness().recip(),
        ))
    }

    /// The survivors of a level grow in many small vectors, so their need is tried beforehand.
    fn check_memory(&self, particles: usize) -> Result<()> {
        memory::with_capacity::<f32>(particles.saturating_mul(self.test.root.rank())).map(drop)
    }

    fn last(&self) -> Level {
        self.levels[self.levels.len() - 1]
    }

    /// A random stream of the level that is being made.
    fn stream(&self, index: u64) -> Stream {
        stream(self.seed, (self.levels.len() as u64 + 1) * STREAMS_A_LEVEL + index)
    }

    fn first_level(&mut self, context: &Context) -> Result<()> {
        let root = &self.test.root;
        let draws = self.plain_draws();
        let wanted = SURVIVAL * self.effort.first_guess();
        self.check_memory(self.effort.first_guess() as usize)?;
        let trials = (TRIALS_ABOVE as f64 * draws as f64 / wanted) as usize;
        let seconds = root.seconds() * trials as f64;
        let values = context.map(trials.div_ceil(BLOCK), seconds, |index| {
            let mut block = root.empty_block()?;
            root.draw(&mut block, &mut self.stream(index as u64));
            let vectors = 0..BLOCK.min(trials - index * BLOCK);
            Ok(vectors.map(|i| self.value_of(block.scores(i))).collect::<Vec<_>>())
        })?;
        let Some(threshold) = self.level_among(values.concat(), Score::LOWEST) else {
            self.ended = true;
            return Ok(());
        };
        let region = self.test.region(threshold);
        let (count, mut survivors) =
            self.test.draws_inside(&region, self.seed, 0..draws, wanted as usize, context)?;
        if count == 0 {
            self.ended = true;
            return Ok(());
        }
        survivors.forget_descent();
        self.founders = survivors.len();
        self.earlier_variance = (count as f64).recip() - (draws as f64).recip();
        self.record(threshold, region, survivors, count as f64 / draws as f64, draws as usize);
        Ok(())
    }

    fn next_level(&mut self, context: &Context) -> Result<()> {
        let mut own_stream = self.stream(0);
        let Some(threshold) = self.choose_level(&mut own_stream, context)? else {
            self.ended = true;
            return Ok(());
        };
        let region = self.test.region(threshold);
        let total = self.effort.particles(self.spent);
        self.check_memory(total)?;
        let (survivors, shared) = self.descendants_in(&region, total, &mut own_stream, context)?;
        let share = survivors.len() as f64 / total as f64;
        if share == 0.0 {
            self.ended = true;
        } else {
            self.shared_variance += shared;
            self.record(threshold, region, survivors, share, total);
        }
        Ok(())
    }

    /// Of `total` new particles, those that are in a higher region, and [`shared_variance`].
    fn descendants_in(
        &self,
        region: &Region,
        total: usize,
        stream: &mut Stream,
        context: &Context,
    ) -> Result<(Particles, f64)> {
        let (starts, founders) = self.survivors.chains(total, stream);
        // Blocks of equal size keep the threads equally busy.
        let size = starts.len().div_ceil(starts.len().div_ceil(BLOCK).max(2));
        let blocks = (1..).zip(starts.chunks(size).zip(founders.chunks(size))).collect();
        let root = &self.test.root;
        let seconds = DRAWS_A_MOVE * root.seconds() * total as f64;
        let parts = context.map_items(blocks, seconds, |(index, (starts, founders))| {
            let mut inside = Particles::default();
            let mut tallies: Vec<Tally> =
                starts.iter().map(|start| Tally { particles: start.particles, hits: 0 }).collect();
            let visit = |chain: usize, state: &State| {
                if region.contains(&state.scores) {
                    inside.push(&state.normals, founders[chain]);
                    tallies[chain].hits += 1;
                }
            };
            let stream = &mut self.stream(index);
            run_chains(root, &self.region, self.spent.depth, starts, stream, visit)?;
            Ok((inside, tallies))
        })?;
        let (mut survivors, mut tallies) = (Particles::default(), Vec::new());
        for (inside, own_tallies) in parts {
            survivors.append(inside);
            tallies.push(own_tallies);
        }
        Ok((survivors, shared_variance(&tallies)))
    }

    /// The next level, from trial particles; `None` if none of them is above the last.
    fn choose_level(&self, stream: &mut Stream, context: &Context) -> Result<Option<Score>> {
        let trials = (TRIALS_ABOVE as f64 / SURVIVAL) as usize;
        for _ in 0..MAX_TRIAL_ROUNDS {
            context.check()?;
            let (starts, _) = self.survivors.chains(trials, stream);
            let mut values = Vec::new();
            run_chains(
                &self.test.root,
                &self.region,
                self.spent.depth,
                &starts,
                stream,
                |_, state| {
                    values.push(self.value_of(&state.scores));
                },
            )?;
            if let Some(level) = self.level_among(values, self.last().threshold) {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    /// The value that `TRIALS_ABOVE` exceed, but not beyond the limit. It is always above `last`,
    /// even where the statistic has an atom there.
    fn level_among(&self, mut values: Vec<Score>, last: Score) -> Option<Score> {
        values.retain(|&value| value > last);
        values.sort_by(|a, b| b.partial_cmp(a).unwrap_or(std::cmp::Ordering::Equal));
        let level = *values.get(TRIALS_ABOVE).or(values.last())?;
        Some(if level < self.limit { level } else { self.limit })
    }

    /// The statistic of scores in the last level's region.
    fn value_of(&self, scores: &[f32]) -> Score {
        self.region.statistic_of(&*self.test.statistic, self.test.ranks, scores)
    }

    /// Adds a level that a `share` of `total` particles has reached.
    fn record(
        &mut self,
        threshold: Score,
        region: Region,
        survivors: Particles,
        share: f64,
        total: usize,
    ) {
        self.region = region;
        self.survivors = survivors;
        let relatedness = self.survivors.relatedness();
        // This is the variance of the logarithm, if the estimate is log-normal.
        let recent = -(1.0 / self.founders as f64 - relatedness).clamp(-0.9, 0.0).ln_1p();
        self.spent.variance = self.earlier_variance + recent + self.shared_variance.max(0.0);
        self.spent.depth -= share.ln();
        self.spent.depth_a_particle -= share.ln() / total as f64;
        if relatedness > MAX_RELATEDNESS {
            self.survivors.forget_descent();
            self.founders = self.survivors.len();
            self.earlier_variance += recent;
        }
        self.levels.push(Level {
            threshold,
            ln_product: -self.spent.depth,
            variance: self.spent.variance,
        });
        self.stalled_levels = if share > STALLED_SHARE { self.stalled_levels + 1 } else { 0 };
        self.ended = threshold >= self.limit || self.stalled_levels >= MAX_STALLED_LEVELS;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crossing::Solver;
    use crate::null::matrix::examples::equicorrelated;
    use crate::null::{Method, Null};
    use crate::statistic::BerkJones;
    use crate::testing::{serial, threaded};

    const EFFORT: Effort = Effort { rtol: 0.3, depth: f64::INFINITY, least_draws: 0 };

    fn run(correlation: f32, seed: u64, limit: f64) -> Splitting {
        let root = equicorrelated(10, correlation);
        let test = CorrelatedTest::new(root, Arc::new(BerkJones::Binomial), 1, None, true).unwrap();
        Splitting::new(test, [seed, 0], EFFORT, Score::new(limit))
    }

    #[test]
    fn estimates_are_unbiased_and_know_their_variance() {
        let (runs, limit) = (60, 6.0);
        let test = run(0.0, 0, f64::INFINITY).test;
        let exact = Null::new(test.statistic, test.ranks, Method::Exact(Solver::Auto)).unwrap();
        let ln_exact = exact.tail(Score::new(limit), &serial()).unwrap().ln();
        let (mut ratios, mut squares) = (0.0, 0.0);
        for seed in 0..runs {
            let mut run = run(0.0, seed, limit);
            run.advance(f64::INFINITY, f64::INFINITY, &serial()).unwrap();
            assert!(run.has_reached_limit());
            let error = run.last().ln_product - ln_exact;
            ratios += error.exp() / runs as f64;
            squares += error * error / run.last().variance / runs as f64;
        }
        assert!((ratios - 1.0).abs() < 0.1, "{ratios}");
        assert!((0.5..1.7).contains(&squares), "{squares}");
    }

    #[test]
    fn levels_depend_on_neither_pauses_nor_threads() {
        let (mut paused, mut straight) = (run(0.5, 1, 9.0), run(0.5, 1, 9.0));
        for depth in [1.0, 4.0, f64::INFINITY] {
            paused.advance(f64::INFINITY, depth, &serial()).unwrap();
        }
        straight.advance(f64::INFINITY, f64::INFINITY, &threaded()).unwrap();
        assert_eq!(format!("{:?}", paused.levels()), format!("{:?}", straight.levels()));
    }
}
