//! The extension `hcfast._core`. It borrows arrays, releases the GIL, polls for interrupts, shares
//! the entries of an array among threads, and maps errors. The mathematics is in the crate `hcfast`.

mod application;
mod call;
mod correlated;
mod crossing;
mod errors;
mod matrix;
mod null;
mod omnibus;
mod options;
mod recipe;
mod samples;
mod search;
mod statistic;
mod table;

use pyo3::prelude::*;

/// The instruction set of the vector code in use.
#[pyfunction]
fn instruction_set() -> &'static str {
    hcfast::instruction_set()
}

// No free-threaded Python has run the tests, so such a build is asked to turn its lock on.
#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::application::{
        MixtureTail, Scan, log_hard_tail, log_order_tail, pooled_maximum, robust_moments, top_sums,
    };
    #[pymodule_export]
    use super::correlated::{MatrixCurves, MatrixLaw};
    #[pymodule_export]
    use super::crossing::{
        band_crossing, band_noncrossing, confidence_band, log_binomial_tail, steck_digits,
    };
    #[pymodule_export]
    use super::errors::{BadSet, BadValue};
    #[pymodule_export]
    use super::instruction_set;
    #[pymodule_export]
    use super::matrix::{
        correlated_scores, correlations_of_data, matrix_root, moments_of_data, moments_of_matrix,
        order_quantile,
    };
    #[pymodule_export]
    use super::null::Null;
    #[pymodule_export]
    use super::omnibus::Omnibus;
    #[pymodule_export]
    use super::options::{Method, NanPolicy, Scale, Solver};
    #[pymodule_export]
    use super::recipe::{Recipe, families};
    #[pymodule_export]
    use super::samples::{OneSample, SupportsLaw, TwoSample, log_pvalues_of_outcomes};
    #[pymodule_export]
    use super::search::{copy_with_head, factorise, gather, maximum_of_sorted};
    #[pymodule_export]
    use super::statistic::Statistic;
    #[pymodule_export]
    use super::table::{
        ParsedLabels, ParsedNumbers, ParsedRows, RowError, RowLayout, RowRangeError, RowTextError,
        is_comment, is_missing, is_number, number_in, parse_rows, places_of_lines,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The bindings to NumPy load themselves when an array is first used, and panic if an interrupt
    /// is waiting then, as one may be after a long check of arguments. So they are loaded here.
    #[pymodule_init]
    fn load_numpy(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        use numpy::{IntoPyArray, PyArrayMethods};

        module.py().import("numpy")?;
        vec![0.0_f64].into_pyarray(module.py()).try_readonly()?;
        Ok(())
    }
}
