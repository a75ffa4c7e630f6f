//! The search for a statistic whose term need not rise with the rank: sort, and look at every rank.

use std::sync::atomic::{AtomicU64, Ordering};

use super::branch_and_bound::Search;
use super::lazy_sort::Scratch;
use crate::{Context, Result, memory};

/// Terms between looks for an interrupt: a few milliseconds of them.
const CHECK_EVERY: u64 = 4096;
/// A grid pays from this many sets, if they have at most this many values. It then takes 32 MB.
const GRID_FROM_SETS: usize = 512;
const GRID_TO_LENGTH: usize = 1000;
/// The grid has the keys of either sign with this many bits of mantissa, in these octaves.
const BITS: u32 = 6;
const LEAST_MAGNITUDE: f64 = 1.0 / (1 << 24) as f64;
const OCTAVES: usize = 32;
const NODES: usize = OCTAVES << BITS;
/// This share of a term, and this distance, exceed its rounding error.
const SLACK: f64 = 1e-9;

/// The terms of each rank on a grid of keys, which many sets of one size fill in and share.
///
/// The term of one rank falls as its p-value rises, so the two nodes around a key bound its term.
/// That leaves about two terms of a set to compute.
pub(super) struct TermGrid {
    n: u64,
    /// These are the bits of the terms, or of NaN where they are not yet known.
    terms: Vec<AtomicU64>,
}

impl TermGrid {
    /// A grid for this many sets of this length, each from `n` tests, if one would save time.
    pub(super) fn new(sets: usize, length: usize, n: u64) -> Result<Option<Self>> {
        if sets < GRID_FROM_SETS || length > GRID_TO_LENGTH {
            return Ok(None);
        }
        let unknown = (0..2 * NODES * length).map(|_| AtomicU64::new(f64::NAN.to_bits()));
        Ok(Some(Self { n, terms: memory::collected(unknown)? }))
    }

    /// An upper bound on the term of a key at a rank. It is infinite off the grid.
    #[inline]
    fn bound(&self, search: &Search, k: u64, key: f64) -> f64 {
        const SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - BITS;
        let origin = LEAST_MAGNITUDE.to_bits() >> SHIFT;
        let below = (key.abs().to_bits() >> SHIFT).wrapping_sub(origin) as usize;
        let row = (2 * (k as usize - 1) + usize::from(key < 0.0)) * NODES;
        if below >= NODES - 1 || row >= self.terms.len() {
            return f64::INFINITY;
        }
        let term_at = |node: usize| {
            let cell = &self.terms[row + node];
            let mut term = f64::from_bits(cell.load(Ordering::Relaxed));
            if term.is_nan() {
                let (lowest, highest) = search.scale.key_range();
                let own = f64::from_bits((origin + node as u64) << SHIFT).copysign(key);
                term = search.term(k, search.scale.level(own.clamp(lowest, highest))).value;
                cell.store(term.to_bits(), Ordering::Relaxed);
            }
            term
        };
        let greater = term_at(below).max(term_at(below + 1));
        greater + SLACK * (1.0 + greater.abs().min(f64::MAX))
    }
}

/// Searches valid `values` in any order.
pub(super) fn search_every_rank(
    search: &mut Search,
    values: &[f64],
    scratch: &mut Scratch,
    context: &Context,
) -> Result<()> {
    let mut keys = memory::collected(values.iter().copied().map(search.scale.keyer()))?;
    keys.sort_unstable_by(f64::total_cmp);
    let ranks = search.first..=search.last.min(keys.len() as u64);
    let offer = |search: &mut Search, k: u64| {
        search.offer(k, search.scale.level(keys[k as usize - 1]));
    };
    if let Some(grid) = scratch.grid.as_ref().filter(|grid| grid.n == search.n) {
        let mut bounds: Vec<_> =
            ranks.map(|k| (grid.bound(search, k, keys[k as usize - 1]), k)).collect();
        // The most promising rank goes first, since its term rules out most of the others.
        if let Some(best) = (0..bounds.len()).max_by(|&a, &b| bounds[a].0.total_cmp(&bounds[b].0)) {
            bounds.swap(0, best);
        }
        for (bound, k) in bounds {
            if bound >= search.best.score.value {
                offer(search, k);
            }
        }
        return Ok(());
    }
    for k in ranks {
        if k % CHECK_EVERY == 0 {
            context.check()?;
        }
        offer(search, k);
    }
    Ok(())
}
