//! Chooses the fixed shifts of a proposal, which depend only on the matrix and the region.
//!
//! They raise each single score, and groups of the scores that are most correlated with
//! one. The groups fall into *families*, one for each doubling of their size. The cost of a shift
//! says little about which family has the likeliest way of crossing, so every family gets a share.

use std::collections::BTreeSet;
use std::ops::Range;

use super::growth::Path;
use super::neighbours::{Member, Neighbours};
use super::shifts::{Component, Shift, Shifts};
use crate::null::matrix::region::Region;
use crate::special::normal;
use crate::{Context, Prob, Result};

/// A shift is weighted by its null density to this power, which keeps the dearer ones in use.
const TEMPERING: f64 = 0.6;
/// These are the shares of the fixed weight that go to no shift at all, to the cheapest shifts of
/// any family, to the cheapest of each family, and to all the shifts of each family alike.
const UNSHIFTED_SHARE: f64 = 0.03;
const CHEAPEST_SHARE: f64 = 0.47;
const FAMILY_SHARE: f64 = 0.4;
const EVEN_SHARE: f64 = 0.1;
/// The chance that all the members of a group cross together is below the null density at their
/// mean, by a log factor of up to about this for each member.
const PENALTY_A_MEMBER: f32 = 4.0;
/// A way of crossing that is this much less likely than another, in logs, does not matter.
const NEGLIGIBLE: f32 = 10.0;
/// A group that costs at most this much more than the cheapest is about as likely.
const CLOSE_RIVAL: f32 = 1.5;
/// The groups of one family hold at most this many times as many members as there are scores.
const COVERINGS: usize = 3;
/// The learnt shifts are a family of their own, after all the others.
pub(super) const LEARNT_FAMILY: usize = 63;

/// The first neighbours of one score, and a guess at the cost of raising them to the boundary.
struct Candidate<'a> {
    members: &'a [Member],
    cost: f32,
}

/// The shifts that need only the matrix and the region. Each just reaches the boundary.
pub(super) struct Groups<'a> {
    neighbours: &'a Neighbours,
    region: &'a Region,
    /// The first family has the single scores, and family `j` the groups of `2^j` scores or more.
    families: Vec<Vec<Shift>>,
    /// A depth that the likeliest way of crossing is unlikely to exceed.
    likeliest: f32,
}

impl<'a> Groups<'a> {
    /// The single scores, and the groups that their lists of neighbours suggest.
    pub(super) fn new(
        neighbours: &'a Neighbours,
        region: &'a Region,
        context: &Context,
    ) -> Result<Self> {
        let n = neighbours.lists().len();
        let (singles, families) = candidates(neighbours, region);
        let mut likeliest = singles.iter().map(|shift| shift.cost).fold(f32::INFINITY, f32::min);
        let mut chosen = vec![singles];
        for mut family in families {
            family.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            let (mut shifts, mut is_covered, mut held) = (Vec::new(), vec![false; n], 0);
            for Candidate { members, cost } in family {
                // A group stands for at most n^size others.
                let size = members.len();
                let is_negligible = cost - size as f32 * (n as f32).ln() > likeliest + NEGLIGIBLE;
                if is_negligible || is_covered[members[0].index as usize] || held > COVERINGS * n {
                    continue;
                }
                context.check()?;
                members[..=size / 2]
                    .iter()
                    .for_each(|member| is_covered[member.index as usize] = true);
                held += size;
                let shift = neighbours.cheapest_shift(members).scaled(region.bound_of_group(size));
                if shift.cost.is_finite() {
                    likeliest = likeliest.min(shift.cost + PENALTY_A_MEMBER * size as f32);
                    shifts.push(shift);
                }
            }
            chosen.push(shifts);
        }
        Ok(Self { neighbours, region, families: chosen, likeliest })
    }

    /// Adds the cheapest groups that some paths pass through.
    pub(super) fn add_grown(&mut self, paths: &[Path], context: &Context) -> Result<()> {
        let Self { neighbours, region, .. } = *self;
        for (family, shifts) in self.families.iter_mut().enumerate().skip(1) {
            let sizes = 1 << family..(2 << family).min(region.last_rank() + 1);
            let groups = grown(paths, sizes, region);
            for &Candidate { members, cost } in &groups {
                let size = members.len();
                if cost < f32::min(self.likeliest + size as f32, groups[0].cost) + NEGLIGIBLE {
                    context.check()?;
                    let shift =
                        neighbours.cheapest_shift(members).scaled(region.bound_of_group(size));
                    self.likeliest =
                        self.likeliest.min(shift.cost + PENALTY_A_MEMBER * size as f32);
                    shifts.push(shift);
                }
            }
        }
        Ok(())
    }

    /// The mixture of all the shifts that may matter.
    pub(super) fn mixture(&self) -> Shifts {
        let matters = |shift: &&Shift| shift.cost < 2.0 * (self.likeliest + NEGLIGIBLE);
        let families =
            self.families.iter().map(|family| family.iter().filter(matters).cloned().collect());
        Shifts::new(weighted(families.collect()), self.region.two_sided)
    }
}

