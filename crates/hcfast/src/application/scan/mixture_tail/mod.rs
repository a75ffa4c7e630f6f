//! The null tail of the mixture statistic `S = Σ ln(1 − p0 + p0·exp(z²/2))` of `N` normal scores.
//!
//! The distribution of one term is put on a grid and convolved with itself `N` times by FFT. An
//! FFT loses probabilities below 1e-16 of the largest, so the distribution is first tilted by
//! `exp(tilt·term)` until the mean of the sum is at the threshold, and the tilt is undone
//! afterwards. The relative error is below 1e-3 for thresholds from 1 to a few thousand, and up to
//! a few thousand sequences. Outside those the grid's step begins to show.
//!
//! D. Siegmund, B. Yakir and N. R. Zhang (2011), Detecting simultaneous variant intervals in
//! aligned sequences, *Annals of Applied Statistics* 5, 645–668.

mod convolution;
mod term;

use convolution::Convolver;
use term::Term;

use crate::error::require;
use crate::numeric::brent::{self, Tolerance};
use crate::search::sorting::sort;
use crate::{Context, Error, Result, memory};

/// The points of the grid. Putting a term on it adds at most a quarter of a squared step to its
/// variance, and with this many that costs the tail about 1e-3 for a thousand sequences.
const CELLS: usize = 1 << 15;
/// The grid runs past the threshold by this many standard deviations of the sum, which covers a
/// tail that is nearly normal to `e^−50`,
const MARGIN_SPREADS: f64 = 10.0;
/// and by this much more, which covers the tail of a single term, about `e^−term`, to `e^−40`.
const MARGIN: f64 = 40.0;
/// The mean and the variance leave out terms above this, whose probability is below `e^−60`.
const MOMENTS_TOP: f64 = 60.0;
/// One convolution serves the thresholds up to this far, and one standard deviation, above the
/// one it was tilted to. Their tails are smaller by about `e^−10`, which leaves them digits enough.
const SHARED_RANGE: f64 = 10.0;
/// A term's tail falls as `e^−term`, so any tilt above 1 moves its mean to the top of the grid.
const MAX_TILT: f64 = 2.0;
/// Any tilt gives the same tail, so it need only be right to this much in `tilt·S`.
const TILT_TOLERANCE: f64 = 0.01;
/// The tail at a threshold is read from grid points less than this many steps below it. Those
/// further down would overflow when the tilt is undone.
const STEPS_BELOW: f64 = 2.0;
/// From this threshold a sequence on, a step of the grid spans a factor of `e^30` in the tail, and
/// the tail's limiting form is the more accurate.
const LIMIT_FROM: f64 = 1e6;
/// The search for a threshold steps up by its excess in the log tail, whose slope tends to −1,
/// and by this much more, so that it soon passes the root.
const OVERSHOOT: f64 = 5.0;
/// A threshold to six digits has a tail as accurate as the grid allows. The absolute part ends
/// the search for a threshold of 0.
const THRESHOLD_TOLERANCE: Tolerance = Tolerance { absolute: 2e-12, relative: 1e-6 };

/// The null distribution of the mixture statistic of one interval.
pub struct MixtureTail {
    count: u64,
    p0: f64,
    two_sided: bool,
    mean: f64,
    spread: f64,
    convolver: Convolver,
}

/// The tail of the sum near the threshold to which it was tilted.
struct LocalTail {
    step: f64,
    /// The tail from each grid point up, divided by `exp(log_scale)`.
    tails: Vec<f64>,
    log_scale: f64,
}

impl LocalTail {
    /// A grid point stands for the sums within half a step of it, so the tail from that point up
    /// belongs to a threshold half a step lower. Between those the tail is interpolated.
    fn log_tail(&self, threshold: f64) -> Result<f64> {
        let place = threshold / self.step + 0.5;
        let below = (place as usize).min(CELLS - 2);
        let rise = self.tails[below + 1] - self.tails[below];
        let tail = self.tails[below] + (place - below as f64) * rise;
        if tail > 0.0 && tail.is_finite() {
            return Ok((tail.ln() + self.log_scale).min(0.0));
        }
        Err(Error::Inaccurate(format!(
            "the tail of stat='syz' at {threshold:e} is lost in rounding; use method='monte-carlo'"
        )))
    }
}

