//! The distribution of a statistic of uniform p-values.

pub mod approximation;
mod band;
mod batch;
mod common_factor;
mod distribution;
mod factor_integral;
mod method;
mod quantile;
pub mod sampling;

pub use band::{ConfidenceBand, confidence_band};
pub use batch::{family, tails};
pub use common_factor::CommonFactor;
pub use distribution::Null;
pub use method::Method;
