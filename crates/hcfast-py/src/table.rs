//! Delimited text.

use hcfast_table::{Cell, Error, Fault, Filter, Layout};
use numpy::{IntoPyArray, PyArray1};
use pyo3::create_exception;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

create_exception!(
    hcfast._core,
    RowError,
    PyValueError,
    "A row that cannot be read. It has a `reason`, and a `line` counted from 1 within the chunk."
);
create_exception!(hcfast._core, RowRangeError, RowError, "A row whose value is out of range.");

/// How the rows are written, and where in them the values are.
#[pyclass(frozen, module = "hcfast._core")]
pub struct RowLayout(Layout);

#[pymethods]
impl RowLayout {
    #[new]
    #[pyo3(signature = (*, delimiter, width, column, name, range, group, filter))]
    fn new(
        delimiter: u8,
        width: usize,
        column: usize,
        name: Vec<u8>,
        range: (f64, f64),
        group: Option<usize>,
        filter: Option<(usize, Vec<u8>)>,
    ) -> Self {
        let (least, most) = range;
        let filter = filter.map(|(column, text)| Filter { column, text });
        Self(Layout { delimiter, width, column, name, range: least..=most, group, filter })
    }
}

/// What one chunk of rows held. The fields are those of [`hcfast_table::Column`].
#[pyclass(frozen, get_all, module = "hcfast._core")]
pub struct ParsedRows {
    values: Py<PyArray1<f64>>,
    tiny: Vec<(usize, f64)>,
    codes: Py<PyArray1<u32>>,
    labels: Vec<Vec<u8>>,
    missing: u64,
    lines: u64,
}

/// Reads a chunk of whole lines.
#[pyfunction]
pub fn parse_rows(py: Python<'_>, text: &[u8], layout: &RowLayout) -> PyResult<ParsedRows> {
    let column = match py.detach(|| hcfast_table::read(text, &layout.0)) {
        Ok(column) => column,
        Err(error) => return Err(row_error(py, &error)?),
    };
    Ok(ParsedRows {
        values: column.values.into_pyarray(py).unbind(),
        tiny: column.tiny,
        codes: column.codes.into_pyarray(py).unbind(),
        labels: column.labels,
        missing: column.missing,
        lines: column.lines,
    })
}

fn row_error(py: Python<'_>, error: &Error) -> PyResult<PyErr> {
    let exception = match error.fault {
        Fault::OutOfRange { .. } => RowRangeError::new_err(error.to_string()),
        Fault::OutOfMemory => return Ok(PyMemoryError::new_err(error.fault.to_string())),
        _ => RowError::new_err(error.to_string()),
    };
    exception.value(py).setattr("line", error.line)?;
    exception.value(py).setattr("reason", error.fault.to_string())?;
    Ok(exception)
}

/// Whether a cell holds a number.
#[pyfunction]
pub fn is_number(cell: &str) -> bool {
    hcfast_table::parse(cell.as_bytes()).is_number()
}

/// Whether a cell is empty, or marks a missing value.
#[pyfunction]
pub fn is_missing(cell: &str) -> bool {
    hcfast_table::parse(cell.as_bytes()) == Cell::Missing
}

/// Whether a line is a comment.
#[pyfunction]
pub fn is_comment(line: &str) -> bool {
    hcfast_table::is_comment(line.trim_start().as_bytes())
}
