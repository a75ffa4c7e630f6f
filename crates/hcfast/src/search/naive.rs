//! The largest term by sorting and scanning, and inputs on which to compare the searches with it.

use std::ops::Range;

use proptest::prelude::*;

use super::branch_and_bound::{Maximum, Search};
use super::recipe::{NanPolicy, Recipe};
use super::scale::Scale;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::special::normal;
use crate::statistic::{Statistic, examples};
use crate::testing::uniforms;

pub(super) const SCALES: [Scale; 6] =
    [Scale::P, Scale::Log, Scale::Log10, Scale::NegLog10, Scale::Z, Scale::AbsZ];

/// The first of the largest terms, from all the p-values in order.
pub(crate) fn scan(statistic: &dyn Statistic, ranks: Ranks, sorted: &[Prob]) -> Maximum {
    let mut best = Maximum::NONE;
    for (k, &level) in (1..=ranks.k1).zip(sorted) {
        if k >= ranks.k0 && level.p >= statistic.cutoff(ranks.n) {
            let score = statistic.term(ranks.rank(k), level);
            if best.k == 0 || score > best.score {
                best = Maximum { score, k, level, is_mirrored: false };
            }
        }
    }
    best
}

/// The values in order of their p-values.
pub(super) fn sorted(values: &[f64], scale: Scale) -> Vec<f64> {
    let key_of = scale.keyer();
    let mut sorted = values.to_vec();
    sorted.sort_by(|&a, &b| key_of(a).total_cmp(&key_of(b)));
    sorted
}

/// What a recipe should give for some valid values.
pub(super) fn maximum(recipe: &Recipe, values: &[f64]) -> Maximum {
    let level = |value| recipe.scale.level(recipe.scale.keyer()(value));
    let levels: Vec<Prob> = sorted(values, recipe.scale).into_iter().map(level).collect();
    scan(&*recipe.statistic, recipe.ranks(values.len()).unwrap(), &levels)
}

/// A p-value on a scale.
pub(super) fn on_scale(p: f64, scale: Scale) -> f64 {
    match scale {
        Scale::P => p,
        Scale::Log => p.ln(),
        Scale::Log10 => p.log10(),
        Scale::NegLog10 => -p.log10(),
        Scale::Z => normal::inverse_tail(Prob::new(p)),
        Scale::Complement(_) => unreachable!("no data are given on it"),
        Scale::AbsZ => {
            let sign = if p.to_bits().is_multiple_of(2) { 1.0 } else { -1.0 };
            sign * normal::inverse_tail(Prob::new(0.5 * p))
        }
    }
}

/// How some p-values are distributed.
#[derive(Debug, Clone, Copy)]
pub(super) enum Shape {
    Uniform,
    /// One in fifty is much smaller.
    SparseSignal,
    /// All are too large, so that every term is negative or 0.
    Conservative,
    /// All lie in one narrow range.
    Clustered,
    /// They are spread over all the exponents of a double, and include 0.
    Extreme,
    /// A third share one value.
    OneHeavyTie,
    /// They are rounded up to a grid of this many values, which ends at 1.
    Rounded(u32),
}

impl Shape {
    fn p_value(self, u: f64, choice: f64) -> f64 {
        match self {
            Self::SparseSignal if choice < 0.02 => u.powi(4),
            Self::Conservative => u.sqrt(),
            Self::Clustered => 0.3 + 1e-4 * u,
            Self::Extreme => (-760.0 * u).exp(),
            Self::OneHeavyTie if choice < 0.33 => 0.1234,
            Self::Rounded(steps) => (u * f64::from(steps)).ceil() / f64::from(steps),
            _ => u,
        }
    }
}

/// One set of values with the recipe for its statistic, in a form that is short to print.
#[derive(Debug, Clone)]
pub(super) struct Case {
    pub(super) length: usize,
    pub(super) shape: Shape,
    pub(super) seed: u64,
    pub(super) scale: Scale,
    /// An index into [`examples::all`].
    pub(super) statistic: usize,
    /// The two ends of the ranks as shares of the length, unless they are the defaults.
    pub(super) range: Option<(f64, f64)>,
}

impl Case {
    pub(super) fn values(&self) -> Vec<f64> {
        let draws = uniforms(self.seed).zip(uniforms(!self.seed)).take(self.length);
        draws.map(|(u, choice)| on_scale(self.shape.p_value(u, choice), self.scale)).collect()
    }

    pub(super) fn recipe(&self) -> Recipe {
        let rank = |share: f64| 1 + (share * self.length as f64) as u64;
        Recipe {
            statistic: examples::all()[self.statistic].clone(),
            k0: self.range.map_or(1, |(a, b)| rank(a.min(b))),
            k1: self.range.map(|(a, b)| rank(a.max(b))),
            n: None,
            scale: self.scale,
            nan_policy: NanPolicy::Raise,
        }
    }
}

/// A search of a recipe's ranks that has seen nothing yet, and the key of its cutoff.
pub(super) fn new_search(recipe: &Recipe, length: usize) -> (Search<'_>, f64) {
    let Ranks { n, k0, k1 } = recipe.ranks(length).unwrap();
    let statistic = &*recipe.statistic;
    let search =
        Search { statistic, scale: recipe.scale, n, first: k0, last: k1, best: Maximum::NONE };
    (search, recipe.scale.key_at(statistic.cutoff(n)))
}

/// Any statistic, scale, shape and ranks, for a set with one of these lengths.
pub(super) fn any_case(lengths: Range<usize>) -> impl Strategy<Value = Case> {
    let shapes = vec![
        Shape::Uniform,
        Shape::SparseSignal,
        Shape::Conservative,
        Shape::Clustered,
        Shape::Extreme,
        Shape::OneHeavyTie,
        Shape::Rounded(7),
        Shape::Rounded(1000),
    ];
    let shape = prop::sample::select(shapes);
    let scale = prop::sample::select(SCALES.to_vec());
    let range = prop::option::of((0.0..1.0, 0.0..1.0));
    (lengths, shape, any::<u64>(), scale, 0..examples::COUNT, range).prop_map(
        |(length, shape, seed, scale, statistic, range)| Case {
            length,
            shape,
            seed,
            scale,
            statistic,
            range,
        },
    )
}
