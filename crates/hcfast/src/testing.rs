//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::context::Context;

/// A context that starts no threads and is never interrupted.
pub(crate) fn serial() -> Context<'static> {
    Context::new(Some(1), None)
}

/// A context that may use two threads.
pub(crate) fn threaded() -> Context<'static> {
    Context::new(Some(2), None)
}

/// Settings for proptest that give the same cases in every run, and write no files.
pub(crate) fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Seeded uniform values in (0, 1).
pub(crate) fn uniforms(seed: u64) -> impl Iterator<Item = f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    std::iter::repeat_with(move || ((generator.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON)
}

/// Asserts that two logarithms differ by at most `tolerance`, besides a few rounding errors of
/// their own size. That is a relative tolerance on the probabilities.
#[track_caller]
pub(crate) fn assert_ln_close(found: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance + 16.0 * f64::EPSILON * expected.abs();
    let close = found == expected || (expected.is_finite() && (found - expected).abs() <= allowed);
    assert!(close, "{found} for {expected}, which is off by {:e}", found - expected);
}
