//! The points of a symmetric band that a path passes through exactly when it leaves the band.
//!
//! They are the count `k` at the level `t_k`, and their mirror images: the count `n − k` at `1 − t_k`.
//! A path that is above `k1` at `t_k1` may never come down to a count that is searched, so the
//! higher counts at that one level are touches too.

use std::ops::Range;

use crate::crossing::boundary::{Boundary, Probe};
use crate::crossing::narrowing::negligible_depth;
use crate::numeric::bisect::first_where;
use crate::probability::{Point, Rank};
use crate::ranks::Ranks;
use crate::special::saddle::ln_binomial;

/// Touches at consecutive counts, along which the level is smooth.
#[derive(Clone)]
pub(super) struct Touches<'a> {
    boundary: &'a Boundary<'a>,
    pub(super) counts: Range<u64>,
    is_mirrored: bool,
    /// The point of the last rank, if these are the touches at its level.
    last: Option<Point>,
}

impl<'a> Touches<'a> {
    /// All whose weights matter: the lower ones, and then the upper. `narrowed` are the boundary's
    /// own ranks that matter, and its largest weight is about `exp(ln_peak)`.
    pub(super) fn of(boundary: &'a Boundary<'a>, narrowed: Ranks, ln_peak: f64) -> Vec<Self> {
        let Ranks { n, k0, k1 } = boundary.ranks;
        let (mut low, mut high) = (narrowed.k0, narrowed.k1);
        if low <= n / 2 && n / 2 <= high {
            // Sides that overlap are given the same counts, so that they share all their panels.
            (low, high) = (low.min(n - high).max(k0), high.max(n - low).min(k1));
        }
        let counts = low..(high + 1).min(k1);
        let mut lower = vec![Self { boundary, counts, is_mirrored: false, last: None }];
        if high == k1 {
            let last = Some((boundary.curve)(boundary.ranks.rank(k1)));
            let mut level = Self { boundary, counts: k1..n + 1, is_mirrored: false, last };
            let ln_least = ln_peak - negligible_depth(boundary.ranks);
            level.counts.end = first_where(k1 + 1..n + 1, |count| {
                let (_, probe) = level.probe(count, 0.0);
                probe.point.gap > 0.0 && probe.ln_weight < ln_least
            });
            lower.push(level);
        }
        lower.retain(|touches| !touches.counts.is_empty());
        let upper: Vec<Self> = lower.iter().map(Self::mirrored).collect();
        lower.into_iter().chain(upper).collect()
    }

    fn mirrored(&self) -> Self {
        let n = self.boundary.ranks.n;
        let counts = n + 1 - self.counts.end..n + 1 - self.counts.start;
        Self { counts, is_mirrored: true, ..*self }
    }

    /// Whether they are all at one level, so that no path goes from one to another.
    pub(super) fn are_simultaneous(&self) -> bool {
        self.last.is_some()
    }

    /// The touch at a real offset from a count.
    pub(super) fn probe(&self, count: u64, offset: f64) -> (Rank, Probe) {
        if !self.is_mirrored {
            return self.probe_lower(count, offset);
        }
        let (rank, mut probe) = self.probe_lower(self.boundary.ranks.n - count, -offset);
        probe.point = probe.point.mirrored();
        (rank.mirrored(), probe)
    }

    fn probe_lower(&self, count: u64, offset: f64) -> (Rank, Probe) {
        let rank = self.boundary.ranks.rank(count).shifted(offset);
        let Some(last) = self.last else {
            return (rank, self.boundary.probe_between(rank));
        };
        // The real rank has too few digits after its point to give this excess.
        let excess = (count - self.boundary.ranks.k1) as f64 + offset;
        let point = Point { gap: last.gap + excess, ..last };
        (rank, Probe { point, ln_weight: ln_binomial(rank, point), certain: false })
    }
}
