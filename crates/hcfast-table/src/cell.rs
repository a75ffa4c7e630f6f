//! One cell as a number.

/// What people and programs write for a missing value, in lower case.
const MISSING: [&str; 11] =
    ["", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none", "."];

/// Below this a double has lost digits, or soon will.
const SMALLEST: f64 = 1e-300;

/// The meaning of a cell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    /// A number that a double holds.
    Number(f64),
    /// A positive number that is too small for one, as its natural logarithm.
    Tiny(f64),
    /// No value.
    Missing,
    /// Anything else.
    Text,
}

/// `value`, unless `text` says that it has underflowed.
fn checked(value: f64, text: &str) -> Cell {
    if value.is_nan() {
        return Cell::Missing;
    } else if value.abs() >= SMALLEST {
        return Cell::Number(value);
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let Some(first) = mantissa.find(|digit| ('1'..='9').contains(&digit)) else {
        return Cell::Number(0.0);
    };
    if value.is_sign_negative() {
        return Cell::Number(value.min(-f64::MIN_POSITIVE));
    }
    // The mantissa may itself be written out with hundreds of zeros.
    let point = mantissa.find('.').unwrap_or(mantissa.len());
    let shift = point as f64 - first as f64 + f64::from(first > point);
    match (
        format!("0.{}", mantissa[first..].replace('.', "")).parse::<f64>(),
        exponent.parse::<f64>(),
    ) {
        (Ok(digits), Ok(exponent)) => {
            Cell::Tiny(digits.ln() + (exponent + shift) * std::f64::consts::LN_10)
        }
        _ => Cell::Text,
    }
}

/// Reads a cell. It may have a decimal comma, a typographic minus, a per cent sign, or padding.
#[inline]
pub fn parse(bytes: &[u8]) -> Cell {
    match fast_float2::parse::<f64, _>(bytes) {
        Ok(value) if value.abs() >= SMALLEST => Cell::Number(value),
        _ => parse_unusual(bytes),
    }
}

/// The ordinary number that `bytes` start with, and what follows it.
#[inline]
pub(crate) fn leading_number(bytes: &[u8]) -> Option<(f64, &[u8])> {
    let (value, length) = fast_float2::parse_partial::<f64, _>(bytes).ok()?;
    (value.abs() >= SMALLEST).then(|| (value, &bytes[length..]))
}

#[cold]
fn parse_unusual(bytes: &[u8]) -> Cell {
    // A no-break space in a Windows code page is not UTF-8, and becomes the replacement character.
    let text = String::from_utf8_lossy(bytes);
    let text = if bytes.ends_with(b"\xa0") {
        text.trim_end_matches('\u{fffd}').trim()
    } else {
        text.trim()
    };
    if text == "-" || MISSING.iter().any(|missing| text.eq_ignore_ascii_case(missing)) {
        return Cell::Missing;
    }
    let mut plain = text.replace(',', ".").replace(['\u{2212}', '\u{2013}'], "-");
    if let Some(percentage) = plain.strip_suffix('%') {
        plain = format!("{}e-2", percentage.trim_end());
    }
    plain.parse().map_or(Cell::Text, |value| checked(value, &plain))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_as_people_write_them() {
        for text in ["0.05", " 0,05\u{a0}", "5E\u{2212}2", "5 %", "+.05"] {
            assert_eq!(parse(text.as_bytes()), Cell::Number(0.05), "{text}");
        }
        assert_eq!(parse(b"0.0e-999"), Cell::Number(0.0));
        assert_eq!(parse(b"NaN"), Cell::Missing);
        assert_eq!(parse(b"<0.001"), Cell::Text);
        assert_eq!(parse(b"1,234.5"), Cell::Text);
    }

    #[test]
    fn keeps_numbers_that_underflow() {
        let written_out = format!("0.{}25", "0".repeat(399));
        for text in ["2.5e-400", "250E-402", "0.025e-398", "2,5e-400", &written_out] {
            let Cell::Tiny(ln) = parse(text.as_bytes()) else { panic!("{text}") };
            assert!(
                (ln - (2.5_f64.ln() - 400.0 * std::f64::consts::LN_10)).abs() < 1e-12,
                "{text}"
            );
        }
    }
}
