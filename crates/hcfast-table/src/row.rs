//! What one row adds to the column, or what is wrong with it.

use foldhash::HashMap;

use crate::{Cell, Column, Layout, parse};

/// A column as it grows.
pub(crate) struct Reading<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) column: Column,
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

impl<'a> Reading<'a> {
    pub(crate) fn new(layout: &'a Layout) -> Self {
        Self { layout, column: Column::default(), numbers: HashMap::default() }
    }

    /// Takes any line: a row, a comment, or a blank.
    pub(crate) fn take(&mut self, fields: &[&[u8]]) -> Result<(), String> {
        let (layout, blank) = (self.layout, |field: &&[u8]| field.trim_ascii().is_empty());
        let Some(first) = fields.iter().find(|field| !blank(field)) else {
            // In a single column, a blank line is an empty cell.
            self.column.missing += u64::from(layout.width == 1);
            return Ok(());
        };
        let spare = fields.iter().skip(layout.width).all(blank);
        let count = if spare { fields.len().min(layout.width) } else { fields.len() };
        let used = layout.used().map(|index| fields.get(index).copied().unwrap_or_default());
        if is_comment(first.trim_ascii_start()) {
            let fits =
                count == layout.width && matches!(parse(used[0]), Cell::Number(_) | Cell::Tiny(_));
            let problem = "it starts with # but holds a value; delete the row, or its #";
            return if fits { Err(problem.into()) } else { Ok(()) };
        }
        if count != layout.width {
            return Err(format!("it has {count} fields, but the other rows have {}", layout.width));
        }
        self.take_row(used)
    }

    /// Takes a row by the fields of [`Layout::used`].
    #[inline(always)]
    pub(crate) fn take_row(&mut self, [text, label, key]: [&[u8]; 3]) -> Result<(), String> {
        let layout = self.layout;
        if layout.filter.as_ref().is_some_and(|(_, wanted)| key.trim_ascii() != wanted) {
            return Ok(());
        }
        let (cell, label) = (parse(text), label.trim_ascii());
        let shown = || String::from_utf8_lossy(text.trim_ascii());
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
