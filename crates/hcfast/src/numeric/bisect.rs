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
