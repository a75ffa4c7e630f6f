//! The statistics. Each is the maximum over ranks `k0 ≤ k ≤ k1` of a term in `k` and `p_(k)`.
//!
//! A term never falls as `k` grows and never rises as `p` grows. Its inverse in `p` is the
//! boundary: the statistic is at least `b` exactly when some `p_(k)` is at or below it. That is
//! all that the rest of the crate knows of a statistic.

mod berk_jones;
mod definition;
mod equal_levels;
#[cfg(test)]
pub(crate) mod examples;
mod higher_criticism;
mod linear;
mod phi_divergence;
mod points;
mod quick_bounds;
mod score;

use std::sync::Arc;

pub use berk_jones::BerkJones;
pub use definition::{Curve, Statistic};
pub use equal_levels::EqualLocalLevels;
pub use higher_criticism::HigherCriticism;
pub use linear::{JagerWellner, Simes, Standardised};
pub use phi_divergence::PhiDivergence;
pub use score::Score;

use crate::{Error, Result};

/// The names that [`by_name`] knows.
pub const NAMES: [&str; 10] =
    ["hc", "mhc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes"];

/// The statistic of a name in [`NAMES`].
pub fn by_name(name: &str) -> Result<Arc<dyn Statistic>> {
    Ok(match name {
        "hc" => Arc::new(HigherCriticism::Plain),
        "mhc" => Arc::new(HigherCriticism::Modified),
        "bj" => Arc::new(BerkJones::Binomial),
        "mbj" => Arc::new(BerkJones::Poisson),
        "jw" => Arc::new(JagerWellner),
        "hc2008" => Arc::new(Standardised::Binomial),
        "hc_beta" => Arc::new(Standardised::Beta),
        "ell" => Arc::new(EqualLocalLevels),
        "ks" => Arc::new(Standardised::Smirnov),
        "simes" => Arc::new(Simes),
        _ => {
            let known = NAMES.map(|known| format!("'{known}'")).join(", ");
            return Err(Error::Invalid(format!(
                "stat='{name}' is unknown; choose from {known} or a PhiDivergence(s)"
            )));
        }
    })
}
