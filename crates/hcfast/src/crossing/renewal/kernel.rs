//! The two sides of the renewal equation, twelve terms at a time.
//!
//! With `m = j − k` and the mean count `μ = m − (gap_j − gap_k)` between the two levels, the
//! kernel is `Poisson(m; μ)·exp(A_j − A_k)`, where `A_k = ln Poisson(n − k; n(1 − t_k))`.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use pulp::Scalar;

use crate::probability::{Point, Prob, Rank};
use crate::simd::Simd;
use crate::simd::elementary::{deviance as vector_deviance, exp, fma, polynomial};
use crate::special::beta::order_cdf;
use crate::special::saddle::{STIRLING_SERIES, deviance, remainder};

/// Three vectors of four.
pub(super) const LANES: usize = 12;
pub(super) type Lanes = [f64; LANES];

/// What Stirling's series lacks at each distance below `LANES`. From there it is good to 1e-16.
static SHORT_RANGE: LazyLock<Lanes> = LazyLock::new(|| {
    std::array::from_fn(|m| {
        let m = m.max(1) as f64;
        let series = polynomial::<Scalar>((m * m).recip(), &STIRLING_SERIES) / m;
        (series - remainder(m)).exp() * (TAU * m).sqrt()
    })
});

/// The boundary at the rank of one equation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub(super) k: u64,
    pub(super) gap: f64,
    /// `A_k`.
    pub(super) ln_rest: f64,
}

/// The boundary at twelve real ranks, each an offset from `first` so that it keeps its fraction.
#[derive(Debug, Clone, Copy)]
pub(super) struct Nodes {
    pub(super) first: u64,
    pub(super) offsets: Lanes,
    pub(super) gaps: Lanes,
    pub(super) ln_rests: Lanes,
    /// What each kernel value is multiplied by.
    pub(super) factors: Lanes,
}

/// `A_k`.
#[inline]
pub(super) fn ln_rest(rank: Rank, point: Point) -> f64 {
    -deviance(rank.above, rank.n * point.level.q, -point.gap) - remainder(rank.above)
}

impl Row {
    /// The right-hand side: the chance of passing the `last` rank.
    pub(super) fn right_side(self, last: Self, n: u64) -> f64 {
        let rank = Rank::new((last.k - self.k) as f64, (n - self.k) as f64);
        let rise = last.gap - self.gap;
        let (between, beyond) = (rank.k - rise, rank.above + last.gap);
        if beyond <= 0.0 || between <= 0.0 {
            return if beyond <= 0.0 { 0.0 } else { 1.0 };
        }
        let whole = (between + beyond).recip();
        let level = Prob::from_both(between * whole, beyond * whole);
        order_cdf(rank, Point { level, gap: (rank.k * self.gap + rank.n * rise) * whole }).q
    }

    /// The kernel at each node, times its factor; 0 at nodes that are not above this row. Nodes
    /// within twelve ranks of the row must be integers.
    #[inline(always)]
    pub(super) fn terms<S: Simd>(self, nodes: &Nodes) -> Lanes {
        let distance = nodes.first.wrapping_sub(self.k) as i64 as f64;
        let mut terms = [0.0; LANES];
        for (i, term) in terms.iter_mut().enumerate() {
            let (m, rise) = (distance + nodes.offsets[i], nodes.gaps[i] - self.gap);
            let mean = if m - rise > f64::MIN_POSITIVE { m - rise } else { f64::MIN_POSITIVE };
            let inverse = m.recip();
            let series = polynomial::<S>(inverse * inverse, &STIRLING_SERIES);
            let ln_ratio = fma::<S>(-series, inverse, nodes.ln_rests[i] - self.ln_rest);
            let value = exp::<S>(ln_ratio - vector_deviance::<S>(m, mean, rise));
            let value = value * (inverse * TAU.recip()).sqrt() * nodes.factors[i];
            *term = if m > 0.0 { value } else { 0.0 };
        }
        if distance < LANES as f64 {
            let corrections = &*SHORT_RANGE;
            for (term, offset) in terms.iter_mut().zip(nodes.offsets) {
                *term *= corrections.get((distance + offset) as i32 as usize).unwrap_or(&1.0);
            }
        }
        terms
    }
}

#[inline(always)]
pub(super) fn accumulate(sums: &mut Lanes, terms: &Lanes) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += term;
    }
}

#[inline(always)]
pub(super) fn total(lanes: &Lanes) -> f64 {
    let quarter = |i: usize| lanes[i] + lanes[i + 4] + lanes[i + 8];
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}
