//! Which fields of a row are wanted.

use std::ops::RangeInclusive;

/// How the rows are written, and where in them the values are.
#[derive(Debug, Clone)]
pub struct Layout {
    /// What separates fields. A space stands for any run of spaces.
    pub delimiter: u8,
    /// The number of fields in a row.
    pub width: usize,
    /// The index of the values' field.
    pub column: usize,
    /// The name of that field, by which a repeated header is recognised.
    pub name: Vec<u8>,
    /// The values that are allowed.
    pub range: RangeInclusive<f64>,
    /// The index of the field of group labels.
    pub group: Option<usize>,
    /// Which rows are read, if not all.
    pub filter: Option<Filter>,
}

/// Keeps only the rows that have a given text in a given field.
#[derive(Debug, Clone)]
pub struct Filter {
    /// The index of the field.
    pub column: usize,
    /// The text that it must hold, padding aside.
    pub text: Vec<u8>,
}

/// An index past the end of any row, so that the field found there is empty.
const UNUSED: usize = usize::MAX;

impl Layout {
    /// The indices of the value, the group label and the filtered field.
    pub(crate) fn wanted_fields(&self) -> [usize; 3] {
        let filtered = self.filter.as_ref().map_or(UNUSED, |filter| filter.column);
        [self.column, self.group.unwrap_or(UNUSED), filtered]
    }

    /// Rows of `width` fields separated by commas, the last a p-value named `p`.
    #[cfg(test)]
    pub(crate) fn of_width(width: usize) -> Self {
        Self {
            delimiter: b',',
            width,
            column: width - 1,
            name: b"p".to_vec(),
            range: 0.0..=1.0,
            group: None,
            filter: None,
        }
    }
}
