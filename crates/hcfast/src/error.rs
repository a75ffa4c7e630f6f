//! Everything that can go wrong, each with a message that names the way out.

/// The error type of this crate.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// An argument is outside its domain, or a method cannot serve the request.
    #[error("{0}")]
    Invalid(String),
    /// A value of the data is NaN, or outside the range of its scale. The caller knows the
    /// shape of the data, so it is the caller who says where.
    #[error("the data hold NaN or a value outside the range of their scale")]
    BadValue,
    /// A method could not reach its accuracy, and declines to return a poor value.
    #[error("{0}")]
    Inaccurate(String),
    /// The system refused an allocation.
    #[error(
        "{:.3} GB more memory could not be allocated; make the request smaller, for instance by k1",
        *bytes as f64 / 1e9
    )]
    OutOfMemory {
        /// The size of the allocation.
        bytes: usize,
    },
    /// The caller asked the computation to stop.
    #[error("interrupted")]
    Interrupted,
}

/// The result type of this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;
