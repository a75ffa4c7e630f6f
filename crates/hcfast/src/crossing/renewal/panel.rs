//! A run of ranks on which the boundary and the escape probability are polynomials.

use std::sync::LazyLock;

use super::kernel::{LANES, Lanes, Nodes, Row, ln_rest};
use crate::crossing::boundary::Probe;
use crate::numeric::bisect::first_where;
use crate::numeric::chebyshev::{Chebyshev, evaluate, tail};
use crate::numeric::quadrature::integer_rule;
use crate::probability::Rank;
use crate::simd::{Pack, Simd, vectorised};

/// A function whose nearest singularity is a panel's length away loses a factor of 5.8 a term.
const TERMS: usize = 20;
type Series = [f64; TERMS];
static BASIS: LazyLock<Chebyshev<TERMS>> = LazyLock::new(Chebyshev::new);

/// A piece of a sum ends at most this many times as far from its row as it starts. Twelve nodes
/// then sum a kernel that is singular at the row to 2e-14.
const PIECE_RATIO: u64 = 3;
/// The ratio in the sums that check a solution, so that they err in another way.
const FINE_PIECE_RATIO: u64 = 2;

/// A logarithm is a sum of terms of about this size, so that it has their rounding error even
/// where it is itself near 0.
const LEAST_LOG_SCALE: f64 = 10.0;
/// The same for the weights. Their series is used only to see that they are smooth enough to sum,
/// and an exponential's converges more slowly than its exponent's.
const LEAST_WEIGHT_SCALE: f64 = 100.0;

/// How finely a sum is cut.
#[derive(Debug, Clone, Copy)]
pub(super) enum Rule {
    Usual,
    /// For the sums that check a solution.
    Fine,
}

impl Rule {
    fn piece_ratio(self) -> u64 {
        match self {
            Self::Usual => PIECE_RATIO,
            Self::Fine => FINE_PIECE_RATIO,
        }
    }
}

/// Where a panel is, seen from a row.
#[derive(Debug, Clone, Copy)]
pub(super) enum Route {
    /// On the row's own boundary, where every higher rank is later.
    Along,
    /// On another, where a higher rank may be earlier, or only just later.
    Across,
}

/// The ranks `first..end`.
pub(super) struct Panel {
    first: u64,
    end: u64,
    gap: Series,
    first_gap: f64,
    ln_rest: Series,
    ln_weight: Series,
    /// The Chebyshev coefficients of `q`, once they are known.
    escape: Lanes,
    /// The Gauss rule of the whole panel, with `q` in its factors.
    whole: Nodes,
    /// The log weights at the nodes of that rule.
    ln_weights: Lanes,
}

impl Panel {
    /// Fits the boundary, unless the series miss it, or the weights, by more than `tolerance`.
    /// Errors in the weights are measured against `exp(ln_peak)`. `probe` takes an offset from `first`.
    pub(super) fn fit(
        probe: impl Fn(f64) -> (Rank, Probe),
        first: u64,
        end: u64,
        ln_peak: f64,
        tolerance: f64,
    ) -> Option<Self> {
        let half = 0.5 * (end - 1 - first) as f64;
        let middle = first as f64 + half;
        let probed = BASIS.points.map(|x| probe(half + half * x));
        let (ranks, probes) = (probed.map(|(rank, _)| rank), probed.map(|(_, probe)| probe));
        let n = ranks[0].n;
        let gap = BASIS.fit(&probes.map(|probe| probe.point.gap));
        let ln_rest = BASIS.fit(&std::array::from_fn(|i| ln_rest(ranks[i], probes[i].point)));
        let ln_weight = BASIS.fit(&probes.map(|probe| probe.ln_weight));

        let ln_top = probes.iter().map(|probe| probe.ln_weight).fold(ln_peak, f64::max);
        let weight = BASIS.fit(&probes.map(|probe| (probe.ln_weight - ln_top).exp()));
        let spread = (middle * (n - middle) / n).sqrt();
        let resolved = tail(&gap) <= tolerance * (spread + gap[0].abs())
            && tail(&ln_rest) <= tolerance * ln_rest[0].abs().max(LEAST_LOG_SCALE)
            && tail(&ln_weight) <= tolerance * ln_weight[0].abs().max(LEAST_LOG_SCALE)
            && tail(&weight) <= tolerance * ln_top.abs().max(LEAST_WEIGHT_SCALE);
        let zeros = [0.0; LANES];
        let whole = Nodes { first, offsets: zeros, gaps: zeros, ln_rests: zeros, factors: zeros };
        let [first_gap] = evaluate(&gap, &[-1.0]);
        resolved.then_some(Self {
            first,
            end,
            gap,
            first_gap,
            ln_rest,
            ln_weight,
            escape: zeros,
            whole,
            ln_weights: zeros,
        })
    }

