//! From p-values to a statistic, without sorting them.

mod branch_and_bound;
mod census;
mod groups;
mod lazy_sort;
mod octaves;
mod recipe;
mod scale;
mod sets;
mod sieve;
mod sorted;
mod survey;

pub use branch_and_bound::Maximum;
pub use groups::{factorise, gather};
pub use recipe::{NanPolicy, Observed, Recipe};
pub use scale::Scale;
pub use sets::Sets;
pub use sorted::maximum_of_sorted;
pub use survey::copy_with_head;
