//! Finds a few fields of a line, from bit masks of 64 bytes at a time.
//!
//! Fields are so short that searching for each, even by `memchr`, costs more than parsing the one
//! that is wanted. No quoted field may hold a delimiter or a line feed.

use wide::u8x16;

/// The bytes looked at together: one for each bit of a mask.
const WINDOW: usize = u64::BITS as usize;
/// The bytes in one vector comparison.
const LANES: usize = 16;

/// A line, without its line feed.
pub(crate) struct Line<'a> {
    pub(crate) text: &'a [u8],
    /// The number of its fields.
    pub(crate) count: usize,
}

/// Bit i is set if byte i is `wanted`.
#[inline(always)]
fn mask(window: &[u8; WINDOW], wanted: u8) -> u64 {
    let mut mask = 0;
    for (i, &bytes) in window.as_chunks::<LANES>().0.iter().enumerate() {
        let equal = u8x16::new(bytes).cmp_eq(u8x16::splat(wanted));
        mask |= (equal.move_mask() as u64) << (LANES * i);
    }
    mask
}

/// The first line of `text`. Those of its fields that are at `indices` are put in `fields`.
///
/// A run of spaces is one delimiter.
#[inline(always)]
pub(crate) fn first_line<'a>(
    text: &'a [u8],
    delimiter: u8,
    indices: &[usize],
    fields: &mut [&'a [u8]],
) -> Line<'a> {
    let mut line = Line { text, count: 0 };
    // Where the window starts in the text.
    let mut offset = 0;
    // 1 if a separator comes just before the window. The start of the line counts as one.
    let mut separator_before = 1;
    // Where the last field began that began in an earlier window.
    let mut earlier_start = 0;
    loop {
        let mut padded;
        let window = if let Some(window) = text[offset..].first_chunk() {
            window
        } else {
            padded = [b'\n'; WINDOW];
            padded[..text.len() - offset].copy_from_slice(&text[offset..]);
            &padded
        };
        let line_feeds = mask(window, b'\n');
        let separators = line_feeds | mask(window, delimiter);
        let after_separators = separators << 1 | separator_before;
        // The first byte of each field, and the separator that ends it.
        let (starts, ends) = match delimiter {
            b' ' => (after_separators & !separators, separators & !after_separators),
            _ => (after_separators, separators),
        };
        let ends = ends & up_to_lowest_bit(line_feeds);
        let fields_ended = ends.count_ones() as usize;
        let last_of = |starts: u64| starts.checked_ilog2().map(|bit| offset + bit as usize);

        for (field, index) in fields.iter_mut().zip(indices) {
            if let Some(fields_before) = index.checked_sub(line.count)
                && fields_before < fields_ended
            {
                let ends = without_lowest_bits(ends, fields_before);
                let start = last_of(starts & up_to_lowest_bit(ends)).unwrap_or(earlier_start);
                let end = offset + ends.trailing_zeros() as usize;
                *field = unquoted(&text[start..end]);
            }
        }
        line.count += fields_ended;
        if line_feeds != 0 {
            line.text = &text[..offset + line_feeds.trailing_zeros() as usize];
            return line;
        }
        earlier_start = last_of(starts).unwrap_or(earlier_start);
        separator_before = separators >> (WINDOW - 1);
        offset += WINDOW;
    }
}

/// The bits up to and including the lowest that is set; all of them if none is.
#[inline(always)]
fn up_to_lowest_bit(bits: u64) -> u64 {
    bits ^ bits.wrapping_sub(1)
}

/// Clears the lowest `count` of the bits that are set.
#[inline(always)]
fn without_lowest_bits(bits: u64, count: usize) -> u64 {
    (0..count).fold(bits, |bits, _| bits & (bits - 1))
}

#[inline(always)]
fn unquoted(field: &[u8]) -> &[u8] {
    if let [b'"', inside @ .., b'"'] = field { inside } else { field }
}

/// Every field of a line.
pub(crate) fn split(line: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    let fields = line.split(move |&byte| byte == delimiter);
    fields.filter(move |field| delimiter != b' ' || !field.is_empty()).map(unquoted)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_agree_with_splitting() {
        // A linear congruential generator, with the multiplier of Knuth's MMIX.
        let mut state = 1_u64;
        let mut below = |limit: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) % limit
        };
        for _ in 0..200_000 {
            let delimiter = b" ,"[below(2) as usize];
            // Fields from one byte long to longer than a window, in lines of up to four windows.
            let rarity = 1 << below(8);
            let mut text: Vec<u8> = (0..below(260))
                .map(|i| if below(rarity + 1) == 0 { delimiter } else { b'a' + i as u8 % 26 })
                .collect();
            let length = text.len();
            text.extend(b"\nnext, line\n".iter().cycle().take(below(90) as usize));
            let all: Vec<_> = split(&text[..length], delimiter).collect();
            let indices = [0, below(40) as usize];
            let mut fields: [&[u8]; 2] = [&[]; 2];
            let line = first_line(&text, delimiter, &indices, &mut fields);
            assert_eq!((line.text, line.count), (&text[..length], all.len()));
            assert_eq!(fields, indices.map(|i| all.get(i).copied().unwrap_or_default()));
        }
    }
}
