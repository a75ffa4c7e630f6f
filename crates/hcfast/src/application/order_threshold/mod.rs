//! Tests that sum the largest values.
//!
//! M. H. Kim and M. G. Akritas (2010), Order thresholding, *Annals of Statistics* 38, 2314–2350.

mod saddlepoint;
mod sums;
mod tails;

pub use sums::top_sums;
pub use tails::{ln_hard_tail, ln_order_tail};
