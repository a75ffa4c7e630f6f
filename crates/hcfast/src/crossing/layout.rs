//! Panels of ranks that double in length away from both ends, where a boundary is least smooth.

/// The length of the outermost panels. So few ranks cost no more one by one than as a series.
pub(super) const SHORTEST_PANEL: u64 = 24;

/// The panels of `first..end`, ascending.
pub(super) fn layout(first: u64, end: u64) -> Vec<(u64, u64)> {
    let mut lower = Vec::new();
    let mut upper = Vec::new();
    let mut low = first;
    let mut high = end;
    while high > low {
        let length = (low - first).max(SHORTEST_PANEL);
        if high - low <= length {
            lower.push((low, high));
            break;
        }
        let length = length.min((high - low) / 2);
        lower.push((low, low + length));
        upper.push((high - length, high));
        (low, high) = (low + length, high - length);
        // A single rank that is left in the middle joins the panel below it.
        if high - low == 1 {
            lower.pop();
            lower.push((low - length, high));
            break;
        }
    }
    lower.extend(upper.into_iter().rev());
    lower
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_panels_cover_each_rank_once() {
        for count in (0..500).chain([1_000_000_000_000]) {
            let mut next = 7;
            for (first, end) in layout(7, 7 + count) {
                assert!(first == next && end > first, "{count}");
                next = end;
            }
            assert_eq!(next, 7 + count);
        }
    }
}
