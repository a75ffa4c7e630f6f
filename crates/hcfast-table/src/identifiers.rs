//! Lists of names, such as those of variants. A list is one text, with a line for each name.

use foldhash::HashMap;

use crate::{Fault, memory};

/// The place of a name that is not in the list, or that stands for no name.
pub const ABSENT: i64 = -1;
/// A name that is in the list more than once has this place, less the first of its true ones.
pub const REPEATED: i64 = -2;

/// Adds a name to a list.
pub(crate) fn push(list: &mut Vec<u8>, name: &[u8]) -> Result<(), Fault> {
    list.try_reserve(name.len() + 1)?;
    // A quoted field may hold a line feed.
    list.extend(name.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte }));
    list.push(b'\n');
    Ok(())
}

fn names(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end)
}

/// The place in `known`, from 0, of each name in `wanted`; or else [`ABSENT`], or see [`REPEATED`].
pub fn places(known: &[u8], wanted: &[u8]) -> Result<Vec<i64>, Fault> {
    let mut place_of: HashMap<&[u8], i64> = HashMap::default();
    place_of.try_reserve(memchr::memchr_iter(b'\n', known).count() + 1)?;
    for (place, name) in (0..).zip(names(known)) {
        let repeat = |first: &mut i64| *first = (*first).min(REPEATED - (*first).max(0));
        place_of.entry(name).and_modify(repeat).or_insert(place);
    }
    for no_name in ["", ".", "NA"] {
        place_of.remove(no_name.as_bytes());
    }
    memory::collected(names(wanted).map(|name| place_of.get(name).copied().unwrap_or(ABSENT)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_each_name_that_is_known_once() {
        let found = places(b"rs1\nrs2\n.\nrs2\nrs10\n", b"rs10\nrs2\nrs3\n.\n\nrs1\n").unwrap();
        assert_eq!(found, [4, REPEATED - 1, ABSENT, ABSENT, ABSENT, 0]);
    }
}
