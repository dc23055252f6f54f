//! The two floating-point types, and what the algorithms need to know about each.

use core::fmt::Debug;
use core::ops::{AddAssign, MulAssign, SubAssign};

use crate::memory::Plain;
use crate::simd::Packable;

/// `f32` or `f64`. The trait is sealed.
pub trait Real: num_traits::Float + Debug + Default + Send + Sync + 'static + Sealed {}

impl Real for f32 {}
impl Real for f64 {}

/// The part of [`Real`] that is not public interface.
pub trait Sealed: 'static + Copy + AddAssign + SubAssign + MulAssign + Plain + Packable {
    /// The type in which sums over all sites run and grids are planned: `f64` where that is cheap.
    type Wide: Real;
    /// Bits in the significand, the hidden one included.
    const PRECISION: u32;
    /// The largest relative error of one rounding, written `u` in the bounds.
    const UNIT: Self;
    /// The default accuracy of a fit, as a fraction of each channel's range.
    const FIT_TOLERANCE: Self;
    /// The rounding, as a fraction of the range, past which evaluation doubles its precision.
    const EVAL_TOLERANCE: Self;
    /// ln 2 in two parts; the first times any exponent is exact.
    const LN_2_PARTS: [Self; 2];
    /// Chebyshev fit of (2 atanh(s) − 2s)/s³ in s², for |s| ≤ 3 − 2√2, lowest power first.
    const ATANH_TAIL: &'static [Self];

    /// A constant. Always inlined, so `f32` code holds no `f64` arithmetic.
    fn of(value: f64) -> Self;
    /// The nearest value to a count.
    fn of_count(value: usize) -> Self;
    /// The nearest value to an integer.
    fn of_int(value: i32) -> Self;
    /// Truncates and saturates; NaN gives 0.
    fn int(self) -> i32;
    /// Converts to either precision.
    fn cast<To: Real>(self) -> To;
    /// The same values, if this is its own wide type.
    fn as_wide(values: &[Self]) -> Option<&[Self::Wide]>;
    /// Widens for an error report, by integer operations alone.
    fn reported(self) -> f64;
    /// ⌊log₂ |self|⌋ of a normal number.
    fn exponent(self) -> i32;
    /// 2 to the given power, held within the normal range.
    fn power_of_two(exponent: i32) -> Self;
    /// The larger of two values; `other` if either is NaN. It is less code than `Float::max`.
    fn larger(self, other: Self) -> Self;
    /// The smaller of two values; `other` if either is NaN.
    fn smaller(self, other: Self) -> Self;
    /// The square root, in one instruction even on a Cortex-M, where `Float::sqrt` would link a table.
    fn root(self) -> Self;
    /// The number in the first bytes of a slice, least significant first.
    fn read_le(bytes: &[u8]) -> Self;
    /// The reverse.
    fn write_le(self, bytes: &mut [u8]);
    /// The argument that is of this precision.
    fn pick<F: Family>(single: F::Of<f32>, double: F::Of<f64>) -> F::Of<Self>;
}

/// A type with a float parameter, for [`Sealed::pick`].
pub trait Family {
    /// The type for one precision.
    type Of<T: 'static>;
}

macro_rules! conversions {
    ($float:ty, $bits:ty) => {
        const PRECISION: u32 = <$float>::MANTISSA_DIGITS;
        const UNIT: Self = <$float>::EPSILON / 2.0;

        #[inline(always)]
        fn of(value: f64) -> Self {
            value as _
        }
        #[inline(always)]
        fn of_count(value: usize) -> Self {
            value as _
        }
        #[inline(always)]
        fn of_int(value: i32) -> Self {
            value as _
        }
        #[inline(always)]
        fn int(self) -> i32 {
            self as _
        }
        #[inline(always)]
        fn cast<To: Real>(self) -> To {
            To::of(self.into())
        }
        #[inline(always)]
        fn root(self) -> Self {
            #[cfg(all(target_arch = "arm", target_os = "none", target_abi = "eabihf"))]
            #[allow(unsafe_code)]
            if Self::PRECISION == f32::PRECISION {
                let mut bits = self.cast::<f32>().to_bits();
                // SAFETY: every float unit of this ABI has these instructions, which touch only the named registers.
                unsafe {
                    core::arch::asm!(
                        "vmov s0, {0}", "vsqrt.f32 s0, s0", "vmov {0}, s0",
                        inout(reg) bits, out("s0") _, options(pure, nomem, nostack),
                    );
                };
                return f32::from_bits(bits).cast();
            }
            num_traits::Float::sqrt(self)
        }
        #[inline(always)]
        fn larger(self, other: Self) -> Self {
            if self > other { self } else { other }
        }
        #[inline(always)]
        fn smaller(self, other: Self) -> Self {
            if self < other { self } else { other }
        }
        #[inline]
        fn read_le(bytes: &[u8]) -> Self {
            bytes.first_chunk().map_or(Self::NAN, |&bytes| Self::from_le_bytes(bytes))
        }
        #[inline]
        fn write_le(self, bytes: &mut [u8]) {
            bytes.iter_mut().zip(self.to_le_bytes()).for_each(|(target, byte)| *target = byte);
        }
        #[inline]
        fn exponent(self) -> i32 {
            ((self.to_bits() << 1) >> Self::PRECISION) as i32 - (<$float>::MAX_EXP - 1)
        }
        #[inline]
        fn power_of_two(exponent: i32) -> Self {
            const BIAS: i32 = <$float>::MAX_EXP - 1;
            let biased = exponent.clamp(1 - BIAS, BIAS - 1) + BIAS;
            Self::from_bits((biased as $bits) << (Self::PRECISION - 1))
        }
    };
}

