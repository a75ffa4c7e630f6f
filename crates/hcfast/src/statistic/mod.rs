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
mod generalised;
mod higher_criticism;
mod linear;
mod phi_divergence;
mod points;
mod quick_bounds;
mod score;
mod two_sided;

pub use berk_jones::BerkJones;
pub use definition::{Curve, Statistic};
pub use equal_levels::EqualLocalLevels;
pub use generalised::{CorrelationMoments, GeneralisedBerkJones, GeneralisedCriticism, POWERS};
pub use higher_criticism::HigherCriticism;
pub use linear::{JagerWellner, Simes, Standardised};
pub use phi_divergence::PhiDivergence;
pub use score::Score;
pub use two_sided::TwoSided;
