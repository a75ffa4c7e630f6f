//! Higher criticism and Berk–Jones, generalised to correlated normal scores.
//!
//! Both allow for the true variance of the number of scores beyond a threshold. They are the
//! statistics of the R package GBJ, but for three extensions: scores are not capped at 8.2, the
//! tests may be one-sided, and negative correlations never leave a term undefined. Without
//! correlation they are higher criticism and half the square of Berk–Jones.
//!
//! References: I. Barnett, R. Mukherjee and X. Lin (2017), The generalized higher criticism for
//! testing SNP-set effects in genetic association studies; R. Sun and X. Lin (2020), Genetic variant
//! set-based tests using the generalized Berk–Jones statistic.

mod berk_jones;
mod correlation_moments;
mod higher_criticism;
mod inverse;

pub use berk_jones::GeneralisedBerkJones;
pub use correlation_moments::{CorrelationMoments, POWERS};
pub use higher_criticism::GeneralisedCriticism;
