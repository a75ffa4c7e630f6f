//! A statistic of correlated normal scores, and plain draws of it.

use std::sync::Arc;

use super::root::{BLOCK, Root};
use crate::null::sampling::stream;
use crate::ranks::Ranks;
use crate::search::{NanPolicy, Recipe, Scale};
use crate::statistic::Statistic;
use crate::{Context, Result, memory};

/// A statistic of the p-values of normal scores that have a given correlation.
#[derive(Clone)]
pub struct CorrelatedTest {
    pub(super) root: Arc<Root>,
    pub(super) statistic: Arc<dyn Statistic>,
    pub(super) ranks: Ranks,
    pub(super) two_sided: bool,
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
        Ok(Self { root, statistic, ranks, two_sided })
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
