//! The map from the caller's coordinates to the ones that a spline is held in.

use super::DIMS;
use crate::Real;
use crate::math::Twofold;
use crate::simd::{Arithmetic, Single};

/// x ↦ (x − centre)·scale, which gives the sites' bounding box a diagonal of at most 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame<T> {
    pub centre: [T; DIMS],
    pub scale: [T; DIMS],
    /// The corners of the sites' bounding box, after the map.
    pub low: [T; DIMS],
    pub high: [T; DIMS],
}

impl<T: Real> Frame<T> {
    /// Maps one coordinate without rounding it to a single word.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn map<V: Arithmetic>(&self, axis: usize, coordinate: V) -> Twofold<V> {
        Twofold::sum(coordinate, -coordinate.like(self.centre[axis].cast()))
            .times(coordinate.like(self.scale[axis].cast()))
    }

    /// Maps one coordinate as a site's is stored.
    #[inline(never)]
    pub fn site(&self, axis: usize, coordinate: T) -> T {
        self.map(axis, Single(coordinate)).high.0
    }

    /// The middle of the bounding box on an axis.
    pub fn middle(&self, axis: usize) -> T {
        (self.low[axis] + self.high[axis]) * T::of(0.5)
    }

    /// The square of half the bounding box's diagonal.
    #[inline(never)]
    pub fn radius_squared(&self) -> T {
        squared_length([0, 1].map(|axis| self.high[axis] - self.middle(axis)))
    }

    /// The largest magnitude of a site's coordinate on an axis.
    #[inline(never)]
    pub fn reach(&self, axis: usize) -> T {
        self.low[axis].abs().larger(self.high[axis].abs())
    }
}

#[inline(always)]
pub(crate) fn squared_length<T: Real>([x, y]: [T; DIMS]) -> T {
    x * x + y * y
}