impl MixtureTail {
    /// The distribution for `count` sequences. Unless `two_sided`, a negative score counts as 0.
    pub fn new(count: u64, p0: f64, two_sided: bool) -> Result<Self> {
        require!(count > 0, "the mixture statistic needs at least one sequence");
        require!(p0 > 0.0 && p0 <= 1.0, "p0={p0} must be above 0 and at most 1");
        let term = Term::up_to(MOMENTS_TOP, p0, two_sided);
        let untilted = term.tilted(0.0);
        let term_mean = untilted.expectation(|value| value);
        let term_variance = untilted.expectation(|value| (value - term_mean).powi(2));
        Ok(Self {
            count,
            p0,
            two_sided,
            mean: count as f64 * term_mean,
            spread: (count as f64 * term_variance).sqrt(),
            convolver: Convolver::new(CELLS),
        })
    }

    /// `ln P(S ≥ threshold)` for each threshold.
    pub fn log_tails(&self, thresholds: &[f64], context: &Context) -> Result<Vec<f64>> {
        require!(!thresholds.iter().any(|threshold| threshold.is_nan()), "a threshold is NaN");
        let mut log_tails = memory::zeroed(thresholds.len())?;
        let mut order = memory::collected((0..thresholds.len()).filter(|&i| thresholds[i] > 0.0))?;
        sort(&mut order, |&i, &j| thresholds[i].total_cmp(&thresholds[j]), context)?;

        let mut waiting = order.as_slice();
        while let Some(&first) = waiting.first() {
            let lowest = thresholds[first];
            if lowest > LIMIT_FROM * self.count as f64 {
                for (step, &index) in waiting.iter().enumerate() {
                    context.check_at(step)?;
                    log_tails[index] = self.limiting_log_tail(thresholds[index]);
                }
                break;
            }
            let highest = lowest + SHARED_RANGE + self.spread;
            let served = waiting.partition_point(|&index| thresholds[index] <= highest);
            let tail = self.near(lowest, context)?;
            for (step, &index) in waiting[..served].iter().enumerate() {
                context.check_at(step)?;
                log_tails[index] = tail.log_tail(thresholds[index])?;
            }
            waiting = &waiting[served..];
        }
        Ok(log_tails)
    }

    /// The threshold whose tail is `alpha`.
    pub fn threshold(&self, alpha: f64, context: &Context) -> Result<f64> {
        require!(alpha > 0.0 && alpha < 1.0, "alpha={alpha} must lie strictly between 0 and 1");
        let excess = |threshold: f64| Ok(self.log_tails(&[threshold], context)?[0] - alpha.ln());
        // A normal sum would have its root below this.
        let mut high = self.mean + self.spread * (-2.0 * alpha.ln()).sqrt();
        loop {
            let too_likely: f64 = excess(high)?;
            if too_likely <= 0.0 {
                return brent::root(excess, 0.0, high, THRESHOLD_TOLERANCE);
            }
            high += OVERSHOOT + too_likely;
        }
    }

    /// Far out every term is large, and so is `z²/2 + ln p0`. The sum is then a shifted gamma
    /// variable, whose tail is its density.
    fn limiting_log_tail(&self, threshold: f64) -> f64 {
        if threshold == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let count = self.count as f64;
        let shape = count / 2.0;
        let unshifted = threshold - count * self.p0.ln();
        let log_all_positive = if self.two_sided { 0.0 } else { count * 0.5_f64.ln() };
        log_all_positive + (shape - 1.0) * unshifted.ln() - unshifted - libm::lgamma(shape)
    }

    /// The tilt that moves the mean of the sum up to `centre`, or 0 if it is there already.
    fn tilt_to(&self, centre: f64, term: &Term, top: f64, context: &Context) -> Result<f64> {
        let excess = |tilt: f64| {
            context.check()?;
            Ok(self.count as f64 * term.tilted(tilt).expectation(|value| value) - centre)
        };
        if excess(0.0)? >= 0.0 {
            return Ok(0.0);
        }
        let tolerance = Tolerance { absolute: TILT_TOLERANCE / top, relative: 4.0 * f64::EPSILON };
        brent::root(excess, 0.0, MAX_TILT, tolerance)
    }

    fn near(&self, centre: f64, context: &Context) -> Result<LocalTail> {
        let top = centre.max(self.mean) + MARGIN_SPREADS * self.spread + MARGIN;
        // One grid point lies beyond the top, to take its share of a term that is at the top.
        let step = top / (CELLS - 2) as f64;
        let term = Term::up_to(top, self.p0, self.two_sided);
        let tilt = self.tilt_to(centre, &term, top, context)?;
        let tilted = term.tilted(tilt);

        // Undo the tilt of each mass, relative to that at the centre, and add up from the top.
        let mut tails = self.convolver.power(&tilted.on_grid(step), self.count, context)?;
        let mut above = 0.0;
        for (cell, entry) in tails.iter_mut().enumerate().rev() {
            let distance = (step * cell as f64 - centre).max(-STEPS_BELOW * step);
            above += *entry * (-tilt * distance).exp();
            *entry = above;
        }
        let log_scale = self.count as f64 * tilted.log_scale - tilt * centre;
        Ok(LocalTail { step, tails, log_scale })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn context() -> Context<'static> {
        Context::new(Some(1), None)
    }

