//! Mixtures of normal laws that differ from the null law only in their means.
//!
//! A *shift* is a sparse vector `v`. It moves the mean of the scores to `R·v`, and multiplies their
//! density by `exp(vᵀz − vᵀRv/2)`. That needs no inverse, so `R` may be singular. For two-sided
//! tests, each shift stands for itself and its mirror image, with half its weight each.

use rand::RngExt;

use super::neighbours::{Member, Neighbours};
use crate::null::sampling::Stream;
use crate::simd::vectorised;

/// The density of a mixture is found for this many vectors at once, one in each lane.
pub(super) const LANES: usize = 32;
/// A term of a density this far below the largest, in logs, is left out.
const NEGLIGIBLE: f32 = -14.0;
type Lanes = [f32; LANES];

/// A sparse vector `v`.
#[derive(Debug, Clone, Default)]
pub(super) struct Shift {
    pub(super) members: Vec<Member>,
    /// `vᵀRv/2`, which is minus the log of the null density at the shifted mean.
    pub(super) cost: f32,
}

impl Shift {
    pub(super) fn scaled(mut self, factor: f32) -> Self {
        self.members.iter_mut().for_each(|member| member.signed *= factor);
        Self { cost: self.cost * factor * factor, ..self }
    }

    /// `vᵀz`.
    pub(super) fn projection(&self, scores: &[f32]) -> f32 {
        self.members.iter().map(|member| member.signed * scores[member.index as usize]).sum()
    }
}

/// One part of a mixture.
#[derive(Debug, Clone)]
pub(super) struct Component {
    pub(super) shift: Shift,
    pub(super) weight: f64,
    /// Components of one family raise groups of about the same size.
    pub(super) family: usize,
}

/// A mixture of shifted normal laws.
pub(super) struct Shifts {
    pub(super) components: Vec<Component>,
    ln_weights: Vec<f32>,
    cumulative: Vec<f64>,
    two_sided: bool,
}

/// The component that a vector of scores is taken to come from, with the sign of its shift.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Label {
    pub(super) component: usize,
    pub(super) sign: f32,
}

impl Shifts {
    /// The weights need not sum to 1.
    pub(super) fn new(mut components: Vec<Component>, two_sided: bool) -> Self {
        let total: f64 = components.iter().map(|component| component.weight).sum();
        components.iter_mut().for_each(|component| component.weight /= total);
        let weights = || components.iter().map(|component| component.weight);
        let running = |sum: &mut f64, weight: f64| {
            *sum += weight;
            Some(*sum)
        };
        Self {
            ln_weights: weights().map(|weight| weight.ln() as f32).collect(),
            cumulative: weights().scan(0.0, running).collect(),
            components,
            two_sided,
        }
    }

    /// Turns a draw from the null law into one from the mixture, and gives its component.
    ///
    /// No mirror image is drawn, since a two-sided region and the density are both symmetric.
    pub(super) fn apply(
        &self,
        scores: &mut [f32],
        neighbours: &Neighbours,
        stream: &mut Stream,
    ) -> usize {
        let u: f64 = stream.random();
        let chosen =
            self.cumulative.partition_point(|&sum| sum <= u).min(self.components.len() - 1);
        neighbours.add_mean(scores, &self.components[chosen].shift.members, 1.0);
        chosen
    }

    /// The log of the mixture's density over the null density, at each of some padded vectors.
    pub(super) fn ln_ratios(&self, all_scores: &[f32], width: usize) -> Vec<f64> {
        let (mut logs, mut projections) = (Vec::new(), Projections::new(self, width));
        for batch in all_scores.chunks(LANES * width) {
            projections.load(batch);
            logs.extend(
                projections.ln_ratios(1.0)[..batch.len() / width].iter().map(|&ln| f64::from(ln)),
            );
        }
        logs
    }
}

/// The projections of up to [`LANES`] vectors of scores on every shift of a mixture.
pub(super) struct Projections<'a> {
    shifts: &'a Shifts,
    /// The vectors, with one row for each score.
    transposed: Vec<Lanes>,
    values: Vec<Lanes>,
    /// The running sums of the terms of the density, from the last call of `ln_ratios`.
    sums: Vec<Lanes>,
}

impl<'a> Projections<'a> {
    pub(super) fn new(shifts: &'a Shifts, width: usize) -> Self {
        let rows = |count: usize| vec![[0.0; LANES]; count];
        let count = shifts.components.len();
        Self { shifts, transposed: rows(width), values: rows(count), sums: rows(count) }
    }

    /// Takes vectors that lie one after another. Any lanes beyond them hold stale values.
    pub(super) fn load(&mut self, scores: &[f32]) {
        for (lane, vector) in scores.chunks(self.transposed.len()).enumerate() {
            self.transposed.iter_mut().zip(vector).for_each(|(row, &score)| row[lane] = score);
        }
        project(&self.shifts.components, &self.transposed, &mut self.values);
    }

