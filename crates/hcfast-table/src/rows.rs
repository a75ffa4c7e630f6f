//! What one row adds to the column, or what is wrong with it.

use foldhash::HashMap;

use crate::{Cell, Fault, Layout, memory, parse};

/// What spreadsheets write in a cell whose formula failed. They start with `#`, as comments do.
const SPREADSHEET_ERRORS: [&str; 8] =
    ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

/// What was read.
#[derive(Debug, Default, PartialEq)]
pub struct Column {
    /// The values, with 0 for those in `tiny`.
    pub values: Vec<f64>,
    /// The index and natural logarithm of each value that underflows.
    pub tiny: Vec<(usize, f64)>,
    /// The group of each value, as an index into `labels`.
    pub codes: Vec<u32>,
    /// The label of each group, in the order of first appearance.
    pub labels: Vec<Vec<u8>>,
    /// The number of rows that had no value, or no label.
    pub missing: u64,
    /// The number of lines.
    pub lines: u64,
}

/// Whether a line is a comment, or the fence of a Markdown code block.
#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    if line.starts_with(b"#") {
        return !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error.as_bytes()));
    }
    line.starts_with(b"```")
}

fn is_blank(field: &[u8]) -> bool {
    field.trim_ascii().is_empty()
}

/// A field as it is quoted in an error.
#[cold]
fn shown(field: &[u8]) -> String {
    String::from_utf8_lossy(field.trim_ascii()).into_owned()
}

/// The fault of a cell that holds text.
#[cold]
fn text_fault(field: &[u8]) -> Fault {
    let cell = shown(field);
    if cell.starts_with(['<', '>', '≤', '≥']) {
        Fault::Censored(cell)
    } else {
        Fault::NotANumber(cell)
    }
}

/// A column as it grows, row by row.
pub(crate) struct ColumnBuilder<'a> {
    layout: &'a Layout,
    pub(crate) column: Column,
    code_of_label: HashMap<Vec<u8>, u32>,
}

impl<'a> ColumnBuilder<'a> {
    pub(crate) fn new(layout: &'a Layout) -> Self {
        Self { layout, column: Column::default(), code_of_label: HashMap::default() }
    }

    /// Blank lines are skipped, except that in a single column each is an empty cell.
    pub(crate) fn add_blank_lines(&mut self, count: u64) {
        if self.layout.width == 1 {
            self.column.missing += count;
        }
    }

    /// Adds any line, given all its fields: a row, a comment or a blank.
    pub(crate) fn add_line(&mut self, mut fields: &[&[u8]]) -> Result<(), Fault> {
        let width = self.layout.width;
        let Some(first) = fields.iter().find(|field| !is_blank(field)) else {
            self.add_blank_lines(1);
            return Ok(());
        };
        // Delimiters at the end of a row add no fields.
        if fields.len() > width && fields[width..].iter().all(|field| is_blank(field)) {
            fields = &fields[..width];
        }
        let wanted = self.layout.wanted_fields();
        let [value, label, filtered] = wanted.map(|i| fields.get(i).copied().unwrap_or_default());

        if is_comment(first.trim_ascii_start()) {
            if fields.len() == width && parse(value).is_number() {
                return Err(Fault::CommentWithValue);
            }
            return Ok(());
        }
        if fields.len() != width {
            return Err(Fault::Width { found: fields.len(), expected: width });
        }
        self.add_row([value, label, filtered])
    }

    /// Adds a row of the right width, given its [`Layout::wanted_fields`].
    #[inline(always)]
    pub(crate) fn add_row(&mut self, [field, label, filtered]: [&[u8]; 3]) -> Result<(), Fault> {
        let layout = self.layout;
        if layout.filter.as_ref().is_some_and(|filter| filtered.trim_ascii() != filter.text) {
            return Ok(());
        }
        let cell = parse(field);
        let value = match cell {
            Cell::Number(value) => value,
            Cell::Tiny(_) => 0.0,
            Cell::Missing => {
                self.column.missing += 1;
                return Ok(());
            }
            // The header again, as in files that were joined end to end.
            Cell::Text if field.trim_ascii() == layout.name => return Ok(()),
            Cell::Text => return Err(text_fault(field)),
        };
        let label = label.trim_ascii();
        if layout.group.is_some() && label.is_empty() {
            self.column.missing += 1;
            return Ok(());
        }
        if !layout.range.contains(&value) {
            let (least, most) = layout.range.clone().into_inner();
            return Err(Fault::OutOfRange { cell: shown(field), least, most });
        }

        if let Cell::Tiny(ln) = cell {
            memory::push(&mut self.column.tiny, (self.column.values.len(), ln))?;
        }
        memory::push(&mut self.column.values, value)?;
        if layout.group.is_some() {
            let code = self.code_of(label)?;
            memory::push(&mut self.column.codes, code)?;
        }
        Ok(())
    }

    /// The index of a label, which is added if it is new.
    #[inline]
    fn code_of(&mut self, label: &[u8]) -> Result<u32, Fault> {
        if let Some(&code) = self.code_of_label.get(label) {
            return Ok(code);
        }
        let code = self.column.labels.len() as u32;
        memory::push(&mut self.column.labels, memory::copied(label)?)?;
        self.code_of_label.try_reserve(1)?;
        self.code_of_label.insert(memory::copied(label)?, code);
        Ok(code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Filter;

    fn built(layout: &Layout, lines: &[&str]) -> Result<Column, Fault> {
        let mut builder = ColumnBuilder::new(layout);
        for line in lines {
            let fields: Vec<&[u8]> = line.split(',').map(str::as_bytes).collect();
            builder.add_line(&fields)?;
        }
        Ok(builder.column)
    }

    #[test]
    fn skips_comments_blanks_and_repeated_headers() {
        let lines = ["a,0.1", "# note", "", " , ", "id,p", "b,NA", "c,0.2,,"];
        let column = built(&Layout::of_width(2), &lines).unwrap();
        assert_eq!(column.values, [0.1, 0.2]);
        assert_eq!(column.missing, 1);
    }

    #[test]
    fn groups_the_rows_that_pass_the_filter() {
        let filter = Some(Filter { column: 1, text: b"ADD".to_vec() });
        let layout = Layout { group: Some(0), filter, ..Layout::of_width(3) };
        let lines = ["b,ADD,0.1", "c,COV,x", "a, ADD,0.2", ",ADD,0.3", "b ,ADD,1e-400"];
        let column = built(&layout, &lines).unwrap();
        assert_eq!(column.values, [0.1, 0.2, 0.0]);
        assert_eq!(column.tiny[0].0, 2);
        assert_eq!(column.codes, [0, 1, 0]);
        assert_eq!(column.labels, [b"b", b"a"]);
        assert_eq!(column.missing, 1);
    }

    #[test]
    fn names_each_fault() {
        let fault = |line| built(&Layout::of_width(2), &[line]).unwrap_err();
        assert_eq!(fault("a,0,1"), Fault::Width { found: 3, expected: 2 });
        assert_eq!(fault("#a,0.1"), Fault::CommentWithValue);
        assert_eq!(fault("a, ≤0.1"), Fault::Censored("≤0.1".into()));
        assert_eq!(fault("a,#DIV/0!"), Fault::NotANumber("#DIV/0!".into()));
        assert_eq!(fault("a,3"), Fault::OutOfRange { cell: "3".into(), least: 0.0, most: 1.0 });
    }
}
