//! The root of a correlation matrix, its moments, and the scores that it gives.

use hcfast::memory;
use hcfast::null::matrix::{Root, StandardisedData};
use hcfast::special::beta::OrderQuantile;
use hcfast::statistic::POWERS;
use hcfast::{Prob, Rank};
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::call::released;
use crate::errors::raised;

#[derive(IntoPyObject)]
pub struct Repair {
    least_eigenvalue: f64,
    row: usize,
    column: usize,
    change: f64,
    typical_change: f64,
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
        repair: repair.map(|repair| Repair {
            least_eigenvalue: repair.least_eigenvalue,
            row: repair.changes.row,
            column: repair.changes.column,
            change: repair.changes.largest,
            typical_change: repair.changes.typical,
        }),
    })
}

#[pyfunction]
pub fn moments_of_matrix(matrix: PyReadonlyArray2<f64>, signed: bool) -> PyResult<[f64; POWERS]> {
    let (n, entries) = (matrix.shape()[0], matrix.as_slice()?);
    released(matrix.py(), Some(1), |context| {
        hcfast::null::matrix::moments_of_matrix(entries, n, signed, context)
    })
}

/// `data` has a row for each test, with mean 0 and length 1.
#[pyfunction]
pub fn moments_of_data(
    data: PyReadonlyArray2<f64>,
    signed: bool,
    workers: Option<usize>,
) -> PyResult<[f64; POWERS]> {
    let standardised = StandardisedData::new(data.as_slice()?, data.shape()[0]);
    released(data.py(), workers, |context| standardised.moments(signed, context))
}

#[pyfunction]
pub fn correlations_of_data(data: PyReadonlyArray2<'_, f64>) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let n = data.shape()[0];
    let standardised = StandardisedData::new(data.as_slice()?, n);
    let entries = released(data.py(), Some(1), |context| standardised.correlations(context))?;
    entries.into_pyarray(data.py()).reshape([n, n])
}

/// The quantile of the k-th least of n uniform values, which bounds the chance behind a count.
#[pyfunction]
pub fn order_quantile(k: f64, n: f64, probability: f64) -> f64 {
    OrderQuantile::new(Prob::new(probability)).at(Rank::new(k, n)).level.p
}

pub fn copied_root(root: &PyReadonlyArray2<f32>) -> PyResult<Root> {
    let mut entries = memory::with_capacity(root.len()).map_err(raised)?;
    entries.extend_from_slice(root.as_slice()?);
    Ok(Root::new(entries, root.shape()[1]))
}

/// The scores of each row of independent normals.
#[pyfunction]
pub fn correlated_scores<'py>(
    root: PyReadonlyArray2<f32>,
    normals: PyReadonlyArray2<'py, f32>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (root, entries) = (copied_root(&root)?, normals.as_slice()?);
    let scores = released(normals.py(), Some(1), |context| root.scores(entries, context))?;
    scores.into_pyarray(normals.py()).reshape([normals.shape()[0], root.tests()])
}
