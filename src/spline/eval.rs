//! Exact evaluation at a point and at a batch of points.

use core::ops::Range;

use super::{Form, Order, POINTS, Points, Spline, Value};
use crate::memory::Sink;
use crate::memory::slices::part;
use crate::{Error, Input, Output, Real, Strides, Table};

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
        let place: Place<T> =
            &|points, first, count| points.read(self, queries, count, |point| first + point);
        evaluate(self, queries.rows(), place, (0..self.channels(), orders), (&mut sink, 0))
    }

    /// Writes `N` channels from one on, or as many as there are, at some finite points in the plane.
    pub(crate) fn eval_some<const N: usize>(
        &self,
        points: &[[T; 2]],
        first: usize,
        values: &mut [[T; N]],
    ) -> Result<(), Error> {
        let (queries, channels) = (Table::from(points), first..self.channels().min(first + N));
        let strides = Strides { row: 0, column: N, channel: 1 };
        let mut sink = Output::strided(values.as_flattened_mut(), strides).sink(
            1,
            points.len(),
            channels.len(),
        )?;
        let place: Place<T> =
            &|points, first, count| points.read(self, &queries, count, |point| first + point);
        evaluate(self, points.len(), place, (channels, &[Value]), (&mut sink, 0))
    }
}

/// Sets some points, given the index of the first and their number.
type Place<'a, T> = &'a dyn Fn(&mut Points<<T as crate::real::Sealed>::Wide>, usize, usize);

/// Writes a row of a sink, for a number of points and some channels.
#[inline(never)]
pub(crate) fn evaluate<T: Real<Wide = W>, W: Real>(
    spline: &Spline<T>,
    total: usize,
    place: Place<T>,
    (channels, orders): (Range<usize>, &[impl Order]),
    (sink, row): (&mut Sink<T>, usize),
) -> Result<(), Error> {
    let bundle = spline.header.token.bundle() * spline.header.token.lanes::<W>();
    let (mut points, mut next, mut alone_until) = (Points::new(), 0, 0);
    while next < total {
        // Each point takes a lane, unless they are few or only some of them are distant.
        let mut count = bundle.min(total - next).min(POINTS);
        if next < alone_until || 4 * count < bundle {
            count = 1;
        }
        place(&mut points, next, count);
        let (mut least, mut form) = (Form::Distant, Form::Plain);
        for point in 0..count {
            let own = spline.form_at(points.get(point));
            (least, form) = (least.min(own), form.max(own));
        }
        if form == Form::Distant && least != Form::Distant {
            alone_until = next + count;
            continue;
        }

        let mut overflow = None;
        for (slot, &order) in orders.iter().enumerate() {
            spline.sum_channels(
                channels.clone(),
                (&mut points, count),
                (form, order),
                &mut |channel, _, [highs, lows]| {
                    let (mut values, in_units) =
                        ([T::zero(); POINTS], spline.in_callers_units(channel, order));
                    for (value, (&high, &low)) in values.iter_mut().zip(highs.iter().zip(lows)) {
                        *value = in_units(high + low).cast();
                    }
                    let values = part(&values, 0, highs.len());
                    if let Some(point) = values.iter().position(|value| !value.is_finite()) {
                        overflow.get_or_insert(next + point);
                    }
                    sink.write(row, (channel - channels.start) * orders.len() + slot, next, values);
                },
            );
        }
        if let Some(index) = overflow {
            return Err(Error::OutOfRange { input: Input::Queries, index });
        }
        next += count;
    }
    Ok(())
}

impl<T: Real<Wide = W>, W: Real> Spline<'_, T> {
    /// What turns a channel's sum into a value or a derivative.
    #[inline(always)]
    fn in_callers_units(&self, channel: usize, order: impl Order) -> impl Fn(W) -> W {
        let (record, scale) = (self.records().get(channel), &self.header.frame.scale);
        let (gain, offset) = record
            .map_or((W::nan(), W::nan()), |record| (record.gain.cast(), record.offset.cast()));
        let factors = order.partial().map(|partial| {
            [Some(partial.first), partial.second]
                .map(|axis| axis.map_or(W::one(), |axis| scale[axis].cast()))
        });
        move |sum| match factors {
            Some([first, second]) => sum * gain * first * second,
            None => sum * gain + offset,
        }
    }
}