    fn log_tail(count: u64, p0: f64, two_sided: bool, threshold: f64) -> f64 {
        let tail = MixtureTail::new(count, p0, two_sided).unwrap();
        tail.log_tails(&[threshold], &context()).unwrap()[0]
    }

    /// Half a chi-square on `2m` degrees of freedom exceeds `b` when a Poisson variable of mean
    /// `b` is below `m`.
    #[test]
    fn the_sum_is_half_a_chi_square_when_every_sequence_shifts() {
        for (half_count, threshold) in [(1, 0.7), (1, 200.0), (5, 30.0), (337, 340.0), (337, 600.0)]
        {
            let mut mass = f64::exp(-threshold);
            let mut poisson = 0.0;
            for events in 1..=half_count {
                poisson += mass;
                mass *= threshold / events as f64;
            }
            let found = log_tail(2 * half_count, 1.0, true, threshold);
            assert!((found - poisson.ln()).abs() < 2e-3, "{half_count}, {threshold}: {found}");
        }
    }

    #[test]
    fn a_single_term_has_the_tail_of_its_score() {
        for (p0, score) in [(0.1_f64, 2.0_f64), (0.01, 6.0), (0.5, 20.0)] {
            let threshold = (1.0 - p0 + p0 * (0.5 * score * score).exp()).ln();
            let both_tails = libm::erfc(score / 2.0_f64.sqrt());
            assert!((log_tail(1, p0, true, threshold) - both_tails.ln()).abs() < 2e-3);
            assert!((log_tail(1, p0, false, threshold) - (both_tails / 2.0).ln()).abs() < 2e-3);
        }
    }

    #[test]
    fn the_farthest_tails_are_finite() {
        // By Mills's ratio, one score has the tail p0·e^−b/√(πb), or half of that on one side.
        let threshold = 1e7;
        let both_tails = 0.1_f64.ln() - threshold - 0.5 * (std::f64::consts::PI * threshold).ln();
        assert!((log_tail(1, 0.1, true, threshold) - both_tails).abs() < 1e-6);
        assert!((log_tail(1, 0.1, false, threshold) - both_tails + 2.0_f64.ln()).abs() < 1e-6);
        for power in [6, 7, 8, 20, 199] {
            let threshold = 10.0_f64.powi(power);
            assert!((log_tail(30, 0.1, true, threshold) / threshold + 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn thresholds_in_any_order_have_the_tails_that_they_have_alone() {
        let thresholds = [90.0, f64::INFINITY, 12.0, -1.0, 15.0, 0.0];
        let tail = MixtureTail::new(40, 0.1, true).unwrap();
        let together = tail.log_tails(&thresholds, &context()).unwrap();
        assert_eq!([together[1], together[3], together[5]], [f64::NEG_INFINITY, 0.0, 0.0]);
        for index in [0, 2, 4] {
            assert!((together[index] - log_tail(40, 0.1, true, thresholds[index])).abs() < 1e-3);
        }
    }

    #[test]
    fn the_threshold_has_the_tail_that_was_asked_for() {
        let tail = MixtureTail::new(100, 0.05, false).unwrap();
        for alpha in [0.3, 1e-9] {
            let threshold = tail.threshold(alpha, &context()).unwrap();
            assert!((log_tail(100, 0.05, false, threshold) - alpha.ln()).abs() < 1e-4);
        }
    }

    #[test]
    fn a_long_call_can_be_interrupted() {
        let thresholds: Vec<f64> = (1..10_000).map(|index| 20.0 * f64::from(index)).collect();
        let tail = MixtureTail::new(100, 0.1, true).unwrap();
        let stopping = Context::new(Some(1), Some(&|| true));
        assert_eq!(tail.log_tails(&thresholds, &stopping), Err(Error::Interrupted));
    }

    #[test]
    fn bad_arguments_are_errors() {
        assert!(MixtureTail::new(0, 0.1, true).is_err());
        assert!(MixtureTail::new(5, 0.0, true).is_err());
        let tail = MixtureTail::new(5, 0.1, true).unwrap();
        assert!(tail.log_tails(&[f64::NAN], &context()).is_err());
        assert!(tail.threshold(0.0, &context()).is_err());
    }
}
