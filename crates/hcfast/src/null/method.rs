//! The ways to a null tail probability.

use super::approximation::Approximation;
use super::common_factor::CommonFactor;
use crate::crossing::Solver;
use crate::{Error, Result};

/// How a tail probability is computed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// Exactly.
    Exact(Solver),
    /// Exactly, for normal scores with a common correlation.
    Correlated(Solver, CommonFactor),
    /// By a published approximation.
    Approximate(Approximation),
}

impl Method {
    /// The same method for correlated scores.
    pub fn with_factor(self, factor: CommonFactor) -> Result<Self> {
        match self {
            Self::Exact(
                solver @ (Solver::Auto | Solver::Multiscale | Solver::Collocation | Solver::Eiger),
            ) => Ok(Self::Correlated(solver, factor)),
            _ => Err(Error::Invalid(
                "this method does not cover a correlation; use method='exact' or 'monte-carlo'"
                    .into(),
            )),
        }
    }
}
