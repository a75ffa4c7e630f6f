//! The renewal equation of so few points that it needs no logarithm.
//!
//! With `r_k = q_k·(1 − t_k)^(n−k)/(n − k)!` and `L = k1`, its rows become
//!
//! `r_k + Σ_{k<j<L} (t_j − t_k)^(j−k)/(j − k)!·r_j
//!     = Σ_{k≤j<L} (t_L − t_k)^(j−k)/(j − k)!·(1 − t_L)^(n−j)/(n − j)!`,
//!
//! and the last rank crossed is `k < L` with probability `n!·t_k^k/k!·r_k`. These are the rows of
//! `renewal`, each scaled, so the relative error of the answer is again that of one row.

use super::boundary::Boundary;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::simd::elementary::INVERSE_FACTORIALS;
use crate::simd::{Pack, vectorised};

/// The most points. A term that underflows is then under `n!·1e-308`, or 4e-93, in the answer.
pub(super) const MAX_POINTS: usize = 128;
/// The least answer beside which all such terms together are lost in rounding.
const LEAST_ANSWER: f64 = 1e-70;
/// The rows whose terms are computed together.
const LANES: usize = 8;

/// A value for each rank from 0, with room to read `LANES` of them from any rank.
type ByRank = [f64; MAX_POINTS + LANES];

vectorised! {
    /// Each `r_k` from `first` to before `last`. `rests[j]` is `(1 − t_L)^(n−j)/(n − j)!`, or 0
    /// from `L` on.
    fn solve[simd](levels: &'a ByRank, rests: &'a ByRank, first: usize, last: usize) -> ByRank {
        let mut solved = [0.0; MAX_POINTS + LANES];
        for start in (first..last).step_by(LANES).rev() {
            let own = Pack::<S, LANES>::new(simd, &levels[start..]);
            let to_last = own.all(levels[last]) - own;
            let mut reach = own.all(1.0);
            let mut sums = Pack::new(simd, &rests[start..]);
            // The kernel from each of these rows to the others among them, by their distance.
            let mut near = [[0.0; LANES]; LANES];
            for lag in 1..last - start {
                let factor = INVERSE_FACTORIALS[lag];
                let rises = Pack::new(simd, &levels[start + lag..]) - own;
                let kernel = rises.power(lag) * factor;
                reach = reach * to_last;
                sums = (reach * factor).mul_add(Pack::new(simd, &rests[start + lag..]), sums);
                // What is not yet solved is still 0, and adds nothing.
                sums = sums - kernel * Pack::new(simd, &solved[start + lag..]);
                if lag < LANES {
                    near[lag] = kernel.lanes;
                }
            }
            let count = LANES.min(last - start);
            for row in (0..count).rev() {
                let later = (row + 1..count).map(|j| near[j - row][row] * solved[start + j]);
                solved[start + row] = sums.lanes[row] - later.sum::<f64>();
            }
        }
        solved
    }
}

/// The probability that some of at most [`MAX_POINTS`] order statistics is at or below a boundary
/// that has no cutoff. `None` if that is too small for this method.
pub(super) fn crossing(boundary: &Boundary) -> Option<Prob> {
    let Ranks { n, k0, k1 } = boundary.ranks;
    let [n, first, last] = [n, k0, k1].map(|value| value as usize);
    let level = |k: usize| (boundary.curve)(boundary.ranks.rank(k as u64)).level;
    let top = level(last);
    let mut levels = [top.p; MAX_POINTS + LANES];
    let mut rests = [0.0; MAX_POINTS + LANES];
    let mut power = top.q.powi((n - last) as i32);
    for k in (first..last).rev() {
        levels[k] = level(k).p;
        power *= top.q;
        rests[k] = power * INVERSE_FACTORIALS[n - k];
    }
    let solved = solve(&levels, &rests, first, last);
    let weighted = |k: usize| levels[k].powi(k as i32) * INVERSE_FACTORIALS[k] * solved[k];
    let earlier = (first..last).map(weighted).sum::<f64>() / INVERSE_FACTORIALS[n];
    let crossing = boundary.last_tail().p + earlier;
    (crossing >= LEAST_ANSWER).then(|| Prob::new(crossing.min(1.0)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::naive::{
        self, Bounds, TOLERANCE, all_ranks, any_levels, any_ranks, deviance_curve, levels_of, line,
    };
    use crate::testing::{assert_ln_close, cases};

    /// The answer must be right, and may be withheld only if it is small.
    #[track_caller]
    fn check(found: Option<Prob>, ln_expected: f64) {
        match found {
            Some(found) => assert_ln_close(found.ln(), ln_expected, TOLERANCE),
            None => assert!(ln_expected < LEAST_ANSWER.ln() + TOLERANCE),
        }
    }

    #[test]
    fn a_line_is_crossed_as_often_as_its_slope() {
        for n in [1, 2, 9, 10, MAX_POINTS as u64] {
            for ln_slope in [0.0, -1e-9, -0.01, -3.0, -160.0, -170.0, -2000.0] {
                check(crossing(&Boundary::smooth(all_ranks(n), &line(ln_slope), 0.0)), ln_slope);
            }
        }
    }

    proptest! {
        #![proptest_config(cases(100))]

        #[test]
        fn ragged_levels_match_the_naive_recursion(levels in any_levels(MAX_POINTS)) {
            let band = Bounds::one_sided(levels.clone()).band();
            let found = band.lower.as_boundary(band.n, |boundary| crossing(&boundary));
            check(found, naive::ln_crossing(&levels));
        }

        #[test]
        fn smooth_curves_match_the_naive_recursion(
            ranks in any_ranks(MAX_POINTS as u64),
            score in 0.1..19.0,
        ) {
            let curve = deviance_curve(score);
            let boundary = Boundary::smooth(ranks, &curve, 0.0);
            check(crossing(&boundary), naive::ln_crossing(&levels_of(&boundary)));
        }
    }
}