    /// The places in [−1, 1] of offsets from the rank `start`.
    #[inline(always)]
    fn places<const N: usize>(&self, start: u64, offsets: &[f64; N]) -> [f64; N] {
        let half = 0.5 * (self.end - 1 - self.first) as i64 as f64;
        let shift = (start - self.first) as i64 as f64 - half;
        let scale = half.recip();
        std::array::from_fn(|i| (shift + offsets[i]) * scale)
    }

    /// The rows at which the equation is to hold, and one between them at which it is checked.
    /// They are at the Gauss nodes, which make the residual nearly orthogonal to anything smooth.
    pub(super) fn rows(&self) -> ([Row; LANES], Row) {
        let offsets = integer_rule(self.end - self.first).nodes.map(f64::round);
        let between = offsets[LANES / 2].midpoint(offsets[LANES / 2 - 1]).round();
        (self.rows_at(&offsets), self.rows_at(&[between])[0])
    }

    fn rows_at<const N: usize>(&self, offsets: &[f64; N]) -> [Row; N] {
        let places = self.places(self.first, offsets);
        let gaps = evaluate(&self.gap, &places);
        let ln_rests = evaluate(&self.ln_rest, &places);
        std::array::from_fn(|i| Row {
            k: self.first + offsets[i] as u64,
            gap: gaps[i],
            ln_rest: ln_rests[i],
        })
    }

    /// The Chebyshev polynomials at a rank.
    pub(super) fn basis(&self, k: u64) -> Lanes {
        let [place] = self.places(k, &[0.0]);
        let (mut value, mut before) = (1.0, place);
        std::array::from_fn(|_| {
            (value, before) = (2.0 * place * value - before, value);
            before
        })
    }

    /// Takes the solution.
    pub(super) fn set_escape(&mut self, escape: Lanes) {
        self.escape = escape;
        let rule = integer_rule(self.end - self.first);
        let places = self.places(self.first, &rule.nodes);
        let escapes = evaluate(&escape, &places);
        self.whole = Nodes {
            first: self.first,
            offsets: rule.nodes,
            gaps: evaluate(&self.gap, &places),
            ln_rests: evaluate(&self.ln_rest, &places),
            factors: std::array::from_fn(|i| rule.weights[i] * escapes[i]),
        };
        self.ln_weights = evaluate(&self.ln_weight, &places);
    }

    /// The log weight and the factor of each term of `Σ w_k·q_k`.
    pub(super) fn crossing_terms(&self) -> impl Iterator<Item = (f64, f64)> {
        self.ln_weights.into_iter().zip(self.whole.factors)
    }

    /// A bound on its share of that sum, in proportion to which its residual matters.
    pub(super) fn share(&self, ln_peak: f64) -> f64 {
        let ln_top = self.ln_weights.into_iter().fold(f64::NEG_INFINITY, f64::max);
        ((self.end - self.first) as f64 * (ln_top - ln_peak).exp()).min(1.0)
    }

