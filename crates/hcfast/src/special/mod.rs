//! Special functions and numerical tools, accurate at arguments up to 1e15.

pub mod beta;
pub(crate) mod chebyshev;
pub(crate) mod invert;
pub(crate) mod log_sum;
pub mod normal;
pub(crate) mod quadrature;
pub mod saddle;
