//! Tables of text.

use std::io;

use hcfast_table::{Cell, Layout};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::Output;

/// An iterator of byte strings, as a reader. What it raises is kept, to be raised again.
struct Chunks {
    iterator: Py<PyAny>,
    current: Option<io::Cursor<PyBackedBytes>>,
    raised: Option<PyErr>,
}

impl io::Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let count @ 1.. = self.current.as_mut().map_or(Ok(0), |chunk| chunk.read(buffer))? {
                return Ok(count);
            }
            let next = Python::attach(|py| {
                let chunk = self.iterator.bind(py).try_iter()?.next().transpose()?;
                chunk.map(|chunk| chunk.extract::<PyBackedBytes>().map_err(PyErr::from)).transpose()
            });
            match next {
                Ok(Some(chunk)) => self.current = Some(io::Cursor::new(chunk)),
                Ok(None) => return Ok(0),
                Err(error) => return Err(io::Error::other(self.raised.insert(error).to_string())),
            }
        }
    }
}

#[derive(FromPyObject)]
pub struct Columns {
    delimiter: char,
    width: usize,
    column: usize,
    name: Vec<u8>,
    range: (f64, f64),
    group: Option<usize>,
    filter: Option<(usize, Vec<u8>)>,
    lines_before: u64,
}

/// The values, those that underflow, the group codes, their labels, and the number of missing rows.
type Read<'py> = (Output<'py>, Vec<(usize, f64)>, Output<'py, u32>, Vec<Vec<u8>>, u64);

#[pyfunction]
pub fn read_column<'py>(
    py: Python<'py>,
    chunks: Py<PyAny>,
    layout: Columns,
) -> PyResult<Read<'py>> {
    let Columns { delimiter, width, column, name, range, group, filter, lines_before } = layout;
    let layout = Layout {
        delimiter: delimiter as u8,
        width,
        column,
        name,
        range,
        group,
        filter,
        lines_before,
    };
    let mut source = Chunks { iterator: chunks, current: None, raised: None };
    match py.detach(|| hcfast_table::read(&mut source, &layout)) {
        Ok(read) => Ok((
            read.values.into_pyarray(py),
            read.tiny,
            read.codes.into_pyarray(py),
            read.labels,
            read.missing,
        )),
        Err(error) => {
            Err(source.raised.unwrap_or_else(|| PyValueError::new_err(error.to_string())))
        }
    }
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
