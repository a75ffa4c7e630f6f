//! The p-values of many statistics at once.
//!
//! The log tail is smooth in `asinh b`, and in `ln n` among sizes of one parity. So a *tile*, a set of tests
//! with similar statistics and sizes, is served by Chebyshev series in the first, at a few sizes, joined by Newton's formula in
//! the second. A tile is used only if the last terms of both are small at every test, and it matches
//! the solver at tests that it was not fitted to. Otherwise it is halved, or solved test by test.

use std::cmp::Ordering;
use std::sync::{Arc, LazyLock};

use super::distribution::Null;
use super::method::Method;
use super::surface::{LANES, Series, Surface, TERMS, tolerance};
use crate::numeric::chebyshev::{Chebyshev, evaluate, tail};
use crate::ranks::Ranks;
use crate::search::sorting::sort;
use crate::statistic::{Score, Statistic};
use crate::{Context, Prob, Result, memory};

static BASIS: LazyLock<Chebyshev<TERMS>> = LazyLock::new(Chebyshev::new);
/// The sizes at which a tile is fitted, and the greatest ratio between them that this many resolve.
const SIZES: usize = 11;
const SIZE_RATIO: u64 = 5;
/// The tests at which a tile is checked, as fractions of the way through its range of statistics.
const CHECKS: [f64; 4] = [0.0, 0.37, 0.71, 1.0];
/// A fit may fail, so it is tried only where it would save this many times its cost.
const LEAST_GAIN: usize = 2;
/// A tail has a kink where a rank's level leaves 0. After this many ranks the kinks are too
/// smooth to matter.
const KINKED_RANKS: usize = 8;

/// The tests in one task.
const TASK: usize = 512 * LANES;
/// A rough time to sum one series for one test, to decide on threads.
const SECONDS_A_SERIES: f64 = 4e-8;

/// The ranks of a test, and its statistic.
type Test = (Ranks, Score);

/// A test, by its place among all. Most passes read only its statistic, which is kept at hand.
#[derive(Clone, Copy)]
struct Member {
    place: usize,
    value: f64,
}

/// Some of the tests.
struct Tile {
    members: Vec<Member>,
    /// Their least and greatest statistics.
    least: f64,
    greatest: f64,
    /// Their distinct sizes, ascending.
    sizes: Vec<Ranks>,
}

/// What is to be done with a tile.
enum Verdict {
    /// Accept these tails, in runs.
    Fitted(Vec<Vec<Prob>>),
    /// Divide it into the tests up to this statistic, and the rest.
    SplitAt(f64),
    /// Divide it into smaller and larger sizes.
    SplitSizes,
}

