//! Counts the ways of crossing that differ from a given one only in which scores take part.
//!
//! A block may need a few more scores to reach a rank, and any few of hundreds may do. Far out, a
//! particle cannot exchange one of them for another, so relaxation sees only a handful of those ways.

use super::Problem;
use super::neighbours::{Member, fill_with_largest};

/// A member that must be raised by this many standard deviations of its own is never exchanged.
const FROZEN: f32 = 3.0;

/// About the log of the number of groups that cost no more than the one by which `scores` cross.
pub(super) fn ln_like_ways(problem: &Problem, scores: &[f32]) -> f64 {
    let Problem { root, neighbours, region, .. } = *problem;
    let Some(rank) = region.crossed_rank(scores) else { return 0.0 };
    let mut members = vec![Member { index: 0, signed: 0.0 }; rank];
    fill_with_largest(&mut members, &scores[..root.tests()], region.two_sided);
    let bound = region.bound_of_group(rank);
    let shift = neighbours.cheapest_shift(&members).scaled(bound);
    if !shift.cost.is_finite() {
        return 0.0;
    }
    let mut means = vec![0.0; root.width()];
    neighbours.add_mean(&mut means, &shift.members, 1.0);
    let mut is_member = vec![false; root.tests()];
    members.iter().for_each(|member| is_member[member.index as usize] = true);

    // A substitute counts by its chance of crossing without the member, relative to the member's.
    let substitutes = |member: &Member| {
        let column = neighbours.correlations(member.index as usize);
        let chance = |other: usize| {
            let mean = means[other] - member.signed * column[other];
            let lag = bound - if region.two_sided { mean.abs() } else { mean };
            f64::from(0.5 * (member.signed.powi(2) - lag * lag)).min(0.0).exp()
        };
        (0..root.tests()).filter(|&other| !is_member[other]).map(chance).sum::<f64>()
    };
    let frozen = shift.members.iter().filter(|member| member.signed.abs() > FROZEN);
    let mut counts: Vec<f64> = frozen.map(substitutes).collect();
    counts.sort_by(|a, b| b.total_cmp(a));
    // If `m` members share `c` substitutes, this sum is the log of the binomial `(m + c, m)`.
    counts.iter().zip(1..).map(|(count, place)| (count / f64::from(place)).ln_1p()).sum()
}
