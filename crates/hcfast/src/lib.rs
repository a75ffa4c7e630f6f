//! Exact higher-criticism and Berk–Jones tests.
//!
//! Data flow one way: p-values ([`search`]) → [`statistic`] → boundary → [`crossing`]
//! probability → [`null`] distribution. A solver sees a boundary, and never a statistic's name.
//!
//! Callers check that each argument is within its documented domain. This crate reports what only
//! it can know: bad values in the data, ranks that do not fit n, and what a method cannot serve.
//!
//! A module imports only from the layers before its own:
//!
//! 0. `error`, `context`, `memory`, `probability`, `ranks`, `simd`
//! 1. `numeric`: series, quadrature, roots and log sums
//! 2. [`special`]: the beta, normal, binomial and Poisson laws
//! 3. [`crossing`] and [`statistic`], neither of which imports the other
//! 4. [`search`]
//! 5. [`null`]
//! 6. [`application`]

#![warn(missing_docs)]

pub mod application;
mod context;
pub mod crossing;
mod error;
pub mod memory;
pub mod null;
mod numeric;
mod probability;
mod ranks;
pub mod search;
mod simd;
pub mod special;
pub mod statistic;
#[cfg(test)]
mod testing;

pub use context::Context;
pub use error::{Error, Result};
pub use probability::{Point, Prob, Rank};
pub use ranks::{Ranks, Sides};
pub use simd::instruction_set;
