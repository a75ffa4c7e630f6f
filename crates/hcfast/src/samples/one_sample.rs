//! The fit of one sample to a discrete law.

use std::sync::Arc;

use super::critical::{Critical, critical};
use super::{Directions, Peak, Staircase};
use crate::crossing::checkpoints::{Crossings, Cut, Uniforms, crossing};
use crate::numeric::bisect::first_near;
use crate::statistic::{Score, Statistic};
use crate::{Context, Prob, Rank, Result, memory};

/// A test of `n` observations against a law. Its checkpoints are the `cuts` after the law's atoms.
///
/// Atoms may be left out, as long as every cut whose limit binds is kept.
///
/// ```
/// use std::sync::Arc;
/// use hcfast::samples::{Cut, Directions, OneSample};
///
/// // Ten tosses of a fair coin all show the first side.
/// let cuts = [Cut::from_logs(f64::NEG_INFINITY, 0.0), Cut::from_logs(0.5_f64.ln(), 0.5_f64.ln())];
/// let directions = Directions { greater: true, less: true };
/// let statistic = Arc::new(hcfast::statistic::BerkJones::Binomial);
/// let test = OneSample { statistic, directions, cuts: &cuts, n: 10 };
/// let tail = test.tail(test.peak(&[(1, 10)]).statistic, &Default::default())?;
/// assert!((tail.p - 2.0 / 1024.0).abs() < 1e-15);
/// # Ok::<(), hcfast::Error>(())
/// ```
#[derive(Clone)]
pub struct OneSample<'a> {
    /// The statistic, whose term must rise with the rank.
    pub statistic: Arc<dyn Statistic>,
    /// The departures that count.
    pub directions: Directions,
    /// The cuts, in ascending order.
    pub cuts: &'a [Cut],
    /// The number of observations.
    pub n: u64,
}

impl OneSample<'_> {
    /// The largest term of a sample. `tally` has the index of the cut after each observed value, in
    /// ascending order, with the number of its observations. The cut before must be there too.
    pub fn peak(&self, tally: &[(usize, u64)]) -> Peak {
        let mut peak = Peak::NONE;
        let mut below = 0;
        for &(index, count) in tally {
            for side in self.directions.sides() {
                // Each side's terms rise only at an observation.
                let (cut, k) =
                    if side == 0 { (index, below + count) } else { (index - 1, self.n - below) };
                let (rank, level) = (Rank::new(k as f64, self.n as f64), self.level(side, cut));
                if self.statistic.may_reach(rank, level, peak.statistic.value) {
                    peak.raise(self.statistic.term(rank, level), cut, side);
                }
            }
            below += count;
        }
        peak.finished()
    }

    /// The probability that the statistic reaches a threshold.
    pub fn tail(&self, threshold: Score, context: &Context) -> Result<Prob> {
        super::tail(self, threshold, context)
    }

    /// The narrowest band whose level is at most `alpha`.
    pub fn critical(&self, alpha: Prob, context: &Context) -> Result<Critical> {
        critical(self, 0.0, alpha, context)
    }

    fn level(&self, side: usize, cut: usize) -> Prob {
        if side == 0 { self.cuts[cut].below } else { self.cuts[cut].above }
    }
}

/// For each of some levels, the least rank in a range whose term is at least `least_term`. Where
/// there is none, it is the end of the range.
pub(super) fn least_ranks(
    statistic: &dyn Statistic,
    n: u64,
    ranks: std::ops::Range<u64>,
    levels: impl ExactSizeIterator<Item = Prob>,
    least_term: Score,
    context: &Context,
) -> Result<Vec<i64>> {
    let mut found = memory::with_capacity(levels.len())?;
    let mut last_gap = 0.0;
    for (index, level) in levels.enumerate() {
        context.check_at(index)?;
        let reaches = |k: u64| statistic.term(Rank::new(k as f64, n as f64), level) >= least_term;
        let mean = n as f64 * level.p;
        let is_empty = level.ln() == f64::NEG_INFINITY;
        let least = if is_empty {
            ranks.end
        } else {
            first_near((mean + last_gap) as u64, ranks.clone(), reaches)
        };
        last_gap = least as f64 - mean;
        found.push(least as i64);
    }
    Ok(found)
}

