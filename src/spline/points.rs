//! The direct sum at a few points, for callers that are the same on every back end.

use super::sum::{Form, Order, Summer};
use crate::math::Twofold;
use crate::math::kernel::AXES;
use crate::real::Sealed;
use crate::settings::HAS_VECTORS;
use crate::simd::{Isa, Single, Vector, dispatch, wide_lanes};
use crate::{Real, Spline};

/// The most points that are summed together: the widest bundle of `f64`.
pub(crate) const POINTS: usize = if HAS_VECTORS { 32 } else { 1 };

/// Points in the spline's own coordinates, in double words.
pub(crate) struct Points<W>([Twofold<[W; POINTS]>; AXES]);

/// Takes a channel, the index of a point, and the high and the low words of the sums from that point on.
pub(crate) type TakeSums<'a, W> = &'a mut dyn FnMut(usize, usize, [&[W]; 2]);

impl<W: Real> Points<W> {
    /// All at the origin.
    #[inline(always)]
    pub fn new() -> Self {
        Self([Twofold { high: [W::zero(); POINTS], low: [W::zero(); POINTS] }; AXES])
    }

    #[inline(always)]
    pub fn set(&mut self, point: usize, axis: usize, coordinate: Twofold<Single<W>>) {
        if let Some(Twofold { high, low }) = self.0.get_mut(axis) {
            (high[point % POINTS], low[point % POINTS]) = (coordinate.high.0, coordinate.low.0);
        }
    }
}

impl<T: Real> Spline<'_, T> {
    /// Gives `each` every channel's sums, without offset and gain, at the first `count` points.
    #[inline(never)]
    pub(crate) fn sum_at(
        &self,
        points: &Points<T::Wide>,
        count: usize,
        (form, order): (Form, impl Order),
        each: TakeSums<T::Wide>,
    ) {
        dispatch!(self.header.token, isa => sum_at(isa, self, points, count, (form, order), each));
    }
}

#[inline(always)]
fn sum_at<I: Isa, T: Real>(
    isa: I,
    spline: &Spline<T>,
    points: &Points<T::Wide>,
    count: usize,
    (form, order): (Form, impl Order),
    each: TakeSums<T::Wide>,
) {
    isa.run(
        #[inline(always)]
        || {
            let (mut summer, lanes) = (Summer::new(isa, spline), wide_lanes::<I, T>());
            for first in (0..count.min(POINTS)).step_by(lanes) {
                let mut place = [Twofold::new(isa.bundled().splat(Sealed::of(0.0))); AXES];
                for (vectors, words) in place.iter_mut().zip(&points.0) {
                    vectors.high = isa.bundled().load(&words.high[first..]);
                    vectors.low = isa.bundled().load(&words.low[first..]);
                }
                let used = lanes.min(count - first);
                summer.at_lanes(
                    &place,
                    form,
                    order,
                    #[inline(always)]
                    |channel, sum| {
                        each(channel, first, [&sum.high.lanes()[..used], &sum.low.lanes()[..used]])
                    },
                );
            }
        },
    );
}
