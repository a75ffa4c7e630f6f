//! Vector code, chosen at run time: AVX2 with FMA, NEON, or a portable path.
//!
//! Setting the environment variable `HCFAST_PORTABLE=1` forces the portable path.

mod convolve;
pub(crate) mod elementary;
mod pack;

use std::sync::LazyLock;

pub(crate) use convolve::{PADDING, convolve_add};
pub(crate) use pack::Pack;
use pulp::Arch;
pub(crate) use pulp::Simd;

static ARCH: LazyLock<Arch> = LazyLock::new(|| {
    let portable = std::env::var_os("HCFAST_PORTABLE").is_some_and(|value| value == "1");
    if portable { Arch::Scalar } else { Arch::new() }
});

/// The name of the instruction set in use.
pub fn instruction_set() -> &'static str {
    match *ARCH {
        Arch::Scalar => "portable",
        _ if cfg!(target_arch = "aarch64") => "neon",
        _ => "avx2",
    }
}

pub(crate) fn dispatch<Op: pulp::WithSimd>(op: Op) -> Op::Output {
    ARCH.dispatch(op)
}

/// Defines a function whose body is compiled once for each instruction set.
///
/// The body sees the set as the type `S` and the value named in brackets. Whatever it calls
/// must be `#[inline(always)]` to share in it.
macro_rules! vectorised {
    ($(#[$meta:meta])* $vis:vis fn $name:ident[$simd:pat]($($arg:ident: $ty:ty),* $(,)?)
        $(-> $output:ty)? $body:block) => {
        $(#[$meta])*
        $vis fn $name<'a>($($arg: $ty),*) $(-> $output)? {
            #[inline(always)]
            #[allow(clippy::needless_lifetimes, clippy::extra_unused_lifetimes)]
            fn body<'a, S: $crate::simd::Simd>($simd: S, $($arg: $ty),*) $(-> $output)? $body

            struct Op<'a> { $($arg: $ty,)* }
            impl<'a> pulp::WithSimd for Op<'a> {
                #[allow(unused_parens)]
                type Output = ($($output)?);
                #[inline(always)]
                fn with_simd<S: $crate::simd::Simd>(self, simd: S) -> Self::Output {
                    body(simd, $(self.$arg),*)
                }
            }
            $crate::simd::dispatch(Op { $($arg),* })
        }
    };
}
pub(crate) use vectorised;
