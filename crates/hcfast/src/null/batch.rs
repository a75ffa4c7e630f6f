//! The p-values of many statistics at once.
//!
//! The log tail is smooth in `asinh b`, and in `ln n` among sizes of one parity. So a *tile*, a set of tests
//! with similar statistics and sizes, is served by Chebyshev series in the first, at a few sizes, joined by Newton's formula in
//! the second. A tile is used only if the last terms of both are small at every test, and it matches
//! the solver at tests that it was not fitted to. Otherwise it is halved, or solved test by test.

use std::sync::{Arc, LazyLock};

use super::distribution::Null;
use super::method::Method;
use crate::numeric::chebyshev::{Chebyshev, evaluate, tail};
use crate::ranks::Ranks;
use crate::search::sorting::sort;
use crate::statistic::{Score, Statistic};
use crate::{Context, Prob, Result, memory};

/// Terms of a series in `asinh b`: enough that a tile of null statistics is seldom divided.
const TERMS: usize = 24;
type Series = [f64; TERMS];
static BASIS: LazyLock<Chebyshev<TERMS>> = LazyLock::new(Chebyshev::new);
/// The sizes at which a tile is fitted, and the greatest ratio between them that this many resolve.
const SIZES: usize = 11;
const SIZE_RATIO: u64 = 5;
/// The tests at which a tile is checked, as fractions of the way through its statistics.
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

#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Test {
    score: Score,
    ranks: Ranks,
}

/// What is to be done with a tile.
enum Verdict {
    /// Accept these log tails.
    Fitted(Vec<f64>),
    /// Divide it into the tests up to this statistic, and the rest.
    SplitAt(f64),
    /// Divide it into smaller and larger sizes.
    SplitSizes,
}

struct Batch<'a> {
    statistic: &'a Arc<dyn Statistic>,
    method: Method,
    context: &'a Context<'a>,
}

impl Batch<'_> {
    fn null(&self, ranks: Ranks) -> Result<Null> {
        Null::new(self.statistic.clone(), ranks, self.method)
    }

    fn solve(&self, tests: &[Test]) -> Result<Vec<Prob>> {
        let mut seconds = 0.0;
        for (index, test) in tests.iter().enumerate() {
            self.context.check_at(index)?;
            seconds += self.null(test.ranks)?.seconds();
        }
        self.context.map(tests.len(), seconds, |i| {
            self.null(tests[i].ranks)?.tail(tests[i].score, self.context)
        })
    }

    /// How to divide a tile if its tail has a kink, or an end, between its `least` and `greatest`
    /// statistics. `sizes` are its smallest and largest; a kink moves steadily between them.
    fn kink(&self, sizes: [Ranks; 2], least: f64, greatest: f64) -> Result<Option<Verdict>> {
        let places = |ranks: Ranks| {
            let floor = Prob::new(self.statistic.cutoff(ranks.n));
            let ranks_left = (ranks.k0..=ranks.k1).take(KINKED_RANKS);
            let kinks = ranks_left.map(move |k| self.statistic.term(ranks.rank(k), floor).value);
            self.null(ranks).map(|null| [f64::MAX, null.support().0].into_iter().chain(kinks))
        };
        for (a, b) in places(sizes[0])?.zip(places(sizes[1])?) {
            if let Some(at) = [a, b].into_iter().find(|&at| least <= at && at < greatest) {
                return Ok(Some(Verdict::SplitAt(at)));
            } else if a.min(b) < greatest && least < a.max(b) {
                return Ok(Some(Verdict::SplitSizes));
            }
        }
        Ok(None)
    }

    /// Tries a tile of ascending, finite statistics at the given sizes.
    fn fit(&self, tests: &[Test], sizes: &[Ranks]) -> Result<Verdict> {
        let low = tests[0].score.value.asinh();
        let high = tests[tests.len() - 1].score.value.asinh();
        let middle = low.midpoint(high);
        let half = 0.5 * (high - low);
        let tolerance = |ln_tail: f64| TOLERANCE - ROUNDING * ln_tail;
        let mut table: Vec<Series> = Vec::new();
        // The two extreme sizes go first, to find a range that is too wide at little cost.
        for group in [&sizes[..sizes.len().min(2)], &sizes[sizes.len().min(2)..]] {
            let at = |&ranks: &Ranks| {
                BASIS.points.map(|x| Test { score: Score::new((middle + half * x).sinh()), ranks })
            };
            for solved in self.solve(&group.iter().flat_map(at).collect::<Vec<_>>())?.chunks(TERMS)
            {
                table.push(BASIS.fit(&std::array::from_fn(|i| solved[i].ln())));
            }
            if !table.iter().all(|series| tail(series) <= tolerance(evaluate(series, &[-1.0])[0])) {
                return Ok(Verdict::SplitAt(middle.sinh()));
            }
        }
        let place = |ranks: Ranks| (ranks.n as f64 / sizes[0].n as f64).ln();
        let places: Vec<f64> = sizes.iter().copied().map(place).collect();
        // Divided differences over the sizes, for Newton's formula.
        for order in 1..sizes.len() {
            for i in (order..sizes.len()).rev() {
                let step = places[i] - places[i - order];
                table[i] = std::array::from_fn(|term| (table[i][term] - table[i - 1][term]) / step);
            }
        }
        let mut values = memory::with_capacity(tests.len())?;
        for (index, test) in tests.iter().enumerate() {
            self.context.check_at(index)?;
            let x = [(test.score.value.asinh() - middle) / half];
            let at = place(test.ranks);
            let mut value = 0.0;
            let mut error = 0.0;
            let mut product = 1.0;
            for (order, (series, place)) in table.iter().zip(&places).enumerate() {
                let term = product * evaluate(series, &x)[0];
                value += term;
                product *= at - place;
                if order + 2 >= sizes.len() {
                    error += term.abs();
                }
            }
            // The product is 0 at a size that was fitted, where the formula has no error.
            if product != 0.0 && error > tolerance(value) {
                return Ok(Verdict::SplitSizes);
            }
            values.push(value);
        }
        let checked = CHECKS.map(|fraction| (fraction * (tests.len() - 1) as f64) as usize);
        let solved = self.solve(&checked.map(|i| tests[i]))?;
        let matches =
            |(i, exact): (usize, Prob)| (values[i] - exact.ln()).abs() <= tolerance(values[i]);
        let verified = checked.into_iter().zip(solved).all(matches);
        Ok(if verified { Verdict::Fitted(values) } else { Verdict::SplitAt(middle.sinh()) })
    }

    /// What to do with a tile; `None` if it is too small to gain by a fit.
    fn judge(&self, tests: &[Test], sizes: &[Ranks]) -> Result<Option<Verdict>> {
        let (least, greatest) = (tests[0].score.value, tests[tests.len() - 1].score.value);
        let ends = [sizes[0], sizes[sizes.len() - 1]];
        let worthwhile = |sizes: usize| tests.len() >= LEAST_GAIN * (sizes * TERMS + CHECKS.len());
        if !worthwhile(1) || least == greatest {
            return Ok(None);
        } else if !worthwhile(sizes.len().min(SIZES)) {
            return Ok(Some(Verdict::SplitSizes));
        }
        match self.kink(ends, least, greatest)? {
            None => self.fit(tests, &spread(sizes)?).map(Some),
            verdict => Ok(verdict),
        }
    }
}

