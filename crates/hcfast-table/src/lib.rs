//! Reads one column of p-values from the rows of a delimited table, holding nothing else.
//!
//! The caller has decoded the text, ended every line with a line feed, and read past the header. It
//! may cut the rows into chunks, and read those in parallel.

#![warn(missing_docs)]

mod cell;
mod line;
mod row;
mod text;

pub use cell::{Cell, parse};
use row::Reading;
pub use row::is_comment;

/// A row that is not what the layout says: its line, from 1, and what is wrong.
#[derive(Debug, thiserror::Error)]
#[error("line {0}: {1}")]
pub struct Error(pub u64, pub String);

/// Where the values are.
#[derive(Debug, Clone)]
pub struct Layout {
    /// A space stands for any run of them.
    pub delimiter: u8,
    /// The number of fields in a row.
    pub width: usize,
    /// The index of the values' field.
    pub column: usize,
    /// Its name, which marks a header that is repeated.
    pub name: Vec<u8>,
    /// The least and the greatest value allowed.
    pub range: (f64, f64),
    /// The index of the field of group labels.
    pub group: Option<usize>,
    /// Only rows with this text in this field are read.
    pub filter: Option<(usize, Vec<u8>)>,
}

impl Layout {
    /// The indices of the value, the label and the filtered field; past any row for those not in use.
    fn used(&self) -> [usize; 3] {
        let key = self.filter.as_ref().map(|(index, _)| *index);
        [Some(self.column), self.group, key].map(|index| index.unwrap_or(usize::MAX))
    }
}

/// What was read.
#[derive(Debug, Default)]
pub struct Column {
    /// The values, with 0 for those in `tiny`.
    pub values: Vec<f64>,
    /// The index and natural logarithm of each value that underflows.
    pub tiny: Vec<(usize, f64)>,
    /// The group of each value, as an index into `labels`.
    pub codes: Vec<u32>,
    /// The label of each group.
    pub labels: Vec<Vec<u8>>,
    /// The rows that had no value, or no label.
    pub missing: u64,
    /// The number of lines.
    pub lines: u64,
}

/// Reads every row of some whole lines.
pub fn read(text: &[u8], layout: &Layout) -> Result<Column, Error> {
    let mut reading = Reading::new(layout);
    if line::quotes_hide_nothing(text, layout.delimiter) {
        reading.plain(text)
    } else {
        reading.quoted(text)
    }?;
    Ok(reading.column)
}
