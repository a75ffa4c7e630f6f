//! Finds a few fields of a line whose quotation marks hide nothing, from bit masks of 64 bytes at a time.
//!
//! Fields are so short that searching for each, even by `memchr`, costs more than parsing the one
//! that is wanted.

use wide::u8x16;

const WINDOW: usize = u64::BITS as usize;

/// A line, without its line feed.
pub(crate) struct Line<'a, const N: usize> {
    pub(crate) text: &'a [u8],
    /// The number of its fields.
    pub(crate) count: usize,
    /// Those that were asked for; empty where it has too few.
    pub(crate) fields: [&'a [u8]; N],
}

/// Bit i is set if byte i is `wanted`.
#[inline(always)]
fn mask(window: &[u8; WINDOW], wanted: u8) -> u64 {
    window.as_chunks::<16>().0.iter().enumerate().fold(0, |mask, (i, &bytes)| {
        mask | (u8x16::new(bytes).cmp_eq(u8x16::splat(wanted)).move_mask() as u64) << (16 * i)
    })
}

/// The first line of `text`, with its fields at `indices`. A run of spaces is one delimiter.
#[inline(always)]
pub(crate) fn first_line<const N: usize>(
    text: &[u8],
    delimiter: u8,
    indices: [usize; N],
) -> Line<'_, N> {
    let mut line = Line { text, count: 0, fields: [&[]; N] };
    // Where the window is, whether a separator precedes it, and where the last field began.
    let (mut offset, mut carry, mut begun) = (0, 1, 0);
    loop {
        let mut padded;
        let window = if let Some(window) = text[offset..].first_chunk() {
            window
        } else {
            padded = [b'\n'; WINDOW];
            padded[..text.len() - offset].copy_from_slice(&text[offset..]);
            &padded
        };
        let feeds = mask(window, b'\n');
        let separators = feeds | mask(window, delimiter);
        let after = separators << 1 | carry;
        let (starts, ends) = match delimiter {
            b' ' => (after & !separators, separators & !after),
            _ => (after, separators),
        };
        let ends = ends & through_lowest(feeds);
        let last_start = |starts: u64| starts.checked_ilog2().map(|bit| offset + bit as usize);
        let ended = ends.count_ones() as usize;
        for (field, index) in line.fields.iter_mut().zip(indices) {
            if let Some(skipped) = index.checked_sub(line.count).filter(|&skipped| skipped < ended)
            {
                let ends = (0..skipped).fold(ends, |ends, _| ends & (ends - 1));
                let start = last_start(starts & through_lowest(ends)).unwrap_or(begun);
                *field = unquoted(&text[start..offset + ends.trailing_zeros() as usize]);
            }
        }
        line.count += ended;
        if feeds != 0 {
            line.text = &text[..offset + feeds.trailing_zeros() as usize];
            return line;
        }
        begun = last_start(starts).unwrap_or(begun);
        (offset, carry) = (offset + WINDOW, separators >> (WINDOW - 1));
    }
}

/// The bits up to and including the lowest that is set; all of them if none is.
#[inline(always)]
fn through_lowest(bits: u64) -> u64 {
    bits ^ bits.wrapping_sub(1)
}

/// Whether each pair of quotation marks is around one whole field, with no separator inside.
pub(crate) fn quotes_hide_nothing(text: &[u8], delimiter: u8) -> bool {
    let separates = |&byte: &u8| byte == delimiter || byte == b'\n';
    let mut rest = text;
    while let Some(open) = memchr::memchr(b'"', rest) {
        let (before, inside) = (&rest[..open], &rest[open + 1..]);
        let Some(close) = memchr::memchr3(b'"', delimiter, b'\n', inside) else { return false };
        rest = &inside[close + 1..];
        if !(before.last().is_none_or(separates)
            && inside[close] == b'"'
            && rest.first().is_none_or(separates))
        {
            return false;
        }
    }
    true
}

#[inline(always)]
fn unquoted(field: &[u8]) -> &[u8] {
    if let [b'"', inside @ .., b'"'] = field { inside } else { field }
}

/// Every field of a line.
pub(crate) fn split(line: &[u8], delimiter: u8) -> Vec<&[u8]> {
    let fields = line.split(|&byte| byte == delimiter);
    fields.filter(|field| delimiter != b' ' || !field.is_empty()).map(unquoted).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_simple_quotes_bypass_the_parser() {
        assert!(quotes_hide_nothing(b"\"a\",1,\"\"\n\"b c\",2,3\n", b','));
        for text in ["\"a,b\",1", "\"a\nb\",1", "a\"b\",1", "\"a\"b,1", "\"a\"\"b\",1", "1,\"a"] {
            assert!(!quotes_hide_nothing(text.as_bytes(), b','), "{text}");
        }
    }

    #[test]
    fn masks_agree_with_splitting() {
        let mut state = 1_u64;
        let mut below = |limit: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) % limit
        };
        for _ in 0..200_000 {
            let (delimiter, rarity) = (b" ,"[below(2) as usize], 1 << below(8));
            let mut text: Vec<u8> = (0..below(260))
                .map(|i| if below(rarity + 1) == 0 { delimiter } else { b'a' + i as u8 % 26 })
                .collect();
            let length = text.len();
            text.extend(b"\nnext, line\n".iter().cycle().take(below(90) as usize));
            let (all, indices) = (split(&text[..length], delimiter), [0, below(40) as usize]);
            let line = first_line(&text, delimiter, indices);
            assert_eq!((line.text, line.count), (&text[..length], all.len()));
            assert_eq!(line.fields, indices.map(|i| all.get(i).copied().unwrap_or_default()));
        }
    }
}
