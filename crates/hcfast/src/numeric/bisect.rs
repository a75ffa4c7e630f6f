//! Binary search over integers.

use std::ops::Range;

/// The first integer in `range` for which `holds` is true, or the end of the range if there is
/// none. Once true, the condition must stay true for all later integers.
#[inline]
pub(crate) fn first_where(range: Range<u64>, holds: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (range.start, range.end);
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}

/// The same as [`first_where`], in a time that grows only with the log of the error of a `guess`.
#[inline]
pub(crate) fn first_near(guess: u64, range: Range<u64>, holds: impl Fn(u64) -> bool) -> u64 {
    if range.is_empty() {
        return range.end;
    }
    let (mut low, mut high) = (range.start, range.end);
    let (mut probe, mut step) = (guess.clamp(low, high - 1), 1);
    while (low..high).contains(&probe) {
        if holds(probe) {
            (high, probe) = (probe, probe.wrapping_sub(step));
        } else {
            (low, probe) = (probe + 1, probe + step);
        }
        step *= 2;
    }
    first_where(low..high, holds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_scan() {
        for end in 3..20 {
            for from in 0..25 {
                let expected = (3..end).find(|&k| k >= from).unwrap_or(end);
                assert_eq!(first_where(3..end, |k| k >= from), expected);
            }
        }
    }
}
