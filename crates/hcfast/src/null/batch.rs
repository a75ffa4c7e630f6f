//! The p-values of many statistics at once.
//!
//! Where many share a null distribution, its log tail is interpolated in `asinh b` by Chebyshev
//! series. A series is used only if its last terms are small and it matches the solver at
//! statistics that it was not fitted to; otherwise its range is halved.

use std::sync::{Arc, LazyLock};

use super::{Method, Null};
use crate::special::chebyshev::{Chebyshev, evaluate, tail};
use crate::statistic::{Ranks, Score, Statistic};
use crate::{Context, Prob, Result};

const TERMS: usize = 24;
static BASIS: LazyLock<Chebyshev<TERMS>> = LazyLock::new(Chebyshev::new);
/// The statistics at which a series is checked, as fractions of the way through its range.
const CHECKS: [f64; 4] = [0.0, 0.37, 0.71, 1.0];
/// A fit may fail, so it is tried only where it would save this many times its cost.
const LEAST_GAIN: usize = 2;
/// The error allowed in a log tail at the checks: a tenth of what is promised everywhere.
const TOLERANCE: f64 = 1e-10;
/// What rounding adds to that for each unit of the log tail.
const ROUNDING: f64 = 5e-14;
/// A tail has a kink where a rank's level leaves 0. After this many ranks the kinks are too
/// smooth to matter.
const KINKED_RANKS: usize = 8;

/// The distinct, ascending statistics that one series might serve.
struct Stretch<'a> {
    null: &'a Null,
    scores: &'a [Score],
}

impl Stretch<'_> {
    fn solve(&self, scores: &[Score], context: &Context) -> Result<Vec<Prob>> {
        context.map(scores.len(), self.null.seconds() * scores.len() as f64, |i| {
            self.null.tail(scores[i], context)
        })
    }

    fn split(&self, at: usize, context: &Context) -> Result<Vec<Prob>> {
        let (low, high) = self.scores.split_at(at);
        let part = |scores| Stretch { scores, ..*self }.tails(context);
        Ok([part(low)?, part(high)?].concat())
    }

    fn tails(&self, context: &Context) -> Result<Vec<Prob>> {
        let (scores, count) = (self.scores, self.scores.len());
        if count < LEAST_GAIN * (TERMS + CHECKS.len())
            || matches!(self.null.method, Method::Approximate(_))
        {
            return self.solve(scores, context);
        }
        let (least, greatest) = (scores[0].value, scores[count - 1].value);
        let up_to = |threshold: f64| scores.partition_point(|score| score.value <= threshold);
        let Null { statistic, ranks, .. } = self.null;
        let floor = Prob::new(statistic.cutoff(ranks.n));
        let kinks = (ranks.k0..=ranks.k1)
            .take(KINKED_RANKS)
            .map(|k| statistic.term(ranks.rank(k), floor).value);
        let mut breaks = [self.null.support().0, f64::MAX].into_iter().chain(kinks);
        if let Some(at) = breaks.find(|&at| least <= at && at < greatest) {
            return self.split(up_to(at), context);
        } else if least == f64::INFINITY {
            return self.solve(scores, context);
        }

        let (low, high) = (least.asinh(), greatest.asinh());
        let (middle, half) = (low.midpoint(high), 0.5 * (high - low));
        let checked = CHECKS.map(|fraction| scores[(fraction * (count - 1) as f64) as usize]);
        let wanted = BASIS.points.map(|x| Score::new((middle + half * x).sinh()));
        let solved = self.solve(&[&wanted[..], &checked].concat(), context)?;
        let series = BASIS.fit(&std::array::from_fn(|i| solved[i].ln()));
        let at = |score: &Score| evaluate(&series, &[(score.value.asinh() - middle) / half])[0];
        let tolerance = TOLERANCE - ROUNDING * solved[TERMS].ln();
        let matches = |(score, exact): (&Score, &Prob)| (at(score) - exact.ln()).abs() <= tolerance;
        if tail(&series) <= tolerance && checked.iter().zip(&solved[TERMS..]).all(matches) {
            return Ok(scores.iter().map(|score| Prob::from_ln(at(score))).collect());
        }
        let at = up_to(middle.sinh());
        self.split(if 0 < at && at < count { at } else { count / 2 }, context)
    }
}

/// `P(T ≥ score)` for each test, with an absolute error below 1e-9 in its logarithm.
pub fn tails(
    statistic: &Arc<dyn Statistic>,
    method: Method,
    tests: &[(Ranks, Score)],
    context: &Context,
) -> Result<Vec<Prob>> {
    let mut order: Vec<usize> = (0..tests.len()).collect();
    order.sort_unstable_by(|&a, &b| {
        tests[a].partial_cmp(&tests[b]).unwrap_or(std::cmp::Ordering::Equal)
    });
    let families: Vec<&[usize]> = order.chunk_by(|&a, &b| tests[a].0 == tests[b].0).collect();
    let nulls =
        families.iter().map(|family| Null::new(statistic.clone(), tests[family[0]].0, method));
    let nulls = nulls.collect::<Result<Vec<_>>>()?;
    let seconds = nulls
        .iter()
        .zip(&families)
        .map(|(null, family)| null.seconds() * family.len() as f64)
        .sum();
    let solved = context.map(families.len(), seconds, |i| {
        let ties: Vec<&[usize]> = families[i].chunk_by(|&a, &b| tests[a].1 == tests[b].1).collect();
        let scores: Vec<Score> = ties.iter().map(|tie| tests[tie[0]].1).collect();
        Ok((ties, Stretch { null: &nulls[i], scores: &scores }.tails(context)?))
    })?;
    let mut all = vec![Prob::ONE; tests.len()];
    for (tie, tail) in solved.into_iter().flat_map(|(ties, tails)| ties.into_iter().zip(tails)) {
        tie.iter().for_each(|&test| all[test] = tail);
    }
    Ok(all)
}
