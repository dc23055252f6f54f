//! Several vectors that go through each operation together.
//!
//! A logarithm is one long chain of dependent instructions. Written on a bundle, the chains of its
//! vectors alternate in the code, and the processor overlaps them without having to look far ahead.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::Arithmetic;

#[derive(Clone, Copy)]
pub(crate) struct Bundle<V, const COUNT: usize>(pub [V; COUNT]);

impl<V: Copy, const COUNT: usize> Bundle<V, COUNT> {
    #[inline(always)]
    pub fn repeat(vector: V) -> Self {
        Self([vector; COUNT])
    }
}

/// Defines methods that apply to the vectors one by one.
macro_rules! each {
    ($($method:ident($($other:ident),*)),+) => {$(
        #[inline(always)]
        fn $method(mut self $(, $other: Self)*) -> Self {
            for index in 0..COUNT {
                self.0[index] = self.0[index].$method($($other.0[index]),*);
            }
            self
        }
    )+};
}

macro_rules! operators {
    ($($operator:ident $method:ident($($other:ident)?)),+) => {$(
        impl<V: Arithmetic, const COUNT: usize> $operator for Bundle<V, COUNT> {
            type Output = Self;
            each!($method($($other)?));
        }
    )+};
}

operators!(Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());

impl<V: Arithmetic, const COUNT: usize> Arithmetic for Bundle<V, COUNT> {
    type Element = V::Element;
    const FUSED: bool = V::FUSED;

    each!(mul_add(factor, addend), min(other), max(other));

    #[inline(always)]
    fn like(self, value: V::Element) -> Self {
        Self::repeat(self.0[0].like(value))
    }

    #[inline(always)]
    fn split_exponent(mut self) -> (Self, Self) {
        let mut exponents = self;
        for index in 0..COUNT {
            (self.0[index], exponents.0[index]) = self.0[index].split_exponent();
        }
        (self, exponents)
    }
}
