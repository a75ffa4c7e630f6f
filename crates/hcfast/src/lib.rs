//! Exact higher-criticism and Berk–Jones tests.
//!
//! Data flow one way: p-values ([`search`]) → [`statistic`] → boundary → [`crossing`]
//! probability → [`null`] distribution. A solver sees a boundary, and never a statistic's name.

#![warn(missing_docs)]

pub mod application;
mod context;
pub mod crossing;
mod error;
pub mod null;
mod numeric;
mod probability;
mod ranks;
pub mod search;
mod simd;
pub mod special;
pub mod statistic;

pub use context::Context;
pub use error::{Error, Result};
pub use probability::{Point, Prob, Rank};
pub use ranks::Ranks;
pub use simd::instruction_set;
