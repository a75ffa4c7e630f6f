//! Gauss rules for sums over consecutive integers, and for integrals.
//!
//! The Gram polynomials are orthogonal on `count` equally spaced points. Scaled to [−1, 1], the
//! monic ones obey `P_{j+1} = x·P_j − β_j·P_{j−1}` with `β_j = j²(1 − j²/count²)/(4j² − 1)`, and
//! become Legendre's as `count → ∞`.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use super::chebyshev::Chebyshev;

/// The nodes of [`integer_rule`].
pub(crate) const NODES: usize = 12;
/// Rules for fewer integers than this are tabled. From here on, six terms of a series in
/// `1/count²` give the nodes and weights to rounding.
const SERIES_FROM: usize = 256;
const SERIES_TERMS: usize = 6;

/// Aberth's iteration cubes the error, so that after a step this small the nodes are exact.
const LAST_STEP: f64 = 1e-12;
/// Far more iterations than any rule needs.
const MAX_STEPS: usize = 100;

/// Nodes in (−1, 1), descending, and weights that sum to 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rule<const N: usize> {
    pub(crate) nodes: [f64; N],
    pub(crate) weights: [f64; N],
}

impl<const N: usize> Rule<N> {
    /// The rule for the mean over the midpoints of `count > N` equal parts of [−1, 1]; with an
    /// infinite count, the Gauss–Legendre rule.
    pub(crate) fn gram(count: f64) -> Self {
        let beta: [f64; N] = std::array::from_fn(|j| {
            let square = (j * j) as f64;
            if j == 0 {
                1.0
            } else {
                square * (1.0 - square / (count * count)) / (4.0 * square - 1.0)
            }
        });
        // P_N, its derivative, and the Christoffel sum whose inverse is the weight.
        let evaluate = |x: f64| {
            let mut value = 1.0;
            let mut before = 0.0;
            let mut slope = 0.0;
            let mut slope_before = 0.0;
            let mut norm = 1.0;
            let mut sum = 0.0;
            for b in beta {
                norm *= b;
                sum += value * value / norm;
                (slope, slope_before) = (value + x * slope - b * slope_before, slope);
                (value, before) = (x * value - b * before, value);
            }
            (value, slope, sum)
        };
        // Aberth's iteration: each root repels the others, so none is found twice. It starts
        // from the usual approximation to the zeros of the Legendre polynomial.
        let mut nodes: [f64; N] =
            std::array::from_fn(|i| (PI * (i as f64 + 0.75) / (N as f64 + 0.5)).cos());
        for _ in 0..MAX_STEPS {
            let mut largest = 0.0_f64;
            for i in 0..N {
                let (value, slope, _) = evaluate(nodes[i]);
                let others = (0..N).filter(|&j| j != i).map(|j| (nodes[i] - nodes[j]).recip());
                let step = value / (slope - value * others.sum::<f64>());
                nodes[i] -= step;
                largest = largest.max(step.abs());
            }
            if largest < LAST_STEP {
                break;
            }
        }
        nodes.sort_by(|a, b| b.total_cmp(a));
        Self { nodes, weights: nodes.map(|x| evaluate(x).2.recip()) }
    }
}

static SMALL_RULES: [OnceLock<Rule<NODES>>; SERIES_FROM] = [const { OnceLock::new() }; SERIES_FROM];

/// The Chebyshev coefficients of a rule in `x = 2·(SERIES_FROM/count)² − 1`.
static SERIES: LazyLock<[Rule<NODES>; SERIES_TERMS]> = LazyLock::new(|| {
    let basis = Chebyshev::<SERIES_TERMS>::new();
    let rules =
        basis.points.map(|x| Rule::<NODES>::gram(SERIES_FROM as f64 / (0.5 + 0.5 * x).sqrt()));
    std::array::from_fn(|term| Rule {
        nodes: std::array::from_fn(|i| basis.fit(&rules.map(|rule| rule.nodes[i]))[term]),
        weights: std::array::from_fn(|i| basis.fit(&rules.map(|rule| rule.weights[i]))[term]),
    })
});

/// The rule for a sum over `0..count`, with its nodes in that range, descending. Up to twelve
/// integers, the nodes are instead 0 to 11, and those beyond the range have no weight.
#[inline(always)]
pub(crate) fn integer_rule(count: u64) -> Rule<NODES> {
    let size = count as i64 as f64;
    let stretch = |rule: Rule<NODES>| Rule {
        nodes: rule.nodes.map(|x| 0.5 * (size - 1.0 + size * x)),
        weights: rule.weights.map(|weight| size * weight),
    };
    if let Some(slot) = SMALL_RULES.get(count as usize) {
        return *slot.get_or_init(|| match count as usize {
            ..=NODES => Rule {
                nodes: std::array::from_fn(|i| i as f64),
                weights: std::array::from_fn(|i| f64::from((i as f64) < size)),
            },
            _ => stretch(Rule::gram(size)),
        });
    }
    let x = 2.0 * (SERIES_FROM as f64 / size).powi(2) - 1.0;
    let mut rule = SERIES[0];
    let mut value = x;
    let mut before = 1.0;
    for term in &SERIES[1..] {
        for i in 0..NODES {
            rule.nodes[i] += value * term.nodes[i];
            rule.weights[i] += value * term.weights[i];
        }
        (value, before) = (2.0 * x * value - before, value);
    }
    stretch(rule)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_polynomials_exactly() {
        for count in (1..300).chain([1000, 100_000]) {
            let rule = integer_rule(count);
            let f = |i: f64| ((i + 0.5) / count as f64).powi(23);
            let sum: f64 = (0..count).map(|i| f(i as f64)).sum();
            let estimate: f64 = rule.nodes.iter().zip(rule.weights).map(|(&i, w)| w * f(i)).sum();
            assert!((estimate / sum - 1.0).abs() < 1e-13, "{count}");
        }
    }
}
