//! Batches of points, by a multipole plan or by whichever way is cheaper.

use super::Multipole;
use crate::error::check_tolerance;
use crate::memory::{Arena, Sink, Size};
use crate::real::{Sealed, exceeds, worst};
use crate::simd::Single;
use crate::{Error, Input, Output, Real, Spline, Table};

/// Nanoseconds, roughly: a term of the direct sum, a site of a plan, and a point by a plan.
const TERM_COST: usize = 1;
const SITE_COST: usize = 600;
const POINT_COST: usize = 450;
/// Points that are fetched together, or whose direct sums are checked together.
const PIECE: usize = 32;

/// The bound, or why it will not do.
fn judge<T: Real>(bound: f64, tolerance: f64, overflow: Option<usize>) -> Result<T, Error> {
    match overflow {
        Some(index) => Err(Error::OutOfRange { input: Input::Queries, index }),
        None if exceeds(bound, tolerance) => {
            Err(Error::ToleranceUnreachable { reachable: 5.5 * bound })
        }
        None => Ok(T::of(bound * 1.000_001).smaller(T::of(tolerance))),
    }
}

/// Spreads the bits of a number, so that two can be interleaved.
fn spread(bits: u16) -> u64 {
    [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)]
        .into_iter()
        .fold(bits.into(), |bits: u64, (shift, mask)| (bits | bits << shift) & mask)
}

impl<T: Real> Multipole<'_, T> {
    /// The bytes of workspace with which [`Multipole::eval_batch`] takes all queries in order of place.
    pub const fn batch_workspace_size(queries: usize) -> usize {
        Size::EMPTY.and::<u64>(queries).saturated()
    }

    /// Writes the results at every query point, and returns the bound on their error.
    ///
    /// The workspace may have any size, even 0. Queries are sorted by place in runs that fit it, which
    /// is faster for scattered ones when the plan is larger than the processor's cache.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval_batch`]. Or a result is so large that rounding it to `T` may pass the
    /// tolerance. That too leaves results written.
    pub fn eval_batch<'q, 'o>(
        &self,
        queries: impl Into<Table<'q, T>>,
        output: impl Into<Output<'o, T>>,
        workspace: &mut [u8],
    ) -> Result<T, Error> {
        self.eval_in(&queries.into(), output.into(), Arena::new(Input::Workspace, workspace))
    }

    pub(crate) fn eval_in(
        &self,
        queries: &Table<T>,
        output: Output<T>,
        workspace: Arena,
    ) -> Result<T, Error> {
        let mut sink = output.sink(1, queries.rows(), self.channels())?;
        queries.check(Input::Queries, queries.rows(), 2)?;
        self.write(queries, &mut sink, workspace)
    }

    /// The queries and the sink must have been checked.
    fn write(
        &self,
        queries: &Table<T>,
        sink: &mut Sink<T>,
        mut workspace: Arena,
    ) -> Result<T, Error> {
        let (count, frame) = (queries.rows(), &self.spline.header.frame);
        let place = |at: [T; 2], axis: usize| {
            let mapped = frame.map(axis, Single(at[axis].cast::<f64>())).normalised();
            [mapped.high.0, mapped.low.0]
        };
        let key = |query: usize| {
            [0, 1].map(|axis| {
                spread(
                    (((queries.at(query, axis) - frame.centre[axis]) * frame.scale[axis]
                        - frame.middle(axis)
                        + T::of(0.5))
                        * T::of(65536.0))
                    .int()
                    .clamp(0, 65535) as u16,
                )
            })
        };

        let (room, mut lone) = (
            workspace.left().saturating_sub(Self::batch_workspace_size(0)) / size_of::<u64>(),
            [0],
        );
        let order = if room > 1 {
            workspace.take::<u64>(room.min(count.max(1)).min(u32::MAX as usize))?
        } else {
            &mut lone
        };
        let (mut bound, mut overflow, mut hint, length) = (0.0, None, 0, order.len());
        for first in (0..count).step_by(length) {
            let order = &mut order[..length.min(count - first)];
            for (offset, entry) in order.iter_mut().enumerate().filter(|_| length > 1) {
                let [x, y] = key(first + offset);
                *entry = (x | y << 1) << 32 | offset as u64;
            }
            order.sort_unstable();
            for piece in order.chunks(PIECE) {
                // Scattered queries miss the cache, and this way they wait together.
                let (piece, mut fetched) = (
                    piece.iter().map(|&entry| first + entry as u32 as usize),
                    [[T::zero(); 2]; PIECE],
                );
                for (at, query) in fetched.iter_mut().zip(piece.clone()) {
                    *at = [queries.at(query, 0), queries.at(query, 1)];
                }
                for (&at, query) in fetched.iter().zip(piece) {
                    let own =
                        self.at([place(at, 0), place(at, 1)], &mut hint, |channel, result| {
                            sink.write(0, channel, query, &[result])
                        });
                    if !own.is_finite() {
                        overflow =
                            Some(overflow.map_or(query, |earlier: usize| earlier.min(query)));
                    }
                    bound = worst(bound, own);
                }
            }
        }
        judge(bound, self.tolerance, overflow)
    }
}

