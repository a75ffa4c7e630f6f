//! Allocation that can fail, where an ordinary one would abort the process.

use crate::Fault;

/// `items.push(item)`.
#[inline(always)]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<(), Fault> {
    items.try_reserve(1)?;
    items.push(item);
    Ok(())
}

/// `items.collect()`.
pub(crate) fn collected<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>, Fault> {
    let mut all = Vec::new();
    all.try_reserve(items.size_hint().0)?;
    for item in items {
        push(&mut all, item)?;
    }
    Ok(all)
}

/// `bytes.to_vec()`.
pub(crate) fn copied(bytes: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}
