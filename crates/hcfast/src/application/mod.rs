//! The heavy loops of the methods that build on the statistics.

pub mod order_threshold;
pub mod pooled;
pub mod proportion;
pub mod scan;