impl<T: Real> Spline<'_, T> {
    fn prefers_multipole(&self, queries: usize) -> bool {
        let direct = self.site_count().saturating_mul(queries).saturating_mul(TERM_COST);
        self.dims() == 2
            && direct
                > (self.site_count() + 500)
                    .saturating_mul(SITE_COST)
                    .saturating_add(queries.saturating_mul(POINT_COST))
    }

    /// The bytes of workspace that [`Spline::eval_batch_within`] needs for a number of queries.
    ///
    /// # Errors
    ///
    /// The size overflows.
    pub fn batch_workspace_size(&self, queries: usize) -> Result<usize, Error> {
        let size = if self.prefers_multipole(queries) {
            Size::EMPTY
                .and::<u8>(Multipole::<T>::storage_size(self.site_count(), self.channels())?)
                .and::<u64>(queries)
        } else {
            Size::EMPTY.and::<T>(PIECE * self.channels())
        };
        size.bytes(Input::Workspace)
    }

    /// Writes the value of each channel at every query point to a tolerance, by the direct sum or by a
    /// [`Multipole`] plan, whichever is cheaper. Returns the bound on their error.
    ///
    /// A tolerance that is too tight for a multipole gets the direct sum, however long that takes.
    ///
    /// # Errors
    ///
    /// The workspace is short, or as for [`Multipole::new`] and [`Multipole::eval_batch`].
    pub fn eval_batch_within<'q, 'o>(
        &self,
        queries: impl Into<Table<'q, T>>,
        tolerance: T,
        output: impl Into<Output<'o, T>>,
        workspace: &mut [u8],
    ) -> Result<T, Error> {
        self.eval_within_in(
            &queries.into(),
            tolerance,
            output.into(),
            Arena::new(Input::Workspace, workspace),
        )
    }

    pub(crate) fn eval_within_in(
        &self,
        queries: &Table<T>,
        tolerance: T,
        output: Output<T>,
        mut workspace: Arena,
    ) -> Result<T, Error> {
        workspace.require(self.batch_workspace_size(queries.rows())?)?;
        check_tolerance(tolerance)?;
        queries.check(Input::Queries, queries.rows(), self.dims())?;
        let mut sink = output.sink(1, queries.rows(), self.channels())?;
        if self.prefers_multipole(queries.rows()) {
            let mut workspace = workspace.reborrow();
            let storage = workspace
                .split(Multipole::<T>::storage_size(self.site_count(), self.channels())?)?;
            let outcome = Multipole::new_in(self, tolerance, false, storage)
                .and_then(|multipole| multipole.write(queries, &mut sink, workspace));
            if !matches!(outcome, Err(Error::ToleranceUnreachable { .. })) {
                return outcome;
            }
        }
        // A multipole's storage has room for these too.
        let (values, tolerance) =
            (workspace.take(PIECE * self.channels())?, tolerance.cast::<f64>());
        let precise = self.without_plain_zone();
        let least = precise.sum_error(queries);
        // Results within the fitted values' range round by no more than this.
        let usual = self.records().iter().fold(0.0, |most, record| {
            self.result_rounding(record.offset, record.offset.abs() + record.range * record.gain)
                .larger(most)
        });
        let refusal = |bound: f64| Error::ToleranceUnreachable { reachable: 1.125 * bound };
        // A long sum is not made only to learn how large its results are.
        if least > tolerance && self.prefers_multipole(queries.rows()) {
            return Err(refusal(least + 4.0 * usual));
        }
        // The plain form is several times faster, and will do for all but the tightest tolerances.
        let plain = self.sum_error(queries);
        if plain + usual <= tolerance {
            let rounding = self.sum_in_pieces(queries, &mut sink, values)?;
            if let Ok(bound) = judge(plain + rounding, tolerance, None) {
                return Ok(bound);
            }
        }
        let bound = least + precise.sum_in_pieces(queries, &mut sink, values)?;
        judge(bound, tolerance, None).map_err(|_| refusal(bound))
    }

    /// The error of turning an exact sum into a result: rounding it to one word, adding the offset, and
    /// narrowing it to `T`.
    fn result_rounding(&self, offset: T, result: T) -> f64 {
        let [offset, result, unit] = [offset, result, T::UNIT].map(|number| number.cast::<f64>());
        let wide = T::Wide::UNIT.cast::<f64>();
        let narrowing = if wide < unit { unit } else { 0.0 };
        // An underflow errs by up to the least subnormal.
        let tiny = (T::min_positive_value() * T::epsilon()).cast::<f64>();
        (wide * (result - offset).abs() + (wide + narrowing) * result.abs()) * 1.001 + tiny
    }

    /// Writes the direct sum, and returns the largest [`Self::result_rounding`].
    fn sum_in_pieces(
        &self,
        queries: &Table<T>,
        sink: &mut Sink<T>,
        values: &mut [T],
    ) -> Result<f64, Error> {
        let (channels, mut rounding) = (self.channels(), 0.0);
        for first in (0..queries.rows()).step_by(PIECE) {
            let count = PIECE.min(queries.rows() - first);
            let points: [_; PIECE] = core::array::from_fn(|lane| {
                [0, 1, 2].map(|axis| queries.get(first + lane, axis).unwrap_or_default())
            });
            self.eval_batch(
                Table::strided(points.as_flattened(), count, self.dims(), 3)?,
                &mut *values,
            )
            .map_err(|error| match error {
                Error::OutOfRange { input, index } => {
                    Error::OutOfRange { input, index: first + index }
                }
                other => other,
            })?;
            for (at, &value) in values[..count * channels].iter().enumerate() {
                rounding = self
                    .result_rounding(self.records()[at % channels].offset, value)
                    .larger(rounding);
                sink.write(0, at % channels, first + at / channels, &[value]);
            }
        }
        Ok(rounding)
    }
}
