//! The shortest blocks, in closed form.
//!
//! A staircase moves by one count at a time, so a path that breaks a step and recovers must pass
//! exactly through a point `(τ_i, x_i)` just beyond some step. The masses `r_i` that first do so
//! solve a small triangular system, and their onward paths are subtracted from the free law. That
//! costs each count one rounding of its free mass, and a quarter of the time of going step by step.

use crate::crossing::window::Window;
use crate::simd::elementary::INVERSE_FACTORIALS;
use crate::simd::{Pack, vectorised};

/// The most steps in a leaf.
pub(super) const STEPS: usize = 16;
/// The most time in a leaf, which keeps every power of it that matters within the table below.
pub(super) const MAX_SPAN: f64 = 64.0;
/// The greatest jump that is followed.
pub(super) const MAX_JUMP: usize = 256;
type Steps = [f64; STEPS];

/// `1/e` at the index `MAX_JUMP + STEPS − e` for `e ≥ 1`, and then zeros.
const RECIPROCALS: [f64; MAX_JUMP + 2 * STEPS] = {
    let (mut table, mut e) = ([0.0; MAX_JUMP + 2 * STEPS], 1);
    while e <= MAX_JUMP + STEPS {
        table[MAX_JUMP + STEPS - e] = 1.0 / e as f64;
        e += 1;
    }
    table
};

/// `1/e, 1/(e − 1), …`, with 0 where that is not positive.
#[inline(always)]
fn reciprocals(e: usize) -> &'static [f64] {
    &RECIPROCALS[MAX_JUMP + STEPS - e..][..STEPS]
}

vectorised! {
    /// Each `r_i·exp(τ_i)`, for the points `(times[i], first + i)`, following jumps up to `reach`.
    pub(super) fn first_hits[simd](state: &'a Window, first: i64, times: &'a Steps, reach: usize) -> Steps {
        // Horner's rule for Σ_e state[x_i − e]·τ_i^e/e!.
        let starts = Pack::<S, STEPS>::new(simd, times);
        let longest = (first + STEPS as i64 - 1 - state.counts().start).min(reach as i64);
        let mut free = starts.all(0.0);
        for e in (0..=longest).rev() {
            let masses = Pack::new(simd, state.run_from::<STEPS>(first - e));
            free = free.mul_add(starts * reciprocals(e as usize + 1)[0], masses);
        }
        // moves[l][j] = (τ_{j+l} − τ_j)^l/l!.
        let mut later = [times[STEPS - 1]; 2 * STEPS];
        later[..STEPS].copy_from_slice(times);
        let mut moves = [[0.0; STEPS]; STEPS];
        for (lag, row) in moves.iter_mut().enumerate().skip(1) {
            let rises = Pack::new(simd, &later[lag..]) - starts;
            *row = (rises.power(lag) * INVERSE_FACTORIALS[lag]).lanes;
        }
        let mut hits = free.lanes;
        for j in 0..STEPS {
            for i in j + 1..STEPS {
                hits[i] -= hits[j] * moves[i - j][j];
            }
        }
        hits
    }
}

vectorised! {
    /// Takes from `result` the paths from each point, which have `rests[i]` of their time left.
    /// `masses[i]` is what would stay on the point's own count.
    pub(super) fn remove_onward[simd](result: &'a mut Window, first: i64, masses: &'a Steps, rests: &'a Steps) {
        /// 1 at the index `STEPS − e` for `e ≤ 0`.
        const WAITING: [f64; 2 * STEPS] = {
            let (mut table, mut i) = ([0.0; 2 * STEPS], STEPS);
            while i < 2 * STEPS {
                table[i] = 1.0;
                i += 1;
            }
            table
        };
        let (counts, rests) = (result.counts(), Pack::<S, STEPS>::new(simd, rests));
        let result = result.masses_mut();
        let mut terms = Pack::new(simd, masses);
        for e in 0..(counts.end - first).clamp(0, MAX_JUMP as i64) as usize {
            // A path waits, unchanged and uncounted, until the count reaches its point.
            let waiting = Pack::new(simd, &WAITING[STEPS.saturating_sub(e)..]);
            terms = terms * rests.mul_add(Pack::new(simd, reciprocals(e)), waiting);
            if let Some(mass) = result.get_mut((first + e as i64 - counts.start) as usize) {
                let early = Pack::new(simd, &WAITING[STEPS.saturating_sub(e + 1)..]);
                let started = if e < STEPS { early.if_zero(terms, early.all(0.0)) } else { terms };
                let rest = *mass - started.sum();
                *mass = if rest > 0.0 { rest } else { 0.0 };
            }
        }
    }
}
