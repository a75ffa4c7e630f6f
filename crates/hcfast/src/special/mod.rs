//! Special functions, accurate at arguments up to 1e15.

pub mod beta;
pub(crate) mod inverse_deviance;
pub mod normal;
pub mod saddle;
