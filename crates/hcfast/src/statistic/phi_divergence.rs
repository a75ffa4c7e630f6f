//! The family of Jager and Wellner (2007): the term is `±√(2n·K_s(x, p))`, positive if `p < x`.
//!
//! `K_s(x, p) = [1 − x^s·p^{1−s} − (1 − x)^s·(1 − p)^{1−s}] / (s(1 − s))`. Here it is written as
//! `x·h(v) + (1 − x)·h(w)`, with `v = ln(p/x)` and `w = ln((1 − p)/(1 − x))`, where
//! `h(v) = [(1 − s)·e^v + s − e^{(1−s)v}] / (s(1 − s)) ≥ 0`, so that nothing cancels.

use super::definition::{Curve, Statistic};
use super::points::{floor_point, signed_boundary};
use super::score::Score;
use crate::numeric::roots::positive_root;
use crate::probability::{Point, Prob, Rank};
use crate::special::saddle::exp_excess;

/// For `s > 1`, once `(s − 1)·ln(x/p)` exceeds this the power of `p` is all that is left.
const POWER_LAW_FROM: f64 = 500.0;
/// Newton's step squares the relative error.
const LAST_STEP: f64 = 1e-10;

/// The signed phi-divergence of order `s`. Order 2 is higher criticism, and 1 is Berk–Jones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PhiDivergence {
    s: f64,
}

/// `f(c·v)/c` for an `f` that vanishes at 0, with its limit where `c` is 0.
fn scaled(f: impl Fn(f64) -> f64, c: f64, v: f64, limit: f64) -> f64 {
    if c == 0.0 { limit } else { f(c * v) / c }
}

impl PhiDivergence {
    /// The member of order `s`. With `|s| ≤ 10`, `((1 − p)/(1 − x))^{1−s}` cannot overflow at any n.
    pub fn new(s: f64) -> Self {
        Self { s }
    }

    /// `h′(v) = e^v·(1 − e^{−sv})/s`, in the form that does not multiply 0 by ∞.
    fn slope(self, v: f64) -> f64 {
        let s = self.s;
        if s * v < 0.0 {
            ((1.0 - s) * v).exp() * (s * v).exp_m1() / s
        } else {
            v.exp() * scaled(f64::exp_m1, -s, v, v)
        }
    }

    fn h(self, v: f64) -> f64 {
        let (s, rest) = (self.s, 1.0 - self.s);
        if v == f64::NEG_INFINITY {
            if s < 1.0 { rest.recip() } else { f64::INFINITY }
        } else if v.abs() > 1.0 && s < 0.5 {
            (self.slope(v) - v.exp_m1()) / rest
        } else if v.abs() > 1.0 {
            (v.exp_m1() - scaled(f64::exp_m1, rest, v, v)) / s
        } else if s < 0.5 {
            v.exp() * (exp_excess(-v) - scaled(exp_excess, s, -v, 0.0)) / rest
        } else {
            (exp_excess(v) - scaled(exp_excess, rest, v, 0.0)) / s
        }
    }

    /// `n·K_s`, and its derivative in the shrink `ln(x/p)`, for a positive gap.
    fn divergence(self, rank: Rank, shrink: f64, gap: f64) -> (f64, f64) {
        let (k, above) = (rank.k, rank.above);
        let mean = k * (-shrink).exp();
        let (upper, upper_slope) = if above > 0.0 {
            let w = (gap / above).ln_1p();
            (above * self.h(w), scaled(f64::exp_m1, -self.s, w, w))
        } else if self.s > 0.0 {
            (gap / self.s, self.s.recip())
        } else {
            (f64::INFINITY, 0.0)
        };
        (k * self.h(-shrink) + upper, mean * upper_slope - k * self.slope(-shrink))
    }

    /// `ln T² − (s − 1)·shrink` where the power law holds.
    fn ln_power_law(self, rank: Rank) -> f64 {
        (2.0 * rank.k / (self.s * (self.s - 1.0))).ln()
    }

    fn positive_term(self, rank: Rank, point: Point) -> Score {
        let shrink = point.shrink(rank);
        let exponent = (self.s - 1.0) * shrink;
        if exponent > POWER_LAW_FROM {
            return Score::from_ln(0.5 * (self.ln_power_law(rank) + exponent));
        }
        Score::new((2.0 * self.divergence(rank, shrink, point.gap).0).sqrt())
    }

    fn positive_branch(self, rank: Rank, threshold: Score) -> Point {
        let s = self.s;
        let b = threshold.value;
        if b == 0.0 || (rank.above == 0.0 && s <= 0.0) {
            return Point::from_shrink(rank, 0.0);
        }
        let target = 0.5 * b * b;
        let mut start = b * (rank.above / (rank.k * rank.n)).sqrt() + target / rank.k;
        if s > 1.0 {
            let exponent = 2.0 * threshold.ln() - self.ln_power_law(rank);
            if exponent > POWER_LAW_FROM {
                return Point::from_shrink(rank, exponent / (s - 1.0));
            }
            start = start.min((exponent.max(0.0) + 1.0) / (s - 1.0));
        } else if target >= self.divergence(rank, f64::INFINITY, rank.k).0 {
            return floor_point(rank);
        }
        if target < f64::MIN_POSITIVE.sqrt() {
            let shrink = if rank.above == 0.0 { s * start } else { start };
            return Point::from_shrink(rank, shrink);
        }
        let shrink = positive_root(start, LAST_STEP, |u| {
            let (value, slope) = self.divergence(rank, u, -rank.k * (-u).exp_m1());
            (value / target).ln() * value / slope
        });
        Point::from_shrink(rank, shrink)
    }
}

impl Statistic for PhiDivergence {
    fn term(&self, rank: Rank, p: Prob) -> Score {
        let point = Point::new(rank, p);
        if point.gap > 0.0 {
            self.positive_term(rank, point)
        } else if point.gap < 0.0 {
            Score::new(-self.positive_term(rank.mirrored(), point.mirrored()).value)
        } else {
            Score::new(0.0)
        }
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        let branch = |rank, threshold| self.positive_branch(rank, threshold);
        Box::new(move |rank| signed_boundary(rank, threshold, branch))
    }
}
