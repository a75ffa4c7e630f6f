//! One lower boundary `t_k`, and the weights of its last-crossing sum.
//!
//! If the last crossing is at a rank `k < k1`, exactly `k` points lie below `t_k`. So
//! `P(cross) = Σ w_k·q_k`, where the weight `w_k` is `Binomial(k; n, t_k)` and the escape
//! probability `q_k` is the chance of no later crossing given that count. The last rank has the
//! weight `P(U_(k1) ≤ t_k1)` and escapes surely. The answer lies between the largest weight and
//! the sum of all, so it has relative accuracy as soon as each `q_k` has absolute accuracy.

use super::side::Side;
use crate::numeric::log_sum::ln_sub;
use crate::probability::{Point, Prob, Rank};
use crate::ranks::Ranks;
use crate::special::beta::order_cdf;
use crate::special::saddle::{binomial_deviance, binomial_remainder};
use crate::{Context, Result};

/// A rank that is missed with probability below `exp(−this)` is as good as crossed.
const CERTAIN_DEVIANCE: f64 = 42.0;
/// So few ranks that probing them all is as quick as searching.
const FEW_RANKS: u64 = 16;
/// Evenly spaced probes, besides those at distances from the two ends that grow fourfold.
const EVEN_PROBES: u64 = 6;
/// A probe this far above a neighbour, in logs, may stand beside a peak that is far higher still.
const STEEP: f64 = 8.0;
const CHUNK: u64 = 4096;
const SECONDS_A_RANK: f64 = 1e-7;

/// The event that `cutoff ≤ U_(k) ≤ curve(k)` for some rank in a range.
#[derive(Clone, Copy)]
pub struct Boundary<'a> {
    /// The ranks that are bounded.
    pub ranks: Ranks,
    /// The level of each rank, which never falls.
    pub curve: &'a (dyn Fn(Rank) -> Point + Sync),
    /// Order statistics below this do not count as crossing.
    pub cutoff: f64,
    /// Whether the curve is analytic between the ranks.
    pub smooth: bool,
    /// The relative error of the levels, if the gaps are computed from them; else 0.
    pub noise: f64,
}

/// The boundary at one rank.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Probe {
    pub(crate) point: Point,
    pub(crate) ln_weight: f64,
    /// Whether it is crossed so surely that no lower rank can be the last crossed.
    certain: bool,
}

/// Weights this far below the largest, in logs, sum to under 2e-15 of it.
pub(crate) fn negligible_depth(ranks: Ranks) -> f64 {
    34.0 + (ranks.count() as f64).ln()
}

impl<'a> Boundary<'a> {
    /// The boundary of a curve that is analytic between the ranks, as a statistic's is.
    pub fn smooth(ranks: Ranks, curve: &'a (dyn Fn(Rank) -> Point + Sync), cutoff: f64) -> Self {
        Self { ranks, curve, cutoff, smooth: true, noise: 0.0 }
    }

    /// The point and weight of any real rank, as if it were not the last.
    #[inline]
    pub(crate) fn probe_between(&self, rank: Rank) -> Probe {
        let point = (self.curve)(rank);
        let deviance = binomial_deviance(rank, point);
        let mut ln_weight = -deviance - binomial_remainder(rank);
        if self.cutoff > 0.0 {
            // The chance that all k points are below the cutoff too, as its log.
            let ln_hidden = rank.k * (self.cutoff / point.level.p).ln();
            if ln_hidden > -CERTAIN_DEVIANCE {
                ln_weight += ln_sub(0.0, ln_hidden);
            }
        }
        Probe { point, ln_weight, certain: point.gap < 0.0 && deviance > CERTAIN_DEVIANCE }
    }

    /// The point and weight of a rank.
    #[inline]
    pub(crate) fn probe(&self, k: u64) -> Probe {
        let mut probe = self.probe_between(self.ranks.rank(k));
        if k == self.ranks.k1 {
            probe.ln_weight = self.alone(k, probe.point).ln();
        }
        probe
    }

    /// The chance that one rank is crossed.
    fn alone(&self, k: u64, point: Point) -> Prob {
        let rank = self.ranks.rank(k);
        let tail = order_cdf(rank, point);
        if self.cutoff == 0.0 {
            return tail;
        }
        let hidden = order_cdf(rank, Point::new(rank, Prob::new(self.cutoff)));
        if tail.p < 0.5 {
            Prob::from_ln(ln_sub(tail.ln(), hidden.ln()))
        } else {
            Prob::from_both(tail.minus(hidden).max(0.0), tail.q + hidden.p)
        }
    }

    /// The chance that the last rank is crossed.
    pub(crate) fn last_tail(&self) -> Prob {
        self.alone(self.ranks.k1, (self.curve)(self.ranks.rank(self.ranks.k1)))
    }

    /// The log of that chance, were there no cutoff.
    pub(crate) fn ln_last_tail(&self) -> f64 {
        Self { cutoff: 0.0, ..*self }.last_tail().ln()
    }