impl Sealed for f32 {
    type Wide = crate::settings::WideSingle;
    conversions!(f32, u32);
    const FIT_TOLERANCE: Self = 1e-3;
    const EVAL_TOLERANCE: Self = 1e-4;
    const LN_2_PARTS: [Self; 2] = [0.693_145_75, 1.428_606_8e-6];
    const ATANH_TAIL: &'static [Self] = &[0.666_666_87, 0.399_887_56, 0.295_809_86];

    #[inline(always)]
    fn pick<F: Family>(single: F::Of<f32>, _: F::Of<f64>) -> F::Of<Self> {
        single
    }

    #[inline(always)]
    fn as_wide(_values: &[Self]) -> Option<&[Self::Wide]> {
        #[cfg(vectors)]
        return None;
        #[cfg(not(vectors))]
        Some(_values)
    }

    fn reported(self) -> f64 {
        // A plain conversion would link a double-precision helper into f32 firmware.
        let sign = u64::from(self.to_bits() >> 31) << 63;
        let (magnitude, bias) = if self.is_subnormal() {
            (self * 16_777_216.0, 1023 - 127 - 24)
        } else if self.is_finite() {
            (self, if self == 0.0 { 0 } else { 1023 - 127 })
        } else {
            (self, 2047 - 255)
        };
        let shifted = u64::from(magnitude.abs().to_bits()) << 29;
        f64::from_bits(sign | (shifted + (bias << 52)))
    }
}

impl Sealed for f64 {
    type Wide = f64;
    conversions!(f64, u64);
    const FIT_TOLERANCE: Self = 1e-6;
    const EVAL_TOLERANCE: Self = 1e-10;
    const LN_2_PARTS: [Self; 2] = [0.693_147_180_559_663, 2.823_529_056_303_157_7e-13];
    const ATANH_TAIL: &'static [Self] = &[
        0.666_666_666_666_667,
        0.399_999_999_998_988_9,
        0.285_714_286_262_538_36,
        0.222_222_110_893_794_96,
        0.181_828_924_325_368_7,
        0.153_316_117_220_550_08,
        0.146_178_071_534_173_25,
    ];

    #[inline(always)]
    fn pick<F: Family>(_: F::Of<f32>, double: F::Of<f64>) -> F::Of<Self> {
        double
    }

    #[inline(always)]
    fn as_wide(values: &[Self]) -> Option<&[Self]> {
        Some(values)
    }

    fn reported(self) -> f64 {
        self
    }
}

/// The larger of two values, or NaN if either is one, so that a fault is not lost in a maximum.
#[cfg_attr(small, inline(never))]
pub(crate) fn worst<T: Real>(a: T, b: T) -> T {
    if a >= b || a.is_nan() { a } else { b }
}

/// The least and the greatest.
pub(crate) fn bounds<T: Real>(numbers: impl Iterator<Item = T>) -> (T, T) {
    numbers.fold((T::infinity(), T::neg_infinity()), |(low, high), next| {
        (low.smaller(next), high.larger(next))
    })
}

/// Whether `value` is over `limit` or is NaN.
#[inline(always)]
pub(crate) fn exceeds<T: Real>(value: T, limit: T) -> bool {
    value > limit || value.is_nan()
}

#[cfg(test)]
mod tests {
    use super::Sealed;

    #[test]
    fn reported_values_equal_the_plain_conversion() {
        let special = [0.0, -0.0, f32::INFINITY, f32::MAX, f32::MIN_POSITIVE];
        let spread = (0..u32::MAX).step_by(65_521).map(f32::from_bits);
        for value in spread.chain(special) {
            let (ours, plain) = (value.reported(), f64::from(value));
            assert!(ours.to_bits() == plain.to_bits() || (ours.is_nan() && plain.is_nan()));
        }
    }
}
