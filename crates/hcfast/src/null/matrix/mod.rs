//! Normal scores with any correlation matrix. Their statistics have no exact law, and are
//! simulated: by plain draws, and in the tail by [`Splitting`].

mod approach;
mod chain;
mod correlated;
mod effort;
#[cfg(test)]
mod examples;
mod factorise;
mod moments;
mod particles;
mod region;
mod root;
mod splitting;
mod tally;

pub use correlated::CorrelatedTest;
pub use effort::Effort;
pub use factorise::{Changes, Repair};
pub use moments::{StandardisedData, moments_of_matrix};
pub use root::Root;
pub use splitting::{Level, Splitting};
