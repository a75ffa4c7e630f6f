//! Which scores are most correlated with each, and the cheapest way to raise a group of them.

use std::borrow::Cow;

use super::shifts::Shift;
use crate::null::matrix::root::{BLOCK, PADDING, Root};
use crate::simd::vectorised;
use crate::{Context, Result, memory};

/// Each score keeps as many neighbours as the root has columns, within these limits. The lists then
/// take memory in proportion to the root.
const LEAST_NEIGHBOURS: usize = 256;
const MOST_NEIGHBOURS: usize = 1024;
/// The correlation matrix is held up to this order, at which it takes 150 MB, or if it is not much
/// larger than the root. Beyond that, a column is computed whenever it is needed.
const LARGEST_MATRIX: usize = 6144;
/// A group whose weighted mean has less variance than this cannot be raised, but for rounding.
const LEAST_VARIANCE: f32 = 1e-6;
/// The search for the cheapest shift ends after this many updates, or one that gains this share.
const UPDATES: usize = 10;
const LEAST_GAIN: f32 = 2e-3;
/// A member whose weight falls below this share of the mean weight is dropped from a shift.
const NEGLIGIBLE_WEIGHT: f32 = 0.05;

/// A score, with the sign in which it is raised.
#[derive(Debug, Clone, Copy)]
pub(super) struct Member {
    pub(super) index: u32,
    /// In a list of neighbours this is the correlation. Elsewhere only its sign matters.
    pub(super) signed: f32,
}

/// The rows of a root, and each score's neighbours in order of falling correlation.
pub(in crate::null::matrix) struct Neighbours {
    /// The length of a row, which is padded with zeros.
    width: usize,
    rows: Vec<f32>,
    /// The length of each list of neighbours. A list starts with the score itself, or a copy of it.
    listed: usize,
    lists: Vec<Member>,
    /// The correlation matrix, with the padding of scores. It is empty if it would be too large.
    matrix: Vec<f32>,
    pub(super) two_sided: bool,
}

impl Neighbours {
    /// Two-sided tests go by the size of a correlation, and one-sided tests by its value.
    pub(in crate::null::matrix) fn new(
        root: &Root,
        two_sided: bool,
        context: &Context,
    ) -> Result<Self> {
        let (n, rank) = (root.tests(), root.rank());
        let width = rank.next_multiple_of(PADDING);
        let rows = root.padded_rows(width)?;
        let listed = rank.clamp(LEAST_NEIGHBOURS, MOST_NEIGHBOURS).min(n);
        let mut lists = memory::filled(Member { index: 0, signed: 0.0 }, n * listed)?;
        let is_held = n <= LARGEST_MATRIX.max(2 * rank);
        let mut matrix = memory::filled(0.0, if is_held { n * root.width() } else { 0 })?;
        let columns = matrix
            .chunks_mut(BLOCK * root.width())
            .map(Some)
            .chain(std::iter::repeat_with(|| None));
        let tasks =
            rows.chunks(BLOCK * width).zip(lists.chunks_mut(BLOCK * listed)).zip(columns).collect();
        context.map_items(tasks, 3.0 * root.seconds() * n as f64, |((rows, lists), columns)| {
            let mut block = root.empty_block()?;
            for (index, row) in rows.chunks(width).enumerate() {
                block.normals_mut(index).copy_from_slice(&row[..rank]);
            }
            root.correlate(&mut block);
            for (index, list) in lists.chunks_mut(listed).enumerate() {
                fill_with_largest(list, &block.scores(index)[..n], two_sided);
            }
            for (index, column) in
                columns.into_iter().flat_map(|all| all.chunks_mut(root.width())).enumerate()
            {
                column.copy_from_slice(block.scores(index));
            }
            Ok(())
        })?;
        Ok(Self { width, rows, listed, lists, matrix, two_sided })
    }

