//! Correlations for the unit tests.

use std::sync::Arc;

use super::root::Root;

/// The root of `n` scores of which every pair has the same correlation.
pub(super) fn equicorrelated(n: usize, correlation: f32) -> Arc<Root> {
    let mut entries = vec![correlation.sqrt(); n];
    for column in 0..n {
        entries
            .extend((0..n).map(|row| if row == column { (1.0 - correlation).sqrt() } else { 0.0 }));
    }
    Arc::new(Root::new(entries, n))
}