impl Staircase for OneSample<'_> {
    fn crossings(&self, least_term: Score, context: &Context) -> Result<Crossings> {
        let mut crossings = Crossings::default();
        for side in self.directions.sides() {
            let levels = (0..self.cuts.len()).map(|cut| self.level(side, cut));
            crossings.0[side] =
                least_ranks(&*self.statistic, self.n, 1..self.n + 1, levels, least_term, context)?;
        }
        Ok(crossings)
    }

    fn term(&self, side: usize, checkpoint: usize, count: i64) -> f64 {
        self.statistic
            .term(Rank::new(count as f64, self.n as f64), self.level(side, checkpoint))
            .value
    }

    fn crossing(&self, crossings: &Crossings, context: &Context) -> Result<Prob> {
        crossing(&Uniforms(self.n), |cut| self.cuts[cut], crossings, context)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::statistic::{BerkJones, EqualLocalLevels, HigherCriticism, Standardised};
    use crate::testing::{assert_ln_close, cases, serial};

    fn statistic(index: usize) -> Arc<dyn Statistic> {
        match index {
            0 => Arc::new(EqualLocalLevels),
            1 => Arc::new(BerkJones::Binomial),
            2 => Arc::new(HigherCriticism::Plain),
            _ => Arc::new(Standardised::Smirnov),
        }
    }

    proptest! {
        #![proptest_config(cases(100))]

        /// Three atoms allow every sample to be listed. Masses down to exp(−60) give deep tails.
        #[test]
        fn tails_and_bands_match_enumeration(
            index in 0_usize..4,
            n in 1_u64..25,
            ln_masses in [-60.0..-1.0_f64, -3.0..-1.0],
            greater: bool,
            less: bool,
            alpha in 0.001..0.9_f64,
        ) {
            let [a, c] = ln_masses.map(f64::exp);
            let cut = |below: f64, above: f64| Cut::from_logs(below.ln(), above.ln());
            let cuts = [cut(0.0, 1.0), cut(a, 1.0 - a), cut(1.0 - c, c), cut(1.0, 0.0)];
            let directions = Directions { greater, less: less || !greater };
            let test = OneSample { statistic: statistic(index), directions, cuts: &cuts, n };
            let ln_factorial = |k: u64| libm::lgamma(k as f64 + 1.0);
            let mut outcomes = Vec::new();
            for (i, j) in (0..=n).flat_map(|i| (0..=n - i).map(move |j| (i, j))) {
                let counts = [i, j, n - i - j];
                let terms = counts.iter().zip([a, 1.0 - a - c, c]).map(|(&k, p)| k as f64 * p.ln() - ln_factorial(k));
                let tally: Vec<_> = (1..).zip(counts).filter(|&(_, count)| count > 0).collect();
                outcomes.push((test.peak(&tally).statistic, ln_factorial(n) + terms.sum::<f64>()));
            }
            let ln_tail = |threshold: Score| {
                let reaching = outcomes.iter().filter(|(found, _)| *found >= super::super::least_term(threshold));
                reaching.fold(f64::NEG_INFINITY, |sum, &(_, ln)| crate::numeric::log_sum::ln_add(sum, ln))
            };
            for &(threshold, _) in outcomes.iter().step_by(7) {
                assert_ln_close(test.tail(threshold, &serial()).unwrap().ln(), ln_tail(threshold), 1e-11);
            }
            let band = test.critical(Prob::new(alpha), &serial()).unwrap();
            let levels = outcomes.iter().map(|&(found, _)| ln_tail(found));
            let best = levels.filter(|&ln| ln <= alpha.ln()).fold(f64::NEG_INFINITY, f64::max);
            assert_ln_close(band.level.ln(), best, 1e-11);
            assert_ln_close(ln_tail(Score::new(band.threshold)), best, 1e-11);
        }
    }
}