    /// The rank at which the kernel of a row is singular: where the count or the time between them,
    /// whichever is first, falls to 0. The kernel is 0 at the panel's ranks up to there.
    #[inline(always)]
    fn origin(&self, row: Row, route: Route) -> u64 {
        let start = self.first.max(row.k + 1);
        if matches!(route, Route::Along) || start >= self.end {
            return row.k;
        }
        let mean = |k: u64| {
            let gap = if k == self.first {
                self.first_gap
            } else {
                evaluate(&self.gap, &self.places(k, &[0.0]))[0]
            };
            (k - row.k) as i64 as f64 - (gap - row.gap)
        };
        let first_mean = mean(start);
        if first_mean > 0.0 {
            return start.saturating_sub(first_mean as u64 + 1).max(row.k);
        }
        // The mean rises by about 1 a rank, so its root is most often within twice its deficit.
        let near = (start + 1 + (-2.0 * first_mean) as u64).min(self.end - 1);
        let range = if mean(near) > 0.0 { start..near } else { near..self.end };
        first_where(range, |k| mean(k) > 0.0) - 1
    }

    /// Cuts the ranks above `origin` into pieces that lengthen away from it. Gives `visit` the
    /// weighted kernel at the nodes of each, and their places.
    #[inline(always)]
    fn each_piece<S: Simd>(
        &self,
        simd: S,
        row: Row,
        origin: u64,
        ratio: u64,
        mut visit: impl FnMut(Pack<S, LANES>, Pack<S, LANES>),
    ) {
        let mut start = self.first.max(origin + 1);
        while start < self.end {
            let distance = start - origin;
            let length =
                if distance < LANES as u64 { LANES as u64 } else { (ratio - 1) * distance };
            let count = length.min(self.end - start);
            let rule = integer_rule(count);
            let places = Pack::new(simd, &self.places(start, &rule.nodes));
            let gaps = places.chebyshev(&self.gap).lanes;
            let ln_rests = places.chebyshev(&self.ln_rest).lanes;
            let nodes =
                Nodes { first: start, offsets: rule.nodes, gaps, ln_rests, factors: rule.weights };
            visit(row.terms(simd, &nodes), places);
            start += count;
        }
    }
}

pub(super) fn dot(terms: &[f64], coefficients: &[f64]) -> f64 {
    terms.iter().zip(coefficients).map(|(term, coefficient)| term * coefficient).sum()
}

vectorised! {
    /// The terms of a row from panels that are solved.
    pub(super) fn known_sum[simd](row: Row, panels: &'a [Panel], route: Route, rule: Rule) -> f64 {
        let mut sums = Pack::splat(simd, 0.0);
        let ratio = rule.piece_ratio();
        for panel in panels {
            let origin = panel.origin(row, route);
            let distance = panel.first.saturating_sub(origin);
            if distance >= LANES as u64 && (ratio - 1) * distance >= panel.end - panel.first {
                sums = sums + row.terms(simd, &panel.whole);
                continue;
            }
            panel.each_piece(simd, row, origin, ratio, #[inline(always)] |terms, places| {
                sums = terms.mul_add(places.chebyshev(&panel.escape), sums);
            });
        }
        sums.sum()
    }
}

vectorised! {
    /// What each Chebyshev coefficient of `q` on a panel adds to the sum of a row among its ranks.
    pub(super) fn kernel_terms[simd](row: Row, panel: &'a Panel, route: Route, rule: Rule) -> Lanes {
        let mut sums = [Pack::splat(simd, 0.0); LANES];
        let origin = panel.origin(row, route);
        panel.each_piece(simd, row, origin, rule.piece_ratio(), #[inline(always)] |terms, places| {
            let doubled = places + places;
            let mut value = terms;
            let mut before = terms * places;
            for sum in &mut sums {
                *sum = *sum + value;
                (value, before) = (doubled.mul_sub(value, before), value);
            }
        });
        let mut totals = [0.0; LANES];
        for (total, sum) in totals.iter_mut().zip(&sums) {
            *total = sum.sum();
        }
        totals
    }
}
