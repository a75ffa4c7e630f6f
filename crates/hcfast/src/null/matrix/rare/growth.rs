//! Grows groups of scores that are cheap to raise together, though they span several blocks.
//!
//! Far out, a statistic that needs many scores is most easily reached through a few tight blocks,
//! which need not be correlated with each other. No score's list of neighbours shows such a group.
//!
//! A group grows one score at a time, while its cheapest shift is kept roughly up to date by
//! Hildreth's coordinate steps. The next score is the one with the least added cost for each of the
//! scores that would then come almost free.

use rand::RngExt;

use super::neighbours::{Member, Neighbours};
use crate::null::sampling::Stream;
use crate::simd::vectorised;
use crate::{Context, Result};

/// No group is grown beyond this size.
const LARGEST_GROUP: usize = 256;
/// After this many groups, the others see each score's worth changed at random by up to this factor.
const EXACT_PATHS: usize = 8;
const NOISE: f32 = 2.0;
/// A mean nearer 0 than this does not decide the sign of a new member.
const WAVERING: f32 = 0.02;
/// After a score is added, this many earlier members have their weights adjusted.
const ADJUSTMENTS: usize = 3;

/// A group in the order of its growth.
pub(super) struct Path {
    pub(super) members: Vec<Member>,
    /// For each size, about the cost of raising the members so far to 1.
    pub(super) costs: Vec<f32>,
}

/// This many groups, which start from different scores and grow to `size`.
pub(super) fn paths(
    neighbours: &Neighbours,
    count: usize,
    size: usize,
    stream: &mut Stream,
    context: &Context,
) -> Result<Vec<Path>> {
    // A score's worth is a soft count of the scores that would follow it.
    let followers =
        |list: &[Member]| list.iter().map(|&one| neighbours.strength(one).max(0.0).powi(4)).sum();
    let worths: Vec<f32> = neighbours.lists().map(followers).collect();
    let (mut unused, mut paths) = (worths.clone(), Vec::new());
    for index in 0..count {
        context.check()?;
        let noise = if index < EXACT_PATHS { 1.0 } else { NOISE };
        let luck: Vec<f32> =
            worths.iter().map(|_| noise.powf(stream.random_range(-1.0..1.0))).collect();
        let first = (0..worths.len())
            .max_by(|&a, &b| (unused[a] * luck[a]).total_cmp(&(unused[b] * luck[b])));
        let first = first.unwrap_or(0);
        // Later groups start elsewhere.
        let column = neighbours.correlations(first);
        unused
            .iter_mut()
            .zip(&*column)
            .for_each(|(worth, r)| *worth = f32::max(*worth * (1.0 - 0.9 * r * r), 1e-3));
        paths.push(grow(neighbours, first, size.min(LARGEST_GROUP), worths.clone(), luck, stream));
    }
    Ok(paths)
}

vectorised! {
    fn grow[_](neighbours: &'a Neighbours, first: usize, size: usize, worths: Vec<f32>, luck: Vec<f32>, stream: &'a mut Stream) -> Path {
        let (n, mut worths, mut luck) = (worths.len(), worths, luck);
        let (mut means, mut prices) = (vec![0.0_f32; n], vec![0.0_f32; n]);
        let mut path = Path { members: Vec::new(), costs: Vec::new() };
        let (mut weights, mut cost, mut next) = (Vec::<f32>::new(), 0.0, first);
        while path.members.len() < size {
            // A score that the group hardly moves may as well be raised in either direction.
            let lean = means[next] + stream.random_range(-WAVERING..WAVERING);
            let sign = if neighbours.two_sided && lean < 0.0 { -1.0 } else { 1.0 };
            path.members.push(Member { index: next as u32, signed: sign });
            weights.push(0.0);
            luck[next] = 0.0;
            let column = neighbours.correlations(next);
            for i in 0..n {
                let square = column[i] * column[i];
                worths[i] -= if neighbours.two_sided || column[i] > 0.0 { square * square } else { 0.0 };
            }
            for _ in 0..=ADJUSTMENTS {
                // Each step brings one member's mean to 1, or its weight to 0.
                let (mut place, mut change, mut gain) = (0, 0.0, 1e-4);
                for (index, (member, weight)) in path.members.iter().zip(&weights).enumerate() {
                    let lag = 1.0 - member.signed * means[member.index as usize];
                    let step = if lag > -weight { lag } else { -weight };
                    if step * (lag - 0.5 * step) > gain {
                        (place, change, gain) = (index, step, step * (lag - 0.5 * step));
                    }
                }
                if change == 0.0 {
                    break;
                }
                let member = path.members[place];
                let (column, factor) = (neighbours.correlations(member.index as usize), change * member.signed);
                for (mean, r) in means.iter_mut().zip(&*column) {
                    *mean += factor * r;
                }
                weights[place] += change;
                cost += gain;
            }
            path.costs.push(cost);
            for i in 0..n {
                let lag = 1.01 - if neighbours.two_sided { means[i].abs() } else { means[i] };
                let (lag, worth) = (if lag > 0.01 { lag } else { 0.01 }, if worths[i] > 1.0 { worths[i] } else { 1.0 });
                prices[i] = lag * lag / (worth * luck[i]);
            }
            // The bits of positive floats are in their order, and whole numbers vectorise.
            let mut least = u32::MAX;
            for price in &prices {
                least = least.min(price.to_bits());
            }
            next = prices.iter().position(|price| price.to_bits() == least).unwrap_or(0);
        }
        path
    }
}
