//! Sorting and selection that hear an interrupt, and allocate nothing.
//!
//! The library's routines cannot be stopped. So a long slice is first divided as in quicksort, until
//! its pieces are short enough to hand to them.

use std::cmp::Ordering;
use std::ops::Range;

use crate::{Context, Result};

/// The library sorts this many items, or selects among that many, in a few hundredths of a second.
const SORTED_AT_ONCE: usize = 1 << 19;
const SELECTED_AT_ONCE: usize = 1 << 22;
/// The median of this many items divides a slice to within about a tenth of its middle.
const PIVOT_SAMPLE: usize = 63;
/// Items moved between looks for an interrupt.
const BLOCK: usize = 1 << 16;

/// `items.sort_unstable_by(compare)`.
pub(crate) fn sort<T: Copy>(
    items: &mut [T],
    compare: impl Fn(&T, &T) -> Ordering + Copy,
    context: &Context,
) -> Result<()> {
    let pieces = Pieces { longest: SORTED_AT_ONCE, wanted: 0..items.len(), compare, context };
    pieces.visit(items, 0, &mut |piece, _| {
        piece.sort_unstable_by(compare);
        Ok(())
    })
}

/// `items.select_nth_unstable_by(index, compare)`.
pub(crate) fn select<T: Copy>(
    items: &mut [T],
    index: usize,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
    context: &Context,
) -> Result<()> {
    let pieces = Pieces { longest: SELECTED_AT_ONCE, wanted: index..index + 1, compare, context };
    pieces.visit(items, 0, &mut |piece, before| {
        piece.select_nth_unstable_by(index - before, compare);
        Ok(())
    })
}

/// How to divide a slice into pieces that are in order, though the items within each are not.
pub(super) struct Pieces<'a, F> {
    /// The most items in a piece.
    pub(super) longest: usize,
    /// Places in the sorted order. A piece that holds none of them is skipped.
    pub(super) wanted: Range<usize>,
    pub(super) compare: F,
    pub(super) context: &'a Context<'a>,
}

impl<F> Pieces<'_, F> {
    /// Divides `items`, which follow `before` smaller ones. Gives `visitor` each piece in turn,
    /// with the number of items before it.
    pub(super) fn visit<T: Copy>(
        &self,
        items: &mut [T],
        before: usize,
        visitor: &mut impl FnMut(&mut [T], usize) -> Result<()>,
    ) -> Result<()>
    where
        F: Fn(&T, &T) -> Ordering,
    {
        if !self.is_wanted(before, items.len()) {
            return Ok(());
        }
        if items.len() <= self.longest {
            return visitor(items, before);
        }
        let compare = &self.compare;
        let mut sample: [T; PIVOT_SAMPLE] =
            std::array::from_fn(|i| items[i * items.len() / PIVOT_SAMPLE]);
        let pivot = *sample.select_nth_unstable_by(PIVOT_SAMPLE / 2, compare).1;
        let smaller = self.move_forward(items, |item| compare(item, &pivot).is_lt())?;
        if smaller > 0 {
            self.visit(&mut items[..smaller], before, visitor)?;
            self.context.check()?;
            return self.visit(&mut items[smaller..], before + smaller, visitor);
        }

        // The pivot is the least item. Its copies are in order however they are cut.
        let copies = self.move_forward(items, |item| compare(item, &pivot).is_le())?;
        let starts = (before..).step_by(self.longest);
        for (piece, start) in items[..copies].chunks_mut(self.longest).zip(starts) {
            self.context.check()?;
            self.visit(piece, start, visitor)?;
        }
        self.visit(&mut items[copies..], before + copies, visitor)
    }

    fn is_wanted(&self, start: usize, length: usize) -> bool {
        start.max(self.wanted.start) < (start + length).min(self.wanted.end)
    }

    /// Moves the items that pass a test to the front, and counts them. Every item is swapped,
    /// because a branch on the test would be mispredicted.
    fn move_forward<T>(&self, items: &mut [T], passes: impl Fn(&T) -> bool) -> Result<usize> {
        let mut count = 0;
        for start in (0..items.len()).step_by(BLOCK) {
            self.context.check()?;
            for index in start..items.len().min(start + BLOCK) {
                let passed = passes(&items[index]);
                items.swap(count, index);
                count += usize::from(passed);
            }
        }
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{serial, uniforms};

    #[test]
    fn the_wanted_pieces_hold_what_a_full_sort_puts_there() {
        for distinct in [1.0, 2.0, 30.0, 1e9] {
            for wanted in [0..5000, 1234..1235, 4000..4700] {
                let mut items: Vec<u64> =
                    uniforms(1).take(5000).map(|u| (u * distinct) as u64).collect();
                let mut expected = items.clone();
                expected.sort_unstable();
                let mut seen = 0;
                let mut visitor = |piece: &mut [u64], before: usize| {
                    assert!(piece.len() <= 100);
                    piece.sort_unstable();
                    assert_eq!(piece, &expected[before..][..piece.len()]);
                    seen += (before..before + piece.len()).filter(|i| wanted.contains(i)).count();
                    Ok(())
                };
                let context = &serial();
                let pieces =
                    Pieces { longest: 100, wanted: wanted.clone(), compare: u64::cmp, context };
                pieces.visit(&mut items, 0, &mut visitor).unwrap();
                assert_eq!(seen, wanted.len());
            }
        }
    }

    #[test]
    fn selects_among_more_than_the_library_is_given() {
        let length = SELECTED_AT_ONCE + 1000;
        // The multiplier is prime to the length, so this is a permutation.
        let mut items: Vec<usize> = (0..length).map(|i| i * 1_000_003 % length).collect();
        let index = length - 77;
        select(&mut items, index, usize::cmp, &serial()).unwrap();
        assert_eq!(items[index], index);
        assert!(items[index..].iter().all(|&item| item >= index));
    }
}
