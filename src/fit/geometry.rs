//! The sites' side of a fit: their frame, and whether they span the plane or space.

use super::{Samples, Scaling};
use crate::error::check_finite;
use crate::linalg::{add_scaled, norm};
use crate::math::kernel::AXES;
use crate::memory::slices::entry;
use crate::real::bounds;
use crate::spline::Frame;
use crate::{Error, Input, Real, Spline};

/// The middle of an interval if subtracting it from any number there is exact. Otherwise 0, which is
/// then within the interval's length of the middle.
pub(super) fn exact_centre<T: Real>(low: T, high: T) -> T {
    let half = high * T::of(0.5) - low * T::of(0.5);
    let middle = low + half;
    if middle.abs() * T::of(0.5) >= half { middle } else { T::zero() }
}

/// The frame of the active points.
///
/// Its unit is a power of two, so without `scaling` the sites are stored unrounded.
#[inline(always)]
pub(super) fn frame<T: Real>(
    samples: &Samples<T>,
    scaling: &Scaling<T>,
) -> Result<Frame<T>, Error> {
    let (dims, mut frame, mut sides) =
        (samples.sites.columns().min(AXES), Frame::default(), [T::zero(); AXES]);
    if let Scaling::Factors(factors) = scaling {
        check_finite(Input::Scaling, &factors[..dims])?;
    }
    for axis in (0..AXES).take(dims) {
        let (low, high) = bounds(samples.active().map(|point| samples.sites.at(point, axis)));
        let factor = match scaling {
            Scaling::UnitBox if high > low => (high - low).recip(),
            Scaling::Factors(factors) if factors[axis] <= T::zero() => {
                return Err(Error::Invalid { input: Input::Scaling });
            }
            Scaling::Factors(factors) => factors[axis],
            _ => T::one(),
        };
        (frame.low[axis], frame.high[axis], frame.scale[axis], sides[axis]) =
            (low, high, factor, (high - low) * factor);
    }
    let diagonal = norm(&sides);
    frame.unit =
        if diagonal == T::zero() { T::one() } else { T::power_of_two(-diagonal.exponent() - 1) };
    for axis in (0..AXES).take(dims) {
        let (low, high) = (frame.low[axis], frame.high[axis]);
        frame.centre[axis] = exact_centre(low, high);
        frame.scale[axis] *= frame.unit;
        if !(frame.has_room(axis, high - low) && diagonal.is_finite()) {
            return Err(Error::OutOfRange { input: Input::Sites, index: axis });
        }
        (frame.low[axis], frame.high[axis]) = (frame.site(axis, low), frame.site(axis, high));
    }
    Ok(frame)
}

/// Refuses distinct sites that are off one line, or one plane, by no more than their coordinates'
/// rounding. It is Gaussian elimination, with complete pivoting, on the ways from the first site.
#[inline(never)]
pub(super) fn check_spread<T: Real>(spline: &Spline<T>) -> Result<(), Error> {
    let (frame, sites, dims) = (&spline.header.frame, spline.axes(), spline.dims());
    let apply = {
        #[cfg_attr(small, inline(never))]
        |row: &[T; AXES], site: usize| {
            row.iter().zip(sites).take(dims).fold(T::zero(), |sum, (&factor, axis)| {
                sum + factor * (entry(axis, site) - entry(axis, 0))
            })
        }
    };
    let (mut rows, mut extent) = ([[T::zero(); AXES]; AXES], T::zero());
    (0..dims).for_each(|axis| rows[axis][axis] = T::one());
    for step in 0..dims {
        let (mut spread, mut pivot, mut furthest) = (T::zero(), [T::zero(); AXES], 0);
        for row in &rows {
            for site in 0..spline.site_count() {
                let size = apply(row, site).abs();
                if size > spread {
                    (spread, pivot, furthest) = (size, *row, site);
                }
            }
        }
        let (mut of_arithmetic, mut of_offset) = (T::zero(), T::zero());
        for (axis, factor) in pivot.iter().enumerate() {
            of_arithmetic += T::of(8.0) * T::epsilon() * factor.abs() * frame.reach(axis);
            of_offset += T::of(2.0)
                * T::epsilon()
                * (*factor * frame.centre[axis] * frame.scale[axis]).abs();
        }
        extent = extent.larger(spread);
        // Coordinates so coarse that their rounding is much of the extent are taken as exact.
        if step > 0 && spread <= of_arithmetic + of_offset.smaller(extent * T::of(1.0 / 64.0)) {
            return Err(if step == 1 { Error::Collinear } else { Error::Coplanar });
        }
        for row in &mut rows {
            let factor = apply(row, furthest) / apply(&pivot, furthest);
            add_scaled(row, -factor, &pivot);
        }
    }
    Ok(())
}
