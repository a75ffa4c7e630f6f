//! A run of ranks on which the boundary and the escape probability are polynomials.

use std::sync::LazyLock;

use super::kernel::{LANES, Lanes, Nodes, Row, ln_rest};
use crate::crossing::boundary::Boundary;
use crate::numeric::chebyshev::{Chebyshev, evaluate, tail};
use crate::numeric::quadrature::integer_rule;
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

/// The ranks `first..end`.
pub(super) struct Panel {
    pub(super) first: u64,
    pub(super) end: u64,
    gap: Series,
    ln_rest: Series,
    ln_weight: Series,
    /// The Chebyshev coefficients of `q`, once they are known.
    escape: Lanes,
    /// The Gauss rule of the whole panel, with `q` in its factors.
    whole: Nodes,
}

impl Panel {
    /// Fits the boundary, unless the series miss it, or the weights, by more than `tolerance`.
    /// Errors in the weights are measured against `exp(ln_peak)`.
    pub(super) fn fit(
        boundary: &Boundary,
        first: u64,
        end: u64,
        ln_peak: f64,
        tolerance: f64,
    ) -> Option<Self> {
        let n = boundary.ranks.n as f64;
        let half = 0.5 * (end - 1 - first) as f64;
        let middle = first as f64 + half;
        let ranks = BASIS.points.map(|x| boundary.ranks.rank(first).shifted(half + half * x));
        let probes = ranks.map(|rank| boundary.probe_between(rank));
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
        resolved.then_some(Self { first, end, gap, ln_rest, ln_weight, escape: zeros, whole })
    }

    /// The places in [−1, 1] of offsets from the rank `start`.
    #[inline(always)]
    fn places(&self, start: u64, offsets: &Lanes) -> Lanes {
        let half = 0.5 * (self.end - 1 - self.first) as i64 as f64;
        let shift = (start - self.first) as i64 as f64 - half;
        let scale = half.recip();
        std::array::from_fn(|i| (shift + offsets[i]) * scale)
    }

    /// The rows of twelve ranks, given as offsets from the first.
    pub(super) fn rows(&self, offsets: &Lanes) -> [Row; LANES] {
        let places = self.places(self.first, offsets);
        let gaps = evaluate(&self.gap, &places);
        let ln_rests = evaluate(&self.ln_rest, &places);
        std::array::from_fn(|i| Row {
            k: self.first + offsets[i] as u64,
            gap: gaps[i],
            ln_rest: ln_rests[i],
        })
    }

    /// Takes the solution. Returns the log weight and the factor of each term of `Σ w_k·q_k`.
    pub(super) fn set_escape(&mut self, escape: Lanes) -> (Lanes, Lanes) {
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
        (evaluate(&self.ln_weight, &places), self.whole.factors)
    }

    /// Cuts the ranks above the row into pieces that lengthen away from it. Gives `visit` the
    /// weighted kernel at the nodes of each, and their places.
    #[inline(always)]
    fn each_piece<S: Simd>(
        &self,
        simd: S,
        row: Row,
        ratio: u64,
        mut visit: impl FnMut(Pack<S, LANES>, Pack<S, LANES>),
    ) {
        let mut start = self.first.max(row.k + 1);
        while start < self.end {
            let distance = start - row.k;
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

fn piece_ratio(finely: bool) -> u64 {
    if finely { FINE_PIECE_RATIO } else { PIECE_RATIO }
}

vectorised! {
    /// The terms of a row from panels that are solved.
    pub(super) fn known_sum[simd](row: Row, panels: &'a [Panel], finely: bool) -> f64 {
        let mut sums = Pack::splat(simd, 0.0);
        let ratio = piece_ratio(finely);
        for panel in panels {
            let distance = panel.first - row.k;
            if distance >= LANES as u64 && (ratio - 1) * distance >= panel.end - panel.first {
                sums = sums + row.terms(simd, &panel.whole);
                continue;
            }
            panel.each_piece(simd, row, ratio, #[inline(always)] |terms, places| {
                sums = terms.mul_add(places.chebyshev(&panel.escape), sums);
            });
        }
        sums.sum()
    }
}

vectorised! {
    /// What each Chebyshev coefficient of `q` adds to the left side of a row within the panel.
    pub(super) fn own_terms[simd](row: Row, panel: &'a Panel, finely: bool) -> Lanes {
        let mut sums = [Pack::splat(simd, 0.0); LANES];
        panel.each_piece(simd, row, piece_ratio(finely), #[inline(always)] |terms, places| {
            let doubled = places + places;
            let mut value = terms;
            let mut before = terms * places;
            for sum in &mut sums {
                *sum = *sum + value;
                (value, before) = (doubled.mul_sub(value, before), value);
            }
        });
        let place = panel.places(row.k, &[0.0; LANES])[0];
        let mut totals = [0.0; LANES];
        let mut value = 1.0;
        let mut before = place;
        for (total, sum) in totals.iter_mut().zip(&sums) {
            *total = value + sum.sum();
            (value, before) = (2.0 * place * value - before, value);
        }
        totals
    }
}
