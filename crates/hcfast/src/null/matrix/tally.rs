//! The variance that a level's share gains because the chains of a block share their directions.
//!
//! By chance, a block's directions are too long or too short along the way to the threshold, and all
//! its chains then do well or badly together. The genealogy does not show that, but the blocks'
//! shares differ by more than those of independent chains would.

/// The particles that one chain gave, and how many of them reached the next level.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tally {
    pub(super) particles: usize,
    pub(super) hits: usize,
}

/// That variance, for the log of the share, from two blocks or more. It may be negative by chance.
pub(super) fn shared_variance(blocks: &[Vec<Tally>]) -> f64 {
    let chains = || blocks.iter().flatten();
    let hits = chains().map(|chain| chain.hits).sum::<usize>() as f64;
    let share = hits / chains().map(|chain| chain.particles).sum::<usize>() as f64;
    let residual = |chain: &Tally| chain.hits as f64 - share * chain.particles as f64;
    let block_residual = |block: &Vec<Tally>| block.iter().map(residual).sum::<f64>();
    let between = variance_of_sum(blocks.iter().map(block_residual));
    (between - variance_of_sum(chains().map(residual))) / (hits * hits)
}

/// That of independent values, from their deviations from their own mean.
fn variance_of_sum(deviations: impl Iterator<Item = f64>) -> f64 {
    let (count, squares) = deviations.fold((0.0, 0.0), |(n, sum), x| (n + 1.0, sum + x * x));
    squares * count / f64::max(count - 1.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    #[test]
    fn it_finds_the_variance_of_the_blocks_own_chances() {
        let (count, mut uniforms) = (4000, uniforms(1));
        for spread in [0.0, 0.1] {
            let block = |index: usize| {
                let chance = 0.4 + if index.is_multiple_of(2) { spread } else { -spread };
                let chain = |u: f64| Tally { particles: 1, hits: usize::from(u < chance) };
                uniforms.by_ref().take(64).map(chain).collect()
            };
            let blocks: Vec<Vec<Tally>> = (0..count).map(block).collect();
            let expected = (spread / 0.4_f64).powi(2);
            assert!((shared_variance(&blocks) * count as f64 - expected).abs() < 0.005);
        }
    }
}
