//! Reads one column of p-values from the rows of a delimited table, holding nothing else.
//!
//! The caller has decoded the text, ended every line with a line feed, and read past the header.

#![warn(missing_docs)]

mod cell;

use std::io::Read;

pub use cell::{Cell, parse};
use foldhash::HashMap;

/// Why a table could not be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A row is not what the layout says.
    #[error("line {0}: {1}")]
    Row(u64, String),
    /// The source failed after this line.
    #[error("after line {0}: {1}")]
    Source(u64, csv::Error),
}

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
    /// The number of lines before the first row.
    pub lines_before: u64,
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
}

struct Reading<'a> {
    layout: &'a Layout,
    column: Column,
    numbers: HashMap<Vec<u8>, u32>,
}

/// Whether a line is a comment, or a Markdown fence. A spreadsheet's error values are neither.
pub fn is_comment(line: &[u8]) -> bool {
    const ERRORS: [&str; 8] =
        ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    let is_error = || ERRORS.iter().any(|error| line.starts_with(error.as_bytes()));
    (line.starts_with(b"#") && !is_error()) || line.starts_with(b"```")
}

impl Reading<'_> {
    /// The fields that matter, and the number of them all without the empty ones at the end.
    #[inline]
    fn pick<'r>(&self, record: &'r csv::ByteRecord) -> ([&'r [u8]; 3], usize) {
        let layout = self.layout;
        let wanted =
            [Some(layout.column), layout.group, layout.filter.as_ref().map(|filter| filter.0)];
        let (mut picked, mut count) = ([&[][..]; 3], 0);
        if layout.delimiter != b' ' {
            picked =
                wanted.map(|index| index.and_then(|index| record.get(index)).unwrap_or_default());
            let spare = record.iter().skip(layout.width).all(|field| field.trim_ascii().is_empty());
            return (picked, if spare { record.len().min(layout.width) } else { record.len() });
        }
        for field in record.iter().filter(|field| !field.is_empty()) {
            for (slot, index) in picked.iter_mut().zip(wanted) {
                *slot = if index == Some(count) { field } else { slot };
            }
            count += 1;
        }
        (picked, count)
    }

    #[inline]
    fn take(&mut self, record: &csv::ByteRecord) -> Result<(), String> {
        let (layout, ([text, label, tested], count)) = (self.layout, self.pick(record));
        let (cell, all) = (parse(text), record.as_slice().trim_ascii_start());
        if all.is_empty() {
            self.column.missing += u64::from(layout.width == 1);
            return Ok(());
        }
        if is_comment(all) {
            let fits = count == layout.width && matches!(cell, Cell::Number(_) | Cell::Tiny(_));
            let problem = "it starts with # but holds a value; delete the row, or its #";
            return if fits { Err(problem.into()) } else { Ok(()) };
        }
        if count != layout.width {
            return Err(format!("it has {count} fields, but the other rows have {}", layout.width));
        }
        if layout.filter.as_ref().is_some_and(|(_, wanted)| tested.trim_ascii() != wanted) {
            return Ok(());
        }
        let (label, shown) = (label.trim_ascii(), || String::from_utf8_lossy(text.trim_ascii()));
        let value = match cell {
            Cell::Number(value) => value,
            Cell::Tiny(_) => 0.0,
            Cell::Missing => f64::NAN,
            Cell::Text if text.trim_ascii() == layout.name => return Ok(()),
            Cell::Text if shown().starts_with(['<', '>', '≤', '≥']) => {
                return Err(format!("'{}' is censored; export the p-values in full", shown()));
            }
            Cell::Text => return Err(format!("'{}' is not a number", shown())),
        };
        if value.is_nan() || (layout.group.is_some() && label.is_empty()) {
            self.column.missing += 1;
            return Ok(());
        } else if value < layout.range.0 || value > layout.range.1 {
            let (least, most) = layout.range;
            return Err(format!(
                "{} is outside [{least}, {most}]; if it is on another scale, pass --scale",
                shown()
            ));
        }
        if let Cell::Tiny(ln) = cell {
            self.column.tiny.push((self.column.values.len(), ln));
        }
        self.column.values.push(value);
        if layout.group.is_some() {
            let code = self.numbers.get(label).copied().unwrap_or_else(|| {
                self.column.labels.push(label.to_vec());
                *self.numbers.entry(label.to_vec()).or_insert(self.column.labels.len() as u32 - 1)
            });
            self.column.codes.push(code);
        }
        Ok(())
    }
}

/// Whether a quoted field holds what look like whole rows, as it does after a stray quote.
fn swallows_rows(record: &csv::ByteRecord, layout: &Layout) -> bool {
    let is_row = |line: &[u8]| {
        line.iter().filter(|&&byte| byte == layout.delimiter).count() + 1 >= layout.width
    };
    record.iter().any(|field| field.split(|&byte| byte == b'\n').skip(1).any(is_row))
}

/// Reads every row.
pub fn read(source: impl Read, layout: &Layout) -> Result<Column, Error> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(layout.delimiter).buffer_capacity(1 << 18);
    let (mut reader, mut record) = (builder.from_reader(source), csv::ByteRecord::new());
    let mut reading = Reading { layout, column: Column::default(), numbers: HashMap::default() };
    let mut line = layout.lines_before;
    while reader.read_byte_record(&mut record).map_err(|error| Error::Source(line, error))? {
        let before =
            std::mem::replace(&mut line, layout.lines_before + reader.position().line() - 1);
        if line > before + 1 {
            if swallows_rows(&record, layout) {
                return Err(Error::Row(before + 1, "a quotation mark is never closed".into()));
            }
            // In a single column, a blank line is an empty cell.
            reading.column.missing += if layout.width == 1 { line - before - 1 } else { 0 };
        }
        reading.take(&record).map_err(|problem| Error::Row(line, problem))?;
    }
    Ok(reading.column)
}
