//! The back end without vectors.

use core::ops::Neg;

use super::{Arithmetic, Isa, Vector};
use crate::Real;

/// The instruction set that every target has.
#[derive(Clone, Copy, Debug)]
pub struct Scalar;

/// A vector of one lane.
#[derive(Clone, Copy, Debug)]
pub struct Single<T>(pub T);

impl Isa for Scalar {
    type Vector<T: Real> = Single<T>;
    type Bundled = Self;

    #[inline(always)]
    fn bundled(self) -> Self {
        self
    }

    #[inline(always)]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }
}

/// Forwards the four binary operators to a wrapper's field.
macro_rules! forward_operators {
    ([$($generics:tt)*] $wrapper:ty) => {
        forward_operators!(@one [$($generics)*] $wrapper, Add add);
        forward_operators!(@one [$($generics)*] $wrapper, Sub sub);
        forward_operators!(@one [$($generics)*] $wrapper, Mul mul);
        forward_operators!(@one [$($generics)*] $wrapper, Div div);
    };
    (@one [$($generics:tt)*] $wrapper:ty, $operator:ident $method:ident) => {
        impl<$($generics)*> core::ops::$operator for $wrapper {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(core::ops::$operator::$method(self.0, other.0))
            }
        }
    };
}
pub(super) use forward_operators;

forward_operators!([T: Real] Single<T>);

impl<T: Real> Neg for Single<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<T: Real> Arithmetic for Single<T> {
    type Element = T;
    const FUSED: bool = false;

    #[inline(always)]
    fn like(self, value: T) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.root())
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.smaller(other.0))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.larger(other.0))
    }
    #[inline(always)]
    fn split_exponent(self) -> (Self, Self) {
        let (significand, exponent) = self.0.split_exponent();
        (Self(significand), Self(exponent))
    }
    #[inline(always)]
    fn only_where_less(self, low: Self, high: Self) -> Self {
        if low.0 < high.0 { self } else { Self(T::zero()) }
    }
}

impl<T: Real> Vector for Single<T> {
    type Isa = Scalar;
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(_: Scalar, value: T) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn load(_: Scalar, values: &[T]) -> Self {
        Self(values[0])
    }
    #[inline(always)]
    fn store(self, values: &mut [T]) {
        values[0] = self.0;
    }
    #[inline(always)]
    fn lanes(&self) -> &[T] {
        core::slice::from_ref(&self.0)
    }
    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        [self, other]
    }
}
