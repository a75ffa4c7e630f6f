//! Published approximations to the null tail. None is ever used in place of an exact value.

mod asymptotic;
pub(crate) mod li_siegmund;

use crate::error::require;
use crate::ranks::Ranks;
use crate::statistic::{Score, Statistic};
use crate::{Context, Prob, Result};

/// An approximate method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Approximation {
    /// The last-crossing sum with tangent-line escape probabilities.
    LiSiegmund,
    /// The Gumbel limit.
    DarlingErdos,
    /// The tail of the maximum of a stationary Gaussian process.
    OrnsteinUhlenbeck,
}

impl Approximation {
    /// How messages spell it.
    fn name(self) -> &'static str {
        match self {
            Self::LiSiegmund => "li-siegmund",
            Self::DarlingErdos => "darling-erdos",
            Self::OrnsteinUhlenbeck => "ornstein-uhlenbeck",
        }
    }

    /// Fails unless the theory covers this statistic. Returns its [`Statistic::normal_scale`].
    pub fn admit(self, statistic: &dyn Statistic, ranks: Ranks) -> Result<f64> {
        let name = self.name();
        let scale = statistic.normal_scale();
        require!(
            scale.is_some(),
            "method='{name}' covers statistics with standardised terms, not 'ell', 'ks' or \
             'simes'; use method='exact'"
        );
        require!(
            self != Self::DarlingErdos || ranks.n >= 3,
            "method='{name}' needs log log n > 0, which fails at n={}; use method='exact'",
            ranks.n
        );
        Ok(scale.unwrap_or(1.0))
    }

    /// The approximation to `P(T ≥ threshold)`.
    pub fn tail(
        self,
        statistic: &dyn Statistic,
        ranks: Ranks,
        threshold: Score,
        context: &Context,
    ) -> Result<Prob> {
        let standardised = self.admit(statistic, ranks)? * threshold.value;
        match self {
            Self::LiSiegmund => li_siegmund::tail(statistic, ranks, threshold, context),
            Self::DarlingErdos => Ok(asymptotic::darling_erdos(ranks.n, standardised)),
            Self::OrnsteinUhlenbeck => Ok(asymptotic::ornstein_uhlenbeck(ranks, standardised)),
        }
    }
}
