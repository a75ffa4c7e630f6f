//! Reads one column of p-values from the rows of a delimited table, holding nothing else.
//!
//! The caller has decoded the text, ended every line with a line feed, and read past the header. It
//! may cut the rows into chunks, and read those in parallel.

#![warn(missing_docs)]

mod cell;

pub use cell::{Cell, parse};
use foldhash::HashMap;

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

struct Reading<'a> {
    layout: &'a Layout,
    column: Column,
    numbers: HashMap<Vec<u8>, u32>,
}

/// Whether a line is a comment, or a Markdown fence. A spreadsheet's error values are neither.
#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    const ERRORS: [&str; 8] =
        ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    let is_error = || ERRORS.iter().any(|error| line.starts_with(error.as_bytes()));
    (line.starts_with(b"#") && !is_error()) || line.starts_with(b"```")
}

impl Reading<'_> {
    #[inline]
    fn take(&mut self, fields: &[&[u8]]) -> Result<(), String> {
        let (layout, blank) = (self.layout, |field: &&[u8]| field.trim_ascii().is_empty());
        let field = |index: usize| fields.get(index).copied().unwrap_or_default();
        let Some(first) = fields.iter().find(|field| !blank(field)) else {
            // In a single column, a blank line is an empty cell.
            self.column.missing += u64::from(layout.width == 1);
            return Ok(());
        };
        let spare = fields.iter().skip(layout.width).all(blank);
        let count = if spare { fields.len().min(layout.width) } else { fields.len() };
        let (text, label) = (field(layout.column), layout.group.map_or(&[][..], field));
        let cell = parse(text);
        if is_comment(first.trim_ascii_start()) {
            let fits = count == layout.width && matches!(cell, Cell::Number(_) | Cell::Tiny(_));
            let problem = "it starts with # but holds a value; delete the row, or its #";
            return if fits { Err(problem.into()) } else { Ok(()) };
        }
        if count != layout.width {
            return Err(format!("it has {count} fields, but the other rows have {}", layout.width));
        }
        if layout
            .filter
            .as_ref()
            .is_some_and(|(index, wanted)| field(*index).trim_ascii() != wanted)
        {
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
fn swallows_rows(field: &[u8], layout: &Layout) -> bool {
    let is_row = |line: &[u8]| {
        line.iter().filter(|&&byte| byte == layout.delimiter).count() + 1 >= layout.width
    };
    field.split(|&byte| byte == b'\n').skip(1).any(is_row)
}

impl Reading<'_> {
    fn quoted(&mut self, text: &[u8]) -> Result<(), Error> {
        let (layout, mut builder, mut record) =
            (self.layout, csv::ReaderBuilder::new(), csv::ByteRecord::new());
        let mut reader =
            builder.has_headers(false).flexible(true).delimiter(layout.delimiter).from_reader(text);
        let mut line = 0;
        while reader
            .read_byte_record(&mut record)
            .map_err(|error| Error(line + 1, error.to_string()))?
        {
            let before = std::mem::replace(&mut line, reader.position().line() - 1);
            let unfinished =
                reader.position().byte() == text.len() as u64 && record.as_slice().ends_with(b"\n");
            if unfinished
                || (line > before + 1 && record.iter().any(|field| swallows_rows(field, layout)))
            {
                return Err(Error(before + 1, "a quotation mark is never closed".into()));
            }
            // The parser passes over blank lines.
            self.column.missing += if layout.width == 1 { line - before - 1 } else { 0 };
            let fields: Vec<&[u8]> = record
                .iter()
                .filter(|field| layout.delimiter != b' ' || !field.is_empty())
                .collect();
            self.take(&fields).map_err(|problem| Error(line, problem))?;
        }
        self.column.lines = reader.position().line() - 1;
        self.column.missing += if layout.width == 1 { self.column.lines - line } else { 0 };
        Ok(())
    }

    /// Without quotation marks a field is just what lies between delimiters, which is three times
    /// quicker to find than the parser is.
    fn plain(&mut self, text: &[u8]) -> Result<(), Error> {
        let (delimiter, mut fields, mut start) = (self.layout.delimiter, Vec::new(), 0);
        let spaced = delimiter == b' ';
        for end in memchr::memchr2_iter(b'\n', if spaced { b'\n' } else { delimiter }, text) {
            let field = &text[std::mem::replace(&mut start, end + 1)..end];
            if spaced {
                fields.extend(field.split(|&byte| byte == b' ').filter(|word| !word.is_empty()));
            } else {
                fields.push(field);
            }
            if text[end] == b'\n' {
                self.column.lines += 1;
                self.take(&fields).map_err(|problem| Error(self.column.lines, problem))?;
                fields.clear();
            }
        }
        Ok(())
    }
}

/// Reads every row of some whole lines.
pub fn read(text: &[u8], layout: &Layout) -> Result<Column, Error> {
    let mut reading = Reading { layout, column: Column::default(), numbers: HashMap::default() };
    if memchr::memchr(b'"', text).is_some() { reading.quoted(text) } else { reading.plain(text) }?;
    Ok(reading.column)
}