    /// The correlation of every score with one, padded as scores are.
    pub(super) fn correlations(&self, index: usize) -> Cow<'_, [f32]> {
        let padded = self.lists().len().next_multiple_of(PADDING);
        if !self.matrix.is_empty() {
            return Cow::Borrowed(&self.matrix[index * padded..][..padded]);
        }
        let mut column = vec![0.0; padded];
        self.add_mean(&mut column, &[Member { index: index as u32, signed: 1.0 }], 1.0);
        Cow::Owned(column)
    }

    /// The list of each score in turn.
    pub(super) fn lists(&self) -> impl ExactSizeIterator<Item = &[Member]> {
        self.lists.chunks(self.listed)
    }

    /// The part of a correlation that helps to raise a neighbour.
    pub(super) fn strength(&self, member: Member) -> f32 {
        if self.two_sided { member.signed.abs() } else { member.signed }
    }

    fn row(&self, index: u32) -> &[f32] {
        &self.rows[index as usize * self.width..][..self.width]
    }

    /// Adds `scale·R·v` to padded scores, for the sparse vector `v` of some weights.
    pub(super) fn add_mean(&self, scores: &mut [f32], weights: &[Member], scale: f32) {
        if !self.matrix.is_empty() {
            return add_rows(&self.matrix, weights, scale, scores);
        }
        let mut normals = vec![0.0; self.width];
        add_rows(&self.rows, weights, scale, &mut normals);
        scores
            .iter_mut()
            .zip(self.rows.chunks(self.width))
            .for_each(|(to, row)| *to += dot(row, &normals));
    }

    /// The shift of least cost that raises the mean of each member, in its sign, to about 1.
    ///
    /// It points to the nearest point of the convex hull of the members' signed rows. Each update
    /// favours the members that lag, and goes only as far as the cost keeps falling.
    pub(super) fn cheapest_shift(&self, members: &[Member]) -> Shift {
        let (size, share) = (members.len(), (members.len() as f32).recip());
        let sign = |member: &Member| if self.two_sided { member.signed.signum() } else { 1.0 };
        let signs: Vec<f32> = members.iter().map(sign).collect();
        let among = self.correlations_among(members);
        // This gives the signed mean of each member under some weights, which are not negative.
        let means_of = |weights: &[f32]| {
            let signed = |place: usize| signs[place] * weights[place];
            let mut means = vec![0.0; size.next_multiple_of(PADDING)];
            if among.is_empty() {
                let terms: Vec<Member> = (0..size)
                    .map(|place| Member { signed: signed(place), ..members[place] })
                    .collect();
                let mut normals = vec![0.0; self.width];
                add_rows(&self.rows, &terms, 1.0, &mut normals);
                means
                    .iter_mut()
                    .zip(members)
                    .for_each(|(mean, one)| *mean = dot(self.row(one.index), &normals));
            } else {
                let terms: Vec<Member> = (0..size)
                    .map(|place| Member { index: place as u32, signed: signed(place) })
                    .collect();
                add_rows(&among, &terms, 1.0, &mut means);
            }
            means.truncate(size);
            means.iter_mut().zip(&signs).for_each(|(mean, sign)| *mean *= sign);
            means
        };
        let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let mut weights = vec![share; size];
        let mut means = means_of(&weights);
        for _ in 0..if size > 2 { UPDATES } else { 0 } {
            let variance = product(&weights, &means).max(f32::MIN_POSITIVE);
            let favoured = |(weight, mean): (&f32, &f32)| {
                weight * (2.0 - mean / variance).clamp(0.5, 2.0).powi(3)
            };
            let mut way: Vec<f32> = weights.iter().zip(&means).map(favoured).collect();
            let total: f32 = way.iter().sum();
            way.iter_mut().zip(&weights).for_each(|(to, from)| *to = *to / total - from);
            let (gain, changes) = (-product(&way, &means), means_of(&way));
            let step = (gain / product(&way, &changes).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
            weights.iter_mut().zip(&way).for_each(|(weight, along)| *weight += step * along);
            means.iter_mut().zip(&changes).for_each(|(mean, change)| *mean += step * change);
            if step * gain < LEAST_GAIN * variance {
                break;
            }
        }
        weights
            .iter_mut()
            .filter(|weight| **weight < NEGLIGIBLE_WEIGHT * share)
            .for_each(|weight| *weight = 0.0);
        let (total, variance) =
            (weights.iter().sum::<f32>(), product(&weights, &means_of(&weights)));
        let kept = (0..size).filter(|&place| weights[place] > 0.0);
        let members = kept
            .map(|place| Member { signed: signs[place] * weights[place], ..members[place] })
            .collect();
        let factor = if variance > LEAST_VARIANCE { total / variance } else { f32::INFINITY };
        Shift { members, cost: 0.5 * variance.max(LEAST_VARIANCE) }.scaled(factor)
    }

    /// The padded matrix of some members, or nothing if it is quicker to go through the root.
    fn correlations_among(&self, members: &[Member]) -> Vec<f32> {
        if self.matrix.is_empty() || members.len() > self.width.min(MOST_NEIGHBOURS) {
            return Vec::new();
        }
        let padded = members.len().next_multiple_of(PADDING);
        let mut among = vec![0.0; members.len() * padded];
        for (row, member) in among.chunks_mut(padded).zip(members) {
            let column = self.correlations(member.index as usize);
            row.iter_mut().zip(members).for_each(|(to, other)| *to = column[other.index as usize]);
        }
        among
    }
}

