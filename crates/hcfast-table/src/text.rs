//! Cuts a text into rows.

use crate::row::Reading;
use crate::{Error, Layout, cell, line};

/// Whether the first line is surely neither blank nor a comment.
#[inline(always)]
fn opens_row(text: &[u8]) -> bool {
    let first = text.iter().find(|&&byte| byte != b' ' && byte != b'"');
    first.is_some_and(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.'))
}

/// Whether a quoted field holds what look like whole rows, as it does after a stray quote.
fn swallows_rows(field: &[u8], layout: &Layout) -> bool {
    let is_row = |line: &[u8]| {
        line.iter().filter(|&&byte| byte == layout.delimiter).count() + 1 >= layout.width
    };
    field.split(|&byte| byte == b'\n').skip(1).any(is_row)
}

impl Reading<'_> {
    /// Any text, through a CSV parser.
    pub(crate) fn quoted(&mut self, text: &[u8]) -> Result<(), Error> {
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

    /// Takes lines that are just a number in range, whose end the parser finds by itself. Returns
    /// the text from the first that is not.
    fn take_numbers<'t>(&mut self, mut text: &'t [u8]) -> &'t [u8] {
        let (least, most) = self.layout.range;
        while let Some((value, [b'\n', rest @ ..])) = cell::leading_number(text)
            && (least..=most).contains(&value)
        {
            self.column.values.push(value);
            self.column.lines += 1;
            text = rest;
        }
        text
    }

    /// The same for rows of several fields, of which only the value is wanted.
    #[inline(never)]
    fn take_values<'t>(&mut self, mut text: &'t [u8]) -> &'t [u8] {
        let &Layout { delimiter, width, column, range: (least, most), .. } = self.layout;
        while opens_row(text)
            && let line = line::first_line(text, delimiter, [column])
            && line.count == width
            && let Some((value, [])) = cell::leading_number(line.fields[0])
            && (least..=most).contains(&value)
        {
            self.column.values.push(value);
            self.column.lines += 1;
            text = text.get(line.text.len() + 1..).unwrap_or_default();
        }
        text
    }

    /// Where no quotation marks hide a delimiter, a field is just what lies between delimiters,
    /// which is several times quicker to find than the parser is.
    pub(crate) fn plain(&mut self, mut text: &[u8]) -> Result<(), Error> {
        let (&Layout { delimiter, width, .. }, used) = (self.layout, self.layout.used());
        loop {
            text = match used {
                [0, usize::MAX, usize::MAX] if width == 1 => self.take_numbers(text),
                [_, usize::MAX, usize::MAX] => self.take_values(text),
                _ => text,
            };
            if text.is_empty() {
                return Ok(());
            }
            let line = line::first_line(text, delimiter, used);
            text = text.get(line.text.len() + 1..).unwrap_or_default();
            self.column.lines += 1;
            let taken = if line.count == width && opens_row(line.text) {
                self.take_row(line.fields)
            } else {
                self.take(&line::split(line.text, delimiter))
            };
            taken.map_err(|problem| Error(self.column.lines, problem))?;
        }
    }
}
