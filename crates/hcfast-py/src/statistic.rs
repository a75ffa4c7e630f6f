//! The statistics as Python objects.

use std::sync::Arc;

use hcfast::application::proportion::ProportionBound;
use hcfast::statistic::{
    BerkJones, CorrelationMoments, EqualLocalLevels, GeneralisedBerkJones, GeneralisedCriticism,
    HigherCriticism, JagerWellner, POWERS, PhiDivergence, Simes, Standardised, TwoSided,
};
use hcfast::{Prob, Rank};
use pyo3::prelude::*;

use crate::call::{Input, Output, tabulated};

#[pyclass(frozen, module = "hcfast._core")]
pub struct Statistic(pub Arc<dyn hcfast::statistic::Statistic>);

#[pymethods]
impl Statistic {
    #[staticmethod]
    fn higher_criticism(modified: bool) -> Self {
        Self(Arc::new(if modified { HigherCriticism::Modified } else { HigherCriticism::Plain }))
    }

    #[staticmethod]
    fn berk_jones(modified: bool) -> Self {
        Self(Arc::new(if modified { BerkJones::Poisson } else { BerkJones::Binomial }))
    }

    #[staticmethod]
    fn jager_wellner() -> Self {
        Self(Arc::new(JagerWellner))
    }

    #[staticmethod]
    fn binomial_criticism() -> Self {
        Self(Arc::new(Standardised::Binomial))
    }

    #[staticmethod]
    fn beta_criticism() -> Self {
        Self(Arc::new(Standardised::Beta))
    }

    #[staticmethod]
    fn equal_local_levels() -> Self {
        Self(Arc::new(EqualLocalLevels))
    }

    #[staticmethod]
    fn smirnov() -> Self {
        Self(Arc::new(Standardised::Smirnov))
    }

    #[staticmethod]
    fn simes() -> Self {
        Self(Arc::new(Simes))
    }

    #[staticmethod]
    fn phi_divergence(s: f64) -> Self {
        Self(Arc::new(PhiDivergence::new(s)))
    }

    /// `moments` are the means of the first powers of the correlations of all pairs of scores.
    #[staticmethod]
    fn generalised_criticism(moments: [f64; POWERS], two_sided: bool) -> Self {
        Self(Arc::new(GeneralisedCriticism(CorrelationMoments { moments, two_sided })))
    }

    #[staticmethod]
    fn generalised_berk_jones(moments: [f64; POWERS], two_sided: bool) -> Self {
        Self(Arc::new(GeneralisedBerkJones(CorrelationMoments { moments, two_sided })))
    }

    /// The bound on the share of false nulls, from a critical value of modified Berk–Jones.
    #[staticmethod]
    fn berk_jones_proportion(critical: f64) -> Self {
        Self(Arc::new(ProportionBound::BerkJones { critical }))
    }

    /// The same from a critical value of higher criticism.
    #[staticmethod]
    fn criticism_proportion(critical: f64, modified: bool) -> Self {
        Self(Arc::new(ProportionBound::HigherCriticism { critical, modified }))
    }

    /// The larger of this statistic, and of the same of `1 − p`.
    fn two_sided(&self) -> Self {
        Self(Arc::new(TwoSided(self.0.clone())))
    }

    /// The terms of some ranks among `n`, from the logarithms of their p-values.
    fn terms<'py>(&self, n: u64, k: Input<'py, i64>, log_p: Input) -> PyResult<Output<'py>> {
        let ranks = k.as_slice()?;
        let log_p = log_p.as_slice()?;
        tabulated(k.py(), ranks.len().min(log_p.len()), |i| {
            self.0.term(Rank::new(ranks[i] as f64, n as f64), Prob::from_ln(log_p[i])).value
        })
    }
}