struct Batch<'a> {
    statistic: &'a Arc<dyn Statistic>,
    method: Method,
    tests: &'a [Test],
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
            seconds += self.null(test.0)?.seconds();
        }
        self.context
            .map(tests.len(), seconds, |i| self.null(tests[i].0)?.tail(tests[i].1, self.context))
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

    /// Solves each distinct one of some tests, and gives `accept` the place and the tail of every one.
    fn solve_singly(
        &self,
        mut members: Vec<usize>,
        mut accept: impl FnMut(usize, Prob),
    ) -> Result<()> {
        let tests = self.tests;
        let compare =
            |&a: &usize, &b: &usize| tests[a].partial_cmp(&tests[b]).unwrap_or(Ordering::Equal);
        sort(&mut members, compare, self.context)?;
        let copies = || members.chunk_by(|&a, &b| tests[a] == tests[b]);
        let mut distinct = Vec::new();
        for same in copies() {
            memory::push(&mut distinct, tests[same[0]])?;
        }
        for (same, tail) in copies().zip(self.solve(&distinct)?) {
            same.iter().for_each(|&member| accept(member, tail));
        }
        Ok(())
    }

    /// The tile of some members, whose sizes are among `within` unless that is empty.
    fn tile(&self, members: Vec<Member>, within: &[Ranks]) -> Result<Tile> {
        let (mut least, mut greatest) = (f64::INFINITY, f64::NEG_INFINITY);
        for &Member { value, .. } in &members {
            least = if value < least { value } else { least };
            greatest = if value > greatest { value } else { greatest };
        }
        let sizes = if within.len() == 1 { within.to_vec() } else { self.sizes(&members)? };
        Ok(Tile { members, least, greatest, sizes })
    }

    /// The distinct sizes of some members, ascending.
    fn sizes(&self, members: &[Member]) -> Result<Vec<Ranks>> {
        let mut sizes = Vec::new();
        for (step, member) in members.iter().enumerate() {
            self.context.check_at(step)?;
            let ranks = self.tests[member.place].0;
            // Most often there is one size, which this leaves no work to sort.
            if sizes.last() != Some(&ranks) {
                memory::push(&mut sizes, ranks)?;
            }
        }
        sort(&mut sizes, Ranks::cmp, self.context)?;
        sizes.dedup();
        Ok(sizes)
    }

    /// The members that are `first`, and the rest.
    fn divide(
        &self,
        mut members: Vec<Member>,
        first: impl Fn(Member) -> bool,
    ) -> Result<[Vec<Member>; 2]> {
        let mut kept = 0;
        for step in 0..members.len() {
            self.context.check_at(step)?;
            // Each is swapped, because a branch on random statistics would be mispredicted.
            let is_first = first(members[step]);
            members.swap(kept, step);
            kept += usize::from(is_first);
        }
        let rest = self.context.tabulate(members.len() - kept, |index| members[kept + index])?;
        members.truncate(kept);
        Ok([members, rest])
    }

    /// The index in a tile of the test whose statistic is nearest to a value, whatever their order.
    fn nearest(&self, tile: &Tile, value: f64) -> usize {
        let mut best = (f64::INFINITY, self.tests[tile.members[0].place], 0);
        for (index, member) in tile.members.iter().enumerate() {
            let distance = (member.value - value).abs();
            if distance <= best.0 && (distance, self.tests[member.place], index) < best {
                best = (distance, self.tests[member.place], index);
            }
        }
        best.2
    }

    /// The tails of a tile's tests, in runs of `TASK`; `None` if its sizes are not resolved.
    fn interpolate(&self, tile: &Tile, surface: &Surface) -> Result<Option<Vec<Vec<Prob>>>> {
        let seconds = SECONDS_A_SERIES * (tile.members.len() * surface.sizes()) as f64;
        let runs = self.context.map_items(tile.members.chunks(TASK).collect(), seconds, |run| {
            let mut tails = memory::with_capacity(run.len())?;
            for members in run.chunks(LANES) {
                let lanes: [Member; LANES] =
                    std::array::from_fn(|lane| members[lane.min(members.len() - 1)]);
                let size = |lane: usize| self.tests[lanes[lane].place].0.n;
                let Some(values) = surface.at(lanes.map(|member| member.value), size) else {
                    return Ok(None);
                };
                tails.extend(values[..members.len()].iter().copied().map(Prob::from_ln));
            }
            Ok(Some(tails))
        })?;
        Ok(runs.into_iter().collect())
    }

    /// Tries a tile of finite statistics at the given sizes.
    fn fit(&self, tile: &Tile, sizes: &[Ranks]) -> Result<Verdict> {
        let (low, high) = (tile.least.asinh(), tile.greatest.asinh());
        let middle = low.midpoint(high);
        let half = 0.5 * (high - low);
        let mut table: Vec<Series> = Vec::new();
        // The two extreme sizes go first, to find a range that is too wide at little cost.
        for group in [&sizes[..sizes.len().min(2)], &sizes[sizes.len().min(2)..]] {
            let at = |&ranks: &Ranks| {
                BASIS.points.map(|x| (ranks, Score::new((middle + half * x).sinh())))
            };
            for solved in self.solve(&group.iter().flat_map(at).collect::<Vec<_>>())?.chunks(TERMS)
            {
                table.push(BASIS.fit(&std::array::from_fn(|i| solved[i].ln())));
            }
            if !table.iter().all(|series| tail(series) <= tolerance(evaluate(series, &[-1.0])[0])) {
                return Ok(Verdict::SplitAt(middle.sinh()));
            }
        }
        let Some(runs) = self.interpolate(tile, &Surface::new(middle, half, sizes, table))? else {
            return Ok(Verdict::SplitSizes);
        };
        let checked = CHECKS.map(|share| self.nearest(tile, (low + share * (high - low)).sinh()));
        let solved = self.solve(&checked.map(|index| self.tests[tile.members[index].place]))?;
        let verified = checked.into_iter().zip(solved).all(|(index, exact)| {
            let value = runs[index / TASK][index % TASK].ln();
            (value - exact.ln()).abs() <= tolerance(value)
        });
        Ok(if verified { Verdict::Fitted(runs) } else { Verdict::SplitAt(middle.sinh()) })
    }

    /// What to do with a tile; `None` if it cannot gain by a fit.
    fn judge(&self, tile: &Tile) -> Result<Option<Verdict>> {
        let Tile { members, least, greatest, sizes } = tile;
        let worthwhile =
            |sizes: usize| members.len() >= LEAST_GAIN * (sizes * TERMS + CHECKS.len());
        if matches!(self.method, Method::Approximate(_)) || !worthwhile(1) || least == greatest {
            return Ok(None);
        } else if !worthwhile(sizes.len().min(SIZES)) {
            return Ok(Some(Verdict::SplitSizes));
        }
        match self.kink([sizes[0], sizes[sizes.len() - 1]], *least, *greatest)? {
            None => self.fit(tile, &spread(sizes)?).map(Some),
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
    let batch = Batch { statistic, method, tests, context };
    if let [(ranks, score)] = *tests {
        return Ok(vec![batch.null(ranks)?.tail(score, context)?]);
    }
    let mut families = Vec::new();
    let mut latest = (0, 0);
    for (place, (ranks, score)) in tests.iter().enumerate() {
        context.check_at(place)?;
        if ranks.n != latest.0 {
            latest = (ranks.n, family(ranks.n) as usize);
            families.resize(families.len().max(latest.1 + 1), Vec::new());
        }
        memory::push(&mut families[latest.1], Member { place, value: score.value })?;
    }
    let whole = |members| batch.tile(members, &[]);
    let mut pending = families.into_iter().map(whole).collect::<Result<Vec<_>>>()?;

    let mut found = context.tabulate(tests.len(), |_| Prob::ONE)?;
    let mut singles = Vec::new();
    while let Some(tile) = pending.pop() {
        context.check()?;
        let halves = match batch.judge(&tile)? {
            Some(Verdict::Fitted(runs)) => {
                for (members, tails) in tile.members.chunks(TASK).zip(runs) {
                    context.check()?;
                    members.iter().zip(tails).for_each(|(member, tail)| found[member.place] = tail);
                }
                continue;
            }
            Some(Verdict::SplitAt(at)) => {
                batch.divide(tile.members, |member| member.value <= at)?
            }
            Some(Verdict::SplitSizes) => {
                let ends = [tile.sizes[0], tile.sizes[tile.sizes.len() - 1]];
                let at = (ends[0].n as f64 * ends[1].n as f64).sqrt();
                batch.divide(tile.members, |member| (tests[member.place].0.n as f64) < at)?
            }
            None => [tile.members, Vec::new()],
        };
        // A tile that cannot be divided is solved test by test.
        if halves.iter().any(Vec::is_empty) {
            memory::reserve(&mut singles, halves[0].len() + halves[1].len())?;
            singles.extend(halves.into_iter().flatten().map(|member| member.place))
        } else {
            for members in halves {
                pending.push(batch.tile(members, &tile.sizes)?);
            }
        }
    }
    batch.solve_singly(singles, |member, tail| found[member] = tail)?;
    Ok(found)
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
        let test = |i: usize| (sizes[i % sizes.len()], Score::new(2.0 + 1e-3 * i as f64));
        let tests: Vec<Test> = (0..1000).map(test).collect();
        let batch =
            Batch { statistic: &statistic, method: EXACT, tests: &tests, context: &serial() };
        let members = (0..tests.len()).map(|place| Member { place, value: tests[place].1.value });
        let tile = batch.tile(members.collect(), &[]).unwrap();
        let Ok(Some(Verdict::Fitted(runs))) = batch.judge(&tile) else {
            panic!("the tile was not fitted");
        };
        for (&(ranks, score), tail) in tests.iter().zip(runs.concat()) {
            assert_ln_close(tail.ln(), solve_alone(&statistic, ranks, score), PROMISED);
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
