//! Exact evaluation at a point and at a batch of points.

use num_traits::Float;

use super::{DIMS, Form, Spline, Summer};
use crate::math::Twofold;
use crate::memory::Sink;
use crate::real::Sealed;
use crate::simd::{Arithmetic, Isa, MAX_LANES, Vector, WideVector, dispatch, lanes};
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
            let mut next = 0;
            while next < queries.rows() {
                // A vector's worth of queries of one form take a lane each; any other goes alone.
                let mut count = lanes::<I, I::Wide<T>>();
                let mut place =
                    summer.place_of(queries, |lane| (next + lane).min(queries.rows() - 1));
                let (x, y) = (place[0].high, place[1].high);
                let form_of =
                    |lane: usize| spline.form_at([x.lanes()[lane].cast(), y.lanes()[lane].cast()]);
                let form: Form = form_of(0);
                if next + count > queries.rows() || (1..count).any(|lane| form_of(lane) != form) {
                    count = 1;
                    place = summer.place_of(queries, |_| next);
                }

                let mut overflow = None;
                let write = {
                    #[inline(always)]
                    |channel: usize, sum: Twofold<WideVector<I, T>>| {
                        let record = &records[channel];
                        let gain = isa.splat(record.gain.cast());
                        let wide = sum.rounded().mul_add(gain, isa.splat(record.offset.cast()));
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
