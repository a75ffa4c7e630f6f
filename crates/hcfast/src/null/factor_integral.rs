//! The integral over a standard normal factor of a probability that may be tiny, or nearly a step.
//!
//! The range is cut into pieces, each integrated through a Chebyshev series (Fejér's first rule).
//! The piece with the largest estimated error is halved until all are accurate. Everything is held
//! as a logarithm.

use std::sync::LazyLock;

use crate::numeric::chebyshev::{Chebyshev, evaluate, tail};
use crate::numeric::log_sum::LogSum;
use crate::special::normal;
use crate::{Error, Result};

/// Terms of the series on one piece, which resolve a normal density over two units to rounding.
pub(super) const TERMS: usize = 20;
static BASIS: LazyLock<Chebyshev<TERMS>> = LazyLock::new(Chebyshev::new);
/// The estimated error allowed in one piece of the integral, relative to the whole.
const TOLERANCE: f64 = 1e-10;
/// What rounding adds to that for each unit of the log tail.
const ROUNDING: f64 = 1e-13;
/// The integral stops where the density of the factor is this far below its largest value, in logs.
const DEPTH: f64 = 32.0;
/// The first pieces are this long, or this share of their distance from 0 if that is longer, so
/// that a peak far out is reached in few steps.
const LEAST_LENGTH: f64 = 2.0;
const LENGTH_GROWTH: f64 = 0.3;
/// At n = 1e12 the integrand is nearly a step, which takes about sixty pieces.
const MAX_PIECES: usize = 1000;

/// A range of the factor, with the log integrand at its ends.
struct Piece {
    ends: [(f64, f64); 2],
    ln_integral: f64,
    ln_error: f64,
}

/// The log integral, from 0 or from −∞, of a function that is at most twice the normal density.
/// `ln_values` gives its logarithm at some points.
pub(super) fn integrate(
    both_ways: bool,
    ln_values: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<f64> {
    let at = |w: f64| ln_values(&[w]).map(|values| (w, values[0]));
    let mut edges = vec![at(0.0)?];
    for direction in [1.0, -1.0].into_iter().take(1 + usize::from(both_ways)) {
        let mut reach = 0.0_f64;
        while normal::ln_density(reach)
            > edges.iter().fold(f64::MIN, |peak, edge| edge.1.max(peak)) - DEPTH
        {
            reach += (LENGTH_GROWTH * reach).max(LEAST_LENGTH);
            edges.push(at(direction * reach)?);
        }
    }
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));

    // The ends take part in the error, because a step may hide between them and the outer nodes.
    let fit = |ends: [(f64, f64); 2]| {
        let (middle, half) = (ends[0].0.midpoint(ends[1].0), 0.5 * (ends[1].0 - ends[0].0));
        let values = ln_values(&BASIS.points.map(|x| middle + half * x))?;
        let top =
            values.iter().fold(ends[0].1.max(ends[1].1).max(f64::MIN), |top, value| value.max(top));
        let series = BASIS.fit(&std::array::from_fn(|i| (values[i] - top).exp()));
        let mean: f64 = (0..TERMS).step_by(2).map(|j| series[j] / (1.0 - (j * j) as f64)).sum();
        let misses = evaluate(&series, &[-1.0, 1.0])
            .into_iter()
            .zip(ends)
            .map(|(fitted, end)| (fitted - (end.1 - top).exp()).abs());
        let error = tail(&series) + misses.sum::<f64>() / TERMS as f64;
        Ok(Piece {
            ends,
            ln_integral: top + (2.0 * half * mean.max(0.0)).ln(),
            ln_error: top + (half * error).ln(),
        })
    };
    let mut pieces =
        edges.windows(2).map(|pair| fit([pair[0], pair[1]])).collect::<Result<Vec<_>>>()?;
    while pieces.len() < MAX_PIECES {
        let mut total = LogSum::EMPTY;
        pieces.iter().for_each(|piece| total.add(piece.ln_integral, 1.0));
        let allowed =
            total.ln().max(f64::MIN) + (TOLERANCE - ROUNDING * total.ln().max(f64::MIN)).ln();
        pieces.sort_by(|a, b| a.ln_error.total_cmp(&b.ln_error));
        let Some(Piece { ends: [low, high], .. }) = pieces.pop_if(|worst| worst.ln_error > allowed)
        else {
            return Ok(total.ln());
        };
        let middle = at(low.0.midpoint(high.0))?;
        pieces.extend([fit([low, middle])?, fit([middle, high])?]);
    }
    Err(Error::Inaccurate(
        "the integral over the shared factor did not converge; use method='monte-carlo'".into(),
    ))
}
