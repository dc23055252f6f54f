//! The sites' side of a fit: their frame, their order, and whether they span the plane.

use super::{Samples, Scaling};
use crate::error::check_finite;
use crate::linalg::norm;
use crate::spline::{DIMS, Frame};
use crate::{Error, Input, Real};

/// The middle of an interval if subtracting it from any number there is exact. Otherwise 0, which is
/// then within the interval's length of the middle.
pub(super) fn exact_centre<T: Real>(low: T, high: T) -> T {
    let half = high * T::of(0.5) - low * T::of(0.5);
    let middle = low + half;
    if middle.abs() * T::of(0.5) >= half { middle } else { T::zero() }
}

/// The frame of the active points, and the common factor that it applies after `scaling`.
///
/// That factor is a power of two, so without `scaling` the sites are stored unrounded.
pub(super) fn frame<T: Real>(
    samples: &Samples<T>,
    scaling: &Scaling<T>,
) -> Result<(Frame<T>, T), Error> {
    let bounds = [0, 1].map(|axis| samples.bounds(&samples.sites, axis));
    let extents = bounds.map(|(low, high)| high - low);
    let factors = match scaling {
        Scaling::None => [T::one(); DIMS],
        Scaling::UnitBox => {
            extents.map(|extent| if extent > T::zero() { extent.recip() } else { T::one() })
        }
        Scaling::Factors(factors) => {
            check_finite(Input::Scaling, &factors[..DIMS])?;
            if factors[..DIMS].iter().any(|&factor| factor <= T::zero()) {
                return Err(Error::Invalid { input: Input::Scaling });
            }
            [factors[0], factors[1]]
        }
    };
    let diagonal = norm(&[extents[0] * factors[0], extents[1] * factors[1]]);
    let common =
        if diagonal == T::zero() { T::one() } else { T::power_of_two(-diagonal.exponent() - 1) };

    let zero = [T::zero(); DIMS];
    let mut frame = Frame { centre: zero, scale: zero, low: zero, high: zero };
    for (axis, (low, high)) in bounds.into_iter().enumerate() {
        frame.centre[axis] = exact_centre(low, high);
        frame.scale[axis] = factors[axis] * common;
        // Exact products without a fused multiply-add need this much room below overflow.
        let room = T::power_of_two(T::PRECISION as i32 / 2 + 6);
        if !((extents[axis] * room).is_finite()
            && (frame.scale[axis] * room).is_normal()
            && diagonal.is_finite())
        {
            return Err(Error::OutOfRange { input: Input::Sites, index: axis });
        }
        (frame.low[axis], frame.high[axis]) = (frame.site(axis, low), frame.site(axis, high));
    }
    Ok((frame, common))
}

/// Sorts points by y, then x, then index. A heapsort needs neither recursion nor memory.
pub(super) fn sort<T: Real>(order: &mut [u32], [x, y]: [&[T]; DIMS]) {
    let key = |point: u32| (y[point as usize], x[point as usize], point);
    let count = order.len();
    // The first count/2 rounds build the heap; each later one moves its top to the end.
    for round in (0..count + count / 2).rev() {
        let mut parent = round.saturating_sub(count);
        let end = round.min(count);
        if round < count {
            order.swap(0, round);
        }
        while 2 * parent + 1 < end {
            let mut child = 2 * parent + 1;
            if child + 1 < end && key(order[child]) < key(order[child + 1]) {
                child += 1;
            }
            if key(order[parent]) >= key(order[child]) {
                break;
            }
            order.swap(parent, child);
            parent = child;
        }
    }
}

/// Refuses distinct sites that are off one line by no more than their coordinates' rounding.
pub(super) fn check_spread<T: Real>(frame: &Frame<T>, sites: [&[T]; DIMS]) -> Result<(), Error> {
    let extent = |axis: usize| frame.high[axis] - frame.low[axis];
    let (long, short) = if extent(0) >= extent(1) { (0, 1) } else { (1, 0) };
    let points = || sites[long].iter().zip(sites[short]);
    let across_at =
        |end: T| points().find(|point| *point.0 == end).map_or(T::zero(), |point| *point.1);
    let start = across_at(frame.low[long]);
    let slope = (across_at(frame.high[long]) - start) / extent(long);
    let spread = points().fold(T::zero(), |most, (&along, &across)| {
        most.larger(((across - start) - slope * (along - frame.low[long])).abs())
    });

    let rounding =
        |size: &dyn Fn(usize) -> T| T::epsilon() * (size(short) + slope.abs() * size(long));
    let of_arithmetic = T::of(8.0) * rounding(&|axis| frame.reach(axis));
    let of_offset = T::of(2.0) * rounding(&|axis| (frame.centre[axis] * frame.scale[axis]).abs());
    // Coordinates so coarse that their rounding is much of the extent are taken as exact.
    if spread <= of_arithmetic + of_offset.smaller(extent(long) * T::of(1.0 / 64.0)) {
        return Err(Error::Collinear);
    }
    Ok(())
}
