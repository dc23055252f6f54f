//! What the filters' arithmetic is written in: vectors with one pixel in each lane, or single numbers.
#![allow(unsafe_code)]

use core::ops::{Add, BitAnd, BitOr, Mul, Shl, Shr, Sub};

use crate::simd::Scalar;

/// Proof that an instruction set is available, and its vectors. Integers wrap.
pub(super) trait Lanes: Copy {
    type Int: Copy
        + Add<Output = Self::Int>
        + Sub<Output = Self::Int>
        + Mul<Output = Self::Int>
        + BitAnd<Output = Self::Int>
        + BitOr<Output = Self::Int>
        + Shl<u32, Output = Self::Int>
        + Shr<u32, Output = Self::Int>;
    type Float: Copy
        + Add<Output = Self::Float>
        + Sub<Output = Self::Float>
        + Mul<Output = Self::Float>;
    /// The taps of one row, for each lane.
    type Row;

    fn int(self, value: i32) -> Self::Int;
    fn float(self, value: f32) -> Self::Float;
    fn convert(self, values: Self::Int) -> Self::Float;
    fn as_float(self, bits: Self::Int) -> Self::Float;
    fn as_int(self, values: Self::Float) -> Self::Int;

    /// The number of 1, 2 or 4 bytes that is at a multiple of that size in a row.
    ///
    /// # Safety
    ///
    /// It must be within the row.
    unsafe fn number(self, row: &Self::Row, at: usize, size: usize) -> Self::Int;
}

#[derive(Clone, Copy)]
pub(super) struct Word(pub i32);

macro_rules! operators {
    ($($operator:ident $method:ident $other:ty, $value:expr;)+) => {$(
        impl $operator<$other> for Word {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: $other) -> Self {
                Self($value(self.0, other))
            }
        }
    )+};
}

operators! {
    Add add Word, |a: i32, b: Word| a.wrapping_add(b.0);
    Sub sub Word, |a: i32, b: Word| a.wrapping_sub(b.0);
    Mul mul Word, |a: i32, b: Word| a.wrapping_mul(b.0);
    BitAnd bitand Word, |a: i32, b: Word| a & b.0;
    BitOr bitor Word, |a: i32, b: Word| a | b.0;
    Shl shl u32, i32::wrapping_shl;
    Shr shr u32, i32::wrapping_shr;
}

impl Lanes for Scalar {
    type Int = Word;
    type Float = f32;
    type Row = *const u8;

    #[inline(always)]
    fn int(self, value: i32) -> Word {
        Word(value)
    }
    #[inline(always)]
    fn float(self, value: f32) -> f32 {
        value
    }
    #[inline(always)]
    fn convert(self, value: Word) -> f32 {
        value.0 as f32
    }
    #[inline(always)]
    fn as_float(self, bits: Word) -> f32 {
        f32::from_bits(bits.0 as u32)
    }
    #[inline(always)]
    fn as_int(self, value: f32) -> Word {
        Word(value.to_bits() as i32)
    }
    #[inline(always)]
    unsafe fn number(self, row: &*const u8, at: usize, size: usize) -> Word {
        // SAFETY: the caller's promise.
        Word(unsafe {
            match size {
                1 => row.add(at).read().into(),
                2 => row.add(at).cast::<u16>().read_unaligned().into(),
                _ => row.add(at).cast::<i32>().read_unaligned(),
            }
        })
    }
}
