//! Choosing a back end at run time.
#![allow(unsafe_code)]

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
use fearless_simd::Neon;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use fearless_simd::{Avx2, Avx512, Sse2};

use crate::Error;

/// The instruction set that does the arithmetic.
///
/// Results of different back ends agree within the stated bounds, not bit for bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The fastest one that this processor has.
    #[default]
    Auto,
    /// No vectors, and no `f64` arithmetic for an `f32` spline: the choice on microcontrollers.
    Scalar,
    /// x86-64.
    Sse2,
    /// x86-64 with AVX2 and FMA (level v3).
    Avx2,
    /// AArch64.
    Neon,
    /// x86-64 with AVX-512, from Ice Lake and Zen 4 on.
    Avx512,
}

impl Backend {
    /// The back ends that this processor can run, fastest first. `Auto` stands for the first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Sse2, Self::Neon, Self::Scalar]
            .into_iter()
            .filter(|backend| backend.token().is_ok())
    }

    pub(crate) fn token(self) -> Result<Token, Error> {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the processor has just reported every feature that the token stands for.
            Self::Auto | Self::Avx512 if ice_lake::get() => unsafe {
                Ok(Token::Avx512(Avx512::assume_supported()))
            },
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the processor has just reported every feature that the token stands for.
            Self::Auto | Self::Avx2 if level_v3::get() => unsafe {
                Ok(Token::Avx2(Avx2::assume_supported()))
            },
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the target has SSE2, and every x86-64 has FXSR.
            Self::Auto | Self::Sse2 => unsafe { Ok(Token::Sse2(Sse2::assume_supported())) },
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            // SAFETY: the target has NEON.
            Self::Auto | Self::Neon => unsafe { Ok(Token::Neon(Neon::assume_supported())) },
            other if matches!(other, Self::Auto | Self::Scalar) => Ok(Token::Scalar),
            _ => Err(Error::BackendUnavailable),
        }
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[rustfmt::skip]
cpufeatures::new!(level_v3,
    "avx2", "bmi1", "bmi2", "cmpxchg16b", "f16c", "fma", "fxsr", "lzcnt", "movbe", "popcnt", "xsave"
);
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[rustfmt::skip]
cpufeatures::new!(ice_lake,
    "adx", "aes", "avx2", "avx512bitalg", "avx512bw", "avx512cd", "avx512dq", "avx512f",
    "avx512ifma", "avx512vbmi", "avx512vbmi2", "avx512vl", "avx512vnni", "avx512vpopcntdq", "bmi1",
    "bmi2", "cmpxchg16b", "f16c", "fma", "fxsr", "gfni", "lzcnt", "movbe", "pclmulqdq", "popcnt",
    "rdrand", "rdseed", "sha", "vaes", "vpclmulqdq", "xsave", "xsavec", "xsaveopt", "xsaves"
);

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
impl super::packed::Level for Avx512 {
    const FUSED: bool = true;
    const LOOKS_UP: bool = true;

    #[inline(always)]
    fn entries_f32(self, table: &[f32; super::ENTRIES], keys: Self::u32s) -> Self::f32s {
        use core::arch::x86_64::{_mm512_loadu_ps, _mm512_permutexvar_ps};
        // SAFETY: the token proves that the processor has AVX-512, and the table is one vector.
        let entries =
            unsafe { _mm512_permutexvar_ps(keys.into(), _mm512_loadu_ps(table.as_ptr())) };
        fearless_simd::SimdFrom::simd_from(self, entries)
    }

    #[inline(always)]
    fn entries_f64(self, table: &[f64; super::ENTRIES], keys: Self::u64s) -> Self::f64s {
        use core::arch::x86_64::{_mm512_loadu_pd, _mm512_permutex2var_pd};
        // SAFETY: the token proves that the processor has AVX-512, and the table is two vectors.
        let entries = unsafe {
            let (low, high) =
                (_mm512_loadu_pd(table.as_ptr()), _mm512_loadu_pd(table[8..].as_ptr()));
            _mm512_permutex2var_pd(low, keys.into(), high)
        };
        fearless_simd::SimdFrom::simd_from(self, entries)
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
impl super::packed::Level for Avx2 {
    const FUSED: bool = true;
}
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
impl super::packed::Level for Sse2 {
    const FUSED: bool = false;
}
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
impl super::packed::Level for Neon {
    const FUSED: bool = true;
}

/// A back end that is known to run here.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Scalar,
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Sse2(Sse2),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx2(Avx2),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx512(Avx512),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Neon(Neon),
}

impl Token {
    /// Whether its sums over all sites run in `f64` for both precisions.
    pub(crate) fn sums_in_f64(self) -> bool {
        !matches!(self, Self::Scalar)
    }

    pub(crate) fn backend(self) -> Backend {
        match self {
            Self::Scalar => Backend::Scalar,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Sse2(_) => Backend::Sse2,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2(_) => Backend::Avx2,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx512(_) => Backend::Avx512,
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Self::Neon(_) => Backend::Neon,
        }
    }
}

/// Evaluates an expression that is generic over [`Isa`](super::Isa) for the token's back end.
macro_rules! dispatch {
    ($token:expr, $isa:ident => $body:expr) => {
        match $token {
            $crate::simd::Token::Scalar => {
                let $isa = $crate::simd::Scalar;
                $body
            }
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            $crate::simd::Token::Sse2($isa) => $body,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            $crate::simd::Token::Avx2($isa) => $body,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            $crate::simd::Token::Avx512($isa) => $body,
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            $crate::simd::Token::Neon($isa) => $body,
        }
    };
}
pub(crate) use dispatch;
