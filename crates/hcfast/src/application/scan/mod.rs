//! A scan of aligned sequences for short intervals in which a few of them shift.
//!
//! Each interval gives one normal score for each sequence, and a statistic combines them.
//!
//! J. Li and D. Siegmund (2015), Higher criticism: p-values and criticism, *Annals of Statistics*
//! 43, 1323–1350, section 4.2.

mod intervals;
mod mixture_tail;
mod scorer;
mod sequences;

pub use intervals::{Interval, Scan};
pub use mixture_tail::MixtureTail;
pub use scorer::Combination;
pub use sequences::{Moments, Sequences};

/// The scores of an interval are padded with zeros, which count for nothing, to a multiple of this
/// many: a whole number of vectors in any instruction set.
const LANES: usize = 16;
