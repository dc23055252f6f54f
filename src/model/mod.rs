//! A spline's ways in and out: stored models, the other precision, and plain coefficients.

mod coefficients;
mod convert;
pub(crate) mod envelope;
mod format;

pub use coefficients::Coefficients;
pub use format::{MODEL_VERSION, ModelInfo};

use crate::Real;
use crate::math::kernel::AXES;
use crate::real::bounds;
use crate::spline::Frame;

/// Sets a frame's bounding box, and says whether it and the frame's scales are usable.
fn enclose<T: Real>(frame: &mut Frame<T>, sites: &[&[T]; AXES]) -> bool {
    (0..AXES).zip(sites).filter(|(_, coordinates)| !coordinates.is_empty()).all(
        |(axis, coordinates)| {
            (frame.low[axis], frame.high[axis]) = bounds(coordinates.iter().copied());
            let (extent, scale) = (frame.high[axis] - frame.low[axis], frame.scale[axis]);
            extent > T::zero()
                && scale > T::zero()
                && frame.centre[axis].is_finite()
                && frame.has_room(axis, extent / scale)
        },
    ) && frame.unit.is_normal()
}
