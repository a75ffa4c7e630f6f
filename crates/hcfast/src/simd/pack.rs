//! A fixed number of doubles that is held in several vectors.
//!
//! Each operation runs over all the vectors before the next begins, so that the processor can
//! overlap their long chains. Left to itself the compiler often picks narrower vectors.

use std::ops::{Add, Div, Mul, Sub};

use pulp::bytemuck::{cast_slice, pod_read_unaligned};

use super::Simd;

#[inline(always)]
pub(super) fn load<S: Simd>(values: &[f64], at: usize) -> S::f64s {
    pod_read_unaligned(cast_slice(&values[at..at + S::F64_LANES]))
}

#[inline(always)]
pub(super) fn store<S: Simd>(values: &mut [f64], at: usize, vector: S::f64s) {
    values[at..at + S::F64_LANES].copy_from_slice(cast_slice(&[vector]));
}

/// Where each vector starts among `N` doubles.
#[inline(always)]
fn starts<S: Simd, const N: usize>() -> impl Iterator<Item = usize> {
    (0..N / S::F64_LANES).map(|i| i * S::F64_LANES)
}

/// `N` doubles, where `N` is a multiple of four.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd, const N: usize> {
    simd: S,
    pub(crate) lanes: [f64; N],
}

/// Builds a pack vector by vector, with each named operand standing for one vector of itself.
macro_rules! lanewise {
    ($simd:expr; $($operand:ident),*; $body:expr) => {{
        let mut lanes = [0.0; N];
        for at in starts::<S, N>() {
            $(let $operand = load::<S>(&$operand.lanes, at);)*
            store::<S>(&mut lanes, at, $body);
        }
        Pack { simd: $simd, lanes }
    }};
}

impl<S: Simd, const N: usize> Pack<S, N> {
    /// The first `N` of some values.
    #[inline(always)]
    pub(crate) fn new(simd: S, values: &[f64]) -> Self {
        let mut lanes = [0.0; N];
        for at in starts::<S, N>() {
            store::<S>(&mut lanes, at, load::<S>(&values[..N], at));
        }
        Self { simd, lanes }
    }

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        lanewise!(simd;; simd.splat_f64s(value))
    }

    /// Another pack, of one value.
    #[inline(always)]
    pub(crate) fn all(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// `self·factor + addend`, fused where the processor can.
    #[inline(always)]
    pub(crate) fn mul_add(self, factor: Self, addend: Self) -> Self {
        let this = self;
        lanewise!(self.simd; this, factor, addend; self.simd.mul_add_e_f64s(this, factor, addend))
    }

    /// `self·factor − other`.
    #[inline(always)]
    pub(crate) fn mul_sub(self, factor: Self, other: Self) -> Self {
        let this = self;
        let simd = self.simd;
        lanewise!(simd; this, factor, other; simd.mul_add_e_f64s(this, factor, simd.neg_f64s(other)))
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        let this = self;
        lanewise!(self.simd; this; self.simd.sqrt_f64s(this))
    }

    /// The lesser of two numbers, neither of which is NaN.
    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        let this = self;
        lanewise!(self.simd; this, other; self.simd.min_f64s(this, other))
    }

    /// The greater of two numbers, neither of which is NaN.
    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        let this = self;
        lanewise!(self.simd; this, other; self.simd.max_f64s(this, other))
    }

    /// `self` to a positive power, by repeated squaring.
    #[inline(always)]
    pub(crate) fn power(self, exponent: usize) -> Self {
        let mut power = self;
        for bit in (0..exponent.ilog2()).rev() {
            power = power * power;
            if exponent >> bit & 1 == 1 {
                power = power * self;
            }
        }
        power
    }

    /// `then` where `self > bound`, and `otherwise` elsewhere, NaN included.
    #[inline(always)]
    pub(crate) fn if_above(self, bound: f64, then: Self, otherwise: Self) -> Self {
        let this = self;
        let simd = self.simd;
        lanewise!(simd; this, then, otherwise;
            simd.select_f64s(simd.greater_than_f64s(this, simd.splat_f64s(bound)), then, otherwise))
    }

    /// `then` where `self` is 0, and `otherwise` elsewhere.
    #[inline(always)]
    pub(crate) fn if_zero(self, then: Self, otherwise: Self) -> Self {
        let this = self;
        let simd = self.simd;
        lanewise!(simd; this, then, otherwise;
            simd.select_f64s(simd.equal_f64s(this, simd.splat_f64s(0.0)), then, otherwise))
    }

    #[inline(always)]
    pub(crate) fn xor(self, other: Self) -> Self {
        let this = self;
        lanewise!(self.simd; this, other; self.simd.xor_f64s(this, other))
    }

    /// An integer operation on the bits of two packs.
    #[inline(always)]
    pub(crate) fn zip_bits(mut self, other: Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        for i in 0..N {
            self.lanes[i] =
                f64::from_bits(operation(self.lanes[i].to_bits(), other.lanes[i].to_bits()));
        }
        self
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        let mut sum = load::<S>(&self.lanes, 0);
        for i in 1..N / S::F64_LANES {
            sum = self.simd.add_f64s(sum, load::<S>(&self.lanes, i * S::F64_LANES));
        }
        self.simd.reduce_sum_f64s(sum)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $vector:ident) => {
        impl<S: Simd, const N: usize> $trait for Pack<S, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let this = self;
                lanewise!(self.simd; this, other; self.simd.$vector(this, other))
            }
        }

        impl<S: Simd, const N: usize> $trait<f64> for Pack<S, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.all(other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);
