//! The multiscale solver: any boundary, in O(n log n) positive terms.
//!
//! The sample becomes a Poisson process, and the law of its count is carried from one constraint
//! to the next. Over a block of constraints, only counts near a boundary can meet it. All others
//! cross the block in one convolution, and the near ones recurse into shorter blocks.

mod halves;
mod inside;
mod leaf;
mod one_sided;
mod propagate;
mod taut_string;
mod two_sided;

pub(super) use inside::noncrossing;
pub(super) use one_sided::crossing;
pub(super) use two_sided::band_crossing;