    /// Without the first ranks, whose level is 0 or not above the cutoff; `None` if that is all.
    pub(crate) fn reachable(mut self) -> Option<Self> {
        let open = |k| (self.curve)(self.ranks.rank(k)).level.exceeds(Prob::new(self.cutoff));
        let (mut low, mut high) = (self.ranks.k0, self.ranks.k1);
        if open(low) {
            return Some(self);
        } else if !open(high) {
            return None;
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if open(middle) { &mut high } else { &mut low }) = middle;
        }
        self.ranks.k0 = high;
        Some(self)
    }

    /// Without the ranks at either end whose weights are negligible, and the largest log weight
    /// that was seen. A smooth boundary is probed at O(log n) ranks.
    pub(crate) fn narrowed(mut self, context: &Context) -> Result<(Self, f64)> {
        loop {
            let Ranks { k0, k1, .. } = self.ranks;
            let count = self.ranks.count();
            let exhaustive = !self.smooth || count <= FEW_RANKS;
            let runs = if exhaustive { self.scan(context)? } else { self.sample() };
            let peak = runs.iter().map(|run| run.ln_weight).fold(f64::NEG_INFINITY, f64::max);
            let matters = |run: &Run| run.ln_weight >= peak - negligible_depth(self.ranks);
            let certain = runs.iter().rposition(|run| run.certain).unwrap_or(0);
            let first = runs.iter().position(matters).unwrap_or(0);
            let last = runs.iter().rposition(matters).unwrap_or(0).max(certain);
            let low = if first > certain { runs[first - 1].last + 1 } else { runs[certain].first };
            let high = runs.get(last + 1).map_or(k1, |run| run.first - 1);
            self.ranks = Ranks { k0: low.max(k0), k1: high, ..self.ranks };
            if runs.len() as u64 == count || 4 * self.ranks.count() > 3 * count {
                return Ok((self, peak));
            }
        }
    }

    fn run(&self, first: u64, last: u64) -> Run {
        let probes = (first..=last).map(|k| (k, self.probe(k)));
        let empty = Run { first, last, ln_weight: f64::NEG_INFINITY, certain: false };
        probes.fold(empty, |run, (k, probe)| match probe.certain {
            true => Run { first: k, last, ln_weight: probe.ln_weight, certain: true },
            false => Run { ln_weight: run.ln_weight.max(probe.ln_weight), ..run },
        })
    }

    fn scan(&self, context: &Context) -> Result<Vec<Run>> {
        let (Ranks { k0, k1, .. }, count) = (self.ranks, self.ranks.count());
        let length = count.div_ceil(CHUNK);
        context.map(count.div_ceil(length) as usize, SECONDS_A_RANK * count as f64, |i| {
            let first = k0 + i as u64 * length;
            Ok(self.run(first, k1.min(first + length - 1)))
        })
    }

    fn sample(&self) -> Vec<Run> {
        let (Ranks { k0, k1, .. }, count) = (self.ranks, self.ranks.count());
        let distances = (0..)
            .map(|i| (1 << (2 * i)) - 1)
            .take_while(|&distance| distance < count / EVEN_PROBES);
        let mut grid: Vec<u64> =
            distances.flat_map(|distance| [k0 + distance, k1 - distance]).collect();
        grid.extend((1..EVEN_PROBES).map(|i| k0 + count * i / EVEN_PROBES));
        grid.sort_unstable();
        let mut runs: Vec<Run> = grid.into_iter().map(|k| self.run(k, k)).collect();
        for i in 1..runs.len() - 1 {
            let [left, middle, right] = [i - 1, i, i + 1].map(|i| runs[i].ln_weight);
            if middle > left.max(right) && middle > left.min(right) + STEEP && !runs[i].certain {
                runs[i] = self.local_peak(runs[i - 1].first, runs[i].first, runs[i + 1].first);
            }
        }
        runs
    }

    /// A rank between `low` and `high` whose weight is a peak, from one that is above both.
    fn local_peak(&self, mut low: u64, start: u64, mut high: u64) -> Run {
        let mut best = self.run(start, start);
        while high - low > 2 {
            let at = best.first;
            let k = at.midpoint(if high - at > at - low { high } else { low });
            let other = self.run(k, k);
            let passed = if other.ln_weight > best.ln_weight {
                std::mem::replace(&mut best, other).first
            } else {
                k
            };
            *(if passed < best.first { &mut low } else { &mut high }) = passed;
        }
        best
    }

    /// `value(k)` for each of its ranks.
    pub(crate) fn tabulate<T: Copy + Send>(
        &self,
        value: impl Fn(u64) -> T + Sync,
        context: &Context,
    ) -> Result<Vec<T>> {
        let mut values = vec![value(self.ranks.k0); self.ranks.count() as usize];
        let seconds = SECONDS_A_RANK * values.len() as f64;
        let chunks =
            (self.ranks.k0..).step_by(CHUNK as usize).zip(values.chunks_mut(CHUNK as usize));
        context.map_items(chunks.collect(), seconds, |(first, chunk)| {
            (first..).zip(chunk).for_each(|(k, slot)| *slot = value(k));
            Ok(())
        })?;
        Ok(values)
    }

    /// The levels of all its ranks.
    pub(crate) fn side(&self, context: &Context) -> Result<Side> {
        let levels = self.tabulate(|k| (self.curve)(self.ranks.rank(k)).level, context)?;
        Ok(Side::new(self.ranks.k0, levels))
    }
}

impl Side {
    /// Lends a side that is not empty as a boundary.
    pub(crate) fn as_boundary<T>(&self, n: u64, borrower: impl FnOnce(Boundary) -> T) -> T {
        let curve = |rank: Rank| Point::new(rank, self.level(rank.k as u64));
        let ranks = Ranks { n, k0: self.first_rank(), k1: self.last_rank() };
        borrower(Boundary { ranks, curve: &curve, cutoff: 0.0, smooth: false, noise: 0.0 })
    }
}

/// The largest weight among some consecutive ranks, from the last that is certain, if any is.
struct Run {
    first: u64,
    last: u64,
    ln_weight: f64,
    certain: bool,
}
