//! The core's choices as Python objects. The names that users write are Python's matter.

use hcfast::null::CommonFactor;
use hcfast::null::approximation::Approximation;
use pyo3::prelude::*;

use crate::errors::raised;

/// Declares a Python enum with the same variants as one of the core, and converts it to that.
macro_rules! mirrored_enum {
    ($name:ident for $core:ty { $($variant:ident),+ }) => {
        #[pyclass(frozen, from_py_object, module = "hcfast._core")]
        #[derive(Clone, Copy)]
        pub enum $name { $($variant),+ }

        impl From<$name> for $core {
            fn from(choice: $name) -> Self {
                match choice { $($name::$variant => Self::$variant),+ }
            }
        }
    };
}

mirrored_enum!(Scale for hcfast::search::Scale { P, Log, Log10, NegLog10, Z, AbsZ });
mirrored_enum!(NanPolicy for hcfast::search::NanPolicy { Raise, Omit, Propagate });
mirrored_enum!(Solver for hcfast::crossing::Solver {
    Auto, Multiscale, Collocation, Noe, Eiger, Steck
});

/// How a tail probability is computed.
#[pyclass(frozen, module = "hcfast._core")]
pub struct Method(pub hcfast::null::Method);

#[pymethods]
impl Method {
    #[staticmethod]
    fn exact(solver: Solver) -> Self {
        Self(hcfast::null::Method::Exact(solver.into()))
    }

    #[staticmethod]
    fn li_siegmund() -> Self {
        Self(hcfast::null::Method::Approximate(Approximation::LiSiegmund))
    }

    #[staticmethod]
    fn darling_erdos() -> Self {
        Self(hcfast::null::Method::Approximate(Approximation::DarlingErdos))
    }

    #[staticmethod]
    fn ornstein_uhlenbeck() -> Self {
        Self(hcfast::null::Method::Approximate(Approximation::OrnsteinUhlenbeck))
    }

    /// The same method for normal scores of which every pair has this correlation.
    fn with_common_factor(&self, correlation: f64, two_sided: bool) -> PyResult<Self> {
        let factor = CommonFactor::new(correlation, two_sided);
        self.0.with_factor(factor).map(Self).map_err(raised)
    }
}
