//! One side of a band: a bound for each rank, held in an array.

use super::table::table;
use crate::probability::Prob;
use crate::{Context, Result};

/// A lower boundary without the ranks that add no constraint: those at the start whose bound is 0,
/// and those at the end whose bound repeats the one before.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Side {
    first: u64,
    levels: Vec<Prob>,
}

impl Side {
    /// No bound at all.
    pub(crate) const NONE: Self = Self { first: 1, levels: Vec::new() };

    /// From the bounds on the ranks from `first`. A bound on one rank holds for all later ones.
    pub(crate) fn new(first: u64, mut levels: Vec<Prob>) -> Self {
        let mut highest = Prob::ZERO;
        // One past the last rank at which the bound rises.
        let mut end = 0;
        let mut zeros = 0;
        for (i, level) in levels.iter_mut().enumerate() {
            if level.exceeds(highest) {
                highest = *level;
                end = i + 1;
            }
            if end == 0 {
                zeros += 1;
            }
            *level = highest;
        }
        if end == 0 {
            return Self::NONE;
        }
        levels.truncate(end);
        levels.drain(..zeros);
        Self { first: first + zeros as u64, levels }
    }

    /// A clone that can fail and be interrupted.
    pub(super) fn copy(&self, context: &Context) -> Result<Self> {
        Ok(Self { first: self.first, levels: table(self.levels.iter().copied(), context)? })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    pub(crate) fn levels(&self) -> &[Prob] {
        &self.levels
    }

    pub(crate) fn first_rank(&self) -> u64 {
        self.first
    }

    pub(crate) fn last_rank(&self) -> u64 {
        self.first + self.levels.len() as u64 - 1
    }

    /// Each rank that is held, with its level.
    pub(crate) fn steps(&self) -> impl DoubleEndedIterator<Item = (u64, Prob)> {
        self.levels.iter().enumerate().map(|(i, &level)| (self.first + i as u64, level))
    }

    /// The bound on any rank.
    pub(crate) fn level(&self, k: u64) -> Prob {
        let held = k.min(self.last_rank()).checked_sub(self.first);
        held.map_or(Prob::ZERO, |i| self.levels[i as usize])
    }
}