/// Up to [`SIZES`] of some ascending sizes, each as far as can be from those before it (Leja's
/// order), which keeps Newton's formula stable.
fn spread(sizes: &[Ranks]) -> Result<Vec<Ranks>> {
    let mut distances = memory::filled(1.0_f64, sizes.len())?;
    let pick = |_| {
        let best = (0..sizes.len())
            .fold(0, |best, i| if distances[i] > distances[best] { i } else { best });
        for (distance, size) in distances.iter_mut().zip(sizes) {
            *distance *= (size.n as f64 / sizes[best].n as f64).ln().abs();
        }
        sizes[best]
    };
    Ok((0..sizes.len().min(SIZES)).map(pick).collect())
}

/// The family of a size: its parity, and its range between powers of `SIZE_RATIO`.
///
/// Tests of different families never share a tile, so each family can be calibrated apart.
pub fn family(n: u64) -> u32 {
    2 * n.max(1).ilog(SIZE_RATIO) + (n % 2) as u32
}

/// `P(T ≥ score)` for each test, with an absolute error below 1e-9 in its logarithm. The ranks
/// must all come from one `k0`, and one `k1` or its default.
pub fn tails(
    statistic: &Arc<dyn Statistic>,
    method: Method,
    tests: &[(Ranks, Score)],
    context: &Context,
) -> Result<Vec<Prob>> {
    let batch = Batch { statistic, method, context };
    if let [(ranks, score)] = *tests {
        return Ok(vec![batch.null(ranks)?.tail(score, context)?]);
    }
    let compare = |a: &Test, b: &Test| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal);
    let test_at = |i: usize| Test { ranks: tests[i].0, score: tests[i].1 };
    let mut distinct = context.tabulate(tests.len(), test_at)?;
    sort(&mut distinct, compare, context)?;
    distinct.dedup();
    let pick = |tile: &[usize]| context.tabulate(tile.len(), |i| distinct[tile[i]]);
    let divide = |tile: Vec<usize>, first: &dyn Fn(&Test) -> bool| -> Result<[Vec<usize>; 2]> {
        let half = |wanted| context.filter(&tile, |&i| first(&distinct[i]) == wanted);
        Ok([half(true)?, half(false)?])
    };

    let mut found = context.tabulate(distinct.len(), |_| Prob::ONE)?;
    let mut singles = Vec::new();
    let mut tiles = Vec::new();
    for (i, test) in distinct.iter().enumerate() {
        context.check_at(i)?;
        let family = family(test.ranks.n) as usize;
        tiles.resize(tiles.len().max(family + 1), Vec::new());
        memory::push(&mut tiles[family], i)?;
    }
    while let Some(tile) = tiles.pop() {
        context.check()?;
        let members = pick(&tile)?;
        let mut sizes = context.tabulate(members.len(), |i| members[i].ranks)?;
        // Most often there is one size, which this leaves no work to sort.
        sizes.dedup();
        sort(&mut sizes, Ranks::cmp, context)?;
        sizes.dedup();
        let exact = !matches!(method, Method::Approximate(_)) && !tile.is_empty();
        let verdict = if exact { batch.judge(&members, &sizes)? } else { None };
        let halves = match verdict {
            Some(Verdict::Fitted(values)) => {
                for (step, (i, value)) in tile.into_iter().zip(values).enumerate() {
                    context.check_at(step)?;
                    found[i] = Prob::from_ln(value);
                }
                continue;
            }
            Some(Verdict::SplitAt(at)) => divide(tile, &|test| test.score.value <= at)?,
            Some(Verdict::SplitSizes) => {
                let (least, greatest) = (sizes[0].n as f64, sizes[sizes.len() - 1].n as f64);
                let at = (least * greatest).sqrt();
                divide(tile, &|test| (test.ranks.n as f64) < at)?
            }
            None => [tile, Vec::new()],
        };
        // A tile that cannot be divided is solved test by test.
        if halves.iter().any(Vec::is_empty) {
            memory::reserve(&mut singles, members.len())?;
            singles.extend(halves.into_iter().flatten())
        } else {
            tiles.extend(halves)
        }
    }
    for (&i, tail) in singles.iter().zip(batch.solve(&pick(&singles)?)?) {
        found[i] = tail;
    }
    context.tabulate(tests.len(), |i| {
        let test = test_at(i);
        found[distinct.partition_point(|other| *other < test)]
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crossing::Solver;
    use crate::statistic::{BerkJones, examples};
    use crate::testing::{assert_ln_close, cases, serial, uniforms};

    const EXACT: Method = Method::Exact(Solver::Auto);
    /// The error in a log tail that [`tails`] promises.
    const PROMISED: f64 = 1e-9;

    fn solve_alone(statistic: &Arc<dyn Statistic>, ranks: Ranks, score: Score) -> f64 {
        Null::new(statistic.clone(), ranks, EXACT).unwrap().tail(score, &serial()).unwrap().ln()
    }

    #[test]
    fn a_smooth_tile_is_fitted_and_right_between_the_fitted_sizes() {
        let statistic: Arc<dyn Statistic> = Arc::new(BerkJones::Binomial);
        let sizes: Vec<Ranks> =
            (50..70).map(|half| statistic.ranks(2 * half, 1, None).unwrap()).collect();
        let test = |i: usize| Test {
            score: Score::new(2.0 + 1e-3 * i as f64),
            ranks: sizes[i % sizes.len()],
        };
        let tests: Vec<Test> = (0..1000).map(test).collect();
        let batch = Batch { statistic: &statistic, method: EXACT, context: &serial() };
        let Ok(Some(Verdict::Fitted(values))) = batch.judge(&tests, &sizes) else {
            panic!("the tile was not fitted");
        };
        for (test, value) in tests.iter().zip(values) {
            assert_ln_close(value, solve_alone(&statistic, test.ranks, test.score), PROMISED);
        }
    }

    #[test]
    fn repeated_and_infinite_statistics_keep_their_places() {
        let statistic: Arc<dyn Statistic> = Arc::new(BerkJones::Binomial);
        let ranks = statistic.ranks(30, 1, None).unwrap();
        let values = (0..300).map(|i| f64::from(i * 7 % 150) / 30.0);
        let values = values.chain([f64::INFINITY, f64::NEG_INFINITY, 0.0]);
        let tests: Vec<_> = values.map(|value| (ranks, Score::new(value))).collect();
        for (&(ranks, score), tail) in
            tests.iter().zip(tails(&statistic, EXACT, &tests, &serial()).unwrap())
        {
            assert_ln_close(tail.ln(), solve_alone(&statistic, ranks, score), PROMISED);
        }
    }

    proptest! {
        #![proptest_config(cases(20))]

        #[test]
        fn a_batch_matches_one_test_at_a_time(
            index in 0..examples::COUNT,
            least_n in 2_u64..60,
            sizes in prop_oneof![Just(1_u64), 2_u64..30],
            seed: u64,
        ) {
            let statistic = &examples::all()[index];
            let test = |(i, u): (u64, f64)| {
                let ranks = statistic.ranks(least_n + i % sizes, 1, None).unwrap();
                (ranks, Score::new(7.0 * u - 1.0))
            };
            let tests: Vec<_> = (0..2500).zip(uniforms(seed)).map(test).collect();
            let found = tails(statistic, EXACT, &tests, &serial()).unwrap();
            for (&(ranks, score), tail) in tests.iter().zip(found).step_by(7) {
                assert_ln_close(tail.ln(), solve_alone(statistic, ranks, score), PROMISED);
            }
        }
    }
}
