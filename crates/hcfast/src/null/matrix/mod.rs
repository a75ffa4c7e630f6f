//! Normal scores with any correlation matrix. Their statistics have no exact law, and are simulated.

mod correlated;
mod factorise;
mod root;

pub use correlated::CorrelatedTest;
pub use factorise::Repair;
pub use root::Root;
