//! Reads any text, through a CSV parser. A quoted field may hold delimiters and line feeds.

use crate::column::ColumnBuilder;
use crate::{Column, Error, Fault, Layout};

pub(crate) fn read(text: &[u8], layout: &Layout) -> Result<Column, Error> {
    let mut builder = ColumnBuilder::new(layout);
    let mut parser = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(layout.delimiter)
        .from_reader(text);
    let mut record = csv::ByteRecord::new();
    // The line on which the last record ended.
    let mut last_line = 0;
    loop {
        let first_line = last_line + 1;
        let found = parser.read_byte_record(&mut record).map_err(|error| Error {
            line: first_line,
            fault: Fault::Malformed(error.to_string()),
        })?;
        // The parser counts from 1, and stands at the start of the next line.
        last_line = parser.position().line() - 1;
        if !found {
            builder.add_blank_lines(last_line + 1 - first_line);
            builder.column.lines = last_line;
            return Ok(builder.column);
        }

        let at_end = parser.position().byte() == text.len() as u64;
        let open_at_end = at_end && record.as_slice().ends_with(b"\n");
        let several_lines = last_line > first_line;
        if open_at_end || (several_lines && record.iter().any(|field| holds_rows(field, layout))) {
            return Err(Error { line: first_line, fault: Fault::UnclosedQuote });
        }

        // The parser passes over the blank lines before a record.
        builder.add_blank_lines(last_line.saturating_sub(first_line));
        // It also sees an empty field between any two spaces of a run.
        let is_field = |field: &&[u8]| layout.delimiter != b' ' || !field.is_empty();
        let fields: Vec<&[u8]> = record.iter().filter(is_field).collect();
        builder.add_line(&fields).map_err(|fault| Error { line: last_line, fault })?;
    }
}

/// Whether a quoted field holds what look like whole rows, as it does after a stray quotation mark.
fn holds_rows(field: &[u8], layout: &Layout) -> bool {
    let is_row = |line: &[u8]| {
        let delimiters = line.iter().filter(|&&byte| byte == layout.delimiter).count();
        delimiters + 1 >= layout.width
    };
    field.split(|&byte| byte == b'\n').skip(1).any(is_row)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_field_may_hold_delimiters_and_line_feeds() {
        let text = b"\"a,b\",0.1\n\"two\nlines\",0.2\n\n";
        let column = read(text, &Layout::of_width(2)).unwrap();
        assert_eq!(column.values, [0.1, 0.2]);
        assert_eq!(column.lines, 4);
    }

    #[test]
    fn a_stray_quotation_mark_is_reported_where_it_opens() {
        for text in ["a,0.1\n\"b,0.2\nc,0.3\n", "a,0.1\n\"b,0.2\nc,0.3\n\"d,0.4\ne,0.5\n"] {
            let error = read(text.as_bytes(), &Layout::of_width(2)).unwrap_err();
            assert_eq!(error, Error { line: 2, fault: Fault::UnclosedQuote });
        }
    }
}
