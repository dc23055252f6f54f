//! Exact evaluation at a point and at a batch of points.

use num_traits::Float;

use super::{DIMS, Form, Spline, Summer};
use crate::math::Twofold;
use crate::memory::Sink;
use crate::real::Sealed;
use crate::simd::{Arithmetic, Isa, MAX_LANES, Vector, WideVector, dispatch, wide_lanes};
use crate::{Error, Input, Output, Real, Table};

impl<T: Real> Spline<'_, T> {
    /// Writes the value of each channel at a point to the start of `values`.
    ///
    /// Near the sites, the sum is within 1e-10 of the channel's range before it is rounded to `T`
    /// (1e-4 for `f32` on the scalar back end): it doubles its precision where terms cancel.
    ///
    /// # Errors
    ///
    /// The point has the wrong number of coordinates or one that is not finite, `values` is short,
    /// or a value overflows.
    pub fn eval(&self, point: &[T], values: &mut [T]) -> Result<(), Error> {
        self.eval_batch(Table::strided(point, 1, point.len(), point.len())?, values)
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
        let queries = queries.into();
        let mut sink = output.into().sink(1, queries.rows(), self.channels())?;
        queries.check(Input::Queries, queries.rows(), DIMS)?;
        dispatch!(self.header.token, isa => evaluate(isa, self, &queries, &mut sink))
    }
}

fn evaluate<I: Isa, T: Real>(
    isa: I,
    spline: &Spline<T>,
    queries: &Table<T>,
    sink: &mut Sink<T>,
) -> Result<(), Error> {
    isa.run(
        #[inline(always)]
        || {
            let records = spline.records();
            let mut summer = Summer::new(isa, spline);
            let (mut next, mut alone_until) = (0, 0);
            while next < queries.rows() {
                // Each query takes a lane, unless they are few or only some of them are distant.
                let mut count = wide_lanes::<I, T>().min(queries.rows() - next);
                if next < alone_until || 4 * count < wide_lanes::<I, T>() {
                    count = 1;
                }
                let place = summer.place_of(queries, |lane| next + lane.min(count - 1));
                let points = place[0].high.lanes().iter().zip(place[1].high.lanes()).take(count);
                let (mut least, mut form) = (Form::Distant, Form::Plain);
                for (x, y) in points {
                    let own = spline.form_at([x.cast(), y.cast()]);
                    (least, form) = (least.min(own), form.max(own));
                }
                if form == Form::Distant && least != Form::Distant {
                    alone_until = next + count;
                    continue;
                }

                let mut overflow = None;
                let write = {
                    #[inline(always)]
                    |channel: usize, sum: Twofold<WideVector<I, T>>| {
                        let record = &records[channel];
                        let gain = isa.bundled().splat(record.gain.cast());
                        let wide =
                            sum.rounded().mul_add(gain, isa.bundled().splat(record.offset.cast()));
                        let mut values = [T::zero(); MAX_LANES];
                        for (lane, value) in wide.lanes()[..count].iter().enumerate() {
                            values[lane] = value.cast();
                            if !Float::is_finite(values[lane]) {
                                overflow.get_or_insert(next + lane);
                            }
                        }
                        sink.write(0, channel, next, &values[..count]);
                    }
                };
                if count == 1 {
                    summer.at_point(&place, form, write);
                } else {
                    summer.at_lanes(&place, form, write);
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
