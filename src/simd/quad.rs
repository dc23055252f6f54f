//! Four `f32`, whatever the back end's own width: the channels of one pixel.

use core::ops::{Add, Mul, Sub};

use fearless_simd::{SimdBase, f32x4};

use super::Scalar;
use super::bundle::Bundled;
use super::packed::Level;

/// An instruction set's vector of four `f32`. Nothing is fused, so all give the same bits.
pub trait Quads: Copy {
    /// That vector.
    type Quad: Copy
        + Add<Output = Self::Quad>
        + Sub<Output = Self::Quad>
        + Mul<Output = Self::Quad>
        + Into<[f32; 4]>;

    /// Loads one.
    fn quad(self, lanes: [f32; 4]) -> Self::Quad;
}

impl<S: Level> Quads for S {
    type Quad = f32x4<S>;

    #[inline(always)]
    fn quad(self, lanes: [f32; 4]) -> f32x4<S> {
        SimdBase::from_slice(self, &lanes)
    }
}

impl<I: Quads, const N: usize> Quads for Bundled<I, N> {
    type Quad = I::Quad;

    #[inline(always)]
    fn quad(self, lanes: [f32; 4]) -> I::Quad {
        self.0.quad(lanes)
    }
}

#[derive(Clone, Copy)]
pub struct Four([f32; 4]);

impl Quads for Scalar {
    type Quad = Four;

    #[inline(always)]
    fn quad(self, lanes: [f32; 4]) -> Four {
        Four(lanes)
    }
}

impl From<Four> for [f32; 4] {
    #[inline(always)]
    fn from(quad: Four) -> Self {
        quad.0
    }
}

macro_rules! lane_wise {
    ($($operator:ident $method:ident),+) => {$(
        impl $operator for Four {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
                Self([a.$method(e), b.$method(f), c.$method(g), d.$method(h)])
            }
        }
    )+};
}

lane_wise!(Add add, Sub sub, Mul mul);
