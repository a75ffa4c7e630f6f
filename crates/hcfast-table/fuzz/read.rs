//! Any bytes, under any layout, give a consistent column or an error that names one of their lines.

#![no_main]

use std::collections::HashSet;
use std::ops::RangeInclusive;

use hcfast_table::{Column, Error, Fault, Filter, Layout, read};

/// Those that sniffing can choose.
const DELIMITERS: [u8; 6] = *b",\t;| \x1f";
/// Those of p-values, their logarithms, their negative logarithms, and z scores.
const RANGES: [RangeInclusive<f64>; 4] =
    [0.0..=1.0, f64::NEG_INFINITY..=0.0, 0.0..=f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY];
/// Enough fields for a row to span several of the windows in which lines are searched.
const MAX_WIDTH: usize = 80;
/// A comment whose lone quotation mark sends the whole text through the CSV parser.
const QUOTED_COMMENT: &[u8] = b"#\"\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choices, text)) = input.split_first_chunk() else { return };
    let layout = chosen_layout(choices);
    let lines = text.split_inclusive(|&byte| byte == b'\n').count() as u64;
    let result = read(text, &layout);
    match &result {
        Ok(column) => check_column(column, &layout, lines),
        Err(error) => check_error(error, text, lines),
    }
    // An open quotation mark would swallow the comment.
    if !matches!(result, Err(Error { fault: Fault::UnclosedQuote, .. })) {
        assert_eq!(result, read_by_csv_parser(text, &layout), "{layout:?}");
    }
});

fn chosen_layout(choices: [u8; 6]) -> Layout {
    let [delimiter, width, column, range, group, filter] = choices.map(usize::from);
    // Random rows seldom have the right width unless it is small, so half the layouts are narrow.
    let width = 1 + if width < 128 { width % 3 } else { width % MAX_WIDTH };
    let optional_field = |choice: usize| (choice >= 128).then_some(choice % width);
    Layout {
        delimiter: DELIMITERS[delimiter % DELIMITERS.len()],
        width,
        column: column % width,
        name: b"p".to_vec(),
        range: RANGES[range % RANGES.len()].clone(),
        group: optional_field(group),
        filter: optional_field(filter).map(|column| Filter { column, text: b"1".to_vec() }),
    }
}

fn check_column(column: &Column, layout: &Layout, lines: u64) {
    assert_eq!(column.lines, lines);
    assert!(column.values.len() as u64 + column.missing <= lines);
    assert!(column.values.iter().all(|value| layout.range.contains(value)));

    assert!(column.tiny.is_sorted_by(|earlier, later| earlier.0 < later.0));
    for &(index, ln) in &column.tiny {
        assert_eq!(column.values[index], 0.0);
        assert!(ln < 1e-299_f64.ln());
    }

    let labelled = if layout.group.is_some() { column.values.len() } else { 0 };
    assert_eq!(column.codes.len(), labelled);
    let used: HashSet<u32> = column.codes.iter().copied().collect();
    assert_eq!(used, (0..column.labels.len() as u32).collect());
    let distinct: HashSet<_> = column.labels.iter().filter(|label| !label.is_empty()).collect();
    assert_eq!(distinct.len(), column.labels.len());
}

fn check_error(error: &Error, text: &[u8], lines: u64) {
    assert!((1..=lines).contains(&error.line), "{error}");
    let line = text.split(|&byte| byte == b'\n').nth(error.line as usize - 1).unwrap();
    assert!(!line.is_empty(), "{error}");
    if error.fault == Fault::UnclosedQuote {
        assert!(line.contains(&b'"'), "{error}");
    }
}

fn read_by_csv_parser(text: &[u8], layout: &Layout) -> Result<Column, Error> {
    let mut longer = text.to_vec();
    if text.last().is_some_and(|&byte| byte != b'\n') {
        longer.push(b'\n');
    }
    longer.extend(QUOTED_COMMENT);
    let mut column = read(&longer, layout)?;
    column.lines -= 1;
    Ok(column)
}
