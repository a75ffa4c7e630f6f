//! Thresholded higher criticism with each component's null pooled from its neighbours
//! (Delaigle and Hall).
//!
//! `S_j(u)` is the share of the residuals within `window` components of `j` that exceed `u`. The
//! statistic is the largest `(#{V_j > u} − Σ S_j)/√(Σ S_j(1 − S_j))`. One downward sweep of `u`
//! keeps both sums up to date.

use crate::error::require;
use crate::{Context, Result};

/// Which values of `u` take part.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The least.
    pub lower: f64,
    /// The greatest.
    pub upper: f64,
    /// The least variance of the count.
    pub variance: f64,
}

/// The largest term, the least `u` that attains it, and the count above that; `None` if no `u` takes
/// part. `residuals` has one row for each reference vector.
pub fn pooled_maximum(
    deviations: &[f64],
    residuals: &[f64],
    window: usize,
    limits: Limits,
    context: &Context,
) -> Result<Option<(f64, f64, u64)>> {
    /// Marks a deviation among the residuals, which are marked by their component.
    const OBSERVED: usize = usize::MAX;
    let width = deviations.len();
    require!(
        width > 0 && residuals.len().is_multiple_of(width),
        "the residuals do not match the data"
    );
    let rows = (residuals.len() / width) as f64;
    let near = |j: usize| j.saturating_sub(window)..width.min(j.saturating_add(window) + 1);
    let steps: Vec<f64> = (0..width).map(|j| (rows * near(j).len() as f64).recip()).collect();

    let observed = deviations.iter().map(|&value| (value, OBSERVED));
    let pooled = residuals.iter().copied().zip((0..width).cycle());
    let mut events: Vec<_> =
        observed.chain(pooled).filter(|event| event.0 > limits.lower).collect();
    events.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

    let (mut shares, mut mean, mut variance, mut count) = (vec![0.0; width], 0.0, 0.0, 0);
    let mut best: Option<(f64, f64, u64)> = None;
    let mut previous = f64::INFINITY;
    for (index, &(value, component)) in events.iter().chain([&(limits.lower, OBSERVED)]).enumerate()
    {
        if index % 1024 == 0 {
            context.check()?;
        }
        // The sums now hold for every u from this value up to the previous one.
        if value < previous && value <= limits.upper && variance >= limits.variance {
            let term = (count as f64 - mean) / f64::sqrt(variance);
            if best.is_none_or(|best| term >= best.0) {
                best = Some((term, value, count));
            }
        }
        previous = value;
        if component == OBSERVED {
            count += 1;
            continue;
        }
        let (mut more, mut wider) = (0.0, 0.0);
        for (share, step) in shares[near(component)].iter_mut().zip(&steps[near(component)]) {
            wider += step * (1.0 - 2.0 * *share - step);
            more += step;
            *share += step;
        }
        (mean, variance) = (mean + more, variance + wider);
    }
    Ok(best)
}
