//! Statistics of normal scores with any correlation matrix.

use std::sync::Arc;

use hcfast::memory;
use hcfast::null::matrix::{CorrelatedTest, Root};
use numpy::{
    IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray2, PyReadwriteArray1,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::call::released;
use crate::errors::raised;
use crate::statistic::Statistic;

#[derive(IntoPyObject)]
pub struct Repair {
    least_eigenvalue: f64,
    row: usize,
    column: usize,
    change: f64,
}

#[derive(IntoPyObject)]
pub struct Factorisation<'py> {
    /// It has a column for each test, and `rootᵀ·root` is the matrix or its repair.
    root: Bound<'py, PyArray2<f32>>,
    repair: Option<Repair>,
}

#[pyfunction]
pub fn matrix_root(matrix: PyReadonlyArray2<f64>) -> PyResult<Factorisation> {
    let (py, n, entries) = (matrix.py(), matrix.shape()[0], matrix.as_slice()?);
    let (root, repair) = released(py, Some(1), |context| Root::of_matrix(entries, n, context))?;
    let entries = root.into_entries();
    let shape = [entries.len() / n, n];
    Ok(Factorisation {
        root: entries.into_pyarray(py).reshape(shape)?,
        repair: repair.map(
            |hcfast::null::matrix::Repair { least_eigenvalue, row, column, change }| Repair {
                least_eigenvalue,
                row,
                column,
                change,
            },
        ),
    })
}

#[pyclass(frozen, module = "hcfast._core")]
pub struct MatrixLaw {
    test: CorrelatedTest,
    workers: Option<usize>,
}

#[pymethods]
impl MatrixLaw {
    #[new]
    fn new(
        statistic: &Statistic,
        k0: u64,
        k1: Option<u64>,
        root: PyReadonlyArray2<f32>,
        two_sided: bool,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let mut entries = memory::with_capacity(root.len()).map_err(raised)?;
        entries.extend_from_slice(root.as_slice()?);
        let root = Arc::new(Root::new(entries, root.shape()[1]));
        let test = CorrelatedTest::new(root, statistic.0.clone(), k0, k1, two_sided);
        Ok(Self { test: test.map_err(raised)?, workers })
    }

    /// Fills `draws` with the replicates from index `first`.
    fn draw(
        &self,
        py: Python,
        seed: [u64; 2],
        first: u64,
        mut draws: PyReadwriteArray1<f64>,
    ) -> PyResult<()> {
        let draws = draws.as_slice_mut()?;
        released(py, self.workers, |context| self.test.draw(seed, first, draws, context))
    }
}
