//! A column of texts that repeat, held as a number for each row.

use foldhash::HashMap;

use crate::{Fault, memory};

/// The labels of one field.
#[derive(Debug, Default, PartialEq)]
pub struct Labels {
    /// The label of each row, as an index into `texts`.
    pub codes: Vec<u32>,
    /// Each label once, in the order of first appearance.
    pub texts: Vec<Vec<u8>>,
    code_of_text: HashMap<Vec<u8>, u32>,
}

impl Labels {
    /// Adds the label of the next row. Most often it is that of the row before.
    #[inline(always)]
    pub(crate) fn push(&mut self, text: &[u8]) -> Result<(), Fault> {
        let code = match self.codes.last() {
            // Labels are so short that a loop is quicker than a call to compare them.
            Some(&last) if self.texts[last as usize].iter().eq(text) => last,
            _ => self.code_of(text)?,
        };
        memory::push(&mut self.codes, code)
    }

    /// The index of a label, which is added if it is new.
    fn code_of(&mut self, text: &[u8]) -> Result<u32, Fault> {
        if let Some(&code) = self.code_of_text.get(text) {
            return Ok(code);
        }
        let code = self.texts.len() as u32;
        memory::push(&mut self.texts, memory::copied(text)?)?;
        self.code_of_text.try_reserve(1)?;
        self.code_of_text.insert(memory::copied(text)?, code);
        Ok(code)
    }
}
