//! A statistic of correlated normal scores, and plain draws of it.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::particles::Particles;
use super::region::Region;
use super::root::{BLOCK, Root};
use crate::null::sampling::stream;
use crate::ranks::Ranks;
use crate::search::{NanPolicy, Recipe, Scale};
use crate::statistic::{Score, Statistic};
use crate::{Context, Result, memory};

/// Blocks that are examined in one round, which bounds the memory of any number of draws.
const ROUND: usize = 4096;
/// Waking other threads made a count of a thousand draws, which takes a millisecond, slower.
const LEAST_SHARED_SECONDS: f64 = 4e-3;

type SolvedRegion = (Score, Arc<Region>);

/// A statistic of the p-values of normal scores that have a given correlation.
#[derive(Clone)]
pub struct CorrelatedTest {
    pub(super) root: Arc<Root>,
    pub(super) statistic: Arc<dyn Statistic>,
    pub(super) ranks: Ranks,
    pub(super) two_sided: bool,
    /// The threshold that was last counted at, with its region. A count is often extended, and
    /// solving a generalised boundary takes as long as a thousand draws.
    counted: Arc<Mutex<Option<SolvedRegion>>>,
}

impl CorrelatedTest {
    /// Fails unless the ranks suit the number of scores.
    pub fn new(
        root: Arc<Root>,
        statistic: Arc<dyn Statistic>,
        k0: u64,
        k1: Option<u64>,
        two_sided: bool,
    ) -> Result<Self> {
        let ranks = statistic.ranks(root.tests() as u64, k0, k1)?;
        Ok(Self { root, statistic, ranks, two_sided, counted: Arc::default() })
    }

    pub(super) fn region(&self, threshold: Score) -> Region {
        Region::new(&*self.statistic, self.ranks, self.two_sided, threshold)
    }

    /// How many of some replicates of [`Self::draw`] reach a threshold. None of them is computed.
    pub fn count_reaching(
        &self,
        threshold: Score,
        seed: [u64; 2],
        replicates: Range<u64>,
        context: &Context,
    ) -> Result<u64> {
        Ok(self.draws_inside(&self.counted_region(threshold), seed, replicates, 0, context)?.0)
    }

    fn counted_region(&self, threshold: Score) -> Arc<Region> {
        let mut counted = self.counted.lock().unwrap_or_else(PoisonError::into_inner);
        match &*counted {
            Some((last, region)) if *last == threshold => region.clone(),
            _ => counted.insert((threshold, Arc::new(self.region(threshold)))).1.clone(),
        }
    }

    /// The number of some replicates that are in a region, and at least the first `kept` of those.
    pub(super) fn draws_inside(
        &self,
        region: &Region,
        seed: [u64; 2],
        replicates: Range<u64>,
        kept: usize,
        context: &Context,
    ) -> Result<(u64, Particles)> {
        let size = BLOCK as u64;
        let blocks = replicates.start / size..replicates.end.div_ceil(size);
        let (mut total, mut particles) = (0, Particles::default());
        for first in blocks.clone().step_by(ROUND) {
            let count = ROUND.min((blocks.end - first) as usize);
            let keep = particles.len() < kept;
            let seconds = self.root.seconds() * (count * BLOCK) as f64;
            let shared = if seconds < LEAST_SHARED_SECONDS { 0.0 } else { seconds };
            let parts = context.map(count, shared, |offset| {
                let index = first + offset as u64;
                let mut block = self.root.empty_block()?;
                self.root.draw(&mut block, &mut stream(seed, index));
                let (mut hits, mut inside) = (0, Particles::default());
                for vector in
                    (0..BLOCK).filter(|&i| replicates.contains(&(index * size + i as u64)))
                {
                    if region.contains(block.scores(vector)) {
                        hits += 1;
                        if keep {
                            inside.push(block.normals(vector), 0);
                        }
                    }
                }
                Ok((hits, inside))
            })?;
            for (hits, inside) in parts {
                total += hits;
                particles.append(inside);
            }
        }
        Ok((total, particles))
    }

    /// Fills `draws` with the replicates from index `first`. Each block of replicates has its own
    /// random stream, so they do not depend on how the work is shared.
    pub fn draw(
        &self,
        seed: [u64; 2],
        first: u64,
        draws: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let recipe = Recipe {
            statistic: self.statistic.clone(),
            k0: self.ranks.k0,
            k1: Some(self.ranks.k1),
            n: None,
            scale: if self.two_sided { Scale::AbsZ } else { Scale::Z },
            nan_policy: NanPolicy::Raise,
        };
        let seconds = self.root.seconds() * draws.len() as f64;
        let skipped = first as usize % BLOCK;
        let (head, rest) = draws.split_at_mut(draws.len().min(BLOCK - skipped));
        let parts =
            [(skipped, head)].into_iter().chain(rest.chunks_mut(BLOCK).map(|part| (0, part)));
        let tasks = (first / BLOCK as u64..).zip(parts).collect();
        context.map_items(tasks, seconds, |(index, (skipped, draws))| {
            let mut block = self.root.empty_block()?;
            self.root.draw(&mut block, &mut stream(seed, index));
            let mut scores = memory::filled(0.0, self.root.tests())?;
            for (vector, draw) in (skipped..).zip(draws) {
                scores
                    .iter_mut()
                    .zip(block.scores(vector))
                    .for_each(|(to, &from)| *to = from.into());
                let maximum = recipe.observe(&scores, context)?.maximum;
                *draw = maximum.map_or(f64::NAN, |maximum| maximum.score.value);
            }
            Ok(())
        })?;
        Ok(())
    }
}
