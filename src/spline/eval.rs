//! Exact evaluation at a point and at a batch of points.

use num_traits::Float;

use super::{Form, Order, Spline, Summer, Value};
use crate::math::Twofold;
use crate::math::kernel::Place;
use crate::memory::Sink;
use crate::real::Sealed;
use crate::simd::{Arithmetic, Isa, MAX_LANES, Vector, WideVector, dispatch, wide_lanes};
use crate::{Error, Input, Output, Real, Table};

impl<T: Real> Spline<'_, T> {
    /// Writes the value of each channel at a point to the start of `values`.
    ///
    /// Near the sites, the sum is within 1e-10 of the channel's range before it is rounded to `T`
    /// (1e-4 for `f32` on a processor without vectors): it doubles its precision where terms cancel.
    ///
    /// # Errors
    ///
    /// The point has the wrong number of coordinates or one that is not finite, `values` is short,
    /// or a value overflows.
    pub fn eval(&self, point: &[T], values: &mut [T]) -> Result<(), Error> {
        self.eval_batch(Table::one_row(point), values)
    }

    /// Writes the value of each channel at every query point, as [`Spline::eval`] does.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval`], with the query's index. Only an overflow leaves results written.
    pub fn eval_batch<'q, 'o>(
        &self,
        queries: impl Into<Table<'q, T>>,
        output: impl Into<Output<'o, T>>,
    ) -> Result<(), Error> {
        self.eval_table(&queries.into(), &[Value], output.into())
    }

    /// Each channel's results are adjacent, one for each order.
    pub(super) fn eval_table(
        &self,
        queries: &Table<T>,
        orders: &[impl Order],
        output: Output<T>,
    ) -> Result<(), Error> {
        let mut sink = output.sink(1, queries.rows(), self.channels() * orders.len())?;
        queries.check(Input::Queries, queries.rows(), self.dims())?;
        dispatch!(self.header.token, isa => evaluate(
            isa,
            self,
            queries.rows(),
            #[inline(always)]
            |first, last| self.place_of(isa, queries, |lane| last.min(first + lane)),
            orders,
            (&mut sink, 0),
        ))
    }
}

/// Writes a row of a sink. `place_of(first, last)` has those points in its lanes, and then the last
/// again.
pub(crate) fn evaluate<I: Isa, T: Real>(
    isa: I,
    spline: &Spline<T>,
    points: usize,
    place_of: impl Fn(usize, usize) -> Place<WideVector<I, T>>,
    orders: &[impl Order],
    (sink, row): (&mut Sink<T>, usize),
) -> Result<(), Error> {
    isa.run(
        #[inline(always)]
        || {
            let mut summer = Summer::new(isa, spline);
            let (mut next, mut alone_until) = (0, 0);
            while next < points {
                // Each point takes a lane, unless they are few or only some of them are distant.
                let mut count = wide_lanes::<I, T>().min(points - next);
                if next < alone_until || 4 * count < wide_lanes::<I, T>() {
                    count = 1;
                }
                let place = place_of(next, next + count - 1);
                let (mut least, mut form) = (Form::Distant, Form::Plain);
                for lane in 0..count {
                    let own =
                        spline.form_at([0, 1, 2].map(|axis| place[axis].high.lanes()[lane].cast()));
                    (least, form) = (least.min(own), form.max(own));
                }
                if form == Form::Distant && least != Form::Distant {
                    alone_until = next + count;
                    continue;
                }

                let mut overflow = None;
                for (slot, &order) in orders.iter().enumerate() {
                    let write = {
                        #[inline(always)]
                        |channel: usize, sum: Twofold<WideVector<I, T>>| {
                            let (wide, mut values) = (
                                spline.in_callers_units(channel, order, sum.rounded()),
                                [T::zero(); MAX_LANES],
                            );
                            for (lane, value) in wide.lanes()[..count].iter().enumerate() {
                                values[lane] = value.cast();
                                if !Float::is_finite(values[lane]) {
                                    overflow.get_or_insert(next + lane);
                                }
                            }
                            sink.write(row, channel * orders.len() + slot, next, &values[..count]);
                        }
                    };
                    if count == 1 {
                        summer.at_point(&place, form, order, write);
                    } else {
                        summer.at_lanes(&place, form, order, write);
                    }
                }
                if let Some(index) = overflow {
                    return Err(Error::OutOfRange { input: Input::Queries, index });
                }
                next += count;
            }
            Ok(())
        },
    )
}

impl<T: Real> Spline<'_, T> {
    /// Turns a channel's sum into a value or a derivative.
    #[inline(always)]
    pub(crate) fn in_callers_units<V: Arithmetic>(
        &self,
        channel: usize,
        order: impl Order,
        sum: V,
    ) -> V {
        let (record, scale) = (&self.records()[channel], &self.header.frame.scale);
        let gain = sum.like(record.gain.cast());
        let Some(partial) = order.partial() else {
            return sum.mul_add(gain, sum.like(record.offset.cast()));
        };
        let slope = sum * gain * sum.like(scale[partial.first].cast());
        match partial.second {
            Some(axis) => slope * sum.like(scale[axis].cast()),
            None => slope,
        }
    }
}