    /// The log of the mixture's density over the null density, with every shift times `scale`.
    pub(super) fn ln_ratios(&mut self, scale: f32) -> Lanes {
        ln_ratios(self.shifts, &self.values, scale, &mut self.sums)
    }

    /// Draws the label of one vector, given its scores, at the `scale` of the last `ln_ratios`.
    pub(super) fn draw_label(&self, lane: usize, scale: f32, stream: &mut Stream) -> Label {
        let last = self.sums.len() - 1;
        let wanted = stream.random::<f32>() * self.sums[last][lane];
        let component = self.sums.partition_point(|sums| sums[lane] <= wanted).min(last);
        let odds_against = (-2.0 * scale * self.values[component][lane]).exp();
        let is_mirrored =
            self.shifts.two_sided && stream.random::<f32>() * (1.0 + odds_against) > 1.0;
        Label { component, sign: if is_mirrored { -1.0 } else { 1.0 } }
    }
}

vectorised! {
    fn project[_](components: &'a [Component], transposed: &'a [Lanes], values: &'a mut [Lanes]) {
        for (component, value) in components.iter().zip(values) {
            let mut sum = [0.0; LANES];
            for member in &component.shift.members {
                let row = &transposed[member.index as usize];
                for lane in 0..LANES {
                    sum[lane] += member.signed * row[lane];
                }
            }
            *value = sum;
        }
    }
}

vectorised! {
    fn ln_ratios[_](shifts: &'a Shifts, values: &'a [Lanes], scale: f32, sums: &'a mut [Lanes]) -> Lanes {
        let mask = if shifts.two_sided { u32::MAX >> 1 } else { u32::MAX };
        let size = |value: f32| scale * f32::from_bits(value.to_bits() & mask);
        let offsets = || {
            let costs = shifts.components.iter().map(|component| component.shift.cost);
            shifts.ln_weights.iter().zip(costs).map(|(ln_weight, cost)| ln_weight - scale * scale * cost)
        };
        let mut highest = [f32::MIN; LANES];
        for (offset, value) in offsets().zip(values) {
            for lane in 0..LANES {
                highest[lane] = highest[lane].max(offset + size(value[lane]));
            }
        }
        let mut total = [0.0; LANES];
        let lowest = highest.iter().copied().fold(f32::INFINITY, f32::min);
        for ((offset, value), sum) in offsets().zip(values).zip(sums) {
            for lane in 0..LANES {
                total[lane] += exp_of_negative(offset - highest[lane] + size(value[lane]));
            }
            // The mirror image matters only for a short shift.
            if shifts.two_sided && offset - lowest > NEGLIGIBLE {
                for lane in 0..LANES {
                    total[lane] += exp_of_negative(offset - highest[lane] - size(value[lane]));
                }
            }
            *sum = total;
        }
        let images = if shifts.two_sided { 2.0 } else { 1.0 };
        std::array::from_fn(|lane| highest[lane] + (total[lane] / images).ln())
    }
}

/// `e^x` to a relative 1e-5, for `x` up to about 0, without a branch. It is never below `e^−60`.
#[inline(always)]
fn exp_of_negative(x: f32) -> f32 {
    /// Adding this rounds a float to an integer, which appears in the low bits of the sum.
    const ROUNDER: f32 = 12_582_912.0;
    let x = if x > -60.0 { x } else { -60.0 } * std::f32::consts::LOG2_E;
    let shifted = x + ROUNDER;
    let rest = x - (shifted - ROUNDER);
    // This is the best quartic for 2^rest on [−1/2, 1/2].
    let inner = 0.240_247_45 + rest * (0.055_917_86 + rest * 0.009_570_102);
    let mantissa = 0.999_999_3 + rest * (0.693_121_8 + rest * inner);
    f32::from_bits(mantissa.to_bits().wrapping_add(shifted.to_bits() << 23))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::log_sum::ln_add;

    #[test]
    fn the_density_is_the_sum_of_its_terms() {
        let component = |index: u32, size: f32, weight: f64| {
            let shift =
                Shift { members: vec![Member { index, signed: size }], cost: 0.5 * size * size };
            Component { shift, weight, family: 0 }
        };
        let scores = [[0.3, -2.0], [-30.0, 1.0]];
        for two_sided in [false, true] {
            let shifts =
                Shifts::new(vec![component(0, 29.0, 3.0), component(1, 0.5, 1.0)], two_sided);
            for (z, found) in scores.iter().zip(shifts.ln_ratios(scores.as_flattened(), 2)) {
                let ln_gain = |x: f32| {
                    if two_sided { ln_add(x.into(), (-x).into()) - 2_f64.ln() } else { x.into() }
                };
                let ln_far = 0.75_f64.ln() + ln_gain(29.0 * z[0]) - 420.5;
                let expected = ln_add(ln_far, 0.25_f64.ln() + ln_gain(0.5 * z[1]) - 0.125);
                assert!((found - expected).abs() < 1e-4, "{found} for {expected}");
            }
        }
    }
}
