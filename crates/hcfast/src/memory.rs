//! Allocation that can fail.
//!
//! Rust aborts the process when an ordinary allocation fails. So every vector whose length the user
//! chooses is made here, and a failure becomes [`Error::OutOfMemory`].

use std::alloc::{Layout, alloc_zeroed};

use pulp::bytemuck::Zeroable;

use crate::{Error, Result};

/// Makes room for `additional` more items.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    items.try_reserve(additional).map_err(|_| Error::OutOfMemory {
        bytes: items.len().saturating_add(additional).saturating_mul(size_of::<T>()),
    })
}

/// An empty vector with room for `capacity` items.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, capacity)?;
    Ok(items)
}

/// `vec![item; length]`.
pub fn filled<T: Clone>(item: T, length: usize) -> Result<Vec<T>> {
    let mut items = with_capacity(length)?;
    items.resize(length, item);
    Ok(items)
}

/// `vec![0; length]`. The system clears each page when it is first used, so this takes no time.
pub fn zeroed<T: Zeroable>(length: usize) -> Result<Vec<T>> {
    let refused = || Error::OutOfMemory { bytes: length.saturating_mul(size_of::<T>()) };
    let layout = Layout::array::<T>(length).map_err(|_| refused())?;
    if layout.size() == 0 {
        return collected((0..length).map(|_| T::zeroed()));
    }
    // SAFETY: the size is not 0.
    let start = unsafe { alloc_zeroed(layout) }.cast::<T>();
    if start.is_null() {
        return Err(refused());
    }
    // SAFETY: the global allocator gave room for exactly `length` items, and zeros are a valid `T`.
    Ok(unsafe { Vec::from_raw_parts(start, length, length) })
}

/// `items.push(item)`.
#[inline]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

/// `items.collect()`.
pub fn collected<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let items = items.into_iter();
    let mut all = with_capacity(items.size_hint().0)?;
    for item in items {
        push(&mut all, item)?;
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vector_larger_than_any_memory_is_an_error() {
        assert_eq!(filled(0.0_f64, 1 << 55), Err(Error::OutOfMemory { bytes: 1 << 58 }));
        assert_eq!(zeroed::<f64>(1 << 55), Err(Error::OutOfMemory { bytes: 1 << 58 }));
        assert_eq!(zeroed(3), Ok(vec![0.0; 3]));
        assert_eq!(collected((0..5).filter(|i| i % 2 == 0)), Ok(vec![0, 2, 4]));
    }
}