/// The cheapest distinct groups of some sizes that the paths pass through, one from a path.
fn grown<'a>(paths: &'a [Path], sizes: Range<usize>, region: &Region) -> Vec<Candidate<'a>> {
    let cheapest = |path: &'a Path| {
        let sizes = sizes
            .clone()
            .filter(|&size| size <= path.members.len() && region.bound_of_group(size) > 0.0);
        let at = |size: usize| Candidate {
            members: &path.members[..size],
            cost: path.costs[size - 1] * region.bound_of_group(size).powi(2),
        };
        sizes.map(at).min_by(|a, b| a.cost.total_cmp(&b.cost))
    };
    let mut found: Vec<Candidate> = paths.iter().filter_map(cheapest).collect();
    found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut seen = BTreeSet::new();
    found.retain(|group| {
        // A group and its mirror image are one and the same.
        let mut members: Vec<(u32, bool)> =
            group.members.iter().map(|one| (one.index, one.signed < 0.0)).collect();
        members.sort_unstable();
        seen.insert(
            members.iter().map(|&(index, sign)| (index, sign != members[0].1)).collect::<Vec<_>>(),
        )
    });
    found
}

/// Whether the cheapest groups of several scores are so many that the paths seldom find one twice.
/// There are then many more, which no shift points to.
pub(super) fn is_crowded(paths: &[Path], region: &Region) -> bool {
    let groups = grown(paths, 1..region.last_rank() + 1, region);
    let rivals = groups.iter().take_while(|group| group.cost < groups[0].cost + CLOSE_RIVAL);
    2 * rivals.filter(|group| group.members.len() > 2).count() > paths.len()
}

/// The shift of each single score, and each score's most promising group in each family.
///
/// The last family has groups that are larger than any rank. They serve a block of which any few
/// members may cross.
fn candidates<'a>(
    neighbours: &'a Neighbours,
    region: &Region,
) -> (Vec<Shift>, Vec<Vec<Candidate<'a>>>) {
    let last_rank = region.last_rank();
    let mut singles = Vec::new();
    let mut families: Vec<Vec<Candidate>> = (0..=last_rank.ilog2()).map(|_| Vec::new()).collect();
    let mut best = vec![(f32::INFINITY, 0); families.len()];
    for list in neighbours.lists() {
        let (mut sum, mut reach, mut sharpest) = (0.0, f32::INFINITY, (0.0, 0, 0.0));
        best.fill((f32::INFINITY, 0));
        for (size, &member) in (1_usize..).zip(list) {
            let strength = neighbours.strength(member);
            sum += strength;
            let bound = region.bound_of_group(size);
            if !(bound > 0.0 && bound.is_finite() && sum > 0.0) {
                continue;
            }
            if strength > 0.0 {
                reach = reach.min(bound / strength);
            }
            // This is the cost if the members are as correlated with each other as with the first.
            let cost = 0.5 * bound * bound * size as f32 / sum;
            if (2..=last_rank).contains(&size) && cost < best[size.ilog2() as usize - 1].0 {
                best[size.ilog2() as usize - 1] = (cost, size);
            }
            // This measure peaks where a block ends.
            let sharpness = (sum - 1.0) * (sum - 1.0) / size as f32;
            if sum > 1.0 && sharpness > sharpest.0 {
                sharpest = (sharpness, size, cost);
            }
        }
        if sharpest.1 > last_rank && last_rank > 1 {
            best[families.len() - 1] = (sharpest.2, sharpest.1);
        }
        for (family, &(cost, size)) in families.iter_mut().zip(&best).filter(|(_, best)| best.1 > 0)
        {
            family.push(Candidate { members: &list[..size], cost });
        }
        if (reach * reach).is_finite() {
            let members = vec![Member { signed: reach, ..list[0] }];
            singles.push(Shift { members, cost: 0.5 * reach * reach });
        }
    }
    (singles, families)
}

/// The components of a mixture, from the shifts of each family.
fn weighted(mut families: Vec<Vec<Shift>>) -> Vec<Component> {
    families.retain(|family| !family.is_empty());
    // A shift's weight is `exp(−TEMPERING·cost)` over the sum of such terms, whose log this gives.
    let ln_term = |shift: &Shift| -TEMPERING * f64::from(shift.cost);
    let ln_sum = |shifts: &mut dyn Iterator<Item = &Shift>| {
        shifts.map(ln_term).fold(f64::NEG_INFINITY, crate::numeric::log_sum::ln_add)
    };
    let (overall, count) = (ln_sum(&mut families.iter().flatten()), families.len() as f64);
    let mut components =
        vec![Component { shift: Shift::default(), weight: UNSHIFTED_SHARE, family: 0 }];
    for (family, shifts) in (1..).zip(families) {
        let (own, even) = (ln_sum(&mut shifts.iter()), EVEN_SHARE / shifts.len() as f64);
        for shift in shifts {
            let within = FAMILY_SHARE * (ln_term(&shift) - own).exp() + even;
            let weight = CHEAPEST_SHARE * (ln_term(&shift) - overall).exp() + within / count;
            components.push(Component { shift, weight, family });
        }
    }
    components
}

/// The same shifts, made so much longer that all the members of a group often cross together.
pub(super) fn lengthened(fixed: &Shifts, two_sided: bool) -> Shifts {
    let lengthen = |component: &Component| {
        let Shift { members, cost } = &component.shift;
        let sizes = || members.iter().map(|member| member.signed.abs());
        let (total, squares): (f32, f32) = (sizes().sum(), sizes().map(|size| size * size).sum());
        if members.len() < 2 || component.family == LEARNT_FAMILY {
            return component.clone();
        }
        // The members scatter about their common mean, and the lowest of them must still cross.
        let (mean, common_variance) = (2.0 * cost / total, 2.0 * cost / (total * total));
        let effective_members = f64::from(total * total / squares);
        let lowest = normal::inverse_tail(Prob::new(1.0 / (1.0 + effective_members))) as f32;
        let factor = 1.0 + lowest * (1.0 - common_variance).max(0.0).sqrt() / mean;
        Component { shift: component.shift.clone().scaled(factor), ..*component }
    };
    Shifts::new(fixed.components.iter().map(lengthen).collect(), two_sided)
}