/// Fills a list with the largest of some scores or correlations, in falling order.
pub(super) fn fill_with_largest(list: &mut [Member], values: &[f32], two_sided: bool) {
    // Adding 2 makes every correlation positive, so that the order of the bits is that of the
    // values. A score below −2 ties with the others that are.
    let bits = |value: f32| if two_sided { value.abs() } else { (value + 2.0).max(0.0) }.to_bits();
    let key = |(index, &value): (usize, &f32)| u64::from(!bits(value)) << 32 | index as u64;
    let mut keys: Vec<u64> = values.iter().enumerate().map(key).collect();
    if list.len() < keys.len() {
        keys.select_nth_unstable(list.len());
        keys.truncate(list.len());
    }
    keys.sort_unstable();
    for (member, key) in list.iter_mut().zip(keys) {
        *member = Member { index: key as u32, signed: values[key as u32 as usize] };
    }
}

vectorised! {
    /// Adds `scale` times a combination of some rows to `sum`, which is padded and as long as a row.
    pub(super) fn add_rows[_](rows: &'a [f32], weights: &'a [Member], scale: f32, sum: &'a mut [f32]) {
        let parts_a_row = sum.len() / PADDING;
        let parts = rows.as_chunks::<PADDING>().0;
        for (place, part) in sum.as_chunks_mut::<PADDING>().0.iter_mut().enumerate() {
            let mut total = [0.0; PADDING];
            for member in weights {
                let row = &parts[member.index as usize * parts_a_row + place];
                for lane in 0..PADDING {
                    total[lane] += member.signed * row[lane];
                }
            }
            for lane in 0..PADDING {
                part[lane] += scale * total[lane];
            }
        }
    }
}

vectorised! {
    /// The product of two padded vectors.
    pub(super) fn dot[_](left: &'a [f32], right: &'a [f32]) -> f32 {
        const LANES: usize = 16;
        let mut sums = [0.0; LANES];
        for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
            for lane in 0..LANES {
                sums[lane] += left[lane] * right[lane];
            }
        }
        // Halving the lanes adds them in four steps, where a plain sum would take fifteen. If the
        // compiler sees those steps, it narrows the vectors of the loop above to suit them.
        let mut sums = std::hint::black_box(sums);
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                sums[lane] += sums[lane + half];
            }
        }
        sums[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::null::matrix::examples::one_block;
    use crate::testing::serial;

    /// Raising `k` scores with the common correlation `ρ` to 1 costs `k/(2 + 2(k − 1)ρ)`.
    #[test]
    fn the_cheapest_shift_has_the_known_cost_with_or_without_the_matrix() {
        let mut neighbours =
            Neighbours::new(&one_block(12, 10, 0.8).root, true, &serial()).unwrap();
        let members: Vec<Member> = (0..12).map(|index| Member { index, signed: 1.0 }).collect();
        for _ in 0..2 {
            let shift = neighbours.cheapest_shift(&members);
            assert!((shift.cost / (10.0 / 16.4 + 1.0) - 1.0).abs() < 0.01, "{}", shift.cost);
            let mut means = vec![0.0; PADDING];
            neighbours.add_mean(&mut means, &shift.members, 1.0);
            assert!(means[..12].iter().all(|mean| (mean - 1.0).abs() < 0.1), "{means:?}");
            assert!((neighbours.correlations(3)[7] - 0.8).abs() < 1e-6);
            neighbours.matrix.clear();
        }
    }
}
