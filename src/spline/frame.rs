//! The map from the caller's coordinates to the ones that a spline is held in.

use crate::Real;
use crate::math::Twofold;
use crate::math::kernel::AXES;
use crate::memory::slices::entry;
use crate::simd::{Arithmetic, Single};

/// x ↦ (x − centre)·scale, which gives the sites' bounding box a diagonal of at most 1. All is zero
/// on an axis that the spline does not have.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame<T> {
    pub centre: [T; AXES],
    pub scale: [T; AXES],
    /// The corners of the sites' bounding box, after the map.
    pub low: [T; AXES],
    pub high: [T; AXES],
    /// The length, after the map, of the unit that smoothing and energy are measured in.
    pub unit: T,
}

impl<T: Real> Frame<T> {
    /// Maps one coordinate without rounding it to a single word.
    #[cfg_attr(not(small), inline(always))]
    pub fn map<V: Arithmetic>(&self, axis: usize, coordinate: V) -> Twofold<V> {
        Twofold::sum(coordinate, -coordinate.like(entry(&self.centre, axis).cast()))
            .times(coordinate.like(entry(&self.scale, axis).cast()))
    }

    /// Maps one coordinate as a site's is stored.
    #[inline(never)]
    pub fn site(&self, axis: usize, coordinate: T) -> T {
        self.map(axis, Single(coordinate)).high.0
    }

    /// The caller's coordinate for one after the map.
    pub fn unmap(&self, axis: usize, coordinate: T) -> T {
        self.centre[axis] + coordinate / self.scale[axis]
    }

    /// Whether the map works on an axis whose sites have this extent before it. Exact products
    /// without a fused multiply-add need room below overflow.
    pub fn has_room(&self, axis: usize, extent: T) -> bool {
        let room = T::power_of_two(T::PRECISION as i32 / 2 + 6);
        (extent * room).is_finite() && (entry(&self.scale, axis) * room).is_normal()
    }

    /// The middle of the bounding box on an axis.
    pub fn middle(&self, axis: usize) -> T {
        (entry(&self.low, axis) + entry(&self.high, axis)) * T::of(0.5)
    }

    /// The square of half the bounding box's diagonal.
    #[inline(never)]
    pub fn radius_squared(&self) -> T {
        squared_length([0, 1, 2].map(|axis| entry(&self.high, axis) - self.middle(axis)))
    }

    /// The largest magnitude of a site's coordinate on an axis.
    #[inline(never)]
    pub fn reach(&self, axis: usize) -> T {
        entry(&self.low, axis).abs().larger(entry(&self.high, axis).abs())
    }
}

#[inline(always)]
pub(crate) fn squared_length<T: Real, const N: usize>(vector: [T; N]) -> T {
    vector[1..].iter().fold(vector[0] * vector[0], |sum, &part| sum + part * part)
}
