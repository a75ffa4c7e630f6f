//! Numerical tools that know nothing of statistics.

pub(crate) mod bisect;
pub(crate) mod brent;
pub(crate) mod chebyshev;
pub(crate) mod linear;
pub(crate) mod log_sum;
pub(crate) mod ordinal;
pub(crate) mod quadrature;
pub(crate) mod roots;
pub(crate) mod secant;
