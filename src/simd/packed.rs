//! The vector back ends, over `fearless_simd`.

use core::f32::consts::FRAC_1_SQRT_2 as SQRT_HALF_32;
use core::f64::consts::FRAC_1_SQRT_2 as SQRT_HALF_64;
use core::ops::Neg;

use fearless_simd::{ExtractToken, Simd, SimdBase, SimdFloat};

use super::bundle::{Bundle, Bundled};
use super::scalar::forward_operators;
use super::{Arithmetic, ENTRIES, Isa, Vector};
use crate::Real;

/// A `fearless_simd` level that is one of our back ends.
pub trait Level: Simd {
    /// Whether its multiply-add rounds once.
    const FUSED: bool;
    /// Whether it has its own forms of the two functions below.
    const LOOKS_UP: bool = false;

    /// The entries numbered by the last four bits of each lane.
    #[inline(always)]
    fn entries_f32(self, table: &[f32; ENTRIES], keys: Self::u32s) -> Self::f32s {
        SimdBase::from_fn(self, |lane| table[keys[lane] as usize % ENTRIES])
    }

    /// The same in `f64`.
    #[inline(always)]
    fn entries_f64(self, table: &[f64; ENTRIES], keys: Self::u64s) -> Self::f64s {
        SimdBase::from_fn(self, |lane| table[keys[lane] as usize % ENTRIES])
    }
}

impl<S: Level> Isa for S {
    type Vector<T: Real> = T::Packed<S>;
    type Wide<T: Real> = f64;
    type Bundled = Bundled<S>;

    #[inline(always)]
    fn bundled(self) -> Bundled<S> {
        Bundled(self)
    }

    #[inline(always)]
    fn repeat<T: Real>(vector: T::Packed<S>) -> Bundle<T::Packed<S>> {
        Bundle::repeat(vector)
    }

    #[inline(always)]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        self.vectorize(body)
    }
}

/// A float that has a native vector at every level.
pub trait Packable: Sized {
    /// That vector.
    type Packed<S: Level>: Vector<Element = Self, Isa = S>;

    /// [`Arithmetic::split_exponent`] of one value.
    fn split_exponent(self) -> (Self, Self);
    /// [`Arithmetic::split_octave`] of one value.
    fn split_octave(self) -> (Self, Self);
    /// [`Arithmetic::truncated`] of one value.
    fn truncated(self, bits: u32) -> Self;
    /// [`Arithmetic::look_up`] of one value.
    fn look_up(self, bits: u32, table: &[Self; ENTRIES]) -> Self;
}

/// Splits the bits of a float or of a vector of floats. Adding the gap between √½ and 1 carries
/// into the exponent exactly when the significand is at least √2. The exponent becomes a float by
/// being placed in the low bits of a large power of two.
macro_rules! split_bits {
    ($bits:expr, $float:ty, $sqrt_half:expr, $from_bits:expr) => {{
        const SHIFT: u32 = <$float>::MANTISSA_DIGITS - 1;
        const LARGE: $float = (1u64 << SHIFT) as $float;
        let moved = $bits + (<$float>::to_bits(1.0) - $sqrt_half.to_bits());
        let fraction = moved & (<$float>::MIN_POSITIVE.to_bits() - 1);
        let biased = $from_bits((moved >> SHIFT) | LARGE.to_bits());
        (
            $from_bits(fraction + $sqrt_half.to_bits()),
            biased - (LARGE + (<$float>::MAX_EXP - 1) as $float),
        )
    }};
}

macro_rules! packed {
    ($name:ident, $float:ty, $bits:ty, $native:ident, $entries:ident, $sqrt_half:expr) => {
        /// The level's native vector of one precision.
        #[derive(Clone, Copy)]
        pub struct $name<S: Level>(S::$native);

        impl Packable for $float {
            type Packed<S: Level> = $name<S>;

            #[inline(always)]
            fn split_exponent(self) -> (Self, Self) {
                split_bits!(self.abs().to_bits(), $float, $sqrt_half, <$float>::from_bits)
            }
            #[inline(always)]
            fn split_octave(self) -> (Self, Self) {
                split_bits!(self.abs().to_bits(), $float, 1.0 as $float, <$float>::from_bits)
            }
            #[inline(always)]
            fn truncated(self, bits: u32) -> Self {
                Self::from_bits(self.to_bits() & (<$bits>::MAX << (<$float>::MANTISSA_DIGITS - 1 - bits)))
            }
            #[inline(always)]
            fn look_up(self, bits: u32, table: &[Self; ENTRIES]) -> Self {
                table[(self.to_bits() >> (<$float>::MANTISSA_DIGITS - 1 - bits)) as usize % ENTRIES]
            }
        }

        forward_operators!([S: Level] $name<S>);

        impl<S: Level> Neg for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl<S: Level> Arithmetic for $name<S> {
            type Element = $float;
            const FUSED: bool = S::FUSED;
            const LOOKS_UP: bool = S::LOOKS_UP;

            #[inline(always)]
            fn like(self, value: $float) -> Self {
                Self::splat(self.0.token(), value)
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                Self(self.0.mul_add(factor.0, addend.0))
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }
            #[inline(always)]
            fn split_exponent(self) -> (Self, Self) {
                let (significand, exponent) =
                    split_bits!(self.0.to_bits(), $float, $sqrt_half, S::$native::from_bits);
                (Self(significand), Self(exponent))
            }
            #[inline(always)]
            fn split_octave(self) -> (Self, Self) {
                let (significand, exponent) =
                    split_bits!(self.0.to_bits(), $float, 1.0 as $float, S::$native::from_bits);
                (Self(significand), Self(exponent))
            }
            #[inline(always)]
            fn truncated(self, bits: u32) -> Self {
                let kept = <$bits>::MAX << (<$float>::MANTISSA_DIGITS - 1 - bits);
                Self(S::$native::from_bits(self.0.to_bits() & kept))
            }
            #[inline(always)]
            fn look_up(self, bits: u32, table: &[$float; ENTRIES]) -> Self {
                let keys = self.0.to_bits() >> (<$float>::MANTISSA_DIGITS - 1 - bits);
                Self(self.0.token().$entries(table, keys))
            }
        }

        impl<S: Level> Vector for $name<S> {
            type Isa = S;
            const LANES: usize = S::$native::LEN;

            #[inline(always)]
            fn splat(isa: S, value: $float) -> Self {
                Self(SimdBase::splat(isa, value))
            }
            #[inline(always)]
            fn load(isa: S, values: &[$float]) -> Self {
                Self(SimdBase::from_slice(isa, &values[..Self::LANES]))
            }
            #[inline(always)]
            fn store(self, values: &mut [$float]) {
                self.0.store_slice(&mut values[..Self::LANES]);
            }
            #[inline(always)]
            fn lanes(&self) -> &[$float] {
                self.0.as_slice()
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> [Self; 2] {
                let (low, high) = self.0.interleave(other.0);
                [Self(low), Self(high)]
            }
        }
    };
}

packed!(Packed32, f32, u32, f32s, entries_f32, SQRT_HALF_32);
packed!(Packed64, f64, u64, f64s, entries_f64, SQRT_HALF_64);
