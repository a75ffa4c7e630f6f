//! Tables of text.

use hcfast_table::{Cell, Error, Layout};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::Output;

#[derive(FromPyObject)]
pub struct Columns {
    delimiter: char,
    width: usize,
    column: usize,
    name: Vec<u8>,
    range: (f64, f64),
    group: Option<usize>,
    filter: Option<(usize, Vec<u8>)>,
}

/// The values, those that underflow, the group codes, their labels, and the numbers of missing rows
/// and of lines.
type Read<'py> = (Output<'py>, Vec<(usize, f64)>, Output<'py, u32>, Vec<Vec<u8>>, u64, u64);

/// An error has two arguments: the line and the fault.
#[pyfunction]
pub fn read_column<'py>(py: Python<'py>, text: &[u8], layout: Columns) -> PyResult<Read<'py>> {
    let Columns { delimiter, width, column, name, range, group, filter } = layout;
    let layout = Layout { delimiter: delimiter as u8, width, column, name, range, group, filter };
    let read = py.detach(|| hcfast_table::read(text, &layout));
    let read = read.map_err(|Error(line, fault)| PyValueError::new_err((line, fault)))?;
    Ok((
        read.values.into_pyarray(py),
        read.tiny,
        read.codes.into_pyarray(py),
        read.labels,
        read.missing,
        read.lines,
    ))
}

/// Whether a cell is "number", "missing" or "text".
#[pyfunction]
pub fn cell_kind(text: &str) -> &'static str {
    match hcfast_table::parse(text.as_bytes()) {
        Cell::Number(_) | Cell::Tiny(_) => "number",
        Cell::Missing => "missing",
        Cell::Text => "text",
    }
}

#[pyfunction]
pub fn is_comment(line: &str) -> bool {
    hcfast_table::is_comment(line.trim_start().as_bytes())
}
