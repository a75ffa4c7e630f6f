//! Reads one column of p-values from the rows of a delimited table, holding nothing else.
//!
//! The caller has decoded the text, ended every line with a line feed, and read past the header. It
//! may cut the rows into chunks, and read those in parallel.
//!
//! [`read`] cuts the text into fields, by `plain` where it can and by `quoted` where it must. Both
//! hand each row to `column`, which has `cell` parse the value.

#![warn(missing_docs)]

mod cell;
mod column;
mod error;
mod layout;
mod line;
mod memory;
mod plain;
mod quoted;

pub use cell::{Cell, parse};
pub use column::{Column, is_comment};
pub use error::{Error, Fault};
pub use layout::{Filter, Layout};

/// Reads every row of some whole lines.
pub fn read(text: &[u8], layout: &Layout) -> Result<Column, Error> {
    if text.last().is_some_and(|&byte| byte != b'\n') {
        return read(&[text, b"\n"].concat(), layout);
    }
    if plain::can_read(text, layout.delimiter) {
        plain::read(text, layout)
    } else {
        quoted::read(text, layout)
    }
}
